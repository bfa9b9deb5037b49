"""How well the model fits: residuals by run, and the likelihood ratio among its resamples."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ...inference.findings import Findings
from ...inference.summary.residuals import deviance_residuals
from ..content import fit_p_value
from ..wording import counted
from .cells import draw_cells
from .labels import bin_labels, label_cells, run_titles
from .style import (
    BLUE,
    DIVERGING,
    GREY,
    INK,
    LITERAL,
    SKY,
    SMALL,
    VERMILION,
    legend_below,
    new_figure,
)

# Past these, cells would be thinner than a pixel, and run titles would overlap.
_MAX_BINS = 256
_MAX_TITLED_RUNS = 64


def residuals_figure(result: Findings) -> Figure:
    """A row for each run: the residual in each bin, and the run's deviance."""
    count = len(result.runs)
    height = float(np.clip(0.16 * count, 2.6, 10.3))
    figure = new_figure(result, "Residuals by run", 10, height + 2.4)
    if len(result.runs[0].counts) <= _MAX_BINS:
        first, last = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
        _draw_residuals(first, result)
    else:
        first = last = figure.subplots()
    _draw_deviances(last, result)
    if count <= _MAX_TITLED_RUNS:
        titles = [" ".join(lines) for lines in run_titles(result, range(count), 26)]
        first.set_yticks(range(count), titles, fontsize=SMALL, **LITERAL)
    else:
        step = 5 * (count // 150 + 1)
        numbers = [1, *range(step, count + 1, step)]
        first.set_yticks(np.subtract(numbers, 1), list(map(str, numbers)), fontsize=SMALL)
        first.set_ylabel("run")
    first.set_ylim(count - 0.5, -0.5)
    legend_below(figure, last.get_legend_handles_labels()[0])
    return figure


def _draw_residuals(axes: Axes, result: Findings) -> None:
    image = draw_cells(axes, deviance_residuals(result), DIVERGING, Normalize(-4, 4))
    labels, name = bin_labels(result)
    label_cells(axes.xaxis, labels, 4.2)
    axes.set_xlabel(name)
    # On top, since between the panels its label would seem to name the other's axis.
    bar = axes.figure.colorbar(image, ax=axes, location="top", extend="both", aspect=40, pad=0.01)
    bar.set_label("observed − fit, in standard deviations", fontsize=9)
    bar.ax.tick_params(labelsize=SMALL)


def _draw_deviances(axes: Axes, result: Findings) -> None:
    deviances = np.array([run.deviance for run in result.runs])
    reference = np.array([run.reference for run in result.runs])
    rows = np.arange(len(deviances))
    size = 5 if len(rows) <= 120 else 2.5
    if len(rows) <= 120:
        axes.hlines(rows, 0, deviances, color=GREY, lw=0.5)
    for chosen, marker, color, label in (
        (reference, "s", INK, "reference"),
        (~reference, "o", BLUE, "probe"),
    ):
        if chosen.any():
            axes.plot(deviances[chosen], rows[chosen], marker, color=color, ms=size, label=label)
    freedom = len(result.runs[0].counts) - 1
    label = "bins − 1: sound runs average about this or less"
    axes.axvline(freedom, color=VERMILION, ls="--", lw=1, label=label)
    if len(rows) > _MAX_TITLED_RUNS:
        for row in np.argsort(-deviances)[:3]:
            axes.text(deviances[row], row, f"  run {row + 1}", fontsize=SMALL, va="center")
    axes.set_xlim(0, 1.25 * deviances[np.isfinite(deviances)].max(initial=max(freedom, 1)))
    axes.set_xlabel("deviance of the run")
    axes.tick_params(axis="x", labelsize=SMALL)
    axes.spines[["top", "right"]].set_visible(False)


def likelihood_ratio_figure(result: Findings) -> Figure | None:
    """The data's log-likelihood ratio against those of data drawn from the fit."""
    if result.bootstrap is None or not len(result.bootstrap.log_likelihood_ratios):
        return None
    ratios, observed = result.bootstrap.log_likelihood_ratios, result.fit.log_likelihood_ratio
    title = f"Goodness of fit: {fit_p_value(result)}"
    figure = new_figure(result, title, 7, 4)
    axes = figure.subplots()
    counts, grid = np.histogram(ratios, int(np.clip(np.sqrt(len(ratios)), 5, 50)))
    label = f"{counted(len(ratios), 'data set')} drawn from the fit"
    axes.stairs(counts, grid, fill=True, color=SKY, label=label)
    label = f"these data: {observed:.2f}"
    span = grid[-1] - grid[0]
    if observed < grid[0] - 4 * span:
        # To scale, the distribution would shrink to a line.
        place = grid[0] - span / 2, counts.max() / 2
        axes.plot(*place, "<", color=VERMILION, ms=11, label=f"{label}, far off the scale")
    else:
        axes.axvline(observed, color=VERMILION, lw=2, label=label)
    axes.set(xlabel="log-likelihood ratio (a worse fit lies to the left)", ylabel="data sets")
    axes.locator_params(axis="y", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    legend_below(figure, axes.get_legend_handles_labels()[0])
    return figure
