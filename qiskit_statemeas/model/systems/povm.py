"""Systems whose hidden measurement is a POVM that the user gives."""

from math import ceil
from typing import Any

import numpy as np

from ..arrays import Array, dagger, finite_array, to_coordinates
from ..errors import InputError, located
from ..operators import TOLERANCE, Matrix, Projector, hermitian_matrix
from ..rotations import Rotation
from .base import System
from .qubits import QubitRegister


class CustomPovm(System):
    """Any dimension. Rotations are unitaries, and every column of the shots sees all outcomes."""

    povm: Array

    def __init__(self, povm: Any) -> None:
        self.povm = _checked_povm(povm)
        self.dimension = self.povm.shape[-1]
        self.outcome_shape = (len(self.povm),)

    def rotation(self, angles: Array | None) -> Rotation:
        assert angles is None, "angles are read for qubits only"
        return Rotation(full=np.eye(self.dimension, dtype=complex))

    def labelled_state(self, label: str, initial: Projector | Matrix) -> Projector | Matrix:
        if label != "0":
            raise InputError(
                f"`prepare` = {label!r} is a bitstring, but the system is not made of qubits. "
                "Leave `prepare` out and give the reference a `unitary`."
            )
        return initial

    def effects(self, rotation: Rotation) -> Array:
        unitary = rotation.matrix()
        return to_coordinates(dagger(unitary) @ self.povm @ unitary)

    def populations(self, state: Projector | Matrix, rotation: Rotation) -> Array:
        unitary = rotation.matrix()
        rotated = unitary @ state.matrix() @ dagger(unitary)
        return np.einsum("kij,ji->k", self.povm, rotated).real.clip(0)

    def white_noise_populations(self) -> Array:
        return np.trace(self.povm, axis1=1, axis2=2).real / self.dimension

    def seen_by(self, detector: int, populations: Array) -> Array:
        return populations

    def least_bins(self, n_detectors: int) -> list[int]:
        return [ceil(self.n_outcomes ** (1 / n_detectors) - 1e-9)] * n_detectors


class PovmOnQubits(QubitRegister, CustomPovm):
    """A custom POVM on qubits, whose runs can therefore be given by angles and bitstrings."""

    def __init__(self, povm: Any, qubits: int) -> None:
        super().__init__(povm)
        if 2**qubits != self.dimension:
            raise InputError(
                f"the POVM has dimension {self.dimension}, not that of {qubits} qubits."
            )
        self.qubits = qubits


def _checked_povm(povm: Any) -> Array:
    elements = finite_array(povm, "`povm`", complex)
    if elements.ndim != 3 or len(elements) < 2:
        raise InputError(f"`povm` must be two or more square matrices, got shape {elements.shape}.")
    dimension = elements.shape[-1]
    for index, element in enumerate(elements):
        with located(f"POVM element {index}"):
            elements[index] = hermitian_matrix(element, dimension)
            if np.linalg.eigvalsh(elements[index])[0] < -TOLERANCE:
                raise InputError("it has a negative eigenvalue.")
    defect = np.abs(elements.sum(axis=0) - np.eye(dimension)).max()
    if defect > TOLERANCE:
        raise InputError(
            f"the POVM elements must sum to the identity, but are off by {defect:.3g}."
        )
    # Remove the rounding of typed digits: the fit relies on probabilities that sum to one.
    weights, vectors = np.linalg.eigh(elements)
    elements = (vectors * weights.clip(0)[:, None]) @ dagger(vectors)
    weights, vectors = np.linalg.eigh(elements.sum(axis=0))
    inverse_root = (vectors / np.sqrt(weights)) @ dagger(vectors)
    return inverse_root @ elements @ inverse_root
