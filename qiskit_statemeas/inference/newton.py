"""The joint maximum by a primal-dual interior-point method, for a batch of data sets at once."""

import numpy as np

from ..model.arrays import Array
from .cone import Cone, Point
from .likelihood import TINY, Estimate, Fit, Hold, JointModel, Stopping
from .newton_system import NewtonSystem

_MAX_ITERATIONS = 150
_MAX_HALVINGS = 12
T = dict(share=0.3, mu=1.0, frac=0.99, power=3, resid=0.01)


def newton_fit(
    model: JointModel,
    counts: Array,
    start: Estimate,
    stopping: Stopping,
    hold: Hold | None = None,
    populations: Array | None = None,
) -> Fit:
    """Maximise the likelihood of each table in `counts`, from a start each.

    With `populations`, a model without states fits the response to them alone.
    """
    batch = len(counts)
    cone = Cone(model.space, len(model.probes), model.response.n_parameters)
    shots = counts.sum(axis=2, keepdims=True)
    estimate = model.blended(start, T["share"] / np.sqrt(1 + shots.mean(axis=(1, 2))))
    fit = Fit(
        estimate.states.copy(),
        estimate.parameters.copy(),
        np.zeros(batch, bool),
        np.zeros(batch, int),
    )
    tolerance = min(
        stopping.tolerance, stopping.state_threshold / 10, stopping.response_threshold / 10
    )
    search = _Search(model, cone, counts, estimate, hold, populations)
    active = np.arange(batch)
    for iteration in range(1, (stopping.max_iterations or _MAX_ITERATIONS) + 1):
        near = search.step(tolerance)
        done = np.zeros(len(active), bool)
        if near.any():
            done[near] = search.stops(near, stopping)
        fit.states[active], fit.parameters[active] = (
            search.estimate.states,
            search.estimate.parameters,
        )
        fit.iterations[active], fit.converged[active] = iteration, done
        if done.all():
            break
        if done.any():
            active = active[~done]
            search.keep(~done)
    return fit


