"""A gate written as G = S M S^-1, which parts what repetition amplifies from what it does not.

All matrices are Pauli transfer matrices, Tr[P_i G(P_j)] / d, with the Paulis in Qiskit's order II,
IX, IY, ... The *core* M keeps each eigenspace of the target to itself, so its error adds up in
G^k = S M^k S^-1. The *frame* S tilts those spaces, and shows no more after k gates than after one
(Nielsen et al., Quantum 5, 557 (2021), on amplification by germs).

The gate preserves the trace, but is not held to be positive. Warm qubits pass for a change of frame
that is not positive, and a fit that refused it would bend the eigenvalues instead.
"""

import numpy as np
from scipy.linalg import schur
from scipy.sparse.csgraph import connected_components

from ....model.arrays import Array, dagger
from ....model.operators import pauli_matrices

# Eigenvalues of the target nearer than this share a block of the core. Any value gives the same
# gates; below this one, a usual error of a few degrees would need a large change of frame.
_SAME_BLOCK = 0.2


def transfer_matrix(unitary: Array) -> Array:
    paulis = pauli_matrices(len(unitary).bit_length() - 1)
    turned = unitary @ paulis @ dagger(unitary)
    return np.tensordot(paulis, turned, ((1, 2), (2, 1))).real / len(unitary)


def choi_matrices(transfers: Array) -> Array:
    """Of (batch, d^2, d^2) maps, with the trace d and the output first."""
    dimension = round(transfers.shape[-1] ** 0.5)
    flat = pauli_matrices(dimension.bit_length() - 1).reshape(dimension**2, -1)
    paired = (flat.T @ transfers @ flat.conj() / dimension).reshape(-1, *[dimension] * 4)
    return np.asarray(paired.swapaxes(2, 3).reshape(transfers.shape))


class GateForm:
    """The gates near one target, by d^2 (d^2 - 1) parameters that are zero at the target.

    The first `n_core` parameters are those of M less the target, and the rest those of S less 1.
    """

    def __init__(self, target: Array) -> None:
        self.dimension, self.unitary = len(target), target
        self.target = transfer_matrix(target)
        self._core_basis, self._frame_basis = _bases(self.target)
        self.n_core = len(self._core_basis)
        self.n_parameters = self.n_core + len(self._frame_basis)

    def core(self, parameters: Array) -> Array:
        """(..., parameters) -> M."""
        return self.target + np.tensordot(parameters[..., : self.n_core], self._core_basis, 1)

    def frame(self, parameters: Array) -> Array:
        """(..., parameters) -> S."""
        tilt = np.tensordot(parameters[..., self.n_core :], self._frame_basis, 1)
        return np.eye(len(self.target)) + tilt

    def with_core(self, parameters: Array, core: Array) -> Array:
        """The parameters with another M, as far as it keeps the eigenspaces apart."""
        changed = np.tensordot(self._core_basis, core - self.target, 2)
        return np.concatenate([changed, parameters[self.n_core :]])

    def power(self, parameters: Array, repeats: int = 1) -> Array:
        """(..., parameters) -> G^repeats."""
        frame = self.frame(parameters)
        return frame @ np.linalg.matrix_power(self.core(parameters), repeats) @ np.linalg.inv(frame)

    def power_slopes(self, parameters: Array, repeats: int = 1) -> Array:
        """(parameters, d^2, d^2): the derivatives of G^repeats.

        They are carried through repeated squaring. A formula in eigenvectors would fail where
        eigenvalues coincide, as they do at most targets.
        """
        core, frame = self.core(parameters), self.frame(parameters)
        power, slopes = core, self._core_basis
        for digit in f"{repeats:b}"[1:]:
            power, slopes = power @ power, slopes @ power + power @ slopes
            if digit == "1":
                power, slopes = power @ core, slopes @ core + power @ self._core_basis
        inverse = np.linalg.inv(frame)
        gate, tilts = frame @ power @ inverse, self._frame_basis @ inverse
        return np.concatenate([frame @ slopes @ inverse, tilts @ gate - gate @ tilts])


def _bases(target: Array) -> tuple[Array, Array]:
    """Orthonormal matrices with a first row of zeros: within the target's blocks, and between."""
    size = len(target)
    triangle, vectors = schur(target, output="complex")
    eigenvalues = np.diag(triangle)
    n_blocks, block = connected_components(abs(eigenvalues[:, None] - eigenvalues) < _SAME_BLOCK)
    spaces = [vectors[:, block == index] for index in range(n_blocks)]
    projectors = [space @ dagger(space) for space in spaces]
    within_blocks = np.sum([np.kron(each, each.T) for each in projectors], axis=0).real
    shares, directions = np.linalg.eigh(within_blocks[size:, size:])
    matrices = np.pad(directions.T, ((0, 0), (size, 0))).reshape(-1, size, size)
    return matrices[shares > 0.5], matrices[shares < 0.5]
