"""Whether settings determine an operator, by plain least squares on the full matrices."""

from functools import reduce
from itertools import product

import numpy as np
from qiskit.circuit.library import RGate
from scipy.linalg import block_diag


def is_determined(operator, detectors, rotations, reads_as=(0, 1)):
    """`reads_as` holds what each level of a qubit adds to its detector's count."""
    qubits, third_level = sum(map(len, detectors)), np.eye(len(reads_as) - 2)
    counts = np.array(list(product(reads_as, repeat=qubits)))[:, ::-1]
    seen = np.column_stack([counts[:, group].sum(axis=1) for group in detectors])
    effects = []
    for angles in rotations:
        pairs = np.broadcast_to((0, 0) if angles is None else angles, (qubits, 2))
        gates = [block_diag(RGate(*map(float, pair)).to_matrix(), third_level) for pair in pairs]
        unitary = reduce(np.kron, gates[::-1])
        for outcome in np.unique(seen, axis=0):
            effects.append((unitary.conj().T * (seen == outcome).all(axis=1) @ unitary).ravel())
    weights = np.linalg.lstsq(np.transpose(effects), operator.ravel(), rcond=1e-9)[0]
    return np.abs(weights @ effects - operator.ravel()).max() < 1e-7


def is_determined_with_leakage(operator, detectors, rotations, leakage):
    """The same on qutrits, for an operator that is zero once a qubit has leaked."""
    embedding = reduce(np.kron, [np.eye(3)[:, :2]] * sum(map(len, detectors)))
    reads_as = (0, 1, {"0": 0, "1": 1, "own": 100}[leakage])
    return is_determined(embedding @ operator @ embedding.T, detectors, rotations, reads_as)
