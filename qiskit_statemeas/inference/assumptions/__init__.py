"""What an analysis trusted and could not test, and how much the results depend on it.

May import: `model`, the files of `inference`, and the steps up to `direct` and `uncertainty`.
"""

from .listing import list_assumptions
from .refits import fitted_sensitivities
from .sensitivity import EXCITATION_STEP, PULSE_STEP, Sensitivities

__all__ = [
    "EXCITATION_STEP",
    "PULSE_STEP",
    "Sensitivities",
    "fitted_sensitivities",
    "list_assumptions",
]
