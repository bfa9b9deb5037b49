"""What the counts of one unknown's probes are solved for, and how an operator depends on that."""

from abc import ABC, abstractmethod
from functools import cached_property, reduce
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve, khatri_rao, qr, solve_triangular

from .....model.arrays import Array, little_endian_kron
from .....model.limits import MAX_ENTRIES
from .....model.operators import PAULIS
from .....model.populations import outcome_membership
from .....model.systems import System
from ....problem.gate_probes import GateProbes
from ....problem.probes import Probes
from ....problem.sectors import Sectors

# Separately read qubits with more entries than this in their effects go setting by setting.
_MAX_WHOLE_STATE_ENTRIES = 500_000
# Two qubits with leakage have 385. Solving for more at once takes seconds, and narrows an interval
# by about a tenth.
_MAX_WHOLE_GATE_UNKNOWNS = 400
# Below that of a span, so that whatever counts as determined is matched.
_RANK_TOLERANCE = 1e-6


class Unknowns(ABC):
    """The settings fall into equal blocks, each with its own unknowns.

    In every block the (settings, outcomes) populations are `design` @ unknowns.
    """

    design: Array
    n_blocks: int
    #: Whether there are so few unknowns that what they leave unexplained measures the response.
    informs_response: bool

    @abstractmethod
    def coefficients(self, operator: Array) -> Array:
        """(blocks, unknowns): those in a determined operator's expectation value."""

    @abstractmethod
    def plain_weights(self, operator: Array) -> Array:
        """(settings, outcomes): the populations' weights in plain linear inversion."""


def unknowns_of(probes: Probes, shots: Array, system: System, n_bins: int) -> Unknowns | None:
    """For probes with these shots. None if they would take too much memory."""
    if isinstance(probes, GateProbes):
        entries = len(probes) * n_bins * probes.n_varying
        is_large = probes.n_varying > _MAX_WHOLE_GATE_UNKNOWNS or entries > MAX_ENTRIES // 10
        return EachGateSetting(probes, shots) if is_large else WholeState(probes, shots)
    size = probes.space.n_coordinates
    rows = len(probes) * system.n_outcomes
    entries = max(rows * size, len(probes) * n_bins * min(rows, size))
    is_product = probes.space.reads_each_qubit and all(
        rotation.factors is not None for rotation in probes.rotations
    )
    is_large = rows * size > _MAX_WHOLE_STATE_ENTRIES or entries > MAX_ENTRIES // 10
    if is_product and is_large:
        return EachSetting(probes, shots, outcome_membership(system.detectors or ()))
    return WholeState(probes, shots) if entries <= MAX_ENTRIES // 2 else None


class WholeState(Unknowns):
    """One block: all that the settings determine of the state, or of a gate's Choi state."""

    n_blocks = 1
    informs_response = True

    def __init__(self, probes: Probes, shots: Array) -> None:
        (self._basis, effects), self._shots = probes.varying_effects(), shots
        orthonormal, self._triangle = qr(effects.reshape(-1, effects.shape[2]), mode="economic")
        self.design = orthonormal.reshape(effects.shape)

    def coefficients(self, operator: Array) -> Array:
        inside = operator if self._basis is None else self._basis @ operator
        return np.asarray(solve_triangular(self._triangle, inside, trans="T")[None])

    def plain_weights(self, operator: Array) -> Array:
        solved = cho_solve(self._plain_factor, self.coefficients(operator)[0])
        return np.asarray(self._shots[:, None] * (self.design @ solved))

    @cached_property
    def _plain_factor(self) -> tuple[Array, bool]:
        rows = (self.design * np.sqrt(self._shots)[:, None, None]).reshape(-1, self.design.shape[2])
        return cho_factor(rows.T @ rows)


class EachGateSetting(Unknowns):
    """A block for each setting of a gate: its own populations, which are inverted by sectors."""

    informs_response = False

    def __init__(self, probes: GateProbes, shots: Array) -> None:
        self._map, self._centre, self._shots = probes.map, probes.space.centre, shots
        self._sectors = Sectors(probes.map, shots, _RANK_TOLERANCE)
        self._at_centre = probes.map.forward(self._centre[None])[0]
        self.n_blocks, self.design = len(probes), np.eye(probes.n_outcomes)[None]

    def coefficients(self, operator: Array) -> Array:
        weights = self._shots[:, None] * self._map.forward(self._sectors.solve(operator[None]))[0]
        # The populations of a setting sum to one, so a constant can be shared out among them.
        constant = operator @ self._centre - (weights * self._at_centre).sum()
        return np.asarray(weights + constant / self.n_blocks)

    def plain_weights(self, operator: Array) -> Array:
        return self.coefficients(operator)


class EachSetting(Unknowns):
    """A block for each setting of separately read qubits: its own populations.

    The parity of a set of qubits measures only Paulis on exactly that set. So an operator is
    matched set by set, in 3^k dimensions at the most and never in 4^n.
    """

    informs_response = False

    def __init__(self, probes: Probes, shots: Array, membership: Array) -> None:
        """`membership` takes basis states to outcomes."""
        self._space, self._roots, self._membership = probes.space, np.sqrt(shots), membership
        self._axes = np.array([rotation.axes() for rotation in probes.rotations])
        self.n_blocks, self._qubits = self._axes.shape[:2]
        self.design = np.eye(2**self._qubits)[None]

    def coefficients(self, operator: Array) -> Array:
        by_pauli = self._pauli_coefficients(operator)
        by_parity = [
            inverse @ by_pauli[tuple(slice(1, None) if bit else 0 for bit in bits)].ravel()
            for bits, inverse in self._inverses.items()
        ]
        signs = little_endian_kron([np.array([[1, 1], [1, -1]])] * self._qubits)
        return np.asarray(np.transpose(by_parity) @ signs @ self._membership)

    def plain_weights(self, operator: Array) -> Array:
        return self.coefficients(operator)

    @cached_property
    def _inverses(self) -> dict[tuple[int, ...], Array]:
        """For each set, as bits with qubit 0 last: from its Paulis to the settings' parities."""
        inverses = {}
        for bits in product((0, 1), repeat=self._qubits):
            axes = self._axes[:, ::-1][:, np.flatnonzero(bits)].transpose(1, 2, 0)
            rows = reduce(khatri_rao, axes, self._roots[None])
            inverses[bits] = self._roots[:, None] * _pseudo_inverse(rows)
        return inverses

    def _pauli_coefficients(self, operator: Array) -> Array:
        """An axis of I, X, Y and Z for each qubit, qubit 0 last."""
        (matrix,) = self._space.blocks(operator)
        paulis = np.array([PAULIS[letter] for letter in "IXYZ"]) / 2
        tensor = matrix.reshape([2] * 2 * self._qubits)
        for left in range(self._qubits, 0, -1):
            tensor = np.tensordot(tensor, paulis, ((0, left), (2, 1)))
        return tensor.real


def _pseudo_inverse(rows: Array) -> Array:
    """Pauli settings make the rows orthogonal, which spares a decomposition."""
    is_nonzero = np.abs(rows) > 1e-9 * np.abs(rows).max(initial=1)
    if is_nonzero.sum(axis=0).max() <= 1:
        squares = np.where(is_nonzero.any(axis=1), (rows**2).sum(axis=1), np.inf)
        return np.asarray(rows.T / squares)
    return np.linalg.pinv(rows, rcond=_RANK_TOLERANCE)
