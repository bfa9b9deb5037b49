"""The one step from a question to its number, for every size and for plans too.

May import: `model`, the files of `inference`, `questions`, and the steps up to `estimators`.
"""

from .answers import Answers, answer
from .effects import Effect
from .respondent import Respondent
from .whole_state import FittedRespondent

__all__ = ["Answers", "Effect", "FittedRespondent", "Respondent", "answer"]
