"""The paper's SDP: the lowest expectation value of the states that agree with a fit on the span.

For any multipliers y of the span's basis B, y . <B> + (lowest eigenvalue of O - y . B) is a true
lower bound. Whichever solver finds y, that is what is returned, so a result can only err outward.
The span holds the space's constraints, so the states that agree on it meet those too.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from ....model.arrays import Array
from ...fit.cone import Cone
from ...fit.likelihood import Estimate
from ...fit.spaces import Spaces
from ...problem.span import Span

# How far, as a share of the spectrum, a solver's own value may be from the certified bound.
_ACCURACY = 2e-5
# The conic solvers' time grows as the sixth power of a block's size.
MAX_CONIC_BLOCK = 12
_MAX_ITERATIONS = 100
_SHORT_STEP = 0.2
# A state with an eigenvalue below the first gets the second added to all of them.
_SINGULAR, _TRACE_OF_NOISE = 1e-14, 1e-11
_SOLVER_SETTINGS: dict[str, dict[str, Any]] = {
    "CLARABEL": {},
    "SCS": {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iters": 20_000},
}


class LowestValue:
    """The SDP of one operator and span, for any number of fitted states."""

    def __init__(self, span: Span, operator: Array, solver: str) -> None:
        assert span.basis is not None
        self.span, self._basis, self._solver = span, span.basis, solver
        self._scale = np.ptp(span.space.eigenvalues(operator))
        self._inside = operator - span.remainder(operator)
        self._outside = span.remainder(operator) / self._scale

    def solve(self, state: Array) -> float:
        """The lowest value, or NaN if no solver's answer can be confirmed."""
        lowest = np.nan
        if max(self.span.space.sizes) <= MAX_CONIC_BLOCK:
            lowest = self._by_conic_solver(state)
        # At a rank-deficient fit the SDP has almost no interior, and conic solvers fail at times.
        if np.isnan(lowest):
            lowest = self._by_interior_point(state)
        return float(self._inside @ state + self._scale * lowest)

    def _certified(self, multipliers: Array, state: Array) -> float:
        combination = multipliers @ self._basis
        return combination @ state + self.span.space.eigenvalues(self._outside - combination).min()

    @cached_property
    def _program(self) -> tuple[Any, Any, Any]:
        """The dual problem, its variable and its parameter."""
        # CVXPY takes a second to import, and identifiable quantities never need it.
        import cvxpy as cp

        multipliers, expectations = cp.Variable(len(self._basis)), cp.Parameter(len(self._basis))
        blocks, constraints = self.span.space.blocks, []
        for outside, basis in zip(blocks(self._outside), blocks(self._basis), strict=True):
            size = 2 * len(outside)
            columns = _as_real(basis).reshape(-1, size**2).T
            slack = _as_real(outside) - cp.reshape(columns @ multipliers, (size, size), "C")
            constraints.append(slack >> 0)
        problem = cp.Problem(cp.Maximize(expectations @ multipliers), constraints)
        return problem, multipliers, expectations

    @cached_property
    def _compiled(self) -> tuple[dict[str, Any], Any, Any]:
        """The solver's input, and CVXPY's way there and back."""
        return self._program[0].get_problem_data(self._solver, solver_opts={})

    def _by_conic_solver(self, state: Array) -> float:
        from cvxpy.error import SolverError

        problem, multipliers, expectations = self._program
        expectations.value = self._basis @ state
        if self._solver in _SOLVER_SETTINGS:
            # Only the objective changes, and CVXPY takes longer to fill it in than these to solve.
            data, chain, inverse = self._compiled
            data = {**data, "c": -expectations.value}
        else:
            data, chain, inverse = problem.get_problem_data(self._solver, solver_opts={})
        try:
            settings = dict(_SOLVER_SETTINGS.get(self._solver, {}))
            answer = chain.solve_via_data(problem, data, solver_opts=settings)
            solution = chain.invert(answer, inverse)
        except SolverError:
            return np.nan
        if solution.status != "optimal":
            return np.nan
        lowest = self._certified(solution.primal_vars[multipliers.id], state)
        return lowest if abs(lowest - solution.opt_val) < _ACCURACY else np.nan

    def _by_interior_point(self, state: Array) -> float:
        """From the fit itself, which is feasible, until a feasible state meets the certificate."""
        space = self.span.space
        if space.eigenvalues(state).min() < _SINGULAR:
            # Without an interior the multipliers grow until rounding spoils the certificate.
            # A trace of noise makes one, and lets more states agree, so the bound moves outward.
            state = state + _TRACE_OF_NOISE * space.identity
        cone = Cone(Spaces([space]), 0)
        current = state + 1e-13 * space.identity
        point = cone.centred_at(
            Estimate(current[None, None], np.zeros((1, 0))), np.array([1 / cone.degree])
        )
        operators = np.vstack([self._basis, self._outside])
        best, length = -np.inf, np.ones(1)
        for _ in range(_MAX_ITERATIONS):
            scaled = cone.scaled_operators(point, 0, operators)[0]
            rows, triangle = np.linalg.qr(scaled[:-1].T)
            excess = scaled[-1] - cone.diagonal(point.levels)[0]
            best = max(best, self._certified(solve_triangular(triangle, excess @ rows), state))
            gap = self._outside @ current - best
            if gap < _ACCURACY / 20:
                break
            # A barrier that fell faster than this gap would trap the search in a corner.
            # A short step shows that it is in one, and a higher barrier pushes it out.
            least_gap = min(gap, 1) * (1 if length[0] < _SHORT_STEP else 0.01)
            solve = partial(_orthogonal_part, rows)
            primal, dual, length = cone.steps(point, -scaled[-1:], solve, least_gap)
            current = current + length * cone.unscaled(point, primal).states[0, 0]
            point = cone.moved(point, length * primal, length * dual)
        return best if self._outside @ current - best < _ACCURACY else np.nan


def _orthogonal_part(columns: Array, vectors: Array) -> Array:
    return vectors - vectors @ columns @ columns.T


def _as_real(matrices: Array) -> Array:
    """Real symmetric matrices of twice the size, with the same eigenvalues."""
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])
