"""The kinds of system that can be measured, each a `System` that answers for itself.

May import: the arrays, operators and rotations of `model`.
"""

from typing import Any

from ..errors import InputError, whole_number
from .base import System
from .leaky import LeakyQubits
from .povm import CustomPovm, PovmOnQubits
from .qubits import Qubits, checked_detectors

__all__ = ["LeakyQubits", "Qubits", "System", "checked_detectors", "make_system"]


def make_system(qubits: Any, detectors: Any, povm: Any) -> System:
    """The system that these arguments of a `Dataset` describe."""
    if qubits is not None:
        qubits = whole_number(qubits, "qubits", 1)
    if povm is None:
        if qubits is None and detectors is None:
            raise InputError("say what was measured: give `qubits`, `detectors` or a `povm`.")
        return Qubits(checked_detectors(detectors, qubits))
    if detectors is not None:
        raise InputError("give `detectors` or `povm`, not both: each defines the outcomes.")
    return CustomPovm(povm) if qubits is None else PovmOnQubits(povm, qubits)
