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
            none is needed, and None if none can help or for a gate.
        collective_suffices: Whether the settings and further collective rotations can
            determine it. None where that was not found out.
        value: In the expected state.
        bounds: At the expected state: what is left of the interval after endless shots.
        width: The mean width of ``interval`` with the plan's `shots`.
        width_spread: The standard deviation of that width from one experiment to the next.
        wanted_width: The width that was asked for.
        reachable: False if no number of shots gives it, because the bounds, or the luck of
            drawing stabilisers, leave as much.
        shots_needed: Shots a run for which the mean width is the wanted one.
        method: "likelihood" or "direct": what will give the interval.
        extra_drawn: For a large stabiliser state, in place of `extra_rotations`: stabilisers
            drawn at random, each to be measured in a run that has it as `drawn`.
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
    method: str | None = None
    extra_drawn: list[str] | None = None


@dataclass(frozen=True, kw_only=True)
class StatePlan:
    """One unknown state or gate.

    Attributes:
        expected: What the forecast assumes, in words.
        quantities: ``fidelity``, the observables and the measures, or a gate's fidelities, by name.
        repeats: For a gate with an `expected_fidelity`, the counts of repeats that measure its
            error per gate best and leave no angle ambiguous.
    """

    expected: str | None
    quantities: dict[str, QuantityPlan]
    repeats: list[int] | None = None
