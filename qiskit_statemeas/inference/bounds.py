"""The range of an expectation value over all states that fit equally well."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Array
from .likelihood import Estimate, JointModel
from .span import Span

# How far, as a share of the spectrum, the solver's value may be from the certified bound.
_ACCURACY = 2e-4


@dataclass(frozen=True, eq=False)
class Question:
    """One reported expectation value: whose, what it is called, and its operator."""

    state: int
    name: str
    operator: Array
    spectrum: tuple[float, float]


class Bounder:
    """Bounds of a list of questions. Each SDP is built on first use and then reused."""

    def __init__(self, model: JointModel, questions: list[Question], sdp_solver: str) -> None:
        self._model, self.questions, self._sdp_solver = model, questions, sdp_solver
        self.determined = np.array(
            [model.probes[q.state].span.determines(q.operator) for q in questions], dtype=bool
        )
        self._programs: dict[tuple[int, int], _LowestValue] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_programs": {}}

    @property
    def cost(self) -> float:
        """Rough seconds for the SDPs of one fit."""
        work = sum(size**6 for size in self._model.space.sizes)
        return 2 * int((~self.determined).sum()) * (3e-3 + 2e-8 * work)

    def values(self, estimates: Estimate) -> Array:
        """(batch, questions), at the fitted states."""
        values = np.empty((len(estimates), len(self.questions)))
        for index, question in enumerate(self.questions):
            own = estimates.states[:, question.state] @ question.operator
            values[:, index] = own.clip(*question.spectrum)
        return values

    def bounds(self, estimates: Estimate) -> tuple[Array, Array]:
        """(batch, questions, 2) bounds, NaN where an SDP failed, and which are identifiable."""
        values = self.values(estimates)
        bounds = np.stack([values, values], axis=-1)
        identifiable = np.ones(values.shape, bool)
        matrices = self._model.response.matrix(estimates.parameters)
        full_rank = Span.response_has_full_rank(matrices)
        for index, question in enumerate(self.questions):
            probes = self._model.probes[question.state]
            for row in np.flatnonzero(~(full_rank & self.determined[index])):
                span = probes.span if full_rank[row] else probes.span_through(matrices[row])
                if not full_rank[row] and span.determines(question.operator):
                    continue
                identifiable[row, index] = False
                state = estimates.states[row, question.state]
                low, high = (self._extreme(index, sign, span, state) for sign in (1, -1))
                value, (least, most) = values[row, index], question.spectrum
                bounds[row, index] = np.clip(low, least, value), np.clip(high, value, most)
        return bounds, identifiable

    def _extreme(self, index: int, sign: int, span: Span, state: Array) -> float:
        program = self._programs.get((index, sign))
        if program is None or program.span is not span:
            program = _LowestValue(span, sign * self.questions[index].operator, self._sdp_solver)
            if span is self._model.probes[self.questions[index].state].span:
                self._programs[index, sign] = program
        return sign * program.solve(state)


class _LowestValue:
    """The paper's SDP, min <O> over the states that agree with a given one on the span.

    It is solved in its dual form. For any multipliers y of the span's basis B,
    y . <B> + (lowest eigenvalue of O - y . B) is a true lower bound, so the result errs outward.
    """

    def __init__(self, span: Span, operator: Array, solver: str) -> None:
        # CVXPY takes a second to import, and identifiable quantities never need it.
        import cvxpy as cp

        assert span.basis is not None
        self.span, self._basis, self._solver = span, span.basis, solver
        self._scale = np.ptp(span.space.eigenvalues(operator))
        self._inside = operator - span.remainder(operator)
        self._outside = span.remainder(operator) / self._scale
        self._multipliers = cp.Variable(len(span.basis))
        self._expectations = cp.Parameter(len(span.basis))
        constraints = []
        blocks = zip(span.space.blocks(self._outside), span.space.blocks(span.basis), strict=True)
        for outside, basis in blocks:
            size = 2 * len(outside)
            columns = _as_real(basis).reshape(-1, size**2).T
            slack = _as_real(outside) - cp.reshape(columns @ self._multipliers, (size, size), "C")
            constraints.append(slack >> 0)
        objective = cp.Maximize(self._expectations @ self._multipliers)
        self._problem = cp.Problem(objective, constraints)

    def solve(self, state: Array) -> float:
        """The lowest value, or NaN if the solver's answer cannot be confirmed."""
        from cvxpy.error import SolverError

        space = self.span.space
        for share in _INWARD_SHARES:
            inward = state + share * (space.identity / sum(space.sizes) - state)
            self._expectations.value = self._basis @ inward
            try:
                with warnings.catch_warnings():
                    # Inaccuracy is judged below, by the certificate.
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    self._problem.solve(
                        self._solver, warm_start=False, **_SETTINGS.get(self._solver, {})
                    )
            except SolverError:
                continue
            if self._problem.status not in ("optimal", "optimal_inaccurate"):
                continue
            combination = np.asarray(self._multipliers.value) @ self._basis
            lowest = space.eigenvalues(self._outside - combination).min()
            if abs(lowest) < _ACCURACY:
                return float(self._inside @ state + self._scale * (combination @ state + lowest))
        return np.nan


# At a rank-deficient fit the SDP has no interior. If the solver fails there, it is tried just
# inside; the certificate is still evaluated at the fit itself.
_INWARD_SHARES = (0, 1e-9, 1e-7)
_SETTINGS: dict[str, dict[str, Any]] = {"SCS": {"eps_abs": 1e-7, "eps_rel": 1e-7}}


def _as_real(matrices: Array) -> Array:
    """Real symmetric matrices of twice the size, with the same eigenvalues."""
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])
