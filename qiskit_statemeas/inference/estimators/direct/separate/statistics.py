"""Functions of one shot's spins that are linear in each spin, so that readout errors cancel."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .....model.arrays import Array
from .....model.operators import Pauli


class Statistic(ABC):
    """`spins` are (qubits, shots): those of its own `qubits`, each +1 or -1 on average."""

    qubits: Array
    #: With perfect readout its values lie between this and 1.
    lowest: float
    #: The numbers that are held in memory for each shot.
    size: int

    @abstractmethod
    def values(self, spins: Array) -> Array:
        """(shots,)."""

    @abstractmethod
    def slopes(self, spins: Array) -> Array:
        """(qubits, shots): the derivatives by each spin."""

    @abstractmethod
    def peak(self, spins: Array) -> float:
        """The highest value that spins of these sizes could give."""


class Product(Statistic):
    """The product over qubits of offset + factor * spin."""

    def __init__(self, qubits: Array, offsets: Array, factors: Array) -> None:
        self.qubits, self.size = qubits, len(qubits)
        self.lowest = 0.0 if offsets.all() else -1.0
        self._offsets, self._factors = offsets[:, None], factors[:, None]

    @classmethod
    def parity(cls, qubits: Array) -> "Product":
        return cls(qubits, np.zeros(len(qubits)), np.ones(len(qubits)))

    @classmethod
    def projector(cls, qubits: Array, signs: Array) -> "Product":
        """One if every spin has its sign, and otherwise zero."""
        return cls(qubits, np.full(len(qubits), 0.5), signs / 2)

    def values(self, spins: Array) -> Array:
        return np.asarray((self._offsets + self._factors * spins).prod(axis=0))

    def slopes(self, spins: Array) -> Array:
        # No division of the whole product, since a term can be exactly zero.
        terms = self._offsets + self._factors * spins
        others = np.ones_like(terms)
        for qubit in range(1, len(terms)):
            others[qubit] = others[qubit - 1] * terms[qubit - 1]
        later = np.ones(terms.shape[1])
        for qubit in reversed(range(len(terms))):
            others[qubit] *= later * self._factors[qubit]
            later *= terms[qubit]
        return others

    def peak(self, spins: Array) -> float:
        return float((np.abs(self._offsets) + np.abs(self._factors * spins)).prod(axis=0).max())


@dataclass(frozen=True)
class _Station:
    """One qubit of a sweep. Its arrays have an axis for each open check, and a last for shots."""

    opening_weights: Array
    in_product: Array
    opening: tuple[int, ...]
    closing: tuple[int, ...]


class Checks(Statistic):
    """One if the spins pass several parity checks, and otherwise zero.

    That is the mean over all subsets of the checks of their product, in which a spin stays if an
    odd number of them hold it. The checks overlap, so the sum is made in one sweep along the
    qubits, with an axis of length two for each check that has begun and not ended.

    A check is a signed product of Z, in which bit p stands for the qubit `order[p]`.
    """

    lowest = 0.0

    def __init__(self, checks: Sequence[Pauli], order: Array) -> None:
        self._width = int(open_checks(checks, len(order)).max())
        places = [p for p in range(len(order)) if any(check.z >> p & 1 for check in checks)]
        self.qubits, self.size = order[places], len(places) << self._width
        self._stations = list(self._sweep(checks, places))

    def values(self, spins: Array) -> Array:
        return self._forward(spins)[-1].ravel()

    def slopes(self, spins: Array) -> Array:
        arrived, slopes = self._forward(spins), np.empty_like(spins)
        ahead = np.ones(1)
        for qubit, station in reversed(list(enumerate(self._stations))):
            ahead = ahead * station.opening_weights
            slope = arrived[qubit] * ahead * station.in_product
            slopes[qubit] = slope.sum(axis=tuple(range(self._width)))
            ahead = ahead * np.where(station.in_product, spins[qubit], 1)
            ahead = ahead.sum(axis=station.opening, keepdims=True)
        return slopes

    def peak(self, spins: Array) -> float:
        return float(self._forward(np.abs(spins), signed=False)[-1].max())

    def _forward(self, spins: Array, signed: bool = True) -> list[Array]:
        """The partial sums before each qubit, and after the last."""
        sums = [np.ones(1)]
        for station, spin in zip(self._stations, spins, strict=True):
            weights = station.opening_weights if signed else np.abs(station.opening_weights)
            partial = sums[-1] * weights * np.where(station.in_product, spin, 1)
            sums.append(partial.sum(axis=station.closing, keepdims=True))
        return sums

    def _sweep(self, checks: Sequence[Pauli], places: list[int]) -> Iterator[_Station]:
        axis_of: dict[Pauli, int] = {}
        for place in places:
            opening = [check for check in checks if span(check).start == place]
            for check in opening:
                axis_of[check] = min(set(range(self._width)) - set(axis_of.values()))
            weights = [self._along(axis_of[check], [0.5, check.sign / 2]) for check in opening]
            holding = [self._along(axis, [0, 1]) for c, axis in axis_of.items() if c.z >> place & 1]
            yield _Station(
                opening_weights=reduce(np.multiply, weights, np.ones(1)),
                in_product=reduce(np.bitwise_xor, holding),
                opening=tuple(axis_of[check] for check in opening),
                closing=tuple(axis for c, axis in axis_of.items() if span(c)[-1] == place),
            )
            axis_of = {check: axis for check, axis in axis_of.items() if span(check)[-1] > place}

    def _along(self, axis: int, pair: Sequence[float]) -> Array:
        return np.reshape(pair, [2 if other == axis else 1 for other in range(self._width + 1)])


def span(check: Pauli) -> range:
    """From its lowest bit to its highest."""
    return range((check.z & -check.z).bit_length() - 1, check.z.bit_length())


def open_checks(checks: Sequence[Pauli], qubits: int) -> Array:
    """How many of the checks span each place."""
    counts = np.zeros(qubits, dtype=int)
    for check in checks:
        counts[span(check)] += 1
    return counts
