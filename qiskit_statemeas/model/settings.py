"""The default references and probes."""

from collections.abc import Sequence
from itertools import product
from math import pi, prod

from .design import Setting
from .errors import InputError
from .limits import require_dense_fits

Angles = tuple[float, float]
Detectors = Sequence[Sequence[int]]

_PAPER_ROTATIONS = ((0.0, 0.0), (pi / 2, 0.0), (pi, 0.0), (pi / 2, pi / 2))
# Each takes the +1 eigenstate to |0>.
_PAULI_ANGLES = {"Z": (0.0, 0.0), "X": (pi / 2, -pi / 2), "Y": (pi / 2, 0.0)}
# A free response needs one reference per hidden outcome, which soon costs more than the probes.
_MAX_BASIS_REFERENCES = 16


def default_references(detectors: Detectors) -> list[Setting]:
    """References that determine the response.

    Several detectors get one basis state per hidden outcome while those are few, which also
    reveals crosstalk. All other layouts get `collective_references`.
    """
    n_outcomes = prod(len(group) + 1 for group in detectors)
    if len(detectors) == 1 or n_outcomes > _MAX_BASIS_REFERENCES:
        return collective_references(detectors)
    qubits = sum(len(group) for group in detectors)
    masks = [
        [sum(1 << qubit for qubit in group[:ones]) for ones in range(len(group) + 1)]
        for group in detectors
    ]
    return [Setting(f"{flips:0{qubits}b}") for flips in sorted(map(sum, product(*masks)))]


def collective_references(detectors: Detectors) -> list[Setting]:
    """References that address no single qubit and determine each detector's own response.

    A rotation by theta makes the number of ones binomial, and m + 1 different binomials
    span the outcomes of m qubits. No collective rotation can tell crosstalk from a response.
    """
    if _is_paper_layout(detectors):
        return [Setting(rotate=angles) for angles in _PAPER_ROTATIONS]
    largest = max(len(group) for group in detectors)
    return [Setting(rotate=(pi * step / largest, 0.0)) for step in range(largest + 1)]


def collective_probes(state: str, detectors: Detectors) -> list[Setting]:
    """Populations and a parity scan, which determine the fidelity to a GHZ state of any phase.

    The parity of n qubits holds the n + 1 harmonics -n, -n + 2, ..., n of the pulse's phase, so
    n + 1 phases in [0, pi) separate them. Two ions on one detector get the paper's four
    rotations instead, which see only the real part of the GHZ coherence.
    """
    if _is_paper_layout(detectors):
        return [Setting(state, rotate=angles) for angles in _PAPER_ROTATIONS]
    phases = sum(len(group) for group in detectors) + 1
    scan = [(pi / 2, pi * step / phases) for step in range(phases)]
    return [Setting(state, rotate=angles) for angles in [(0.0, 0.0), *scan]]


def pauli_probes(state: str, qubits: int) -> list[Setting]:
    """All 3^n Pauli settings."""
    require_dense_fits(2**qubits, f"the {3**qubits:,} Pauli settings are not collective")
    labels = ("".join(letters) for letters in product(_PAULI_ANGLES, repeat=qubits))
    return [Setting(state, rotate=pauli_angles(label, qubits), name=label) for label in labels]


def pauli_angles(label: str, qubits: int) -> list[Angles]:
    """The rotation of each qubit, qubit 0 first, that measures a Pauli label."""
    if len(label) != qubits or not set(label) <= set(_PAULI_ANGLES):
        raise InputError(f"the Pauli setting {label!r} must be {qubits} letters out of X, Y and Z.")
    return [_PAULI_ANGLES[letter] for letter in reversed(label)]


def _is_paper_layout(detectors: Detectors) -> bool:
    return [len(group) for group in detectors] == [2]
