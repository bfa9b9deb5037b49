"""Quantities against the scanned variable, with the curves that were fitted to them."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inference.findings import Curve, Findings, Quantity
from ..scans import Series, scanned_names, series_of, verdict
from ..tables import interval_name, is_whole_circle, parameter_text, quantity_name
from .style import (
    BLUE,
    COLUMN,
    INK,
    LITERAL,
    SMALL,
    VERMILION,
    drawable,
    labelled_artists,
    legend_below,
    new_figure,
)

_MAX_PANELS, _MAX_IN_A_COLUMN = 12, 4


class _Panel(NamedTuple):
    scan: str
    quantity: str
    points: Series
    curve: Curve | None = None


def has_scans(result: Findings) -> bool:
    return bool(series_of(result))


def has_only_scans(result: Findings) -> bool:
    names = {*result.states, *(result.gates or {})}
    return has_scans(result) and names <= scanned_names(result) and not result.combinations


def curves_figure(result: Findings, column: bool) -> Figure:
    """A panel for each curve. Without any, one for each quantity of each scan."""
    panels = [
        _Panel(each.state, each.quantity, dict(zip(each.x, each.points, strict=True)), each)
        for each in (result.curves or {}).values()
    ]
    return _figure(result, panels, column) if panels else scans_figure(result, column)


def scans_figure(result: Findings, column: bool) -> Figure:
    """A panel for each quantity of each scan."""
    panels = [_Panel(*names, points) for names, points in series_of(result).items()]
    return _figure(result, panels, column)


def _figure(result: Findings, panels: list[_Panel], column: bool) -> Figure:
    most = _MAX_IN_A_COLUMN if column else _MAX_PANELS
    title = f"The first {most} of {len(panels)} panels" if len(panels) > most else ""
    panels = panels[:most]
    across = 1 if column else 2 if len(panels) == 4 else min(len(panels), 3)
    down = -(-len(panels) // across)
    width, height = (COLUMN, 2.0) if column else (max(4.2 * across, 6.0), 3.4)
    figure = new_figure(result, title, width, height * down + 0.3)
    for number, panel in enumerate(panels, start=1):
        _draw_panel(figure.add_subplot(down, across, number), result, panel)
    legend_below(figure, labelled_artists(figure))
    return figure


def _draw_panel(axes: Axes, result: Findings, panel: _Panel) -> None:
    curve, x, points = panel.curve, np.array(list(panel.points)), list(panel.points.values())
    values = np.array([each.value if _has_value(each) else np.nan for each in points])
    ends = np.array([each.interval or (np.nan, np.nan) for each in points])
    if curve is not None and (period := points[0].period):
        turns = np.nan_to_num(np.round((curve.values - values) / period)) * period
        values, ends = values + turns, ends + turns[:, None]
    size = 3.5 if len(x) <= 40 else 2
    axes.vlines(x, *ends.T, color=BLUE, lw=size / 3, label=interval_name(result))
    axes.plot(x, values, color=INK, marker="o", ms=size, ls="", label="value")

    lines, is_doubtful = [drawable(panel.scan, 30)], False
    if curve is not None:
        is_doubtful = any(each.status == "doubtful" for each in curve.parameters.values())
        axes.plot(*curve.line.T, color=VERMILION, lw=1.2, zorder=1, label="fit")
        lines[0] += f": {drawable(curve.model, 20)}, {verdict(curve)}"
        lines += [
            f"{drawable(name, 16)} {parameter_text(each)}"
            for name, each in curve.parameters.items()
            if name not in ("start", "floor", "amplitude", "phase")
        ][:3]
    colour = VERMILION if is_doubtful else INK
    axes.set_title("\n".join(lines), fontsize=SMALL + 1, color=colour, **LITERAL)
    axes.set_xlabel(drawable(_label(result, panel), 48), **LITERAL)
    axes.set_ylabel(drawable(quantity_name(panel.quantity, points[0]), 26), **LITERAL)
    if (x % 1 == 0).all():
        axes.locator_params(axis="x", integer=True)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.tick_params(labelsize=SMALL)
    axes.spines[["top", "right"]].set_visible(False)


def _has_value(quantity: Quantity) -> bool:
    return quantity.identifiable and not is_whole_circle(quantity)


def _label(result: Findings, panel: _Panel) -> str:
    """The curve's own, or that of another through the same scan."""
    curves = [panel.curve, *(result.curves or {}).values()]
    labels = (each.label for each in curves if each and each.state == panel.scan and each.label)
    return next(labels, "scanned value")
