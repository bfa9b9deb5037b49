"""All that is done with the data before any question is asked: bins, and a fit where one fits.

May import: `model`, the files of `inference`, and every step but `pipeline`.
"""

from ...model.design import Design
from ..problem.design_check import fits_a_state
from .base import Groundwork
from .joint import JointFit
from .separate import SeparateReadout

__all__ = ["Groundwork", "JointFit", "SeparateReadout", "groundwork_for"]


def groundwork_for(design: Design) -> type[Groundwork]:
    return JointFit if fits_a_state(design) else SeparateReadout
