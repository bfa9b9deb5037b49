"""Bins for a response that takes the detectors to be independent, with any spill undone first."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.dataset import Dataset
from ...model.readings import Readings
from ..options import Options
from ..sampling import stream
from .detectors import BinnedRuns, bin_detectors
from .spill import gathered
from .spill_fit import fit_spill

# Numbers from which the shifts are learned. More would cost seconds and gain little.
_REFERENCE_ENTRIES, _PROBE_ENTRIES = 500_000, 3_000_000
# Histograms are written out shot by shot, up to this many numbers.
_MAX_ENTRIES = 50_000_000
_AS_THEY_ARE = ("given", "discrete")


def bin_separately(
    dataset: Dataset, references: Sequence[int], populations: Sequence[Array], options: Options
) -> BinnedRuns:
    """For detectors that are calibrated one by one. The arguments are as for `bin_detectors`."""

    def binned(readings: Sequence[Readings]) -> BinnedRuns:
        return bin_detectors(readings, references, populations, options, even=True)

    runs = binned(dataset.readings)
    if runs.summary.method in _AS_THEY_ARE:
        return runs
    keys = [
        (setting.state, rotation.key)
        for setting, rotation in zip(dataset.settings, dataset.rotations, strict=True)
    ]
    numbers = {key: number for number, key in enumerate(keys)}
    settings = np.array([numbers[key] for key in keys])
    return without_spill(runs, references, populations, settings, options.seed, binned)


def without_spill(
    binned: BinnedRuns,
    references: Sequence[int],
    populations: Sequence[Array],
    settings: Array,
    seed: int,
    bin_again: Callable[[Sequence[Readings]], BinnedRuns],
) -> BinnedRuns:
    """`binned` itself, unless its detectors are seen to shift with one another's qubits.

    `references` and `populations` are as for `bin_detectors`, and `settings` are equal for runs
    that repeat each other. `bin_again` takes the corrected readings.
    """
    probes = np.setdiff1d(np.arange(len(settings)), references)
    see_one_qubit = len(populations) > 1 and all(table.shape[1] == 2 for table in populations)
    if binned.summary.method in _AS_THEY_ARE or not see_one_qubit or not len(probes):
        return binned
    listed = [run.weights.max() == 1 for run in binned.readings]
    unlisted = sum(
        run.n_shots for run, is_listed in zip(binned.readings, listed, strict=True) if not is_listed
    )
    if unlisted * len(populations) > _MAX_ENTRIES:
        return binned
    values = [_by_shot(*pair) for pair in zip(binned.projected, binned.readings, strict=True)]
    rng = stream(seed, "spill")
    correction = fit_spill(
        gathered([values[run] for run in references], range(len(references)), _REFERENCE_ENTRIES),
        np.column_stack([table[:, 1] for table in populations]),
        gathered([values[run] for run in probes], settings[probes], _PROBE_ENTRIES),
        rng,
    )
    if correction is None:
        return binned

    raw = [
        replace(run, values=_by_shot(run.values, run), weights=np.ones(run.n_shots, np.int64))
        for run in binned.readings
    ]
    corrected = [
        replace(run, values=corrected + correction.top_up(corrected, rng)[0])
        for run, corrected in zip(raw, values, strict=True)
    ]
    again = bin_again(corrected)
    summary = replace(
        again.summary,
        iq_origins=binned.summary.iq_origins,
        iq_axes=binned.summary.iq_axes,
        crosstalk=correction.shares,
    )
    return replace(again, readings=raw, summary=summary, gain_error=correction.gain_error)


def _by_shot(values: Array, run: Readings) -> Array:
    return values if run.weights.max() == 1 else np.repeat(values, run.weights, axis=0)
