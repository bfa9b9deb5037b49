"""Figures for ExperimentData that are drawn when they are first used."""

import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from threading import RLock
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from qiskit_experiments.framework import FigureData

from ..inference.summary.views import completed
from ..report.figures import figure_names
from ..result import Result

_DRAWING = RLock()


def figures_of(result: Result, metadata: Mapping[str, Any]) -> list[FigureData]:
    """Those of `Result.figures`, under the same names."""
    names = figure_names(completed(result))
    return [deferred_figure(name, partial(result.plot, name), metadata) for name in names]


def deferred_figure(
    name: str, draw: Callable[[], Figure], metadata: Mapping[str, Any]
) -> FigureData:
    """What `draw` gives. If that fails, there is a warning, and the figure says why."""
    return FigureData(_Undrawn(partial(_drawn, name, draw)), f"{name}.svg", dict(metadata))


class _Undrawn(Figure):
    """Turns into the real figure when anything is asked of it, so it is never stored as it is.

    The figure itself has to wait: ExperimentData takes it out of each FigureData that it adds.
    """

    def __init__(self, draw: Callable[[], Figure]) -> None:
        object.__setattr__(self, "_draw", draw)

    def __getattribute__(self, name: str) -> Any:
        # A failing `isinstance` asks for this.
        if name != "__class__":
            _fill(self)
        return object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        _fill(self)
        setattr(self, name, value)


def _fill(blank: Figure) -> None:
    with _DRAWING:
        if type(blank) is _Undrawn:
            drawn = object.__getattribute__(blank, "_draw")()
            object.__setattr__(blank, "__class__", type(drawn))
            # In the copy, every artist that belonged to `drawn` belongs to `blank`.
            blank.__setstate__(deepcopy(drawn.__getstate__(), {id(drawn): blank}))
            FigureCanvasAgg(blank)


def _drawn(name: str, draw: Callable[[], Figure]) -> Figure:
    """An error here would keep the whole ExperimentData from being stored."""
    try:
        return draw()
    except Exception as error:
        message = f"the results stand, but their figure {name!r} failed: {error!r}"
        warnings.warn(message, stacklevel=1)
        excuse = Figure(figsize=(6, 1.5))
        excuse.text(0.5, 0.5, message, ha="center", va="center", wrap=True, parse_math=False)
        return excuse
