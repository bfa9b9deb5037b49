"""What the checks look at."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...model.dataset import Dataset
from ..binning.crosstalk import Crosstalk
from ..estimators.likelihood.estimates import Estimated
from ..findings import Caveat, Findings, Quantity
from .steadiness import Drift

# No test here can be trusted further into its tail.
_LEAST_P_VALUE = 1e-6


@dataclass(frozen=True, eq=False)
class Reported:
    """A quantity of a state or, without a state, a combination."""

    state: str | None
    name: str
    quantity: Quantity

    @property
    def label(self) -> str:
        """What messages call it."""
        if self.state is None:
            return f"combination {self.name!r}"
        return f"{self.name} of {self.state!r}"

    def warning(self, code: str, message: str) -> Caveat:
        return Caveat(code=code, message=message, state=self.state, quantity=self.name)


@dataclass(frozen=True, eq=False)
class Evidence:
    """`crosstalk` is what the references show and the analysis ignores.

    `estimated` is None where no state is fitted.
    """

    findings: Findings
    dataset: Dataset
    drift: Drift | None
    crosstalk: Crosstalk | None
    estimated: Estimated | None = None

    def quantities(self) -> Iterator[Reported]:
        """All that are reported, unless the fit failed."""
        if not self.findings.fit.converged:
            return
        for state, estimate in self.findings.states.items():
            for name, quantity in estimate.quantities.items():
                yield Reported(state, name, quantity)
        for name, quantity in (self.findings.combinations or {}).items():
            yield Reported(None, name, quantity)


def p_text(p_value: float) -> str:
    """Such as "p = 0.012", and never zero."""
    return "p < 1e-6" if p_value < _LEAST_P_VALUE else f"p = {p_value:.2g}"
