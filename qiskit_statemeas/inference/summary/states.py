"""A fitted state as reported: its matrix, and which entries are determined."""

import numpy as np

from ...model.arrays import Array
from ...model.limits import MAX_DENSE_DIMENSION
from ...model.spaces import DenseSpace
from ..findings import Quantity, StateEstimate
from ..problem.layout import Layout
from ..problem.span import Probes

_MAX_MARKED_DIMENSION = 32


def state_estimate(
    layout: Layout, index: int, state: Array, response: Array, quantities: dict[str, Quantity]
) -> StateEstimate:
    """The record of state `index`, whose coordinates are `state`."""
    design, space = layout.design, layout.space
    matrix = determined = None
    if design.dimension <= MAX_DENSE_DIMENSION:
        matrix = space.density_matrix(state)
        determined = _determined_entries(layout, index, response)
    return StateEstimate(
        density_matrix=matrix,
        determined=determined,
        spin_blocks=space.blocks(state) if space.collective_only else None,
        quantities=quantities,
    )


def _determined_entries(layout: Layout, index: int, response: Array) -> Array | None:
    design, probes = layout.design, layout.probes[index]
    size = design.dimension
    if layout.space.collective_only:
        if size > _MAX_MARKED_DIMENSION:
            return None
        probes = Probes(DenseSpace(design.system), probes.rotations, design.system.n_outcomes)
    basis = probes.span_through(response).basis
    if basis is None:
        return np.ones((2, size, size), bool)
    # An entry is determined if all of the operator that reads it lies within the span.
    squares = basis[:, : size**2].reshape(-1, size, size)
    diagonal = np.eye(size)
    real = ((squares + squares.swapaxes(1, 2)) ** 2).sum(axis=0) / (2 + 2 * diagonal)
    imaginary = ((squares - squares.swapaxes(1, 2)) ** 2).sum(axis=0) / 2 + diagonal
    return np.array([real, imaginary]) > 1 - 1e-8
