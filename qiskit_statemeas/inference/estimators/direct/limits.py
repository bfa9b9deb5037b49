"""From unbiased estimates of a quantity's two bounds to the answer that is reported."""

import numpy as np
from scipy.special import ndtri

from ...findings import Quantity, Range
from ..base import Answer
from ..spread import Limit

# The curve of an answer is drawn out to this many times the normal score of its interval.
_CURVE_REACH, _CURVE_POINTS = 1.5, 13


def answer_between(
    lower: Limit,
    upper: Limit,
    spectrum: Range,
    confidence_level: float,
    *,
    floor: float = -np.inf,
    ceiling: float = np.inf,
) -> Answer:
    """The two limits are one object if the quantity is determined.

    An open quantity's value is its lower bound, which claims no fidelity too high. The interval
    starts from the cut bounds, so an estimate beyond the spectrum gains no precision. `floor` and
    `ceiling` are ends that other evidence sets.
    """
    least, most = max(spectrum[0], floor), min(spectrum[1], ceiling)

    def cut(low: float, high: float) -> Range:
        return float(np.clip(low, least, most)), float(np.clip(high, least, most))

    # Noise can make the two cross, and they then meet in the middle.
    middle = (lower.value + upper.value) / 2
    low, high = cut(min(lower.value, middle), max(upper.value, middle))
    tail = (1 - confidence_level) / 2
    z, below, above = float(-ndtri(tail)), lower.spread, upper.spread
    down, up = lower.reach(-1, tail), upper.reach(1, tail)
    curve = [
        (cut(low - below.reach(-1, score), high + above.reach(1, score)), score**2 / 2)
        for score in np.linspace(0, _CURVE_REACH * z, _CURVE_POINTS)[1:]
    ]
    # Where an end rests on the spectrum's edge, the least drop is the one that stays.
    drops = {end: drop for ends, drop in reversed(curve) for end in ends} | {low: 0, high: 0}
    quantity = Quantity(
        value=low,
        bounds=(low, high),
        identifiable=lower is upper,
        interval=cut(low - down, high + up),
        plain_interval=cut(low - z * below.standard_error, high + z * above.standard_error),
        drops=(z**2 / 2, z**2 / 2),
        profile=np.array(sorted(drops.items()), dtype=float),
        spectrum=spectrum,
        standard_error=below.standard_error if lower is upper else None,
        method="direct",
        floor=floor if floor > max(spectrum[0], low - down) else None,
        ceiling=ceiling if ceiling < min(spectrum[1], high + up) else None,
    )
    return Answer(quantity, (down, up), (lower, upper))
