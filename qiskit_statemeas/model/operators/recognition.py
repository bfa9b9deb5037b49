"""Whether a pure state, in whichever form it was given, is a product or a stabiliser state."""

import numpy as np

from .kinds import PAULIS, TOLERANCE, ProductState, Projector
from .stabilizers import Pauli, Stabilizers, eliminate


def product_of(state: Projector | ProductState | Stabilizers) -> ProductState | None:
    """The same state by its single qubits; None if it is entangled."""
    if isinstance(state, ProductState):
        return state
    if isinstance(state, Stabilizers):
        return _product_of_stabilizers(state)
    table = state.table()
    origin = int(state.indices[np.abs(state.amplitudes).argmax()])
    factors, amplitudes = [], np.ones(len(table), dtype=complex)
    for qubit in range(state.dimension.bit_length() - 1):
        mask = 1 << qubit
        factor = np.array([table.get(origin & ~mask, 0), table.get(origin | mask, 0)], complex)
        factors.append(factor / np.linalg.norm(factor))
        amplitudes *= factors[-1][(state.indices >> qubit & 1).astype(int)]
    overlap = abs(np.vdot(amplitudes, state.amplitudes))
    return ProductState(np.array(factors)) if overlap > 1 - TOLERANCE**2 * 100 else None


def stabilizers_of(state: Projector | ProductState | Stabilizers) -> Stabilizers | None:
    """The same state by its stabilisers; None if it is no stabiliser state."""
    if isinstance(state, Stabilizers):
        return state
    if isinstance(state, Projector):
        return _stabilizers_of_table(state.table(), state.dimension.bit_length() - 1)
    paulis = []
    for qubit, factor in enumerate(state.factors):
        of_qubit = stabilizers_of(Projector(np.flatnonzero(factor), factor[factor != 0], 2))
        if of_qubit is None:
            return None
        (pauli,) = of_qubit.paulis
        paulis.append(Pauli(pauli.x << qubit, pauli.z << qubit, pauli.phase))
    return Stabilizers(tuple(paulis))


def _product_of_stabilizers(state: Stabilizers) -> ProductState | None:
    factors = []
    for qubit in range(state.qubits):
        right, left = "I" * qubit, "I" * (state.qubits - 1 - qubit)
        spin = sum(state.sign_of(left + letter + right) * PAULIS[letter] for letter in "XYZ")
        if not np.any(spin):
            return None
        factors.append(np.linalg.eigh(spin)[1][:, -1])
    return ProductState(np.array(factors))


def _stabilizers_of_table(table: dict[int, complex], qubits: int) -> Stabilizers | None:
    """Its basis states must be one of them, the origin, with any combination of some flips."""
    origin = next(iter(table))
    pivots, _ = eliminate((Pauli(x=index ^ origin) for index in table), lambda pauli: pauli.x)
    if len(table) != 2 ** len(pivots):
        return None
    # Reduced, so that each flip alone changes its own highest qubit.
    flips = {top: pivots[top].x for top in sorted(pivots)}
    for top in flips:
        for other in flips:
            if other > top and flips[other] >> top & 1:
                flips[other] ^= flips[top]

    paulis = []
    for flip in flips.values():
        ratio = table[origin ^ flip] / table[origin]
        z = sum(
            1 << top
            for top, other in flips.items()
            if (table[origin ^ other ^ flip] / table[origin ^ other] / ratio).real < 0
        )
        quarter_turns = round(np.angle(ratio) / (np.pi / 2)) + 2 * (z & origin).bit_count()
        paulis.append(Pauli(flip, z, quarter_turns % 4))
        moved = paulis[-1].applied_to(table)
        if sum(abs(moved[index] - table[index]) ** 2 for index in table) > 100 * TOLERANCE**2:
            return None
    for qubit in range(qubits):
        if qubit not in flips:
            z = 1 << qubit | sum(1 << top for top, flip in flips.items() if flip >> qubit & 1)
            paulis.append(Pauli(0, z, 2 * ((z & origin).bit_count() % 2)))
    return Stabilizers(tuple(paulis))
