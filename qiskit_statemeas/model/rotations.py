"""The trusted rotations that come between preparation and readout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import schur

from .arrays import Array, finite_array, little_endian_kron, rounded_key
from .errors import InputError
from .operators import PAULIS, exactly_unitary


def r_gate(angles: Array) -> Array:
    """exp(-i theta/2 (X cos phi + Y sin phi)), Qiskit's RGate, for (..., 2) pairs theta, phi."""
    theta, phi = angles[..., 0, None, None], angles[..., 1, None, None]
    axis = np.cos(phi) * PAULIS["X"] + np.sin(phi) * PAULIS["Y"]
    return np.cos(theta / 2) * PAULIS["I"] - 1j * np.sin(theta / 2) * axis


def eigenphases(unitary: Array) -> tuple[Array, Array]:
    """Up to a common phase, on the shortest arc that holds them; and the eigenvectors."""
    triangle, vectors = schur(unitary, output="complex")
    phases = np.angle(np.diag(triangle))
    from_each = (phases - phases[:, None]).round(12) % (2 * np.pi)
    return from_each[from_each.max(axis=1).argmin()], vectors


@dataclass(frozen=True, eq=False)
class Rotation:
    """A known unitary: a 2 x 2 factor per qubit (qubit 0 first), or one full matrix.

    `angles` (qubits, 2) is there when the factors were given as theta and phi.
    """

    factors: Array | None = None
    angles: Array | None = None
    full: Array | None = None

    @classmethod
    def from_angles(cls, angles: Any, qubits: int) -> "Rotation":
        """From one (theta, phi) in radians for all qubits, or one pair per qubit."""
        pairs = finite_array(angles, "the rotation")
        if pairs.shape not in ((2,), (qubits, 2)):
            raise InputError(
                f"a rotation is one pair (theta, phi), or one pair for each of the {qubits} "
                f"qubits, but this one has shape {pairs.shape}."
            )
        pairs = np.broadcast_to(pairs, (qubits, 2))
        return cls(factors=r_gate(pairs), angles=pairs)

    @classmethod
    def from_unitary(cls, unitary: Any, dimension: int, qubits: int | None) -> "Rotation":
        """From a full matrix, one 2 x 2 matrix for all qubits, or one for each qubit."""
        array = finite_array(unitary, "the unitary", complex)
        per_qubit = qubits is not None and array.shape in ((2, 2), (qubits, 2, 2))
        if not per_qubit and array.shape != (dimension, dimension):
            raise InputError(
                f"the system has dimension {dimension}, but the unitary has shape {array.shape}."
            )
        array = exactly_unitary(array, "the rotation")
        if qubits is not None and per_qubit:
            return cls(factors=np.broadcast_to(array, (qubits, 2, 2)))
        return cls(full=array)

    def matrix(self) -> Array:
        """The unitary on the whole system."""
        if self.factors is not None:
            return little_endian_kron(self.factors)
        assert self.full is not None
        return self.full

    def axes(self) -> Array | None:
        """The Bloch vector (qubits, 3) that each qubit's outcome 0 projects on, if a product."""
        if self.factors is None:
            return None
        row = self.factors[:, 0]
        paulis = np.array([PAULIS[letter] for letter in "XYZ"])
        return np.einsum("qi,pij,qj->qp", row, paulis, row.conj()).real

    @cached_property
    def key(self) -> tuple[float, ...]:
        """Equal for rotations that measure the same."""
        axes = self.axes()
        return rounded_key(self.matrix().ravel().view(float) if axes is None else axes)

    @cached_property
    def collective(self) -> bool:
        """Whether every qubit is measured along the same axis."""
        axes = self.axes()
        return axes is not None and bool(np.abs(axes - axes[0]).max() < 1e-10)

    def describe(self) -> str:
        """A short label, with angles in degrees."""
        if self.angles is None:
            return "unitary"
        if not self.angles[:, 0].any():
            return "no rotation"
        pairs = [f"({theta:.4g}°, {phi:.4g}°)" for theta, phi in np.degrees(self.angles) + 0.0]
        return pairs[0] if len(set(pairs)) == 1 else " ".join(pairs)
