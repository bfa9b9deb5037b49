"""A matrix product state, which follows a wide circuit exactly while its entanglement is low.

Aer has one too, but it either truncates or grows without bound. This one gives up.
"""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Array

_MAX_BOND = 16
_ROUNDING = 1e-9
_SWAP = np.eye(4)[[0, 2, 1, 3]]


class TooEntangled(Exception):
    """The state has no short form of this kind."""


class Chain:
    """One tensor (left bond, bit, right bond) per qubit, starting from |0...0>.

    The tensors on either side of `centre` are isometries, so the centre alone gives norms.
    """

    def __init__(self, qubits: int) -> None:
        self.tensors = [np.array([1, 0], dtype=complex).reshape(1, 2, 1) for _ in range(qubits)]
        self.qubit_at = list(range(qubits))
        self.centre = 0

    def apply(self, matrix: Array, qubits: Sequence[int]) -> None:
        """A gate on one or two qubits, the first of which is its least significant."""
        site = self.qubit_at.index(qubits[0])
        if len(qubits) == 1:
            self.tensors[site] = np.einsum("ab,lbr->lar", matrix, self.tensors[site])
            return
        other = self.qubit_at.index(qubits[1])
        while abs(other - site) > 1:
            nearer = other + (1 if other < site else -1)
            self._apply_to_neighbours(_SWAP, min(other, nearer))
            self.qubit_at[other], self.qubit_at[nearer] = self.qubit_at[nearer], qubits[1]
            other = nearer
        in_order = matrix if other < site else _SWAP @ matrix @ _SWAP
        self._apply_to_neighbours(in_order, min(site, other))

    def amplitudes(self, most: int) -> dict[int, complex] | None:
        """The amplitudes that are not zero, by basis index; None if there are more than `most`."""
        self._move_centre(0)
        branches = {0: np.ones(1, dtype=complex)}
        for qubit, tensor in zip(self.qubit_at, self.tensors, strict=True):
            grown = {
                index | bit << qubit: vector @ tensor[:, bit]
                for index, vector in branches.items()
                for bit in (0, 1)
            }
            branches = {i: v for i, v in grown.items() if np.linalg.norm(v) > _ROUNDING}
            if len(branches) > most:
                return None
        return {index: complex(vector[0]) for index, vector in branches.items()}

    def own_state(self, qubit: int) -> Array | None:
        """The qubit's two amplitudes; None if it is entangled with others."""
        self._move_centre(self.qubit_at.index(qubit))
        by_bit = self.tensors[self.centre].transpose(1, 0, 2).reshape(2, -1)
        states, weights, _ = np.linalg.svd(by_bit, full_matrices=False)
        return states[:, 0] if weights[1:].sum() < _ROUNDING else None

    def _apply_to_neighbours(self, matrix: Array, site: int) -> None:
        """The left one, at `site`, is the more significant."""
        self._move_centre(site)
        pair = np.einsum("lam,mbr->labr", self.tensors[site], self.tensors[site + 1])
        pair = np.einsum("cdab,labr->lcdr", matrix.reshape(2, 2, 2, 2), pair)
        left, weights, right = np.linalg.svd(pair.reshape(2 * len(pair), -1), full_matrices=False)
        bond = int((weights > _ROUNDING).sum())
        if bond > _MAX_BOND:
            raise TooEntangled
        self.tensors[site] = (left[:, :bond] * weights[:bond]).reshape(-1, 2, bond)
        self.tensors[site + 1] = right[:bond].reshape(bond, 2, -1)

    def _move_centre(self, site: int) -> None:
        tensors = self.tensors
        for here in range(self.centre, site):
            isometry, rest = np.linalg.qr(tensors[here].reshape(-1, tensors[here].shape[2]))
            tensors[here] = isometry.reshape(-1, 2, len(rest))
            tensors[here + 1] = np.einsum("lm,mbr->lbr", rest, tensors[here + 1])
        for here in range(self.centre, site, -1):
            isometry, rest = np.linalg.qr(tensors[here].reshape(len(tensors[here]), -1).T)
            tensors[here] = isometry.T.reshape(len(rest), 2, -1)
            tensors[here - 1] = tensors[here - 1] @ rest.T
        self.centre = site
