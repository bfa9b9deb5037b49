"""The joint model of states and response, its likelihood, and the paper's stopping bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import xlogy

from ...model.arrays import Array, consecutive_slices
from ...model.responses import ResponseModel
from ..problem.layout import Layout
from ..problem.probes import Probes
from .spaces import Spaces

# Keeps logarithms finite where rounding makes a probability vanish.
TINY = 1e-30
_MAX_JOINT_COORDINATES = 64


class Batched:
    """A dataclass whose fields are arrays with one leading batch axis."""

    def __getitem__(self, index: Array | slice | list[int]) -> Self:
        return replace(self, **{name: value[index] for name, value in self._arrays()})  # type: ignore[type-var]

    def __setitem__(self, index: Array | slice | list[int], other: Self) -> None:
        for name, value in self._arrays():
            value[index] = getattr(other, name)

    def __len__(self) -> int:
        return len(self._arrays()[0][1])

    def repeated(self, size: int) -> Self:
        """A copy with `size` elements, from a batch of that size or of one."""
        return self[np.arange(size) % len(self)]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One batch out of several."""
        names = [name for name, _ in parts[0]._arrays()]
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})

    def _arrays(self) -> list[tuple[str, Array]]:
        return [(field.name, getattr(self, field.name)) for field in fields(self)]  # type: ignore[arg-type]


@dataclass(eq=False)
class Estimate(Batched):
    """`states` (batch, unknowns, width) and the response's `parameters` (batch, parameters).

    A gate is there as its Choi state. `JointModel.unknown` gives one unknown without padding.
    """

    states: Array
    parameters: Array


@dataclass(eq=False)
class Fit(Estimate):
    """An estimate with the solver's account of it."""

    converged: Array
    iterations: Array

    @classmethod
    def starting_at(cls, estimate: Estimate) -> Self:
        """Before any step. It shares the estimate's arrays, and so follows it."""
        size = len(estimate)
        return cls(estimate.states, estimate.parameters, np.zeros(size, bool), np.zeros(size, int))


@dataclass(eq=False)
class Hold(Batched):
    """A spring that pulls an expectation value towards `target`, to trace a profile.

    stiffness / 2 * (<operator> - target)^2 is taken off the log-likelihood. Wherever the fit rests,
    it is exactly the best one with that value. `operator` is (batch, states, coordinates).
    """

    operator: Array
    target: Array
    stiffness: Array

    def value(self, states: Array) -> Array:
        return (self.operator * states).sum(axis=(1, 2))

    def force(self, states: Array) -> Array:
        """The slope of the profile's drop where the fit rests."""
        return self.stiffness * (self.target - self.value(states))

    def energy(self, states: Array) -> Array:
        return self.force(states) ** 2 / (2 * self.stiffness)


@dataclass(frozen=True)
class Stopping:
    """When a fit ends. `tolerance` is the distance to the maximum, in log-likelihood."""

    state_threshold: float
    response_threshold: float
    max_iterations: int | None = None
    tolerance: float = 1e-6


