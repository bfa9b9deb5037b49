"""What is asked. `registry.py` lists every quantity that an analysis or a plan reports.

Estimators answer `Linear` questions only. Any other is a `Derived`, assembled from linear parts.

May import: `model`, `findings` and `sampling`.
"""

from .curved import Curved
from .derived import Derived
from .gate_errors import ANGLE
from .linear import Linear, OfRepeats, Pair, Term
from .measures import MEASURES
from .question import Question, Source
from .registry import check_questions, questions_of, state_space_for
from .repeats import AMPLIFIED, is_angle
from .rescaled import Rescaled
from .witnessed import StateSample, Witnessed

__all__ = [
    "AMPLIFIED",
    "ANGLE",
    "MEASURES",
    "Curved",
    "Derived",
    "Linear",
    "OfRepeats",
    "Pair",
    "Question",
    "Rescaled",
    "Source",
    "StateSample",
    "Term",
    "Witnessed",
    "check_questions",
    "is_angle",
    "questions_of",
    "state_space_for",
]
