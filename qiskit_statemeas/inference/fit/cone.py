"""The interior-point method's view of positive matrices and probabilities.

A primal point X and its dual Z are held as X = G L G^dagger and Z = G^-dagger L G^-1, with one
diagonal L (the Nesterov-Todd scaling). Steps are taken in the frame G, where both equal L, so
the boundary costs no accuracy. A probability is the same thing as a block of size one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array, dagger, from_coordinates, to_coordinates
from ...model.spaces import StateSpace
from .likelihood import Estimate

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
    """Vectors are (batch, size): each state's coordinates, then the response parameters."""

    def __init__(self, space: StateSpace, n_states: int, n_parameters: int) -> None:
        self.space = space
        self.n_states = n_states
        self.n_state_coordinates = n_states * space.n_coordinates
        self._n_state_levels = n_states * sum(space.sizes)
        # With all blocks along one diagonal, each entry of a vector has a row and a column.
        sizes = list(space.sizes) * n_states + [1] * n_parameters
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
            for block in self.space.blocks(estimate.states)
        ]
        return Point(frames, estimate.parameters / level, np.repeat(level, self.degree, axis=1))

    def split(self, vector: Array) -> tuple[Array, Array]:
        """Into (batch, states, coordinates) and (batch, parameters)."""
        shape = (len(vector), self.n_states, self.space.n_coordinates)
        cut = self.n_state_coordinates
        return vector[:, :cut].reshape(shape), vector[:, cut:]

    def diagonal(self, levels: Array) -> Array:
        """The vector of the diagonal matrix with these entries."""
        return levels[:, self._rows] * self._on_diagonal

    def unscaled(self, point: Point, vector: Array) -> Estimate:
        """The states and parameters that a primal vector in the point's frame stands for."""
        states, parameters = self.split(vector)
        blocks = zip(point.frames, self.space.blocks(states), strict=True)
        states = self.space.coordinates([frame @ block @ dagger(frame) for frame, block in blocks])
        return Estimate(states, parameters * point.scales)

    def scaled_operators(self, point: Point, state: int, operators: Array) -> Array:
        """G^dagger O G for (rows, coordinates) or (batch, rows, coordinates) operators O."""
        parts, first = [], 0
        for frames, size in zip(point.frames, self.space.sizes, strict=True):
            frame, own = frames[:, state], operators[..., first : first + size**2]
            first += size**2
            if size <= _MAX_SUPEROPERATOR_SIZE:
                outer = frame[:, :, None, :, None] * frame.conj()[:, None, :, None, :]
                matrix = outer.real + outer.imag.swapaxes(-1, -2)
                parts.append(own @ matrix.reshape(-1, size**2, size**2))
            else:
                frame = frame[:, None]
                parts.append(to_coordinates(dagger(frame) @ from_coordinates(own, size) @ frame))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def steps(
        self, point: Point, force: Array, solve: Callable[[Array], Array], least_gap: float
    ) -> tuple[Array, Array, Array]:
        """Mehrotra's primal and dual steps, and the share of them that stays inside.

        A trial step without barrier tells how much of a barrier to keep.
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
        states, parameters = self.split(step / (roots[:, self._rows] * roots[:, self._columns]))
        values = self.space.eigenvalues(states).reshape(len(step), self._n_state_levels)
        values = np.concatenate([values, parameters], axis=1)
        return values.min(axis=1), values.max(axis=1)

    def _second_order(self, point: Point, primal: Array, dual: Array) -> Array:
        """The Y with LY + YL = primal dual + dual primal: Mehrotra's correction."""
        (states, parameters), (dual_states, dual_parameters) = self.split(primal), self.split(dual)
        pairs = zip(self.space.blocks(states), self.space.blocks(dual_states), strict=True)
        products = [left @ right for left, right in pairs]
        states = self.space.coordinates([product + dagger(product) for product in products])
        flat = states.reshape(len(primal), self.n_state_coordinates)
        total = np.concatenate([flat, 2 * parameters * dual_parameters], axis=1)
        return total / (point.levels[:, self._rows] + point.levels[:, self._columns])

    def moved(self, point: Point, primal: Array, dual: Array) -> Point:
        """The point after both steps, in its own new frame."""
        centre = self.diagonal(point.levels)
        states, parameters = self.split(centre + primal)
        dual_states, dual_parameters = self.split(centre + dual)
        frames, levels = [], []
        for frame, block, dual_block in zip(
            point.frames, self.space.blocks(states), self.space.blocks(dual_states), strict=True
        ):
            root = np.linalg.cholesky(block)
            squares, vectors = np.linalg.eigh(dagger(root) @ dual_block @ root)
            level = np.sqrt(np.maximum(squares, 1e-15 * squares[..., -1:]))
            frames.append(frame @ root @ vectors / np.sqrt(level)[..., None, :])
            levels.append(level)
        state_levels = np.concatenate(levels, axis=-1).reshape(len(primal), self._n_state_levels)
        return Point(
            frames,
            point.scales * np.sqrt(parameters / dual_parameters),
            np.concatenate([state_levels, np.sqrt(parameters * dual_parameters)], axis=1),
        )


def dot(left: Array, right: Array) -> Array:
    """Of two batches of vectors."""
    return np.einsum("bi,bi->b", left, right)
