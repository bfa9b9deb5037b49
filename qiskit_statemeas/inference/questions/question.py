"""One quantity to report, and what it may look at before it settles on its linear parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from ...model.operators import Projector
from ..findings import Quantity
from .coherence import Coherence
from .curved import Curved
from .derived import Derived
from .linear import Linear


class Source(ABC):
    """The data of an analysis, or the state that a plan expects."""

    def __init__(self) -> None:
        self._coherences: dict[str, Coherence] = {}

    @abstractmethod
    def glance(self, linear: Linear) -> Quantity:
        """At least the value and whether it is determined, without the cost of an interval."""

    @abstractmethod
    def curved(self, function: Curved, state: str, fallback: Linear | None = None) -> Derived:
        """A function of the whole state. `fallback` is a linear bound on it."""

    def coherence(self, state: str, target: Projector) -> Coherence:
        """The measures of one state share their linear parts."""
        if state not in self._coherences:
            self._coherences[state] = Coherence(state, target, self.glance)
        return self._coherences[state]


#: What a question is: linear, or made of linear parts that suit the source.
Form = Linear | Callable[[Source], Derived]


@dataclass(frozen=True, eq=False)
class Question:
    """The quantity `name` of a state or, if `state` is None, a combination."""

    state: str | None
    name: str
    form: Form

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
