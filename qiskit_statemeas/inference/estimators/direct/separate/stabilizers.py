"""Recipes for a stabiliser state: from all its stabilisers, from random ones, or from a few."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .....model.arrays import Array
from .....model.operators import Pauli, Stabilizers, eliminate
from ..draws import Draws
from .amplitudes import table_recipes
from .paulis import pauli_recipe
from .probes import Part, Probe, Probes, Recipe, Recipes
from .statistics import Checks, open_checks, span

_MAX_ENUMERATED_QUBITS = 12
# The work doubles with each open check. More are split into several tests, with wider bounds.
_MAX_OPEN_CHECKS = 9


def whole_group_recipes(probes: Probes, state: Stabilizers) -> Recipes | None:
    """The mean of all stabilisers, if every one was measured."""
    if state.qubits > _MAX_ENUMERATED_QUBITS:
        return None
    weighted = []
    for chosen in product((1, 0), repeat=state.qubits):
        label = state.product(chosen)
        recipe = pauli_recipe(probes, label.lstrip("-"))
        if recipe is None:
            return None
        weighted.append(((-1 if label.startswith("-") else 1) / state.dimension, recipe))
    return Recipes.exactly(Recipe.sum(weighted))


def drawn_recipes(probes: Probes, draws: Draws) -> Recipes | None:
    """The mean of the drawn stabilisers, if every one was measured."""
    drawn = []
    for label, sign in draws.signs.items():
        recipe = pauli_recipe(probes, label)
        if recipe is None:
            return None
        drawn.append(Recipe.sum([(sign, recipe)]))
    mean = Recipe.sum([(draws.weight, recipe) for recipe in drawn], draws.identity_share)
    fidelity = mean
    if draws.strings:
        population = table_recipes(probes, list(draws.strings), np.eye(2)).exact
        if population is None:
            return None
        fidelity = Recipe.sum([(draws.share, mean), (1 - draws.share, population)])
    return Recipes([fidelity], [fidelity], fidelity, draws, drawn, mean)


def bounding_recipes(probes: Probes, state: Stabilizers) -> Recipes:
    """Each setting tests at once all the stabilisers that it measures.

    For the two settings of a graph state with two colours, passed with the chances A and B, the
    fidelity lies between A + B - 1 and the smaller of the two.
    """
    orders = [np.arange(state.qubits), _neighbourly_order(state)]
    settings = [
        _Setting(probe, signs, state, orders)
        for probe, signs in zip(probes.all, probes.pauli_signs, strict=True)
    ]
    settings.sort(key=lambda setting: (-len(setting.stabilizers), -setting.probe.shots))
    tests, covering = [], []
    covered: list[Pauli] = []
    for setting in settings:
        tests += setting.tests(setting.stabilizers)
        n_covered = len(covered)
        if n_covered < state.qubits:
            everything = [*covered, *setting.stabilizers]
            covered = list(_independent(everything, state.qubits))
            covering += setting.tests(covered[n_covered:])
    return Recipes.of_tests(tests, covering if len(covered) == state.qubits else None)


class _Setting:
    """The generators of the stabilisers that one probe measures, each on nearby qubits."""

    def __init__(self, probe: Probe, signs: Array, state: Stabilizers, orders: list[Array]) -> None:
        self.probe, self._qubits = probe, state.qubits
        self._reversed = _mask(signs.sum(axis=1) < 0)
        axes = Pauli(x=_mask(signs[:, :2].any(axis=1)), z=_mask(signs[:, 1:].any(axis=1)))

        def clashes(pauli: Pauli) -> int:
            """The qubits on which it is neither the identity nor the measured Pauli."""
            other_letter = (pauli.x & axes.z) ^ (pauli.z & axes.x)
            unseen = (pauli.x & ~axes.support) << state.qubits | pauli.z & ~axes.support
            return unseen << state.qubits | other_letter

        _, measured = eliminate(state.paulis, clashes)
        options = [(_shortest(measured, order), order) for order in orders]
        self.stabilizers, self._order = min(options, key=lambda option: self._work(*option))

    def tests(self, stabilizers: Sequence[Pauli]) -> list[Recipe]:
        """As few as the limit on open checks allows."""
        groups: list[list[Pauli]] = []
        for check in (self._check(stabilizer, self._order) for stabilizer in stabilizers):
            for group in groups:
                if open_checks([*group, check], self._qubits).max() <= _MAX_OPEN_CHECKS:
                    group.append(check)
                    break
            else:
                groups.append([check])
        return [
            Recipe(parts=(Part(self.probe, 1.0, Checks(group_of_checks, self._order)),))
            for group_of_checks in groups
        ]

    def _check(self, stabilizer: Pauli, order: Array) -> Pauli:
        """As a signed parity of the readings."""
        sign = stabilizer.sign * (-1) ** (stabilizer.support & self._reversed).bit_count()
        return Pauli(z=_reordered(stabilizer.support, order), phase=1 - sign)

    def _work(self, stabilizers: list[Pauli], order: Array) -> float:
        checks = [self._check(stabilizer, order) for stabilizer in stabilizers]
        return float((2.0 ** open_checks(checks, self._qubits)).sum())


def _shortest(stabilizers: list[Pauli], order: Array) -> list[Pauli]:
    """Other generators, no two of which begin or end at one place. None have shorter spans."""

    def places(pauli: Pauli) -> int:
        return _reordered(pauli.support, order)

    by_start: dict[int, Pauli] = {}
    for _, pauli in sorted(eliminate(stabilizers, places)[0].items()):
        while (start := span(Pauli(z=places(pauli))).start) in by_start:
            pauli *= by_start[start]
        by_start[start] = pauli
    return list(by_start.values())


def _independent(paulis: list[Pauli], qubits: int) -> Iterator[Pauli]:
    """Those that are no product of earlier ones."""
    pivots: dict[int, int] = {}
    for pauli in paulis:
        rest = pauli.x << qubits | pauli.z
        while rest.bit_length() in pivots:
            rest ^= pivots[rest.bit_length()]
        if rest:
            pivots[rest.bit_length()] = rest
            yield pauli


def _neighbourly_order(state: Stabilizers) -> Array:
    """An order of the qubits in which those that share a generator stand close."""
    holds = csr_array([_bits(pauli.support, state.qubits) for pauli in state.paulis], dtype=int)
    return np.asarray(reverse_cuthill_mckee(csr_array(holds.T @ holds), symmetric_mode=True))


def _reordered(mask: int, order: Array) -> int:
    return _mask(_bits(mask, len(order))[order])


def _bits(mask: int, qubits: int) -> Array:
    packed = np.frombuffer(mask.to_bytes(qubits // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=qubits, bitorder="little")


def _mask(bits: ArrayLike) -> int:
    return int.from_bytes(np.packbits(np.asarray(bits), bitorder="little").tobytes(), "little")
