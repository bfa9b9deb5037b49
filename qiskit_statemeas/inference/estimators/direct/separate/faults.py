"""How far an estimate moves if qubits start flipped, or if pulses are too short or too long."""

import numpy as np

from .....model.arrays import Array
from ....faults import Fault
from ....faults.box import true_errors
from ....findings import Range
from .evaluation import Evaluation, PartMean
from .readout import Calibrated


def spins_with(data: Calibrated, fault: Fault) -> Array:
    """(detectors, bins): what each reading counts as, if the references had this fault."""
    if data.calibration is None:
        return data.spins
    return data.calibration.spins_for(data.references.spins(*true_errors(data.dataset, fault)))


def first_order_shift(found: Evaluation, data: Calibrated, table: Array) -> float:
    """Of the estimate for other spins, which are an offset plus a gain times the present ones."""
    centred = data.spins - data.spins.mean(axis=1, keepdims=True)
    gains = (table * centred).sum(axis=1) / (centred**2).sum(axis=1).clip(1e-300)
    offsets = table.mean(axis=1) - gains * data.spins.mean(axis=1)
    return float(offsets @ found.by_offset + (gains - 1) @ found.by_gain)


def shifts_by_probes(found: Evaluation, data: Calibrated, stretch: float | Array) -> Range:
    """The most down and up, if each qubit's pulse area in the probes may be off by this share.

    Wrong pulses turn the state by a small angle before it is read. The data cannot tell in which
    direction, so every mean is given the worst one. That also covers a state whose own coherent
    error the wrong pulses happen to undo.
    """
    down = up = 0.0
    for part_mean in found.part_means:
        probe, weight, statistic = part_mean.part
        qubits = statistic.qubits
        turns = stretch * np.max([_pulse_angles(data, run) for run in probe.runs], axis=0)
        # The turns of qubits that the target correlates add up, and the others add in quadrature.
        turn = np.linalg.norm(np.bincount(data.probes[probe.state].clusters[qubits], turns[qubits]))
        changes = weight * _changes_of_mean(part_mean, float(turn))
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
