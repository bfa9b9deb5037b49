"""Answers for separately read qubits, without a state."""

from dataclasses import dataclass, replace

import numpy as np

from .....model.errors import located
from ....findings import Range
from ....questions import Linear, Term
from ....scatter import excess_scatter
from ..answers import Answer, Estimator, Limit
from ..spread import Spread
from .evaluation import Evaluation, evaluate, value_with
from .faults import shift_by_flips, shifts_by_probes, shifts_by_references
from .probes import Recipe, Recipes
from .readout import Calibrated
from .recipes import recipes_for, spectrum_of


@dataclass(frozen=True, eq=False)
class Worked:
    """One limit of a question, with the recipe and the pass over the shots that gave it."""

    recipe: Recipe
    evaluation: Evaluation
    limit: Limit


class SeparateEstimator(Estimator):
    """A question is worked out once, however often it is asked."""

    def __init__(self, data: Calibrated) -> None:
        self.data, self.confidence_level = data, data.options.confidence_level
        self._worked: dict[Linear, list[Worked]] = {}
        self._answers: dict[Linear, Answer] = {}

    def find(self, linear: Linear) -> Answer:
        if linear not in self._answers:
            lower, upper = self.worked(linear)[0], self.worked(linear)[-1]
            ranges = [term.weight * np.array(spectrum_of(term.operator)) for term in linear.terms]
            low, high = np.sort(ranges).sum(axis=0)
            uncorrected = None
            if lower is upper:
                uncorrected = value_with(lower.recipe, self.data, self.data.thresholded)
            self._answers[linear] = Answer(
                lower=lower.limit,
                upper=upper.limit,
                spectrum=(float(f"{low:.12g}") + 0.0, float(f"{high:.12g}") + 0.0),
                uncorrected=uncorrected,
                systematic=self._systematic(linear),
            )
        return self._answers[linear]

    def worked(self, linear: Linear) -> list[Worked]:
        """The one estimate of a determined question, or else its lower and its upper bound."""
        if linear not in self._worked:
            with located(repr(linear.name)):
                terms = [(term.weight, self._recipes(term)) for term in linear.terms if term.weight]
            directions = (-1,) if all(own.exact for _, own in terms) else (-1, 1)
            self._worked[linear] = [self._limit(terms, direction) for direction in directions]
        return self._worked[linear]

    def excitation_shift(self, linear: Linear, more: float) -> float:
        """Of the estimate, or the bound that moves more, with this much more excitation."""
        shifts = [
            shift_by_flips(own.recipe, own.evaluation, self.data, more)
            for own in self.worked(linear)
        ]
        return max(shifts, key=abs)

    def shifts(self, linear: Linear, flip: float, stretch: float) -> Range:
        """The most down and up, within these errors of the excitation and of the pulse area."""
        shifts = [
            np.add(
                shifts_by_references(own.recipe, own.evaluation, self.data, flip, stretch),
                shifts_by_probes(own.evaluation, self.data, stretch),
            )
            for own in self.worked(linear)
        ]
        return float(np.min(shifts)), float(np.max(shifts))

    def _systematic(self, linear: Linear) -> Range | None:
        options = self.data.options
        if not options.preparation_error and not options.pulse_area_error:
            return None
        return self.shifts(linear, options.preparation_error, options.pulse_area_error)

    def _recipes(self, term: Term) -> Recipes:
        return recipes_for(self.data.probes[term.state], term.operator)

    def _limit(self, terms: list[tuple[float, Recipes]], direction: int) -> Worked:
        """The tightest bound in this direction on a weighted sum."""
        weighted, candidates = [], 1
        for weight, recipes in terms:
            own_direction = direction if weight > 0 else -direction
            options = recipes.upper if own_direction > 0 else recipes.lower
            weighted.append((weight, self._tightest(options, own_direction)))
            candidates *= max(1, sum(1 for option in options if option.parts))
        recipe = Recipe.sum(weighted)
        found = evaluate(recipe, self.data)
        # States may share their draws, so these errors are added and not their variances.
        draw_error = sum(
            abs(weight) * self._draw_spread(recipes).standard_error
            for weight, recipes in terms
            if recipes.draws is not None
        )
        variance = found.spread.variance + draw_error**2
        spread = replace(found.spread, variance=variance)
        data = self.data
        scatter = excess_scatter(data.settings, data.shots, found.run_means, found.run_variances)
        return Worked(recipe, found, Limit(found.value, spread, candidates, scatter))

    def _tightest(self, options: list[Recipe], direction: int) -> Recipe:
        if len(options) == 1:
            return options[0]
        limits = [self._estimate(option) for option in options]
        tail = (1 - self.confidence_level) / 2
        ends = [direction * own.value + own.reach(direction, tail) for own in limits]
        return options[int(np.argmin(ends))]

    def _draw_spread(self, recipes: Recipes) -> Spread:
        assert recipes.draws is not None and recipes.exact is not None
        each = [self._estimate(own) for own in recipes.drawn]
        return recipes.draws.spread(each, self._estimate(recipes.exact))

    def _estimate(self, recipe: Recipe) -> Limit:
        found = evaluate(recipe, self.data)
        return Limit(found.value, found.spread)
