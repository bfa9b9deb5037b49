"""The paper's method: the fitted value, its bounds, and a profile-likelihood interval."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
from scipy.special import ndtri

from ....model.arrays import Array
from ...faults import Fault, FaultBox
from ...findings import Quantity
from ...fit.likelihood import Fit
from ...fit.steps import Fitted
from ...options import Options
from ...parallel import progress_bar
from ...problem.expectation import Expectation, expectation_of
from ...questions import Linear
from ...sampling import stream
from ..base import Answer, Estimator, Offer
from ..influence import Influence
from . import faults
from .bounds import Bounder
from .intervals import Interval
from .profiling import Profiled, bounds_and_intervals


class LikelihoodEstimator(Estimator):
    """Answers whatever its state space can express.

    Attributes:
        fitted: Moves on to any higher maximum that a profile meets.
        seconds: Roughly what its fits have taken, from sizes alone.
    """

    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.seconds = fitted, len(fitted.maxima) * fitted.fitter.cost
        #: A question in the fit's coordinates; None if the state space cannot express it.
        self.expectation = cache(partial(expectation_of, layout=fitted.layout))
        self._bounders: dict[tuple[Linear, ...], Bounder] = {}
        self._scores: dict[Linear, tuple[Array, ...]] = {}

    def offer(self, linear: Linear) -> Offer:
        can = self.expectation(linear) is not None
        return Offer(can, can, "")

    def glance(self, linear: Linear) -> Answer:
        fitted, question = self.fitted, self._posed(linear)
        determined = all(
            fitted.model.probes[state].span_through(fitted.response).determines(operator)
            for state, operator in question.operators.items()
        )
        quantity = Quantity(
            value=float(question.value(fitted.fit.states)[0]),
            bounds=None,
            identifiable=determined,
            spectrum=question.spectrum,
            method="likelihood",
        )
        return Answer(quantity)

    def answer(self, linears: Sequence[Linear], plain: bool = False) -> list[Answer]:
        """The profiles are made in one batch."""
        bounder = self.bounder(linears)
        found = self.profile(bounder, self.fitted.options, calibrate=not plain)
        values, answers = bounder.values(self.fitted.fit)[0], []
        for index, linear in enumerate(linears):
            interval, (low, high) = found.intervals[index], found.bounds[index].tolist()
            self._scores[linear] = interval.scores
            quantity = Quantity(
                value=float(values[index]),
                bounds=None if np.isnan([low, high]).any() else (low, high),
                identifiable=bool(found.identifiable[index]),
                interval=interval.interval,
                plain_interval=interval.plain_interval,
                drops=interval.drops,
                profile=interval.profile,
                spectrum=bounder.questions[index].spectrum,
                method="likelihood",
            )
            answers.append(_with_errors(quantity, self.fitted.options.confidence_level))
        return answers

    def annotate(self, linear: Linear, quantity: Quantity) -> Quantity:
        """The value at the fitted state."""
        question = self.expectation(linear)
        if question is None:
            return quantity
        value = question.value(self.fitted.fit.states)[0].clip(*question.spectrum)
        return replace(quantity, fitted_value=float(value))

    def influences(self, linear: Linear) -> list[Influence]:
        unknowns = self._posed(linear).operators
        return [Influence.of_bins(self.fitted, unknowns, table) for table in self._scores[linear]]

    def shifts(self, linears: Sequence[Linear], fault: Fault) -> Array:
        return faults.Refits(self.fitted, self.bounder(linears).questions).shifts(fault)

    def systematic(self, linears: Sequence[Linear], box: FaultBox) -> Array:
        if not self.fitted.converged:
            return np.full((len(linears), 2), np.nan)
        refits = faults.Refits(self.fitted, self.bounder(linears).questions)
        with progress_bar(None, "systematic errors", "fit", self.fitted.options.progress) as bar:
            return refits.largest_shifts(box, bar.update)

    def excitation_shifts(self, linears: Sequence[Linear], excitation: float) -> Array:
        return faults.excitation_shifts(self._exact, self.bounder(linears), excitation)

    def pulse_shifts(self, linears: Sequence[Linear], stretch: float) -> Array:
        return faults.pulse_shifts(self._exact, self.bounder(linears), stretch)

    def bounder(self, linears: Sequence[Linear]) -> Bounder:
        """It is kept, with the SDPs that it builds."""
        key = tuple(linears)
        if key not in self._bounders:
            questions = [self._posed(linear) for linear in linears]
            self._bounders[key] = Bounder(
                self.fitted.model, questions, self.fitted.options.sdp_solver
            )
        return self._bounders[key]

    def profile(self, bounder: Bounder, options: Options, calibrate: bool) -> Profiled:
        """The bounds and the intervals of the bounder's questions."""
        fitted, size = self.fitted, len(bounder.questions)
        if not fitted.converged:
            unknown = np.full((size, 2), np.nan)
            return Profiled(fitted.fit, unknown, bounder.determined, [Interval()] * size)
        start = self._exact
        found = bounds_and_intervals(
            start.fitter, bounder, start.counts, start.maxima, options, calibrate
        )
        self.seconds += sum(interval.seconds for interval in found.intervals)
        if fitted.fitter.alternating:
            (bounds,), (identifiable,) = bounder.bounds(fitted.fit)
            return Profiled(fitted.fit, bounds, identifiable, found.intervals)
        if not np.array_equal(found.fit.states, fitted.fit.states):
            self.fitted = replace(fitted, maxima=Fit.joined([found.fit, fitted.maxima]))
        return found

    @property
    def _exact(self) -> Fitted:
        """At the maximum, of which the paper's solver stops short."""
        return self._refitted if self.fitted.fitter.alternating else self.fitted

    @cached_property
    def _refitted(self) -> Fitted:
        fitted, fitter = self.fitted, self.fitted.fitter.exact()
        maxima = fitter.maxima(fitted.counts, stream(fitted.options.seed, "starts"))
        return replace(fitted, fitter=fitter, maxima=maxima)

    def _posed(self, linear: Linear) -> Expectation:
        question = self.expectation(linear)
        assert question is not None, "only what it offers is asked"
        return question


def _with_errors(quantity: Quantity, confidence_level: float) -> Answer:
    """The standard error is from the ends of the plain interval that the spectrum does not cut."""
    if quantity.interval is None or quantity.plain_interval is None:
        return Answer(quantity)
    inner = quantity.bounds or (quantity.value, quantity.value)
    down, up = np.abs(np.subtract(quantity.interval, inner)).tolist()
    if quantity.identifiable:
        reaches = np.abs(np.subtract(quantity.plain_interval, inner))
        is_cut = np.equal(quantity.plain_interval, quantity.spectrum).any()
        reach = reaches.max() if is_cut else reaches.mean()
        error = float(reach / ndtri((1 + confidence_level) / 2))
        quantity = replace(quantity, standard_error=error)
    return Answer(quantity, (down, up))
