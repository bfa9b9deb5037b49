"""Tables of amplitudes, product states, Pauli sums and plain matrices."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from ..arrays import Array, little_endian_kron

PAULIS: dict[str, Array] = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}
# Loose enough for matrices typed with seven digits.
TOLERANCE = 1e-6


def pauli_labels(qubits: int) -> list[str]:
    """In Qiskit's order: II, IX, IY, IZ, XI, ..."""
    return ["".join(letters) for letters in product(PAULIS, repeat=qubits)]


@cache
def pauli_matrices(qubits: int) -> Array:
    """(4^n, 2^n, 2^n), in the order of `pauli_labels`."""
    matrices = np.ones((1, 1, 1), dtype=complex)
    for _ in range(qubits):
        matrices = np.kron(matrices, np.array(list(PAULIS.values())))
    return matrices


def basis_indices(indices: Iterable[int], dimension: int) -> Array:
    """An array of them, which holds Python's own integers where 64 bits are too few."""
    return np.array(list(indices), dtype=np.int64 if dimension <= 2**62 else object)


@dataclass(frozen=True, eq=False)
class Projector:
    """|psi><psi|, from the non-zero amplitudes of psi and their basis indices."""

    indices: Array
    amplitudes: Array
    dimension: int

    def table(self) -> dict[int, complex]:
        return dict(zip(self.indices.tolist(), self.amplitudes.tolist(), strict=True))

    def vector(self) -> Array:
        vector = np.zeros(self.dimension, dtype=complex)
        vector[self.indices] = self.amplitudes
        return vector

    def matrix(self) -> Array:
        vector = self.vector()
        return np.outer(vector, vector.conj())


@dataclass(frozen=True, eq=False)
class ProductState:
    """The projector on a product of single qubits' states: (qubits, 2) `factors`, qubit 0 first."""

    factors: Array

    @property
    def dimension(self) -> int:
        return 1 << len(self.factors)

    @property
    def n_amplitudes(self) -> int:
        return 1 << int(self.factors.all(axis=1).sum())

    def projector(self) -> Projector:
        """The same as a table of `n_amplitudes` entries."""
        indices, amplitudes = basis_indices([0], self.dimension), np.ones(1, dtype=complex)
        for qubit, factor in enumerate(self.factors):
            bits = np.flatnonzero(factor).tolist()
            indices = np.concatenate([indices + (bit << qubit) for bit in bits])
            amplitudes = np.kron(factor[bits], amplitudes)
        return Projector(indices, amplitudes, self.dimension)

    def vector(self) -> Array:
        return little_endian_kron(self.factors)

    def matrix(self) -> Array:
        return self.projector().matrix()


@dataclass(frozen=True, eq=False)
class PauliSum:
    """Real coefficients by Pauli label; qubit 0 is the rightmost character."""

    terms: dict[str, float]

    def matrix(self) -> Array:
        return np.asarray(
            sum(
                coefficient * little_endian_kron(PAULIS[letter] for letter in reversed(label))
                for label, coefficient in self.terms.items()
            )
        )


@dataclass(frozen=True, eq=False)
class Matrix:
    """A Hermitian matrix. As a target, it is a mixed state."""

    entries: Array

    def matrix(self) -> Array:
        return self.entries
