"""A threshold for a detector whose references have too few shots to learn more from.

An axis, edges or scores that are learned from a few dozen shots follow their one or two
misreadings, and those shots then show a detector that is better, and better known, than it is.
One threshold is as precise there. The probes help to place it: they have far more shots of the
same two peaks, and no say in how often the references are found to misread.
"""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Array
from .clouds import Axis, learn_axis, on_line
from .peaks import Peaks
from .training import Sample

# From this many shots of each outcome on, learned bins cover as they should and are narrower than
# a threshold (benchmarks/verdicts.py).
_ENOUGH_SHOTS = 200
# Each round of sorting and refitting removes about two thirds of the references' noise.
_ROUNDS = 3
# Enough to make the references' share of them negligible.
_ROWS = 10_000
# A probe's reading has no say beyond this many separations from the middle of the peaks.
_REACH = 3


def has_few_shots(shots: Array, populations: Array) -> bool:
    """Whether a detector has two outcomes, and references with these shots show either rarely."""
    return populations.shape[1] == 2 and bool((shots @ populations).min() < _ENOUGH_SHOTS)


def peaks_of_all_runs(
    sample: Sample, values: Sequence[Array], weights: Sequence[Array]
) -> tuple[Peaks, Axis | None]:
    """Sort every run's shots by the references' peaks, and find peaks and axis again from those.

    `values` and `weights` are the detector's readings by run, and `sample` those of its references.
    """
    line, axis = on_line(sample)
    peaks = Peaks.of(line)
    readings, shots = np.concatenate(values), np.concatenate(weights)
    if shots.max() == 1 and len(shots) > _ROWS:
        # Evenly through the sorted readings, so that the order of the shots plays no part.
        readings = np.sort(readings)[:: len(shots) // _ROWS]
        shots = shots[: len(readings)]
    for _ in range(_ROUNDS):
        places = readings if axis is None else axis.turned(readings)
        is_near = np.abs(places - peaks.medians.mean()) <= _REACH * peaks.separation
        sides = (places.real >= peaks.crossing).astype(int)
        sorted_shots = Sample(readings, shots, sides, np.eye(2)).where(is_near & (shots > 0))
        if len(np.unique(sorted_shots.settings)) < 2:
            break
        if axis is not None:
            axis = learn_axis(sorted_shots)
            sorted_shots = sorted_shots.with_values(axis.turned(sorted_shots.values).real)
        peaks = Peaks.of(sorted_shots)
    return peaks, axis
