"""What each option may be. A check takes a value and the option's name, and gives plain JSON."""

from collections.abc import Callable, Mapping
from functools import partial
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..model.arrays import finite_array
from ..model.errors import InputError, reject_unknown, whole_number
from ..model.readings.shot_numbers import rounding_errors
from ..model.responses import FAMILIES
from ..model.spaces import SPACES
from .questions import MEASURES
from .questions.curves import checked_curves

# What two decimals can leave in a row of four. Past that, a wrong sum is a slip.
_MOST_ROUNDING = 0.0201

Check = Callable[[Any, str], Any]

MAX_RESAMPLES = 1_000_000
MAX_BINS = 1000
MAX_WORKERS = 1024


def _choice(*choices: str) -> Check:
    def check(value: Any, name: str) -> str:
        reject_unknown([value if isinstance(value, str) else repr(value)], choices, name)
        return value

    return check


def _number(value: Any, name: str, below: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < below:
        raise InputError(f"`{name}` must be a number between 0 and {below}, got {value!r}.")
    return float(value)


def _stated_error(value: Any, name: str) -> float:
    return 0.0 if isinstance(value, Real) and value == 0 else _number(value, name, below=0.5)


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` must be true or false, got {value!r}.")
    return bool(value)


def _limited(count: int, name: str, most: int, things: str) -> int:
    if count > most:
        raise InputError(f"`{name}` asks for {count:,} {things}; the limit is {most:,}.")
    return count


def _workers(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value == 0:
        raise InputError(f"`{name}` must be a number of workers or -1, got {value!r}.")
    return _limited(int(value), name, MAX_WORKERS, "workers")


def _resamples(value: Any, name: str) -> int:
    return _limited(whole_number(value, name, 0), name, MAX_RESAMPLES, "resamples")


def _bin_count(value: Any, name: str) -> int:
    return _limited(whole_number(value, name, 1), name, MAX_BINS, "bins of one detector")


def _one_or_each(check: Check) -> Check:
    """For an option that is one value for all detectors or qubits, or a list of them."""

    def check_all(value: Any, name: str) -> Any:
        if isinstance(value, list | tuple) or np.ndim(value) > 0:
            return [check(entry, name) for entry in value]
        return check(value, name)

    return check_all


def _or_fit(check: Check) -> Check:
    """For an error that the references can also show."""

    def check_either(value: Any, name: str) -> Any:
        if not isinstance(value, str):
            return check(value, name)
        if value != "fit":
            raise InputError(f'`{name}` must be a number or "fit", got {value!r:.60}.')
        return "fit"

    return check_either


def _leakage(value: Any, name: str) -> str:
    if isinstance(value, Integral) and not isinstance(value, bool) and value in (0, 1):
        # 0 could as well mean "no leakage".
        raise InputError(
            f'`{name}` says how a leaked qubit reads, as text: "{value}" if it reads as {value}. '
            "Leave it out if nothing leaks."
        )
    return _choice("0", "1", "own")(value, name)


def _measures(value: Any, name: str) -> list[str] | None:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        raise InputError(f'`{name}` must be a list such as ["purity"], got {value!r}.')
    return list(dict.fromkeys(_choice(*MEASURES)(each, "measure") for each in names)) or None


def _combinations(value: Any, name: str) -> dict[str, Any] | None:
    def table(content: Any, place: str) -> Mapping[str, Any]:
        is_table = isinstance(content, Mapping) and bool(content)
        if not is_table or not all(isinstance(key, str) and key for key in content):
            raise InputError(
                f"`{name}` must be {{name: {{state: {{quantity: weight}}}}}}, but {place} is "
                f"{content!r:.80}."
            )
        return content

    if isinstance(value, Mapping) and not value:
        return None
    return {
        label: {
            state: {
                quantity: _weight(weight, f"{quantity!r} of {state!r} in combination {label!r}")
                for quantity, weight in table(weights, f"{state!r} in {label!r}").items()
            }
            for state, weights in table(terms, repr(label)).items()
        }
        for label, terms in table(value, "it").items()
    }


def _weight(value: Any, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
        raise InputError(f"the weight of {place} must be a real number, got {value!r}.")
    return float(value)


def _edges(value: Any, name: str) -> list[list[float]]:
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        raise InputError(
            f"`edges` must be one list per detector, such as [[6], [7]], got {value!r}."
        )
    if all(isinstance(edge, Real) for edge in value):
        value = [value]
    edges = [finite_array(row, "`edges`") for row in value]
    for row in edges:
        if row.ndim != 1 or (np.diff(row) <= 0).any():
            raise InputError(f"each detector's `edges` must be a rising list, got {row.tolist()}.")
        _bin_count(len(row) + 1, name)
    return [row.tolist() for row in edges]


def _response(value: Any, name: str) -> str | list[Any]:
    if isinstance(value, str):
        reject_unknown([value], ("auto", *FAMILIES), name)
        return value
    is_listed = isinstance(value, list | tuple) or np.ndim(value) == 3
    if is_listed and len(value) and finite_array(value[0], "`response`").ndim == 2:
        return [
            _response_matrix(matrix, f"the `response` of detector {detector}")
            for detector, matrix in enumerate(value)
        ]
    return _response_matrix(value, "`response`")


def _response_matrix(value: Any, name: str) -> list[list[float]]:
    """Its rows sum to one, as far as their printed digits tell."""
    matrix = finite_array(value, name)
    if matrix.ndim != 2 or not matrix.any() or (matrix < 0).any():
        raise InputError(
            "a known `response` must be a matrix of probabilities, a row per outcome, or a list "
            "with one for each detector."
        )
    sums = matrix.sum(axis=1)
    if (defect := np.abs(sums - 1).max()) <= 1e-6:
        return matrix.tolist()
    rounding = rounding_errors(matrix).sum(axis=1).clip(1e-6, _MOST_ROUNDING)
    is_transposed = np.abs(matrix.sum(axis=0) - 1).max() <= min(defect / 2, rounding.max())
    if is_transposed or (np.abs(sums - 1) > rounding).any():
        raise InputError(
            f"each row of {name} must sum to 1, but they sum to {sums.round(6)}."
            + (" Its columns do: pass its transpose." if is_transposed else "")
        )
    return (matrix / sums[:, None]).tolist()


def _sdp_solver(value: Any, name: str) -> str:
    solver = str(value).upper()
    # CVXPY takes a second to import, and always brings these two.
    if solver not in ("CLARABEL", "SCS"):
        from cvxpy.reductions.solvers.defines import INSTALLED_CONIC_SOLVERS

        reject_unknown([solver], INSTALLED_CONIC_SOLVERS, name)
        if not _solves_sdps(solver):
            raise InputError(
                f"`{name}` = {value!r} cannot solve semidefinite programs. "
                'Take "CLARABEL" or "SCS".'
            )
    return solver


def _solves_sdps(solver: str) -> bool:
    import cvxpy

    matrix = cvxpy.Variable((3, 3), PSD=True)
    try:
        cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(matrix))).get_problem_data(solver)
    except cvxpy.SolverError:
        return False
    return True


CHECKS: dict[str, Check] = {
    "method": _choice("auto", "likelihood", "direct"),
    "measures": _measures,
    "combinations": _combinations,
    "curves": checked_curves,
    "bins": _one_or_each(_bin_count),
    "binning": _choice("optimal", "greedy"),
    "training_fraction": partial(_number, below=1),
    "edges": _edges,
    "response": _response,
    "state_space": _choice("auto", *SPACES),
    "solver": _choice("auto", "alternating"),
    "state_threshold": partial(_number, below=np.inf),
    "response_threshold": partial(_number, below=np.inf),
    "max_iterations": partial(whole_number, minimum=1),
    "sdp_solver": _sdp_solver,
    "confidence_level": partial(_number, below=1),
    "n_resamples": _resamples,
    "resampling": _choice("parametric", "nonparametric"),
    "initial_excitation": _or_fit(_one_or_each(_stated_error)),
    "leakage": _leakage,
    "preparation_error": _stated_error,
    "pulse_area_error": _or_fit(_stated_error),
    "seed": partial(whole_number, minimum=0),
    "n_jobs": _workers,
    "progress": _flag,
}
