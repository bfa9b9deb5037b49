"""Other angles that the counts of repeats cannot tell from the fitted ones.

After k gates an angle shows only up to turns of 2 pi / k. Shorter sequences must rule those out.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ....model.arrays import Array
from .errors import GateErrors
from .fit import Stage, climb

# An alias this many standard errors away is taken for the truth if the noise reaches halfway to
# it, which happens in one data set of 200.
_SAFE_DISTANCE = 5.6
#: In radians. A gate that is off by more is another gate, and its target is wrong.
LARGEST_ANGLE = 1.0
# A mirror image this far below the maximum, in log-likelihood, is not worth a fit of its own.
_HOPELESS_DROP = 100


def farthest_alias(repeats: Sequence[int], information: Array) -> float:
    """The largest shift of an angle that these counts leave open, in radians; zero if none.

    `information` is each count's share of the inverse variance of the angle. A shift x is seen by
    count k as the remainder r_k of x modulo 2 pi / k, and so lies sum_k information_k (r_k - r)^2
    away in chi-squared, where r is the remainders' weighted mean.
    """
    periods = 2 * np.pi / np.array(repeats)
    shifts = np.arange(periods.min(), LARGEST_ANGLE, periods.min())
    remainders = (shifts[:, None] + periods / 2) % periods - periods / 2
    means = remainders @ information / information.sum()
    distances = (remainders - means[:, None]) ** 2 @ information
    # A small angle that a larger one averages away gains nothing from the longest sequences. The
    # best fit near a shift then lies back at the maximum itself, and is no alias.
    places = shifts - means
    is_apart = places**2 * information.sum() > _SAFE_DISTANCE**2
    return float(places[is_apart & (distances < _SAFE_DISTANCE**2)].max(initial=0))


def rivals(stage: Stage, errors: GateErrors, gradients: Array, is_seen: Array) -> Iterator[Array]:
    """Shifts of the amplified angles that fit about as well: whole turns, and mirror images.

    `gradients` and `is_seen` are those of the amplified angles.
    """
    repeats = [sequences.repeats for sequences in stage.data[1:]]
    angles = errors.of(stage.model.gate(stage.parameters)[None])[0, errors.amplified_rows]
    # What each count adds to the inverse variance of each angle, beyond the shorter ones.
    variances = stage.variances_by_length(gradients)
    information = np.diff(1 / variances, axis=0, prepend=0).clip(0)
    mirrors = []
    for index in np.flatnonzero(is_seen):
        unit = np.eye(len(angles))[index]
        if shift := farthest_alias(repeats, information[:, index]):
            yield from (shift * unit, -shift * unit)
        if angles[index] ** 2 > variances[-1, index] * (_SAFE_DISTANCE / 2) ** 2:
            mirrors.append(-2 * angles * unit)
    if len(mirrors) > 1:
        mirrors.append(np.sum(mirrors, axis=0))
    yield from (shift for shift in mirrors if _is_other_maximum(stage, errors, shift))


def _is_other_maximum(stage: Stage, errors: GateErrors, shift: Array) -> bool:
    """Settings that see only the cosine of an angle leave its sign open."""
    start = Stage(stage.model, stage.data, errors.turned(stage.parameters, shift))
    if start.loss > stage.loss + _HOPELESS_DROP:
        return False
    other = climb(start)
    ends = errors.of(stage.model.gate(np.array([stage.parameters, other.parameters])))
    moved = (ends[1] - ends[0])[errors.amplified_rows]
    stayed_away = moved @ shift > shift @ shift / 2
    return bool(stayed_away and other.loss - stage.loss < (_SAFE_DISTANCE / 2) ** 2 / 2)
