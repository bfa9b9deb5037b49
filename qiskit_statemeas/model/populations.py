"""Hidden outcomes of qubits on detectors. Detector 0 is the least significant digit."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from .arrays import Array, little_endian_kron

Detectors = Sequence[Sequence[int]]


def outcome_of_basis_states(detectors: Detectors) -> Array:
    """The hidden outcome of each basis state."""
    basis_states = np.arange(2 ** sum(len(group) for group in detectors))
    outcomes, stride = np.zeros_like(basis_states), 1
    for group in detectors:
        mask = sum(1 << qubit for qubit in group)
        outcomes += stride * np.bitwise_count(basis_states & mask).astype(np.int64)
        stride *= len(group) + 1
    return outcomes


def outcome_membership(detectors: Detectors) -> Array:
    """(basis states, outcomes): one where the basis state gives the outcome."""
    outcomes = outcome_of_basis_states(detectors)
    return np.eye(outcomes.max() + 1)[outcomes]


def independent_qubit_populations(bits: Sequence[Array], detectors: Detectors) -> Array:
    """Populations when qubit q is found in 0 and 1 with the probabilities `bits[q]`."""
    return little_endian_kron(
        reduce(np.convolve, [bits[qubit] for qubit in group]) for group in detectors
    )


def marginal(table: Array, shape: Sequence[int], detector: int) -> Array:
    """Sum the last axis, whose digits have the given shape, over all other detectors."""
    digits = table.reshape(*table.shape[:-1], *reversed(shape))
    return digits.sum(axis=tuple(-1 - other for other in range(len(shape)) if other != detector))
