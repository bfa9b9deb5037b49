"""The choice of an estimator for each linear question. It is made once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..estimators.base import Answer, Estimator
from ..estimators.influence import Influence, correlations
from ..faults import FaultBox
from ..findings import Quantity
from ..questions import Curved, Derived, Linear, Source


class Respondent(Source):
    """Gives a question to the first of the `estimators` that says it should answer it."""

    def __init__(self, estimators: Sequence[Estimator], box: FaultBox, level: float) -> None:
        super().__init__()
        self.estimators, self.box, self.confidence_level = estimators, box, level
        self._choice = cache(self._choose)
        #: Between the answers to a tuple of questions.
        self.correlations = cache(lambda linears: correlations(map(self.influences, linears)))

    def estimator_of(self, linear: Linear) -> Estimator:
        return self._choice(linear)[0]

    def glance(self, linear: Linear) -> Quantity:
        return self.estimator_of(linear).glance(linear).quantity

    def curved(self, function: Curved, state: str, fallback: Linear | None = None) -> Derived:
        raise InputError("a function of the whole state needs a fitted state.")

    def answer(self, linears: Iterable[Linear], plain: bool = False) -> dict[Linear, Answer]:
        """With the reason for each choice, and the range that the stated errors allow."""
        answers: dict[Linear, Answer] = {}
        for estimator, batch in self._batches(linears).items():
            answers.update(zip(batch, estimator.answer(batch, plain), strict=True))
            if self.box.is_stated:
                for linear, shifts in zip(
                    batch, estimator.systematic(batch, self.box), strict=True
                ):
                    answers[linear] = _with_systematic(answers[linear], shifts)
        for linear, found in answers.items():
            quantity = replace(found.quantity, reason=self._choice(linear)[1])
            for estimator in self.estimators:
                quantity = estimator.annotate(linear, quantity)
            answers[linear] = replace(found, quantity=quantity)
        return answers

    def influences(self, linear: Linear) -> list[Influence]:
        return self.estimator_of(linear).influences(linear)

    def each(
        self, linears: Iterable[Linear], ask: Callable[[Estimator, list[Linear]], Array]
    ) -> dict[Linear, Array]:
        """A row for each question, from asking each estimator about all that it answers."""
        return {
            linear: row
            for estimator, batch in self._batches(linears).items()
            for linear, row in zip(batch, ask(estimator, batch), strict=True)
        }

    def _batches(self, linears: Iterable[Linear]) -> dict[Estimator, list[Linear]]:
        batches = defaultdict(list)
        for linear in dict.fromkeys(linears):
            batches[self.estimator_of(linear)].append(linear)
        # The last resort goes first, since the others may build on its fit.
        return {each: batches[each] for each in reversed(self.estimators) if batches[each]}

    def _choose(self, linear: Linear) -> tuple[Estimator, str]:
        """The last resort has no reason but that of those which declined."""
        reason = ""
        for estimator in self.estimators:
            offer = estimator.offer(linear)
            reason = offer.reason or reason
            if offer.should:
                return estimator, reason
        raise InputError(f"no method can estimate {linear.name!r} from these runs.")


def _with_systematic(answer: Answer, shifts: Array) -> Answer:
    if np.isnan(shifts).any():
        return answer
    quantity, (down, up) = answer.quantity, shifts.tolist()
    # The stated errors would move a floor or a ceiling too, so the range starts from the uncut end.
    if answer.reaches is not None and quantity.floor is not None:
        down -= quantity.floor - max(quantity.value - answer.reaches[0], quantity.spectrum[0])
    if answer.reaches is not None and quantity.ceiling is not None:
        up += min(quantity.value + answer.reaches[1], quantity.spectrum[1]) - quantity.ceiling
    return replace(answer, quantity=replace(quantity, systematic=(down + 0.0, up + 0.0)))
