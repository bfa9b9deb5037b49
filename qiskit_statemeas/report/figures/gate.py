"""A gate's transfer matrix less its target, and the angles of its error."""

from functools import reduce
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ...inference.findings import Findings, GateEstimate
from ...model.arrays import Array, dagger
from ...model.operators.kinds import PAULIS
from ..content import alarm
from ..gates import resolved_angles
from ..tables import interval_name
from .cells import draw_cells
from .labels import label_cells
from .style import (
    BLUE,
    COLUMN,
    DIVERGING,
    GREY,
    LITERAL,
    SMALL,
    UNDETERMINED,
    VERMILION,
    drawable,
    labelled_artists,
    legend_below,
    new_figure,
    titled_figure,
)

_MAX_GATES = 4


def has_a_gate(result: Findings) -> bool:
    return bool(result.gates)


def has_angles(result: Findings) -> bool:
    return any(gate.angles for gate in (result.gates or {}).values())


def transfer_figure(result: Findings, column: bool) -> Figure:
    """The unbiased matrix where there is one, since the positive fit shrinks a good gate."""
    gates, title = _first(result.gates or {}, "Pauli transfer matrix", column)
    inches = COLUMN - 1.2 if column else {1: 2.8, 2: 3.8}.get(result.qubits or 0, 5.5)
    across = min(len(gates), 2)
    down = -(-len(gates) // across)
    width = COLUMN if column else max(across * (inches + 1.7), 5)
    figure = new_figure(result, title, width, down * (inches + 0.8) + (0.2 if column else 0.6))
    for index, (name, gate) in enumerate(gates.items(), start=1):
        axes = figure.add_subplot(down, across, index)
        _draw_transfer(axes, gate, inches)
        if len(result.gates or {}) > 1 or not column:
            axes.set_title(drawable(name, 26), fontsize=9.5, **LITERAL)
    if not all(gate.determined.all() for gate in gates.values()):
        legend_below(figure, [Patch(label="not determined by the settings", **UNDETERMINED)])
    return figure


def angles_figure(result: Findings, column: bool) -> Figure:
    with_angles = {name: gate for name, gate in (result.gates or {}).items() if gate.angles}
    gates, title = _first(with_angles, "Angles of the coherent error", column)
    angles = [angle for gate in gates.values() for angle in gate.angles.values()]
    size = len(angles) // len(gates)
    # Across a column there is no room for the labels of three qubits.
    is_upright = column and size > 15
    width = COLUMN if column else 6.5 if size <= 15 else 11
    height = 0.115 * size + 0.8 if is_upright else 2.2 * len(gates) + (0.2 if column else 0.9)
    figure = titled_figure(alarm(result, angles), title, width, height)
    every_axes = figure.subplots(len(gates), squeeze=False).ravel()
    for axes, (name, gate) in zip(every_axes, gates.items(), strict=True):
        _draw_angles(axes, result, gate, is_upright)
        if len(with_angles) > 1:
            axes.set_title(drawable(name, 26), fontsize=9.5, **LITERAL)
    legend_below(figure, labelled_artists(figure))
    return figure


def _first(
    gates: dict[str, GateEstimate], title: str, column: bool
) -> tuple[dict[str, GateEstimate], str]:
    """As many as one figure holds, and its title."""
    most = 1 if column else _MAX_GATES
    if len(gates) > most:
        return dict(list(gates.items())[:most]), f"{title} (the first {most} of {len(gates)})"
    return gates, "" if column else title


def _draw_transfer(axes: Axes, gate: GateEstimate, inches: float) -> None:
    labels = ["".join(letters) for letters in product("IXYZ", repeat=gate.qubits)]
    matrix = gate.ptm
    if gate.ptm_direct is not None:
        matrix = np.where(np.isfinite(gate.ptm_direct), gate.ptm_direct, gate.ptm)
    if gate.target is not None:
        matrix = matrix - _transfer_matrix(gate.target, labels)
    shown = np.ma.masked_array(matrix, ~gate.determined.astype(bool))
    reach = max(float(np.abs(shown.filled(0)).max()), 1e-6)
    mesh = draw_cells(
        axes, shown, DIVERGING, Normalize(-reach, reach), 3 if gate.qubits == 1 else None
    )
    if np.ma.is_masked(shown):
        # Shows through the masked cells.
        axes.add_patch(Rectangle((-0.5, -0.5), *shown.shape, zorder=-1, **UNDETERMINED))
    for axis in axes.xaxis, axes.yaxis:
        # Two qubits' labels are short enough to stand closer than most.
        label_cells(axis, labels, max(inches, 2.6) if gate.qubits == 2 else inches)
    axes.set_xlabel("input", fontsize=9)
    axes.set_ylabel("output", fontsize=9)
    bar = axes.figure.colorbar(mesh, ax=axes, aspect=30, pad=0.02)
    bar.set_label("measured" if gate.target is None else "measured less target", fontsize=9)
    bar.ax.tick_params(labelsize=SMALL)


def _transfer_matrix(unitary: Array, labels: list[str]) -> Array:
    paulis = np.array([reduce(np.kron, [PAULIS[letter] for letter in each]) for each in labels])
    images = unitary @ paulis @ dagger(unitary)
    return np.asarray(np.einsum("iab,jba->ij", paulis, images).real / len(unitary))


def _draw_angles(axes: Axes, result: Findings, gate: GateEstimate, is_upright: bool) -> None:
    resolved, labels = resolved_angles(result, gate.angles), list(gate.angles)
    kinds = {
        interval_name(result): (BLUE, "o", [each for each in labels if each not in resolved]),
        "stands out from zero": (VERMILION, "D", list(resolved)),
    }
    for legend, (colour, marker, members) in kinds.items():
        if not members:
            continue
        places, angles = list(map(labels.index, members)), [gate.angles[each] for each in members]
        low, high = np.transpose([each.interval or (np.nan, np.nan) for each in angles])
        values = [each.value if each.identifiable else np.nan for each in angles]
        (axes.hlines if is_upright else axes.vlines)(places, low, high, color=colour, lw=1.2)
        points = (values, places) if is_upright else (places, values)
        axes.plot(*points, ls="", marker=marker, ms=3.5, color=colour, label=legend)
    (axes.axvline if is_upright else axes.axhline)(0, color=GREY, lw=0.6, zorder=0)
    names, numbers = (axes.yaxis, axes.xaxis) if is_upright else (axes.xaxis, axes.yaxis)
    names.set_ticks(range(len(labels)), labels, rotation=90 * (len(labels) > 15 and not is_upright))
    numbers.set_label_text("angle (rad)", fontsize=9)
    ends = (-0.7, len(labels) - 0.3)
    axes.set(**({"ylim": ends[::-1]} if is_upright else {"xlim": ends}))
    axes.tick_params(labelsize=SMALL)
    axes.spines[["top", "right"]].set_visible(False)
