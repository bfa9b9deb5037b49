"""The range of an expectation value over all states that fit equally well."""

from typing import Any

import numpy as np

from ...model.arrays import Array
from ..fit.likelihood import Estimate, JointModel
from ..problem.span import Span
from ..quantities import Expectation
from .sdp import MAX_CONIC_BLOCK, LowestValue


class Bounder:
    """Bounds of a list of questions. Each SDP is built on first use and then reused."""

    def __init__(self, model: JointModel, questions: list[Expectation], sdp_solver: str) -> None:
        self._model, self.questions, self._sdp_solver = model, questions, sdp_solver
        self.determined = np.array(
            [model.probes[q.state].span.determines(q.operator) for q in questions], dtype=bool
        )
        self._programs: dict[tuple[int, int], LowestValue] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_programs": {}}

    @property
    def cost(self) -> float:
        """Rough seconds for the SDPs of one fit."""
        space, seconds = self._model.space, 0.0
        for question, determined in zip(self.questions, self.determined, strict=True):
            basis = self._model.probes[question.state].span.basis
            if determined or basis is None:
                continue
            if max(space.sizes) <= MAX_CONIC_BLOCK:
                seconds += 8e-3 + 2e-7 * sum(size**6 for size in space.sizes)
            else:
                seconds += 0.05 + 1e-8 * len(basis) * basis.size
        return seconds

    def values(self, estimates: Estimate) -> Array:
        """(batch, questions), at the fitted states."""
        values = np.empty((len(estimates), len(self.questions)))
        for index, question in enumerate(self.questions):
            values[:, index] = question.value(estimates.states).clip(*question.spectrum)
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
            program = LowestValue(span, sign * self.questions[index].operator, self._sdp_solver)
            if span is self._model.probes[self.questions[index].state].span:
                self._programs[index, sign] = program
        return sign * program.solve(state)
