"""The analysis options: one checked set for Python, Qiskit and the manifest."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ..model.errors import InputError, reject_unknown
from ..model.responses import ResponseFamily, asked_family
from .option_values import CHECKS
from .questions import MEASURES


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """Build with `from_mapping`, which checks. `analyze` describes each option."""

    method: str = "auto"
    measures: list[str] | None = None
    combinations: dict[str, dict[str, dict[str, float]]] | None = None
    curves: dict[str, dict[str, Any]] | None = None
    bins: int | list[int] | None = None
    binning: str = "optimal"
    training_fraction: float | None = None
    edges: list[list[float]] | None = None
    response: str | list[Any] = "auto"
    state_space: str = "auto"
    solver: str = "auto"
    state_threshold: float = 0.3
    response_threshold: float = 0.25
    max_iterations: int | None = None
    sdp_solver: str = "CLARABEL"
    confidence_level: float = 0.95
    n_resamples: int | None = None
    resampling: str = "parametric"
    initial_excitation: float | list[float] | str = 0.0
    leakage: str | None = None
    preparation_error: float = 0.0
    pulse_area_error: float | str = 0.0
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

    @property
    def fits_area(self) -> bool:
        return self.pulse_area_error == "fit"

    @property
    def fits_excitation(self) -> bool:
        return self.initial_excitation == "fit"

    @property
    def stated_area_error(self) -> float:
        """0 if the area is fitted instead."""
        return 0.0 if isinstance(self.pulse_area_error, str) else self.pulse_area_error

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "Options":
        """Check names and values. None means the default; every value comes out as plain JSON."""
        reject_unknown(given, cls.names(), "option")
        chosen = {name: value for name, value in given.items() if value is not None}
        options = cls(**{name: CHECKS[name](value, name) for name, value in chosen.items()})
        if options.edges is not None and options.bins is not None:
            raise InputError("give `bins` or `edges`, not both: the edges fix the bins.")
        # A curve through a measure asks for that measure.
        fitted = [curve["quantity"] for curve in (options.curves or {}).values()]
        measures = [*(options.measures or ()), *(name for name in fitted if name in MEASURES)]
        return replace(options, measures=list(dict.fromkeys(measures)) or None)


def overridden(inherited: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` over `inherited`. Either of `bins` and `edges` displaces the other."""
    sets_bins = given.get("bins") is not None or given.get("edges") is not None
    displaced = {"bins": None, "edges": None} if sets_bins else {}
    return {**inherited, **displaced, **given}
