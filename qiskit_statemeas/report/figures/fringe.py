"""The two marks of a GHZ state: its populations, and its parity against a phase."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator

from ...inference.findings import Findings, Fringe, Populations
from ..system import ONES
from ..wording import listed, plain
from .labels import label_cells
from .style import (
    BLUE,
    COLUMN,
    INK,
    LITERAL,
    SKY,
    SMALL,
    UNDETERMINED,
    VERMILION,
    drawable,
    labelled_artists,
    legend_below,
    new_figure,
)

_MAX_STATES, _MAX_STATES_IN_COLUMN = 6, 3
# With more bars or points than this, the panels of a column stand one above the other.
_FEW_BARS, _FEW_POINTS = 5, 16


def has_a_fringe(result: Findings) -> bool:
    return any(state.fringe is not None for state in result.states.values())


def fringe_figure(result: Findings, column: bool) -> Figure:
    """For each state with a phase scan, its populations beside its parity."""
    names = [name for name, state in result.states.items() if state.fringe is not None]
    return populations_and_parity(result, names, column)


def populations_and_parity(result: Findings, names: list[str], column: bool) -> Figure:
    """A row for each of the first few states, with whichever of the two panels it has."""
    most = _MAX_STATES_IN_COLUMN if column else _MAX_STATES
    title = "" if column else "Populations and parity"
    if len(names) > most:
        title = f"Populations and parity of the first {most} of {len(names)} states"
    states = {name: result.states[name] for name in names[:most]}
    bars = max(len(each.populations.labels) if each.populations else 0 for each in states.values())
    points = max(len(each.fringe.phases) if each.fringe else 0 for each in states.values())
    stacked = column and bars > 0 and points > 0 and (bars > _FEW_BARS or points > _FEW_POINTS)

    width = COLUMN if column else 9.5
    row_height = 2.9 if stacked else 1.7 if column else 2.6
    figure = new_figure(result, title, width, len(states) * row_height + (0.25 if column else 0.8))
    # The share of the width that the populations take.
    share = 1.0 if stacked or not points else 0.27 if bars <= _FEW_BARS else 0.4
    # One state may be all that is shown of a result that has several.
    is_named = len({run.prepare for run in result.runs if not run.reference}) > 1
    grid = figure.add_gridspec(len(states), 1)
    for index, (name, state) in enumerate(states.items()):
        has_both = state.populations is not None and state.fringe is not None
        places = _halves(grid[index], share) if has_both else [grid[index]]
        panels = [figure.add_subplot(place) for place in places]
        if state.populations is not None:
            _draw_populations(panels[0], state.populations, 0.8 * share * width)
        if state.fringe is not None:
            _draw_fringe(panels[-1], state.fringe, result.qubits, column)
        if is_named:
            panels[0].set_title(drawable(name, 36), loc="left", fontsize=10, **LITERAL)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=SMALL + 1)
    legend_below(figure, labelled_artists(figure))
    return figure


def _halves(row: SubplotSpec, share: float) -> list[SubplotSpec]:
    """Side by side, or one above the other if the first takes the whole width."""
    if share == 1:
        pair = row.subgridspec(2, 1, height_ratios=[2, 3])
    else:
        pair = row.subgridspec(1, 2, width_ratios=[share, 1 - share])
    return [pair[0], pair[1]]


def _draw_populations(axes: Axes, populations: Populations, inches: float) -> None:
    places = np.arange(len(populations.labels))
    if populations.values is not None:
        axes.bar(places, populations.values, color=SKY, ec=BLUE, lw=0.5)
        axes.errorbar(places, populations.values, populations.errors, fmt="none", c=INK, lw=0.8)
        if populations.fitted is not None:
            ends = places - 0.4, places + 0.4
            axes.hlines(populations.fitted, *ends, color=VERMILION, lw=1.2)
    elif populations.fitted is not None:
        label = "not measured: one of the states that fit"
        axes.bar(places, populations.fitted, label=label, **UNDETERMINED)
    axes.axhline(0, color=INK, lw=0.6)
    axes.margins(y=0.1)
    label_cells(axes.xaxis, [_shortened(label) for label in populations.labels], inches)
    axes.set_ylabel("population")
    if populations.kind == "ones":
        axes.set_xlabel(f"{ONES} by detector" if "," in populations.labels[0] else ONES)


def _shortened(label: str) -> str:
    if len(label) > 6 and len(set(label)) == 1:
        return f"{label[0]}…{label[0]}"
    return plain(label, 11).replace("...", "…")


def _draw_fringe(axes: Axes, fringe: Fringe, qubits: int | None, column: bool) -> None:
    is_dense = len(fringe.phases) > 40
    phases, curve = np.degrees(fringe.curve[:, 0]), fringe.curve[:, 1]
    label = "fit" if fringe.curve_kind == "state" else "cosine fit"
    style: dict[str, Any] = {"color": VERMILION, "lw": 0.5 if is_dense else 1.2}
    if not fringe.determined:
        # Dashes would be lost in a hundred swings.
        style["ls"] = "-" if is_dense else "--"
        label += " (others fit as well)"
    axes.axhline(0, color="#BBBBBB", lw=0.6)
    axes.plot(phases, curve, label=label, **style)
    size = (2.2 if column else 3.5) * (0.7 if is_dense else 1)
    points = np.degrees(fringe.phases), fringe.parities, fringe.errors
    # Caps show a bar that is shorter than its marker.
    bars: dict[str, Any] = {"lw": 0.7, "capsize": 0 if is_dense else size, "capthick": 0.7}
    axes.errorbar(*points, fmt="o", color=INK, ms=size, zorder=3, label="data, ±1σ", **bars)

    reach = max(1.0, float((np.abs(fringe.parities) + fringe.errors).max()))
    axes.set_ylim(-1.08 * reach, 1.08 * reach)
    axes.xaxis.set_major_locator(MaxNLocator(5 if column else 9, steps=[1, 1.5, 3, 4.5, 6, 9, 10]))
    axes.margins(x=0.03)
    which = "" if fringe.scanned == fringe.qubits else f" of {_qubits(fringe.scanned)}"
    axes.set_xlabel(f"analysis phase φ{which} (°)")
    is_whole = len(fringe.qubits) == qubits
    name = "⟨Z⟩" if len(fringe.qubits) == 1 else "parity"
    axes.set_ylabel(name if is_whole else f"{name} of {_qubits(fringe.qubits)}")


def _qubits(numbers: list[int]) -> str:
    if len(numbers) > 3:
        return f"{len(numbers)} qubits"
    return (
        f"qubit {numbers[0]}" if len(numbers) == 1 else f"qubits {listed(list(map(str, numbers)))}"
    )
