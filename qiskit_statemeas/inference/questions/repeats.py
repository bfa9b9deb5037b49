"""What is asked of a gate that is applied many times in a row."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr

from ...model.arrays import Array, dagger
from ...model.design import Design
from ...model.errors import InputError
from ...model.operators import pauli_labels, pauli_matrices
from .gate_errors import ANGLE
from .linear import Linear, OfRepeats, Term
from .question import Question

#: The question "amplified ZZ" is reported as `amplified["ZZ"]`.
AMPLIFIED = "amplified "
ERRORS = ("error_per_gate", "incoherent_error", "coherent_error")

# Three qubits have 4032 parameters. At a million repeats, rounding reaches the information.
_MAX_QUBITS, _MAX_REPEATS = 2, 1_000_000
# Coefficients below this are rounding. An angle this far from commuting is amplified for 1e6 gates.
_ROUNDING = 1e-6


def repeat_questions(gate: str, target: Array) -> Iterator[Question]:
    """The error per gate, its parts and the angles."""
    for name in repeat_names(target):
        spectrum = (0.0, 1.0) if name in ERRORS else (-2 * np.pi, 2 * np.pi)
        terms = (Term(gate, OfRepeats(name)),)
        linear = Linear(name, terms, is_expansion=name != ERRORS[0], spectrum=spectrum)
        yield Question(gate, name, linear)


def repeat_names(target: Array) -> list[str]:
    labels = pauli_labels(len(target).bit_length() - 1)[1:]
    amplified = [AMPLIFIED + label for label in amplified_sums(target)]
    return [*ERRORS, *(ANGLE + label for label in labels), *amplified]


def is_angle(name: str) -> bool:
    """For the name of a gate's question."""
    return name.startswith((ANGLE, AMPLIFIED))


def check_repeats(design: Design) -> None:
    """Raise an InputError for a repeated gate that cannot be fitted."""
    for gate, counts in design.repeated_gates().items():
        if obstacle := obstacle_to_repeats(design, gate, counts[-1]):
            raise InputError(
                f"gate {gate!r}: the fit of `repeats` {obstacle}. Otherwise give the count as "
                "`at`, and fit a curve through the fidelities."
            )


def obstacle_to_repeats(design: Design, gate: str, repeats: int) -> str | None:
    if design.gates[gate] is None:
        return "needs a target, since k gates show an angle only up to turns of 2 pi / k"
    if (design.qubits or 0) > _MAX_QUBITS:
        return f"is limited to {_MAX_QUBITS} qubits"
    if design.system.leakage is not None:
        return "has no model of `leakage`"
    return f"is limited to {_MAX_REPEATS:,} repeats" if repeats > _MAX_REPEATS else None


def amplified_sums(target: Array) -> dict[str, Array]:
    """By label, sums of few Paulis that span all which commute with the target.

    Each is given by its coefficients on the Paulis other than the identity.
    """
    qubits = len(target).bit_length() - 1
    paulis = pauli_matrices(qubits)[1:]
    turned = np.tensordot(paulis, target @ paulis @ dagger(target), ((1, 2), (2, 1))).real
    _, values, rows = np.linalg.svd(turned / len(target) - np.eye(len(paulis)))
    rows = rows[values < _ROUNDING]
    # A slight preference for early Paulis settles ties, which rounding would otherwise do.
    preference = 1 - _ROUNDING * np.arange(len(paulis))
    pivots = np.sort(qr(rows * preference, pivoting=True)[2][: len(rows)])
    sums = np.linalg.solve(rows[:, pivots], rows)
    sums[abs(sums) < _ROUNDING] = 0
    return {_label(row, pauli_labels(qubits)[1:]): row for row in sums}


def _label(coefficients: Array, labels: list[str]) -> str:
    """Such as "ZZ", "IX - ZX" or "X + 0.5 Z"."""
    text = ""
    for coefficient, label in zip(coefficients, labels, strict=True):
        if coefficient:
            size = f"{abs(coefficient):.3g} "
            text += f" {'-' if coefficient < 0 else '+'} {'' if size == '1 ' else size}{label}"
    return text.removeprefix(" + ").strip()
