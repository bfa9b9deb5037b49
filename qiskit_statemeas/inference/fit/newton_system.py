"""The linear system of one Gauss-Newton step, in the frame of the interior point."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrs

from ...model.arrays import Array
from .cone import Cone, Point
from .likelihood import Estimate, Hold, JointModel

# Past this many coordinates it pays to solve only within the span of the measured operators.
_MAX_PLAIN_COORDINATES = 100


@dataclass(eq=False)
class Evaluation(Estimate):
    """An estimate with what follows from it: probabilities = populations @ matrix."""

    populations: Array
    matrix: Array
    probabilities: Array


class NewtonSystem:
    """(1 + J^T J) step = force, within the normalisations of states and response.

    J has a row per setting and bin, weighted by the root of the likelihood's curvature, and one
    for the hold. `excess` is the log-likelihood's slope by each probability, and `force` the
    scaled gradient of the objective that is maximised.
    """

    def __init__(
        self,
        model: JointModel,
        cone: Cone,
        point: Point,
        at: Evaluation,
        excess: Array,
        curvature: Array,
        hold: Hold | None,
    ) -> None:
        self._model, self._cone, self._point = model, cone, point
        self._normals: list[Array] = []
        self._bases: list[Array | None] = []
        parts = [self._state_part(index, hold) for index in range(cone.n_states)]
        batch, n_settings, n_bins = excess.shape
        n_cells = n_settings * n_bins
        widths = [effects.shape[-1] for effects, _ in parts]
        self._firsts = np.cumsum([0, *widths])
        size = self._firsts[-1] + model.response.n_parameters
        jacobian = np.zeros((batch, n_cells + 1, size))
        cells = jacobian[:, :-1].reshape(batch, n_settings, n_bins, size)
        for index, (effects, held) in enumerate(parts):
            columns = slice(self._firsts[index], self._firsts[index + 1])
            cells[:, model.probe_slices[index], :, columns] = (
                at.matrix.swapaxes(1, 2)[:, None] @ effects
            )
            if held is not None:
                jacobian[:, -1, columns] = held
        if model.response.n_parameters:
            changes = self._response_part(at.parameters)
            by_parameter = at.populations @ changes.reshape(batch, at.matrix.shape[1], -1)
            cells[..., self._firsts[-1] :] = by_parameter.reshape(batch, n_settings, n_bins, -1)

        slopes, weights = np.zeros((2, batch, n_cells + 1))
        slopes[:, :-1], weights[:, :-1] = excess.reshape(batch, -1), curvature.reshape(batch, -1)
        if hold is not None:
            slopes[:, -1], weights[:, -1] = hold.force(at.states), hold.stiffness
        self.force = self._expanded((slopes[:, None] @ jacobian)[:, 0])
        jacobian *= np.sqrt(weights)[..., None]
        self._jacobian = jacobian
        normal = jacobian.swapaxes(1, 2) @ jacobian
        diagonal = normal.reshape(batch, -1)[:, :: size + 1]
        # The relative part outweighs rounding, which could otherwise break positivity.
        diagonal += 1 + 1e-13 * diagonal
        self._factor = np.linalg.cholesky(normal)

    def solve(self, force: Array) -> Array:
        """The step for a force; both are vectors of the cone."""
        force = self._tangent(force)
        inside = self._reduced(force)
        step = _cholesky_solve(self._factor, inside)
        if all(basis is None for basis in self._bases):
            return self._tangent(step)
        return self._tangent(force - self._expanded(inside) + self._expanded(step))

    def curvature_along(self, step: Array) -> Array:
        """|J step|^2."""
        return ((self._jacobian @ self._reduced(step)[..., None]) ** 2).sum(axis=(1, 2))

    def _state_part(self, index: int, hold: Hold | None) -> tuple[Array, Array | None]:
        """One state's (batch, settings, outcomes, width) effects, and the hold's operator."""
        probes, space = self._model.probes[index], self._model.space
        n_settings, n_outcomes, size = probes.effects.shape
        in_span = size > _MAX_PLAIN_COORDINATES and n_settings * n_outcomes < size
        rows = probes.factored_effects[1] if in_span else probes.effects.reshape(-1, size)
        rows = np.concatenate([space.identity[None], rows])
        if hold is not None:
            shared = np.broadcast_to(rows, (len(hold), *rows.shape))
            rows = np.concatenate([shared, hold.operator[:, index, None]], axis=1)
        rows = self._cone.scaled_operators(self._point, index, rows)
        normal = rows[:, 0] / np.linalg.norm(rows[:, 0], axis=1, keepdims=True)
        rows = rows[:, 1:] - (rows[:, 1:] @ normal[..., None]) * normal[:, None]
        basis = None
        if in_span:
            basis, triangle = np.linalg.qr(rows.swapaxes(1, 2))
            rows = triangle.swapaxes(1, 2)
        self._normals.append(normal)
        self._bases.append(basis)
        held = None
        if hold is not None:
            rows, held = rows[:, :-1], rows[:, -1]
        if in_span:
            rows = probes.factored_effects[0].reshape(n_settings * n_outcomes, -1) @ rows
        return rows.reshape(len(rows), n_settings, n_outcomes, -1), held

    def _response_part(self, parameters: Array) -> Array:
        """(batch, outcomes x bins, parameters): the matrix's change along the normalised steps."""
        response, scales = self._model.response, self._point.scales
        group = np.repeat(np.arange(len(response.groups)), response.groups)
        self._response_normal = scales / np.sqrt(response.group_sums(scales**2))
        normal = self._response_normal
        tangent = (scales * normal)[:, :, None] * -normal[:, None, :]
        tangent *= group[:, None] == group
        tangent.reshape(len(scales), -1)[:, :: response.n_parameters + 1] += scales
        return response.changes(parameters, tangent)

    def _tangent(self, vector: Array) -> Array:
        """Without the part that would change a trace or a sum of probabilities."""
        vector = vector.copy()
        size = self._model.space.n_coordinates
        for index, normal in enumerate(self._normals):
            own = vector[:, index * size : (index + 1) * size]
            own -= normal * np.einsum("bi,bi->b", own, normal)[:, None]
        if self._model.response.n_parameters:
            own, normal = vector[:, self._cone.n_state_coordinates :], self._response_normal
            own -= normal * self._model.response.group_sums(own * normal)
        return vector

    def _reduced(self, vector: Array) -> Array:
        """A vector of the cone, reduced to the directions that J has columns for."""
        if all(basis is None for basis in self._bases):
            return vector
        states, parameters = self._cone.split(vector)
        parts = [
            states[:, index] if basis is None else (states[:, index, None] @ basis)[:, 0]
            for index, basis in enumerate(self._bases)
        ]
        return np.concatenate([*parts, parameters], axis=1)

    def _expanded(self, vector: Array) -> Array:
        """The reverse of `_reduced`."""
        if all(basis is None for basis in self._bases):
            return vector
        *states, parameters = np.split(vector, self._firsts[1:], axis=1)
        parts = [
            own if basis is None else (basis @ own[..., None])[..., 0]
            for own, basis in zip(states, self._bases, strict=True)
        ]
        return np.concatenate([*parts, parameters], axis=1)


def _cholesky_solve(factors: Array, vectors: Array) -> Array:
    # NumPy has no batched triangular solve. The transposes are in LAPACK's own memory order.
    pairs = zip(factors.swapaxes(1, 2), vectors, strict=True)
    return np.array([dpotrs(factor, vector)[0] for factor, vector in pairs])
