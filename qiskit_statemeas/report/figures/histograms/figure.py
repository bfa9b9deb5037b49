"""Each run's readings, with the bin edges and what the fit expects."""

from collections.abc import Callable, Iterable
from functools import partial
from math import prod

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....inference.findings import Findings, RawHistogram
from ....model.errors import InputError, whole_number
from ...content import bin_shape
from ..labels import of_kind
from ..style import INK, SKY, VERMILION, legend_below, new_figure
from .planes import draw_plane
from .steps import draw_joint, draw_line
from .tiles import Layout, lay_out

_MAX_RUNS = 120
_MAX_TILES = 320
# With more bins than this, a tile shows each detector's bins and not their combinations.
_MAX_JOINT_BINS = 256


def histograms_figure(result: Findings, runs: Iterable[int] | None = None) -> Figure:
    """A tile for each of `runs`, numbered from 1; by default all, or the worst of very many."""
    planes, lines, joint = _views(result)
    views: list[Callable[[Axes, Layout], None]] = [
        *(partial(draw_plane, result, histogram) for histogram in planes),
        *(partial(draw_line, result, histogram) for histogram in lines),
    ]
    if joint:
        views.append(partial(draw_joint, result))
    title = "Readings of each run, and the fit"
    most = min(_MAX_RUNS, _MAX_TILES // len(views))
    if runs is not None:
        shown = _checked_runs(runs, len(result.runs), most)
    else:
        shown = sorted(np.argsort([-run.deviance for run in result.runs])[:most].tolist())
        if len(result.runs) > most:
            title = f"Readings of the {most} runs that fit worst, of {len(result.runs)}"

    layout = lay_out(result, shown, len(views))
    heights = [layout.sheet_height(plane=i < len(planes)) for i in range(len(views))]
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
