"""Simulated experiments that break an assumption of the analysis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from benchmarks.simulated import Array, Lab, Photons, Readout, unitary_of
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.model.design import Setting


@dataclass(frozen=True)
class MiscalibratedLab(Lab):
    """Pulses are too long by `pulse_error`, and initial qubits flipped with the chance `flips`.

    Each is one number, or one per qubit. A bitstring's ones are made by the same pulses.
    """

    pulse_error: Any = 0.0
    flips: Any = 0.0

    def _true_bits(self, setting: Setting, rng: np.random.Generator) -> Array:
        qubits = np.arange(self.qubits)
        stretch = np.column_stack([1 + self.pulse_error + 0 * qubits, 1 + 0 * qubits])
        unitary = unitary_of(stretch * (setting.rotate or (0, 0)), self.qubits)
        state = self.state
        if setting.prepare != "rho":
            flips = np.broadcast_to(self.flips, self.qubits)
            state = reduce(np.kron, [np.diag([1 - flip, flip]) for flip in flips[::-1]])
            ones = int(setting.prepare or "0", 2) >> qubits & 1
            unitary = unitary @ unitary_of(stretch * np.outer(ones, (np.pi, 0)), self.qubits)
        weights = np.diag(unitary @ state @ unitary.conj().T).real.clip(0)
        outcomes = rng.choice(len(weights), self.shots, p=weights / weights.sum())
        return outcomes[:, None] >> qubits & 1


@dataclass(frozen=True)
class UnequalIons:
    """A counter to which each ion in |0> adds its own mean count."""

    counts_per_ion: Sequence[float]
    background: float = 2

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(self.background + (bits == 0) @ np.array(self.counts_per_ion))


@dataclass(frozen=True)
class Flicker:
    """A counter under a laser whose intensity has this relative deviation from shot to shot.

    The intensity is Gaussian and lights the ions alone or, if `skewed`, it has a gamma
    distribution and makes the background too.
    """

    noise: float
    skewed: bool = False
    counts_per_ion: float = 19
    background: float = 2

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        light = self.counts_per_ion * (bits == 0).sum(axis=1)
        if self.skewed:
            gains = rng.gamma(self.noise**-2, self.noise**2, len(bits))
            return rng.poisson(gains * (self.background + light))
        return rng.poisson(self.background + light * rng.normal(1, self.noise, len(bits)).clip(0))


@dataclass(frozen=True)
class Glitches:
    """Another readout, with this share of its readings moved by `offset`."""

    readout: Readout
    share: float
    offset: complex

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        return self.readout(bits, rng) + self.offset * (rng.random(len(bits)) < self.share)


def dragged(lab: Lab, seed: int, chance: float) -> Dataset:
    """Bits with crosstalk: a 1 read on detector 1 drags a 0 on detector 0 along by this chance."""
    rng, runs = np.random.default_rng([seed, 3]), lab.runs(seed)
    for run in runs:
        run.shots[:, 0] |= run.shots[:, 1] & (rng.random(len(run.shots)) < chance)
    return lab.dataset_of(runs)


def in_rounds(labs: Callable[[float, np.random.Generator], Lab], rounds: int, seed: int) -> Dataset:
    """All settings once a round, in a random order. `labs` gives the lab at a time from 0 to 1."""
    rng, runs = np.random.default_rng([seed, 4]), []
    first = labs(0, rng)
    settings = [Setting(run.prepare, rotate=run.rotate) for run in first.runs(0)]
    order = np.concatenate([rng.permutation(len(settings)) for _ in range(rounds)])
    for time, index in zip(np.linspace(0, 1, len(order)), order, strict=True):
        lab = replace(labs(time, rng), settings=[settings[index]])
        runs += lab.runs(int(rng.integers(2**31)))
    return first.dataset_of(runs)


def miscalibrated(lab: Lab, **errors: Any) -> MiscalibratedLab:
    return MiscalibratedLab(**vars(lab), **errors)


def brightness_step(lab: Lab, seed: int, change: float, when: str) -> list[Run]:
    """Runs in which the ions' brightness changes once.

    That is halfway through "each run", halfway through the list of "runs", or halfway through
    that list with references and probes "interleaved".
    """
    assert isinstance(lab.readout, Photons)
    means = np.array(lab.readout.mean_counts)
    changed = replace(lab, readout=Photons(means + change * (means - means[0])))
    before, after = lab.runs(seed), changed.runs(seed + 10**6)
    if when == "each run":
        half = lab.shots // 2
        pairs = zip(before, after, strict=True)
        return [replace(a, shots=np.vstack([a.shots[:half], b.shots[half:]])) for a, b in pairs]
    order = np.arange(len(before))
    if when == "interleaved":
        order = order.reshape(2, -1).T.ravel()
    return [(before if 2 * place < len(order) else after)[run] for place, run in enumerate(order)]
