"""A fitted state as reported: its matrix, and which entries are determined."""

import numpy as np

from ...model.arrays import Array
from ...model.limits import MAX_DENSE_DIMENSION
from ...model.spaces import DenseSpace
from ..findings import StateEstimate
from ..fit.steps import Fitted
from ..problem.layout import Layout
from ..problem.state_probes import StateProbes

_MAX_MARKED_DIMENSION = 32


def state_estimate(fitted: Fitted, name: str) -> StateEstimate:
    """So far without its quantities."""
    layout, index = fitted.layout, fitted.layout.state_names.index(name)
    design, space, state = (
        layout.design,
        layout.space,
        fitted.model.unknown(fitted.fit.states[0], index),
    )
    matrix = determined = None
    if design.dimension <= MAX_DENSE_DIMENSION:
        matrix = space.density_matrix(state)
        determined = _determined_entries(layout, index, fitted.response)
    return StateEstimate(
        density_matrix=matrix,
        determined=determined,
        spin_blocks=space.blocks(state) if space.collective_only else None,
        quantities={},
    )


def _determined_entries(layout: Layout, index: int, response: Array) -> Array | None:
    design, probes = layout.design, layout.probes[index]
    size = design.dimension
    if layout.space.collective_only:
        if size > _MAX_MARKED_DIMENSION:
            return None
        probes = StateProbes(DenseSpace(design.system), probes.rotations, design.system.n_outcomes)
    basis = probes.span_through(response).basis
    if basis is None:
        return np.ones((2, size, size), bool)
    # An entry is determined if all of the operator that reads it lies within the span.
    squares = basis[:, : size**2].reshape(-1, size, size)
    diagonal = np.eye(size)
    real = ((squares + squares.swapaxes(1, 2)) ** 2).sum(axis=0) / (2 + 2 * diagonal)
    imaginary = ((squares - squares.swapaxes(1, 2)) ** 2).sum(axis=0) / 2 + diagonal
    return np.array([real, imaginary]) > 1 - 1e-8
