"""What is asked of the states. Each kind of quantity answers for itself.

An `Expectation` is linear, in the coordinates of the fit, and a `Linear` is the same in the
design's own terms. What is not linear is a `Derived`, assembled from the answers to linear ones.

May import: `model`, `findings` and `problem`.
"""

from ..problem.layout import Layout
from .curved import Curved
from .derived import Derived
from .expectation import Expectation
from .linear import Linear, Pair, Term
from .witnessed import StateSample, Witnessed

__all__ = [
    "Curved",
    "Derived",
    "Expectation",
    "Linear",
    "Pair",
    "StateSample",
    "Term",
    "Witnessed",
    "questions_of",
]


def questions_of(layout: Layout) -> list[Expectation]:
    """The fidelities and observables of each state, and its leakage if it can leak."""
    questions = []
    for state, state_name in enumerate(layout.state_names):
        for name, operator in layout.design.operators(state_name).items():
            coordinates = layout.space.operator(operator)
            assert coordinates is not None, "the space was chosen to hold every operator"
            spectrum = layout.space.spectrum(coordinates)
            questions.append(Expectation(name, spectrum, state, coordinates))
        if layout.space.unleaked is not None:
            leaked = layout.space.identity - layout.space.unleaked
            questions.append(Expectation("leakage", (0.0, 1.0), state, leaked))
    return questions
