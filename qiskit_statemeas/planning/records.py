"""A plan, as a frozen record. Field names are the keys of its JSON."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from ..inference.findings import Caveat
from ..report.wording import counted
from .parts import QuantityPlan, StatePlan
from .summary import notes, table

# Pickles look for all three here.
__all__ = ["Plan", "QuantityPlan", "StatePlan"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan:
    """What an experiment will tell. It prints as a short summary.

    Attributes:
        states: Each unknown state by name, with its quantities.
        n_runs: The number of runs, references included.
        shots: The shots in each run that `width` refers to.
        readout: The readout that the forecast assumes, in words.
        confidence_level: Of the intervals.
        warnings: Each with a `code` and a `message`.
        combinations: The weighted sums over states that the options ask for, by name.
        gates: Each unknown gate by name, with its fidelities and its leakage.
        extra_references: What ``pulse_area_error="fit"`` still needs: references that prepare the
            initial state, each with this (theta, phi) in radians.
    """

    states: dict[str, StatePlan]
    n_runs: int
    shots: int | None
    readout: str | None
    confidence_level: float
    warnings: list[Caveat]
    combinations: dict[str, QuantityPlan] | None = None
    gates: dict[str, StatePlan] | None = None
    extra_references: list[tuple[float, float]] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The whole plan as plain JSON types, with a format version."""
        return {"format": 1, **json.loads(json.dumps(asdict(self)))}

    def __repr__(self) -> str:
        heading = f"Plan for {counted(self.n_runs, 'run')}"
        if self.shots is not None:
            heading += f" of {counted(self.shots, 'shot')}"
        quantities = table(self.states, self.gates or {}, self.combinations, self.confidence_level)
        remarks = notes(self.states, self.gates or {}, self.readout, self.warnings)
        return f"{heading}\n\n{quantities}\n\n{remarks}".rstrip()
