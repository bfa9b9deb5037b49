"""One-dimensional histograms against the fit, a tile for each run."""

from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ....inference.findings import Findings, RawHistogram
from ....model.arrays import Array
from ...content import bin_shape
from ..labels import bin_labels, reading_name
from ..style import INK, SKY, VERMILION
from .sheet import Scale, Sheet
from .tiles import (
    Layout,
    cell_shares,
    draw_edges,
    edge_positions,
    log_shares,
    note_outside,
    reading_scale,
    share_scale,
    within,
)


def draw_line(result: Findings, histogram: RawHistogram, axes: Axes, layout: Layout) -> None:
    """One detector's readings. A bin's share is spread evenly over its width."""
    (detector,), (grid,) = histogram.detectors, histogram.grid
    edges = edge_positions(result.edges[detector], grid)
    bins = np.clip([grid[0], *edges, grid[-1]], grid[0], grid[-1])
    cell = np.median(np.diff(grid))
    visible = np.diff(bins) > 0
    cells_in_bin = np.where(visible, np.diff(bins) / cell, np.inf)
    shape = bin_shape(result)[::-1]
    others = tuple(axis for axis in range(len(shape)) if axis != len(shape) - 1 - detector)

    x = reading_scale(reading_name(result, detector), grid, layout)
    shares = cell_shares(histogram, layout)
    y = share_scale(result, layout, "share of shots per cell", shares.max())
    sheet = layout.sheet(axes, x, y)
    observed, means, fitted = [], [], []
    for tile, index in enumerate(layout.runs):
        run = result.runs[index]
        observed.append(_filled_steps(sheet, tile, grid, shares[tile]))
        mean, fit = (
            shots.reshape(shape).sum(axis=others) / max(run.counts.sum(), 1) / cells_in_bin
            for shots in (run.counts, run.expected)
        )
        means.append(sheet.place(tile, (bins[1:] + bins[:-1]) / 2, log_shares(mean))[mean > 0])
        fitted.append(_steps(sheet, tile, bins, fit))
    _draw_comparison(sheet, observed, fitted)
    size = min(layout.width * (2 if len(edges) < 20 else 1), 4)
    axes.plot(*np.concatenate(means).T, ".", color=INK, ms=size, zorder=4)
    draw_edges(sheet, layout, [([edge, edge], sheet.y.limits) for edge in within(edges, grid)])
    note_outside(axes, histogram, layout)


def draw_joint(result: Findings, axes: Axes, layout: Layout) -> None:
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
        run = result.runs[index]
        shots = max(run.counts.sum(), 1)
        observed.append(_filled_steps(sheet, tile, grid, run.counts / shots))
        fitted.append(_steps(sheet, tile, grid, run.expected / shots))
    _draw_comparison(sheet, observed, fitted)


def _steps(sheet: Sheet, tile: int, grid: Array, shares: Array) -> Array:
    return sheet.place(tile, np.repeat(grid, 2)[1:-1], np.repeat(log_shares(shares), 2))


def _filled_steps(sheet: Sheet, tile: int, grid: Array, shares: Array) -> Array:
    base = sheet.place(tile, grid[[-1, 0]], sheet.y.limits[0])
    return np.concatenate([_steps(sheet, tile, grid, shares), base])


def _draw_comparison(sheet: Sheet, observed: list[Array], fitted: list[Array]) -> None:
    areas = PolyCollection(observed, facecolor=SKY, linewidth=0, zorder=0, in_layout=False)
    sheet.axes.add_collection(areas, autolim=False)
    sheet.lines(fitted, color=VERMILION, linewidth=1.2 if len(fitted) <= 20 else 0.8, zorder=3)
