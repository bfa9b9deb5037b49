"""Each answer in its place in the findings."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ..findings import Findings, GateEstimate, Quantity
from ..questions import AMPLIFIED, ANGLE, Question, is_angle

_SPOILING = {"poor-fit", "drift", "crosstalk", "reused-shots", "twirling"}


def with_quantities(findings: Findings, quantities: Mapping[Question, Quantity]) -> Findings:
    by_state: dict[str | None, dict[str, Quantity]] = defaultdict(dict)
    for question, quantity in quantities.items():
        by_state[question.state][question.name] = quantity
    states = {
        name: replace(state, quantities=by_state[name]) for name, state in findings.states.items()
    }
    gates = {name: _of_gate(gate, by_state[name]) for name, gate in (findings.gates or {}).items()}
    return replace(
        findings, states=states, gates=gates or None, combinations=by_state[None] or None
    )


def _of_gate(gate: GateEstimate, found: dict[str, Quantity]) -> GateEstimate:
    angles = {name.removeprefix(ANGLE): found[name] for name in found if name.startswith(ANGLE)}
    sums = {
        name.removeprefix(AMPLIFIED): found[name] for name in found if name.startswith(AMPLIFIED)
    }
    quantities = {name: found[name] for name in found if not is_angle(name)}
    return replace(gate, quantities=quantities, angles=angles, amplified=sums or None)


def with_statuses(findings: Findings) -> Findings:
    """Results of formats 1 and 2 have no status. Their intervals allow for no fault but scatter."""
    is_spoilt = any(
        warning.code in _SPOILING or (warning.code == "bias" and warning.quantity is None)
        for warning in findings.warnings
    )

    def judged(state: str | None, quantities: dict[str, Quantity]) -> dict[str, Quantity]:
        biased = {
            each.quantity
            for each in findings.warnings
            if (each.code, each.state) == ("bias", state)
        }
        found = {}
        for name, quantity in quantities.items():
            status = "widened" if quantity.scatter_factor else "sound"
            if is_spoilt or (quantity.method == "direct" and name in biased):
                status = "doubtful"
            found[name] = replace(quantity, status=quantity.status or status)
        return found

    states = {
        name: replace(state, quantities=judged(name, state.quantities))
        for name, state in findings.states.items()
    }
    combinations = findings.combinations and judged(None, findings.combinations)
    return replace(findings, states=states, combinations=combinations)