class JointModel:
    """Bin probabilities p = populations @ Q of every setting.

    Settings are ordered as the references, then each unknown's probes. Counts and probabilities
    are (batch, settings, bins).
    """

    def __init__(
        self,
        references: Array,
        probes: Sequence[Probes],
        response: ResponseModel,
    ) -> None:
        self.references = references
        self.probes = list(probes)
        self.response = response
        self.spaces = Spaces([each.space for each in probes])
        self.probe_slices = consecutive_slices(map(len, probes), len(references))
        self.n_settings = len(references) + sum(map(len, probes))

    @classmethod
    def of(cls, layout: Layout, response: ResponseModel) -> Self:
        return cls(layout.references, layout.probes, response)

    def unknown(self, states: Array, index: int) -> Array:
        """(..., unknowns, width) -> the (..., coordinates) of one state or gate."""
        return states[..., index, : self.probes[index].space.n_coordinates]

    def start(self, counts: Array) -> Estimate:
        """Fully mixed states and the response's own start, for one (settings, bins) table."""
        parameters = self.response.start(self.references, counts[: len(self.references)])
        return Estimate(self.spaces.centre[None].copy(), parameters[None])

    def blended(self, estimate: Estimate, share: float | Array) -> Estimate:
        """Mixed with this share of white noise, so that nothing sits on the boundary."""
        share = np.reshape(share, (-1, 1))
        states = estimate.states + share[..., None] * (self.spaces.centre - estimate.states)
        uniform = np.repeat(1 / self.response.groups, self.response.groups)
        return Estimate(states, estimate.parameters + share * (uniform - estimate.parameters))

    def populations(self, states: Array) -> Array:
        """(batch, settings, outcomes)."""
        known = np.broadcast_to(self.references, (len(states), *self.references.shape))
        probed = [each.map.forward(self.unknown(states, i)) for i, each in enumerate(self.probes)]
        return np.concatenate([known, *probed], axis=1)

    def probabilities(self, estimate: Estimate) -> Array:
        matrix = self.response.matrix(estimate.parameters)
        return np.maximum(self.populations(estimate.states) @ matrix, TINY)

    def log_likelihood(self, counts: Array, estimate: Estimate) -> Array:
        """Against the observed frequencies of each setting, so at most zero."""
        return log_likelihood_ratios(counts, self.probabilities(estimate)).sum(axis=-1)

    def gradient(self, counts: Array, estimate: Estimate) -> tuple[Array, Estimate]:
        """The probabilities, and the log-likelihood's gradient up to the normalisations."""
        populations = self.populations(estimate.states)
        matrix = self.response.matrix(estimate.parameters)
        probabilities = np.maximum(populations @ matrix, TINY)
        excess = counts / probabilities - counts.sum(axis=-1, keepdims=True)
        by_population = excess @ matrix.swapaxes(1, 2)
        by_state = np.zeros_like(estimate.states)
        for index, (probes, rows) in enumerate(zip(self.probes, self.probe_slices, strict=True)):
            self.unknown(by_state, index)[:] = probes.map.adjoint(by_population[:, rows])
        by_matrix = populations.swapaxes(1, 2) @ excess
        by_parameter = self.response.pull_back(estimate.parameters, by_matrix)
        return probabilities, Estimate(by_state, by_parameter)

    def gaps(
        self, counts: Array, estimate: Estimate, hold: Hold | None = None
    ) -> tuple[Array, Array]:
        """The stopping bounds: the most that states alone, or the response alone, could gain.

        Each is the largest rise of the log-likelihood's tangent plane over that half (Glancy,
        Knill and Girard, New J. Phys. 14, 095017; and App. C of the paper).
        """
        _, gradient = self.gradient(counts, estimate)
        by_state, by_parameter = gradient.states, gradient.parameters
        if hold is not None:
            by_state = by_state + hold.force(estimate.states)[:, None, None] * hold.operator
        state_gap = self.spaces.highest_gain(by_state, estimate.states)
        response_gap = np.zeros(len(counts))
        if self.response.n_parameters:
            best = np.maximum.reduceat(by_parameter, self.response.group_starts, -1).sum(axis=-1)
            response_gap = best - (by_parameter * estimate.parameters).sum(axis=-1)
        return state_gap.clip(0), response_gap.clip(0)

    def stops(
        self, counts: Array, estimate: Estimate, stopping: Stopping, hold: Hold | None = None
    ) -> Array:
        """Whether both stopping bounds hold at this one point."""
        state_gap, response_gap = self.gaps(counts, estimate, hold)
        states_done = state_gap <= stopping.state_threshold
        return states_done & (response_gap <= stopping.response_threshold)

    @property
    def solves_by_state(self) -> bool:
        """Whether a Newton step treats the states one by one, which pays when they are many."""
        return len(self.probes) > 1 and sum(self._seen_coordinates) > _MAX_JOINT_COORDINATES

    @property
    def newton_size(self) -> int:
        """The order of the largest matrix in a Newton step, as far as it is known without work."""
        seen = max(self._seen_coordinates) if self.solves_by_state else sum(self._seen_coordinates)
        return seen + self.response.n_parameters

    @cached_property
    def _seen_coordinates(self) -> list[int]:
        outcomes = self.response.shape[0]
        return [min(each.space.n_coordinates, len(each) * outcomes) for each in self.probes]


def log_likelihood_ratios(counts: Array, probabilities: Array) -> Array:
    """Of each setting or run, against its own frequencies."""
    expected = probabilities * counts.sum(axis=-1, keepdims=True)
    return -xlogy(counts, counts / np.maximum(expected, TINY)).sum(axis=-1)
