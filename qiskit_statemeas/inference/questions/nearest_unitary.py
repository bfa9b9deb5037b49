"""The unitary to which a gate has the highest fidelity, and how its angles follow the gate."""

from functools import cached_property

import numpy as np

from ...model.arrays import Array, dagger
from ...model.operators import choi_vector, pauli_matrices
from ...model.rotations import eigenphases

_MAX_STEPS, _SETTLED = 2000, 1e-12


class NearestUnitary:
    """Of a positive Choi state X: the V that maximises F = <V|X|V>.

    Attributes:
        unitary: V, which is exp(-i sum angle P / 2) times the target.
        angles: For each Pauli but the identity, in the order of `pauli_labels`.
        curvature: Minus the Hessian of F, by small angles of a further rotation after V.
    """

    def __init__(self, choi_state: Array, target: Array) -> None:
        d = len(target)
        leading = np.linalg.eigh(choi_state)[1][:, -1].reshape(d, d).T
        candidates = [_climb(choi_state, start) for start in (target, leading)]
        self.unitary = max(candidates, key=lambda found: found[0])[1]
        self._paulis = pauli_matrices(d.bit_length() - 1)[1:]
        phases, self._axes = eigenphases(self.unitary @ dagger(target))
        self._levels = -phases
        self.angles = self._angles_of(self._axes * self._levels @ dagger(self._axes))

        # With the generators K = P / 2: the vectors V and K V, and K acting on X V.
        self._vector = choi_vector(self.unitary)
        self._turned = choi_vector(self._paulis @ self.unitary) / 2
        pulled = (choi_state @ self._vector).reshape(d, d).T * np.sqrt(d)
        along = (choi_vector(self._paulis @ pulled).conj() @ self._turned.T).real / 2
        across = (self._turned.conj() @ choi_state @ self._turned.T).real
        self.curvature = along + along.T - 2 * across

    @cached_property
    def tangents(self) -> Array:
        """For each angle the operator T with which it is angle + Tr(T X) near this Choi state.

        The slope of F vanishes at the maximum, and one Newton step follows the maximum as X moves.
        """
        # A further rotation exp(-i A) changes the generator H by A / sinc in the eigenbasis of H:
        # the derivative of the exponential (Wilcox, J. Math. Phys. 8, 962).
        gaps = self._levels[:, None] - self._levels
        further = dagger(self._axes) @ self._paulis @ self._axes / 2
        changes = further * np.exp(0.5j * gaps) / np.sinc(gaps / (2 * np.pi))
        by_further = self._angles_of(self._axes @ changes @ dagger(self._axes))
        steps = np.linalg.solve(self.curvature, by_further).T @ self._turned
        halves = 1j * self._vector[:, None] * steps.conj()[:, None]
        return halves + dagger(halves)

    def _angles_of(self, generators: Array) -> Array:
        """Of (..., d, d) matrices sum angle P / 2."""
        return 2 * np.tensordot(generators, self._paulis, ((-1, -2), (1, 2))).real / len(self._axes)


def _climb(choi_state: Array, start: Array) -> tuple[float, Array]:
    """F is convex in V, so the unitary that maximises its tangent never lowers it."""
    unitary, d = start, len(start)
    for _ in range(_MAX_STEPS):
        left, _, right = np.linalg.svd((choi_state @ choi_vector(unitary)).reshape(d, d).T)
        before, unitary = unitary, left @ right
        if np.abs(unitary - before).max() < _SETTLED:
            break
    return float(np.vdot(choi_vector(unitary), choi_state @ choi_vector(unitary)).real), unitary
