"""How the measured system and its outcomes are named: qubits, or a custom POVM."""

from collections.abc import Sequence

import numpy as np

from ..inference.findings import Findings
from .wording import counted

ONES = "qubits in |1⟩"


def title(result: Findings) -> str:
    kind = "Joint tomography" if result.states else "Readout calibration"
    if result.gates and not result.states:
        kind = "Joint process tomography"
    return kind if result.qubits is None else f"{kind} of {counted(result.qubits, 'qubit')}"


def can_be_entangled(result: Findings) -> bool:
    return result.qubits is not None and result.qubits > 1


def basis_labels(result: Findings, dimension: int) -> list[str]:
    """A bitstring or a level's number for each row of a density matrix."""
    return digit_labels([dimension] if result.qubits is None else [2] * result.qubits)


def outcome_labels(result: Findings, detector: int, outcomes: int) -> tuple[list[str], str]:
    """A label for each hidden outcome of one detector, and one for their axis."""
    if result.response.outcomes is not None:
        return result.response.outcomes[detector], "levels (2 is leaked)"
    labels = digit_labels([outcomes])
    if result.detectors is None:
        return labels, "POVM outcome"
    return labels, "qubit's state" if len(result.detectors[detector]) == 1 else ONES


def outcome_names(result: Findings, detector: int, outcomes: int) -> list[str]:
    """One detector's hidden outcomes as they read in a sentence: "|1>", or "outcome 2"."""
    labels, _ = outcome_labels(result, detector, outcomes)
    if result.detectors is not None and len(result.detectors[detector]) == 1:
        return [f"|{label}>" for label in labels]
    return [f"outcome {label}" for label in labels]


def joint_outcome_labels(result: Findings, shape: Sequence[int]) -> tuple[list[str], str]:
    """The same for all detectors together, which have `shape` outcomes."""
    if len(shape) == 1:
        return outcome_labels(result, 0, shape[0])
    if result.response.outcomes is None:
        return digit_labels(shape), f"{ONES} per detector,\ndetector 0 rightmost"
    last_first = result.response.outcomes[::-1]
    labels = [
        " ".join(of_detector[digit] for of_detector, digit in zip(last_first, digits, strict=True))
        for digits in np.ndindex(*reversed(shape))
    ]
    return labels, "levels (2 is leaked),\ndetector 0 rightmost"


def detector_word(result: Findings) -> str:
    """What a detector's number stands for: "qubit" where detector j reads qubit j alone."""
    separate = [[qubit] for qubit in range(result.qubits or 0)]
    return "qubit" if result.detectors == separate else "detector"


def seen_by(result: Findings, detector: int) -> list[str]:
    """What one detector sees, if that is a part of the system."""
    return [] if result.detectors is None else [f"qubits {result.detectors[detector]}"]


def digit_labels(shape: Sequence[int]) -> list[str]:
    """A label for each flattened index, with the first digit of `shape` on the right."""
    separator = "," if max(shape) > 10 else ""
    return [separator.join(map(str, digits)) for digits in np.ndindex(*reversed(shape))]
