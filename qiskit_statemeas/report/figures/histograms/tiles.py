"""The tiles of the histogram figure: their sizes, their scales and their bin edges."""

from dataclasses import dataclass
from functools import reduce
from math import ceil, floor, log10

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ....inference.findings import Findings, RawHistogram
from ....model.arrays import Array
from ...content import shots_of
from ...wording import counted
from ..labels import distinct_numbers, parts_whole_numbers, run_titles
from ..style import COLUMN, GREY, INK
from .sheet import Scale, Sheet, title_height

_WIDTH = 11.0


@dataclass(frozen=True)
class Tiling:
    """The runs shown, by index, and the size of their tiles in inches."""

    runs: list[int]
    titles: list[str]
    columns: int
    width: float
    font_size: int

    def sheet_height(self, plane: bool) -> float:
        rows = ceil(len(self.runs) / self.columns)
        return rows * (self._height(plane) + title_height(self.titles))

    def _height(self, plane: bool) -> float:
        return self.width * (0.85 if plane else 0.5)

    def sheet(self, axes: Axes, x: Scale, y: Scale, plane: bool = False) -> Sheet:
        return Sheet(axes, self.titles, self.columns, self._height(plane), x, y, self.font_size)


def lay_out(result: Findings, runs: list[int], views: int, column: bool) -> Tiling:
    tiles = len(runs) * views
    if column:
        most_columns = 2
    elif max(map(len, result.edges)) > 20:
        most_columns = 4 if tiles <= 60 else 5
    else:
        most_columns = 4 if tiles <= 20 else 5 if tiles <= 40 else 8
    rows = ceil(len(runs) / most_columns)
    columns = ceil(len(runs) / rows)
    width = (COLUMN - 0.6) / columns if column else min((_WIDTH - 1) / columns, 3.0)
    font_size = 9 if columns <= 4 and not column else 7
    letters = int(width * (12.5 if font_size == 9 else 16.5))
    titles = ["\n".join(lines) for lines in run_titles(result, runs, letters)]
    return Tiling(runs, titles, columns, width, font_size)


def reading_scale(name: str, grid: Array, layout: Tiling) -> Scale:
    low, high = grid[0], grid[-1]
    locator = MaxNLocator(5 if layout.width > 1.8 else 3, integer=parts_whole_numbers(grid))
    ticks = [t for t in locator.tick_values(low, high) if low <= t <= high - (high - low) / 20]
    return Scale(name, (low, high), dict(zip(ticks, distinct_numbers(ticks, 5), strict=True)))


def share_scale(result: Findings, layout: Tiling, name: str, highest: float = 1) -> Scale:
    """Logarithmic, down to a single shot: readout errors show in the rare bins."""
    low = log10(0.4 / most_shots(result, layout))
    high = max(float(log_shares(np.array(highest))) + 0.2, low + 1)
    step = ceil((high - low) / (5 if layout.width > 1.8 else 3))
    powers = range(floor(high), floor(low), -step)
    return Scale(name, (low, high), {power: f"{10.0**power:g}" for power in powers})


def cell_shares(histogram: RawHistogram, layout: Tiling) -> Array:
    """Each run's share of shots by cell, scaled as if all cells had the typical size."""
    widths = [np.diff(grid) for grid in histogram.grid]
    sizes = reduce(np.multiply.outer, [width / np.median(width) for width in widths])
    counts = histogram.counts[layout.runs]
    shots = counts.reshape(len(counts), -1).sum(axis=1) + histogram.outside[layout.runs]
    return counts / np.multiply.outer(shots, sizes)


def most_shots(result: Findings, layout: Tiling) -> int:
    return max(4, *(shots_of(result.runs[index]) for index in layout.runs))


def edge_positions(edges: list[float], grid: Array) -> Array:
    """Where to draw edges: for counts, between the whole numbers that they part."""
    return np.ceil(edges) - 0.5 if parts_whole_numbers(grid) else np.array(edges)


def within(edges: Array, grid: Array) -> Array:
    return edges[(edges > grid[0]) & (edges < grid[-1])]


def draw_edges(sheet: Sheet, layout: Tiling, edges: list[tuple]) -> None:
    lines = [sheet.place(tile, x, y) for tile in range(len(layout.runs)) for x, y in edges]
    if len(edges) < 8:
        sheet.lines(lines, color=INK, linestyle=":", linewidth=0.8)
    else:
        # Fainter the more they crowd, so that the readings stay in sight.
        alpha = min(8 * layout.width / len(edges), 1)
        sheet.lines(lines, color=GREY, linestyle=":", linewidth=0.4, alpha=alpha)


def note_outside(axes: Axes, histogram: RawHistogram, layout: Tiling) -> None:
    if outside := int(histogram.outside[layout.runs].sum()):
        note = f"used, but beyond the range shown: {counted(outside, 'shot')}"
        axes.set_xlabel(f"{axes.get_xlabel()}\n({note})", fontsize=9)


def log_shares(shares: Array) -> Array:
    return np.log10(np.maximum(shares, 1e-300))
