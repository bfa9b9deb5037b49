"""Hidden outcomes of qubits on detectors. Detector 0 is the least significant digit."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from .arrays import Array, little_endian_kron

Detectors = Sequence[Sequence[int]]

# The level of a qubit that has leaked.
LEAKED = 2


def is_leaked_label(text: object, qubits: int | None) -> bool:
    """Whether `text` gives each qubit's level, as "02" does, with at least one qubit leaked."""
    if not isinstance(text, str):
        return False
    return len(text) == qubits and "2" in text and set(text) <= set("012")


def outcomes_of_levels(levels: Array, detectors: Detectors) -> Array:
    """(rows, qubits) levels 0, 1 or 2 -> (rows, detectors) hidden outcomes.

    A detector's outcomes are ordered by the number of leaked qubits, and then of ones. For two
    qubits that is 00, 01, 11, 02, 12, 22.
    """
    columns = []
    for group in detectors:
        seen = levels[:, list(group)]
        ones, leaked = (seen == 1).sum(axis=1), (seen == LEAKED).sum(axis=1)
        with_fewer_leaked = leaked * (len(group) + 1) - leaked * (leaked - 1) // 2
        columns.append(with_fewer_leaked + ones)
    return np.column_stack(columns)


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
