"""What a plan knows of a question without data: its parts, and its value in the expected state."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cache

import numpy as np

from ..inference.estimators.direct.draws import Draws
from ..inference.findings import Quantity, Range
from ..inference.questions import Curved, Derived, Linear, Question, Source
from ..inference.questions.curved import any_operator
from ..inference.questions.derived import Box, Values
from ..model.arrays import Array
from ..model.operators import Matrix
from .expected import Expected
from .parts import QuantityPlan


class Judge(Source):
    """To the questions it is an analysis of endless shots in complete settings."""

    def __init__(self, expected: Mapping[str, Expected]) -> None:
        super().__init__()
        self.expected = expected
        #: None for a question that only data give a meaning, such as the angles of a gate.
        self.form = cache(lambda question: question.linear or question.form(self))

    @abstractmethod
    def is_determined(self, question: Question, through_readout: bool = True) -> bool: ...

    @abstractmethod
    def draws_behind(self, question: Question) -> Draws | None:
        """The random stabilisers that give the quantity, if any do."""

    @abstractmethod
    def judge(self, question: Question) -> QuantityPlan:
        """All of the quantity's plan that needs no simulation."""

    @abstractmethod
    def expectation(self, linear: Linear) -> float:
        """In the expected states; NaN if it cannot be found."""

    def density_matrix(self, state: str) -> Array | None:
        """Of an expected state, if it can be held."""
        return None

    def parts(self, question: Question) -> list[Linear]:
        form = self.form(question)
        return [form] if isinstance(form, Linear) else form.parts

    def value(self, question: Question) -> float | None:
        """None if it is not known."""
        parts, form = self.parts(question), self.form(question)
        if not question.states <= set(self.expected):
            return None
        if isinstance(form, Linear):
            value = self.expectation(form)
        elif np.isnan([self.expectation(part) for part in parts]).any():
            return None
        else:
            value = form.assemble({part: self.glance(part) for part in parts}, 0.95).value
        # Rounding errors would put a fidelity a hair above 1.
        return None if np.isnan(value) else float(f"{value:.13g}")

    def glance(self, linear: Linear) -> Quantity:
        is_expected = all(term.state in self.expected for term in linear.terms)
        value = float(np.nan_to_num(self.expectation(linear))) if is_expected else 0.0
        return Quantity(value=value, bounds=None, identifiable=True, spectrum=(-np.inf, np.inf))

    def curved(self, function: Curved, state: str, fallback: Linear | None = None) -> Derived:
        matrix = self.density_matrix(state) if state in self.expected else None
        return _Exact(function, state, np.nan if matrix is None else function.value(matrix))


class _Exact(Derived):
    """A function of a whole state that is known. It needs every operator on its support."""

    def __init__(self, function: Curved, state: str, value: float) -> None:
        self._part = Linear.of("the whole state", state, Matrix(any_operator(function.support)))
        self._value, self.spectrum = value, function.spectrum

    @property
    def parts(self) -> list[Linear]:
        return [self._part]

    def value(self, values: Values) -> float:
        return self._value

    def enclose(self, box: Box) -> Range:
        return self._value, self._value
