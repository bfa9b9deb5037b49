"""Small multiples on one Axes. A hundred real Axes would take seconds to make and to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from ....inference.findings import Range
from ....model.arrays import Array
from ..style import GREY, LITERAL

# The share of a column that a tile fills.
_FILL = 0.92


def title_height(titles: Sequence[str]) -> float:
    """Inches above each tile."""
    return 0.24 + 0.13 * max(title.count("\n") for title in titles)


@dataclass(frozen=True)
class Scale:
    """One axis of every tile: its name, its range, and labels by position."""

    name: str
    limits: Range
    ticks: dict[float, str]

    def share(self, values: ArrayLike) -> Array:
        """Positions from 0 to 1 within a tile."""
        low, high = self.limits
        return np.clip((np.asarray(values, dtype=float) - low) / (high - low), 0, 1)


class Sheet:
    """Framed tiles in rows, all with the same scales, which are labelled at the left and below."""

    def __init__(
        self,
        axes: Axes,
        titles: Sequence[str],
        columns: int,
        height: float,
        x: Scale,
        y: Scale,
        size: int,
    ) -> None:
        self.axes, self.x, self.y = axes, x, y
        self._columns, self._height = columns, height
        self._rows = ceil(len(titles) / columns)
        self._pitch = height + title_height(titles)

        (left, right), (low, high) = x.limits, y.limits
        corners = [left, right, right, left, left], [low, low, high, high, low]
        frames = [self.place(tile, *corners) for tile in range(len(titles))]
        self.lines(frames, color=GREY, linewidth=0.6, clip_on=False)
        for title, frame in zip(titles, frames, strict=True):
            text = axes.text(frame[3, 0], frame[3, 1] + 0.04, title, fontsize=size, **LITERAL)
            text.set_in_layout(False)

        axes.set(xlim=(0, columns - 1 + _FILL), ylim=(0, self._rows * self._pitch), frame_on=False)
        axes.grid(False)
        last_row = (len(titles) - 1) % columns + 1
        across = np.add.outer(np.arange(last_row), _FILL * x.share(list(x.ticks)))
        up = np.add.outer(np.arange(self._rows) * self._pitch, height * y.share(list(y.ticks)))
        axes.set_xticks(across.ravel(), list(x.ticks.values()) * last_row)
        axes.set_yticks(up.ravel(), list(y.ticks.values()) * self._rows)
        axes.tick_params(labelsize=size - 1, length=2, pad=2, color=GREY, top=False, right=False)
        axes.set_xlabel(x.name, fontsize=9)
        axes.set_ylabel(y.name, fontsize=9)

    def place(self, tile: int, x: ArrayLike, y: ArrayLike) -> Array:
        """Points (..., 2) on the Axes for coordinates in a tile, held inside its frame."""
        row, column = divmod(tile, self._columns)
        across = column + _FILL * self.x.share(x)
        up = (self._rows - 1 - row) * self._pitch + self._height * self.y.share(y)
        return np.stack(np.broadcast_arrays(across, up), axis=-1)

    def lines(self, lines: Sequence[Array], **style: object) -> None:
        """Draw lines through points that `place` gave."""
        collection = LineCollection(lines)
        collection.set(**style, in_layout=False)
        self.axes.add_collection(collection, autolim=False)
