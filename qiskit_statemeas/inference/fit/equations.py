"""Two ways to solve (1 + J^T W J) step = force, the normal equations of a Gauss-Newton step."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ...model.arrays import Array, consecutive_slices

_LOWER = _IN_PLACE = True


@dataclass(frozen=True, eq=False)
class Jacobian:
    """The parts of J that are not zero. A cell is one bin of one setting.

    The columns are those of each state in turn, and then the response's.

    Attributes:
        states: For each state, (batch, its cells, its columns).
        cells: Which cells those are.
        response: (batch, cells, parameters).
        held: (batch, all states' columns): the last row, that of the hold.
    """

    states: list[Array]
    cells: list[slice]
    response: Array
    held: Array | None

    @property
    def columns(self) -> list[slice]:
        """Of each state, and last of the response."""
        return consecutive_slices(part.shape[-1] for part in (*self.states, self.response))


class DenseEquations:
    """As one matrix. `slopes` and `weights` are (batch, rows of J), and `force` is J^T slopes."""

    def __init__(self, parts: Jacobian, slopes: Array, weights: Array) -> None:
        *by_state, by_response = parts.columns
        jacobian = np.zeros((*slopes.shape, by_response.stop))
        for part, cells, columns in zip(parts.states, parts.cells, by_state, strict=True):
            jacobian[:, cells, columns] = part
        jacobian[:, :-1, by_response] = parts.response
        if parts.held is not None:
            jacobian[:, -1, : by_response.start] = parts.held
        self.force = (slopes[:, None] @ jacobian)[:, 0]
        jacobian *= np.sqrt(weights)[..., None]
        self._jacobian = jacobian
        # NumPy has no batched triangular solve. The transposes are in LAPACK's own memory order,
        # and the arguments are positional because keywords take as long as the arithmetic.
        self._factors = list(_one_plus_square(jacobian).mT)
        if any(dpotrf(matrix, _LOWER, False, _IN_PLACE)[1] for matrix in self._factors):
            raise np.linalg.LinAlgError("Matrix is not positive definite")

    def solve(self, force: Array) -> Array:
        step = np.array(force, order="C")
        for factor, vector in zip(self._factors, step, strict=True):
            dpotrs(factor, vector, _LOWER, _IN_PLACE)
        return step

    def curvature_along(self, step: Array) -> Array:
        """step^T J^T W J step."""
        changes = (self._jacobian @ step[..., None])[..., 0]
        return np.vecdot(changes, changes)


class StatewiseEquations:
    """The same at a cost that is linear in the states, which meet only through the response.

    Each state is eliminated on its own, which leaves equations for the response alone. The hold,
    which may join any states, is one row more and enters by the Sherman-Morrison formula.
    """

    def __init__(self, parts: Jacobian, slopes: Array, weights: Array) -> None:
        self._cells, self._columns = parts.cells, parts.columns
        roots = np.sqrt(weights)[..., None]
        self._response = parts.response * roots[:, :-1]
        remaining = _one_plus_square(self._response)
        self._states, self._inverse_factors, self._couplings, forces = [], [], [], []
        for part, cells in zip(parts.states, parts.cells, strict=True):
            forces.append(slopes[:, None, cells] @ part)
            weighted = part * roots[:, cells]
            inverse_factor = np.linalg.inv(np.linalg.cholesky(_one_plus_square(weighted)))
            coupling = inverse_factor @ (weighted.mT @ self._response[:, cells])
            remaining -= coupling.mT @ coupling
            self._states.append(weighted)
            self._inverse_factors.append(inverse_factor)
            self._couplings.append(coupling)
        self._remaining = remaining
        self.force = np.concatenate([*forces, slopes[:, None, :-1] @ parts.response], axis=2)[:, 0]
        self._held: Array | None = None
        if parts.held is not None:
            held = np.pad(parts.held, [(0, 0), (0, parts.response.shape[-1])])
            self.force += slopes[:, -1:] * held
            self._held = held * roots[:, -1]
            self._held_step = self._solve_without_hold(self._held)

    def solve(self, force: Array) -> Array:
        step = self._solve_without_hold(force)
        if self._held is None:
            return step
        share = np.vecdot(self._held, step) / (1 + np.vecdot(self._held, self._held_step))
        return step - share[:, None] * self._held_step

    def curvature_along(self, step: Array) -> Array:
        *of_states, of_response = (step[:, columns, None] for columns in self._columns)
        changes = self._response @ of_response
        for part, cells, piece in zip(self._states, self._cells, of_states, strict=True):
            changes[:, cells] += part @ piece
        curvature = (changes**2).sum(axis=(1, 2))
        return curvature if self._held is None else curvature + np.vecdot(self._held, step) ** 2

    def _solve_without_hold(self, force: Array) -> Array:
        *on_states, on_response = (force[:, columns, None] for columns in self._columns)
        halfway = [
            factor @ piece for factor, piece in zip(self._inverse_factors, on_states, strict=True)
        ]
        for coupling, piece in zip(self._couplings, halfway, strict=True):
            on_response = on_response - coupling.mT @ piece
        response_step = np.linalg.solve(self._remaining, on_response)
        steps = [
            factor.mT @ (piece - coupling @ response_step)
            for factor, coupling, piece in zip(
                self._inverse_factors, self._couplings, halfway, strict=True
            )
        ]
        return np.concatenate([*steps, response_step], axis=1)[..., 0]


def _one_plus_square(jacobian: Array) -> Array:
    normal = jacobian.mT @ jacobian
    diagonal = np.einsum("bii->bi", normal)
    # The relative part outweighs rounding, which could otherwise break positivity.
    diagonal += 1 + 1e-13 * diagonal
    return normal
