"""Faults of the initial state and of the pulses, and the one search for the worst of them.

Each estimator says how a single `Fault` shifts its answers.

May import: `model`, the files of `inference`, and the steps up to `fit`.
"""

from .box import Fault, FaultBox, faulty_layout
from .search import OUTWARD, explore

__all__ = ["OUTWARD", "Fault", "FaultBox", "explore", "faulty_layout"]
