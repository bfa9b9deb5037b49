"""The search for the faults within the stated errors that move some scores most."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import Array
from .box import Fault, FaultBox

Scores = Callable[[Fault], Array]

#: Turns the shifts of a lower and an upper end into scores that rise outward.
OUTWARD = np.array([-1, 1])
# The places of extremes are rounded to this share of the stated error, so that many coincide.
_RESOLUTION = 1 / 16


def explore(box: FaultBox, scores: Scores, rough: Scores | None = None) -> dict[Fault, Array]:
    """The scores at the faults that were tried, among which each score has its highest.

    The errors are small, so each is first varied alone and the best values are combined. A pulse
    error also acts to second order, which puts some extremes inside of the box. `rough` stands in
    for `scores` while errors are varied alone.
    """
    tried: dict[Fault, Array] = {}

    def score_at(point: Array) -> Array:
        fault = box.at(point)
        if fault not in tried:
            tried[fault] = scores(fault)
        return tried[fault]

    is_pulse = np.arange(box.size) < box.n_pulses
    pulses, flips = np.linspace(-1, 1, 5 if box.n_pulses == 1 else 3), np.array(box.flip_ends)
    score_at(np.zeros(box.size))
    best_levels = []
    for axis, unit in enumerate(np.eye(box.size)):
        levels = pulses if is_pulse[axis] else flips
        alone = [rough(box.at(x * unit)) if rough else score_at(x * unit) for x in levels]
        best_levels.append([_highest(levels, column) for column in np.transpose(alone)])
    for combined in np.transpose(best_levels):
        score_at(combined)
    # Errors that all qubits share add up to more than the sum of their parts.
    for flip in flips:
        shared = [score_at(np.where(is_pulse, pulse, flip)) for pulse in pulses]
        for column in np.transpose(shared):
            score_at(np.where(is_pulse, _highest(pulses, column), flip))
    return tried


def _highest(levels: Array, scores: Array) -> float:
    """The best level, or the top of the parabola through it and its neighbours."""
    best = int(np.argmax(scores))
    if not np.ptp(scores) >= 1e-9:
        return 0.0
    if len(levels) > 2:
        first = min(max(best - 1, 0), len(levels) - 3)
        bend, slope, _ = np.polyfit(levels[first : first + 3], scores[first : first + 3], 2)
        top = -slope / (2 * bend) if bend < 0 else np.inf
        if levels[first] < top < levels[first + 2]:
            return float(_RESOLUTION * round(top / _RESOLUTION))
    return float(levels[best])
