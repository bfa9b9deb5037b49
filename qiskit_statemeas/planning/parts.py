"""What a plan says of each state and quantity. Field names are the keys of its JSON."""

from dataclasses import dataclass
from typing import Any

from ..inference.findings import Range


@dataclass(frozen=True, kw_only=True)
class QuantityPlan:
    """What the experiment will tell of one quantity. What was not computed is None.

    Attributes:
        identifiable: Whether the settings and the readout determine it for every state.
        extra_rotations: A small set of further probe rotations that would determine it, in
            radians: each is ``(theta, phi)`` for all qubits, or one pair per qubit. Empty if
            none is needed, and None if none can help.
        collective_suffices: Whether the settings and further collective rotations can
            determine it. None for a system that is not made of qubits.
        value: In the expected state.
        bounds: At the expected state: what is left of the interval after endless shots.
        width: The mean width of ``interval`` with the plan's `shots`.
        width_spread: The standard deviation of that width from one experiment to the next.
        wanted_width: The width that was asked for.
        reachable: False if no number of shots gives it, because the bounds are as wide.
        shots_needed: Shots a run for which the mean width is the wanted one.
    """

    identifiable: bool
    extra_rotations: list[Any] | None
    collective_suffices: bool | None
    value: float | None = None
    bounds: Range | None = None
    width: float | None = None
    width_spread: float | None = None
    wanted_width: float | None = None
    reachable: bool | None = None
    shots_needed: int | None = None


@dataclass(frozen=True, kw_only=True)
class StatePlan:
    """One unknown state.

    Attributes:
        expected: The state that the forecast assumes, in words.
        quantities: ``fidelity`` and the observables, by name.
    """

    expected: str | None
    quantities: dict[str, QuantityPlan]
