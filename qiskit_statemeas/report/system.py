"""How the measured system and its outcomes are named: qubits, or a custom POVM."""

from collections.abc import Sequence

import numpy as np

from ..inference.findings import Findings
from .wording import counted

ONES = "qubits in |1⟩"


def title(result: Findings) -> str:
    if result.qubits is None:
        return "Joint tomography"
    return f"Joint tomography of {counted(result.qubits, 'qubit')}"


def basis_labels(result: Findings, dimension: int) -> list[str]:
    """A bitstring or a level's number for each row of a density matrix."""
    return digit_labels([dimension] if result.qubits is None else [2] * result.qubits)


def outcome_labels(result: Findings) -> tuple[list[str], str]:
    """A label for each row of the response matrix, and one for their axis."""
    if result.detectors is None:
        return digit_labels([len(result.response.matrix)]), "POVM outcome"
    labels = digit_labels([len(group) + 1 for group in result.detectors])
    if len(result.detectors) == 1:
        return labels, ONES
    return labels, f"{ONES} per detector,\ndetector 0 rightmost"


def seen_by(result: Findings, detector: int) -> list[str]:
    """What one detector sees, if that is a part of the system."""
    return [] if result.detectors is None else [f"qubits {result.detectors[detector]}"]


def digit_labels(shape: Sequence[int]) -> list[str]:
    """A label for each flattened index, with the first digit of `shape` on the right."""
    separator = "," if max(shape) > 10 else ""
    return [separator.join(map(str, digits)) for digits in np.ndindex(*reversed(shape))]
