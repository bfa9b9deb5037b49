"""Answers for separately read qubits, without a state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from .....model.arrays import Array
from .....model.errors import located
from .....model.limits import MAX_DENSE_QUBITS
from ....faults import Fault
from ....findings import Quantity
from ....questions import Linear, Term
from ...base import Answer, Estimator, Offer
from ...influence import Influence
from ...spread import Limit, Spread
from ..limits import answer_between
from .evaluation import Evaluation, evaluate, influence_of, value_with
from .faults import first_order_shift, shifts_by_probes, spins_with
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
        self.data, self._level = data, data.options.confidence_level
        #: The one estimate of a determined question, or else its lower and its upper bound.
        self.worked = cache(self._work)
        self._spins_with = cache(partial(spins_with, data))

    def offer(self, linear: Linear) -> Offer:
        return Offer(True, True, f"above {MAX_DENSE_QUBITS} qubits no state is fitted")

    def glance(self, linear: Linear) -> Answer:
        worked = self.worked(linear)
        ranges = [term.weight * np.array(spectrum_of(term.observable)) for term in linear.terms]
        low, high = np.sort(ranges).sum(axis=0) + linear.offset
        spectrum = (float(f"{low:.12g}") + 0.0, float(f"{high:.12g}") + 0.0)
        return answer_between(worked[0].limit, worked[-1].limit, spectrum, self._level)

    def answer(self, linears: Sequence[Linear], plain: bool = False) -> list[Answer]:
        return [self.glance(linear) for linear in linears]

    def annotate(self, linear: Linear, quantity: Quantity) -> Quantity:
        """The uncorrected value of a determined quantity."""
        if not quantity.identifiable:
            return quantity
        value = value_with(
            self.worked(linear)[0].recipe, self.data, lambda _: self.data.thresholded
        )
        return replace(quantity, uncorrected=float(np.clip(value, *quantity.spectrum)))

    def influences(self, linear: Linear) -> list[Influence]:
        return [influence_of(worked.evaluation, self.data) for worked in self.worked(linear)]

    def shifts(self, linears: Sequence[Linear], fault: Fault) -> Array:
        """The estimate is made again, since the effects of the qubits' references multiply."""
        table, stretch = self._spins_with(fault), np.abs(fault.stretches).max()
        shifts = []
        for linear in linears:
            ranges = []
            for worked in self.worked(linear):
                shift = (
                    value_with(worked.recipe, self.data, partial(self.data.untilted, table))
                    - worked.limit.value
                )
                turned = (0.0, 0.0)
                if stretch:
                    turned = shifts_by_probes(worked.evaluation, self.data, stretch)
                ranges.append(np.add(shift, turned))
            shifts.append((np.min(ranges), np.max(ranges)))
        return np.array(shifts)

    def rough_shifts(self, linear: Linear, fault: Fault) -> Array:
        worked, table = self.worked(linear), self._spins_with(fault)
        ends = (worked[0], worked[-1])
        return np.array([first_order_shift(end.evaluation, self.data, table) for end in ends])

    def small_shifts(self, linears: Sequence[Linear], fault: Fault) -> Array:
        """Through the references. `left_open` has the probes' share."""
        return np.array([self.rough_shifts(linear, fault) for linear in linears])

    def left_open(self, linears: Sequence[Linear], areas: Array) -> Array:
        ranges = [
            [
                shifts_by_probes(worked.evaluation, self.data, areas)
                for worked in self.worked(linear)
            ]
            for linear in linears
        ]
        # The truth lies as far above the estimate as the pulses have lowered that.
        return np.array([(-np.max(each), -np.min(each)) for each in ranges])

    def estimate(self, recipe: Recipe) -> Limit:
        found = evaluate(recipe, self.data)
        return Limit(found.value, found.spread)

    def _work(self, linear: Linear) -> list[Worked]:
        with located(repr(linear.name)):
            terms = [(term.weight, self._recipes(term)) for term in linear.terms if term.weight]
        directions = (-1,) if all(recipes.exact for _, recipes in terms) else (-1, 1)
        return [self._limit(terms, linear.offset, direction) for direction in directions]

    def _recipes(self, term: Term) -> Recipes:
        return recipes_for(self.data.probes[term.state], term.observable)

    def _limit(self, terms: list[tuple[float, Recipes]], offset: float, direction: int) -> Worked:
        """The tightest bound in this direction on a weighted sum."""
        weighted, candidates = [], 1
        for weight, recipes in terms:
            side = direction if weight > 0 else -direction
            options = recipes.upper if side > 0 else recipes.lower
            weighted.append((weight, self._tightest(options, side)))
            candidates *= max(1, sum(1 for option in options if option.parts))
        recipe = Recipe.sum(weighted, offset)
        found = evaluate(recipe, self.data)
        # States may share their draws, so these errors are added and not their variances.
        draw_error = sum(
            abs(weight) * self._draw_spread(recipes).standard_error
            for weight, recipes in terms
            if recipes.draws is not None
        )
        variance = found.spread.variance + draw_error**2
        spread = replace(found.spread, variance=variance)
        return Worked(recipe, found, Limit(found.value, spread, candidates))

    def _tightest(self, options: list[Recipe], direction: int) -> Recipe:
        if len(options) == 1:
            return options[0]
        limits = [self.estimate(option) for option in options]
        tail = (1 - self._level) / 2
        ends = [direction * limit.value + limit.reach(direction, tail) for limit in limits]
        return options[int(np.argmin(ends))]

    def _draw_spread(self, recipes: Recipes) -> Spread:
        assert recipes.draws is not None and recipes.mean_of_drawn is not None
        each = [self.estimate(recipe) for recipe in recipes.drawn]
        return recipes.draws.spread(each, self.estimate(recipes.mean_of_drawn))
