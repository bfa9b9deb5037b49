"""Each run's readings, with the bin edges and what the fit expects."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, reduce
from math import ceil, floor, log10, prod

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from ...inference.findings import Findings, RawHistogram
from ...model.arrays import Array
from ...model.errors import InputError, whole_number
from ..content import bin_shape
from ..wording import counted
from .labels import bin_labels, of_kind, reading_name, run_title
from .sheet import TITLE_HEIGHT, Scale, Sheet
from .style import INK, SEQUENTIAL, SKY, VERMILION, legend_below, new_figure

_MAX_RUNS = 120
_MAX_TILES = 320
# With more bins than this, a tile shows each detector's bins and not their combinations.
_MAX_JOINT_BINS = 256
_WIDTH = 11.0


@dataclass(frozen=True)
class _Layout:
    """The runs shown, by index, and the size of their tiles in inches."""

    runs: list[int]
    titles: list[str]
    columns: int
    width: float

    def height(self, plane: bool) -> float:
        return self.width * (0.85 if plane else 0.5)

    def sheet(self, axes: Axes, x: Scale, y: Scale, plane: bool = False) -> Sheet:
        return Sheet(axes, self.titles, self.columns, self.height(plane), x, y)


def histograms_figure(result: Findings, runs: Iterable[int] | None = None) -> Figure:
    """A tile for each of `runs`, numbered from 1; by default all, or the worst of very many."""
    planes, lines, joint = _views(result)
    views: list[Callable[[Axes, _Layout], None]] = [
        *(partial(_draw_plane, result, histogram) for histogram in planes),
        *(partial(_draw_line, result, histogram) for histogram in lines),
        *[partial(_draw_joint, result)] * joint,
    ]
    title = "Readings of each run, and the fit"
    most = min(_MAX_RUNS, _MAX_TILES // len(views))
    if runs is not None:
        shown = _checked_runs(runs, len(result.runs), most)
    else:
        shown = sorted(np.argsort([-run.deviance for run in result.runs])[:most].tolist())
        if len(result.runs) > most:
            title = f"Readings of the {most} runs that fit worst, of {len(result.runs)}"

    layout = _layout(result, shown, len(views))
    rows = ceil(len(shown) / layout.columns)
    heights = [rows * (layout.height(i < len(planes)) + TITLE_HEIGHT) for i in range(len(views))]
    width = max(layout.columns * layout.width + 1, 7.0)
    figure = new_figure(result, title, width, sum(heights) + 0.6 * len(views) + 0.8)
    grid = figure.subplots(len(views), squeeze=False, height_ratios=heights)
    for axes, draw in zip(grid[:, 0], views, strict=True):
        draw(axes, layout)

    handles = [Patch(color=SKY, label="observed"), Line2D([], [], color=VERMILION, label="fit")]
    if lines:
        handles.insert(1, Line2D([], [], color=INK, marker=".", ls="", label="mean over the bin"))
    if lines or planes:
        handles.append(Line2D([], [], color=INK, ls=":", lw=1, label="bin edge"))
    legend_below(figure, handles)
    return figure


def _views(result: Findings) -> tuple[list[RawHistogram], list[RawHistogram], bool]:
    """The planes and the single detectors to show, and whether to show the joint bins."""
    values, shape = of_kind(result, "values"), bin_shape(result)
    finer_than_bins = any(each.counts.shape[1] > shape[each.detectors[0]] for each in values)
    if not finer_than_bins and not any(each.outside.any() for each in values):
        return [], [], True
    planes = of_kind(result, "iq") or of_kind(result, "pair")
    joint = len(shape) > 1 and prod(shape) <= _MAX_JOINT_BINS
    return planes, [] if planes and joint else values, joint


def _checked_runs(runs: Iterable[int], total: int, most: int) -> list[int]:
    if not isinstance(runs, Iterable):
        raise InputError(f"`runs` must be a list of run numbers, got {runs!r}.")
    numbers = [whole_number(number, "runs", 1) for number in runs]
    if not 1 <= len(numbers) <= most:
        raise InputError(f"`runs` must list 1 to {most} runs, but lists {len(numbers)}.")
    if max(numbers) > total:
        raise InputError(f"there is no run {max(numbers)}: the runs are numbered 1 to {total}.")
    return [number - 1 for number in numbers]


def _layout(result: Findings, runs: list[int], views: int) -> _Layout:
    tiles = len(runs) * views
    most = 4 if tiles <= 20 else 5 if tiles <= 40 else 8 if tiles <= 160 else 10
    columns = ceil(len(runs) / ceil(len(runs) / most))
    width = min((_WIDTH - 1) / columns, 3.0)
    letters = int(width * (12.5 if columns <= 4 else 16.5))
    return _Layout(runs, [run_title(result, run, letters) for run in runs], columns, width)


def _draw_line(result: Findings, histogram: RawHistogram, axes: Axes, layout: _Layout) -> None:
    """One detector's readings. A bin's share is spread evenly over its width."""
    (detector,), (grid,) = histogram.detectors, histogram.grid
    edges = _edge_positions(result.edges[detector], grid)
    bins = np.clip([grid[0], *edges, grid[-1]], grid[0], grid[-1])
    cell = np.median(np.diff(grid))
    visible = np.diff(bins) > 0
    cells_in_bin = np.where(visible, np.diff(bins) / cell, np.inf)
    shape = bin_shape(result)[::-1]
    others = tuple(axis for axis in range(len(shape)) if axis != len(shape) - 1 - detector)

    x = _reading_scale(reading_name(result, detector), grid, layout)
    shares = _cell_shares(histogram, layout)
    y = _share_scale(result, layout, "share of shots per cell", shares.max())
    sheet = layout.sheet(axes, x, y)
    observed, means, fitted = [], [], []
    for tile, index in enumerate(layout.runs):
        run = result.runs[index]
        observed.append(_filled_steps(sheet, tile, grid, shares[tile]))
        mean, fit = (
            shots.reshape(shape).sum(axis=others) / max(run.counts.sum(), 1) / cells_in_bin
            for shots in (run.counts, run.expected)
        )
        means.append(sheet.place(tile, (bins[1:] + bins[:-1]) / 2, _log(mean))[mean > 0])
        fitted.append(_steps(sheet, tile, bins, fit))
    _draw_comparison(sheet, observed, fitted)
    axes.plot(*np.concatenate(means).T, ".", color=INK, ms=min(2 * layout.width, 4), zorder=4)
    _draw_edges(sheet, layout, [([edge, edge], sheet.y.limits) for edge in _within(edges, grid)])
    _note_outside(axes, histogram, layout)


def _draw_joint(result: Findings, axes: Axes, layout: _Layout) -> None:
    """The bins of all detectors together, in one row."""
    labels, name = bin_labels(result)
    room = max(int(layout.width * 14 / (max(map(len, labels)) + 2)), 1)
    stride = 2 ** max(ceil(np.log2(len(labels) / room)), 0)
    ticks = {float(index): labels[index] for index in range(0, len(labels), stride)}
    grid = np.arange(len(labels) + 1) - 0.5
    x = Scale(name, (grid[0], grid[-1]), ticks)
    sheet = layout.sheet(axes, x, _share_scale(result, layout, "share of shots"))
    observed, fitted = [], []
    for tile, index in enumerate(layout.runs):
        run = result.runs[index]
        shots = max(run.counts.sum(), 1)
        observed.append(_filled_steps(sheet, tile, grid, run.counts / shots))
        fitted.append(_steps(sheet, tile, grid, run.expected / shots))
    _draw_comparison(sheet, observed, fitted)


def _draw_plane(result: Findings, histogram: RawHistogram, axes: Axes, layout: _Layout) -> None:
    """Two detectors against each other, or one detector's IQ plane."""
    across, up = histogram.grid
    if histogram.kind == "iq":
        (detector,) = histogram.detectors
        names = [part + f" of detector {detector}" * (len(result.edges) > 1) for part in "IQ"]
        edges = _iq_edges(result, detector, across, up)
    else:
        names = [reading_name(result, detector) for detector in histogram.detectors]
        first, second = (
            _within(_edge_positions(result.edges[detector], grid), grid)
            for detector, grid in zip(histogram.detectors, histogram.grid, strict=True)
        )
        edges = [([edge, edge], up[[0, -1]]) for edge in first]
        edges += [(across[[0, -1]], [edge, edge]) for edge in second]
    x, y = _reading_scale(names[0], across, layout), _reading_scale(names[1], up, layout)
    sheet = layout.sheet(axes, x, y, plane=True)

    shares = _cell_shares(histogram, layout)
    # The scale starts below one shot, so that a single shot is not white.
    one_shot = 1 / _most_shots(result, layout)
    norm = LogNorm(one_shot / 5, max(shares.max(), one_shot))
    for tile, share in enumerate(shares):
        mesh = QuadMesh(
            sheet.place(tile, across[:, None], up), antialiased=False, cmap=SEQUENTIAL, norm=norm
        )
        mesh.set(array=np.ma.masked_equal(share, 0), linewidth=0, zorder=0, in_layout=False)
        mesh.set_rasterized(True)
        axes.add_collection(mesh, autolim=False)
    _draw_edges(sheet, layout, edges)
    _note_outside(axes, histogram, layout)

    rows = ceil(len(layout.runs) / layout.columns)
    length = min(2.0 / (rows * (layout.height(True) + TITLE_HEIGHT)), 0.8)
    place = axes.inset_axes((1.012, 0, 0.012, length))
    bar = axes.figure.colorbar(ScalarMappable(norm, SEQUENTIAL), place, format="{x:g}")
    bar.set_label("share of shots per cell", fontsize=8)
    place.tick_params(labelsize=7)
    place.yaxis.set_minor_locator(NullLocator())


