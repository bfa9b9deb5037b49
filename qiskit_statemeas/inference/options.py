"""The analysis options: one checked set for Python, Qiskit and the manifest."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..model.arrays import finite_array
from ..model.errors import InputError, reject_unknown, whole_number
from ..model.responses import FAMILIES, ResponseFamily, asked_family
from ..model.spaces import SPACES

_CHOICES = {
    "binning": ("optimal", "greedy"),
    "solver": ("auto", "alternating"),
    "state_space": ("auto", *SPACES),
    "resampling": ("parametric", "nonparametric"),
}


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
        options = cls(
            **{name: _checked(name, value) for name, value in given.items() if value is not None}
        )
        if options.edges is not None and options.bins is not None:
            raise InputError("give `bins` or `edges`, not both: the edges fix the bins.")
        return options


def overridden(inherited: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` over `inherited`. Either of `bins` and `edges` displaces the other."""
    sets_bins = given.get("bins") is not None or given.get("edges") is not None
    displaced = {"bins": None, "edges": None} if sets_bins else {}
    return {**inherited, **displaced, **given}


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        reject_unknown([value if isinstance(value, str) else repr(value)], _CHOICES[name], name)
        return value
    match name:
        case "bins" if isinstance(value, list | tuple | np.ndarray):
            return [whole_number(count, name, 1) for count in value]
        case "bins" | "max_iterations":
            return whole_number(value, name, 1)
        case "n_resamples" | "seed":
            return whole_number(value, name, 0)
        case "training_fraction" | "confidence_level":
            return _number(name, value, 0, 1)
        case "state_threshold" | "response_threshold":
            return _number(name, value, 0, np.inf)
        case "preparation_error" | "pulse_area_error":
            return 0.0 if isinstance(value, Real) and value == 0 else _number(name, value, 0, 0.5)
        case "edges":
            return _edges(value)
        case "response":
            return _response(value)
        case "sdp_solver":
            return _sdp_solver(value)
        case "n_jobs":
            if isinstance(value, bool) or not isinstance(value, Integral) or value == 0:
                raise InputError(f"`n_jobs` must be a number of workers or -1, got {value!r}.")
            return int(value)
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` must be true or false, got {value!r}.")
    return bool(value)


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise InputError(f"`{name}` must be a number between {low} and {high}, got {value!r}.")
    return float(value)


def _edges(value: Any) -> list[list[float]]:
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


def _response(value: Any) -> str | list[list[float]]:
    if isinstance(value, str):
        reject_unknown([value], ("auto", *FAMILIES), "response")
        return value
    matrix = finite_array(value, "`response`")
    if matrix.ndim != 2 or not matrix.size or (matrix < 0).any():
        raise InputError("a known `response` must be a matrix of probabilities, a row per outcome.")
    if np.abs(matrix.sum(axis=1) - 1).max() > 1e-6:
        transposed = np.abs(matrix.sum(axis=0) - 1).max() <= 1e-6
        raise InputError(
            f"each row of `response` must sum to 1, but they sum to {matrix.sum(axis=1).round(6)}."
            + " Its columns do: pass its transpose." * bool(transposed)
        )
    return matrix.tolist()


def _sdp_solver(value: Any) -> str:
    name = str(value).upper()
    # CVXPY takes a second to import, and always brings these two.
    if name not in ("CLARABEL", "SCS"):
        from cvxpy.reductions.solvers.defines import INSTALLED_CONIC_SOLVERS

        reject_unknown([name], INSTALLED_CONIC_SOLVERS, "sdp_solver")
    return name
