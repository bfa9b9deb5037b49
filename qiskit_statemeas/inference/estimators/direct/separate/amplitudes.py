"""Recipes for an operator on a few basis states, such as the projector on a GHZ or W state.

Its diagonal is read without a rotation. The coherence of two basis states is read from parities of
the qubits where they differ, each turned to the equator, while the others must show their bits.
Such a parity also holds the coherences of all other pairs that differ on those qubits. A scan of
phases cancels them. Where it cannot, each is at most as large as its own pair's population.
"""

from dataclasses import dataclass
from itertools import combinations
from math import prod

import numpy as np

from .....model.arrays import Array
from .paulis import MAX_NOISE
from .probes import AXIS_TOLERANCE, Part, Probes, Recipe, Recipes
from .statistics import Product

# The share of a coherence that may be lost or mixed up through the rounding of many phases.
_COHERENCE_TOLERANCE = 1e-3
# Pairs of basis states are followed one by one while a table of them by setting has this size.
_MAX_TABLE_ENTRIES = 2_000_000
# A scan that is too narrow to fit a cosine's second quadrature this well fits only the first.
_COSINE_CUTOFF = 0.05


@dataclass(frozen=True)
class _Coherence:
    """A recipe for wanted |a><b| + h.c.

    In truth it has `found` in place of `wanted`, and up to `stray` times any other coherence.
    """

    wanted: complex
    recipe: Recipe
    found: complex = 0.0
    stray: float = 0.0
    tolerance: float = _COHERENCE_TOLERANCE

    @property
    def is_exact(self) -> bool:
        error = max(abs(self.found - self.wanted), self.stray)
        return error <= self.tolerance * abs(self.wanted)


def table_recipes(probes: Probes, indices: list[int], entries: Array) -> Recipes:
    """For the Hermitian `entries` between the basis states with these indices."""
    spins = np.array(
        [[1 - 2 * (index >> q & 1) for q in range(probes.qubits)] for index in indices]
    )
    scans = _by_turned_qubits(probes)
    unturned = scans.get(np.zeros(probes.qubits, bool).tobytes())
    populations = [_population(probes, unturned, string) for string in spins] if unturned else None
    coherences = {}
    for a, b in combinations(range(len(indices)), 2):
        if abs(entries[a, b]) > 1e-12 * np.abs(entries).max():
            turned = spins[a] != spins[b]
            scan = np.array(scans.get(turned.tobytes(), []), dtype=int)
            coherences[a, b] = _coherence(probes, scan, spins[a], turned, entries[a, b])

    diagonal = entries.diagonal().real
    diagonal = np.where(np.abs(diagonal) > 1e-12 * np.abs(entries).max(), diagonal, 0)
    if all(found.is_exact for found in coherences.values()) and (populations or not diagonal.any()):
        weighted = [(1.0, found.recipe) for found in coherences.values()]
        weighted += zip(diagonal, populations or [], strict=False)
        return Recipes.exactly(Recipe.sum(weighted))

    def bound(direction: int, scale: int) -> Recipe:
        """With `scale` times the recipe of each coherence, and the worst for what that misses."""
        weights, constant = diagonal.copy(), 0.0
        for pair, found in coherences.items():
            missed, stray = abs(scale * found.found - found.wanted), scale * found.stray
            weights[list(pair)] += direction * (missed - stray)
            constant += direction * stray
        weighted = [(float(scale), found.recipe) for found in coherences.values()]
        if populations is None:
            return Recipe.sum(weighted, constant + direction * (direction * weights).max(initial=0))
        return Recipe.sum([*weighted, *zip(weights.round(12), populations, strict=True)], constant)

    # Without the populations, twice the coherence bounds a fidelity: it cannot exceed them.
    scales = [0, 1] if populations else [0, 1, 2]
    if not any(found.recipe.parts for found in coherences.values()):
        scales = [0]
    return Recipes([bound(-1, scale) for scale in scales], [bound(1, scale) for scale in scales])


def _by_turned_qubits(probes: Probes) -> dict[bytes, list[int]]:
    """The settings that have every qubit at a pole or on the equator, by which are the latter."""
    at_pole = probes.pauli_signs[..., 2] != 0
    turned = np.hypot(probes.axes[..., 0], probes.axes[..., 1]) > np.cos(AXIS_TOLERANCE)
    scans: dict[bytes, list[int]] = {}
    for index in np.flatnonzero((at_pole | turned).all(axis=1)):
        scans.setdefault(turned[index].tobytes(), []).append(int(index))
    return scans


