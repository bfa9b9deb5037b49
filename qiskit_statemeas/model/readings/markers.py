"""Numbers that stand in for a lost reading, and must not pass for a dark or a bright shot."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .tables import Readings

# No detector reads this much. Instruments write 9.9e37 for an overload, and netCDF 9.97e36.
_LARGEST_READING = 1e19
# The ends of the integer types, and the nines that people choose.
_USUAL_MARKERS = np.array(
    [
        *(2.0**bits - less for bits in (8, 16, 32, 64) for less in (1, 2)),
        *(sign * (2.0**bits - 1) for bits in (15, 31, 63) for sign in (1, -1)),
        *(-(2.0**bits) for bits in (7, 15, 31, 63)),
        *(sign * (10.0**digits - 1) for digits in range(3, 10) for sign in (1, -1)),
        *(-99, -99.9, -99.99, -999.9, -999.25, -999.99, -9999.9, 999.9, 999.99, 9999.9, 9999.99),
    ]
)
# Whole numbers that are negative more often than this are signed readings, not photon counts.
_NEGATIVE_SHARE = 0.2


def refuse_markers(runs: Sequence[Readings], label: Callable[[int], str]) -> None:
    """Refuse an overload, and a usual fill value that lies far from all other readings."""
    numbers = [np.ravel(run.values) for run in runs]
    numbers = [of_run.view(float) if np.iscomplexobj(of_run) else of_run for of_run in numbers]
    for index, of_run in enumerate(numbers):
        for extreme in (float(of_run.min()), float(of_run.max())):
            is_usual = extreme in _USUAL_MARKERS
            if abs(extreme) >= _LARGEST_READING or (is_usual and _lies_apart(extreme, numbers)):
                raise InputError(
                    f"{label(index)}: {extreme:.12g} is an overload marker or a fill value, not "
                    f"a reading. {_way_out(extreme)}."
                )


def refuse_negative_counts(runs: Sequence[Readings], label: Callable[[int], str]) -> None:
    """Among photon counts a negative value marks a lost shot."""
    lowest = [run.values.min() for run in runs]
    if min(lowest) >= 0 or any((run.values % 1).any() for run in runs):
        return
    levels = np.unique(np.concatenate([np.unique(run.values) for run in runs]))
    if levels.tolist() == [-1, 1]:
        return
    negative = sum(run.weights[(run.values < 0).any(axis=1)].sum() for run in runs)
    is_rare = negative < _NEGATIVE_SHARE * sum(run.n_shots for run in runs)
    stands_alone = len(levels) > 6 and levels[1] >= 0
    if is_rare or stands_alone:
        first = next(index for index, value in enumerate(lowest) if value < 0)
        raise InputError(
            f"{label(first)}: found the negative count {lowest[first]:g}, which may be a fill "
            f"value or padding. {_way_out(lowest[first])}. Only if the values are digitised "
            'voltages, set signal = "voltage".'
        )


def _lies_apart(marker: float, numbers: Sequence[Array]) -> bool:
    """Whether the gap to the other readings is wider than their range. Clipping leaves no gap."""
    others = [of_run[~np.isin(of_run, _USUAL_MARKERS)] for of_run in numbers]
    ends = [end for of_run in others if of_run.size for end in (of_run.min(), of_run.max())]
    if not ends or min(ends) == max(ends):
        return False
    return bool(max(marker - max(ends), min(ends) - marker) > max(ends) - min(ends))


def _way_out(marker: float) -> str:
    return f"Remove such shots; in a manifest, give the file missing = {marker:.12g}"
