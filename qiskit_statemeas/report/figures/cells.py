"""Matrices as coloured cells."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize

from ...model.arrays import Array
from .style import INK, SMALL


def draw_cells(
    axes: Axes, values: Array, colours: str, norm: Normalize, decimals: int | None = None
) -> QuadMesh:
    """Colour each entry that is not masked, and write it out if `decimals` is given."""
    down, across = (np.arange(size + 1) - 0.5 for size in values.shape)
    axes.grid(False)
    # As an image, so that thousands of cells do not swell a stored SVG.
    mesh = axes.pcolormesh(across, down, values, cmap=colours, norm=norm, rasterized=True)
    axes.set_ylim(down[-1], down[0])
    if decimals is not None:
        brightness = mesh.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11]
        for (row, column), value in np.ma.ndenumerate(values):
            text = f"{round(value, decimals) + 0.0:.{decimals}f}"
            color = INK if brightness[row, column] > 0.56 else "white"
            label = axes.text(column, row, text, c=color, size=SMALL, ha="center", va="center")
            label.set_in_layout(False)
    return mesh
