"""The linear system of one Gauss-Newton step, in the frame of the interior point."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from .cone import Cone, Point
from .equations import DenseEquations, Jacobian, StatewiseEquations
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
        batch, n_settings, n_bins = excess.shape
        n_cells = n_settings * n_bins
        jacobian = self._jacobian(at, hold)
        self._firsts = [columns.start for columns in jacobian.columns]
        slopes, weights = np.zeros((2, batch, n_cells + 1))
        slopes[:, :-1], weights[:, :-1] = excess.reshape(batch, -1), curvature.reshape(batch, -1)
        if hold is not None:
            slopes[:, -1], weights[:, -1] = hold.force(at.states), hold.stiffness
        kind = StatewiseEquations if model.solves_by_state else DenseEquations
        self._equations: StatewiseEquations | DenseEquations = kind(jacobian, slopes, weights)
        self.force = self._expanded(self._equations.force)

    def solve(self, force: Array) -> Array:
        """The step for a force; both are vectors of the cone."""
        force = self._tangent(force)
        inside = self._reduced(force)
        step = self._equations.solve(inside)
        if all(basis is None for basis in self._bases):
            return self._tangent(step)
        return self._tangent(force - self._expanded(inside) + self._expanded(step))

    def curvature_along(self, step: Array) -> Array:
        """|J step|^2."""
        return self._equations.curvature_along(self._reduced(step))

    def _jacobian(self, at: Evaluation, hold: Hold | None) -> Jacobian:
        model, (batch, n_settings, n_bins) = self._model, at.probabilities.shape
        states, held = [], []
        for index in range(len(model.probes)):
            effects, of_hold = self._state_part(index, hold)
            by_bin = at.matrix.swapaxes(1, 2)[:, None] @ effects
            states.append(by_bin.reshape(batch, -1, by_bin.shape[-1]))
            held.append(of_hold)
        response = np.zeros((batch, n_settings * n_bins, 0))
        if model.response.n_parameters:
            changes = self._response_part(at.parameters).reshape(batch, at.matrix.shape[1], -1)
            response = (at.populations @ changes).reshape(batch, n_settings * n_bins, -1)
        cells = [slice(rows.start * n_bins, rows.stop * n_bins) for rows in model.probe_slices]
        return Jacobian(states, cells, response, None if hold is None else np.hstack(held))

    def _state_part(self, index: int, hold: Hold | None) -> tuple[Array, Array]:
        """One state's (batch, settings, outcomes, width) effects, and the hold's operator."""
        probes = self._model.probes[index]
        constraints = probes.space.constraints
        n_settings, n_outcomes, size = probes.effects.shape
        in_span = size > _MAX_PLAIN_COORDINATES and n_settings * n_outcomes < size
        rows = probes.factored_effects[1] if in_span else probes.effects.reshape(-1, size)
        rows = np.concatenate([constraints, rows])
        if hold is not None:
            shared = np.broadcast_to(rows, (len(hold), *rows.shape))
            rows = np.concatenate(
                [shared, self._model.unknown(hold.operator, index)[:, None]], axis=1
            )
        rows = self._cone.scaled_operators(self._point, index, rows)
        normals, rows = _orthonormal(rows[:, : len(constraints)]), rows[:, len(constraints) :]
        _take_out(normals, rows)
        basis = None
        if in_span:
            basis, triangle = np.linalg.qr(rows.swapaxes(1, 2))
            rows = triangle.swapaxes(1, 2)
        self._normals.append(normals)
        self._bases.append(basis)
        held = rows[:, :0]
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
        """Without the part that would break a constraint or change a sum of probabilities."""
        vector = vector.copy()
        spaces = self._model.spaces
        for columns, normals in zip(spaces.slices, self._normals, strict=True):
            _take_out(normals, vector[:, None, columns])
        if self._model.response.n_parameters:
            part, normal = vector[:, spaces.n_coordinates :], self._response_normal
            part -= normal * self._model.response.group_sums(part * normal)
        return vector

    def _reduced(self, vector: Array) -> Array:
        """A vector of the cone, reduced to the directions that J has columns for."""
        if all(basis is None for basis in self._bases):
            return vector
        spaces = self._model.spaces
        parts = [
            vector[:, columns] if basis is None else (vector[:, None, columns] @ basis)[:, 0]
            for columns, basis in zip(spaces.slices, self._bases, strict=True)
        ]
        return np.concatenate([*parts, vector[:, spaces.n_coordinates :]], axis=1)

    def _expanded(self, vector: Array) -> Array:
        """The reverse of `_reduced`."""
        if all(basis is None for basis in self._bases):
            return vector
        *states, parameters = np.split(vector, self._firsts[1:], axis=1)
        parts = [
            part if basis is None else (basis @ part[..., None])[..., 0]
            for part, basis in zip(states, self._bases, strict=True)
        ]
        return np.concatenate([*parts, parameters], axis=1)


def _take_out(normals: Array, rows: Array) -> None:
    """In place: what the (batch, rows, coordinates) have along the orthonormal `normals`."""
    along = rows @ normals.mT
    # NumPy's matrix product is slow for a single normal.
    rows -= np.einsum("brn,bnc->brc", along, normals) if normals.shape[1] == 1 else along @ normals


def _orthonormal(rows: Array) -> Array:
    """(batch, rows, coordinates), with the same span."""
    if rows.shape[1] == 1:
        return rows / np.linalg.norm(rows, axis=2, keepdims=True)
    return np.linalg.qr(rows.mT)[0].mT
