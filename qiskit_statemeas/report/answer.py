"""The answer in words: the targets, what is certified, and what rests on the readout."""

from dataclasses import dataclass

from ..inference.findings import Findings, Quantity, StateEstimate
from . import system
from .content import alarm, lacks_its_systematic, unknowns
from .gates import gate_lines, leading_quantity
from .scans import curve_lines
from .tables import interval_name, with_interval
from .wording import Rounding, listed, plain

_FIDELITIES = ("fidelity", "phase_free_fidelity")
_ZERO_IF_SEPARABLE = ("concurrence", "negativity")
# So that a solver's last digits certify nothing.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Entanglement:
    """Whether one state is certified to have this `kind` of entanglement, and why.

    `witness` is the name of the quantity that decides.
    """

    kind: str
    certified: bool
    reason: str
    witness: str

    @property
    def claim(self) -> str:
        return f"{self.kind} is {'certified' if self.certified else 'not certified'}"


@dataclass(frozen=True)
class _Witness:
    """A quantity that is at most `limit` unless the state has the entanglement named."""

    name: str
    quantity: Quantity
    limit: float
    entanglement: str

    @property
    def is_violated(self) -> bool:
        if self.quantity.interval is None:
            return False
        down = self.quantity.systematic[0] if self.quantity.systematic else 0.0
        return self.quantity.interval[0] + down > self.limit + _TOLERANCE


def entanglement(result: Findings, state: StateEstimate) -> Entanglement | None:
    """The verdict on one state, or None if none of its quantities can tell."""
    witnesses = _witnesses(result, state)
    if not witnesses:
        return None
    violated = [each for each in witnesses if each.is_violated]
    complete = [each for each in violated if not lacks_its_systematic(result, each.quantity)]
    witness = (complete or violated or witnesses)[0]
    name = spoken(witness.name)
    subject = f"the {interval_name(result)} of the {name}"
    if witness.quantity.systematic is not None:
        subject += ", with its systematic range,"
    limit = "1/2" if abs(witness.limit - 0.5) < 1e-9 else f"{witness.limit:.4g}"
    if witness.quantity.interval is None:
        reason = f"the {name} has no interval"
    elif not witness.is_violated:
        reason = f"{subject} does not lie above {limit}"
    elif lacks_its_systematic(result, witness.quantity):
        reason = f"{subject} lies above {limit}, but its systematic range could not be computed"
    elif alarm(result, [witness.quantity]):
        reason = f"{subject} lies above {limit}, but it cannot be trusted"
    else:
        reason = f"{subject} lies above {limit}"
        return Entanglement(witness.entanglement, True, reason, witness.name)
    return Entanglement(witness.entanglement, False, reason, witness.name)


def spoken(measure: str) -> str:
    """The name of the fidelity or of a measure, as words."""
    return measure.replace("phase_free", "phase-free").replace("_", " ")


def _witnesses(result: Findings, state: StateEstimate) -> list[_Witness]:
    if not system.can_be_entangled(result):
        return []
    pair = result.qubits == 2
    # An observable may have been given a measure's name.
    measures = result.provenance.options.get("measures") or []
    limit = None if state.target is None else state.target.separable_limit
    found = []
    for name, quantity in state.quantities.items():
        if name != "fidelity" and name not in measures:
            continue
        if name in _FIDELITIES and limit is not None and limit < 1 - _TOLERANCE:
            kind = "entanglement" if pair else f"genuine {result.qubits}-qubit entanglement"
            found.append(_Witness(name, quantity, limit, kind))
        elif name in _ZERO_IF_SEPARABLE:
            kind = "entanglement" if pair else "entanglement of qubit 0 with the rest"
            found.append(_Witness(name, quantity, 0.0, kind))
    return sorted(found, key=lambda witness: witness.limit == 0)


def answer_lines(result: Findings) -> list[tuple[str, str]]:
    """A line for each topic, however many states and qubits there are."""
    statements = {
        "target": _targets(result),
        "verdict": _entangled(result),
        "correction": correction(result),
        "readout": readout_errors(result),
    }
    said = [(topic, text) for topic, text in statements.items() if text]
    return curve_lines(result) + gate_lines(result) + said


