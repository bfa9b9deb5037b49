"""The spaces of all unknowns of one fit, side by side."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ...model.arrays import Array, consecutive_slices
from ...model.spaces import Space


class Spaces:
    """Works on `points` of shape (batch, unknowns, width), with all unknowns of a kind at once.

    Where states and gates share a fit, the coordinates of the smaller are padded with zeros.
    `blocks` are (batch, unknowns of the kind, size, size), kind after kind.
    """

    def __init__(self, spaces: Sequence[Space]) -> None:
        self.of_unknown = list(spaces)
        self.width = max((space.n_coordinates for space in spaces), default=0)
        counted = [(space, len(list(equal))) for space, equal in groupby(spaces)]
        self.kinds = [space for space, _ in counted]
        self._unknowns = consecutive_slices(count for _, count in counted)
        self._blocks = consecutive_slices(len(space.sizes) for space in self.kinds)
        #: Where each unknown lies in a `flat` vector.
        self.slices = consecutive_slices(space.n_coordinates for space in spaces)
        self.n_coordinates = sum(space.n_coordinates for space in spaces)
        self.centre = np.zeros((len(spaces), self.width))
        self._is_used = np.zeros(self.centre.shape, bool)
        for index, space in enumerate(spaces):
            self.centre[index, : space.n_coordinates] = space.centre
            self._is_used[index, : space.n_coordinates] = True

    def flat(self, points: Array) -> Array:
        """(batch, all coordinates), without the padding."""
        if len(self.kinds) > 1:
            return points[:, self._is_used]
        return points.reshape(len(points), self.n_coordinates)

    def from_flat(self, vectors: Array) -> Array:
        if len(self.kinds) <= 1:
            return vectors.reshape(len(vectors), *self.centre.shape)
        points = np.zeros((len(vectors), *self.centre.shape))
        points[:, self._is_used] = vectors
        return points

    def blocks(self, points: Array) -> list[Array]:
        by_kind = zip(self.kinds, self._by_kind(points), strict=True)
        return [block for space, part in by_kind for block in space.blocks(part)]

    def blocks_of(self, blocks: Sequence[Array], unknown: int) -> list[Array]:
        """The (batch, size, size) blocks of one unknown."""
        kind = next(kind for kind, part in enumerate(self._unknowns) if unknown < part.stop)
        return [b[:, unknown - self._unknowns[kind].start] for b in blocks[self._blocks[kind]]]

    def coordinates(self, blocks: Sequence[Array], batch: int) -> Array:
        """Invert `blocks`."""
        return self._joined([Space.coordinates(blocks[part]) for part in self._blocks], batch)

    def from_factors(self, factors: Sequence[Array], batch: int) -> Array:
        by_kind = zip(self.kinds, self._blocks, strict=True)
        return self._joined([space.from_factors(factors[part]) for space, part in by_kind], batch)

    def pull_back(self, factors: Sequence[Array], gradient: Array) -> list[Array]:
        by_kind = zip(self.kinds, self._blocks, self._by_kind(gradient), strict=True)
        return [
            slope
            for space, part, of_kind in by_kind
            for slope in space.pull_back(factors[part], of_kind)
        ]

    def side_by_side(self, diagonals: Sequence[Array], more: Array) -> Array:
        """The diagonals of all blocks, unknown after unknown, and then (batch, any) `more`."""
        by_kind = [np.concatenate(diagonals[part], axis=-1) for part in self._blocks]
        return np.concatenate([*(each.reshape(len(more), -1) for each in by_kind), more], axis=1)

    def highest_gain(self, gradient: Array, points: Array) -> Array:
        """(batch,): the most by which a linear function could rise, over all unknowns."""
        gain = np.zeros(len(points))
        by_kind = zip(self.kinds, self._by_kind(gradient), self._by_kind(points), strict=True)
        for space, slopes, part in by_kind:
            gain += space.eigenvalues(space.less_multipliers(slopes, part)).max(axis=-1).sum(axis=1)
        return gain

    def _by_kind(self, points: Array) -> list[Array]:
        by_kind = zip(self.kinds, self._unknowns, strict=True)
        return [points[:, unknowns, : space.n_coordinates] for space, unknowns in by_kind]

    def _joined(self, by_kind: Sequence[Array], batch: int) -> Array:
        if len(by_kind) == 1:
            return by_kind[0]
        points = np.zeros((batch, *self.centre.shape))
        for place, part in zip(self._by_kind(points), by_kind, strict=True):
            place[:] = part
        return points
