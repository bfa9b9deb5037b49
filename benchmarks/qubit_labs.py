"""Separately read qubits with a known truth: a few by their density matrix, or many by their bits.

Like `simulated`, this shares no quantum mechanics with the analysis.
"""

from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np

from benchmarks.simulated import Array, X, Y, Z, ghz, random_vector, unitary_of, with_white_noise
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.model.settings import default_references

PAULI_ANGLES = {"Z": (0.0, 0.0), "X": (np.pi / 2, -np.pi / 2), "Y": (np.pi / 2, 0.0)}
_GATES = {"I": np.eye(2)} | {letter: unitary_of(own, 1) for letter, own in PAULI_ANGLES.items()}


def target_vector(kind: str, qubits: int) -> Array:
    if kind == "w":
        vector = np.zeros(2**qubits, dtype=complex)
        vector[2 ** np.arange(qubits)] = np.exp(0.5j * np.arange(qubits)) / np.sqrt(qubits)
        return vector
    return ghz(qubits, np.pi / 2) if kind == "ghz" else random_vector(2**qubits, 7)


def spoilt(vector: Array, noise: str, fidelity: float) -> Array:
    """By "white" noise, "dephasing" of each qubit, or a "coherent" turn of each qubit."""
    if noise == "white":
        return with_white_noise(vector, fidelity)
    qubits, pure = len(vector).bit_length() - 1, np.outer(vector, vector.conj())
    basis = np.arange(len(vector))

    def state(strength: float) -> Array:
        if noise == "dephasing":
            return pure * (1 - strength) ** np.bitwise_count(basis[:, None] ^ basis)
        turn = np.cos(strength) * np.eye(2) - 1j * np.sin(strength) * (2 * X + Y + 2 * Z) / 3
        unitary = reduce(np.kron, [turn] * qubits)
        return unitary @ pure @ unitary.conj().T

    low, high = 0.0, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        is_too_good = np.vdot(vector, state(middle) @ vector).real > fidelity
        low, high = (middle, high) if is_too_good else (low, middle)
    return state(high)


@dataclass(frozen=True)
class Tomography:
    """All Pauli settings and the default references, as counts of bits."""

    qubits: int
    kind: str
    noise: str
    fidelity: float = 0.95
    shots: int = 1000
    reference_shots: int | None = None
    errors: tuple[float, float] = (0.02, 0.05)

    def dataset(self, seed: int) -> Dataset:
        rng, runs = np.random.default_rng([seed, 3]), []
        labels = [f"{index:0{self.qubits}b}" for index in range(2**self.qubits)]
        for prepare, angles, chances in self._settings:
            shots = self.shots if prepare == "rho" else self.reference_shots or self.shots
            counts = dict(zip(labels, rng.multinomial(shots, chances).tolist(), strict=True))
            runs.append(Run(prepare, rotate=angles, counts=counts))
        target = target_vector(self.kind, self.qubits)
        return Dataset(runs, qubits=self.qubits, states={"rho": target})

    @cached_property
    def _settings(self) -> list[tuple[str, Any, Array]]:
        up, down = self.errors
        response = reduce(np.kron, [np.array([[1 - up, up], [down, 1 - down]])] * self.qubits)
        state = spoilt(target_vector(self.kind, self.qubits), self.noise, self.fidelity)
        references = default_references([[qubit] for qubit in range(self.qubits)])
        settings = []
        for reference in references:
            unitary = unitary_of(reference.rotate, self.qubits)
            chances = np.abs(unitary[:, int(reference.prepare or "0", 2)]) ** 2 @ response
            settings.append((reference.prepare, reference.rotate, chances / chances.sum()))
        for letters in product("ZXY", repeat=self.qubits):
            unitary = reduce(np.kron, [_GATES[letter] for letter in reversed(letters)])
            chances = ((unitary @ state) * unitary.conj()).sum(axis=1).real.clip(0) @ response
            angles = [PAULI_ANGLES[letter] for letter in letters]
            settings.append(("rho", angles, chances / chances.sum()))
        return settings


@dataclass(frozen=True)
class Detectors:
    """One per qubit. Bits are misread from 0 and 1 with `errors`, times 0.5 to 1.5 by qubit.

    For "photons" and "iq" those errors come before the signal's own noise: mean counts of 0.5 and
    12, or clouds five standard deviations apart.
    """

    signal: str = "bits"
    errors: tuple[float, float] = (0.005, 0.015)

    def read(self, bits: Array, rng: np.random.Generator) -> Array:
        qubits = bits.shape[1]
        up, down = np.outer(self.errors, np.linspace(0.5, 1.5, qubits)).astype(np.float32)
        bits = bits ^ (rng.random(bits.shape, np.float32) < np.where(bits, down, up))
        if self.signal == "photons":
            return rng.poisson(np.where(bits, 0.5, 12))
        if self.signal == "iq":
            noise = rng.normal(size=(*bits.shape, 2)) @ [1, 1j]
            return (5 * bits + noise) * np.exp(1j * np.arange(qubits))
        return bits


