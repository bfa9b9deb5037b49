"""The figures of a result, made without pyplot so that any thread may ask for them.

May import: the rest of report, and what report may import.
"""

from collections.abc import Callable, Iterable

from matplotlib.figure import Figure

from ...inference.findings import Findings
from ...model.errors import InputError, reject_unknown
from .fit import likelihood_ratio_figure, residuals_figure
from .histograms.figure import histograms_figure
from .quantities import quantities_figure
from .response import response_figure
from .state import state_figure

# Each gives None where it does not apply.
_MAKERS: dict[str, Callable[[Findings], Figure | None]] = {
    "histograms": histograms_figure,
    "response": response_figure,
    "quantities": quantities_figure,
    "state": state_figure,
    "residuals": residuals_figure,
    "likelihood_ratio": likelihood_ratio_figure,
}
_NEEDS = {
    "quantities": "a target or an observable",
    "state": "a density matrix or total-spin blocks",
    "likelihood_ratio": "resamples that succeeded, and `n_resamples` above 0",
}


def all_figures(result: Findings) -> dict[str, Figure]:
    """Every figure that applies, by name."""
    made = {name: make(result) for name, make in _MAKERS.items()}
    return {name: figure for name, figure in made.items() if figure is not None}


def one_figure(result: Findings, name: str, runs: Iterable[int] | None) -> Figure:
    """The figure called `name`, or an InputError that says why there is none."""
    reject_unknown([str(name)], _MAKERS, "figure")
    if runs is not None:
        if name != "histograms":
            raise InputError(f"`runs` applies to the figure 'histograms' only, not to {name!r}.")
        return histograms_figure(result, runs)
    figure = _MAKERS[name](result)
    if figure is None:
        raise InputError(f"this result has no figure {name!r}, which needs {_NEEDS[name]}.")
    return figure
