"""One-dimensional histograms against the fit, a tile for each run."""

from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ....inference.findings import Findings, RawHistogram
from ....model.arrays import Array
from ....model.populations import marginal
from ...content import bin_shape, has_joint_fit
from ..labels import bin_labels, reading_name
from ..style import INK, SKY, VERMILION
from .sheet import Scale, Sheet
from .tiles import (
    Tiling,
    cell_shares,
    draw_edges,
    edge_positions,
    log_shares,
    note_outside,
    reading_scale,
    share_scale,
    within,
)


def draw_line(result: Findings, histogram: RawHistogram, axes: Axes, layout: Tiling) -> None:
    """One detector's readings."""
    (detector,), (grid,) = histogram.detectors, histogram.grid
    edges = edge_positions(result.edges[detector], grid)
    x = reading_scale(reading_name(result, detector), grid, layout)
    shares = cell_shares(histogram, layout)
    y = share_scale(result, layout, "share of shots per cell", shares.max())
    sheet = layout.sheet(axes, x, y)
    _draw_observed(
        sheet, [_filled_steps(sheet, tile, grid, share) for tile, share in enumerate(shares)]
    )
    if has_joint_fit(result):
        _draw_bins(result, detector, grid, sheet, layout)
    draw_edges(sheet, layout, [([edge, edge], sheet.y.limits) for edge in within(edges, grid)])
    note_outside(axes, histogram, layout)


def _draw_bins(result: Findings, detector: int, grid: Array, sheet: Sheet, layout: Tiling) -> None:
    """What was seen and what is expected in each bin, spread evenly over its width."""
    edges = edge_positions(result.edges[detector], grid)
    bins = np.clip([grid[0], *edges, grid[-1]], grid[0], grid[-1])
    cells_in_bin = np.where(np.diff(bins) > 0, np.diff(bins) / np.median(np.diff(grid)), np.inf)
    means, fitted = [], []
    for tile, index in enumerate(layout.runs):
        seen, fit = marginal(_shares(result, index), bin_shape(result), detector) / cells_in_bin
        means.append(sheet.place(tile, (bins[1:] + bins[:-1]) / 2, log_shares(seen))[seen > 0])
        fitted.append(_steps(sheet, tile, bins, fit))
    _draw_fit(sheet, fitted)
    size = min(layout.width * (2 if len(edges) < 20 else 1), 4)
    sheet.axes.plot(*np.concatenate(means).T, ".", color=INK, ms=size, zorder=4)


def draw_joint(result: Findings, axes: Axes, layout: Tiling) -> None:
    """The bins of all detectors together, in one row."""
    labels, name = bin_labels(result)
    room = max(int(layout.width * 14 / (max(map(len, labels)) + 2)), 1)
    stride = 2 ** max(ceil(np.log2(len(labels) / room)), 0)
    ticks = {float(index): labels[index] for index in range(0, len(labels), stride)}
    grid = np.arange(len(labels) + 1) - 0.5
    x = Scale(name, (grid[0], grid[-1]), ticks)
    sheet = layout.sheet(axes, x, share_scale(result, layout, "share of shots"))
    observed, fitted = [], []
    for tile, index in enumerate(layout.runs):
        seen, fit = _shares(result, index)
        observed.append(_filled_steps(sheet, tile, grid, seen))
        fitted.append(_steps(sheet, tile, grid, fit))
    _draw_observed(sheet, observed)
    _draw_fit(sheet, fitted)


def _shares(result: Findings, run: int) -> Array:
    """(2, bins): the share of one run's shots that was seen in each bin, and that is expected."""
    shots = np.array([result.runs[run].counts, result.runs[run].expected])
    return shots / max(shots[0].sum(), 1)


def _steps(sheet: Sheet, tile: int, grid: Array, shares: Array) -> Array:
    return sheet.place(tile, np.repeat(grid, 2)[1:-1], np.repeat(log_shares(shares), 2))


def _filled_steps(sheet: Sheet, tile: int, grid: Array, shares: Array) -> Array:
    base = sheet.place(tile, grid[[-1, 0]], sheet.y.limits[0])
    return np.concatenate([_steps(sheet, tile, grid, shares), base])


def _draw_observed(sheet: Sheet, observed: list[Array]) -> None:
    areas = PolyCollection(observed, facecolor=SKY, linewidth=0, zorder=0, in_layout=False)
    sheet.axes.add_collection(areas, autolim=False)


def _draw_fit(sheet: Sheet, fitted: list[Array]) -> None:
    sheet.lines(fitted, color=VERMILION, linewidth=1.2 if len(fitted) <= 20 else 0.8, zorder=3)
