"""The estimates side by side: a panel for each quantity, and in it a row for each state."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inference.findings import Findings, Quantity
from ..content import unknowns
from ..tables import interval_name, interval_text, is_whole_circle, quantity_name, with_interval
from .labels import label_cells
from .style import (
    BLUE,
    COLUMN,
    COLUMN_HEIGHT,
    GREY,
    INK,
    LITERAL,
    SMALL,
    VERMILION,
    drawable,
    labelled_artists,
    legend_below,
    new_figure,
)

_MAX_PANELS = 24
_NAME_LENGTHS = (16, 22, 28)
# Inches for each state, and for the axis of each panel.
_ROW, _FRAME, _MAX_HEIGHT = 0.165, 0.55, 7.5


def has_estimates(result: Findings) -> bool:
    return bool(_panels(result))


def estimates_figure(result: Findings, column: bool) -> Figure:
    """Each quantity of the states, and each combination."""
    panels = _panels(result)
    title = "" if column else "Quantities"
    most = _fitting_a_column(result) if column else _MAX_PANELS
    if len(panels) > most:
        title = f"The first {most} of {len(panels)} quantities"
        panels = panels[:most]
    across = 1 if column else 2 if len(panels) == 4 else min(len(panels), 3)
    # Tall panels and flat ones get rows of their own.
    in_rows = []
    for _, run in groupby(panels, key=lambda panel: len(panel[1]) > 1):
        alike = list(run)
        in_rows += [alike[start : start + across] for start in range(0, len(alike), across)]
    across = max(map(len, in_rows))
    heights = [max(_height(rows) for _, rows in row) for row in in_rows]
    width = COLUMN if column else max(3.5 * across, 6.5)
    frame = _FRAME if column else _FRAME + 0.15
    figure = new_figure(result, title, width, sum(heights) + frame * len(heights) + frame)
    grid = figure.add_gridspec(len(in_rows), across, height_ratios=heights)
    for down, row in enumerate(in_rows):
        for index, (name, estimates) in enumerate(row):
            _draw_panel(figure.add_subplot(grid[down, index]), result, name, estimates)
    legend_below(figure, labelled_artists(figure), 3 if across == 1 else 6)
    return figure


def pages_of_estimates(result: Findings) -> list[Findings]:
    """The result in parts, each with as many quantities as fit one column."""
    size = _fitting_a_column(result)
    if len(_panels(result)) <= size:
        return [result]
    every = unknowns(result).values()
    names = list(dict.fromkeys(name for each in every for name in each.quantities))
    pages = []
    for start in range(0, len(names), size):
        states, gates = (
            _with_only(kind, names[start : start + size]) for kind in (result.states, result.gates)
        )
        pages.append(replace(result, states=states, gates=gates, combinations=None))
    combinations, without_states = result.combinations or {}, replace(result, states={}, gates=None)
    size = _fitting_a_column(without_states)
    for start in range(0, len(combinations), size):
        kept = _among(combinations, list(combinations)[start : start + size])
        pages.append(replace(without_states, combinations=kept))
    return pages


def _with_only(estimates: dict[str, Any] | None, names: list[str]) -> dict[str, Any]:
    return {
        name: replace(each, quantities=_among(each.quantities, names))
        for name, each in (estimates or {}).items()
    }


def _among(quantities: dict[str, Quantity], names: list[str]) -> dict[str, Quantity]:
    return {name: each for name, each in quantities.items() if name in names}


def _fitting_a_column(result: Findings) -> int:
    return max(int((COLUMN_HEIGHT - _FRAME) / (_height(unknowns(result)) + _FRAME)), 1)


def _height(rows: dict[str, Any]) -> float:
    return min(_ROW * (max(len(rows), 1) + 1), _MAX_HEIGHT)


def _panels(result: Findings) -> list[tuple[str, dict[str, Quantity]]]:
    """Each quantity's name, and its estimate by state. A combination has one nameless row."""
    by_name: dict[str, dict[str, Quantity]] = {}
    for state, estimate in unknowns(result).items():
        for name, quantity in estimate.quantities.items():
            by_name.setdefault(name, {})[state] = quantity
    combinations = [(name, {"": each}) for name, each in (result.combinations or {}).items()]
    return [*by_name.items(), *combinations]


def _draw_panel(axes: Axes, result: Findings, name: str, rows: dict[str, Quantity]) -> None:
    for row, quantity in enumerate(rows.values()):
        draw_estimate(axes, row, quantity, interval_name(result))
    if name == "fidelity":
        _draw_separable_limits(axes, result, rows)
    first = next(iter(rows.values()))
    label = drawable(quantity_name(name, first), 26)
    if len(unknowns(result)) == 1 or "" in rows:
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        label += f": {with_interval(first) if first.identifiable else interval_text(first)}"
    else:
        label_cells(axes.yaxis, distinct_labels(list(rows)), _height(rows))
    axes.set_ylim(len(rows) - 0.3, -0.7)
    axes.set_xlabel(label, **LITERAL)
    axes.margins(x=0.08)
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.tick_params(labelsize=SMALL)
    axes.tick_params(axis="y", left=False)
    axes.grid(axis="y", color="#EEEEEE", lw=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def distinct_labels(states: list[str]) -> list[str]:
    """Short, unless the names of a sweep then lose the part in which they differ."""
    for limit in _NAME_LENGTHS:
        labels = [drawable(state, limit) for state in states]
        if len(set(labels)) == len(states):
            return labels
    return [f"{number}: {label}" for number, label in enumerate(labels, start=1)]


def draw_estimate(axes: Axes, row: int, quantity: Quantity, interval_label: str) -> None:
    def draw(places: Any, label: str, **style: Any) -> None:
        axes.plot(places, np.full(len(places), row), label=label, **style)

    if is_whole_circle(quantity):
        draw([-np.pi, np.pi], "any phase", color=GREY, lw=1, ls="--")
        return
    if quantity.interval is not None and quantity.systematic is not None:
        moved = np.add(quantity.interval, quantity.systematic).clip(*quantity.spectrum)
        draw(moved, "with systematic", color=INK, lw=0.6, marker="|", ms=4)
    if not quantity.identifiable and quantity.bounds is not None:
        # The marker shows bounds that have shrunk to a point.
        draw(quantity.bounds, "bounds", c=VERMILION, lw=5, solid_capstyle="butt", marker="|", ms=5)
    if quantity.interval is not None:
        draw(quantity.interval, interval_label, color=BLUE, lw=1.5, marker="|", ms=6)
    if quantity.identifiable and quantity.uncorrected is not None:
        draw([quantity.uncorrected], "uncorrected", color=GREY, marker="o", mfc="none", ms=4, ls="")
    if quantity.identifiable:
        draw([quantity.value], "value", color=INK, marker="o", ms=3.5, ls="")


def _draw_separable_limits(axes: Axes, result: Findings, rows: dict[str, Quantity]) -> None:
    """Only where a limit is near enough to be of interest, so that it does not set the scale."""
    low, high = axes.dataLim.intervalx
    for row, state in enumerate(rows):
        target = result.states[state].target if state in result.states else None
        limit = None if target is None else target.separable_limit
        if limit is not None and low - (high - low) < limit < 1:
            ends = [limit, limit], [row - 0.5, row + 0.5]
            axes.plot(*ends, color=VERMILION, lw=1, label="separable limit")
