"""Qubits on detectors, each of which tells how many of its qubits are in |1>."""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, to_coordinates
from ..errors import InputError, whole_number
from ..limits import require_qubits_allowed
from ..operators import Matrix, Projector
from ..populations import (
    independent_qubit_populations,
    marginal,
    outcome_membership,
    outcome_of_basis_states,
)
from ..rotations import Rotation
from .base import System


class QubitRegister(System):
    """How rotations and references are given for qubits, however these are measured."""

    qubits: int

    def rotation(self, angles: Array | None) -> Rotation:
        return Rotation.from_angles((0, 0) if angles is None else angles, self.qubits)

    def labelled_state(self, label: str, initial: Projector | Matrix) -> Projector | Matrix:
        """The initial state, with the qubits flipped whose bit is 1."""
        if len(label) != self.qubits:
            raise InputError(f"`prepare` = {label!r} must have {self.qubits} bits, one a qubit.")
        flips = int(label, 2)
        if isinstance(initial, Projector):
            return Projector(initial.indices ^ flips, initial.amplitudes, self.dimension)
        order = np.arange(self.dimension) ^ flips
        return Matrix(initial.entries[np.ix_(order, order)])


class Qubits(QubitRegister):
    """Hidden outcomes are numbered with detector 0 as the least significant digit."""

    detectors: tuple[tuple[int, ...], ...]
    has_detectors = True

    def __init__(self, detectors: tuple[tuple[int, ...], ...]) -> None:
        self.detectors = detectors
        self.qubits = sum(len(group) for group in detectors)
        self.dimension = 2**self.qubits
        self.outcome_shape = tuple(len(group) + 1 for group in detectors)

    @cached_property
    def membership(self) -> Array:
        """(basis states, outcomes): one where the basis state gives the outcome."""
        return outcome_membership(self.detectors)

    def effects(self, rotation: Rotation) -> Array:
        unitary = rotation.matrix()
        projectors = unitary.conj()[:, :, None] * unitary[:, None, :]
        return self.membership.T @ to_coordinates(projectors)

    def populations(self, state: Projector | Matrix, rotation: Rotation) -> Array:
        if isinstance(state, Matrix) or rotation.factors is None:
            unitary = rotation.matrix()
            diagonal = np.einsum("ij,ij->i", unitary @ state.matrix(), unitary.conj()).real
        elif len(state.indices) == 1:
            # A basis state stays a product, which needs no vector of 2^n entries.
            index = int(state.indices[0])
            bits = [
                np.abs(factor[:, (index >> qubit) & 1]) ** 2
                for qubit, factor in enumerate(rotation.factors)
            ]
            return independent_qubit_populations(bits, self.detectors)
        else:
            vector = state.vector()
            for factor in rotation.factors:
                vector = (factor @ vector.reshape(-1, 2).T).ravel()
            diagonal = np.abs(vector) ** 2
        return np.bincount(outcome_of_basis_states(self.detectors), diagonal).clip(0)

    def product_populations(self, chances: Array) -> Array:
        """Of independent qubits, from the (qubits, levels) chances of finding each level."""
        return independent_qubit_populations(list(chances[:, :2]), self.detectors)

    def white_noise_populations(self) -> Array:
        return independent_qubit_populations([np.full(2, 0.5)] * self.qubits, self.detectors)

    def seen_by(self, detector: int, populations: Array) -> Array:
        return marginal(populations, self.outcome_shape, detector)

    def least_bins(self, n_detectors: int) -> list[int]:
        return list(self.outcome_shape)


def checked_detectors(detectors: Any, qubits: int | None) -> tuple[tuple[int, ...], ...]:
    """Groups of qubits that hold every qubit once; by default one group per qubit."""
    groups = () if detectors is None else _groups(detectors)
    listed = sorted(qubit for group in groups for qubit in group)
    qubits = qubits or len(listed)
    require_qubits_allowed(qubits)
    if detectors is None:
        return tuple((qubit,) for qubit in range(qubits))
    if listed != list(range(qubits)):
        raise InputError(
            f"`detectors` must hold each of the qubits 0 to {qubits - 1} once, got {detectors!r}."
        )
    return groups


def _groups(detectors: Any) -> tuple[tuple[int, ...], ...]:
    try:
        groups = tuple(
            tuple(whole_number(qubit, "qubit", 0) for qubit in group) for group in detectors
        )
    except (TypeError, InputError):
        groups = ()
    if not groups or not all(groups):
        raise InputError(
            f"`detectors` must be lists of qubits, such as [[0, 1]] or [[0], [1]], "
            f"got {detectors!r}."
        )
    return groups
