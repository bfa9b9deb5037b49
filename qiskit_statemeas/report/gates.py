"""A gate in words: which fidelity is which, its error as papers quote it, and its angles."""

from dataclasses import replace
from math import floor, log10
from statistics import NormalDist

import numpy as np

from ..inference.findings import Findings, GateEstimate, Quantity
from ..model.operators.gates import STANDARD_GATES
from .scans import scanned_names
from .tables import FEW_STATES, interval_name, with_interval
from .wording import listed, plain

#: What each of a gate's quantities is.
MEANINGS = {
    "process_fidelity": "the overlap F of the gate's Choi state with the target's",
    "average_gate_fidelity": "the output's fidelity averaged over pure inputs, (d F + 1) / (d + 1)",
    "symmetric_fidelity": "the process fidelity on the permutation-symmetric subspace, where "
    "leaving it counts as failure",
    "error_per_gate": "the average gate infidelity that repetition adds up, from the gate's "
    "eigenvalues",
    "incoherent_error": "the average gate infidelity against the nearest unitary",
    "coherent_error": "the rest of the average gate infidelity, which a unitary could undo",
    "leakage": "the chance that a qubit leaves its two levels in one gate",
}
# With arms in this ratio, an even interval of their mean length still covers 94%.
_MOST_UNEVEN = 1.5
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def lone_gates(result: Findings) -> dict[str, GateEstimate]:
    """Those that are not points of a scan."""
    scanned = scanned_names(result)
    return {name: gate for name, gate in (result.gates or {}).items() if name not in scanned}


def leading_quantity(gate: GateEstimate) -> str:
    """The first that has a value, which without repeats is the process fidelity as a rule."""
    preferred = ("error_per_gate", "process_fidelity", "symmetric_fidelity")
    found = [name for name in preferred if name in gate.quantities]
    return next((n for n in found if gate.quantities[n].identifiable), next(iter(gate.quantities)))


def target_name(gate: GateEstimate) -> str | None:
    """Qiskit's name for the target, if it is a standard gate up to a phase."""
    if gate.target is None:
        return None
    for name, matrix in STANDARD_GATES.items():
        is_alike = matrix.shape == gate.target.shape
        if is_alike and np.isclose(abs(np.vdot(matrix, gate.target)), len(matrix), rtol=0):
            return name.upper()
    return None


def errors_of(gate: GateEstimate) -> dict[str, Quantity]:
    """The errors that papers quote, by their spoken names. Only those that have a value."""
    complements = {
        "average_gate_fidelity": "average gate infidelity",
        "process_fidelity": "process infidelity",
        "symmetric_fidelity": "infidelity on the symmetric subspace",
    }
    found = {"error per gate": gate.quantities.get("error_per_gate")}
    for name, spoken in complements.items():
        found[spoken] = _complement(gate.quantities[name]) if name in gate.quantities else None
    return {name: each for name, each in found.items() if each is not None and each.identifiable}


def quoted(error: Quantity, confidence_level: float, is_typeset: bool = False) -> str | None:
    """Such as "8(4) x 10^-4" or "0.016(3)", with one standard error; None if that is unfair."""
    if error.interval is None or not error.identifiable or error.value <= 0:
        return None
    down, up = error.value - error.interval[0], error.interval[1] - error.value
    if not 0 < max(down, up) <= _MOST_UNEVEN * min(down, up):
        return None
    deviation = (down + up) / 2 / NormalDist().inv_cdf((1 + confidence_level) / 2)
    # One digit of the error, or two where rounding would change it by a fifth or more.
    place = floor(log10(deviation / 2.5))
    digits = round(error.value / 10**place)
    decimals = len(str(digits)) - 1
    error_digits = round(deviation / 10**place)
    if place + decimals >= -2:
        return f"{digits * 10**place:.{-place}f}({error_digits})"
    number = f"{digits / 10**decimals:.{decimals}f}({error_digits})"
    power = str(place + decimals)
    return (
        f"{number} × 10{power.translate(_SUPERSCRIPTS)}" if is_typeset else f"{number} x 10^{power}"
    )


