"""A target in words, and the fidelity to it that certifies entanglement."""

from math import comb

import numpy as np

from ...model.arrays import Array
from ...model.operators import (
    Matrix,
    ProductState,
    Projector,
    PureState,
    product_of,
    stabilizers_of,
)
from ..findings import Target

_MAX_TERMS = 4
_MAX_LABEL = 12
# Every way to cut the qubits in two is tried up to this size.
_MAX_CUT_QUBITS = 10
_MAX_AMPLITUDES = 4096
_SIGNS = {1: "+ ", -1: "- ", 1j: "+ i", -1j: "- i"}


def describe_target(target: PureState | Matrix | None, qubits: int | None) -> Target | None:
    if target is None:
        return None
    if isinstance(target, Matrix):
        return Target(description="a given mixed state")
    limit = None if qubits is None or qubits < 2 else _separable_limit(target, qubits)
    return Target(description=_in_words(target, qubits), separable_limit=limit)


def bitstrings_of(target: PureState | Matrix | None, qubits: int | None) -> list[str]:
    """The basis states that a sparse target is made of, in rising order."""
    if not isinstance(target, Projector) or not qubits or len(target.indices) > _MAX_AMPLITUDES:
        return []
    return [f"{index:0{qubits}b}" for index in sorted(target.indices.tolist())]


def _in_words(target: PureState, qubits: int | None) -> str:
    """In ASCII, since the summary must print on any terminal."""
    if not isinstance(target, Projector) or len(target.indices) > _MAX_TERMS:
        return _by_its_kind(target, qubits)
    terms = sorted(target.table().items())
    # The global phase is set by the first amplitude.
    amplitudes = np.array([amplitude for _, amplitude in terms]) / np.exp(
        1j * np.angle(terms[0][1])
    )
    is_even = np.allclose(np.abs(amplitudes), abs(amplitudes[0]), atol=1e-6)
    parts = []
    for (index, _), amplitude in zip(terms, amplitudes, strict=True):
        label = str(index) if qubits is None else _shortened(f"{index:0{qubits}b}")
        size = "" if is_even else f"{abs(amplitude):.3g}"
        parts.append(f"{_coefficient(amplitude, size)}|{label}>")
    text = " ".join(parts).removeprefix("+ ")
    if len(terms) == 1 or not is_even:
        return text
    return f"({text})/2" if len(terms) == 4 else f"({text})/sqrt({len(terms)})"


def _by_its_kind(target: PureState, qubits: int | None) -> str:
    """For a target of too many amplitudes to write out."""
    if qubits is not None and product_of(target) is not None:
        return "a given product state"
    if qubits is not None and (stabilizers := stabilizers_of(target)) is not None:
        labels = [label.removeprefix("+") for label in stabilizers.generators]
        shown = ", ".join(_shortened(label) for label in labels[:2])
        return f"the state stabilised by {shown} and {len(labels) - 2} more"
    return "a given pure state"


def _coefficient(amplitude: complex, size: str) -> str:
    """Such as "- i", "+ 0.6" or "+ 0.6 exp(0.7i)"."""
    unit = amplitude / abs(amplitude)
    for value, sign in _SIGNS.items():
        if abs(unit - value) < 1e-6:
            return f"{sign[:2]}{size}{sign[2:]}"
    return " ".join(part for part in ("+", size, f"exp({np.angle(unit):.3g}i)") if part)


def _shortened(label: str) -> str:
    if len(label) <= _MAX_LABEL:
        return label
    kept = 1 if len(set(label)) == 1 else 4
    return f"{label[:kept]}...{label[-kept:]}"


def _separable_limit(target: PureState, qubits: int) -> float | None:
    """The largest squared Schmidt coefficient over all cuts; None where that is too much work.

    No mixture of states that are each separable across some cut has a higher fidelity.
    """
    if isinstance(target, ProductState):
        return 1.0
    if isinstance(target, Projector) and len(target.indices) <= _MAX_AMPLITUDES:
        cuts = _cuts_to_try(target, qubits)
        if cuts is not None:
            return round(max(_largest_schmidt_weight(target, cut) for cut in cuts), 12)
    stabilizers = stabilizers_of(target)
    if stabilizers is None:
        return None
    # Each cut of a stabiliser state holds a whole number of Bell pairs.
    return 0.5 if _is_connected(list(stabilizers.generators), qubits) else 1.0


def _cuts_to_try(target: Projector, qubits: int) -> list[int] | None:
    """Bit masks of one side, among which is the cut of least entanglement."""
    if len(target.indices) <= 2:
        return [1 << qubit for qubit in range(qubits)]
    if qubits <= _MAX_CUT_QUBITS:
        return list(range(1, 2 ** (qubits - 1)))
    ones = np.array([index.bit_count() for index in target.indices.tolist()])
    for count in np.unique(ones).tolist():
        alike = target.amplitudes[ones == count]
        if len(alike) != comb(qubits, count) or not np.allclose(alike, alike[0]):
            return None
    # The target is symmetric under permutations, so only the size of a cut matters.
    return [2**size - 1 for size in range(1, qubits // 2 + 1)]


def _largest_schmidt_weight(target: Projector, cut: int) -> float:
    _, rows = np.unique(target.indices & cut, return_inverse=True)
    _, columns = np.unique(target.indices & ~cut, return_inverse=True)
    matrix: Array = np.zeros((rows.max() + 1, columns.max() + 1), dtype=complex)
    matrix[rows, columns] = target.amplitudes
    return float(np.linalg.norm(matrix, 2) ** 2)


def _is_connected(generators: list[str], qubits: int) -> bool:
    """Whether a stabiliser state is entangled across every cut.

    In reduced echelon form, each generator of a product state acts within one factor.
    """
    two_bits = str.maketrans("IXZY", "0123")
    rows = [int(label[-qubits:].translate(two_bits), 4) for label in generators]
    for index in range(len(rows)):
        row = rows[index]
        pivot = row & -row
        rows = [other ^ row if other & pivot else other for other in rows]
        rows[index] = row
    low_bits = int("1" * qubits, 4)
    supports = [(row | row >> 1) & low_bits for row in rows]
    reached, before = 1, 0
    while reached != before:
        before = reached
        for support in supports:
            if support & reached:
                reached |= support
    return reached == low_bits
