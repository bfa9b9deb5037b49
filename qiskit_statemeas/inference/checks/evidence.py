"""What the checks look at, and what they give."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...model.arrays import Array
from ...model.dataset import Dataset
from ..answering import Answers, Effect
from ..binning.crosstalk import Crosstalk
from ..estimators.direct.separate.estimator import SeparateEstimator
from ..estimators.repeated.estimator import RepeatedEstimator
from ..findings import Caveat, Findings, Quantity
from ..fit.steps import Fitted
from ..questions import Linear, Question
from .changes.pieces import Pieces
from .changes.steadiness import Drift

#: The chance of a false alarm, for each of the few tests that can make a number doubtful.
DOUBT_LEVEL = 0.001
#: Past this share of a quantity's range, or of a run's shots, the model is plainly wrong, and a
#: bound that holds to first order cannot be trusted.
GROSS = 0.1
# No test here can be trusted further into its tail.
_LEAST_P_VALUE = 1e-6


@dataclass(frozen=True, eq=False)
class Finding:
    """`warning` is None if the user has been told already, or need not be."""

    warning: Caveat | None
    effects: Mapping[Linear, Effect] = field(default_factory=dict)

    @classmethod
    def of(
        cls, code: str, message: str, effects: Mapping[Linear, Effect] | None = None
    ) -> "Finding":
        return cls(Caveat(code=code, message=message), effects or {})

    @classmethod
    def about(
        cls,
        question: Question,
        code: str,
        message: str,
        effects: Mapping[Linear, Effect] | None = None,
    ) -> "Finding":
        warning = Caveat(code=code, message=message, state=question.state, quantity=question.name)
        return cls(warning, effects or {})


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """An analysis up to its answers.

    Attributes:
        findings: So far without quantities.
        pieces: The binned runs, cut into stretches of shots.
        crosstalk: What the references show and the analysis ignores.
        fitted: The joint fit, if there is one.
        separate: Otherwise, the estimator that corrects each detector alone.
        repeated: The estimator of the gates that some runs repeat, if any do.
    """

    findings: Findings
    dataset: Dataset
    answers: Answers
    pieces: Pieces
    drift: Drift | None
    crosstalk: Crosstalk | None
    fitted: Fitted | None = None
    separate: SeparateEstimator | None = None
    repeated: RepeatedEstimator | None = None

    def quantities(self) -> Iterator[tuple[Question, Quantity]]:
        """All that are reported, before any effect. None if the fit failed."""
        if self.findings.fit.converged:
            yield from (pair for pair in self.answers.quantities.items() if not pair[0].restates)

    @cached_property
    def linears(self) -> list[Linear]:
        """Those with an interval to widen."""
        return [linear for linear, found in self.answers.linears.items() if found.reaches]

    def on_each(self, effect: Callable[[Linear], Effect]) -> dict[Linear, Effect]:
        return {linear: effect(linear) for linear in self.linears}

    def unbounded(self) -> dict[Linear, Effect]:
        return dict.fromkeys(self.linears, Effect(unbounded=True))

    def share_of_range(self, linear: Linear, share: float) -> Effect:
        """Of a fault that can move any expectation value by this share of its range."""
        found = self.answers.linears[linear]
        shift = share * np.ptp(found.quantity.spectrum) / found.gain
        return self.to_first_order(linear, Effect.of_shifts([-shift, shift]))

    def to_first_order(self, linear: Linear, effect: Effect) -> Effect:
        """An effect that was not found by analysing again, and so holds only while it is small."""
        size = np.abs(effect.shift).max() / (
            np.ptp(self.answers.linears[linear].quantity.spectrum) or 1
        )
        return replace(effect, unbounded=True) if size > GROSS else effect

    def excess_in(self, linear: Linear, excess: Callable[[int], Array]) -> list[float]:
        """The shifts that undo a relative `excess(run)` of the shots in each row."""
        return [
            -sum(each.centred(run) @ (excess(run) * each.shots[run]) for run in each.scores)
            for each in self.answers.respondent.influences(linear)
        ]


def p_text(p_value: float) -> str:
    """Such as "p = 0.012", and never zero."""
    return "p < 1e-6" if p_value < _LEAST_P_VALUE else f"p = {p_value:.2g}"
