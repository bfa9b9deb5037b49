"""From raw readings to a table of counts per run and joint bin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np

from ...model.arrays import Array, little_endian_kron
from ...model.limits import require_entries_fit
from ...model.operators import Projector
from ...model.preparation import input_key
from ...model.readings import Readings
from ...model.responses import family_with_crosstalk
from ..findings import BinningSummary
from ..options import Options
from ..problem.posing import Problem
from .crosstalk import Crosstalk, crosstalk_groups, find_crosstalk
from .detectors import BinnedRuns, bin_detectors
from .independent import without_spill


@dataclass(frozen=True, eq=False)
class BinnedData:
    """`counts` is (runs, joint bins) without any training shots; detector 0 is the lowest digit.

    `bins` holds the joint bin of each row of each run, and `crosstalk` what the references show.
    `repeats` are equal for runs with the same preparation and rotation.
    """

    runs: BinnedRuns
    counts: Array
    bins: list[Array]
    crosstalk: Crosstalk | None
    repeats: Array

    @property
    def edges(self) -> list[list[float]]:
        return self.runs.edges

    @property
    def shape(self) -> list[int]:
        return self.runs.shape

    @property
    def projected(self) -> list[Array]:
        return self.runs.projected

    @property
    def summary(self) -> BinningSummary:
        return self.runs.summary


def bin_readings(problem: Problem) -> tuple[Problem, BinnedData]:
    """Bin every run. If that shows crosstalk, "auto" moves on to a response model that has it."""
    bins = _joint_bins(problem)
    if bins.crosstalk and problem.options.response_family is None and problem.family.is_product:
        groups = crosstalk_groups(bins.runs, *_product_references(problem))
        chosen = family_with_crosstalk(problem.references, groups)
        if chosen is not None:
            problem = replace(problem, family=chosen[0], family_reason=chosen[1])
            bins = replace(_joint_bins(problem), crosstalk=bins.crosstalk)
    return problem, bins


def _references_by_detector(problem: Problem) -> tuple[list[int], list[Array]]:
    """The reference runs in the order of their settings, and each detector's populations."""
    settings = problem.layout.setting_of_run
    runs = np.argsort(settings, kind="stable")
    runs = runs[settings[runs] < len(problem.references.populations)]
    detectors = range(problem.dataset.n_detectors)
    return runs.tolist(), [
        problem.references.seen_by(detector)[settings[runs]] for detector in detectors
    ]


def _joint_bins(problem: Problem) -> BinnedData:
    dataset, family, options = problem.dataset, problem.family, problem.options
    references, populations = _references_by_detector(problem)
    expected = family.expected_readings(problem.references) if options.edges is None else None

    def binned(readings: Sequence[Readings], options: Options) -> BinnedRuns:
        most = int(family.max_joint_bins ** (1 / dataset.n_detectors) + 1e-9)
        least = dataset.system.least_bins(dataset.n_detectors)
        return bin_detectors(
            readings, references, populations, options, most, least_bins=least, expected=expected
        )

    runs = binned(dataset.readings, options)
    # A model of the photon counts is for the readings as they are.
    if family.is_product and expected is None:
        # Finer bins would resolve the noise that such detectors share, which the model lacks.
        coarse = partial(binned, options=replace(options, bins=options.bins or 2))
        settings = problem.layout.setting_of_run
        runs = without_spill(runs, references, populations, settings, options.seed, coarse)
    n_bins = prod(runs.shape)
    require_entries_fit(
        n_bins * max(len(dataset.readings), dataset.system.n_outcomes) * 10,
        f"the fit with {n_bins:,} joint bins",
        "Use fewer bins per detector.",
    )
    strides = np.cumprod([1, *runs.shape[:-1]], dtype=np.int32)
    bins = [by_detector @ strides for by_detector in runs.bins]
    counts = [np.bincount(*pair, n_bins) for pair in zip(bins, runs.weights, strict=True)]
    crosstalk = None
    if dataset.system.has_detectors:
        crosstalk = find_crosstalk(runs, *_product_references(problem))
    return BinnedData(runs, np.array(counts, dtype=np.int64), bins, crosstalk, _repeats(problem))


def _product_references(problem: Problem) -> tuple[list[int], list[Array]]:
    """`_references_by_detector`, only of those in which the detectors' outcomes are independent."""
    references, populations = _references_by_detector(problem)
    settings, firsts, which = np.unique(
        problem.layout.setting_of_run[references], return_index=True, return_inverse=True
    )
    products = [little_endian_kron(table[first] for table in populations) for first in firsts]
    joint = problem.references.populations[settings]
    kept = np.isclose(np.reshape(products, joint.shape), joint, atol=1e-9).all(axis=1)[which]
    return np.compress(kept, references).tolist(), [table[kept] for table in populations]


def _repeats(problem: Problem) -> Array:
    """References that share a setting may still be made in different ways."""
    dataset, keys = problem.dataset, []
    for run, setting in enumerate(problem.layout.setting_of_run):
        known, making = dataset.known_states[run], None
        if known is not None:
            prepared = tuple(known.indices.tolist()) if isinstance(known, Projector) else None
            making = prepared, input_key(dataset, run), dataset.rotations[run].key
        keys.append((setting, making))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys])
