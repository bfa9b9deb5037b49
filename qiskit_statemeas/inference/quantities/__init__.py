"""What is asked of the states: each reported quantity is a `Question` that answers for itself.

May import: `model` and `problem`.
"""

from ..problem.layout import Layout
from .base import Question
from .expectation import Expectation

__all__ = ["Expectation", "Question", "questions_of"]


def questions_of(layout: Layout) -> list[Expectation]:
    """Every quantity that the design asks for."""
    questions = []
    for state, state_name in enumerate(layout.state_names):
        for name, operator in layout.design.operators(state_name).items():
            coordinates = layout.space.operator(operator)
            assert coordinates is not None, "the space was chosen to hold every operator"
            spectrum = layout.space.spectrum(coordinates)
            questions.append(Expectation(name, spectrum, state, coordinates))
    return questions
