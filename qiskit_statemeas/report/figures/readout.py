"""How often each detector misreads."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inference.findings import Findings, Quantity
from ...model.arrays import Array
from ..system import detector_word, outcome_labels, outcome_names
from ..tables import interval_name
from ..wording import typeset
from .labels import label_cells
from .style import BLUE, COLUMN, GREEN, INK, VERMILION, legend_below, new_figure

_STYLES = [("o", BLUE), ("s", VERMILION), ("^", GREEN), ("v", INK)]


def readout_figure(result: Findings, column: bool) -> Figure:
    """The error rates by detector, or by outcome for a few detectors that have many."""
    assert result.readout
    rates = [errors.error_rates for errors in result.readout]
    has_intervals = rates[0][0].interval is not None
    title = f"Readout errors, with {interval_name(result)}s" if has_intervals else "Readout errors"
    width = COLUMN if column else 9.5 if sum(map(len, rates)) > 24 else 6.0
    figure = new_figure(result, title, width, 2.3 if column else 3.4)
    axes = figure.subplots()

    word, most = detector_word(result), max(rates, key=len)
    labels, outcome_name = outcome_labels(result, rates.index(most), len(most))
    if len(rates) > 1 and (len(most) <= len(_STYLES) or len(rates) > len(_STYLES)):
        series = {
            f"error on {typeset(name)}": {
                index: of_detector[k]
                for index, of_detector in enumerate(rates)
                if k < len(of_detector)
            }
            for k, name in enumerate(outcome_names(result, rates.index(most), len(most)))
        }
        labels, axis_name = [str(index) for index in range(len(rates))], word
    else:
        series = {
            f"{word} {index}": dict(enumerate(of_detector))
            for index, of_detector in enumerate(rates)
        }
        axis_name = outcome_name
    for index, (name, points) in enumerate(series.items()):
        aside = 0.2 * (index - (len(series) - 1) / 2) * min(1, 3 / len(series))
        places = np.array(list(points)) + aside
        _draw_rates(axes, places, list(points.values()), name, index, width / len(labels))

    if len(labels) > 24:
        axes.locator_params(axis="x", integer=True)
    else:
        label_cells(axes.xaxis, labels, 0.8 * width)
    margin = max(0.6, len(labels) / 60)
    axes.set(xlabel=axis_name, ylabel="error rate (%)", xlim=(-margin, len(labels) - 1 + margin))
    axes.set_ylim(0, 1.08 * max(axes.dataLim.ymax, 0.01))
    axes.spines[["top", "right"]].set_visible(False)
    if len(series) > 1:
        legend_below(figure, axes.get_legend_handles_labels()[0])
    return figure


def _draw_rates(
    axes: Axes, places: Array, rates: list[Quantity], name: str, index: int, inches_apart: float
) -> None:
    marker, color = _STYLES[index % len(_STYLES)]
    size = float(np.clip(40 * inches_apart, 1.8, 5))
    values = [100 * rate.value for rate in rates]
    ends = 100 * np.array([rate.interval or (rate.value, rate.value) for rate in rates])
    axes.vlines(places, ends[:, 0], ends[:, 1], color=color, lw=size / 5)
    axes.plot(places, values, marker, color=color, ms=size, label=name, clip_on=False)
