"""A scan of two-qubit states with a known truth. It shares no code with the analysis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy.stats import poisson

from benchmarks.simulated import Array, unitary_of
from qiskit_statemeas import Dataset, Run

BELL_TARGET = {"00": 1, "11": 1}
_PAULI = [(0, 0), (-90, 90), (90, 0)]
_PARITY_SCAN = [(0, 0), (90, 0), (90, 45), (90, 90), (90, 135)]
_COUNTS = np.arange(90)


def bell_like(population: float, contrast: float, phase: float = 0.0) -> Array:
    """Its fidelity to |00> + |11> is (population + contrast cos(phase)) / 2."""
    state = np.diag([population, 1 - population, 1 - population, population]) / 2 + 0j
    state[3, 0] = contrast * np.exp(1j * phase) / 2
    state[0, 3] = state[3, 0].conjugate()
    return state


def werner(fidelity: float, phase: float = 0.0) -> Array:
    """A Bell state with white noise."""
    weight = (4 * fidelity - 1) / 3
    return bell_like((1 + weight) / 2, weight, phase)


@cache
def _unitary(angles_deg: tuple[tuple[float, float], ...]) -> Array:
    return unitary_of(np.radians(angles_deg), 2)


@dataclass(frozen=True)
class ScanLab:
    """The scan "s", on bits that are misread with 2% and 5% or on one `counter`.

    `warm` is the share of each qubit's excitation in the references. The states are as given.
    """

    state: Callable[[float], Array]
    x: Sequence[float]
    shots: int = 500
    reference_shots: int = 5000
    warm: float = 0.0
    counter: bool = False
    misread: tuple[float, float] = (0.02, 0.05)

    def runs(self, seed: int) -> list[Run]:
        rng, flip = np.random.default_rng([seed, 21]), np.array([1 - self.warm, self.warm])
        if self.counter:
            references = [("00", (0, 0)), ("00", (90, 0)), ("00", (180, 0))]
            probes = [(pair, pair) for pair in _PARITY_SCAN]
        else:
            references, probes = [("00", (0, 0)), ("11", (0, 0))], list(product(_PAULI, repeat=2))
        runs = []
        for label, pair in references:
            start = np.diag(np.kron(flip, flip)[:: 1 if label == "00" else -1])
            counts = self._counts(rng, start, (pair, pair), self.reference_shots)
            runs.append(Run(label, rotate_deg=pair, **counts))
        for x, angles in product(self.x, probes):
            counts = self._counts(rng, self.state(x), angles, self.shots)
            runs.append(Run("s", at=x, rotate_deg=angles, **counts))
        return runs

    def dataset(self, seed: int) -> Dataset:
        detectors = [[0, 1]] if self.counter else [[0], [1]]
        return Dataset(self.runs(seed), detectors=detectors, states={"s": BELL_TARGET})

    def _counts(
        self,
        rng: np.random.Generator,
        state: Array,
        angles: tuple[tuple[int, int], ...],
        shots: int,
    ) -> dict[str, Any]:
        unitary = _unitary(angles)
        chances = np.diag(unitary @ state @ unitary.conj().T).real.clip(0) @ _response(self)
        counts = rng.multinomial(shots, chances / chances.sum())
        if self.counter:
            return {"histogram": np.column_stack([_COUNTS, counts])}
        return {"counts": counts}


@cache
def _counter_response() -> Array:
    return poisson.pmf(_COUNTS, np.array([[40], [21], [21], [2]]))


def _response(lab: ScanLab) -> Array:
    up, down = lab.misread
    one = np.array([[1 - up, up], [down, 1 - down]])
    return _counter_response() if lab.counter else np.kron(one, one)
