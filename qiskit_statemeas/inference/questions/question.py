"""One quantity to report, and what it may look at before it settles on its linear parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from ...model.arrays import Array
from ...model.operators import Projector
from ..findings import Quantity
from .coherence import Coherence
from .curved import Curved
from .derived import Derived
from .gate_errors import gate_errors
from .linear import Linear


class Source(ABC):
    """The data of an analysis, or the state that a plan expects."""

    def __init__(self) -> None:
        self._coherences: dict[str, Coherence] = {}
        self._gate_errors: dict[str, dict[str, Derived]] = {}

    @abstractmethod
    def glance(self, linear: Linear) -> Quantity:
        """At least the value and whether it is determined, without the cost of an interval."""

    @abstractmethod
    def curved(self, function: Curved, state: str, fallback: Linear | None = None) -> Derived:
        """A function of the whole state. `fallback` is a linear bound on it."""

    def choi_state(self, gate: str) -> Array | None:
        """To expand about, if all of the gate is determined and `glance` gives standard errors."""
        return None

    def gate_errors(self, gate: str, target: Array) -> dict[str, Derived]:
        """The angles and the parts of a gate's error share one expansion."""
        if gate not in self._gate_errors:
            state = self.choi_state(gate)
            found = {} if state is None else gate_errors(gate, target, state, self.glance)
            self._gate_errors[gate] = found
        return self._gate_errors[gate]

    def coherence(self, state: str, target: Projector) -> Coherence:
        """The measures of one state share their linear parts."""
        if state not in self._coherences:
            self._coherences[state] = Coherence(state, target, self.glance)
        return self._coherences[state]


#: What a question is: linear, or made of linear parts that suit the source. One that
#: gives None has no meaning for these settings, and is not reported.
Form = Linear | Callable[[Source], Derived | None]


@dataclass(frozen=True, eq=False)
class Question:
    """The quantity `name` of a state or a gate or, if `state` is None, a combination.

    One that only `restates` another on a different scale gets no warnings of its own.
    """

    state: str | None
    name: str
    form: Form
    restates: bool = False

    @property
    def linear(self) -> Linear | None:
        return self.form if isinstance(self.form, Linear) else None

    @property
    def states(self) -> set[str]:
        """Those that it depends on."""
        if isinstance(self.form, Linear):
            return {term.state for term in self.form.terms}
        return {str(self.state)}

    @property
    def label(self) -> str:
        """What messages call it."""
        if self.state is None:
            return f"the combination {self.name!r}"
        return f"{self.name} of {self.state!r}"
