"""The paper's SDP: the lowest expectation value of the states that agree with a fit on the span.

For any multipliers y of the span's basis B, y . <B> + (lowest eigenvalue of O - y . B) is a true
lower bound. Whichever solver finds y, that is what is returned, so a result can only err outward.
The span holds the space's constraints, so the states that agree on it meet those too.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ....model.arrays import Array
from ...fit.cone import Cone
from ...fit.likelihood import Estimate
from ...fit.spaces import Spaces
from ...problem.span import Span

# How far, as a share of the spectrum, a solver's own value may be from the certified bound.
_ACCURACY = 2e-5
# The conic solvers' time grows as the sixth power of a block's size.
MAX_CONIC_BLOCK = 12
# From this many states on, the interior-point method shares out Python's overhead and is the
# faster. A batch holds so many entries of scaled operators.
_LEAST_BATCH, _BATCH_ENTRIES = 10, 500_000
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
        lowest = self._by_conic_solver(state)
        # At a rank-deficient fit the SDP has almost no interior, and conic solvers fail at times.
        if np.isnan(lowest):
            lowest = self._by_interior_point(state[None])[0]
        return float(self._inside @ state + self._scale * lowest)

    def solve_each(self, states: Array) -> Array:
        """The same for (batch, coordinates). Many take the interior-point method together."""
        if len(states) < _LEAST_BATCH:
            return np.array([self.solve(state) for state in states])
        n_batches = min(1 + len(states) * self._basis.size // _BATCH_ENTRIES, len(states))
        lowest = np.concatenate([*map(self._by_interior_point, np.array_split(states, n_batches))])
        for row in np.flatnonzero(np.isnan(lowest)):
            lowest[row] = self._by_conic_solver(states[row])
        return np.asarray(states @ self._inside + self._scale * lowest)

    def _certified(self, multipliers: Array, states: Array) -> Array:
        combinations = multipliers @ self._basis
        lowest = self.span.space.eigenvalues(self._outside - combinations).min(axis=-1)
        return np.asarray(np.vecdot(combinations, states) + lowest)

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
        if max(self.span.space.sizes) > MAX_CONIC_BLOCK:
            return np.nan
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
        lowest = float(self._certified(solution.primal_vars[multipliers.id], state))
        return lowest if abs(lowest - solution.opt_val) < _ACCURACY else np.nan

    def _by_interior_point(self, states: Array) -> Array:
        """From each fit, which is feasible, until a feasible state meets the certificate."""
        space = self.span.space
        # Without an interior the multipliers grow until rounding spoils the certificate.
        # A trace of noise makes one, and lets more states agree, so the bound moves outward.
        is_singular = space.eigenvalues(states).min(axis=1, keepdims=True) < _SINGULAR
        states = states + is_singular * _TRACE_OF_NOISE * space.identity
        cone, size = Cone(Spaces([space]), 0), len(states)
        current = states + 1e-13 * space.identity
        start = Estimate(current[:, None], np.zeros((size, 0)))
        point = cone.centred_at(start, np.full(size, 1 / cone.degree))
        operators = np.vstack([self._basis, self._outside])
        best, lengths, active = np.full(size, -np.inf), np.ones(size), np.arange(size)
        for _ in range(_MAX_ITERATIONS):
            scaled = cone.scaled_operators(point, 0, operators)
            columns, triangles = np.linalg.qr(scaled[:, :-1].mT)
            excess = scaled[:, -1] - cone.diagonal(point.levels)
            multipliers = np.linalg.solve(triangles, columns.mT @ excess[..., None])[..., 0]
            best[active] = np.fmax(best[active], self._certified(multipliers, states[active]))
            gaps = current[active] @ self._outside - best[active]
            goes_on = gaps >= _ACCURACY / 20
            if not goes_on.any():
                break
            active, point = active[goes_on], point[goes_on]
            # A barrier that fell faster than this gap would trap the search in a corner.
            # A short step shows that it is in one, and a higher barrier pushes it out.
            least_gaps = gaps[goes_on].clip(max=1) * np.where(
                lengths[active] < _SHORT_STEP, 1, 0.01
            )
            solve = partial(_orthogonal_part, columns[goes_on])
            primal, dual, lengths[active] = cone.steps(
                point, -scaled[goes_on, -1], solve, least_gaps
            )
            primal, dual = lengths[active, None] * primal, lengths[active, None] * dual
            current[active] += cone.unscaled(point, primal).states[:, 0]
            point = cone.moved(point, primal, dual)
        return np.where(current @ self._outside - best < _ACCURACY, best, np.nan)


def _orthogonal_part(columns: Array, vectors: Array) -> Array:
    return vectors - (vectors[:, None] @ columns @ columns.mT)[:, 0]


def _as_real(matrices: Array) -> Array:
    """Real symmetric matrices of twice the size, with the same eigenvalues."""
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])
