"""The fitted states, with what the settings leave open marked as such."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ...inference.findings import Findings, StateEstimate
from ..system import basis_labels
from .cells import draw_cells
from .fringe import populations_and_parity
from .labels import label_cells
from .style import (
    COLUMN,
    DIVERGING,
    LITERAL,
    SMALL,
    UNDETERMINED,
    drawable,
    legend_below,
    new_figure,
)

_MAX_STATES = 6
_PANEL, _SMALL_PANEL = 3.6, 2.2
# In the total-spin space, a larger matrix is mostly left open by the settings.
_MAX_COLLECTIVE_SIZE = 16


def shows_a_matrix(state: StateEstimate) -> bool:
    if state.density_matrix is None:
        return False
    return state.spin_blocks is None or len(state.density_matrix) <= _MAX_COLLECTIVE_SIZE


def has_a_state(result: Findings) -> bool:
    states = result.states.values()
    return any(shows_a_matrix(state) or state.spin_blocks is not None for state in states)


def state_figure(result: Findings, column: bool) -> Figure:
    """For each state, its density matrix, or for many ions its populations and parity."""
    names = [name for name, state in result.states.items() if shows_a_matrix(state)]
    if not names:
        names = [name for name, state in result.states.items() if state.spin_blocks is not None]
        return populations_and_parity(result, names, column)
    most = 1 if column else _MAX_STATES
    title = "Fitted states" if len(names) > 1 else "Fitted state"
    if len(names) > most:
        title += f" (the first {most} of {len(names)})"
    if result.provenance.options.get("leakage") is not None:
        title += ", the part that has not leaked"
    names = names[:most]
    if any(result.states[name].determined is None for name in names):
        title += "\n(one of many that fit: not all entries are determined)"

    inches = _SMALL_PANEL if column or len(names) > 2 else _PANEL
    if column:
        figure = new_figure(result, title, COLUMN, 2 * inches + 1.2)
        pairs = figure.subplots(2, 1).reshape(1, 2)
    else:
        figure = new_figure(result, title, 2 * inches + 2.4, len(names) * (inches + 0.6) + 0.7)
        pairs = figure.subplots(len(names), 2, squeeze=False)
    for name, pair in zip(names, pairs, strict=True):
        _draw_matrix(result, name, pair, inches)
    marks = [result.states[name].determined for name in names]
    if any(each is not None and not each.all() for each in marks):
        legend_below(figure, [Patch(label="not determined by the settings", **UNDETERMINED)])
    return figure


def _draw_matrix(result: Findings, name: str, pair: list[Axes], inches: float) -> None:
    state = result.states[name]
    matrix = np.asarray(state.density_matrix)
    size = len(matrix)
    is_open = False if state.determined is None else ~state.determined.astype(bool)
    parts = np.ma.masked_array([matrix.real, matrix.imag], is_open)
    reach = float(np.abs(parts.filled(0)).max()) or 1.0
    labels = basis_labels(result, size)
    decimals = 3 if size <= 4 else 2 if size <= 8 and inches == _PANEL else None
    for axes, part, title in zip(pair, parts, ("real", "imaginary"), strict=True):
        mesh = draw_cells(axes, part, DIVERGING, Normalize(-reach, reach), decimals)
        if np.ma.is_masked(part):
            # Shows through the masked cells.
            axes.add_patch(Rectangle((-0.5, -0.5), size, size, zorder=-1, **UNDETERMINED))
        axes.set_title(f"{drawable(name, 26)}: {title} part", fontsize=9.5, **LITERAL)
        for axis in axes.xaxis, axes.yaxis:
            label_cells(axis, labels, inches)
    bar = axes.figure.colorbar(mesh, ax=pair, aspect=30, pad=0.02)
    bar.ax.tick_params(labelsize=SMALL)
