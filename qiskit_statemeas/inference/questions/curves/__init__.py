"""The option `curves`: what may be asked, and the models.

May import: `model` and the files of `questions`.
"""

from .models import Model, Parameter
from .requests import CurveRequest, check_curves, checked_curves, curve_requests, storable_curves

__all__ = [
    "CurveRequest",
    "Model",
    "Parameter",
    "check_curves",
    "checked_curves",
    "curve_requests",
    "storable_curves",
]
