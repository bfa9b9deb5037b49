"""Answers beside a joint fit, for the questions that the direct estimate is chosen for."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .....model.arrays import Array
from .....model.limits import MAX_ENTRIES
from .....model.operators import PauliSum
from .....model.populations import marginal
from ....fit.steps import Fitted
from ....problem.span import Span
from ....questions import Expectation, Linear
from ....scatter import ExcessScatter, excess_scatter
from ..answers import Answer, Estimator, Limit
from ..choice import BLIND_WITHIN, prefers_direct
from ..draws import Draws, random_sample
from ..spread import Spread
from .faults import FaultSearch
from .solution import Solution
from .unknowns import Unknowns, unknowns_of

# The free response of five qubits has 1024. More would take minutes to solve for.
_MAX_RESPONSE_PARAMETERS = 1100


class _Sample(NamedTuple):
    """`drawn` holds the coordinates of each signed stabiliser."""

    multiple: float
    draws: Draws
    drawn: Array


class JointEstimator(Estimator):
    """Nothing is computed before it is asked for."""

    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.confidence_level = fitted, fitted.options.confidence_level
        self._answers: dict[tuple[tuple[int, bytes], ...], Answer] = {}

    def replaces(self, question: Expectation) -> bool:
        """Whether the question gets its value and its interval from here."""
        if self.fitted.options.method == "likelihood" or not self._is_possible:
            return False
        undetermined = self._undetermined(question)
        if undetermined:
            return all(self._sample(*pair) is not None for pair in undetermined.items())
        return self._is_preferred

    def find(self, linear: Linear) -> Answer | None:
        question = linear.expectation(self.fitted.layout)
        return None if question is None or not self.replaces(question) else self.solve(question)

    def solve(self, question: Expectation) -> Answer:
        """One that it `replaces`."""
        key = tuple((state, own.tobytes()) for state, own in question.operators.items())
        if key not in self._answers:
            operators, draw_error = self._measured(question)
            limit = self._limit(operators)
            variance = limit.spread.variance + draw_error**2
            limit = replace(limit, spread=replace(limit.spread, variance=variance))
            options = self.fitted.options
            has_errors = options.preparation_error or options.pulse_area_error
            self._answers[key] = Answer(
                lower=limit,
                upper=limit,
                spectrum=question.spectrum,
                uncorrected=self._uncorrected(operators, limit.value),
                systematic=self._fault_search.shifts(operators) if has_errors else None,
            )
        return self._answers[key]

    def uncorrected(self, question: Expectation, value: float) -> float | None:
        """Of a determined question to which the likelihood gave this value."""
        if not self._is_possible or self._undetermined(question):
            return None
        return float(np.clip(self._uncorrected(question.operators, value), *question.spectrum))

    def shift(self, question: Expectation, change: Array) -> float:
        """Of an estimate that it `replaces`, for a small (settings, bins) change of frequencies."""
        operators, _ = self._measured(question)
        return float((self._solution.estimate(operators).weights * change).sum())

    def response_matrix(self) -> Array:
        """(outcomes, bins), free of the pull that positive states have on the fitted one."""
        return self._solution.response

    @cached_property
    def _is_possible(self) -> bool:
        fitted, response = self.fitted, self.fitted.model.response
        if fitted.options.leakage is not None or not fitted.maxima.converged[0]:
            return False
        rows = max(response.shape[0], len(fitted.model.references))
        return (
            response.n_parameters <= _MAX_RESPONSE_PARAMETERS
            and rows * response.shape[1] * response.n_parameters <= MAX_ENTRIES
            and bool(Span.response_has_full_rank(self._fitted_response))
            and not self._has_blind_detector()
            and len(self._unknowns) == len(fitted.model.probes)
        )

    def _has_blind_detector(self) -> bool:
        """Dividing by a gain that may be zero gives no interval that could be trusted."""
        fitted, system = self.fitted, self.fitted.dataset.system
        if not fitted.family.is_fitted or not system.reads_each_qubit:
            return False
        shots = fitted.counts[: len(fitted.model.references)].sum()
        for detector in range(len(system.outcome_shape)):
            by_bin = marginal(self._fitted_response, fitted.bins.shape, detector)
            zero, one = system.seen_by(detector, by_bin.T).T * 2 / system.n_outcomes
            gain = np.sqrt(((zero - one) ** 2 / (2 * (zero + one) + 1e-12)).sum())
            if gain * np.sqrt(shots) < BLIND_WITHIN:
                return True
        return False

    @cached_property
    def _is_preferred(self) -> bool:
        return prefers_direct(self.fitted.layout, self.fitted.family, self.fitted.options)

    @cached_property
    def _fitted_response(self) -> Array:
        return np.asarray(self.fitted.model.response.matrix(self.fitted.maxima.parameters[:1])[0])

    @cached_property
    def _unknowns(self) -> list[Unknowns]:
        """Of the states that are small enough."""
        model, shots = self.fitted.model, self.fitted.counts.sum(axis=1)
        found = [
            unknowns_of(probes, shots[rows], self.fitted.dataset.system, model.response.shape[1])
            for probes, rows in zip(model.probes, model.probe_slices, strict=True)
        ]
        return [own for own in found if own is not None]

    @cached_property
    def _solution(self) -> Solution:
        fitted = self.fitted
        return Solution(fitted.model, self._unknowns, fitted.counts, fitted.maxima[[0]])

    @cached_property
    def _fault_search(self) -> FaultSearch:
        return FaultSearch(self.fitted, self._unknowns, self._solution)

    def _undetermined(self, question: Expectation) -> dict[int, Array]:
        return {
            state: operator
            for state, operator in question.operators.items()
            if not self.fitted.model.probes[state].span.determines(operator)
        }

    def _sample(self, state: int, operator: Array) -> _Sample | None:
        """None unless the operator is a multiple of a target whose stabilisers were drawn."""
        layout = self.fitted.layout
        name, space = layout.state_names[state], layout.space
        target = layout.design.targets[name]
        draws = None if target is None else random_sample(layout.design, name, target)
        if target is None or draws is None or not space.reads_each_qubit:
            return None
        projector = np.asarray(space.operator(target))
        multiple = float(operator @ projector)
        paulis = [PauliSum({label: sign}) for label, sign in draws.signs.items()]
        drawn = np.array([space.operator(pauli) for pauli in paulis])
        is_measured = all(layout.probes[state].span.determines(own) for own in drawn)
        is_multiple = np.allclose(operator, multiple * projector)
        return _Sample(multiple, draws, drawn) if is_measured and is_multiple else None

    def _measured(self, question: Expectation) -> tuple[dict[int, Array], float]:
        """The operators that stand for the question's own, and the standard error of any draws."""
        operators, draw_error = dict(question.operators), 0.0
        for state, operator in self._undetermined(question).items():
            sample = self._sample(state, operator)
            assert sample is not None
            multiple, draws, drawn = sample
            identity = self.fitted.layout.space.identity
            mean = draws.identity_share * identity + draws.weight * drawn.sum(axis=0)
            each = [self._limit({state: own}) for own in drawn]
            # States may share their draws, so the errors are added and not the variances.
            spread = draws.spread(each, self._limit({state: mean}))
            draw_error += abs(multiple) * spread.standard_error
            operators[state] = multiple * mean
        return operators, draw_error

    def _limit(self, operators: Mapping[int, Array]) -> Limit:
        found, counts = self._solution.estimate(operators), self.fitted.counts
        settings = np.repeat(np.arange(len(counts)), counts.shape[1])
        # A bin that the response rules out is no reading that more shots could bring.
        is_possible = np.tile(self._fitted_response.any(axis=0), len(counts))
        entries = (own.ravel()[is_possible] for own in (found.weights, counts, settings))
        return Limit(found.value, Spread.of_means(*entries), scatter=self._scatter(found.weights))

    def _scatter(self, weights: Array) -> ExcessScatter:
        bins, settings = self.fitted.bins, self.fitted.layout.setting_of_run
        shots = bins.counts.sum(axis=1)
        # Runs of one setting that differ in their preparation share out its weight.
        of_repeats, of_settings = np.bincount(bins.repeats, shots), np.bincount(settings, shots)
        scores = weights[settings] * (of_repeats[bins.repeats] / of_settings[settings])[:, None]
        frequencies = bins.counts / shots[:, None].clip(1)
        means = (scores * frequencies).sum(axis=1)
        variances = ((scores - means[:, None]) ** 2 * frequencies).sum(axis=1)
        return excess_scatter(bins.repeats, shots, means, variances)

    def _uncorrected(self, operators: Mapping[int, Array], corrected: float) -> float:
        """Each bin is taken for the outcome that is likeliest to give it."""
        if self.fitted.family.reads_outcomes:
            return corrected
        counts, response = self.fitted.counts, self._fitted_response
        assigned = counts @ np.eye(len(response))[response.argmax(axis=0)]
        populations = assigned / counts.sum(axis=1, keepdims=True)
        value = 0.0
        for state, operator in operators.items():
            weights = self._unknowns[state].plain_weights(operator)
            value += float((weights * populations[self.fitted.model.probe_slices[state]]).sum())
        return value
