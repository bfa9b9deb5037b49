"""The pulse area and the initial excitation, learned from the references of each detector.

They are fitted first and declared in the design, and their uncertainty joins the answers.

May import: `model`, the files of `inference`, and the steps up to `answering`.
"""

from .design_check import advice, check_calibration, missing_references
from .effects import with_uncertainties
from .fitting import FittedErrors, calibrated

__all__ = [
    "FittedErrors",
    "advice",
    "calibrated",
    "check_calibration",
    "missing_references",
    "with_uncertainties",
]
