"""The analysis options: one checked set for Python, Qiskit and the manifest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..model.arrays import finite_array
from ..model.errors import InputError, reject_unknown, whole_number
from ..model.responses import FAMILIES, ResponseFamily, asked_family
from ..model.spaces import SPACES

# Takes an option's value and name, and returns the value as plain JSON.
Check = Callable[[Any, str], Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """Build with `from_mapping`, which checks. `analyze` describes each option."""

    bins: int | list[int] | None = None
    binning: str = "optimal"
    training_fraction: float = 0.1
    edges: list[list[float]] | None = None
    response: str | list[list[float]] = "auto"
    state_space: str = "auto"
    solver: str = "auto"
    state_threshold: float = 0.3
    response_threshold: float = 0.25
    max_iterations: int | None = None
    sdp_solver: str = "CLARABEL"
    confidence_level: float = 0.95
    n_resamples: int | None = None
    resampling: str = "parametric"
    preparation_error: float = 0.0
    pulse_area_error: float = 0.0
    seed: int = 0
    n_jobs: int | None = None
    progress: bool = True

    @property
    def response_family(self) -> ResponseFamily | None:
        """The model that `response` asks for; None if it is to be chosen."""
        return asked_family(self.response)

    @property
    def needs_references(self) -> bool:
        return self.response_family is None or self.response_family.is_fitted

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "Options":
        """Check names and values. None means the default; every value comes out as plain JSON."""
        reject_unknown(given, cls.names(), "option")
        chosen = {name: value for name, value in given.items() if value is not None}
        options = cls(**{name: _CHECKS[name](value, name) for name, value in chosen.items()})
        if options.edges is not None and options.bins is not None:
            raise InputError("give `bins` or `edges`, not both: the edges fix the bins.")
        return options


def overridden(inherited: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` over `inherited`. Either of `bins` and `edges` displaces the other."""
    sets_bins = given.get("bins") is not None or given.get("edges") is not None
    displaced = {"bins": None, "edges": None} if sets_bins else {}
    return {**inherited, **displaced, **given}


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


def _workers(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value == 0:
        raise InputError(f"`{name}` must be a number of workers or -1, got {value!r}.")
    return int(value)


def _bins(value: Any, name: str) -> int | list[int]:
    if isinstance(value, list | tuple | np.ndarray):
        return [whole_number(count, name, 1) for count in value]
    return whole_number(value, name, 1)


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
    return [row.tolist() for row in edges]


def _response(value: Any, name: str) -> str | list[list[float]]:
    if isinstance(value, str):
        reject_unknown([value], ("auto", *FAMILIES), name)
        return value
    matrix = finite_array(value, "`response`")
    if matrix.ndim != 2 or not matrix.size or (matrix < 0).any():
        raise InputError("a known `response` must be a matrix of probabilities, a row per outcome.")
    if np.abs(matrix.sum(axis=1) - 1).max() > 1e-6:
        is_transposed = np.abs(matrix.sum(axis=0) - 1).max() <= 1e-6
        raise InputError(
            f"each row of `response` must sum to 1, but they sum to {matrix.sum(axis=1).round(6)}."
            + (" Its columns do: pass its transpose." if is_transposed else "")
        )
    return matrix.tolist()


def _sdp_solver(value: Any, name: str) -> str:
    solver = str(value).upper()
    # CVXPY takes a second to import, and always brings these two.
    if solver not in ("CLARABEL", "SCS"):
        from cvxpy.reductions.solvers.defines import INSTALLED_CONIC_SOLVERS

        reject_unknown([solver], INSTALLED_CONIC_SOLVERS, name)
    return solver


_CHECKS: dict[str, Check] = {
    "bins": _bins,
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
    "n_resamples": partial(whole_number, minimum=0),
    "resampling": _choice("parametric", "nonparametric"),
    "preparation_error": _stated_error,
    "pulse_area_error": _stated_error,
    "seed": partial(whole_number, minimum=0),
    "n_jobs": _workers,
    "progress": _flag,
}
