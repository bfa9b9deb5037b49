"""How far an estimate moves if qubits start flipped, or if pulses are too short or too long."""

from itertools import product

import numpy as np

from .....model.arrays import Array
from ....findings import Range
from .evaluation import Evaluation, PartMean, value_with
from .probes import Recipe
from .readout import Calibrated

# Just short of one half, where a reference would tell nothing.
_MAX_FLIP = 0.499


def declared_flips(data: Calibrated) -> Array:
    """Each qubit's `initial_excitation`."""
    excitation = data.dataset.excitation
    return np.zeros(len(data.spins)) if excitation is None else excitation


def shift_by_flips(recipe: Recipe, found: Evaluation, data: Calibrated, more: float) -> float:
    """Of the estimate, if every qubit starts flipped this much more often than declared."""
    if data.calibration is None:
        return 0.0
    true_spins = data.references.spins((declared_flips(data) + more).clip(0, _MAX_FLIP))
    return value_with(recipe, data, data.calibration.spins_for(true_spins)) - found.value


def shifts_by_references(
    recipe: Recipe, found: Evaluation, data: Calibrated, flip: float, stretch: float
) -> Range:
    """The most down and up, if each qubit's excitation and pulse area may be off by this much.

    To first order the qubits act alone, which gives each one's worst case. The estimate is then
    made again with all of them together, since their effects multiply.
    """
    if data.calibration is None:
        return 0.0, 0.0
    flips, ones = declared_flips(data), np.ones(len(data.spins))
    tables = np.array(
        [
            data.calibration.spins_for(
                data.references.spins((flips + more).clip(0, _MAX_FLIP), ones + longer)
            )
            for more, longer in product({0, -flip, flip}, {0, -stretch, stretch})
        ]
    )
    # Each table is an offset plus a gain times the present one.
    spins = data.spins - data.spins.mean(axis=1, keepdims=True)
    gains = (tables * spins).sum(axis=2) / (spins**2).sum(axis=1).clip(1e-300)
    offsets = tables.mean(axis=2) - gains * data.spins.mean(axis=1)
    effects = offsets * found.by_offset + gains * found.by_gain
    detectors = np.arange(len(ones))
    lowest = value_with(recipe, data, tables[effects.argmin(axis=0), detectors])
    highest = value_with(recipe, data, tables[effects.argmax(axis=0), detectors])
    return min(lowest - found.value, 0.0), max(highest - found.value, 0.0)


def shifts_by_probes(found: Evaluation, data: Calibrated, stretch: float) -> Range:
    """The most down and up, if each qubit's pulse area in the probes may be off by this share.

    Wrong pulses turn the state by a small angle before it is read. The data cannot tell in which
    direction, so every mean is given the worst one. That also covers a state whose own coherent
    error the wrong pulses happen to undo.
    """
    down = up = 0.0
    for own in found.part_means:
        probe, qubits = own.part.probe, own.part.statistic.qubits
        pulses = np.max([_pulse_angles(data, run)[qubits] for run in probe.runs], axis=0)
        # The turns of qubits that the target correlates add up, and the others add in quadrature.
        turn = stretch * np.linalg.norm(
            np.bincount(data.probes[probe.state].clusters[qubits], pulses)
        )
        changes = own.part.weight * _changes_of_mean(own, float(turn))
        down, up = down + changes.min(), up + changes.max()
    return float(down), float(up)


def _changes_of_mean(found: PartMean, turn: float) -> Array:
    """The most down and up. A mean between -1 and 1 is the cosine of an angle that may move."""
    half_range = (1 - found.part.statistic.lowest) / 2
    cosine = (found.mean - 1) / half_range + 1
    # Noise must not pass for a mean at its extreme, where it is least sensitive.
    size = np.clip(abs(cosine) - 2 * found.error / half_range, 0, 1)
    angle = np.arccos(np.copysign(size, cosine))
    moved = np.cos(np.clip([angle + turn, angle - turn], 0, np.pi))
    return np.asarray(half_range * (moved - np.cos(angle)))


def _pulse_angles(data: Calibrated, run: int) -> Array:
    """A rotation that is given as a unitary counts as the shortest pulse to its axes."""
    rotation = data.dataset.rotations[run]
    if rotation.angles is not None:
        return np.abs(rotation.angles[:, 0])
    return np.arccos(np.asarray(rotation.axes())[:, 2].clip(-1, 1))
