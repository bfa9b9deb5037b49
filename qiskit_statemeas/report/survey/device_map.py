"""A device's map, with each edge's measured error beside the one that the backend reported."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...inference.findings import DeviceMap, SurveyFindings
from ...model.arrays import Array
from ..figures.style import (
    COLUMN,
    GREY,
    INK,
    PALE,
    SMALL,
    labelled_artists,
    legend_below,
    titled_figure,
)
from . import content

# Backends report the average gate infidelity.
_FIDELITY = "average_gate_fidelity"
# Without the palest colours, which would not show on white.
_COLOURS = LinearSegmentedColormap.from_list("", colormaps["YlOrRd"](np.linspace(0.2, 1, 9)))
# Up to this many edges have room for their numbers.
_MAX_WRITTEN = 20
# A device up to this many qubits across fits twice into one column of a journal.
_SIDE_BY_SIDE_IN_A_COLUMN = 3
# The scale ends here, so that a few bad edges do not take all its colours.
_TOP_QUANTILE = 0.95


def has_a_map(survey: SurveyFindings) -> bool:
    return survey.device is not None and bool(_measured_errors(survey))


def map_figure(survey: SurveyFindings, column: bool) -> Figure:
    device = survey.device
    assert device is not None
    panels = {"measured": _measured_errors(survey)}
    if device.reported_errors:
        panels["reported" if column else "reported by the backend"] = device.reported_errors
    across, down = np.ptp(device.positions, axis=0) + 1
    is_stacked = across > (_SIDE_BY_SIDE_IN_A_COLUMN if column else 2 * down)
    rows, columns = (len(panels), 1) if is_stacked else (1, len(panels))
    inches = (COLUMN - 0.7) / columns if column else 6.5 if is_stacked else 4.4
    height = min(inches * down / across, 3.4 if column else 5) + 0.4
    figure = titled_figure(
        content.leading_alarm(survey),
        "" if column else content.heading(survey),
        COLUMN if column else columns * inches + 1.2,
        max(rows * height, 1.6) + (0.2 if column else 0.7),
    )
    errors = list(panels["measured"].values())
    errors += [error for name, error in device.reported_errors.items() if name in survey.results]
    top = float(np.quantile(errors, _TOP_QUANTILE, method="higher")) or 1e-3
    scale = ScalarMappable(Normalize(0, top), _COLOURS)
    every_axes = figure.subplots(rows, columns, squeeze=False).ravel()
    size = float(np.clip(0.36 * 72 * min(inches / across, (height - 0.4) / down), 3, 16))
    for axes, (title, by_edge) in zip(every_axes, panels.items(), strict=True):
        _draw_device(axes, device, by_edge, scale, size)
        axes.set_title(title, fontsize=10)
    _mark(every_axes[0], device, list(survey.failures), "no result", "x", size)
    _mark(every_axes[0], device, list(survey.doubts), "doubtful", "$?$", size)
    bar = figure.colorbar(
        scale,
        ax=every_axes,
        aspect=30,
        pad=0.02,
        extend="max" if max(errors) > top else "neither",
        format=PercentFormatter(1),
    )
    bar.set_label("average gate error", fontsize=9)
    bar.ax.tick_params(labelsize=SMALL)
    legend_below(figure, labelled_artists(figure))
    return figure


def _measured_errors(survey: SurveyFindings) -> dict[str, float]:
    """With several `repeats` the error per gate, which is the more precise."""
    errors = {}
    for name, result in survey.results.items():
        for gate in (result.gates or {}).values():
            per_gate, fidelity = map(gate.quantities.get, ("error_per_gate", _FIDELITY))
            if per_gate is not None and per_gate.identifiable:
                errors[name] = per_gate.value
            elif fidelity is not None and fidelity.identifiable:
                errors[name] = 1 - fidelity.value
    return errors


def _draw_device(
    axes: Axes, device: DeviceMap, errors: Mapping[str, float], scale: ScalarMappable, size: float
) -> None:
    """`size` is that of a qubit, in points."""
    places = np.array(device.positions)
    axes.add_collection(
        LineCollection(list(places[np.array(device.couplings)]), color=PALE, lw=1.5)
    )
    for name, error in errors.items():
        ends = places[list(device.edges[name])]
        axes.plot(
            *ends.T,
            color=scale.to_rgba(np.array(error)),
            lw=0.7 * size,
            solid_capstyle="butt",
            zorder=2,
        )
        if len(device.edges) <= _MAX_WRITTEN:
            _write_beside(axes, f"{100 * error:.2g}%", ends, places.mean(axis=0), size)
    axes.plot(*places.T, "o", ms=size, mfc="white", mec=GREY, mew=0.5, zorder=3)
    if size > 10:
        for qubit, (x, y) in enumerate(places):
            axes.text(x, y, str(qubit), fontsize=7, ha="center", va="center_baseline", zorder=4)
    low, high = places.min(axis=0) - 0.5, places.max(axis=0) + 0.5
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal")
    axes.set_axis_off()


def _write_beside(axes: Axes, text: str, ends: Array, centre: Array, size: float) -> None:
    """To the right of an upright edge, and on the outer side of a level one."""
    middle, (across, down) = ends.mean(axis=0), abs(ends[1] - ends[0])
    offset = (0.6 * size, 0.0)
    alignment: dict[str, Any] = {"ha": "left", "va": "center"}
    if across > down:
        is_below = middle[1] > centre[1]
        offset = (0.0, (-0.7 if is_below else 0.6) * size)
        alignment = {"ha": "center", "va": "top" if is_below else "bottom"}
    axes.annotate(text, middle, offset, textcoords="offset points", fontsize=SMALL, **alignment)


def _mark(
    axes: Axes, device: DeviceMap, names: list[str], label: str, marker: str, size: float
) -> None:
    if names:
        middles = np.array(device.positions)[[device.edges[name] for name in names]].mean(axis=1)
        axes.plot(*middles.T, ls="", marker=marker, ms=0.7 * size, c=INK, zorder=5, label=label)