class _Search:
    """The fits that are still under way."""

    def __init__(
        self,
        model: JointModel,
        cone: Cone,
        counts: Array,
        estimate: Estimate,
        hold: Hold | None,
        populations: Array | None,
    ) -> None:
        self.model, self.cone, self.counts, self.hold = model, cone, counts, hold
        self.estimate, self.frozen = estimate, populations
        self.populations, self.matrix, self.probabilities = self._evaluate(estimate, slice(None))
        # The dual of each probability. As a weight it recovers faster from a poor start than
        # counts / probabilities, to which it converges.
        self.duals = counts / self.probabilities
        self.point: Point | None = None

    def keep(self, mask: Array) -> None:
        for name in (
            "counts",
            "hold",
            "estimate",
            "frozen",
            "populations",
            "matrix",
            "probabilities",
            "duals",
            "point",
        ):
            value = getattr(self, name)
            setattr(self, name, None if value is None else value[mask])

    def stops(self, mask: Array, stopping: Stopping) -> Array:
        if self.frozen is not None:
            return mask[mask]
        hold = None if self.hold is None else self.hold[mask]
        return self.model.stops(self.counts[mask], self.estimate[mask], stopping, hold)

    def step(self, tolerance: float) -> Array:
        """One predictor-corrector step. Tells which fits are now within the tolerance."""
        cone = self.cone
        if self.point is None:
            self.point = cone.centred_at(self.estimate, self._first_barrier())
        point = self.point
        ratios = self.counts / self.probabilities
        curvature = self.duals / self.probabilities
        system = NewtonSystem(
            self.model,
            cone,
            point,
            parameters=self.estimate.parameters,
            populations=self.populations,
            matrix=self.matrix,
            excess=ratios - self.counts.sum(axis=2, keepdims=True),
            curvature=curvature,
            hold=self.hold,
            hold_force=None if self.hold is None else self.hold.force(self.estimate.states),
        )
        centre, gap = cone.diagonal(point.levels), point.gap

        primal = system.solve(system.force)
        dual = -centre - primal
        lowest, highest = cone.relative_range(point, primal)
        length = 1 / np.maximum(1, np.maximum(-lowest, 1 + highest))[:, None]
        reached = _dot(centre + length * primal, centre + length * dual)
        barrier = np.maximum(gap * (reached / gap) ** T["power"], tolerance / 10) / cone.degree
        push = cone.diagonal(barrier[:, None] / point.levels)
        push -= cone.second_order(point, primal, dual) * length ** T.get("damp", 1)
        primal = system.solve(system.force + push)
        dual = push - centre - primal
        lowest = np.minimum(
            cone.relative_range(point, primal)[0], cone.relative_range(point, dual)[0]
        )
        length = T["frac"] / np.maximum(T["frac"], -lowest)

        bend = (system.weighted_change(primal) ** 2).sum(axis=1)
        before = self.probabilities
        length = self._advance(
            cone.unscaled(point, primal), length, _dot(system.force, primal), bend, gap
        )
        change = self.probabilities - before
        self.duals = np.maximum(
            self.duals + length[:, None, None] * (ratios - self.duals) - curvature * change,
            0.1 * self.duals,
        )
        self.point = cone.moved(point, length[:, None] * primal, length[:, None] * dual)
        self.trace = (gap, length, bend)
        return (
            (self.point.gap < tolerance) & (bend < T["resid"] * np.sqrt(tolerance)) & (length > 0.3)
        )

    def _first_barrier(self) -> Array:
        """About the distance from the maximum, per degree of the cone."""
        shots = self.counts.sum(axis=2, keepdims=True)
        expected = shots * self.probabilities
        misfit = ((self.counts - expected) ** 2 / (self.counts + expected + 1)).sum(axis=(1, 2))
        if self.hold is not None:
            force = np.abs(self.hold.force(self.estimate.states))
            misfit += np.minimum(force / np.sqrt(self.hold.stiffness), 100)
        return T["mu"] * (1 + misfit) / self.cone.degree

    def _advance(
        self, step: Estimate, length: Array, slope: Array, bend: Array, gap: Array
    ) -> Array:
        """Move as far along `step` as the quadratic model holds, and return that length."""
        old, before = self.estimate, self.probabilities
        self.estimate, self.probabilities = old[np.arange(len(old))], before.copy()
        self.matrix = np.array(self.matrix)
        pending = np.arange(len(old))
        for _ in range(_MAX_HALVINGS):
            size = length[pending]
            trial = Estimate(
                old.states[pending] + size[:, None, None] * step.states[pending],
                old.parameters[pending] + size[:, None] * step.parameters[pending],
            )
            self.estimate[pending] = trial
            evaluated = self._evaluate(trial, pending)
            self.populations[pending], self.matrix[pending], self.probabilities[pending] = evaluated
            counts = self.counts[pending]
            gain = (counts * np.log(evaluated[2] / before[pending])).sum(axis=(1, 2))
            if self.hold is not None:
                hold = self.hold[pending]
                gain += hold.energy(old.states[pending]) - hold.energy(trial.states)
            promised = size * slope[pending] - size**2 * bend[pending] / 2
            slack = (
                0.45 * size * bend[pending]
                + 0.3 * size * gap[pending]
                + 1e-14 * counts.sum(axis=(1, 2))
            )
            pending = pending[~(gain >= promised - slack)]
            if not len(pending) or _ == _MAX_HALVINGS - 1:
                break
            length[pending] /= 2
        return length

    def _evaluate(self, estimate: Estimate, rows: Array | slice) -> tuple[Array, Array, Array]:
        frozen = self.frozen
        populations = self.model.populations(estimate.states) if frozen is None else frozen[rows]
        matrix = self.model.response.matrix(estimate.parameters)
        return populations, matrix, np.maximum(populations @ matrix, TINY)


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("bi,bi->b", left, right)
