"""The figures of a result, made without pyplot so that any thread may ask for them.

Each comes in two layouts: for a screen, and with `column` for one column of a journal.

May import: the rest of `report`, and what it may import.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from matplotlib.figure import Figure

from ...inference.findings import Findings
from ...model.errors import InputError, reject_unknown
from ..content import has_joint_fit, unknowns
from .curves import curves_figure, has_only_scans, has_scans, scans_figure
from .estimates import estimates_figure, has_estimates, pages_of_estimates
from .fit import has_resampled_ratios, likelihood_ratio_figure, residuals_figure
from .fringe import fringe_figure, has_a_fringe
from .gate import angles_figure, has_a_gate, has_angles, transfer_figure
from .histograms.figure import has_readings, histograms_figure
from .profiles import has_profiles, profiles_figure
from .readout import readout_figure
from .response import has_a_response, response_figure
from .state import has_a_state, shows_a_matrix, state_figure
from .style import finished


def _quantities_figure(result: Findings, column: bool) -> Figure:
    """The likelihood profiles where there is room for all, or else the estimates side by side."""
    if has_only_scans(result):
        return scans_figure(result, column)
    if has_profiles(result) and not column:
        return profiles_figure(result)
    return estimates_figure(result, column)


def _page_for_each(result: Findings) -> list[Findings]:
    names = list(unknowns(result))
    return [result] if len(names) == 1 else [_only(result, [name]) for name in names]


@dataclass(frozen=True)
class _Kind:
    """A figure: what makes it, and whether a result has what it `needs`, told without drawing.

    A figure of the states has `pages`: the parts of a result that each fill one column.
    """

    make: Callable[[Findings, bool], Figure]
    applies: Callable[[Findings], bool]
    needs: str
    pages: Callable[[Findings], list[Findings]] | None = None


_KINDS = {
    "histograms": _Kind(histograms_figure, has_readings, "readings"),
    "response": _Kind(response_figure, has_a_response, "a response"),
    "quantities": _Kind(
        _quantities_figure, has_estimates, "a target or an observable", pages_of_estimates
    ),
    "state": _Kind(
        state_figure, has_a_state, "a density matrix or total-spin blocks", _page_for_each
    ),
    "gate": _Kind(transfer_figure, has_a_gate, "a gate", _page_for_each),
    "angles": _Kind(
        angles_figure, has_angles, "a gate's target, and settings that determine it", _page_for_each
    ),
    "residuals": _Kind(residuals_figure, has_joint_fit, "a fitted state"),
    "likelihood_ratio": _Kind(
        likelihood_ratio_figure,
        has_resampled_ratios,
        "resamples that succeeded, and `n_resamples` above 0",
    ),
    "fringe": _Kind(
        fringe_figure, has_a_fringe, "a scan of the phase of a 90° rotation", _page_for_each
    ),
    "readout": _Kind(
        readout_figure, lambda result: bool(result.readout), "a readout that is not taken as ideal"
    ),
    "curves": _Kind(curves_figure, has_scans, "a scan with a target or an observable"),
}


def figure_names(result: Findings) -> list[str]:
    """The figures that apply."""
    return [name for name, kind in _KINDS.items() if kind.applies(result)]


def all_figures(result: Findings) -> dict[str, Figure]:
    """Every figure that applies, by name."""
    return {name: _KINDS[name].make(result, False) for name in figure_names(result)}


def distinct_figures(result: Findings) -> dict[str, Figure]:
    """The same, without "state" where it only repeats "fringe", as it does for many ions."""
    figures = all_figures(result)
    if all(state.fringe and not shows_a_matrix(state) for state in result.states.values()):
        figures.pop("state", None)
    if has_only_scans(result) and not result.curves:
        figures.pop("quantities", None)
    return figures


def column_figures(result: Findings) -> Iterator[tuple[str, Figure]]:
    """Every figure for one column. Further pages of "fringe" are "fringe-2", "fringe-3", ..."""
    for name, kind in _KINDS.items():
        pages = [result] if kind.pages is None else kind.pages(result)
        figures = (kind.make(page, True) for page in pages if kind.applies(page))
        for number, figure in enumerate(figures, start=1):
            yield name if number == 1 else f"{name}-{number}", finished(figure)


def one_figure(
    result: Findings,
    name: str,
    runs: Iterable[int] | None,
    states: Iterable[str] | None,
    column: bool,
) -> Figure:
    """The figure called `name`, or an InputError that says why there is none."""
    reject_unknown([str(name)], _KINDS, "figure")
    kind = _KINDS[name]
    if runs is not None and name != "histograms":
        raise InputError(f"`runs` applies to the figure 'histograms' only, not to {name!r}.")
    if states is not None:
        if kind.pages is None:
            raise InputError(f"`states` does not apply to the figure {name!r}.")
        result = _only(result, _checked_states(result, states))
    if not kind.applies(result):
        raise InputError(f"this result has no figure {name!r}, which needs {kind.needs}.")
    figure = kind.make(result, column) if runs is None else histograms_figure(result, column, runs)
    return finished(figure)


def _checked_states(result: Findings, states: Iterable[str]) -> list[str]:
    if isinstance(states, str) or not isinstance(states, Iterable):
        states = [states]
    names = list(states)
    if not names:
        raise InputError("`states` must name at least one state.")
    reject_unknown(names, unknowns(result), "state")
    return names


def _only(result: Findings, names: list[str]) -> Findings:
    """The result with only these states or gates. It keeps all runs."""
    states = {name: result.states[name] for name in names if name in result.states}
    gates = result.gates and {name: result.gates[name] for name in names if name in result.gates}
    return replace(result, states=states, gates=gates, combinations=None)
