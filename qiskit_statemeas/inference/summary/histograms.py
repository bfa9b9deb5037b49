"""The raw readings on fine grids: small enough to save with a result, fine enough to draw."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, isqrt, prod

import numpy as np

from ...model.arrays import Array
from ...model.readings import Readings
from ..binning.training import tallied
from ..findings import RawHistogram

# Numbers to spend on each kind of histogram, over all runs and detectors.
_BUDGET = 120_000
# Of more detectors than this, only the first are shown.
_MAX_DETECTORS = 12
_LINE_CELLS = (24, 160)
_PLANE_SIDE = (8, 56)
# The bulk of the readings is found on this many shots a run, without this share at either end.
_SAMPLE = 2000
_TAIL = 0.005


def raw_histograms(
    readings: Sequence[Readings], projected: Sequence[Array], edges: Sequence[Sequence[float]]
) -> list[RawHistogram]:
    """Histogram every run: each detector alone, a pair of detectors, and each IQ plane.

    Bin edges within a grid are cell boundaries, so no cell straddles two bins. Whole-numbered
    readings get boundaries at half-integers. Strays far from the bulk count as `outside`.

    Args:
        readings: Each run's raw readings.
        projected: Each run's real (rows, detectors) values that the edges divide.
        edges: The inner bin edges of each detector.

    Returns:
        Records whose `counts` have one axis for the runs, then one for each entry of `grid`.
    """
    weights = [run.weights for run in readings]
    detectors = range(min(len(edges), _MAX_DETECTORS))
    axes = [_Axis([run[:, each] for run in projected], weights, edges[each]) for each in detectors]
    share = _BUDGET // (len(readings) * len(detectors))

    cells = int(np.clip(share, *_LINE_CELLS))
    found = [_histogram("values", [index], [axes[index]], cells, weights) for index in detectors]
    if len(edges) == 2:
        side = int(np.clip(isqrt(2 * share), *_PLANE_SIDE))
        found.append(_histogram("pair", [0, 1], axes, side, weights))
    if readings[0].is_iq:
        side = int(np.clip(isqrt(share), *_PLANE_SIDE))
        for index in detectors:
            plane = [
                _Axis([part(run.values[:, index]) for run in readings], weights, ())
                for part in (np.real, np.imag)
            ]
            found.append(_histogram("iq", [index], plane, side, weights))
    return found


class _Axis:
    """One coordinate of all runs' readings, and the range worth showing."""

    def __init__(self, columns: list[Array], weights: list[Array], edges: Sequence[float]) -> None:
        self.columns = columns = [column.astype(float, copy=False) for column in columns]
        self.edges = np.asarray(edges, dtype=float)
        self.whole = all(bool((column == column.round()).all()) for column in columns)
        self.shots = int(np.median([weight.sum() for weight in weights]))
        low, high = _bulk(columns, weights)
        # A handful of levels, such as bits, are all shown however rare some are.
        reach = max((high - low) / 2, 8.0 if self.whole else 0.0)
        self.low, self.high = low, high
        for column in columns:
            near = column[(column >= low - reach) & (column <= high + reach)]
            self.low = float(near.min(initial=self.low))
            self.high = float(near.max(initial=self.high))
        # Past this size, floats cannot hold the half-integers between whole numbers.
        self.whole &= max(abs(self.low), abs(self.high)) < 2**51

    def boundaries(self, cells: int) -> Array:
        """About `cells` cells, as equal as the bin edges among them allow."""
        if self.whole:
            start, stop, edges = self.low, self.high + 1, np.ceil(self.edges)
            step = float(ceil((stop - start) / cells))
        else:
            # More cells than this would show only noise.
            cells = min(cells, 8 + 2 * isqrt(self.shots))
            margin = (self.high - self.low) / (2 * cells) or abs(self.low) / 2 or 0.5
            start, stop, edges = self.low - margin, self.high + margin, self.edges
            step = (stop - start) / cells
        fixed = np.unique([start, *edges[(edges > start) & (edges < stop)], stop])
        grid = np.concatenate(
            [np.linspace(a, b, max(1, round((b - a) / step)) + 1) for a, b in pairwise(fixed)]
        )
        return np.unique(grid.round() - 0.5 if self.whole else grid)


def _bulk(columns: list[Array], weights: list[Array]) -> tuple[float, float]:
    """The range that is left without the tails, each of which holds at least one shot."""
    # A random sample, since a stride could fall in step with a pattern in the shots.
    rng = np.random.default_rng(0)
    values, shots = [], []
    for column, weight in zip(columns, weights, strict=True):
        # Rows of a histogram differ in weight, so none of them can stand for the others.
        if len(column) > _SAMPLE and weight.max() == 1:
            values.append(rng.choice(column, _SAMPLE))
            shots.append(np.full(_SAMPLE, len(column) / _SAMPLE))
        else:
            values.append(column)
            shots.append(weight.astype(float))
    pooled = np.concatenate(values)
    order = np.argsort(pooled)
    below = np.cumsum(np.concatenate(shots)[order])
    tail = max(1.0, _TAIL * below[-1]) if below[-1] > 2 else 0.0
    first = np.searchsorted(below, tail, side="right")
    last = np.searchsorted(below, below[-1] - tail, side="left")
    return float(pooled[order[first]]), float(pooled[order[last]])


def _histogram(
    kind: str, detectors: list[int], axes: list[_Axis], cells: int, weights: list[Array]
) -> RawHistogram:
    grid = [axis.boundaries(cells) for axis in axes]
    # One more cell at either end of each axis catches what lies beyond the grid.
    padded = tuple(len(boundaries) + 1 for boundaries in grid)
    inner = (slice(1, -1),) * len(axes)
    counts, outside = [], []
    for run, weight in enumerate(weights):
        columns = [axis.columns[run] for axis in axes]
        if len(columns) == 1:
            columns[0], weight = tallied(columns[0], weight)
        cell = [np.searchsorted(*pair, side="right") for pair in zip(grid, columns, strict=True)]
        shots = np.bincount(np.ravel_multi_index(cell, padded), weight, prod(padded))
        counts.append(shots.reshape(padded)[inner].astype(np.int64))
        outside.append(int(weight.sum() - counts[-1].sum()))
    return RawHistogram(
        kind=kind,
        detectors=detectors,
        grid=grid,
        counts=np.array(counts),
        outside=np.array(outside),
    )
