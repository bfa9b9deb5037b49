"""The total-spin space: all that collective rotations and one detector can see of a state."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from math import comb
from typing import Self

import numpy as np
from scipy.linalg import null_space

from ..arrays import Array, to_coordinates
from ..design import Design
from ..operators import Operator, PauliSum, ProductState, Projector, Stabilizers
from ..rotations import Rotation
from .base import StateSpace

# Operators with no compact symmetric form are tested as full matrices up to this size.
_MAX_MATRIX_QUBITS = 10
_TOLERANCE = 1e-9


class SpinSpace(StateSpace):
    """The state averaged over permutations of n qubits, as one block per total spin.

    Block b has spin n/2 - b, and its row i has b + i qubits in |1>. A state's block is summed
    over the copies of that spin, so the traces add up to one.
    """

    name = "spin"
    collective_only = True

    def __init__(self, qubits: int) -> None:
        sizes = range(qubits + 1, 0, -2)
        basis_states = [comb(qubits, ones) for ones in range(len(sizes))]
        super().__init__(sizes, copies=np.diff(basis_states, prepend=0).tolist())
        self.qubits = qubits

    @classmethod
    def for_design(cls, design: Design) -> Self:
        return cls(design.system.outcome_shape[0] - 1)

    @classmethod
    def obstacle(cls, design: Design) -> str | None:
        if design.system.leakage is not None:
            return "it does not hold leaked qubits"
        if design.gates and not design.targets:
            return "it holds states, and these runs probe only gates"
        if not design.system.has_one_shared_detector:
            return "the system is not a set of qubits on one shared detector"
        for run, setting in enumerate(design.settings):
            if setting.state is not None and not design.rotations[run].collective:
                return f"the rotation of {design.label(run)} is not the same on all qubits"
        space = cls.for_design(design)
        for state in design.targets:
            for name, operator in design.operators(state).items():
                if space.operator(operator) is None:
                    is_target = name not in design.observables
                    what = f"the target of {state!r}" if is_target else f"observable {name!r}"
                    return f"{what} is not symmetric under permutations of the qubits"
        return None

    def operator(self, operator: Operator) -> Array | None:
        if isinstance(operator, PauliSum):
            return self._pauli_sum(operator)
        if isinstance(operator, ProductState | Stabilizers):
            operator = operator.projector()
        if isinstance(operator, Projector):
            symmetric = self._symmetric_projector(operator)
            # The singlet is the one state that changes under a swap while its projector does not.
            if symmetric is not None or self.qubits > 2:
                return symmetric
        return self._matrix(operator.matrix()) if self.qubits <= _MAX_MATRIX_QUBITS else None

    def effects(self, rotations: Sequence[Rotation]) -> Array:
        axes = np.array([np.asarray(rotation.axes())[0] for rotation in rotations])
        blocks = []
        for first, size in enumerate(self.sizes):
            _, vectors = np.linalg.eigh(-np.tensordot(axes, _pauli_totals(size), 1))
            rows = vectors.swapaxes(1, 2)
            projectors = to_coordinates(rows[..., None] * rows.conj()[..., None, :])
            blocks.append(np.pad(projectors, [(0, 0), (first, first), (0, 0)]))
        return np.concatenate(blocks, axis=-1)

    def density_matrix(self, state: Array) -> Array:
        pairs = zip(self.blocks(state), _schur_basis(self.qubits), strict=True)
        return np.asarray(sum(_embed(block, copies) / len(copies) for block, copies in pairs))

    def _symmetric_projector(self, projector: Projector) -> Array | None:
        weights = np.bitwise_count(projector.indices)
        multiplicity = np.array([comb(self.qubits, ones) for ones in range(self.qubits + 1)])
        dicke = np.zeros(self.qubits + 1, dtype=complex)
        np.add.at(dicke, weights, projector.amplitudes)
        dicke /= np.sqrt(multiplicity)
        if np.linalg.norm(dicke) < 1 - 1e-12:
            return None
        top = to_coordinates(np.outer(dicke, dicke.conj()))
        return np.pad(top, (0, self.n_coordinates - len(top)))

    def _pauli_sum(self, operator: PauliSum) -> Array | None:
        families = defaultdict(list)
        for label, coefficient in operator.terms.items():
            families[tuple(label.count(letter) for letter in "XYZ")].append(coefficient)
        tolerance = _TOLERANCE * max(map(abs, operator.terms.values()))
        total = np.zeros(self.n_coordinates)
        for (x, y, z), coefficients in families.items():
            n_strings = comb(self.qubits, x) * comb(self.qubits - x, y)
            n_strings *= comb(self.qubits - x - y, z)
            if len(coefficients) < n_strings:
                coefficients.append(0.0)
            if np.ptp(coefficients) > tolerance:
                return None
            blocks = [_string_family(self.qubits, size, (x, y, z)) for size in self.sizes]
            total += coefficients[0] * self.coordinates(blocks)
        return total

    def _matrix(self, matrix: Array) -> Array | None:
        basis = _schur_basis(self.qubits)
        blocks = [copies[0] @ matrix @ copies[0].T for copies in basis]
        rebuilt = sum(_embed(block, copies) for block, copies in zip(blocks, basis, strict=True))
        if np.abs(rebuilt - matrix).max() > _TOLERANCE * np.abs(matrix).max():
            return None
        return self.coordinates(blocks)


def _pauli_totals(size: int) -> Array:
    """The sums of X, of Y and of Z over all qubits, within one block."""
    steps = np.arange(1, size)
    raising = np.diag(np.sqrt(steps * (size - steps)), 1)
    along_z = np.diag(size - 1 - 2 * np.arange(size))
    return np.array([raising + raising.T, 1j * (raising.T - raising), along_z])


@cache
def _string_family(qubits: int, size: int, letters: tuple[int, ...]) -> Array:
    """The sum S of all Pauli strings with these numbers of X, Y and Z, within one block.

    With w letters in all, {sum X, S(x, y, z)} / 2 = (x + 1) S(x + 1, y, z)
    + (n - w + 1) S(x - 1, y, z), and likewise for Y and Z.
    """
    if min(letters) < 0:
        return np.zeros((size, size))
    if not any(letters):
        return np.eye(size)
    axis = int(np.argmax(letters))
    one_fewer, two_fewer = (
        _string_family(qubits, size, (*letters[:axis], letters[axis] - less, *letters[axis + 1 :]))
        for less in (1, 2)
    )
    total = _pauli_totals(size)[axis]
    raised = (total @ one_fewer + one_fewer @ total) / 2
    return (raised - (qubits - sum(letters) + 2) * two_fewer) / letters[axis]


@cache
def _schur_basis(qubits: int) -> list[Array]:
    """For each block, its (copies, size, 2^n) orthonormal vectors."""
    states = np.arange(2**qubits)
    lowering = np.zeros((2**qubits, 2**qubits))
    for qubit in range(qubits):
        zeros = states[(states & (1 << qubit)) == 0]
        lowering[zeros, zeros + (1 << qubit)] = 1
    basis = []
    for first, size in enumerate(range(qubits + 1, 0, -2)):
        sector = np.eye(2**qubits)[np.bitwise_count(states) == first]
        ladder = [null_space(lowering @ sector.T).T @ sector]
        for _ in range(size - 1):
            lowered = ladder[-1] @ lowering
            ladder.append(lowered / np.linalg.norm(lowered, axis=1, keepdims=True))
        basis.append(np.stack(ladder, axis=1))
    return basis


def _embed(block: Array, copies: Array) -> Array:
    dimension = copies.shape[-1]
    return copies.reshape(-1, dimension).T @ (block @ copies).reshape(-1, dimension)
