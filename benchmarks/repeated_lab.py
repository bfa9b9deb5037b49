"""A gate that is applied many times in a row, with a known truth.

A channel is a matrix on row-major density matrices, and shares no code with the analysis.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm

from benchmarks.simulated import Array, X, Y, Z, unitary_of
from qiskit_statemeas import Dataset, Run

SX, CZ = unitary_of((np.pi / 2, 0), 1), np.diag([1, 1, 1, -1 + 0j])
PAULIS = {"I": np.eye(2), "X": X, "Y": Y, "Z": Z}
INPUTS = {"0": (0, 0), "1": (180, 0), "+": (90, 90), "-": (-90, 90), "r": (-90, 0), "l": (90, 0)}
BASES = {"Z": (0, 0), "X": (-90, 90), "Y": (90, 0)}


def pauli(label: str) -> Array:
    return reduce(np.kron, [PAULIS[letter] for letter in label])


def _conjugation(operator: Array) -> Array:
    return np.kron(operator, operator.conj())


@dataclass(frozen=True)
class RepeatedLab:
    """The gate "g" is the target, then exp(-i sum angle P / 2), decay of qubit 0, and white noise.

    `aging` gives the factor on the white noise in a sequence of so many gates.
    """

    target: Array
    white_noise: float
    repeats: Sequence[int]
    angles: Mapping[str, float] = field(default_factory=dict)
    damping: float = 0.0
    shots: int = 500
    reference_shots: int = 5000
    misread: tuple[float, float] = (0.02, 0.05)
    warm: float = 0.0
    inputs: str = "01+r"
    bases: str = "XYZ"
    aging: Callable[[int], float] = lambda repeats: 1.0

    @property
    def qubits(self) -> int:
        return len(self.target).bit_length() - 1

    def channel(self, repeats: int = 1) -> Array:
        """Of one gate in a sequence of `repeats`."""
        d, noise = len(self.target), self.white_noise * self.aging(repeats)
        turn = sum((angle * pauli(label) for label, angle in self.angles.items()), np.zeros((d, d)))
        decay = [np.diag([1, (1 - self.damping) ** 0.5]), [[0, self.damping**0.5], [0, 0]]]
        kraus = [np.kron(np.eye(d // 2), each) @ expm(-0.5j * turn) @ self.target for each in decay]
        mixing = np.outer(np.eye(d), np.eye(d)) / d
        return (1 - noise) * sum(map(_conjugation, kraus)) + noise * mixing

    def error_per_gate(self) -> float:
        """Each eigenvalue is paired with the nearest of the target's."""
        d = len(self.target)
        actual, ideal = map(np.linalg.eigvals, (self.channel(), _conjugation(self.target)))
        return float((1 - np.outer(actual, ideal.conj()).real.max(axis=1).mean()) * d / (d + 1))

    def settings(self) -> list[tuple[int, str, str]]:
        """Repeats, input and basis; the references first."""
        n = self.qubits
        inputs, bases = (
            ["".join(w) for w in product(a, repeat=n)] for a in (self.inputs, self.bases)
        )
        references = [(0, bit * n, "Z" * n) for bit in "01"]
        return references + list(product(self.repeats, inputs, bases))

    def chances(self) -> Array:
        """(settings, bitstrings), ahead of the readout."""
        start = reduce(np.kron, [np.diag([1 - self.warm, self.warm])] * self.qubits)
        powers = {k: np.linalg.matrix_power(self.channel(k), k) for k in (0, *self.repeats)}
        made = {}
        found = []
        for repeats, label, basis in self.settings():
            for word, table in ((label, INPUTS), (basis, BASES)):
                if word not in made:
                    made[word] = unitary_of(np.radians([table[c] for c in word[::-1]]), self.qubits)
            first, last = _conjugation(made[label]), _conjugation(made[basis])
            state = (last @ powers[repeats] @ first @ start.ravel()).reshape(start.shape)
            found.append(np.diag(state).real.clip(0))
        return np.array(found) / np.sum(found, axis=1, keepdims=True)

    def counts(self, seed: int) -> Array:
        """(settings, bitstrings)."""
        up, down = self.misread
        response = reduce(np.kron, [np.array([[1 - up, up], [down, 1 - down]])] * self.qubits)
        shots = [self.shots if repeats else self.reference_shots for repeats, *_ in self.settings()]
        return np.random.default_rng([seed, 21]).multinomial(shots, self.chances() @ response)

    def dataset(self, seed: int) -> Dataset:
        runs = [
            Run(label, gate="g", repeats=repeats, basis=basis, counts=counts)
            for (repeats, label, basis), counts in zip(
                self.settings(), self.counts(seed), strict=True
            )
        ]
        return Dataset(runs, qubits=self.qubits, gates={"g": self.target})
