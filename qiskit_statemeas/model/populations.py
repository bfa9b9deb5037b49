"""Populations of the hidden outcomes for known states, without a state space."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from .arrays import Array, dagger, little_endian_kron
from .design import Design
from .operators import Matrix, Projector
from .rotations import Rotation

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


def known_populations(design: Design, state: Projector | Matrix, rotation: Rotation) -> Array:
    """The probability of each hidden outcome when `state` is rotated and read."""
    if design.detectors is None:
        unitary = rotation.matrix()
        rotated = unitary @ state.matrix() @ dagger(unitary)
        return np.einsum("kij,ji->k", np.asarray(design.povm), rotated).real.clip(0)
    if isinstance(state, Matrix) or rotation.factors is None:
        unitary = rotation.matrix()
        diagonal = np.einsum("ij,ij->i", unitary @ state.matrix(), unitary.conj()).real
    elif len(state.indices) == 1:
        index = int(state.indices[0])
        bits = [np.abs(u[:, index >> qubit & 1]) ** 2 for qubit, u in enumerate(rotation.factors)]
        return independent_qubit_populations(bits, design.detectors)
    else:
        vector = np.zeros(design.dimension, dtype=complex)
        vector[state.indices] = state.amplitudes
        for factor in rotation.factors:
            vector = (factor @ vector.reshape(-1, 2).T).ravel()
        diagonal = np.abs(vector) ** 2
    return np.bincount(outcome_of_basis_states(design.detectors), diagonal).clip(0)


def independent_qubit_populations(bits: Sequence[Array], detectors: Detectors) -> Array:
    """Populations when qubit q is found in 0 and 1 with the probabilities `bits[q]`."""
    return little_endian_kron(
        reduce(np.convolve, [bits[qubit] for qubit in group]) for group in detectors
    )


def reference_populations(design: Design) -> Array:
    """(references, outcomes), in the order of the runs."""
    rows = [
        known_populations(design, state, rotation)
        for state, rotation in zip(design.known_states, design.rotations, strict=True)
        if state is not None
    ]
    return np.array(rows).reshape(len(rows), design.n_outcomes)


def marginal(table: Array, shape: Sequence[int], detector: int) -> Array:
    """Sum the last axis, whose digits have the given shape, over all other detectors."""
    digits = table.reshape(*table.shape[:-1], *reversed(shape))
    return digits.sum(axis=tuple(-1 - other for other in range(len(shape)) if other != detector))
