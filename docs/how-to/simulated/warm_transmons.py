"""Two warm transmons that make a Bell state and leak, behind the functions of warm-and-leaky.md."""

from collections import Counter

import numpy as np
from qiskit.circuit.library import RGate

_EXCITATION = (0.012, 0.008)
_LEAKS = (0.025, 0.005)
_BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)
_UNLEAKED = 0.96 * np.outer(_BELL, _BELL) + 0.01 * np.eye(4)
# A row for each level, with the chance of each reading.
_TWO_LEVELS = np.array([[0.98, 0.02], [0.04, 0.96], [0.04, 0.96]])
_THREE_LEVELS = np.array([[0.98, 0.015, 0.005], [0.04, 0.94, 0.02], [0.02, 0.07, 0.91]])
_rng = np.random.default_rng(1)


def _levels(prepare, rotate_deg, shots):
    """(shots, qubits). A leaked qubit leaves its partner as it was."""
    if prepare != "bell":
        digits = np.array([int(digit) for digit in reversed(prepare)])
        flipped = _rng.random((shots, 2)) < _EXCITATION
        return np.where(digits == 2, 2, digits ^ flipped)
    first, second = (RGate(*np.radians(pair)).to_matrix() for pair in rotate_deg)
    unitary = np.kron(second, first)
    outcomes = _rng.choice(4, shots, p=np.diag(unitary @ _UNLEAKED @ unitary.conj().T).real)
    bits = np.column_stack([outcomes % 2, outcomes // 2])
    return np.where(_rng.random((shots, 2)) < _LEAKS, 2, bits)


def measure(prepare, rotate_deg=None, shots=20_000, third_level=False):
    response = _THREE_LEVELS if third_level else _TWO_LEVELS
    thresholds = response.cumsum(axis=1)[_levels(prepare, rotate_deg, shots), :-1]
    readings = (_rng.random((shots, 2, 1)) > thresholds).sum(axis=2)
    return dict(Counter(f"{second}{first}" for first, second in readings))
