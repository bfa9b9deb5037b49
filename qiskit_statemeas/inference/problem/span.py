"""One state's probe settings, and the span of operators whose expectation they determine."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np
from scipy.linalg import eigh, khatri_rao

from ...model.arrays import Array, to_coordinates
from ...model.design import Setting
from ...model.operators import PAULIS
from ...model.rotations import Rotation
from ...model.spaces import PopulationMap, Space, StateSpace

# Angles typed with five digits must neither add directions to the span nor spoil a fidelity.
_RANK_TOLERANCE = 2e-5
_MEMBER_TOLERANCE = 1e-4
# Both grow by this factor for radians with three decimals. Most are restored to multiples of
# pi, but not those of a scan that starts from an arbitrary phase.
_ROUNDED_SLACK = 40
# From this size on, separately read qubits get their span from one small problem per subset.
_LEAST_COORDINATES_BY_SUBSET = 1024
_RESPONSE_RANK_TOLERANCE = 1e-6
_SETTINGS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Span:
    """Orthonormal rows of operator coordinates; None stands for all operators.

    `slack` multiplies the share of an operator that may lie outside. `meant` is the span of the
    settings as they were meant, if their pulses are known to be a little off. What that determines
    still counts as determined, and its interval allows for the part that lies outside.
    """

    space: Space
    basis: Array | None
    slack: float = 1.0
    meant: "Span | None" = None

    @staticmethod
    def response_has_full_rank(matrices: Array) -> Array:
        """Whether each (outcomes, bins) response tells all outcomes apart."""
        values = np.linalg.svd(matrices, compute_uv=False)
        return (values > _RESPONSE_RANK_TOLERANCE).sum(axis=-1) == matrices.shape[-2]

    @property
    def tolerance(self) -> float:
        """The share of an operator that may lie outside."""
        return self.slack * _MEMBER_TOLERANCE

    def remainder(self, operator: Array) -> Array:
        """The part of `operator` that lies outside."""
        if self.basis is None:
            return np.zeros_like(operator)
        return operator - operator @ self.basis.T @ self.basis

    def determines(self, operator: Array) -> bool:
        """Whether what lies outside is too small to move the expectation value."""
        if self.basis is None or (self.meant is not None and self.meant.determines(operator)):
            return True
        outside = np.ptp(self.space.eigenvalues(self.remainder(operator)))
        values = self.space.eigenvalues(operator)
        allowed = self.tolerance * np.ptp(values)
        return bool(outside <= allowed + 1e-12 * np.abs(values).max())


def has_rounded_angles(settings: Sequence[Setting]) -> bool:
    """Whether any of the probes' radians were typed with three or four decimals."""
    probes = [setting for setting in settings if setting.unknown is not None]
    given = [
        pulse for probe in probes for pulse in (probe.rotate, probe.before) if pulse is not None
    ]
    typed = (angle for pulse in given for angle in np.array(pulse, dtype=object).flat)
    angles = np.array([float(angle) for angle in typed if isinstance(angle, float)])
    return bool(((angles == angles.round(4)) & (angles != angles.round(2))).any())


