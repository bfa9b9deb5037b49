"""Experiments with a known truth, for the benchmarks and the tests.

The quantum mechanics here is written out plainly and shares no code with the analysis.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.settings import collective_probes, default_references, pauli_probes
from qiskit_statemeas.simulation.photons import draw_photon_counts

Array = NDArray[Any]
# Turns one detector's (shots, qubits) true bits into a reading per shot.
Readout = Callable[[Array, np.random.Generator], Array]

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)
PAPER_STATE = 0.99 * np.outer(BELL, BELL) + 0.01 * np.eye(4) / 4
ONLY_SECOND_BRIGHT = np.diag([0.0, 1, 0, 0])


@dataclass(frozen=True)
class Photons:
    """A counter with these mean counts by number of bright ions; |0> is bright."""

    mean_counts: Sequence[float]
    pumping: tuple[float, float] = (0, 0)

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        to_dark, to_bright = self.pumping
        return draw_photon_counts(
            bits == 0, self.mean_counts, rng, bright_to_dark=to_dark, dark_to_bright=to_bright
        )


@dataclass(frozen=True)
class Bits:
    """One qubit, misread with these probabilities from 0 and from 1."""

    errors: tuple[float, float] = (0.02, 0.05)

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        return bits[:, 0] ^ (rng.random(len(bits)) < np.array(self.errors)[bits[:, 0]])


def ghz(qubits: int, phase: float = 0) -> Array:
    vector = np.zeros(2**qubits, dtype=complex)
    vector[[0, -1]] = np.sqrt(0.5), np.sqrt(0.5) * np.exp(1j * phase)
    return vector


def random_vector(dimension: int, seed: int) -> Array:
    vector = np.random.default_rng(seed).normal(size=(dimension, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def with_white_noise(vector: Array, fidelity: float) -> Array:
    """The mixture of `vector` and the fully mixed state that has this fidelity."""
    share = (1 - fidelity) / (1 - 1 / len(vector))
    return (1 - share) * np.outer(vector, vector.conj()) + share * np.eye(len(vector)) / len(vector)


def unitary_of(angles: Any, qubits: int) -> Array:
    pairs = np.broadcast_to((0, 0) if angles is None else angles, (qubits, 2))
    gates = [expm(-0.5j * theta * (np.cos(phi) * X + np.sin(phi) * Y)) for theta, phi in pairs]
    return reduce(np.kron, reversed(gates))


@dataclass(frozen=True)
class Lab:
    """One unknown state, called "rho", with the default settings unless others are given."""

    state: Array
    detectors: Sequence[Sequence[int]]
    readout: Readout | Sequence[Readout]
    shots: int
    target: Any = None
    observables: dict[str, Array] = field(default_factory=dict)
    pauli: bool = False
    settings: Sequence[Setting] | None = None

    @property
    def qubits(self) -> int:
        return sum(len(group) for group in self.detectors)

    def truth(self) -> dict[str, float]:
        operators = dict(self.observables)
        if self.target is not None:
            operators = {"fidelity": np.outer(self.target, self.target.conj()), **operators}
        return {name: round(np.trace(o @ self.state).real, 12) for name, o in operators.items()}

    def runs(self, seed: int) -> list[Run]:
        rng = np.random.default_rng([seed, 1])
        settings = self.settings or [
            *default_references(self.detectors),
            *(
                pauli_probes("rho", self.qubits)
                if self.pauli
                else collective_probes("rho", self.detectors)
            ),
        ]
        readouts = [self.readout] * len(self.detectors) if callable(self.readout) else self.readout
        runs = []
        for setting in settings:
            bits = self._true_bits(setting, rng)
            pairs = zip(readouts, self.detectors, strict=True)
            shots = np.column_stack([read(bits[:, list(group)], rng) for read, group in pairs])
            runs.append(Run(setting.prepare, rotate=setting.rotate, shots=shots))
        return runs

    def dataset(self, seed: int) -> Dataset:
        return self.dataset_of(self.runs(seed))

    def dataset_of(self, runs: Sequence[Run]) -> Dataset:
        states = {"rho": self.target}
        return Dataset(runs, detectors=self.detectors, states=states, observables=self.observables)

    def _true_bits(self, setting: Setting, rng: np.random.Generator) -> Array:
        unitary = unitary_of(setting.rotate, self.qubits)
        if setting.prepare == "rho":
            weights = np.diag(unitary @ self.state @ unitary.conj().T).real.clip(0)
        else:
            weights = np.abs(unitary[:, int(setting.prepare or "0", 2)]) ** 2
        outcomes = rng.choice(len(weights), self.shots, p=weights / weights.sum())
        return outcomes[:, None] >> np.arange(self.qubits) & 1


def paper_example(**changes: Any) -> Lab:
    """Two ions on one counter: a Bell state with 1% white noise, and 5000 shots a run."""
    given = {"state": PAPER_STATE, "readout": Photons([2, 20, 40]), "shots": 5000, "target": BELL}
    return Lab(detectors=[[0, 1]], **given | changes)


def bell(fidelity: float, shots: int, **changes: Any) -> Lab:
    return paper_example(state=with_white_noise(BELL, fidelity), shots=shots, **changes)


def qubit_bits(qubits: int, fidelity: float, shots: int) -> Lab:
    """Pauli tomography of a random complex state, with 2% and 5% readout errors."""
    target, detectors = random_vector(2**qubits, 7), [[qubit] for qubit in range(qubits)]
    return Lab(with_white_noise(target, fidelity), detectors, Bits(), shots, target, pauli=True)


def ghz_ions(ions: int, seed: int, fidelity: float = 0.9, shots: int = 2000) -> Dataset:
    """A GHZ state with white noise on one counter with 30 counts an ion and a background of 2."""
    rng = np.random.default_rng([seed, 2])
    noise = (1 - fidelity) / (1 - 2.0**-ions)
    detectors, ones = [list(range(ions))], np.arange(ions + 1)
    ways = reduce(np.convolve, [[1.0, 1.0]] * ions)
    runs = []
    for setting in [*default_references(detectors), *collective_probes("rho", detectors)]:
        gate = unitary_of(setting.rotate, 1)
        from_zeros, from_ones = (gate[0, b] ** (ions - ones) * gate[1, b] ** ones for b in (0, 1))
        weights = np.abs(from_zeros) ** 2
        if setting.prepare == "rho":
            weights = (1 - noise) * np.abs(from_zeros + from_ones) ** 2 / 2 + noise * 2.0**-ions
        dark = rng.choice(ions + 1, shots, p=ways * weights / (ways @ weights))
        counts = rng.poisson(2 + 30 * (ions - dark))
        runs.append(Run(setting.prepare, rotate=setting.rotate, shots=counts))
    return Dataset(runs, detectors=detectors, states={"rho": {"0" * ions: 1, "1" * ions: 1}})