def _targets(result: Findings) -> str | None:
    targets = {
        name: plain(state.target.description)
        for name, state in result.states.items()
        if state.target is not None
    }
    distinct = set(targets.values())
    if len(distinct) <= 1:
        return next(iter(distinct), None)
    if len(targets) <= 3:
        return "; ".join(f"{plain(name, 30)}: {text}" for name, text in targets.items())
    return f"{len(distinct)} different ones, which the report lists"


def _entangled(result: Findings) -> str | None:
    verdicts = {
        name: verdict
        for name, state in result.states.items()
        if (verdict := entanglement(result, state))
    }
    if not verdicts:
        return None
    if len(result.states) == 1:
        (verdict,) = verdicts.values()
        return f"{verdict.claim}: {verdict.reason}"
    names_by_claim: dict[str, list[str]] = {}
    for name, verdict in sorted(verdicts.items(), key=lambda item: not item[1].certified):
        names_by_claim.setdefault(verdict.claim, []).append(plain(name, 30))
    return "; ".join(
        f"{claim} for {'all states' if len(names) == len(result.states) else listed(names)}"
        for claim, names in names_by_claim.items()
    )


def correction(result: Findings) -> str | None:
    """How much rests on the readout correction, told by the quantity that it moves most."""
    corrected = [
        (state, name, quantity)
        for state, estimate in unknowns(result).items()
        for name, quantity in estimate.quantities.items()
        if quantity.uncorrected is not None and _shift(quantity) != 0
    ]
    if not corrected:
        return None
    leading = {state: _leading_fidelity(result, each) for state, each in result.states.items()}
    gates = (result.gates or {}).items()
    leading |= {name: leading_quantity(gate) for name, gate in gates if gate.quantities}
    fidelities = [item for item in corrected if item[1] == leading[item[0]]]
    state, name, quantity = max(fidelities or corrected, key=lambda item: abs(_shift(item[2])))
    is_fidelity = name == leading[state]
    subject = f"the {spoken(name)}" if is_fidelity else plain(name, 30)
    if len(unknowns(result)) > 1:
        subject += f" of {plain(state, 30)} most,"
    number = Rounding.of(quantity).number
    verb = "raises" if _shift(quantity) > 0 else "lowers"
    text = f"{verb} {subject} from {number(quantity.uncorrected)} to {number(quantity.value)}"
    if not is_fidelity or _shift(quantity) < 0 or quantity.value <= 0:
        return text
    share = _shift(quantity) / quantity.value
    percentage = f"{share:.0%}" if share > 0.1 else f"{share:.1%}"
    text += f", so {percentage} of the value rests on it"
    if state not in result.states:
        return text
    verdict, target = entanglement(result, result.states[state]), result.states[state].target
    limit = 0.0 if target is None else target.separable_limit or 0.0
    certifies = verdict is not None and verdict.certified and verdict.witness == name
    if certifies and quantity.value - _shift(quantity) < limit:
        text += ", and so does the entanglement"
    return text


def _leading_fidelity(result: Findings, state: StateEstimate) -> str:
    """The plain one, unless only the phase-free one certifies and has an uncorrected value."""
    verdict = entanglement(result, state)
    if verdict is None or not verdict.certified or verdict.witness not in _FIDELITIES:
        return "fidelity"
    return verdict.witness if _shift(state.quantities[verdict.witness]) else "fidelity"


def _shift(quantity: Quantity) -> float:
    """From the uncorrected to the corrected value; zero if there is none, or too little to show."""
    number = Rounding.of(quantity).number
    if quantity.uncorrected is None or not quantity.identifiable or quantity.period:
        return 0.0
    if number(quantity.value) == number(quantity.uncorrected):
        return 0.0
    return quantity.value - quantity.uncorrected


def readout_errors(result: Findings) -> str | None:
    """The assignment fidelity, or its range over many detectors."""
    fidelities = [errors.assignment_fidelity for errors in result.readout or []]
    if not fidelities:
        return None
    if len(fidelities) <= 2:
        return f"assignment fidelity of {' and '.join(map(with_interval, fidelities))}"
    ranked = sorted(range(len(fidelities)), key=lambda detector: fidelities[detector].value)
    worst, best = (fidelities[detector] for detector in (ranked[0], ranked[-1]))
    word = system.detector_word(result)
    return (
        f"assignment fidelity from {Rounding.of(worst).number(worst.value)} ({word} {ranked[0]}) "
        f"to {Rounding.of(best).number(best.value)} ({word} {ranked[-1]})"
    )
