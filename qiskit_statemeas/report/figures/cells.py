"""Matrices as coloured cells."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage

from ...model.arrays import Array
from .style import INK, SMALL


def draw_cells(
    axes: Axes, values: Array, colours: str, norm: Normalize, decimals: int | None = None
) -> AxesImage:
    """Colour each entry that is not masked, and write it out if `decimals` is given."""
    image = axes.imshow(values, cmap=colours, norm=norm, aspect="auto", interpolation="nearest")
    axes.grid(False)
    if decimals is not None:
        brightness = image.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11]
        for (row, column), value in np.ma.ndenumerate(values):
            axes.text(
                column,
                row,
                f"{round(value, decimals) + 0.0:.{decimals}f}",
                color=INK if brightness[row, column] > 0.56 else "white",
                fontsize=SMALL,
                ha="center",
                va="center",
                in_layout=False,
            )
    return image
