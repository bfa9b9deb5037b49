"""Process tomography with a known truth, for the benchmarks and the tests.

A gate is a list of Kraus operators on qubits with a third level, and shares no code with the
analysis.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import block_diag, expm
from scipy.stats import unitary_group

from benchmarks.simulated import Array, Readout, X, Y, Z, unitary_of
from qiskit_statemeas import Dataset, Run

PAULIS = {"I": np.eye(2), "X": X, "Y": Y, "Z": Z}
CX = np.eye(4, dtype=complex)[[0, 3, 2, 1]]
INPUTS = {"0": (0, 0), "1": (180, 0), "+": (90, 90), "-": (-90, 90), "r": (-90, 0), "l": (90, 0)}
BASES = {"Z": (0, 0), "X": (90, -90), "Y": (90, 0)}
_ICOSAHEDRON_AXES = [(0.0, 0.0), *((63.435, 72.0 * k) for k in range(5))]

#: An input and a measurement: each a label, or one (theta, phi) in degrees for all qubits.
GateSetting = tuple[Any, Any]


def words(letters: str, qubits: int) -> list[str]:
    return ["".join(word) for word in product(letters, repeat=qubits)]


def pauli(label: str) -> Array:
    return reduce(np.kron, [PAULIS[letter] for letter in label])


def random_gate(qubits: int, seed: int) -> Array:
    return unitary_group.rvs(2**qubits, random_state=seed)


def pauli_settings(qubits: int, inputs: str = "01+r") -> list[GateSetting]:
    return list(product(words(inputs, qubits), words("XYZ", qubits)))


def truth_tables(qubits: int) -> list[GateSetting]:
    return [(w, b * qubits) for ends, b in (("01", "Z"), ("+-", "X")) for w in words(ends, qubits)]


def global_pulses() -> list[GateSetting]:
    """The corners of an icosahedron as inputs, and its axes as measurements."""
    opposite = [(180 - theta, phi + 180) for theta, phi in _ICOSAHEDRON_AXES]
    return list(product(_ICOSAHEDRON_AXES + opposite, _ICOSAHEDRON_AXES))


@dataclass(frozen=True)
class GateLab:
    """The gate "g": the target, exp(-i sum angle P / 2), decay of qubit 0, and white noise.

    Last, qubit 0 leaks from |1> with the chance `leak`. Without `photons`, each qubit is read as a
    bit and `misread` from 0 and from 1, and a leaked one reads as `leaked_as`. With them, all
    qubits share one counter.
    """

    target: Array
    white_noise: float = 0.0
    angles: Mapping[str, float] = field(default_factory=dict)
    damping: float = 0.0
    leak: float = 0.0
    settings: Sequence[GateSetting] | None = None
    shots: int = 500
    reference_shots: int = 20_000
    references: Sequence[str] | None = None
    misread: tuple[float, float] = (0.02, 0.05)
    photons: Readout | None = None
    leaked_as: int = 2
    warm: float = 0.0
    stretch: float = 0.0

    @property
    def qubits(self) -> int:
        return len(self.target).bit_length() - 1

    def unleaked_output(self, state: Array) -> Array:
        kept = np.kron(np.eye(len(state) // 2), np.diag([1, np.sqrt(1 - self.leak)]))
        return kept @ self._output(state) @ kept

    def choi(self) -> Array:
        units = np.eye(self.target.size).reshape(-1, *self.target.shape)
        return np.asarray(sum(np.kron(unit, self.unleaked_output(unit)) for unit in units))

    def process_fidelity(self, unitary: Array | None = None) -> float:
        vector = (self.target if unitary is None else unitary).T.ravel()
        return float((vector.conj() @ self.choi() @ vector).real / self.target.size)

    def dataset(self, seed: int, **arguments: Any) -> Dataset:
        detectors = [list(range(self.qubits))] if self.photons else None
        arguments = {"gates": {"g": self.target}, "detectors": detectors} | arguments
        return Dataset(self.runs(seed), qubits=self.qubits, **arguments)

    def runs(self, seed: int) -> list[Run]:
        rng, runs = np.random.default_rng(seed), []
        for keys, chances in self._exact:
            shots = self.shots if "gate" in keys else self.reference_shots
            runs.append(Run(**keys, **self._readings(chances, shots, rng)))
        return runs

    @cached_property
    def _kraus(self) -> list[Array]:
        turn = sum((angle * pauli(p) for p, angle in self.angles.items()), 0 * self.target)
        decay = [np.diag([1, np.sqrt(1 - self.damping)]), [[0, np.sqrt(self.damping)], [0, 0]]]
        others = np.eye(len(turn) // 2)
        return [np.kron(others, each) @ expm(-0.5j * turn) @ self.target for each in decay]

    def _output(self, state: Array) -> Array:
        mixed = np.trace(state) * np.eye(len(state)) / len(state)
        moved = sum(each @ state @ each.conj().T for each in self._kraus)
        return (1 - self.white_noise) * moved + self.white_noise * mixed

    @cached_property
    def _exact(self) -> list[tuple[dict[str, Any], Array]]:
        """Each run's keys, and the chance of each qubit's level, qubit 0 on the last axis."""
        n, exact = self.qubits, []
        start = reduce(np.kron, [np.diag([1 - self.warm, self.warm])] * n)
        if self.photons:
            references = [((180 * k / n, 0), "Z" * n) for k in range(n + 1)]
        else:
            references = [(label, "Z" * n) for label in self.references or words("01", n)]
        for index, (before, after) in enumerate(
            references + list(self.settings or pauli_settings(n))
        ):
            keys = {"prepare": before} if isinstance(before, str) else {"before_deg": before}
            keys |= {"basis": after} if isinstance(after, str) else {"rotate_deg": after}
            first = reduce(np.kron, self._pulses(before, INPUTS))
            state = self._in_three_levels(first @ start @ first.conj().T, index >= len(references))
            last = reduce(np.kron, [block_diag(u, 1) for u in self._pulses(after, BASES)])
            chances = np.einsum("ij,ij->i", last @ state, last.conj()).real.clip(0)
            exact.append((keys | ({"gate": "g"} if index >= len(references) else {}), chances))
        if self.leak and self.leaked_as == 2:
            leaked = [(k, w) for k, w in enumerate(words("012", n)) if "2" in w]
            exact += [({"prepare": label}, np.eye(3**n)[index]) for index, label in leaked]
        return exact

    def _pulses(self, given: Any, by_letter: Mapping[str, tuple[float, float]]) -> list[Array]:
        pairs = [by_letter[x] for x in given] if isinstance(given, str) else [given] * self.qubits
        return [unitary_of(np.radians(pair) * [1 + self.stretch, 1], 1) for pair in pairs]

    def _in_three_levels(self, state: Array, has_gate: bool) -> Array:
        others = reduce(np.kron, [np.eye(3, 2)] * (self.qubits - 1), np.ones((1, 1)))
        leak = self.leak if has_gate else 0
        stays, leaves = np.eye(3, 2) * [1, np.sqrt(1 - leak)], np.zeros((3, 2))
        leaves[2, 1] = np.sqrt(leak)
        state = self._output(state) if has_gate else state
        kraus = [np.kron(others, each) for each in (stays, leaves)]
        return np.asarray(sum(each @ state @ each.T for each in kraus))

    def _readings(self, chances: Array, shots: int, rng: np.random.Generator) -> dict[str, Any]:
        n, (up, down) = self.qubits, self.misread
        if self.photons:
            levels = np.array(list(product(range(3), repeat=n)))
            drawn = levels[rng.choice(len(levels), shots, p=chances / chances.sum())]
            return {"shots": self.photons(np.where(drawn == 2, self.leaked_as, drawn), rng)}
        response = np.array([[1 - up, up, 0], [down, 1 - down, 0], [0, down, 1 - down]])
        response[2] = response[self.leaked_as]
        read = chances @ reduce(np.kron, [response] * n)
        counts = rng.multinomial(shots, read / read.sum())
        return {"counts": {w: int(c) for w, c in zip(words("012", n), counts, strict=True) if c}}
