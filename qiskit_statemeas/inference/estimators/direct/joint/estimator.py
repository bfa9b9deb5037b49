"""Answers beside a joint fit, for the questions that the direct estimate is chosen for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from .....model.arrays import Array
from .....model.limits import MAX_ENTRIES
from .....model.operators import PauliSum
from .....model.populations import marginal
from ....faults import Fault
from ....faults.small import counts_from_longer_pulses, warmer_model
from ....findings import Quantity
from ....problem.expectation import Expectation
from ....problem.span import Span
from ....questions import Linear
from ...base import Answer, Estimator, Offer
from ...influence import Influence
from ...likelihood.estimator import LikelihoodEstimator
from ...spread import Limit, Spread
from ..choice import BLIND_WITHIN, points_of_curves, preference
from ..draws import Draws, random_sample
from ..limits import answer_between
from .ceiling import Ceiling
from .faults import FaultySolutions
from .solution import Solution
from .transfer import inverted_transfer
from .unknowns import Unknowns, unknowns_of

# The free response of five qubits has 1024. More would take minutes to solve for.
_MAX_RESPONSE_PARAMETERS = 1100


class _Sample(NamedTuple):
    """`drawn` holds the coordinates of each signed stabiliser."""

    multiple: float
    draws: Draws
    drawn: Array


class _Measured(NamedTuple):
    """`operators` are the question's, or those that its drawn stabilisers put in their place."""

    question: Expectation
    operators: dict[int, Array]
    limit: Limit