@dataclass(frozen=True)
class WideLab:
    """Many qubits. `reference_shots` is for all zeros and for all ones."""

    qubits: int
    shots: int
    reference_shots: int
    detectors: Detectors = field(default_factory=Detectors)

    def references(self, rng: np.random.Generator) -> list[Run]:
        shape = (self.reference_shots, self.qubits)
        return [
            Run(str(bit) * self.qubits, shots=self.detectors.read(np.full(shape, bool(bit)), rng))
            for bit in (0, 1)
        ]


@dataclass(frozen=True)
class WideGhz(WideLab):
    """Populations and n phases. A run without a rotation has the shots of n / 2 phases."""

    population: float = 0.85
    contrast: float = 0.75

    @property
    def fidelity(self) -> float:
        return (self.population + self.contrast) / 2

    def dataset(self, seed: int) -> Dataset:
        rng, n = np.random.default_rng([seed, 4]), self.qubits
        runs = self.references(rng)
        bits = np.repeat(rng.random((n // 2 * self.shots, 1)) < 0.5, n, axis=1)
        wrong = np.flatnonzero(rng.random(len(bits)) > self.population)
        bits[wrong, rng.integers(n, size=len(wrong))] ^= True
        runs.append(Run("rho", shots=self.detectors.read(bits, rng)))
        for step in range(n):
            # This pulse measures cos(a) X + sin(a) Y with a = pi step / n, on every qubit.
            angles = (np.pi / 2, np.pi * step / n - np.pi / 2)
            bits = with_parity(n, self.contrast * (-1) ** step, self.shots, rng)
            runs.append(Run("rho", rotate=angles, shots=self.detectors.read(bits, rng)))
        return Dataset(runs, qubits=n, states={"rho": {"0" * n: 1, "1" * n: 1}})


@dataclass(frozen=True)
class WideCluster(WideLab):
    """A linear cluster state, measured in stabilisers that are drawn at random.

    Its one error is a Z on the first qubit, which spreads the stabilisers as far as any can.
    """

    fidelity: float = 0.8
    draws: int = 30

    def dataset(self, seed: int) -> Dataset:
        rng, n = np.random.default_rng([seed, 5]), self.qubits
        runs = self.references(rng)
        for _ in range(self.draws):
            x = rng.random(n) < 0.5
            z = np.append(x[1:], False) ^ np.append(False, x[:-1])
            letters = np.array(list("IZXY"))[2 * x + z]
            label, bits = "".join(letters[::-1]), self._measured(letters, rng)
            runs.append(Run("rho", drawn=label, shots=self.detectors.read(bits, rng)))
        generators = [("I" * n + "ZXZ" + "I" * n)[n + 1 - q : 2 * n + 1 - q] for q in range(n)]
        return Dataset(runs, qubits=n, states={"rho": {"stabilizers": generators}})

    def _measured(self, letters: Array, rng: np.random.Generator) -> Array:
        """Along the chain: join the next qubit with a CZ, read this one, and keep what is left."""
        has_error = rng.random(self.shots) > self.fidelity
        present = np.column_stack([np.ones(self.shots), np.where(has_error, -1, 1)]) + 0j
        bits = np.empty((self.shots, self.qubits), bool)
        for qubit, letter in enumerate(letters):
            joined = np.array([[1, 1], [1, -1]]) if qubit + 1 < self.qubits else np.ones((2, 2))
            # By shot, outcome, and bit of the next qubit.
            branches = (_GATES[letter] * present[:, None, :]) @ joined
            chances = (np.abs(branches) ** 2).sum(axis=2)
            bits[:, qubit] = rng.random(self.shots) * chances.sum(axis=1) < chances[:, 1]
            present = np.where(bits[:, [qubit]], branches[:, 1], branches[:, 0])
        return bits


def with_parity(qubits: int, mean: float, shots: int, rng: np.random.Generator) -> Array:
    """(shots, qubits) bits that are random but for the mean of their parity."""
    bits = rng.integers(2, size=(shots, qubits), dtype=bool)
    is_odd = rng.random(shots) > (1 + mean) / 2
    bits[:, 0] ^= np.logical_xor.reduce(bits, axis=1) ^ is_odd
    return bits
