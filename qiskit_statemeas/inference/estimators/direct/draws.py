"""A stabiliser state's fidelity from stabilisers that were drawn at random.

The fidelity is the mean of all 2^n stabilisers (Flammia and Liu, arXiv:1104.4695). The mean of
a random few estimates it, and the luck of the draw adds to the variance.

For a state of two amplitudes, such as GHZ, the stabilisers without X or Y are half of all. Their
mean is the population of the two strings, so it is enough to draw from the other half.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from ....model.arrays import Array
from ....model.design import Design
from ....model.operators import (
    Operator,
    Projector,
    PureState,
    Stabilizers,
    basis_indices,
    stabilizers_of,
)
from ..spread import Limit, Spread

# One error flips half of the stabilisers. Fewer draws would too often all miss it, or all show it.
MIN_DRAWS = 8
# How often each test may take a fair draw for stabilisers that were picked by hand.
_BY_CHANCE = 1e-5


@dataclass(frozen=True)
class Draws:
    """The sign of each distinct drawn stabiliser, by its letters, and the size of the group.

    They were drawn from the whole group or, if there are `strings`, from the half with X or Y.
    The fidelity is `share` times the mean of that set, plus the rest times the population of
    these basis states.
    """

    signs: dict[str, int]
    dimension: int
    strings: tuple[int, ...] = ()

    @property
    def share(self) -> float:
        return 0.5 if self.strings else 1.0

    @property
    def projectors(self) -> list[Projector]:
        """On each of the `strings`."""
        size = self.dimension
        return [Projector(basis_indices([each], size), np.ones(1), size) for each in self.strings]

    @property
    def identity_share(self) -> float:
        """The identity is known to be 1, and is no part of the sample."""
        return 0.0 if self.strings else 1 / self.dimension

    @property
    def weight(self) -> float:
        """Of each drawn stabiliser in the mean of the set."""
        return (1 - self.identity_share) / len(self.signs)

    def spread(self, each: Sequence[Limit], mean: Limit) -> Spread:
        """What the draw adds, given the estimates of each signed stabiliser and of their set."""
        size = len(each)
        noise = np.mean([limit.spread.variance for limit in each]) - mean.spread.variance
        variance = np.var([limit.value for limit in each], ddof=1) - noise * size / (size - 1)
        # No stabiliser lies further from the mean than that does from 1. Half a draw is granted
        # to one that does, and the whole is widened as Student's t would be.
        infidelity = 1 - np.clip(mean.value, 0, 1)
        variance = (max(variance, 0) + infidelity**2 / (2 * size)) * (size - 1) / (size - 3)
        not_drawn = 1 - size / (self.dimension // 2 if self.strings else self.dimension - 1)
        return Spread(variance=float(self.share**2 * variance * not_drawn / size))


def random_sample(design: Design, state: str, target: Operator) -> Draws | None:
    """The runs' draws, if they can be a random sample of this target's stabilisers."""
    found = _sample_or_flaw(design, state, target)
    return found if isinstance(found, Draws) else None


def flaw_of_draws(design: Design, state: str, target: Operator) -> str | None:
    """Why the runs that are marked as drawn are no such sample; None if they are, or none is."""
    found = _sample_or_flaw(design, state, target)
    return found if _drawn_labels(design, state) and isinstance(found, str) else None


def _drawn_labels(design: Design, state: str) -> list[str]:
    drawn = (design.settings[run].drawn for run in design.probes_of(state))
    return sorted({label.lstrip("+-") for label in drawn if label and label.strip("+-I")})


def _sample_or_flaw(design: Design, state: str, target: Operator) -> Draws | str:
    labels = _drawn_labels(design, state)
    if len(labels) < MIN_DRAWS:
        return f"that takes {MIN_DRAWS} distinct ones, and there are {len(labels)}"
    stabilizers = stabilizers_of(target) if isinstance(target, PureState) else None
    if stabilizers is None:
        return "the target is no stabiliser state"
    signs = {label: stabilizers.sign_of(label) for label in labels}
    if foreign := [label for label in labels if not signs[label]]:
        return f"{foreign[0]} is no stabiliser of the target (qubit 0 is the rightmost letter)"
    if stabilizers.n_amplitudes != 2 or not all(set(label) & set("XY") for label in labels):
        return _sign_of_picking(labels, stabilizers, "XYZ") or Draws(signs, stabilizers.dimension)
    if not any(_is_along_z(design.rotations[run].axes()) for run in design.probes_of(state)):
        return "all of them hold X or Y, and no unrotated run gives the other half"
    strings = tuple(stabilizers.projector().indices.tolist())
    # The error Z flips all of this half or none, so it tells nothing of the draw.
    return _sign_of_picking(labels, stabilizers, "XY") or Draws(
        signs, stabilizers.dimension, strings
    )


def _is_along_z(axes: Array | None) -> bool:
    return axes is not None and bool(np.allclose(np.abs(axes[:, 2]), 1, rtol=0, atol=1e-9))


def _sign_of_picking(labels: list[str], stabilizers: Stabilizers, errors: str) -> str | None:
    """What a uniform draw would hardly ever give. A list of generators is the usual case."""
    letters = np.array([list(label) for label in labels])
    acts = letters != "I"
    # In every group, a uniform draw acts on at least as many qubits as fair coins would choose.
    if bdtr(acts.sum(), acts.size, 0.5) < _BY_CHANCE:
        return "they act on too few qubits, as generators do"
    # An error that changes the state flips half of its stabilisers.
    size, qubits = letters.shape
    for letter in errors:
        flipped = (acts & (letters != letter)).sum(axis=0)
        chances = 2 * bdtr(np.minimum(flipped, size - flipped), size, 0.5)
        for place in np.flatnonzero(3 * qubits * chances < _BY_CHANCE):
            qubit = qubits - 1 - place
            if not stabilizers.sign_of("I" * place + letter + "I" * qubit):
                return (
                    f"the error {letter} on qubit {qubit} would flip {flipped[place]} of the "
                    f"{size}, and not about half"
                )
    return None
