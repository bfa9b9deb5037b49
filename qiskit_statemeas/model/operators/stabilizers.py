"""Pauli operators as bit masks, and the states that they stabilise."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations
from operator import mul
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .kinds import Projector, basis_indices

_X_BITS, _Z_BITS = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


@dataclass(frozen=True)
class Pauli:
    """i^phase X^x Z^z, where bit q of `x` and of `z` belongs to qubit q. So Y is iXZ."""

    x: int = 0
    z: int = 0
    phase: int = 0

    @classmethod
    def from_label(cls, label: Any, qubits: int) -> "Pauli":
        """From text such as "-XYI", with qubit 0 rightmost."""
        letters = label[label.startswith(("+", "-")) :] if isinstance(label, str) else ""
        if len(letters) != qubits or not set(letters) <= set("IXYZ"):
            raise InputError(
                f"{label!r} must be {qubits} letters out of I, X, Y and Z, with or without a sign."
            )
        phase = letters.count("Y") + (2 if label.startswith("-") else 0)
        return cls(
            int(letters.translate(_X_BITS), 2), int(letters.translate(_Z_BITS), 2), phase % 4
        )

    def __mul__(self, other: "Pauli") -> "Pauli":
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, phase % 4)

    @property
    def support(self) -> int:
        """The mask of the qubits that it acts on."""
        return self.x | self.z

    @property
    def sign(self) -> int:
        """The sign in front of its letters."""
        return 1 if (self.phase - (self.x & self.z).bit_count()) % 4 == 0 else -1

    def letters(self, qubits: int) -> str:
        pairs = zip(f"{self.x:0{qubits}b}", f"{self.z:0{qubits}b}", strict=True)
        return "".join("IZXY"[int(x + z, 2)] for x, z in pairs)

    def label(self, qubits: int) -> str:
        return ("-" if self.sign < 0 else "") + self.letters(qubits)

    def commutes_with(self, other: "Pauli") -> bool:
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 0

    def applied_to(self, table: dict[int, complex]) -> dict[int, complex]:
        """The amplitudes by basis index, after this operator has acted."""
        return {
            index ^ self.x: amplitude * 1j ** ((self.phase + 2 * (self.z & index).bit_count()) % 4)
            for index, amplitude in table.items()
        }


def eliminate(
    paulis: Iterable[Pauli], key: Callable[[Pauli], int]
) -> tuple[dict[int, Pauli], list[Pauli]]:
    """Gaussian elimination on `key`, a bit mask that is linear in x and z.

    Returns other generators of the same group: those whose keys are independent, by the highest
    bit of each key, and those whose key is zero.
    """
    pivots: dict[int, Pauli] = {}
    kernel = []
    for pauli in paulis:
        while (top := key(pauli).bit_length() - 1) in pivots:
            pauli *= pivots[top]
        if top < 0:
            kernel.append(pauli)
        else:
            pivots[top] = pauli
    return pivots, kernel


@dataclass(frozen=True, eq=False)
class Stabilizers:
    """The projector on the one state that n independent, commuting Paulis leave unchanged."""

    paulis: tuple[Pauli, ...]

    @classmethod
    def from_labels(cls, labels: Any, qubits: int) -> "Stabilizers":
        """From signed labels. Those that are products of earlier ones are checked and left out."""
        if isinstance(labels, str) or not isinstance(labels, Sequence | np.ndarray):
            raise InputError(f'`stabilizers` must be a list such as ["XX", "-ZZ"], got {labels!r}.')
        paulis = [Pauli.from_label(label, qubits) for label in labels]
        for first, second in combinations(paulis, 2):
            if not first.commutes_with(second):
                raise InputError(
                    f"the stabilisers {first.label(qubits)} and {second.label(qubits)} do not "
                    "commute, so no state has both."
                )
        pivots, identities = eliminate(paulis, lambda pauli: pauli.x << qubits | pauli.z)
        if any(identity.phase for identity in identities):
            raise InputError("the signs of the stabilisers contradict each other.")
        if len(pivots) < qubits:
            raise InputError(
                f"a state of {qubits} qubits needs {qubits} independent stabilisers, but there "
                f"are {len(pivots)}."
            )
        return cls(tuple(pivots.values() if identities else paulis))

    @property
    def qubits(self) -> int:
        return len(self.paulis)

    @property
    def dimension(self) -> int:
        return 1 << self.qubits

    @property
    def generators(self) -> list[str]:
        """As signed labels."""
        return [pauli.label(self.qubits) for pauli in self.paulis]

    @property
    def n_amplitudes(self) -> int:
        return 1 << len(eliminate(self.paulis, lambda pauli: pauli.x)[0])

    def product(self, chosen: Iterable[Any]) -> str:
        """The signed label of the product of the generators for which `chosen` is true."""
        factors = [pauli for pauli, take in zip(self.paulis, chosen, strict=True) if take]
        return reduce(mul, factors, Pauli()).label(self.qubits)

    def sign_of(self, label: str) -> int:
        """The state's expectation value of this Pauli: +1 or -1 for a stabiliser, otherwise 0."""
        rest = Pauli.from_label(label, self.qubits)
        while (top := self._key(rest).bit_length() - 1) in self._pivots:
            rest *= self._pivots[top]
        return 0 if rest.support else rest.sign

    def projector(self) -> Projector:
        """The same as a table of `n_amplitudes` entries."""
        flipping, diagonal = eliminate(self.paulis, lambda pauli: pauli.x)
        # One basis state that has every diagonal stabiliser, from its lowest bit up.
        index = 0
        for top, pauli in sorted(eliminate(diagonal, lambda pauli: pauli.z)[0].items()):
            if (-1) ** (pauli.z & index).bit_count() != pauli.sign:
                index |= 1 << top
        table = {index: 1 + 0j}
        for pauli in flipping.values():
            table |= pauli.applied_to(table)
        indices = sorted(table)
        amplitudes = np.array([table[index] for index in indices]) / np.sqrt(len(table))
        return Projector(basis_indices(indices, self.dimension), amplitudes, self.dimension)

    def vector(self) -> Array:
        return self.projector().vector()

    def matrix(self) -> Array:
        return self.projector().matrix()

    def _key(self, pauli: Pauli) -> int:
        return pauli.x << self.qubits | pauli.z

    @cached_property
    def _pivots(self) -> dict[int, Pauli]:
        return eliminate(self.paulis, self._key)[0]
