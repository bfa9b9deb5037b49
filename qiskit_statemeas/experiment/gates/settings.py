"""The inputs and the measurements of process tomography."""

from itertools import product
from math import atan, pi

import numpy as np
from qiskit.quantum_info import PTM, Operator

from ...model.arrays import Array
from ...model.design import Setting
from ...model.settings import Angles, Detectors, pauli_angles

_EIGENSTATES = {"Z": "01", "X": "+-", "Y": "rl"}
#: The states of each qubit in the sets of inputs that have a name.
INPUT_LETTERS = {"pauli": "01+-rl", "minimal": "01+r"}


def words(letters: str, qubits: int) -> list[str]:
    return ["".join(word) for word in product(letters, repeat=qubits)]


def pauli_measurements(basis: str, detectors: Detectors) -> list[Setting]:
    """The settings that give the expectation of every Pauli operator within this basis.

    A shared detector counts ones without telling whose they are. It does tell once each of its
    qubits but the first has also been measured along the opposite direction.
    """
    angles = pauli_angles(basis, len(basis))
    settings = [Setting(rotate=angles, name=basis)]
    for qubit in (qubit for group in detectors for qubit in group[1:]):
        theta, phi = angles[qubit]
        opposite = [*angles[:qubit], (theta - pi if theta else pi, phi), *angles[qubit + 1 :]]
        settings.append(Setting(rotate=opposite, name=f"{basis}, qubit {qubit} reversed"))
    return settings


def clifford_settings(target: Array) -> list[tuple[str, str]] | None:
    """Pairs of input and basis that determine the fidelity to a Clifford gate U; else None.

    The fidelity is the mean over Paulis P of Tr[U P U^dagger G(P)] / d (Flammia and Liu,
    arXiv:1104.4695). Each P needs all eigenstates of a basis that holds it, measured in a basis
    that holds its image. The pairs of bases are chosen greedily by how many Paulis they serve.
    """
    transfer = np.abs(PTM(Operator(target)).data)
    if not np.allclose(transfer.max(axis=0), 1, atol=1e-9, rtol=0):
        return None
    qubits = len(target).bit_length() - 1
    paulis, bases = words("IXYZ", qubits), words("ZXY", qubits)
    # (bases, paulis): whether the basis holds the Pauli, and whether it holds its image.
    holds = np.array([[_holds(basis, pauli) for pauli in paulis] for basis in bases])
    serves = holds[:, None] & holds[None, :, transfer.argmax(axis=0)]
    unserved, settings = np.arange(len(paulis)) > 0, []
    while unserved.any():
        # An unserved Pauli without an identity has one basis only, so these come first.
        rarest = max(np.flatnonzero(unserved), key=lambda index: -paulis[index].count("I"))
        gain = serves[..., rarest] * (serves @ (1 + len(paulis) * unserved))
        before, after = np.unravel_index(gain.argmax(), gain.shape)
        unserved &= ~serves[before, after]
        inputs = product(*(_EIGENSTATES[letter] for letter in bases[before]))
        settings += [("".join(letters), bases[after]) for letters in inputs]
    return settings


def collective_axes(qubits: int) -> list[Angles]:
    """Global pulses whose axes separate all that is symmetric in the qubits.

    Up to two qubits these are the six axes of an icosahedron. Three need harmonics of degree 3,
    and get the ten axes of a dodecahedron besides.
    """
    axes = [(0.0, 0.0)] + [(atan(2), 2 * pi * k / 5) for k in range(5)]
    if qubits > 2:
        for tangent in 3 - 5**0.5, 3 + 5**0.5:
            axes += [(atan(tangent), 2 * pi * (k + 0.5) / 5) for k in range(5)]
    return axes


def collective_inputs(qubits: int) -> list[Angles]:
    """Both ends of each axis."""
    axes = collective_axes(qubits)
    return axes + [(pi - theta, phi + pi) for theta, phi in axes]


def _holds(basis: str, pauli: str) -> bool:
    return all(letter in ("I", axis) for letter, axis in zip(pauli, basis, strict=True))