def _cell_shares(histogram: RawHistogram, layout: _Layout) -> Array:
    """Each run's share of shots by cell, scaled as if all cells had the typical size."""
    widths = [np.diff(grid) for grid in histogram.grid]
    sizes = reduce(np.multiply.outer, [width / np.median(width) for width in widths])
    counts = histogram.counts[layout.runs]
    shots = counts.reshape(len(counts), -1).sum(axis=1) + histogram.outside[layout.runs]
    return counts / np.multiply.outer(shots, sizes)


def _most_shots(result: Findings, layout: _Layout) -> int:
    return max(4, *(int(result.runs[index].counts.sum()) for index in layout.runs))


def _iq_edges(result: Findings, detector: int, across: Array, up: Array) -> list[tuple]:
    """The part of each edge's straight line that crosses the grid."""
    origins, directions = result.binning.iq_origins, result.binning.iq_axes
    if origins is None or directions is None:
        return []
    corners = across[[0, -1, -1, 0, 0]] + 1j * up[[0, 0, -1, -1, 0]]
    heights = ((corners - origins[detector]) * np.conj(directions[detector])).real
    lines = []
    for edge in result.edges[detector]:
        sides = np.flatnonzero(np.diff(heights > edge))
        along = (edge - heights[sides]) / np.diff(heights)[sides]
        ends = corners[sides] + along * np.diff(corners)[sides]
        if len(ends):
            lines.append((ends.real, ends.imag))
    return lines


