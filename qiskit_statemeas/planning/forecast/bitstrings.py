"""What the qubits of a large pure state are found in, drawn without a vector of 2^n entries."""

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.operators import (
    Matrix,
    Pauli,
    ProductState,
    Projector,
    Stabilizers,
    State,
    eliminate,
)
from ...model.rotations import Rotation

# A sum of more basis states than this is drawn from its full vector, up to a number of qubits.
_MAX_BRANCHES, _MAX_VECTOR_QUBITS = 200, 16
_MAX_PROPOSED_BITS = 4_000_000


def draw_bits(state: State, rotation: Rotation, shots: int, rng: np.random.Generator) -> Array:
    """(shots, qubits) booleans, qubit 0 first, for a state that is rotated and read."""
    factors = np.asarray(rotation.factors)
    if isinstance(state, ProductState):
        ones = np.abs(np.einsum("qj,qj->q", factors[:, 1], state.factors)) ** 2
        return independent_bits(ones, shots, rng)
    if isinstance(state, Stabilizers):
        return _of_stabilizers(state, np.asarray(rotation.axes()), shots, rng)
    if len(factors) <= _MAX_VECTOR_QUBITS:
        return _from_probabilities(state, rotation, shots, rng)
    if isinstance(state, Matrix) or len(state.indices) > _MAX_BRANCHES:
        raise InputError(
            f"above {_MAX_VECTOR_QUBITS} qubits, the expected state must be a product, a "
            f"stabiliser state, or a table of at most {_MAX_BRANCHES} amplitudes."
        )
    return _of_few_amplitudes(state, factors, shots, rng)


def independent_bits(ones: Array, shots: int, rng: np.random.Generator) -> Array:
    """With these chances of a 1."""
    return rng.random((shots, len(ones)), dtype=np.float32) < ones.astype(np.float32)


def _from_probabilities(
    state: Projector | Matrix, rotation: Rotation, shots: int, rng: np.random.Generator
) -> Array:
    factors = np.asarray(rotation.factors)
    if isinstance(state, Matrix):
        unitary = rotation.matrix()
        chances = np.einsum("ij,ij->i", unitary @ state.entries, unitary.conj()).real.clip(0)
    else:
        vector = state.vector()
        for factor in factors:
            vector = (factor @ vector.reshape(-1, 2).T).ravel()
        chances = np.abs(vector) ** 2
    indices = rng.choice(len(chances), shots, p=chances / chances.sum())
    return (indices[:, None] >> np.arange(len(factors)) & 1).astype(bool)


def _of_few_amplitudes(
    state: Projector, factors: Array, shots: int, rng: np.random.Generator
) -> Array:
    """By rejection. Each of the k basis states stays a product, and proposals ignore their phases.

    A string's true chance |sum of the k amplitudes|^2 is at most k times the sum of their squares.
    """
    qubits = np.arange(len(factors))
    strings = np.array([[index >> q & 1 for q in qubits.tolist()] for index in state.table()])
    # (branches, qubits, outcome): the amplitude of each outcome after the rotation.
    branches = factors[qubits, :, strings]
    logs = np.log(np.where(np.abs(branches) < 1e-30, 1e-30, branches))
    at_zeros = np.log(state.amplitudes.astype(complex)) + logs[..., 0].sum(axis=1)
    per_one = (logs[..., 1] - logs[..., 0]).T
    weights = np.abs(state.amplitudes) ** 2
    ones = (np.abs(branches[..., 1]) ** 2).astype(np.float32)

    kept: list[Array] = []
    while (missing := shots - sum(map(len, kept))) > 0:
        size = min(int(1.1 * len(strings) * missing) + 20, _MAX_PROPOSED_BITS // len(qubits))
        chosen = rng.choice(len(strings), size, p=weights / weights.sum())
        bits = rng.random((size, len(qubits)), dtype=np.float32) < ones[chosen]
        numbers = bits.astype(float)
        exponents = at_zeros + numbers @ per_one.real + 1j * (numbers @ per_one.imag)
        amplitudes = np.exp(exponents - exponents.real.max(axis=1, keepdims=True))
        ceiling = len(strings) * (np.abs(amplitudes) ** 2).sum(axis=1)
        kept.append(bits[rng.random(size) * ceiling < np.abs(amplitudes.sum(axis=1)) ** 2])
    return np.concatenate(kept)[:shots]


def _of_stabilizers(state: Stabilizers, axes: Array, shots: int, rng: np.random.Generator) -> Array:
    """Uniform among the strings with the right parity for each stabiliser that is measured."""
    if (np.abs(axes).max(axis=1) < 1 - 1e-9).any():
        raise InputError(
            "a large stabiliser state can be simulated only in Pauli settings. Use those, or "
            "give an `expected_state` of few amplitudes."
        )
    letters = np.abs(axes).argmax(axis=1)
    setting = Pauli.from_label("".join("XYZ"[k] for k in letters[::-1]), state.qubits)
    _, measured = eliminate(
        state.paulis, lambda stabilizer: (stabilizer.x & setting.z) ^ (stabilizer.z & setting.x)
    )
    parities, _ = eliminate(measured, lambda stabilizer: stabilizer.support)
    bits = rng.integers(2, size=(shots, state.qubits), dtype=bool)
    # Each parity fixes its highest qubit, from lower ones that are settled already.
    for highest, pauli in sorted(parities.items()):
        others = [qubit for qubit in range(highest) if pauli.support >> qubit & 1]
        bits[:, highest] = np.logical_xor.reduce(bits[:, others], axis=1) ^ (pauli.sign < 0)
    return bits ^ (axes.sum(axis=1) < 0)
