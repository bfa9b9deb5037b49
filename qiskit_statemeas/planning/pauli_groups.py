"""Pauli terms, and few settings that measure them all. Qubit 0 is a label's rightmost letter."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..model.arrays import Array
from ..model.operators import PAULIS
from ..model.rotations import Rotation

_IDENTITY = b"I"


def pauli_terms(matrix: Array) -> list[str]:
    """The labels, but for the identity, that have a part in a Hermitian matrix on qubits."""
    qubits = len(matrix).bit_length() - 1
    paulis = np.array([PAULIS[letter] for letter in "IZXY"])
    # Each pass expands the leftmost of the remaining qubits.
    terms = matrix
    for remaining in reversed(range(qubits)):
        terms = terms.reshape(-1, 2, 2**remaining, 2, 2**remaining)
        terms = np.einsum("taibj,pba->tpij", terms, paulis)
    sizes = np.abs(terms).reshape([4] * qubits)
    largest, sizes.flat[0] = sizes.max(), 0
    return ["".join("IZXY"[k] for k in term) for term in np.argwhere(sizes > 1e-9 * largest)]


def unmeasured(labels: Iterable[str], rotations: Sequence[Rotation]) -> list[str]:
    """The labels, but for the identity, that none of the rotations measures."""
    settings = []
    for axes in (rotation.axes() for rotation in rotations):
        if axes is not None:
            lengths = np.abs(axes[::-1])
            letters = np.array(list("XYZ"))[lengths.argmax(axis=1)]
            settings.append(np.where(lengths.max(axis=1) > 1 - 1e-12, letters, "?"))
    measured, missing = np.array(settings), []
    for label in labels:
        term = np.array(list(label))
        is_known = bool(settings) and ((measured == term) | (term == "I")).all(axis=1).any()
        if set(label) != {"I"} and not is_known:
            missing.append(label)
    return missing


def grouped(labels: Iterable[str]) -> list[str]:
    """Settings such that each label agrees with one of them wherever it is not I.

    A group starts from the longest term that is left, and takes in the terms that share most
    letters with it. That finds the three settings of a Heisenberg chain and the two of a cluster
    state, though not the fewest for every sum. Qubits that no term needs are read in Z.
    """
    terms = np.array([list(label) for label in dict.fromkeys(labels)], dtype="S1")
    settings = []
    while len(terms):
        acts = terms != _IDENTITY
        setting = terms[acts.sum(axis=1).argmax()]
        while True:
            is_open = setting == _IDENTITY
            shared = acts & (terms == setting)
            fits = (~acts | shared | is_open).all(axis=1)
            extends = fits & (acts & is_open).any(axis=1)
            if not extends.any():
                break
            best = np.argmax(np.where(extends, shared.sum(axis=1), -1))
            setting = np.where(is_open, terms[best], setting)
        settings.append(setting.tobytes().decode().replace("I", "Z"))
        terms = terms[~fits]
    return settings
