"""Each quantity's value, bounds and intervals under its likelihood profile."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...inference.findings import Findings, Quantity
from ...model.arrays import Array
from ..content import all_quantities
from ..tables import interval_name, interval_text, systematic_text, value_text
from .style import (
    BLUE,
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

_MAX_PANELS = 12
_PROFILE, _PROFILE_STEPS = "likelihood profile", 16


def has_profiles(result: Findings) -> bool:
    """Whether the quantities are few, and each has a profile of the joint likelihood."""
    quantities = all_quantities(result)
    profiled = [each.profile is not None and each.method != "direct" for each in quantities]
    return 0 < len(quantities) <= _MAX_PANELS and all(profiled) and not result.gates


def profiles_figure(result: Findings) -> Figure:
    """A panel for each quantity of each state."""
    panels = [
        (state, name, quantity)
        for state, estimate in result.states.items()
        for name, quantity in estimate.quantities.items()
    ]
    title = "Quantities and their likelihood profiles"
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = ceil(len(panels) / columns)
    figure = new_figure(result, title, max(3.7 * columns, 6.5), 3.15 * rows + 1)
    for index, (state, name, quantity) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_quantity(axes, quantity, interval_name(result))
        heading = f"{drawable(state, 16)}: {drawable(name, 22)}\n{_statement(quantity)}"
        axes.set_title(heading, fontsize=9.5, **LITERAL)
        if index % columns == 0:
            axes.set_ylabel("drop in log-likelihood", fontsize=9)
    legend_below(figure, labelled_artists(figure), 3 if columns == 1 else 4)
    return figure


def _statement(quantity: Quantity) -> str:
    if quantity.interval is None:
        return f"{value_text(quantity)}, no interval"
    statement = f"{value_text(quantity)}, interval {interval_text(quantity)}"
    if quantity.systematic is None:
        return statement
    return f"{statement}\nsystematic {systematic_text(quantity)}"


def _draw_quantity(axes: Axes, quantity: Quantity, interval_label: str) -> None:
    """The profile above zero, and below it a bar for each range."""
    top = 1.7 * max(*(quantity.drops or ()), 2.0, 0.0)
    if quantity.profile is not None and len(quantity.profile):
        _draw_profile(axes, quantity.profile)
    if quantity.interval is not None:
        axes.axvspan(*quantity.interval, color=BLUE, alpha=0.1, lw=0)
        if quantity.drops is not None:
            inside = ~np.isclose(quantity.interval, quantity.spectrum, rtol=1e-9, atol=0)
            ends = np.array([quantity.interval, quantity.drops])[:, inside]
            axes.plot(*ends, "x", color=BLUE, label="drop that ends the interval")

    moved = None
    if quantity.systematic is not None and quantity.interval is not None:
        moved = np.add(quantity.interval, quantity.systematic).clip(*quantity.spectrum)
    grey = {"color": GREY, "marker": "|"}
    bars: list[tuple[str, Any, dict[str, Any]]] = [
        (interval_label, quantity.interval, {"color": BLUE, "lw": 2.5, "marker": "|", "ms": 10}),
        ("interval + systematic", moved, {"color": INK, "marker": "|", "ms": 10, "ls": ":"}),
        ("basic bootstrap", quantity.bootstrap_basic, grey),
        ("bias-corrected bootstrap", quantity.bootstrap_bias_corrected, grey | {"ls": "--"}),
    ]
    bars = [bar for bar in bars if bar[1] is not None]
    step = -top / 11
    for row, (label, ends, style) in enumerate(bars, start=1):
        axes.plot(ends, [row * step] * 2, label=label, **style)
    if quantity.identifiable:
        axes.plot(quantity.value, step, "o", color=VERMILION, mec=INK, ms=7, label="value")
    elif quantity.bounds is not None:
        style = {"color": VERMILION, "lw": 7, "solid_capstyle": "butt", "marker": "|", "ms": 7}
        axes.plot(quantity.bounds, [step] * 2, label="bounds", **style)
    else:
        axes.text(0.5, 0.6, "no bounds: see the warnings", ha="center", transform=axes.transAxes)

    _set_range(axes, quantity, [ends for _, ends, _ in bars])
    axes.axhline(0, color=GREY, lw=0.6)
    axes.set_ylim((max(len(bars), 1) + 0.8) * step, top)
    ticks = MaxNLocator(4, integer=True).tick_values(0, top)
    axes.set_yticks([tick for tick in ticks if tick <= top])
    axes.tick_params(labelsize=SMALL)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_profile(axes: Axes, profile: Array) -> None:
    """Mark the few computed points, and join them as the parabola that a profile nearly is."""
    values, roots = profile[:, 0], np.sqrt(profile[:, 1].clip(0))
    points = np.arange(len(profile))
    between = np.linspace(0, points[-1], _PROFILE_STEPS * points[-1] + 1)
    curve = np.interp(between, points, values), np.interp(between, points, roots) ** 2
    axes.plot(*curve, ".-", c=INK, lw=1.3, ms=4, markevery=_PROFILE_STEPS, label=_PROFILE)


def _set_range(axes: Axes, quantity: Quantity, ranges: list[Any]) -> None:
    """Frame the bars, and shade what no state can give."""
    points = np.concatenate([[quantity.value], quantity.bounds or (), *ranges])
    points = points[np.isfinite(points)]
    size = max(map(abs, quantity.spectrum)) or 1.0
    if not len(points) or (quantity.bounds is None and not quantity.identifiable):
        points = np.array(quantity.spectrum)
    margin = 0.25 * np.ptp(points) if np.ptp(points) > 1e-9 * size else 0.05 * size
    left, right = points.min() - margin, points.max() + margin
    lowest, highest = quantity.spectrum
    for start, stop in ((left, lowest), (highest, right)):
        if start < stop:
            axes.axvspan(
                start, stop, fc="none", ec="#BBBBBB", hatch="///", lw=0, label="impossible"
            )
    axes.set_xlim(left, right)
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", useOffset=False)