def _population(probes: Probes, unturned: list[int], spins: Array) -> Recipe:
    qubits, poles = np.arange(probes.qubits), probes.pauli_signs[..., 2]
    return probes.pooled(unturned, lambda i: Product.projector(qubits, spins * poles[i]))


def _coherence(
    probes: Probes, scan: Array, spins: Array, turned: Array, wanted: complex
) -> _Coherence:
    """Of the basis state with these spins, and the one that has the `turned` qubits flipped."""
    if not len(scan):
        return _Coherence(wanted, Recipe())
    axes = probes.axes[scan][:, turned]
    phases = -spins[turned] * np.arctan2(axes[..., 1], axes[..., 0])
    wanted_turn, others = np.exp(1j * phases.sum(axis=1)), _other_pairs(phases)
    if others is None:
        # Settings that are there for other quantities must not spoil a scan that does by itself.
        for part in _plain_scans(phases, spins[turned]):
            if (alone := _coherence(probes, scan[part], spins, turned, wanted)).is_exact:
                return alone
    # Each of m qubits multiplies the rounding of a typed phase, and m settings average it.
    tolerance = _COHERENCE_TOLERANCE * (1 + np.sqrt(turned.sum()) if probes.rounded else 1)

    def with_weights(weights: Array) -> _Coherence:
        stray = np.abs(weights).sum() if others is None else np.abs(others @ weights).max(initial=0)
        qubits, offsets = np.arange(probes.qubits), np.where(turned, 0, 0.5)
        factors = np.where(turned, 1, spins * probes.pauli_signs[scan, :, 2] / 2)
        parts = [
            Part(probes.all[index], weight, Product(qubits, offsets, own_factors))
            for index, weight, own_factors in zip(scan, weights, factors, strict=True)
            if abs(weight) > 1e-12 * abs(wanted)
        ]
        return _Coherence(
            wanted, Recipe(parts=tuple(parts)), wanted_turn @ weights, float(stray), tolerance
        )

    rows, values = (
        np.array([wanted_turn.real, wanted_turn.imag]),
        np.array([wanted.real, wanted.imag]),
    )
    if others is not None:
        weights = probes.least_noise(
            scan,
            np.concatenate([rows, others.real, others.imag]),
            np.pad(values, (0, 2 * len(others))),
            _COHERENCE_TOLERANCE,
        )
        cancelled = with_weights(weights)
        if cancelled.is_exact and probes.noise(scan, weights) <= MAX_NOISE * abs(wanted):
            return cancelled
    return with_weights(probes.least_noise(scan, rows, values, _COSINE_CUTOFF))


def _plain_scans(phases: Array, spins: Array) -> list[list[int]]:
    """Sets of some but not all settings in which the qubits' phases move together, largest first.

    They may do so with the signs of the pair's bits, or without, as under collective pulses.
    """
    scans: set[tuple[int, ...]] = set()
    for version in (phases, spins * phases):
        alike: dict[bytes, list[int]] = {}
        for setting, offsets in enumerate(np.exp(2j * (version - version[:, :1]))):
            alike.setdefault((offsets.round(6) + 0.0).tobytes(), []).append(setting)
        scans |= {tuple(scan) for scan in alike.values() if 1 < len(scan) < len(phases)}
    return [list(scan) for scan in sorted(scans, key=lambda scan: (-len(scan), scan))]


def _other_pairs(phases: Array) -> Array | None:
    """(pairs, settings): how each setting's parity weighs the other pairs' coherences.

    Swapping a qubit's bit between a pair reverses its phase. Among qubits whose phases move
    together it only matters how many are swapped, so a plain scan of n qubits has n - 1 rows.
    None if there would be too many.
    """
    moves = np.exp(-2j * (phases - phases[0]))
    groups, left = [], np.ones(phases.shape[1], bool)
    while left.any():
        move = moves[:, left.argmax()]
        alike = left & (np.abs(moves - move[:, None]).max(axis=0) < 1e-7)
        groups.append((move, int(alike.sum())))
        left &= ~alike
    if prod(size + 1 for _, size in groups) * len(phases) > _MAX_TABLE_ENTRIES:
        return None
    table = np.exp(1j * phases.sum(axis=1))[None]
    for move, size in groups:
        table = (move ** np.arange(size + 1)[:, None, None] * table).reshape(-1, len(phases))
    # The first row is the pair itself, and the last its conjugate.
    return table[1:-1]
