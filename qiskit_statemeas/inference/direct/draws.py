"""A stabiliser state's fidelity from stabilisers that were drawn at random.

The fidelity is the mean of all 2^n stabilisers (Flammia and Liu, arXiv:1104.4695). The mean of
a random few estimates it, and the luck of the draw adds to the variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.design import Design
from ...model.operators import Operator, PureState, stabilizers_of
from .answers import Limit
from .spread import Spread

# One error flips half of the stabilisers. Fewer draws would too often all miss it, or all show it.
MIN_DRAWS = 8


@dataclass(frozen=True)
class Draws:
    """The sign of each distinct drawn stabiliser, by its letters, and the size of the group."""

    signs: dict[str, int]
    dimension: int

    @property
    def identity_share(self) -> float:
        """The identity is known to be 1, and is no part of the sample."""
        return 1 / self.dimension

    @property
    def weight(self) -> float:
        """Of each drawn stabiliser in the fidelity."""
        return (1 - self.identity_share) / len(self.signs)

    def spread(self, each: Sequence[Limit], fidelity: Limit) -> Spread:
        """What the draw adds, given the estimates of each signed stabiliser and of the fidelity."""
        size = len(each)
        noise = np.mean([own.spread.variance for own in each]) - fidelity.spread.variance
        variance = np.var([own.value for own in each], ddof=1) - noise * size / (size - 1)
        # No stabiliser lies further from the fidelity than the infidelity. Half a draw is granted
        # to one that does, and the whole is widened as Student's t would be.
        infidelity = 1 - np.clip(fidelity.value, 0, 1)
        variance = (max(variance, 0) + infidelity**2 / (2 * size)) * (size - 1) / (size - 3)
        not_drawn = 1 - size / (self.dimension - 1)
        return Spread(variance=float(variance * not_drawn / size))


def random_sample(design: Design, state: str, target: Operator) -> Draws | None:
    """The runs' draws, if there are enough and they all come from this target's group."""
    drawn = (design.settings[run].drawn for run in design.probes_of(state))
    labels = sorted({label.lstrip("+-") for label in drawn if label and label.strip("+-I")})
    if len(labels) < MIN_DRAWS or not isinstance(target, PureState):
        return None
    stabilizers = stabilizers_of(target)
    if stabilizers is None:
        return None
    signs = {label: stabilizers.sign_of(label) for label in labels}
    return Draws(signs, stabilizers.dimension) if all(signs.values()) else None