class JointEstimator(Estimator):
    """Nothing is computed before it is asked for. The `likelihood` gives it a pilot fit."""

    def __init__(self, likelihood: LikelihoodEstimator) -> None:
        self.fitted, self._expectation = likelihood.fitted, likelihood.expectation
        self._level = self.fitted.options.confidence_level
        self._ceiling = Ceiling(likelihood)
        self._measured = cache(self._find_measured)
        self._longer_pulses = cache(partial(counts_from_longer_pulses, self.fitted))
        self._warmer = cache(partial(warmer_model, self.fitted))

    def offer(self, linear: Linear) -> Offer:
        question = self._expectation(linear)
        if question is None or self._obstacle is not None:
            return Offer(False, False, self._obstacle or "")
        undetermined = self._undetermined(question)
        if not undetermined and linear.is_expansion:
            return Offer(True, True, "it is expanded about the fit, which needs no positivity")
        if not undetermined:
            if self._is_on_a_curve(linear):
                return Offer(
                    True, True, "it is a point of a curve, which a positive fit would bend"
                )
            return Offer(True, *self._preference)
        if any(self._sample(*pair) is None for pair in undetermined.items()):
            return Offer(False, False, "the settings leave it open, and the fit gives its bounds")
        if self.fitted.options.method == "likelihood":
            return Offer(True, *self._preference)
        return Offer(True, True, "it is a mean over stabilisers that were drawn at random")

    def glance(self, linear: Linear) -> Answer:
        question, _, limit = self._measured(linear)
        return answer_between(limit, limit, question.spectrum, self._level)

    def answer(self, linears: Sequence[Linear], plain: bool = False) -> list[Answer]:
        answers = []
        for linear in linears:
            (question, _, limit), floor, ceiling = self._measured(linear), -np.inf, np.inf
            # A curve is fitted to uncut values, and a ceiling for each point takes long.
            if not self._is_on_a_curve(linear):
                floor, ceiling = self._ceiling.ends(question, limit.spread.standard_error)
            answers.append(
                answer_between(
                    limit, limit, question.spectrum, self._level, floor=floor, ceiling=ceiling
                )
            )
        return answers

    def annotate(self, linear: Linear, quantity: Quantity) -> Quantity:
        """The uncorrected value of a determined quantity."""
        question = self._expectation(linear)
        if question is None or self._obstacle_to_inversion or not quantity.identifiable:
            return quantity
        if self._undetermined(question) and not self.offer(linear).can:
            return quantity
        value = quantity.value
        if not self.fitted.problem.family.reads_outcomes:
            is_drawn = bool(self._undetermined(question))
            value = self._uncorrected(
                self._measured(linear).operators if is_drawn else question.operators
            )
        return replace(quantity, uncorrected=float(np.clip(value, *quantity.spectrum)))

    def influences(self, linear: Linear) -> list[Influence]:
        operators, shots = self._measured(linear).operators, self.fitted.counts.sum(axis=1)
        scores = self._solution.estimate(operators).weights / shots[:, None]
        return [Influence.of_bins(self.fitted, operators, scores)]

    def shifts(self, linears: Sequence[Linear], fault: Fault) -> Array:
        operators = (self._measured(linear).operators for linear in linears)
        return np.array([self._faulty.shifts(each, fault) for each in operators])

    def left_open(self, linears: Sequence[Linear], areas: Array) -> Array:
        operators = (self._measured(linear).operators.items() for linear in linears)
        return np.array([sum(self._faulty.open_part(*pair) for pair in each) for each in operators])

    def excitation_shifts(self, linears: Sequence[Linear], excitation: float) -> Array:
        nominal, states = self.fitted.model, self.fitted.fit.states
        change = self._warmer(excitation).populations(states) - nominal.populations(states)
        return self._shifts_without(linears, change[0] @ self.response_matrix())

    def pulse_shifts(self, linears: Sequence[Linear], stretch: float) -> Array:
        added = self._longer_pulses(stretch)
        if added is None:
            return np.full((len(linears), 2), np.nan)
        return self._shifts_without(linears, added / self.fitted.counts.sum(axis=1, keepdims=True))

    def response_matrix(self) -> Array:
        """(outcomes, bins), free of the pull that positive states have on the fitted one."""
        return self._solution.response

    def transfer_matrix(self, gate: str) -> tuple[Array, Array] | None:
        """A gate's Pauli transfer matrix and its standard errors, if it can answer anything."""
        if self._obstacle is not None:
            return None
        return inverted_transfer(self.fitted, self.fitted.layout.names.index(gate), self._solution)

    def _shifts_without(self, linears: Sequence[Linear], change: Array) -> Array:
        """If a small (settings, bins) change of the frequencies is undone."""
        operators = (self._measured(linear).operators for linear in linears)
        shifts = [-(self._solution.estimate(each).weights * change).sum() for each in operators]
        return np.column_stack([shifts, shifts])

    @cached_property
    def _obstacle(self) -> str | None:
        """Why it can answer nothing."""
        if self.fitted.options.leakage is not None and not self.fitted.layout.gate_names:
            return "only the fit models `leakage`"
        return self._obstacle_to_inversion

    @cached_property
    def _obstacle_to_inversion(self) -> str | None:
        fitted, response = self.fitted, self.fitted.model.response
        rows = max(response.shape[0], len(fitted.model.references))
        too_large = "the problem is too large for the direct estimate"
        if not fitted.converged:
            return "the direct estimate needs a fit that converged"
        if response.n_parameters > _MAX_RESPONSE_PARAMETERS:
            return too_large
        if rows * response.shape[1] * response.n_parameters > MAX_ENTRIES:
            return too_large
        if not Span.response_has_full_rank(fitted.response) or self._has_blind_detector():
            return "a detector hardly tells its outcomes apart"
        return too_large if len(self._unknowns) < len(fitted.model.probes) else None

    def _has_blind_detector(self) -> bool:
        """Dividing by a gain that may be zero gives no interval that could be trusted."""
        fitted, system = self.fitted, self.fitted.dataset.system
        if not fitted.problem.family.is_fitted or not system.reads_each_qubit:
            return False
        shots = fitted.counts[: len(fitted.model.references)].sum()
        for detector, size in enumerate(system.outcome_shape):
            by_bin = marginal(self.fitted.response, fitted.bins.shape, detector)
            zero, one, *_ = system.seen_by(detector, by_bin.T).T * size / system.n_outcomes
            gain = np.sqrt(((zero - one) ** 2 / (2 * (zero + one) + 1e-12)).sum())
            if gain * np.sqrt(shots) < BLIND_WITHIN:
                return True
        return False

    @cached_property
    def _preference(self) -> tuple[bool, str]:
        return preference(self.fitted.problem)

    def _is_on_a_curve(self, linear: Linear) -> bool:
        return self._on_curves.issuperset(term.state for term in linear.terms)

    @cached_property
    def _on_curves(self) -> set[str]:
        return points_of_curves(self.fitted.problem)

    @cached_property
    def _unknowns(self) -> list[Unknowns]:
        """Of the states that are small enough."""
        model, shots = self.fitted.model, self.fitted.counts.sum(axis=1)
        found = [
            unknowns_of(probes, shots[rows], self.fitted.dataset.system, model.response.shape[1])
            for probes, rows in zip(model.probes, model.probe_slices, strict=True)
        ]
        return [unknowns for unknowns in found if unknowns is not None]

    @cached_property
    def _solution(self) -> Solution:
        fitted = self.fitted
        return Solution(fitted.model, self._unknowns, fitted.counts, fitted.fit)

    @cached_property
    def _faulty(self) -> FaultySolutions:
        return FaultySolutions(self.fitted, self._unknowns, self._solution)

    def _undetermined(self, question: Expectation) -> dict[int, Array]:
        return {
            state: operator
            for state, operator in question.operators.items()
            if not self.fitted.model.probes[state].span.determines(operator)
        }

    def _sample(self, state: int, operator: Array) -> _Sample | None:
        """None unless the operator is a multiple of a target whose stabilisers were drawn."""
        layout = self.fitted.layout
        name, space = layout.names[state], layout.space
        target = layout.design.targets.get(name)
        draws = None if target is None else random_sample(layout.design, name, target)
        if target is None or draws is None or not space.reads_each_qubit:
            return None
        projector = np.asarray(space.operator(target))
        multiple = float(operator @ projector)
        paulis = [PauliSum({label: sign}) for label, sign in draws.signs.items()]
        drawn = np.array([space.operator(pauli) for pauli in paulis])
        is_measured = all(layout.probes[state].span.determines(pauli) for pauli in drawn)
        is_multiple = np.allclose(operator, multiple * projector)
        return _Sample(multiple, draws, drawn) if is_measured and is_multiple else None

    def _find_measured(self, linear: Linear) -> _Measured:
        question = self._expectation(linear)
        assert question is not None
        operators, draw_error = dict(question.operators), 0.0
        for state, operator in self._undetermined(question).items():
            sample = self._sample(state, operator)
            assert sample is not None
            multiple, draws, drawn = sample
            space = self.fitted.layout.space
            population = sum(np.asarray(space.operator(each)) for each in draws.projectors)
            mean = draws.identity_share * space.identity + draws.weight * drawn.sum(axis=0)
            each = [self._limit({state: pauli}) for pauli in drawn]
            # States may share their draws, so the errors are added and not the variances.
            spread = draws.spread(each, self._limit({state: mean}))
            draw_error += abs(multiple) * spread.standard_error
            operators[state] = multiple * (draws.share * mean + (1 - draws.share) * population)
        limit = self._limit(operators)
        spread = replace(limit.spread, variance=limit.spread.variance + draw_error**2)
        return _Measured(question, operators, replace(limit, spread=spread))

    def _limit(self, operators: Mapping[int, Array]) -> Limit:
        found, counts = self._solution.estimate(operators), self.fitted.counts
        settings = np.repeat(np.arange(len(counts)), counts.shape[1])
        # A bin that the response rules out is no reading that more shots could bring.
        is_possible = np.tile(self.fitted.response.any(axis=0), len(counts))
        entries = (table.ravel()[is_possible] for table in (found.weights, counts, settings))
        return Limit(found.value, Spread.of_means(*entries))

    def _uncorrected(self, operators: Mapping[int, Array]) -> float:
        """Each bin is taken for the outcome that is likeliest to give it."""
        counts, response = self.fitted.counts, self.fitted.response
        assigned = counts @ np.eye(len(response))[response.argmax(axis=0)]
        populations = assigned / counts.sum(axis=1, keepdims=True)
        value = 0.0
        for state, operator in operators.items():
            weights = self._unknowns[state].plain_weights(operator)
            value += float((weights * populations[self.fitted.model.probe_slices[state]]).sum())
        return value
