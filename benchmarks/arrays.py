"""Rows of separately read qubits, of any length, whose detectors may see their neighbours.

Like `simulated`, this shares no quantum mechanics with the analysis.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.simulated import Array, Bits, Lab, unitary_of
from qiskit_statemeas import Dataset, Run

# Turns (shots, qubits) true bits into (shots, detectors) readings.
Readout = Callable[[Array, np.random.Generator], Array]


def mixing(qubits: int, share: float) -> Array:
    """Each detector gets this share of both its neighbours' signals."""
    return np.eye(qubits) + share * (np.eye(qubits, k=1) + np.eye(qubits, k=-1))


@dataclass(frozen=True)
class Camera:
    """|0> is bright."""

    spill: float
    counts: float = 25
    background: float = 1

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        light = self.counts * (1 - bits) @ mixing(bits.shape[1], self.spill)
        return rng.poisson(self.background + light)


@dataclass(frozen=True)
class Signals:
    """Voltages or IQ points, 1 apart. With `noise_mixes` the crosstalk acts on the noise too."""

    noise: float = 0.27
    crosstalk: float = 0
    iq: bool = False
    noise_mixes: bool = False

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        signals, noise = bits, self.noise * rng.normal(size=bits.shape)
        if self.iq:
            signals = bits * np.exp(0.7j * np.arange(bits.shape[1]))
            noise = noise + 1j * self.noise * rng.normal(size=bits.shape)
        matrix = mixing(bits.shape[1], self.crosstalk)
        return signals @ matrix + (noise @ matrix if self.noise_mixes else noise)


def misread(bits: Array, rng: np.random.Generator) -> Array:
    """Bits with errors of 1% and 2%."""
    return bits ^ (rng.random(bits.shape) < np.take((0.01, 0.02), bits))


@dataclass(frozen=True)
class GhzRow:
    """Populations and a parity scan of a GHZ state. Its fidelity is (population + contrast) / 2.

    The references are |0...0> under collective pulses of these angles in degrees. Their qubits
    start flipped with the chance `warm`, and all pulses are too long by the share `area`.
    """

    qubits: int
    readout: Readout
    reference_shots: int = 4000
    shots: int = 500
    population: float = 0.93
    contrast: float = 0.88
    references: Sequence[float] = (0, 180)
    warm: float = 0
    area: float = 0

    def truth(self) -> dict[str, float]:
        return {"fidelity": (self.population + self.contrast) / 2}

    def dataset(self, seed: int) -> Dataset:
        rng, n, runs = np.random.default_rng([seed, 3]), self.qubits, []
        for theta in self.references:
            flipped = np.sin(np.radians(theta) * (1 + self.area) / 2) ** 2
            bits = rng.random((self.reference_shots, n)) < flipped
            bits = (bits ^ (rng.random(bits.shape) < self.warm)).astype(int)
            runs.append(Run("0" * n, rotate_deg=(theta, 0), shots=self.readout(bits, rng)))
        scan = [((90, 180 * k / n - 90), self.shots) for k in range(n)]
        for angles, shots in [((0, 0), n * self.shots), *scan]:
            readings = self.readout(self._probed(angles, shots, rng), rng)
            runs.append(Run("rho", rotate_deg=angles, shots=readings))
        return Dataset(runs, qubits=n, states={"rho": {"0" * n: 1, "1" * n: 1}})

    def _probed(self, angles: tuple[float, float], shots: int, rng: np.random.Generator) -> Array:
        """Shots of the state's diagonal, each kept with the chance that the coherence gives it."""
        gate = unitary_of(np.radians(angles) * [1 + self.area, 1], 1)
        n, size = self.qubits, 2 * shots + 10 * int(shots**0.5) + 20
        starts = np.repeat(rng.integers(2, size=(size, 1)), n, axis=1)
        is_wrong = rng.random(size) > self.population
        starts[is_wrong, rng.integers(n, size=is_wrong.sum())] ^= 1
        bits = (rng.random((size, n)) < np.abs(gate[1, starts]) ** 2).astype(int)
        ones = bits.sum(axis=1)
        first, second = (gate[0, start] ** (n - ones) * gate[1, start] ** ones for start in (0, 1))
        overlap = 2 * (first * second.conj()).real / (abs(first) ** 2 + abs(second) ** 2 + 1e-300)
        fringe = np.where(is_wrong, 0, overlap * self.contrast / self.population)
        return bits[rng.random(size) < (1 + fringe) / 2][:shots]


@dataclass(frozen=True)
class ReadTogether:
    """A lab of a few qubits in any state, with a readout of the whole row in place of its own."""

    lab: Lab
    readout: Readout

    def truth(self) -> dict[str, float]:
        return self.lab.truth()

    def dataset(self, seed: int) -> Dataset:
        rng, runs = (
            np.random.default_rng([seed, 4]),
            replace(self.lab, readout=Bits((0, 0))).runs(seed),
        )
        return self.lab.dataset_of(
            [replace(run, shots=self.readout(run.shots, rng)) for run in runs]
        )
