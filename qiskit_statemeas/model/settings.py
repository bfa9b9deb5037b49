"""The default references and probes."""

from collections.abc import Sequence
from itertools import product
from math import pi, prod

from .design import Design, Setting
from .errors import InputError
from .limits import require_dense_fits
from .scans import place_of

Angles = tuple[float, float]
Detectors = Sequence[Sequence[int]]

_PAPER_ROTATIONS = ((0.0, 0.0), (pi / 2, 0.0), (pi, 0.0), (pi / 2, pi / 2))
# Each takes the +1 eigenstate to |0>.
_PAULI_ANGLES = {"Z": (0.0, 0.0), "X": (pi / 2, -pi / 2), "Y": (pi / 2, 0.0)}
# A free response needs one reference per hidden outcome, which soon costs more than the probes.
_MAX_BASIS_REFERENCES = 16


def default_references(detectors: Detectors) -> list[Setting]:
    """References that determine the response, and show every pair of detectors in all four states.

    Several detectors get one basis state per hidden outcome while those are few. Past that, their
    number grows as the logarithm of the number of detectors.
    """
    if len(detectors) == 1:
        return collective_references(detectors)
    qubits = sum(len(group) for group in detectors)
    if prod(len(group) + 1 for group in detectors) <= _MAX_BASIS_REFERENCES:
        masks = [[_mask(group[:ones]) for ones in range(len(group) + 1)] for group in detectors]
        return [Setting(f"{flips:0{qubits}b}") for flips in sorted(map(sum, product(*masks)))]

    # Two detectors' numbers differ in some binary digit. Flipping the detectors that have that
    # digit, and then the others, shows the pair as 01 and as 10.
    settings = collective_references(detectors)
    if len(detectors) == qubits:
        settings = [Setting("0" * qubits), Setting("1" * qubits)]
    for digit in range((len(detectors) - 1).bit_length()):
        for value in (1, 0):
            chosen = [group for index, group in enumerate(detectors) if index >> digit & 1 == value]
            settings.append(Setting(f"{sum(map(_mask, chosen)):0{qubits}b}"))
    return settings


def default_reference_repeats(design: Design) -> int:
    """How often to run each reference of a design that lists it once.

    From three qubits on, the references' noise is much of the interval. Each repeat narrows it,
    so they get as many as keep the shots in all within twice those without repeats.
    """
    n_references = len(design.probes_of(None))
    if design.dimension <= 4 or not n_references:
        return 1
    return 1 + len(design.settings) // n_references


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
    rotations instead, which see only the real part of the GHZ coherence, except in a scan,
    along which the phase usually moves.
    """
    if _is_paper_layout(detectors) and place_of(state) is None:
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


def _mask(qubits: Sequence[int]) -> int:
    return sum(1 << qubit for qubit in qubits)


def _is_paper_layout(detectors: Detectors) -> bool:
    return [len(group) for group in detectors] == [2]