class Probes:
    """The distinct rotations that probe one state, and whether their angles were `rounded`."""

    def __init__(
        self,
        space: StateSpace,
        rotations: Sequence[Rotation],
        n_outcomes: int,
        rounded: bool = False,
    ) -> None:
        self.rounded = rounded
        self.slack = _ROUNDED_SLACK if rounded else 1.0
        self.rank_tolerance = self.slack * _RANK_TOLERANCE
        self.space = space
        self.rotations = list(rotations)
        self.n_outcomes = n_outcomes

    def __len__(self) -> int:
        return len(self.rotations)

    @property
    def key(self) -> object:
        """Equal for unknowns that are probed alike."""
        return tuple(rotation.key for rotation in self.rotations)

    @cached_property
    def map(self) -> PopulationMap:
        return self.space.population_map(self.rotations)

    @cached_property
    def effects(self) -> Array:
        return self.space.effects(self.rotations)

    @cached_property
    def factored_effects(self) -> tuple[Array, Array]:
        """`effects` = coefficients @ basis, with as few orthonormal basis rows as possible."""
        rows = self.effects.reshape(-1, self.space.n_coordinates)
        _, values, basis = np.linalg.svd(rows, full_matrices=False)
        basis = basis[values > 1e-13 * values[0]]
        return self.effects @ basis.T, basis

    @cached_property
    def span(self) -> Span:
        """What the settings determine if the response tells all outcomes apart."""
        if self._is_complete_product():
            return Span(self.space, None)
        if self._is_product and self.space.n_coordinates >= _LEAST_COORDINATES_BY_SUBSET:
            return self._span_by_subset()
        return self._span(np.eye(self.n_outcomes))

    @property
    def n_varying(self) -> int:
        """The number of rows in the basis of `varying_effects`."""
        return self.space.n_coordinates if self.span.basis is None else len(self.span.basis)

    def varying_effects(self) -> tuple[Array | None, Array]:
        """A basis of the trace and of all that the settings measure, and the effects in it.

        It is the span without the other constraints. None stands for all coordinates.
        """
        basis = self.span.basis
        return basis, self.effects if basis is None else self.effects @ basis.T

    def span_through(self, response: Array) -> Span:
        """What they determine through this response, which is less if it has lost rank."""
        vectors, values, _ = np.linalg.svd(response, full_matrices=False)
        seen = values > _RESPONSE_RANK_TOLERANCE
        return self.span if seen.sum() == self.n_outcomes else self._span(vectors[:, seen].T)

    def _span(self, combinations: Array) -> Span:
        size = self.space.n_coordinates
        chunks = (
            (combinations @ self.space.effects(self.rotations[first : first + _SETTINGS_AT_ONCE]))
            for first in range(0, len(self), _SETTINGS_AT_ONCE)
        )
        rows = (chunk.reshape(-1, size) for chunk in chunks)
        if len(self) * len(combinations) <= size:
            _, values, basis = np.linalg.svd(np.concatenate(list(rows)), full_matrices=False)
        else:
            squares, vectors = eigh(sum(chunk.T @ chunk for chunk in rows), overwrite_a=True)
            values, basis = np.sqrt(squares.clip(0)), vectors.T
        kept = values > self.rank_tolerance * values.max()
        return Span(self.space, None if kept.sum() == size else basis[kept], self.slack)

    def _span_by_subset(self) -> Span:
        """Each setting measures, on every subset of the qubits, the product of their axes.

        Operators on different subsets are orthogonal, so each subset has a span of its own.
        """
        axes = np.array([rotation.axes() for rotation in self.rotations]).transpose(1, 0, 2)
        paulis = np.array([PAULIS[letter] for letter in "XYZ"]) / np.sqrt(2)
        identity = PAULIS["I"][None] / np.sqrt(2)
        least = self.rank_tolerance * np.sqrt(len(self))
        rows = []
        for subset in product([False, True], repeat=len(axes)):
            products, operators = np.ones((1, len(self))), np.ones((1, 1, 1))
            for of_qubit, is_in in zip(axes, subset, strict=True):
                products = khatri_rao(of_qubit.T, products) if is_in else products
                operators = np.kron(paulis if is_in else identity, operators)
            vectors, values, _ = np.linalg.svd(products, full_matrices=False)
            rows.append(vectors[:, values > least].T @ to_coordinates(operators))
        basis = np.concatenate(rows)
        return Span(self.space, None if len(basis) == basis.shape[1] else basis, self.slack)

    @property
    def _is_product(self) -> bool:
        return self.space.reads_each_qubit and all(r.factors is not None for r in self.rotations)

    def _is_complete_product(self) -> bool:
        """Separately read qubits determine everything if their products of axes span R^(3^n)."""
        if not self._is_product:
            return False
        axes = np.array([rotation.axes() for rotation in self.rotations])
        if len(self) < 3 ** axes.shape[1]:
            return False
        values = np.linalg.svd(reduce(khatri_rao, axes.transpose(1, 2, 0)), compute_uv=False)
        return bool(values[-1] > self.rank_tolerance * values[0])
