"""Counts from a full density matrix, by Qiskit's own quantum mechanics."""

from functools import reduce

import numpy as np
from qiskit.circuit.library import RGate

from qiskit_statemeas import Dataset, Run

PAULI = {"Z": (0, 0), "I": (0, 0), "X": (np.pi / 2, -np.pi / 2), "Y": (np.pi / 2, 0)}
# So many shots that the counts are the probabilities.
EXACT = 10**11


def angles_of(label):
    return [PAULI[letter] for letter in reversed(label)]


def scan(qubits, phases):
    return [[(np.pi / 2, phase)] * qubits for phase in phases]


def kron(factors):
    return reduce(np.kron, factors[::-1])


def unequal_readout(qubits):
    """For each qubit, the chance of reading (column) given the true bit (row)."""
    errors = [(0.01 + 0.004 * qubit, 0.06 - 0.005 * qubit) for qubit in range(qubits)]
    return [np.array([[1 - up, up], [down, 1 - down]]) for up, down in errors]


def messy(vector, weight=0.8, seed=0):
    """The vector, mixed with a random complex state of rank two."""
    other = np.random.default_rng(seed).normal(size=(len(vector), 2, 2)) @ [1, 1j]
    other += 0.3 * np.linalg.norm(other) * np.asarray(vector)[:, None]
    other = other @ other.conj().T
    return weight * np.outer(vector, np.conj(vector)) + (1 - weight) * other / np.trace(other)


def vector_of(table):
    vector = np.zeros(2 ** len(next(iter(table))), dtype=complex)
    for bits, amplitude in table.items():
        vector[int(bits, 2)] = amplitude
    return vector / np.linalg.norm(vector)


def fidelity_of(state, vector):
    return np.vdot(vector, state @ vector).real


def runs_of(state, rotations, *, shots=EXACT, seed=None, excited=0.0, stretch=1.0, name="rho"):
    """All zeros, all ones, and the probes. A rotation is angles, a label, or a run's keywords."""
    qubits = len(state).bit_length() - 1
    response, rng = kron(unequal_readout(qubits)), np.random.default_rng(seed)

    def counts(rho, angles):
        stretches = np.broadcast_to(stretch, qubits)
        unitary = kron(
            [RGate(s * t, p).to_matrix() for s, (t, p) in zip(stretches, angles, strict=True)]
        )
        chances = ((unitary @ rho) * unitary.conj()).sum(axis=1).real.clip(0) @ response
        chances /= chances.sum()
        drawn = np.rint(shots * chances) if seed is None else rng.multinomial(shots, chances)
        return {f"{index:0{qubits}b}": int(n) for index, n in enumerate(drawn) if n}

    start = kron([np.diag([1 - own, own]) for own in np.broadcast_to(excited, qubits)])
    runs = [Run(str(b) * qubits, counts=counts(start, [(b * np.pi, 0)] * qubits)) for b in (0, 1)]
    for rotation in rotations:
        given = {"basis": rotation} if isinstance(rotation, str) else rotation
        given = given if isinstance(given, dict) else {"rotate": rotation}
        label = given.get("basis") or given.get("drawn")
        angles = angles_of(label.lstrip("-")) if label else given["rotate"]
        runs.append(Run(name, counts=counts(state, angles), **given))
    return runs


def dataset_of(state, rotations, detectors=None, **lab):
    qubits = len(state).bit_length() - 1
    return Dataset(runs_of(state, rotations, **lab), qubits=qubits, detectors=detectors)
