"""What an analysis trusted and could not test, and how much the results depend on it.

May import: `model`, the files of `inference`, and the steps up to `answering`.
"""

from .listing import list_assumptions
from .sensitivity import Sensitivities, sensitivities_of

__all__ = ["Sensitivities", "list_assumptions", "sensitivities_of"]
