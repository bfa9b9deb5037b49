"""The interior-point method's view of positive matrices and probabilities.

A primal point X and its dual Z are held as X = G L G^dagger and Z = G^-dagger L G^-1, with one
diagonal L (Nesterov and Todd, SIAM J. Optim. 8, 324). Steps are taken in the frame G, where both
equal L, so the boundary costs no accuracy. A probability is a block of size one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array, dagger, from_coordinates, to_coordinates
from .likelihood import Estimate
from .spaces import Spaces

# Up to this block size, a change of frame is quickest as one matrix on the coordinates.
_MAX_SUPEROPERATOR_SIZE = 8
# How much of the way to the boundary a step may go.
_STEP_SHARE = 0.98


@dataclass(eq=False)
class Point:
    """`frames` holds (batch, states, size, size) per block, and `scales` G^2 of each probability.

    `levels` is the diagonal L: all blocks of each state, then the probabilities.
    """

    frames: list[Array]
    scales: Array
    levels: Array

    def __getitem__(self, index: Array) -> "Point":
        frames = [frame[index] for frame in self.frames]
        return Point(frames, self.scales[index], self.levels[index])

    @property
    def gap(self) -> Array:
        """Tr(XZ)."""
        return (self.levels**2).sum(axis=1)


class Cone:
    """Vectors are (batch, size): each unknown's coordinates, then the response parameters."""

    def __init__(self, spaces: Spaces, n_parameters: int) -> None:
        self.spaces = spaces
        # With all blocks along one diagonal, each entry of a vector has a row and a column.
        sizes = [size for space in spaces.of_unknown for size in space.sizes] + [1] * n_parameters
        corners = zip(np.cumsum(sizes) - sizes, sizes, strict=True)
        places = [corner + np.indices((size, size)).reshape(2, -1) for corner, size in corners]
        self._rows, self._columns = np.concatenate(places, axis=1)
        self._on_diagonal = self._rows == self._columns
        self.degree = sum(sizes)

    def centred_at(self, estimate: Estimate, barrier: Array) -> Point:
        """The point with X at `estimate` and XZ = barrier."""
        level = np.sqrt(barrier)[:, None]
        frames = [
            np.linalg.cholesky(block) / np.sqrt(level)[..., None, None]
            for block in self.spaces.blocks(estimate.states)
        ]
        return Point(frames, estimate.parameters / level, np.repeat(level, self.degree, axis=1))

    def split(self, vector: Array) -> tuple[list[Array], Array]:
        """Into the blocks and the (batch, parameters)."""
        cut = self.spaces.n_coordinates
        return self.spaces.blocks(self.spaces.from_flat(vector[:, :cut])), vector[:, cut:]

    def diagonal(self, levels: Array) -> Array:
        """The vector of the diagonal matrix with these entries."""
        return levels[:, self._rows] * self._on_diagonal

    def unscaled(self, point: Point, vector: Array) -> Estimate:
        """The states and parameters that a primal vector in the point's frame stands for."""
        blocks, parameters = self.split(vector)
        pairs = zip(point.frames, blocks, strict=True)
        blocks = [frame @ block @ dagger(frame) for frame, block in pairs]
        return Estimate(self.spaces.coordinates(blocks, len(vector)), parameters * point.scales)

    def scaled_operators(self, point: Point, unknown: int, operators: Array) -> Array:
        """G^dagger O G for (rows, coordinates) or (batch, rows, coordinates) operators O."""
        frames, parts = self.spaces.blocks_of(point.frames, unknown), []
        for frame, columns in zip(
            frames, self.spaces.of_unknown[unknown].block_slices, strict=True
        ):
            size, part = frame.shape[-1], operators[..., columns]
            if size <= _MAX_SUPEROPERATOR_SIZE:
                parts.append(part @ _superoperator(frame))
            else:
                frame = frame[:, None]
                parts.append(to_coordinates(dagger(frame) @ from_coordinates(part, size) @ frame))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def steps(
        self, point: Point, force: Array, solve: Callable[[Array], Array], least_gap: float | Array
    ) -> tuple[Array, Array, Array]:
        """Mehrotra's primal and dual steps, and the share of them that stays inside.

        A trial step without barrier tells how much of a barrier to keep (SIAM J. Optim. 2, 575).
        """
        centre, gap = self.diagonal(point.levels), point.gap
        primal = solve(force)
        dual = -centre - primal
        lowest, highest = self._relative_range(point, primal)
        length = 1 / np.maximum(1, np.maximum(-lowest, 1 + highest))[:, None]
        reached = dot(centre + length * primal, centre + length * dual)
        barrier = np.maximum(gap * (reached / gap) ** 3, least_gap) / self.degree
        push = self.diagonal(barrier[:, None] / point.levels)
        push -= length * self._second_order(point, primal, dual)
        primal = solve(force + push)
        dual = push - centre - primal
        lowest = np.minimum(*(self._relative_range(point, step)[0] for step in (primal, dual)))
        return primal, dual, _STEP_SHARE / np.maximum(_STEP_SHARE, -lowest)

    def _relative_range(self, point: Point, step: Array) -> tuple[Array, Array]:
        """The extreme eigenvalues of L^-1/2 step L^-1/2, which tell how far a step may go."""
        roots = np.sqrt(point.levels)
        blocks, parameters = self.split(step / (roots[:, self._rows] * roots[:, self._columns]))
        values = self.spaces.side_by_side([np.linalg.eigvalsh(b) for b in blocks], parameters)
        return values.min(axis=1), values.max(axis=1)

    def _second_order(self, point: Point, primal: Array, dual: Array) -> Array:
        """The Y with LY + YL = primal dual + dual primal: Mehrotra's correction."""
        (blocks, parameters), (dual_blocks, dual_parameters) = self.split(primal), self.split(dual)
        products = [left @ right for left, right in zip(blocks, dual_blocks, strict=True)]
        sums = [product + dagger(product) for product in products]
        flat = self.spaces.flat(self.spaces.coordinates(sums, len(primal)))
        total = np.concatenate([flat, 2 * parameters * dual_parameters], axis=1)
        return total / (point.levels[:, self._rows] + point.levels[:, self._columns])

    def moved(self, point: Point, primal: Array, dual: Array) -> Point:
        """The point after both steps, in its own new frame."""
        centre = self.diagonal(point.levels)
        blocks, parameters = self.split(centre + primal)
        dual_blocks, dual_parameters = self.split(centre + dual)
        frames, levels = [], []
        for frame, block, dual_block in zip(point.frames, blocks, dual_blocks, strict=True):
            root = np.linalg.cholesky(block)
            squares, vectors = np.linalg.eigh(dagger(root) @ dual_block @ root)
            level = np.sqrt(np.maximum(squares, 1e-15 * squares[..., -1:]))
            frames.append(frame @ root @ vectors / np.sqrt(level)[..., None, :])
            levels.append(level)
        return Point(
            frames,
            point.scales * np.sqrt(parameters / dual_parameters),
            self.spaces.side_by_side(levels, np.sqrt(parameters * dual_parameters)),
        )


def _superoperator(frames: Array) -> Array:
    """For each G, the matrix that takes the coordinates of O to those of G^dagger O G."""
    size = frames.shape[-1]
    # With the batch last, NumPy's inner loops are long.
    frames = np.ascontiguousarray(frames.transpose(1, 2, 0))
    outer = frames[:, None, :, None] * frames.conj()[None, :, None, :]
    matrices = (outer.real + outer.imag.swapaxes(2, 3)).reshape(size**4, -1)
    return np.ascontiguousarray(matrices.T).reshape(-1, size**2, size**2)


def dot(left: Array, right: Array) -> Array:
    """Of two batches of vectors."""
    return np.einsum("bi,bi->b", left, right)
