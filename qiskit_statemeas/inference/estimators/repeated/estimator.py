"""Answers about the gates that some runs repeat."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from scipy.special import ndtri

from ....model.arrays import Array
from ....model.preparation import flip_obstacle
from ...faults import Fault, faulty_layout
from ...findings import Quantity
from ...fit.steps import Fitted
from ...problem.expectation import expectation_of
from ...problem.layout import sequence_name
from ...questions import Linear
from ...sampling import stream
from ..base import Answer, Estimator, Offer
from ..influence import Influence
from ..spread import Limit, Spread
from .estimate import RepeatedEstimate
from .form import GateForm
from .likelihood import SequenceModel
from .sequences import sequences_of


class RepeatedEstimator(Estimator):
    """The joint fit takes each count of repeats for a gate of its own. This ties them together.

    Attributes:
        estimates: By gate, each fitted together with the response.
    """

    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.estimates = fitted, dict[str, RepeatedEstimate]()
        for gate in fitted.dataset.repeated_gates():
            form = GateForm(np.asarray(fitted.dataset.gates[gate]))
            model = SequenceModel(form, fitted.model.response, fitted.fit.parameters[0])
            data = sequences_of(fitted.layout, gate, fitted.counts)
            rng = stream(fitted.options.seed, "repeats")
            self.estimates[gate] = RepeatedEstimate(model, data, rng)
        self._z = float(ndtri((1 + fitted.options.confidence_level) / 2))
        #: By gate, a question's weights on that estimate's numbers.
        self.weights = cache(self._find_weights)
        self._answer, self._scores = cache(self._find_answer), cache(self._find_scores)
        self._added_by = cache(self._counts_added_by)
        self._expectation = cache(partial(expectation_of, layout=fitted.layout))

    @property
    def seconds(self) -> float:
        """Roughly what its fits have taken, from sizes alone."""
        fits = self.estimates.values()
        return sum(len(fit.stages) * (0.1 + fit.model.form.n_parameters / 400) for fit in fits)

    def offer(self, linear: Linear) -> Offer:
        if not all(term.state in self.estimates for term in linear.terms):
            return Offer(False, False, "")
        # A single application bounds what is left open, or may determine it after all.
        if self._expectation(linear) is not None and not self._answer(linear).quantity.identifiable:
            return Offer(False, False, "")
        return Offer(True, True, "one gate is fitted to all counts of repeats")

    def glance(self, linear: Linear) -> Answer:
        return self._answer(linear)

    def answer(self, linears: Sequence[Linear], plain: bool = False) -> list[Answer]:
        return [self._answer(linear) for linear in linears]

    def influences(self, linear: Linear) -> list[Influence]:
        counts, names = self.fitted.dataset.repeated_gates(), self.fitted.layout.names
        unknowns = [
            names.index(sequence_name(g, k)) for g in self.weights(linear) for k in counts[g]
        ]
        return [Influence.of_bins(self.fitted, unknowns, self._scores(linear))]

    def shifts(self, linears: Sequence[Linear], fault: Fault) -> Array:
        """To first order."""
        shifts = [-(self._scores(linear) * self._added_by(fault)).sum() for linear in linears]
        return np.column_stack([shifts, shifts])

    def excitation_shifts(self, linears: Sequence[Linear], excitation: float) -> Array:
        if flip_obstacle(self.fitted.dataset, "initial_excitation"):
            return np.full((len(linears), 2), np.nan)
        return super().excitation_shifts(linears, excitation)

    def _find_weights(self, linear: Linear) -> dict[str, Array]:
        weights: dict[str, Array] = {}
        for term in linear.terms:
            row = self.estimates[term.state].errors.weights(term.operator)
            weights[term.state] = weights.get(term.state, 0) + term.weight * row
        return weights

    def _find_answer(self, linear: Linear) -> Answer:
        parts = [(self.estimates[gate], row) for gate, row in self.weights(linear).items()]
        spectrum = linear.spectrum or _range_of_fidelities(linear)
        uncut = linear.offset + float(sum(each.values @ row for each, row in parts))
        value = float(np.clip(uncut, *spectrum))
        found = partial(Quantity, value=value, spectrum=spectrum, method="repeats")
        if not all(each.stage.converged for each, _ in parts):
            return Answer(found(bounds=None, identifiable=True))
        if not all(each.determines(row) for each, row in parts):
            return Answer(found(bounds=spectrum, identifiable=False, interval=spectrum), (0.0, 0.0))

        # Gates share their references, so their errors are added and not the variances.
        error = sum(each.standard_error(row) for each, row in parts)
        reaches = np.sum([each.reaches(row, self._z) for each, row in parts], axis=0)
        rivals = [each.rival_shifts @ row for each, row in parts]
        apart = np.sum([(-shifts.min(), shifts.max()) for shifts in rivals], axis=0)
        is_unique = bool((apart <= reaches).all())
        bounds = np.clip(value + (0 if is_unique else apart) * np.array([-1, 1]), *spectrum)
        down, up = (reaches + apart * is_unique).tolist()
        low, high = np.clip(np.add(bounds, (-down, up)), *spectrum).tolist()
        quantity = found(
            bounds=(float(bounds[0]), float(bounds[1])),
            identifiable=is_unique,
            interval=(low, high),
            standard_error=error if is_unique else None,
        )
        limit = Limit(uncut, Spread(error**2))
        gain = min(_gain(each, row) for each, row in parts)
        return Answer(quantity, (down, up), (limit, limit) if is_unique else None, gain)

    def _find_scores(self, linear: Linear) -> Array:
        """(settings, bins)."""
        scores = np.zeros(self.fitted.counts.shape)
        for gate, row in self.weights(linear).items():
            estimate = self.estimates[gate]
            for sequences, table in zip(estimate.stage.data, estimate.scores(row), strict=True):
                scores[sequences.settings] += table
        return scores

    def _counts_added_by(self, fault: Fault) -> Array:
        """(settings, bins), if the fitted gates were probed with this fault."""
        fitted, layout = self.fitted, self.fitted.layout
        by_run = []
        for version in (layout, faulty_layout(layout, fault)):
            populations = np.zeros((version.setting_of_run.max() + 1, len(fitted.response)))
            for gate, estimate in self.estimates.items():
                for each in sequences_of(version, gate, populations):
                    found = estimate.model.populations(estimate.stage.parameters, each)
                    populations[each.settings] = found
            by_run.append(populations[version.setting_of_run])
        shots = fitted.bins.counts.sum(axis=1, keepdims=True)
        return layout.merged(shots * (by_run[1] - by_run[0]) @ fitted.response)


def _range_of_fidelities(linear: Linear) -> tuple[float, float]:
    weights = np.array([term.weight for term in linear.terms])
    low, high = weights.clip(None, 0).sum(), weights.clip(0).sum()
    return linear.offset + float(low), linear.offset + float(high)


def _gain(estimate: RepeatedEstimate, weights: Array) -> float:
    """How many times better a number is known than from the shortest sequences alone."""
    shortest = estimate.linear_variance(weights, estimate.stages[0])
    return float(np.sqrt(shortest / estimate.linear_variance(weights))) if shortest > 0 else 1.0
