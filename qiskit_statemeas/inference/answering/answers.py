"""The answers to a list of questions."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..estimators.base import Answer
from ..findings import Quantity
from ..questions import Derived, Linear, Question
from .effects import Effect
from .respondent import Respondent


def answer(questions: Sequence[Question], respondent: Respondent, plain: bool = False) -> "Answers":
    """Answer the linear questions, and then the parts that the others choose in that light.

    With `plain`, linear questions may go without the calibration of their intervals.
    """
    linears = respondent.answer((each.linear for each in questions if each.linear), plain)
    found = (
        each.form if isinstance(each.form, Linear) else each.form(respondent) for each in questions
    )
    forms = {each: form for each, form in zip(questions, found, strict=True) if form is not None}
    parts = [part for form in forms.values() if isinstance(form, Derived) for part in form.parts]
    linears |= respondent.answer(part for part in parts if part not in linears)
    return Answers(respondent, forms, linears)


@dataclass(frozen=True, eq=False)
class Answers:
    """Each question's form, the answers to all `linears` in them, and what the checks allow for."""

    respondent: Respondent
    forms: dict[Question, Linear | Derived]
    linears: dict[Linear, Answer]
    effects: Mapping[Linear, Effect] = field(default_factory=dict)

    @cached_property
    def quantities(self) -> dict[Question, Quantity]:
        """As they are reported."""
        return {question: self.quantity(question, self.effects) for question in self.forms}

    def quantity(self, question: Question, effects: Mapping[Linear, Effect]) -> Quantity:
        """With these effects allowed for."""
        form = self.forms[question]
        parts = {
            part: effects.get(part, Effect()).on(self.linears[part])
            for part in self.parts(question)
        }
        return parts[form] if isinstance(form, Linear) else self._assembled(form, parts)

    def questions_with(self, linears: Iterable[Linear]) -> list[Question]:
        """Those that rest on any of these."""
        found = (question for linear in linears for question in self._askers[linear])
        return list(dict.fromkeys(found))

    @property
    def reported_linears(self) -> dict[Question, Linear]:
        return {question: form for question, form in self.forms.items() if isinstance(form, Linear)}

    def parts(self, question: Question) -> list[Linear]:
        form = self.forms[question]
        return [form] if isinstance(form, Linear) else form.parts

    def effect(self, linear: Linear) -> Effect:
        return self.effects.get(linear, Effect())

    @cached_property
    def _askers(self) -> dict[Linear, list[Question]]:
        askers = defaultdict(list)
        for question in self.forms:
            for part in self.parts(question):
                askers[part].append(question)
        return askers

    def _assembled(self, derived: Derived, parts: Mapping[Linear, Quantity]) -> Quantity:
        """With a standard error by the delta method."""
        quantity = derived.assemble(parts, self.respondent.confidence_level)
        errors = np.array([parts[part].standard_error for part in derived.parts], dtype=float)
        if not quantity.identifiable or np.isnan(errors[0]):
            return quantity
        scaled = derived.gradient(parts) * np.nan_to_num(errors)
        variance = scaled @ scaled
        if len(scaled) > 1:
            variance = scaled @ self.respondent.correlations(tuple(derived.parts)) @ scaled
        return replace(quantity, standard_error=float(np.sqrt(max(variance, 0))))
