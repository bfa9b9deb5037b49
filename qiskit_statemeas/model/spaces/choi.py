"""Gates, as the Choi states of completely positive maps that preserve the trace.

The Choi state of a map G on dimension d is X = sum_ij |i><j| (x) G(|i><j|) / d: Qiskit's Choi
matrix over d, with the input first. G is completely positive if X is positive, and preserves the
trace if Tr_out X = I / d (Choi, Linear Algebra Appl. 10, 285). The chance of the effect E on the
input rho is d Tr[X (rho^T (x) E)].
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array, dagger, to_coordinates
from ..errors import InputError
from ..operators import Operator, pauli_matrices
from ..systems import LeakyQubits, System
from .base import Space, StateSpace
from .dense import DenseSpace
from .leaky import LeakySpace

MAX_LEAKY_GATE_QUBITS = 2


class ChoiSpace(Space):
    """Maps from the qubits' states into the space `outputs`, with a block for each of its blocks.

    The first block is the part of the map in which no qubit leaks. Operators act on it alone.
    """

    name = "dense"

    def __init__(self, dimension: int, outputs: StateSpace) -> None:
        super().__init__([dimension * size for size in outputs.sizes])
        self.dimension, self.outputs = dimension, outputs
        self.reads_each_qubit = outputs.reads_each_qubit
        if outputs.unleaked is not None:
            self.unleaked = self.embedded(np.eye(dimension**2))

    @classmethod
    def for_system(cls, system: System) -> Self:
        if not isinstance(system, LeakyQubits):
            return cls(system.dimension, DenseSpace(system))
        if system.qubits > MAX_LEAKY_GATE_QUBITS:
            raise InputError(
                f"with `leakage`, the limit for a gate is {MAX_LEAKY_GATE_QUBITS} qubits, but this "
                f"one has {system.qubits}. Leave `leakage` out and measure it separately."
            )
        return cls(system.dimension, LeakySpace(system))

    def embedded(self, matrix: Array) -> Array:
        """The coordinates of a matrix on the first block."""
        return np.pad(to_coordinates(matrix), (0, self.n_coordinates - matrix.size))

    def operator(self, operator: Operator) -> Array:
        return self.embedded(operator.matrix())

    def spectrum(self, operator: Array) -> tuple[float, float]:
        """It holds every map's value. An operator that sees some inputs only gets their share."""
        seen = np.linalg.eigvalsh(
            self._marginal([block @ block for block in self.blocks(operator)])
        )
        return super().spectrum(operator * np.mean(seen > 1e-12 * seen[-1]))

    def choi_matrix(self, point: Array) -> Array:
        """In Qiskit's normalisation. With leakage its trace is less than d."""
        return self.dimension * self.blocks(point)[0]

    def transfer(self, points: Array) -> Array:
        """(..., inputs' coordinates, outputs' coordinates): Tr[X (A^T (x) B)] is a @ transfer @ b.

        It only rearranges the coordinates, by an orthogonal map that `from_transfer` undoes.
        """
        batch, d, parts = points.shape[:-1], self.dimension, []
        for size, part in zip(self.outputs.sizes, self.block_slices, strict=True):
            paired = points[..., part].reshape(*batch, d, size, d, size).swapaxes(-2, -3)
            parts.append(_between_products(paired).reshape(*batch, d**2, size**2))
        return np.concatenate(parts, axis=-1)

    def from_transfer(self, transfers: Array) -> Array:
        batch, d, parts = transfers.shape[:-2], self.dimension, []
        for size, part in zip(self.outputs.sizes, self.outputs.block_slices, strict=True):
            paired = _between_products(transfers[..., part].reshape(*batch, d, d, size, size))
            parts.append(paired.swapaxes(-2, -3).reshape(*batch, (d * size) ** 2))
        return np.concatenate(parts, axis=-1)

    def pauli_transfer(self, points: Array) -> Array:
        """(..., d^2, d^2): Tr[P_i G(P_j)] / d, of the first block."""
        paulis = self.output_paulis[: self.dimension**2]
        return self.dimension * paulis @ self.transfer(points).mT @ paulis[:, : len(paulis)].T

    @cached_property
    def output_paulis(self) -> Array:
        """Orthonormal rows: the coordinates of the Paulis of each of the outputs' blocks."""
        by_block = [pauli_matrices(size.bit_length() - 1) for size in self.outputs.sizes]
        return np.asarray(block_diag(*(to_coordinates(p) / len(p) ** 0.25 for p in by_block)))

    @cached_property
    def constraints(self) -> Array:
        return self.from_transfer(np.eye(self.dimension**2)[..., None] * self.outputs.identity)

    def normalised(self, points: Array) -> Array:
        """By the congruence of Fiurasek and Hradil, Phys. Rev. A 63, 020101."""
        values, vectors = np.linalg.eigh(self._marginal(self.blocks(points)))
        root = vectors / np.sqrt(self.dimension * values)[..., None, :] @ dagger(vectors)
        halfway = [dagger(self._on_input(root, block)) for block in self.blocks(points)]
        return self.coordinates([self._on_input(root, block) for block in halfway])

    def pull_back(self, factors: Sequence[Array], gradient: Array) -> list[Array]:
        # With the factors' rows by input as one matrix W, the normalised ones are T W / sqrt(d),
        # for T = (W W^dagger)^(-1/2). In the eigenbasis, dT is d(W W^dagger) times `slopes`.
        d, blocks = self.dimension, self.blocks(gradient)
        rows = [factor.reshape(*factor.shape[:-2], d, -1) for factor in factors]
        values, vectors = np.linalg.eigh(sum(each @ dagger(each) for each in rows))
        left, right = np.sqrt(values)[..., None], np.sqrt(values)[..., None, :]
        slopes = -1 / (left * right * (left + right))
        root = vectors / right @ dagger(vectors)
        forces = [
            (block @ self._on_input(root, factor)).reshape(each.shape) / d
            for block, factor, each in zip(blocks, factors, rows, strict=True)
        ]
        overlap = sum(force @ dagger(each) for force, each in zip(forces, rows, strict=True))
        turn = vectors @ (dagger(vectors) @ overlap @ vectors * slopes) @ dagger(vectors)
        return [
            (root @ force + (turn + dagger(turn)) @ each).reshape(factor.shape)
            for force, each, factor in zip(forces, rows, factors, strict=True)
        ]

    def less_multipliers(self, gradient: Array, points: Array) -> Array:
        # At the maximum G X = (Y (x) I) X for the multipliers Y, and so Tr_out(G X) = Y / d.
        pairs = zip(self.blocks(gradient), self.blocks(points), strict=True)
        marginal = self._marginal([slope @ point for slope, point in pairs])
        multipliers = self.dimension * (marginal + dagger(marginal)) / 2
        return gradient - to_coordinates(multipliers.mT) @ self.constraints

    def _marginal(self, blocks: Sequence[Array]) -> Array:
        """Tr_out, summed over the blocks."""
        d = self.dimension
        return np.sum(
            [
                np.einsum("...ikjk->...ij", block.reshape(*block.shape[:-2], d, size, d, size))
                for block, size in zip(blocks, self.outputs.sizes, strict=True)
            ],
            axis=0,
        )

    def _on_input(self, matrix: Array, block: Array) -> Array:
        """(matrix (x) I) @ block."""
        return (matrix @ block.reshape(*block.shape[:-2], self.dimension, -1)).reshape(block.shape)


def _between_products(paired: Array) -> Array:
    """From a[i, j] b[k, l] to the coordinates of A^T (x) B in the same order, and back.

    Swapping a pair of indices changes the sign of that matrix's imaginary part.
    """
    swapped = paired.swapaxes(-3, -4)
    return (paired + swapped + (swapped - paired).swapaxes(-1, -2)) / 2
