"""Each run's readings, with the bin edges and what the fit expects."""

from collections.abc import Callable, Iterable
from functools import partial
from math import ceil, prod

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....inference.findings import Findings, RawHistogram, RunSummary
from ....model.errors import InputError, whole_number
from ...content import bin_shape, has_joint_fit
from ..labels import of_kind
from ..style import COLUMN, COLUMN_HEIGHT, INK, SKY, VERMILION, legend_below, new_figure
from .planes import draw_plane
from .steps import draw_joint, draw_line
from .tiles import Tiling, lay_out

_MAX_RUNS = 120
_MAX_TILES = 320
# Of a result without a fit, which has no worst runs and may have a hundred detectors.
_UNFITTED_RUNS, _UNFITTED_DETECTORS = 8, 3
# With more bins than this, a tile shows each detector's bins and not their combinations.
_MAX_JOINT_BINS = 256


def has_readings(result: Findings) -> bool:
    return any(_views(result, column=False))


def histograms_figure(result: Findings, column: bool, runs: Iterable[int] | None = None) -> Figure:
    """A tile for each of `runs`, numbered from 1; by default all, or a choice of very many."""
    planes, lines, joint = _views(result, column)
    views: list[Callable[[Axes, Tiling], None]] = [
        *(partial(draw_plane, result, histogram) for histogram in planes),
        *(partial(draw_line, result, histogram) for histogram in lines),
    ]
    if joint:
        views.append(partial(draw_joint, result))
    most = min(_MAX_RUNS, _MAX_TILES // len(views))
    title = "Readings of each run, and the fit" if has_joint_fit(result) else "Readings of each run"
    if runs is not None:
        shown = _checked_runs(runs, len(result.runs), most)
    else:
        if column:
            inches_per_row = 1.65 * len(planes) + 1.15 * (len(views) - len(planes))
            most = 2 * max(int((COLUMN_HEIGHT - 0.5 * len(views) - 0.6) / inches_per_row), 1)
        shown, choice = _chosen_runs(result, most)
        title = choice or title
    detectors = {detector for each in planes + lines for detector in each.detectors}
    if not joint and len(detectors) < len(result.edges):
        title += f", on {len(detectors)} of {len(result.edges)} detectors"

    layout = lay_out(result, shown, len(views), column)
    heights = [layout.sheet_height(plane=i < len(planes)) for i in range(len(views))]
    width = COLUMN if column else max(layout.columns * layout.width + 1, 7.0)
    margins = 0.4 * len(views) + 0.6 if column else 0.6 * len(views) + 0.8
    figure = new_figure(result, title, width, sum(heights) + margins)
    grid = figure.subplots(len(views), squeeze=False, height_ratios=heights)
    for axes, draw in zip(grid[:, 0], views, strict=True):
        draw(axes, layout)

    handles: list[Artist] = [Patch(color=SKY, label="observed")]
    if has_joint_fit(result) and lines:
        handles.append(Line2D([], [], color=INK, marker=".", ls="", label="mean over the bin"))
    if has_joint_fit(result):
        handles.append(Line2D([], [], color=VERMILION, label="fit"))
    if lines or planes:
        handles.append(Line2D([], [], color=INK, ls=":", lw=1, label="bin edge"))
    legend_below(figure, handles)
    return figure


def _views(result: Findings, column: bool) -> tuple[list[RawHistogram], list[RawHistogram], bool]:
    """The planes and the single detectors to show, and whether to show the joint bins."""
    values, shape = of_kind(result, "values"), bin_shape(result)
    planes = of_kind(result, "iq") or of_kind(result, "pair")
    most = 2 if column else None
    if not has_joint_fit(result):
        most = most or _UNFITTED_DETECTORS
        return planes[:most], [] if planes else values[:most], False
    finer_than_bins = any(each.counts.shape[1] > shape[each.detectors[0]] for each in values)
    is_plain = not finer_than_bins and not any(each.outside.any() for each in values)
    if is_plain and not of_kind(result, "iq"):
        return [], [], True
    joint = len(shape) > 1 and prod(shape) <= _MAX_JOINT_BINS
    return planes[:most], [] if planes and joint else values[:most], joint


def _chosen_runs(result: Findings, most: int) -> tuple[list[int], str | None]:
    """The indices of at most `most` runs in the order to show, and a title if they are not all.

    References come first, then the unrotated probes, and then the other runs that fit worst. The
    references leave a third of the room to the probes.
    """
    runs, total = result.runs, len(result.runs)
    if not has_joint_fit(result):
        most = min(most, _UNFITTED_RUNS)
    if total <= most:
        return list(range(total)), None
    # Of the repeats of a setting, only the first is wanted.
    firsts = {(run.prepare, run.rotation): index for index, run in reversed(list(enumerate(runs)))}
    references = sorted(index for index in firsts.values() if runs[index].reference)
    unrotated = sorted(
        index
        for index in firsts.values()
        if not runs[index].reference and _is_unrotated(runs[index])
    )
    first = [*references[: most - ceil(most / 3)], *unrotated][:most]
    others = sorted(
        set(range(total)) - set(first),
        key=lambda index: (-(runs[index].deviance or 0), runs[index].reference, index),
    )
    title = f"Readings of {most} of {total} runs"
    if has_joint_fit(result) and len(first) < most:
        title += f"; the last {most - len(first)} fit worst"
    return [*first, *sorted(others[: most - len(first)])], title


def _is_unrotated(run: RunSummary) -> bool:
    return run.rotation == "no rotation"


def _checked_runs(runs: Iterable[int], total: int, most: int) -> list[int]:
    if not isinstance(runs, Iterable):
        raise InputError(f"`runs` must be a list of run numbers, got {runs!r}.")
    numbers = [whole_number(number, "runs", 1) for number in runs]
    if not 1 <= len(numbers) <= most:
        raise InputError(f"`runs` must list 1 to {most} runs, but lists {len(numbers)}.")
    if max(numbers) > total:
        raise InputError(f"there is no run {max(numbers)}: the runs are numbered 1 to {total}.")
    return [number - 1 for number in numbers]
