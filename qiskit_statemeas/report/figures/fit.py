"""How well the model fits: residuals by run, and the likelihood ratio among its resamples."""

from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ...inference.findings import Findings
from ...inference.summary.residuals import deviance_residuals
from ...model.arrays import Array
from ..content import fit_p_value
from ..wording import counted
from .cells import draw_cells
from .labels import bin_labels, label_cells, run_titles
from .style import (
    BLUE,
    COLUMN,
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


def residuals_figure(result: Findings, column: bool) -> Figure:
    """A row for each run: the residual in each bin, and the run's deviance."""
    count, residuals = len(result.runs), deviance_residuals(result)
    height = float(np.clip(0.12 * count, 1.2, 4) if column else np.clip(0.16 * count, 2.6, 10.3))
    width = COLUMN if column else 10
    figure = new_figure(result, "Residuals by run", width, height + (2 if column else 2.4))
    if residuals.shape[1] <= _MAX_BINS:
        first, last = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
        _draw_residuals(first, result, residuals, 0.45 * width)
    else:
        first = last = figure.subplots()
    _draw_deviances(last, result, residuals.shape[1] - 1, column)
    if column:
        label_cells(first.yaxis, [str(index + 1) for index in range(count)], 1.3 * height)
        first.set_ylabel("run")
    elif count <= _MAX_TITLED_RUNS:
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


def _draw_residuals(axes: Axes, result: Findings, residuals: Array, inches: float) -> None:
    image = draw_cells(axes, residuals, DIVERGING, Normalize(-4, 4))
    labels, name = bin_labels(result)
    label_cells(axes.xaxis, labels, inches)
    axes.set_xlabel(fill(name, int(16 * inches)))
    # On top, since between the panels its label would seem to name the other's axis.
    bar = axes.figure.colorbar(
        image, ax=axes, location="top", extend="both", aspect=10 * inches, pad=0.01
    )
    bar.set_label("observed − fit, in σ", fontsize=9)
    bar.ax.tick_params(labelsize=SMALL)


def _draw_deviances(axes: Axes, result: Findings, freedom: int, column: bool) -> None:
    deviances = np.array([run.deviance for run in result.runs])
    reference = np.array([run.reference for run in result.runs])
    rows = np.arange(len(deviances))
    size = 2.5 if column or len(rows) > 120 else 5
    if len(rows) <= 120:
        axes.hlines(rows, 0, deviances, color=GREY, lw=0.5)
    for chosen, marker, color, label in (
        (reference, "s", INK, "reference"),
        (~reference, "o", BLUE, "probe"),
    ):
        if chosen.any():
            axes.plot(deviances[chosen], rows[chosen], marker, color=color, ms=size, label=label)
    label = "bins − 1: sound runs average about this or less"
    axes.axvline(freedom, color=VERMILION, ls="--", lw=1, label=label)
    if len(rows) > _MAX_TITLED_RUNS and not column:
        for row in np.argsort(-deviances)[:3]:
            axes.text(deviances[row], row, f"  run {row + 1}", fontsize=SMALL, va="center")
    axes.set_xlim(0, 1.25 * deviances[np.isfinite(deviances)].max(initial=max(freedom, 1)))
    axes.set_xlabel("deviance")
    axes.tick_params(axis="x", labelsize=SMALL)
    axes.spines[["top", "right"]].set_visible(False)


def has_resampled_ratios(result: Findings) -> bool:
    if result.bootstrap is None or result.fit.log_likelihood_ratio is None:
        return False
    return len(result.bootstrap.log_likelihood_ratios) > 0


def likelihood_ratio_figure(result: Findings, column: bool) -> Figure:
    """The data's log-likelihood ratio against those of data drawn from the fit."""
    assert result.bootstrap is not None and result.fit.log_likelihood_ratio is not None
    ratios, observed = result.bootstrap.log_likelihood_ratios, result.fit.log_likelihood_ratio
    title = f"Goodness of fit: {fit_p_value(result)}"
    figure = new_figure(result, title, COLUMN, 2.6) if column else new_figure(result, title, 7, 4)
    axes = figure.subplots()
    counts, grid = np.histogram(ratios, int(np.clip(np.sqrt(len(ratios)), 5, 50)))
    label = f"{counted(len(ratios), 'data set')} drawn from the fit"
    axes.stairs(counts, grid, fill=True, color=SKY, label=label)
    label = f"these data: {observed:z.2f}"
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
