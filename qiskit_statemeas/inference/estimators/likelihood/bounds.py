"""The range of an expectation value over all states that fit equally well."""

from itertools import chain, product
from typing import Any

import numpy as np

from ....model.arrays import Array
from ...fit.likelihood import Estimate, JointModel
from ...problem.expectation import Expectation
from ...problem.span import Span
from .sdp import MAX_CONIC_BLOCK, LowestValue


class Bounder:
    """Bounds of a list of questions. Each SDP is built on first use and then reused.

    The states are independent once the response is fitted, so a combination's bounds are the sums
    of those of its terms.
    """

    def __init__(self, model: JointModel, questions: list[Expectation], sdp_solver: str) -> None:
        self._model, self.questions, self._sdp_solver = model, questions, sdp_solver
        # For each question, the states whose term the settings leave open.
        self._open = [
            [
                state
                for state, operator in question.operators.items()
                if not model.probes[state].span.determines(operator)
            ]
            for question in questions
        ]
        self.determined = np.array([not states for states in self._open], dtype=bool)
        self._programs: dict[tuple[int, int, int], LowestValue] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_programs": {}}

    @property
    def cost(self) -> float:
        """Rough seconds for the SDPs of one fit."""
        seconds = 0.0
        for state in chain.from_iterable(self._open):
            space, basis = self._model.probes[state].space, self._model.probes[state].span.basis
            if max(space.sizes) <= MAX_CONIC_BLOCK:
                seconds += 2e-3 + 2e-7 * sum(size**6 for size in space.sizes)
            elif basis is not None:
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
        # Fits whose response has full rank share their span, and any other has its own.
        groups: list[tuple[Array, Array | None]]
        groups = [(np.flatnonzero(full_rank), None)] if full_rank.any() else []
        groups += [(np.array([row]), matrices[row]) for row in np.flatnonzero(~full_rank)]
        for (index, question), (rows, response) in product(enumerate(self.questions), groups):
            if response is None and self.determined[index]:
                continue
            if (ends := self._open_range(index, estimates.states[rows], response)) is not None:
                identifiable[rows, index] = False
                value, (least, most) = values[rows, index], question.spectrum
                bounds[rows, index, 0] = ends[0].clip(least, value)
                bounds[rows, index, 1] = ends[1].clip(value, most)
        return bounds, identifiable

    def _open_range(self, index: int, states: Array, response: Array | None) -> Array | None:
        """(2, batch): lowest and highest; None if determined. `response` is one that lost rank."""
        ends, determined = np.zeros((2, len(states))), True
        for state, operator in self.questions[index].operators.items():
            probes, fitted = self._model.probes[state], self._model.unknown(states, state)
            span = probes.span if response is None else probes.span_through(response)
            is_open = state in self._open[index] or not span.determines(operator)
            if not is_open:
                ends += fitted @ operator
                continue
            determined = False
            for side, sign in enumerate((1, -1)):
                ends[side] += sign * self._program(index, state, sign, span).solve_each(fitted)
        return None if determined else ends

    def _program(self, index: int, state: int, sign: int, span: Span) -> LowestValue:
        program = self._programs.get((index, state, sign))
        if program is None or program.span is not span:
            operator = sign * self.questions[index].operators[state]
            program = LowestValue(span, operator, self._sdp_solver)
            if span is self._model.probes[state].span:
                self._programs[index, state, sign] = program
        return program
