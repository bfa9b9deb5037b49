"""One state's settings, and three ways to find what they determine, for different sizes."""

from functools import cached_property, reduce
from itertools import product

import numpy as np
from scipy.linalg import eigh, khatri_rao

from ...model.arrays import Array, to_coordinates
from ...model.operators import PAULIS
from ...model.spaces import PopulationMap, StateSpace
from .probes import Probes
from .span import Span

# From this size on, separately read qubits get their span from one small problem per subset.
_LEAST_COORDINATES_BY_SUBSET = 1024
_SETTINGS_AT_ONCE = 32


class StateProbes(Probes):
    """The distinct rotations that probe one state."""

    space: StateSpace

    @cached_property
    def map(self) -> PopulationMap:
        return self.space.population_map(self.rotations)

    @cached_property
    def effects(self) -> Array:
        return self.space.effects(self.rotations)

    @cached_property
    def span(self) -> Span:
        if self._is_complete_product():
            return Span(self.space, None)
        if self._is_product and self.space.n_coordinates >= _LEAST_COORDINATES_BY_SUBSET:
            return self._span_by_subset()
        return self._span(np.eye(self.n_outcomes))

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
