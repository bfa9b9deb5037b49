"""Simulated experiments that break an assumption of the analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from benchmarks.simulated import Array, Lab, Photons, unitary_of
from qiskit_statemeas import Run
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
