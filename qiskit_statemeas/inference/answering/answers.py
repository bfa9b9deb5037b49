"""Answers to linear questions: the direct estimate's where it has one, else the likelihood's."""

from collections.abc import Iterable
from dataclasses import fields, replace

from ...model.errors import InputError
from ..estimators.direct.answers import Estimator
from ..estimators.likelihood.estimates import Estimated
from ..estimators.likelihood.estimation import bound_and_profile
from ..estimators.likelihood.systematics import add_systematics
from ..findings import Quantity
from ..fit.likelihood import Fit
from ..fit.steps import Fitted
from ..questions import Expectation, Linear
from ..summary.records import quantity_of


class Respondent:
    """`estimated` is None where no state is fitted, and `direct` where that method is not used."""

    def __init__(self, estimated: Estimated | None, direct: Estimator | None) -> None:
        self.estimated, self.direct = estimated, direct

    def glance(self, linear: Linear) -> Quantity:
        """At least the value, the method and whether it is determined, without any profile."""
        if (found := self._directly(linear)) is not None:
            return found
        estimated, question = self._posed(linear)
        response = estimated.model.response.matrix(estimated.fit.parameters)[0]
        determined = all(
            estimated.model.probes[state].span_through(response).determines(operator)
            for state, operator in question.operators.items()
        )
        return Quantity(
            value=float(question.value(estimated.fit.states)[0]),
            bounds=None,
            identifiable=determined,
            spectrum=question.spectrum,
            method="likelihood",
        )

    def answer(self, linears: Iterable[Linear]) -> dict[Linear, Quantity]:
        """In full. The profiles are made in one batch."""
        direct = {linear: self._directly(linear) for linear in dict.fromkeys(linears)}
        answers = {linear: found for linear, found in direct.items() if found is not None}
        questions = {linear: self._posed(linear)[1] for linear in direct if linear not in answers}
        if questions and self.estimated is not None:
            fitted = _as_fitted(self.estimated)
            profiled = add_systematics(bound_and_profile(fitted, list(questions.values())))
            for index, linear in enumerate(questions):
                answers[linear] = quantity_of(profiled, index)
        return answers

    def _directly(self, linear: Linear) -> Quantity | None:
        found = None if self.direct is None else self.direct.answer(linear)
        if found is None or self.estimated is None:
            return found
        estimated, question = self._posed(linear)
        fitted_value = question.value(estimated.fit.states)[0].clip(*question.spectrum)
        return replace(found, fitted_value=float(fitted_value))

    def _posed(self, linear: Linear) -> tuple[Estimated, Expectation]:
        question = None if self.estimated is None else linear.expectation(self.estimated.layout)
        if self.estimated is None or question is None:
            raise InputError(f"neither method can estimate {linear.name!r} from these runs.")
        return self.estimated, question


def _as_fitted(estimated: Estimated) -> Fitted:
    """The step before the intervals, with any higher maximum that they have found."""
    fitted = Fitted(**{field.name: getattr(estimated, field.name) for field in fields(Fitted)})
    return replace(fitted, maxima=Fit.joined([estimated.fit, estimated.maxima]))
