"""Readings such as bits, which need no learning because each value gets a bin."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.readings import Readings
from ...model.responses import ResponseFamily
from .outline import midpoints


def discrete_edges(
    readings: Sequence[Readings],
    least_bins: Sequence[int],
    asked_bins: Sequence[int | None],
    family: ResponseFamily | None,
) -> list[list[float]] | None:
    """One bin per value, if no detector gives more values than it has bins."""
    if family is not None and family.n_bins is not None and len(least_bins) == 1:
        least_bins, asked_bins = [family.n_bins], [None]
    elif family is not None and family.detector_bins is not None:
        least_bins, asked_bins = family.detector_bins, [None] * len(least_bins)
    numbered = np.ones(len(least_bins), dtype=bool)
    for run in readings:
        values = run.values
        numbered &= (values.min(axis=0) >= 0) & (values.max(axis=0) < least_bins)
        if values.dtype.kind == "f":
            numbered &= (values == np.rint(values)).all(axis=0)
        if not numbered.any():
            break
    edges = []
    for detector, least in enumerate(least_bins):
        distinct: Array | None = np.arange(least)
        if not numbered[detector]:
            if family is not None and family.reads_outcomes:
                return None
            distinct = _distinct(readings, detector, asked_bins[detector] or least)
        if distinct is None:
            return None
        require_enough_values(detector, len(distinct), least)
        edges.append(midpoints(distinct).tolist())
    return edges


def require_enough_values(detector: int, found: int, least: int) -> None:
    """Refuse a detector whose readings cannot fill a bin for each outcome."""
    if found < least:
        raise InputError(
            f"fewer bins than outcomes: the shots that choose the bins hold {found} distinct "
            f"value(s) of detector {detector}, but it has {least} outcomes to tell apart. Check "
            "`detectors`, take more reference shots, or give `edges`."
        )


def _distinct(readings: Sequence[Readings], detector: int, most: int) -> Array | None:
    """The values that a detector gives, or None if there are more than `most`."""
    distinct: Array = np.zeros(0)
    for run in readings:
        distinct = np.union1d(distinct, run.values[:, detector])
        if len(distinct) > most:
            return None
    return distinct