def error_text(result: Findings, gate: GateEstimate, is_typeset: bool = False) -> str | None:
    """Each error by its name: as quoted where that is fair, and else with its interval."""
    parts, is_quoted = [], False
    for name, error in errors_of(gate).items():
        text = quoted(error, result.confidence_level, is_typeset)
        is_quoted |= text is not None
        parts.append(f"{name} {text or with_interval(error)}")
    notes = ["one standard error in parentheses"] if is_quoted else []
    if any("[" in part for part in parts):
        notes.append(f"{interval_name(result)} in brackets")
    return "; ".join(filter(None, [", ".join(parts), ", ".join(notes)])) or None


def resolved_angles(result: Findings, angles: dict[str, Quantity]) -> dict[str, Quantity]:
    """Those that differ from zero although so many were looked at, largest first."""
    tail = (1 - result.confidence_level) / 2
    # Bonferroni's correction, as a factor on the interval.
    factor = NormalDist().inv_cdf(tail / max(len(angles), 1)) / NormalDist().inv_cdf(tail)
    resolved = {}
    for label, angle in sorted(angles.items(), key=lambda item: -abs(item[1].value)):
        if angle.interval is not None and angle.identifiable:
            reach = abs(angle.value - angle.interval[angle.value < 0])
            if abs(angle.value) > factor * reach:
                resolved[label] = angle
    return resolved


def gate_lines(result: Findings) -> list[tuple[str, str]]:
    """For the summary: topics and statements."""
    gates, lines = lone_gates(result), []
    for name, gate in gates.items() if len(gates) <= FEW_STATES else ():
        owner = f"{plain(name, 30)}: " if len(gates) + len(result.states) > 1 else ""
        said = {
            "target": target_name(gate),
            "error": error_text(result, gate),
            "angles": angles_text(result, gate),
            "repeats": repeats_text(result, gate),
        }
        lines += [(topic, owner + text) for topic, text in said.items() if text]
    named = {name for gate in (result.gates or {}).values() for name in gate.quantities}
    meanings = [
        f"{name} is {MEANINGS[name]}" for name in MEANINGS if "fid" in name and name in named
    ]
    return [*lines, ("fidelities", "; ".join(meanings))] if meanings else lines


def angles_text(result: Findings, gate: GateEstimate) -> str | None:
    if not gate.angles:
        return None if gate.target is None else "not determined by these settings"
    return _standing_out(result, gate.angles)


def repeats_text(result: Findings, gate: GateEstimate) -> str | None:
    """Which angles repetition amplifies, and what they are."""
    if gate.amplified is None:
        return None
    labels, found = ", ".join(map(plain, gate.amplified)), _standing_out(result, gate.amplified)
    return (
        f"up to {gate.repeats[-1]:,} in a row amplify the angle of {labels}, and no other: {found}"
    )


def _standing_out(result: Findings, angles: dict[str, Quantity]) -> str:
    resolved = resolved_angles(result, angles).items()
    found = [f"{plain(label)} {with_interval(angle)}" for label, angle in resolved]
    known = sum(angle.identifiable for angle in angles.values())
    if not known:
        return "not determined by these settings"
    if not found:
        return f"none of the {known} stands out from zero" if known > 1 else "consistent with zero"
    return f"{listed(found)} {'stands' if len(found) == 1 else 'stand'} out from zero, in radians"


def _complement(fidelity: Quantity) -> Quantity:
    def mirrored(ends: tuple[float, float]) -> tuple[float, float]:
        return 1 - ends[1], 1 - ends[0]

    return replace(
        fidelity,
        value=1 - fidelity.value,
        bounds=fidelity.bounds and mirrored(fidelity.bounds),
        interval=fidelity.interval and mirrored(fidelity.interval),
        spectrum=mirrored(fidelity.spectrum),
    )
