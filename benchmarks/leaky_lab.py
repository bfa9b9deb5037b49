"""Experiments on warm qubits that leak, as plain density matrices with three levels a qubit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import poisson

from benchmarks.simulated import Array, unitary_of
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.model.design import Setting


@dataclass(frozen=True)
class Counter:
    """Each ion adds the mean count of its level."""

    counts_by_level: Sequence[float] = (19, 0, 0)
    background: float = 2

    def __call__(self, levels: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(self._means(levels))

    def distributions(self, levels: Array) -> Array:
        means = self._means(levels)[:, None]
        return poisson.pmf(np.arange(2 * means.max() + 20), means)

    def _means(self, levels: Array) -> Array:
        return self.background + np.take(self.counts_by_level, levels).sum(axis=1)


@dataclass(frozen=True)
class Discriminator:
    """One qubit, with a row for each level of the chances of each reading."""

    response: Sequence[Sequence[float]]

    def __call__(self, levels: Array, rng: np.random.Generator) -> Array:
        thresholds = self.distributions(levels).cumsum(axis=1)[:, :-1]
        return (rng.random((len(levels), 1)) > thresholds).sum(axis=1)

    def distributions(self, levels: Array) -> Array:
        return np.array(self.response)[levels[:, 0]]


READS_AS_0 = Discriminator([[0.98, 0.02], [0.05, 0.95], [0.98, 0.02]])
READS_AS_1 = Discriminator([[0.98, 0.02], [0.05, 0.95], [0.05, 0.95]])
OWN_SIGNAL = Discriminator([[0.98, 0.015, 0.005], [0.04, 0.94, 0.02], [0.02, 0.07, 0.91]])


@dataclass(frozen=True)
class LeakyLab:
    """Each qubit of `state` then leaks with its chance in `leaks`, whichever level it is in.

    The references start with each qubit flipped with its chance in `excitation`.
    """

    state: Array
    target: Array
    detectors: Sequence[Sequence[int]]
    readout: Counter | Discriminator
    settings: Sequence[Setting]
    shots: int
    leaks: Any = 0.0
    excitation: Any = 0.0
    pulse_error: float = 0.0

    @property
    def qubits(self) -> int:
        return sum(len(group) for group in self.detectors)

    def truth(self) -> dict[str, float]:
        state, embedding = self.leaked_state(), self._on_all([np.eye(3, 2)] * self.qubits)
        unleaked = embedding.T @ state @ embedding
        fidelity, kept = (self.target.conj() @ unleaked @ self.target).real, unleaked.trace().real
        values = {"fidelity": fidelity, "leakage": 1 - kept, "fidelity_unleaked": fidelity / kept}
        return {name: round(float(value), 12) for name, value in values.items()}

    def probabilities(self, setting: Setting) -> Array:
        """Of each row of `levels()`."""
        pairs = np.broadcast_to(setting.rotate or (0, 0), (self.qubits, 2))
        unitary = self._on_all([self._pulse(theta, phi) for theta, phi in pairs])
        state = self.leaked_state() if setting.prepare == "rho" else self._reference(setting)
        found = np.diag(unitary @ state @ unitary.conj().T).real.clip(0)
        return found / found.sum()

    def levels(self) -> Array:
        """(3^n, qubits)."""
        return np.array(list(product(range(3), repeat=self.qubits)))[:, ::-1]

    def runs(self, seed: int) -> list[Run]:
        rng, runs = np.random.default_rng([seed, 3]), []
        for setting in self.settings:
            levels = rng.choice(self.levels(), self.shots, p=self.probabilities(setting))
            shots = [self.readout(levels[:, list(group)], rng) for group in self.detectors]
            runs.append(Run(setting.prepare, rotate=setting.rotate, shots=np.column_stack(shots)))
        return runs

    def dataset(self, seed: int) -> Dataset:
        return Dataset(self.runs(seed), detectors=self.detectors, states={"rho": self.target})

    def expected_dataset(self) -> Dataset:
        """Without shot noise."""
        parts = [self.readout.distributions(self.levels()[:, list(own)]) for own in self.detectors]
        values = np.array(list(product(*(range(part.shape[1]) for part in parts))))
        joint = np.prod([part[:, own] for part, own in zip(parts, values.T, strict=True)], axis=0)
        runs = []
        for setting in self.settings:
            shots = (self.shots * self.probabilities(setting) @ joint).round()
            histogram = np.column_stack([values, shots])
            runs.append(Run(setting.prepare, rotate=setting.rotate, histogram=histogram))
        return Dataset(runs, detectors=self.detectors, states={"rho": self.target})

    def leaked_state(self) -> Array:
        embedding = self._on_all([np.eye(3, 2)] * self.qubits)
        state = embedding @ self.state @ embedding.T
        for qubit, chance in enumerate(np.broadcast_to(self.leaks, self.qubits)):
            after = (1 - chance) * state
            for level in np.eye(3):
                factors = [np.eye(3)] * self.qubits
                factors[qubit] = np.outer([0, 0, 1], level)
                jump = self._on_all(factors)
                after = after + chance * jump @ state @ jump.T
            state = after
        return state

    def _reference(self, setting: Setting) -> Array:
        digits = reversed(setting.prepare or "0" * self.qubits)
        factors = []
        for digit, flip in zip(digits, np.broadcast_to(self.excitation, self.qubits), strict=True):
            pulse = self._pulse(np.pi if digit == "1" else 0, 0)
            start = np.diag([0, 0, 1] if digit == "2" else [1 - flip, flip, 0])
            factors.append(pulse @ start @ pulse.conj().T)
        return self._on_all(factors)

    def _pulse(self, theta: float, phi: float) -> Array:
        return block_diag(unitary_of(((1 + self.pulse_error) * theta, phi), 1), 1)

    @staticmethod
    def _on_all(factors: Sequence[Array]) -> Array:
        return reduce(np.kron, factors[::-1])


def opposed_probes(qubits: int) -> list[Setting]:
    """Pauli settings with -Z as a fourth axis, which shows leakage that reads as 0 or 1."""
    axes = [(0, 0), (np.pi, 0), (np.pi / 2, -np.pi / 2), (np.pi / 2, 0)]
    return [Setting("rho", rotate=list(angles)) for angles in product(axes, repeat=qubits)]
