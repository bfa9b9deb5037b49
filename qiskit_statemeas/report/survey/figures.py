"""The figures of a survey."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inference.findings import Quantity, SurveyFindings
from ...model.errors import InputError, reject_unknown
from ..figures.estimates import distinct_labels
from ..figures.style import (
    BLUE,
    COLUMN,
    GREY,
    INK,
    LITERAL,
    SKY,
    SMALL,
    VERMILION,
    drawable,
    finished,
    labelled_artists,
    legend_below,
    titled_figure,
)
from ..tables import quantity_name
from . import content
from .device_map import has_a_map, map_figure

# Inches that a copy's name needs along the axis.
_PER_NAME = 0.13
# More states than this would not leave the report one page.
_MAX_FIGURES = 6


def all_figures(survey: SurveyFindings, column: bool) -> Iterator[tuple[str, Figure]]:
    """The map, and the leading quantity of each state or gate: "copies", "copies-2", ..."""
    if has_a_map(survey):
        yield "map", finished(map_figure(survey, column))
    leading = list(content.leading(survey).items())[: None if column else _MAX_FIGURES]
    for number, (unknown, name) in enumerate(leading, start=1):
        figure = copies_figure(survey, unknown, name, column)
        yield "copies" if number == 1 else f"copies-{number}", finished(figure)


def one_figure(
    survey: SurveyFindings, name: str | None, state: str | None, quantity: str | None, column: bool
) -> Figure:
    is_chosen = state is not None or quantity is not None
    if name is None:
        name = "map" if has_a_map(survey) and not is_chosen else "copies"
    reject_unknown([str(name)], ("copies", "map"), "figure")
    if name == "map":
        if not has_a_map(survey) or is_chosen:
            raise InputError(
                "the figure 'map' needs the gate errors of a DeviceTomography, and takes no "
                "`state` or `quantity`."
            )
        return finished(map_figure(survey, column))
    if not survey.means:
        raise InputError("these results have no quantities: give them a target or an observable.")
    unknown = next(iter(survey.means)) if state is None else state
    reject_unknown([unknown], survey.means, "state or gate")
    quantity = content.leading(survey)[unknown] if quantity is None else quantity
    reject_unknown([quantity], survey.means[unknown], "quantity")
    return finished(copies_figure(survey, unknown, quantity, column))


def copies_figure(survey: SurveyFindings, unknown: str, name: str, column: bool) -> Figure:
    """Each copy's interval against the mean's. Copies too many to name are sorted by value."""
    mean, scatter = survey.means[unknown][name], survey.scatter[unknown][name]
    quantities = content.by_copy(survey, unknown, name)
    width = COLUMN if column else 7.5
    title = "" if column else content.heading(survey)
    figure = titled_figure(content.alarm([mean]), title, width, 2.8 if column else 3.8)
    axes = figure.subplots()
    copies = list(quantities)
    if len(copies) * _PER_NAME < width - 0.7:
        labels = distinct_labels(copies)
        is_crowded = sum(len(label) + 1 for label in labels) * 0.075 > width - 0.7
        axes.set_xticks(range(len(copies)), labels, rotation=90 * is_crowded, **LITERAL)
    else:
        copies.sort(key=lambda copy: quantities[copy].value)
        axes.set_xlabel(f"{content.copies_word(survey, len(copies))}, by rising value")
        axes.set_xticks([])
    if mean.interval is not None:
        label = f"mean, {content.interval_name(survey)}"
        axes.axhspan(*mean.interval, color=SKY, alpha=0.6, lw=0, label=label)
    if mean.identifiable:
        axes.axhline(mean.value, color=BLUE, lw=0.8)
    kinds = {
        "each copy": (INK, "o", set(scatter.copies) - set(scatter.outliers)),
        "stands out": (VERMILION, "D", set(scatter.outliers)),
        "not in the mean": (GREY, "x", set(scatter.left_out)),
    }
    for label, (colour, marker, members) in kinds.items():
        placed = {at: quantities[copy] for at, copy in enumerate(copies) if copy in members}
        if placed:
            _draw_copies(axes, placed, label, colour, marker, 4 if len(copies) < 60 else 2)
    of_what = f" of {drawable(unknown, 16)}" if len(survey.means) > 1 else ""
    axes.set_ylabel(drawable(quantity_name(name, mean), 26) + of_what, **LITERAL)
    axes.set_xlim(-0.6 - len(copies) / 100, len(copies) - 0.4 + len(copies) / 100)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.tick_params(labelsize=SMALL)
    axes.spines[["top", "right"]].set_visible(False)
    legend_below(figure, labelled_artists(figure))
    return figure


def _draw_copies(
    axes: Axes, placed: dict[int, Quantity], label: str, colour: str, marker: str, size: float
) -> None:
    """A copy whose settings only bound the quantity has an interval and no marker."""
    low, high = np.transpose([each.interval or (np.nan, np.nan) for each in placed.values()])
    values = [each.value if each.identifiable else np.nan for each in placed.values()]
    axes.vlines(list(placed), low, high, color=colour, lw=size / 4)
    axes.plot(list(placed), values, ls="", color=colour, marker=marker, ms=size, label=label)
