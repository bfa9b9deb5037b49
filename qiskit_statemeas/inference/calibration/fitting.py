"""The fit of each detector's references, and the design that follows from it."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...model.arrays import Array
from ...model.dataset import Dataset
from ...model.errors import ConvergenceError, InputError
from ...model.populations import marginal
from ...model.responses import ResponseFamily
from ...model.responses.counter import Counter, are_photon_counts
from ...model.responses.known import KnownResponse, require_a_column_per_bin
from ...model.systems import System
from ..binning.bins import bin_readings
from ..binning.detectors import BinnedRuns
from ..binning.independent import bin_separately
from ..binning.training import tallied
from ..estimators.direct.separate.design_check import check_separate_design
from ..findings import Quantity
from ..options import Options
from ..problem.design_check import fits_a_state
from ..problem.posing import pose
from .design_check import NEEDS_PEAKS, advice, check_calibration, has_free_response, shows_area
from .estimate import Estimate
from .free_response import fit_area
from .references import MAX_AREA_ERROR, Populations, ProductReferences
from .tied_response import AREA, EXCITATION, MAX_EXCITATION, TiedFit

_NAMES = {AREA: "pulse_area", EXCITATION: "initial_excitation"}
_RANGES = {AREA: (-MAX_AREA_ERROR, MAX_AREA_ERROR), EXCITATION: (0.0, 0.5)}


@dataclass(frozen=True, eq=False)
class FittedErrors:
    """Each detector's estimate, under `AREA` and `EXCITATION` if that was fitted."""

    estimates: dict[int, list[Estimate]]
    detectors: Sequence[Sequence[int]]

    def by_qubit(self, values: Sequence[float] | Array) -> Array:
        """From one value for each detector."""
        spread = np.empty(sum(map(len, self.detectors)))
        for qubits, value in zip(self.detectors, values, strict=True):
            spread[list(qubits)] = value
        return spread

    def values(self, kind: int) -> Array:
        """By qubit."""
        return self.by_qubit([each.value for each in self.estimates[kind]])

    def quantities(self) -> dict[str, list[Quantity]]:
        """As `Result.calibration` holds them."""
        return {
            _NAMES[kind]: [each.quantity(_RANGES[kind]) for each in estimates]
            for kind, estimates in self.estimates.items()
        }


def calibrated(dataset: Dataset, options: Options) -> tuple[Dataset, FittedErrors | None]:
    """The dataset with what `options` ask to fit declared in it, and those fits."""
    asked = {AREA: options.fits_area, EXCITATION: options.fits_excitation}
    kinds = [kind for kind in asked if asked[kind]]
    if not kinds:
        return dataset, None
    check_calibration(dataset, options)
    if not fits_a_state(dataset):
        check_separate_design(dataset, options)
    references, binned = ProductReferences(dataset, options.fits_area), _binned(dataset, options)
    detectors = dataset.detectors or ()
    found = [
        _fit(dataset, options, references, binned, each, kinds) for each in range(len(detectors))
    ]
    errors = FittedErrors({kind: [each[kind] for each in found] for kind in kinds}, detectors)
    dataset = copy(dataset)
    if options.fits_area:
        dataset.stretches = 1 + errors.values(AREA)
    if options.fits_excitation:
        dataset.excitation = errors.values(EXCITATION)
    return dataset, errors


def fit_of_counts(
    populations: Populations, columns: Sequence[tuple[Array, Array]], kinds: Sequence[int]
) -> TiedFit:
    """With the model of photon counts. `columns` are each reference's readings and their shots."""
    counter = Counter.of(populations(0, 0), columns)
    model, counts = counter.on_fine_cells(columns)
    return TiedFit(populations, counts, model, counter.shares, kinds)


def columns_of(
    binned: BinnedRuns, references: ProductReferences, detector: int
) -> list[tuple[Array, Array]]:
    """One detector's readings in each distinct reference, and the shots of each reading."""
    return [
        tallied(
            np.concatenate([binned.projected[run][:, detector] for run in runs]),
            np.concatenate([binned.readings[run].weights for run in runs]),
        )
        for runs in references.repeats
    ]


def _binned(dataset: Dataset, options: Options) -> BinnedRuns:
    """As if nothing were off, which hardly moves an edge."""
    if fits_a_state(dataset):
        return bin_readings(pose(dataset, options))[1].runs
    references = ProductReferences(dataset, with_areas=False)
    runs = [run for repeats in references.repeats for run in repeats]
    sizes = [len(repeats) for repeats in references.repeats]
    seen = (references.seen_by(detector)(0, 0) for detector in range(dataset.n_detectors))
    return bin_separately(
        dataset, runs, [np.repeat(table, sizes, axis=0) for table in seen], options
    )


def _fit(
    dataset: Dataset,
    options: Options,
    references: ProductReferences,
    binned: BinnedRuns,
    detector: int,
    kinds: list[int],
) -> dict[int, Estimate]:
    z, family = float(ndtri((1 + options.confidence_level) / 2)), options.response_family
    populations, columns = references.seen_by(detector), columns_of(binned, references, detector)
    counts = np.array([binned.marginals[runs, detector].sum(axis=0) for runs in references.repeats])
    counts, nominal = counts[:, : binned.shape[detector]], populations(0, 0)
    if family is not None and not family.is_fitted:
        matrix = _known_matrix(family, dataset.system, binned.shape, detector)[: nominal.shape[1]]
        require_a_column_per_bin([matrix], [counts.shape[1]])
        fit = TiedFit(populations, counts, KnownResponse(matrix), np.zeros(0), kinds)
    elif not has_free_response(references, detector, options) and are_photon_counts(
        columns, nominal.shape[1]
    ):
        fit = fit_of_counts(populations, columns, kinds)
    elif options.fits_excitation:
        raise InputError(NEEDS_PEAKS.format(f"detector {detector}, which counts no photons"))
    elif not shows_area(references, detector, is_free=True):
        raise InputError(advice(detector))
    else:
        return _checked({AREA: fit_area(populations, counts, z)}, detector)
    if not fit.converged:
        raise ConvergenceError(f"the fit of detector {detector}'s references did not converge.")
    return _checked({kind: fit.estimate(kind, z) for kind in kinds}, detector)


def _known_matrix(family: ResponseFamily, system: System, bins: list[int], detector: int) -> Array:
    """One detector's. That of a joint matrix is summed over the other detectors."""
    if matrices := family.detector_matrices(system):
        return matrices[detector]
    by_bin = marginal(np.asarray(family.known_matrix(system)), bins, detector)
    return marginal(by_bin.T, system.outcome_shape, detector).T


def _checked(estimates: dict[int, Estimate], detector: int) -> dict[int, Estimate]:
    for kind, limit in ((AREA, MAX_AREA_ERROR), (EXCITATION, MAX_EXCITATION)):
        if kind in estimates and np.abs(estimates[kind].interval).max() >= limit:
            found = estimates[kind]
            raise InputError(
                f"the references of detector {detector} do not hold its "
                f"{_NAMES[kind].replace('_', ' ')} within {limit:.0%}: the fit gives "
                f"{found.value:.1%} with a standard error of {found.standard_error:.1%}. Check "
                "their labels and angles, or take more shots of them."
            )
    return estimates
