"""What the checks look at."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..findings import Findings, Quantity
from ..uncertainty.estimates import Estimated
from .steadiness import Drift


@dataclass(frozen=True, eq=False)
class Evidence:
    """The findings, the estimates behind them, and the outcome of the tests for drift."""

    findings: Findings
    estimated: Estimated
    drift: Drift | None

    def expectations(self) -> Iterator[tuple[str, Quantity]]:
        """The expectation values of a converged fit, each with what messages call it."""
        for question in self.estimated.bounder.questions if self.estimated.converged else ():
            state = self.estimated.layout.state_names[question.state]
            quantity = self.findings.states[state].quantities[question.name]
            yield f"{question.name} of {state!r}", quantity
