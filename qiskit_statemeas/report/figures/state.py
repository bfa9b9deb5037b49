"""The fitted states, with what the settings leave open marked as such."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ...inference.findings import Findings, StateEstimate
from ...inference.summary.fringe import corrected_mean, fitted_parity, fitted_populations
from ...model.arrays import Array
from ..system import ONES, basis_labels
from .cells import draw_cells
from .labels import label_cells
from .style import (
    BLUE,
    DIVERGING,
    GREY,
    INK,
    LITERAL,
    PALE,
    SKY,
    SMALL,
    drawable,
    legend_below,
    new_figure,
)

_MAX_ROWS = 12
_PANEL = 3.6
_UNDETERMINED: dict[str, Any] = {"fc": PALE, "ec": "#AAAAAA", "hatch": "///", "lw": 0}
_DATA: dict[str, Any] = {
    "fmt": "o",
    "color": INK,
    "ms": 3.5,
    "lw": 1,
    "label": "one run's data, corrected for readout, ±1σ",
}


def state_figure(result: Findings) -> Figure | None:
    """For each state, its density matrix, or for many ions its populations and parity."""
    rows = []
    for name, state in result.states.items():
        many_ions = state.spin_blocks is not None and len(state.spin_blocks[0]) > 4
        if state.density_matrix is not None and not (many_ions and len(state.density_matrix) > 16):
            rows.append((name, _draw_matrix))
        if many_ions or (state.spin_blocks is not None and state.density_matrix is None):
            rows.append((name, _draw_collective))
    if not rows:
        return None
    title = "Fitted states" if len(result.states) > 1 else "Fitted state"
    if len(rows) > _MAX_ROWS:
        rows = rows[:_MAX_ROWS]
        title += f" (the first {len(dict(rows))} of {len(result.states)})"
    figure = new_figure(result, title, 2 * _PANEL + 2.4, len(rows) * (_PANEL + 0.6) + 0.7)
    handles = {}
    for (name, draw), pair in zip(rows, figure.subplots(len(rows), 2, squeeze=False), strict=True):
        handles.update({handle.get_label(): handle for handle in draw(result, name, *pair)})
    if handles:
        legend_below(figure, list(handles.values()), 3)
    return figure


def _draw_matrix(result: Findings, name: str, left: Axes, right: Axes) -> list[Any]:
    state = result.states[name]
    matrix = state.density_matrix
    assert matrix is not None
    size = len(matrix)
    parts = np.ma.masked_array([matrix.real, matrix.imag], _undetermined(state))
    reach = float(np.abs(parts.filled(0)).max()) or 1.0
    labels = basis_labels(result, size)
    caveat = ""
    if state.determined is None:
        caveat = "\n(one of many that fit: not all entries are determined)"
    for axes, part, title in zip((left, right), parts, ("real", "imaginary"), strict=True):
        decimals = 3 if size <= 4 else 2 if size <= 8 else None
        image = draw_cells(axes, part, DIVERGING, Normalize(-reach, reach), decimals)
        # Shows through the masked cells.
        axes.add_patch(Rectangle((-0.5, -0.5), size, size, zorder=-1, **_UNDETERMINED))
        axes.set_title(f"{drawable(name, 26)}: {title} part{caveat}", fontsize=9.5, **LITERAL)
        label_cells(axes.xaxis, labels, _PANEL)
        label_cells(axes.yaxis, labels, _PANEL)
    bar = right.figure.colorbar(image, right.inset_axes((1.04, 0, 0.04, 1)))
    bar.ax.tick_params(labelsize=SMALL)
    if not np.ma.is_masked(parts):
        return []
    return [Patch(label="not determined by the settings", **_UNDETERMINED)]


def _undetermined(state: StateEstimate) -> Array | bool:
    return False if state.determined is None else ~state.determined.astype(bool)


def _draw_collective(result: Findings, name: str, left: Axes, right: Axes) -> list[Any]:
    blocks = result.states[name].spin_blocks
    assert blocks is not None
    ions = len(blocks[0]) - 1
    probes = [run for run in result.runs if not run.reference and run.prepare == name]
    probes = [run for run in probes if run.axis is not None]
    x, y, z = np.reshape([run.axis for run in probes], (-1, 3)).T
    handles: list[Any] = []

    if (np.hypot(x, y) < 1e-9).any():
        left.bar(range(ions + 1), fitted_populations(blocks), color=SKY)
        # Any such run will do. One that turns the qubits over lists them in reverse.
        along_z = int(np.hypot(x, y).argmin())
        weights = np.eye(ions + 1)[:: int(np.sign(z[along_z]))]
        if found := corrected_mean(result.response.matrix, probes[along_z], weights):
            left.errorbar(range(ions + 1), *found, **_DATA)
    else:
        left.bar(range(ions + 1), fitted_populations(blocks), **_UNDETERMINED)
        handles.append(Patch(label="not measured: one of the states that fit", **_UNDETERMINED))
    left.set(xlabel=ONES, ylabel="population")
    left.locator_params(axis="x", integer=True)
    left.set_title(f"{drawable(name, 26)}: populations", fontsize=9.5, **LITERAL)

    # The rotation (90°, phi) measures along (-sin phi, cos phi, 0).
    measured = np.arctan2(-x, y)[np.abs(z) < 1e-9].round(9) % (2 * np.pi)
    # The curve has ions + 1 Fourier terms, and half a turn repeats it up to a sign.
    determined = len(np.unique(np.exp(2j * measured).round(6))) > ions
    style: dict[str, Any] = {"color": BLUE} if determined else {"color": GREY, "ls": "--", "lw": 1}
    span = np.pi if ions > 6 and (measured <= np.pi + 1e-6).all() else 2 * np.pi
    phases = np.linspace(0, span, 24 * ions + 1)
    right.plot(np.degrees(phases), fitted_parity(blocks, phases), **style)
    label = "fit" if determined else "between phases: one of the states that fit"
    handles.append(Line2D([], [], label=label, **style))
    if len(measured):
        signs = (-1.0) ** np.arange(ions + 1)
        scanned = [probes[i] for i in np.flatnonzero(np.abs(z) < 1e-9)]
        scan = [corrected_mean(result.response.matrix, run, signs) for run in scanned]
        if all(scan):
            points = np.degrees(measured), *np.transpose(np.array(scan))
            handles.append(right.errorbar(*points, **_DATA))
    right.set(xlabel="phase φ of the rotation (90°, φ)", ylabel="parity", ylim=(-1.2, 1.2))
    right.set_xticks(np.linspace(0, np.degrees(span), 5))
    right.set_title(f"{drawable(name, 26)}: parity", fontsize=9.5, **LITERAL)
    return handles