def _edge_positions(edges: list[float], grid: Array) -> Array:
    """Where to draw edges: for counts, between the whole numbers that they part."""
    return np.ceil(edges) - 0.5 if (grid % 1 == 0.5).all() else np.array(edges)


def _within(edges: Array, grid: Array) -> Array:
    return edges[(edges > grid[0]) & (edges < grid[-1])]


def _reading_scale(name: str, grid: Array, layout: _Layout) -> Scale:
    low, high = grid[0], grid[-1]
    locator = MaxNLocator(5 if layout.width > 1.8 else 3, integer=bool((grid % 1 == 0.5).all()))
    ticks = [
        t + 0.0 for t in locator.tick_values(low, high) if low <= t <= high - (high - low) / 20
    ]
    return Scale(name, (low, high), {tick: f"{tick:.6g}" for tick in ticks})


def _share_scale(result: Findings, layout: _Layout, name: str, highest: float = 1) -> Scale:
    """Logarithmic, down to a single shot: readout errors show in the rare bins."""
    low = log10(0.4 / _most_shots(result, layout))
    high = max(float(_log(np.array(highest))) + 0.2, low + 1)
    step = ceil((high - low) / (5 if layout.width > 1.8 else 3))
    powers = range(floor(high), floor(low), -step)
    return Scale(name, (low, high), {power: f"{10.0**power:g}" for power in powers})


def _log(shares: Array) -> Array:
    return np.log10(np.maximum(shares, 1e-300))


def _steps(sheet: Sheet, tile: int, grid: Array, shares: Array) -> Array:
    return sheet.place(tile, np.repeat(grid, 2)[1:-1], np.repeat(_log(shares), 2))


def _filled_steps(sheet: Sheet, tile: int, grid: Array, shares: Array) -> Array:
    base = sheet.place(tile, grid[[-1, 0]], sheet.y.limits[0])
    return np.concatenate([_steps(sheet, tile, grid, shares), base])


def _draw_comparison(sheet: Sheet, observed: list[Array], fitted: list[Array]) -> None:
    areas = PolyCollection(observed, facecolor=SKY, linewidth=0, zorder=0, in_layout=False)
    sheet.axes.add_collection(areas, autolim=False)
    sheet.lines(fitted, color=VERMILION, linewidth=1.2 if len(fitted) <= 20 else 0.8, zorder=3)


def _draw_edges(sheet: Sheet, layout: _Layout, edges: list[tuple]) -> None:
    lines = [sheet.place(tile, x, y) for tile in range(len(layout.runs)) for x, y in edges]
    sheet.lines(lines, color=INK, linestyle=":", linewidth=0.8 if len(edges) < 8 else 0.4)


def _note_outside(axes: Axes, histogram: RawHistogram, layout: _Layout) -> None:
    if outside := int(histogram.outside[layout.runs].sum()):
        note = f"fitted, but beyond the range shown: {counted(outside, 'shot')}"
        axes.set_xlabel(f"{axes.get_xlabel()} ({note})", fontsize=9)
