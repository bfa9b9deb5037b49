"""The joint maximum by a primal-dual interior-point method, for a batch of data sets at once.

A barrier keeps the states positive and the probabilities above zero. Each step lowers it, and
moves to the top of the likelihood's quadratic model. `cone.py` has the geometry, and
`newton_system.py` the linear algebra.
"""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from .cone import Cone, dot
from .likelihood import TINY, Batched, Estimate, Fit, Hold, JointModel, Stopping
from .newton_system import Evaluation, NewtonSystem

_MAX_ITERATIONS = 200
_MAX_HALVINGS = 12
# The start lies this far inside, in units of a probability's shot noise.
_START_DEPTH = 0.3


@dataclass(eq=False)
class _Tables(Batched):
    """Each fit's counts, and the dual of each probability.

    The duals converge to counts / probabilities. As weights they recover faster than that ratio
    from a poor start.
    """

    counts: Array
    duals: Array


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
    estimate = model.blended(start, _START_DEPTH / np.sqrt(1 + counts.sum(axis=2).mean(axis=1)))
    fit = Fit.starting_at(estimate)
    threshold = min(stopping.state_threshold, stopping.response_threshold)
    tolerance = min(stopping.tolerance, threshold / 10)
    active = np.arange(len(counts))
    search = _Search(model, counts, estimate[active], hold, populations)
    for iteration in range(1, (stopping.max_iterations or _MAX_ITERATIONS) + 1):
        done = search.step(tolerance)
        if done.any() and populations is None:
            done[done] = search.stops(done.copy(), stopping)
        estimate[active] = search.now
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
        counts: Array,
        estimate: Estimate,
        hold: Hold | None,
        populations: Array | None,
    ) -> None:
        self._model, self._hold = model, hold
        self._cone = Cone(model.spaces, model.response.n_parameters)
        self.now = self._evaluate(estimate, populations)
        self._frozen = populations is not None
        self._tables = _Tables(counts, counts / self.now.probabilities)
        self._point = self._cone.centred_at(estimate, self._first_barrier())

    def keep(self, mask: Array) -> None:
        self.now, self._tables, self._point = self.now[mask], self._tables[mask], self._point[mask]
        self._hold = None if self._hold is None else self._hold[mask]

    def stops(self, mask: Array, stopping: Stopping) -> Array:
        hold = None if self._hold is None else self._hold[mask]
        return self._model.stops(self._tables.counts[mask], self.now[mask], stopping, hold)

    def step(self, tolerance: float) -> Array:
        """One step. Tells which fits are now within the tolerance of their maximum."""
        cone, point, before, tables = self._cone, self._point, self.now, self._tables
        ratios = tables.counts / before.probabilities
        curvature = tables.duals / before.probabilities
        excess = ratios - tables.counts.sum(axis=2, keepdims=True)
        system = NewtonSystem(self._model, cone, point, before, excess, curvature, self._hold)
        primal, dual, length = cone.steps(point, system.force, system.solve, tolerance / 10)
        bend = system.curvature_along(primal)
        self._advance(cone.unscaled(point, primal), length, dot(system.force, primal), bend)

        change = length[:, None, None] * (ratios - tables.duals)
        change -= curvature * (self.now.probabilities - before.probabilities)
        tables.duals = np.maximum(tables.duals + change, 0.1 * tables.duals)
        self._point = cone.moved(point, length[:, None] * primal, length[:, None] * dual)
        # Convergence is nearly quadratic, so a last step this short leaves far less to gain.
        settled = (bend < 0.02 * np.sqrt(tolerance)) & (length > 0.3)
        return settled & (self._point.gap < tolerance)

    def _first_barrier(self) -> Array:
        """A fraction of the distance from the maximum, per degree of the cone."""
        counts, hold = self._tables.counts, self._hold
        expected = counts.sum(axis=2, keepdims=True) * self.now.probabilities
        misfit = ((counts - expected) ** 2 / (counts + expected + 1)).sum(axis=(1, 2))
        if hold is not None:
            misfit += np.minimum(np.sqrt(2 * hold.energy(self.now.states)), 100)
        return 0.4 * (1 + misfit) / self._cone.degree

    def _advance(self, step: Estimate, length: Array, slope: Array, bend: Array) -> None:
        """Move along `step`, halving `length` in place until the quadratic model holds."""
        old, gap = self.now, self._point.gap
        rows: Array | slice = slice(None)
        for halvings in range(_MAX_HALVINGS + 1):
            size, counts = length[rows], self._tables.counts[rows]
            moved = Estimate(
                old.states[rows] + size[:, None, None] * step.states[rows],
                old.parameters[rows] + size[:, None] * step.parameters[rows],
            )
            trial = self._evaluate(moved, old.populations[rows] if self._frozen else None)
            if halvings:
                self.now[rows] = trial
            else:
                self.now = trial
            gain = (counts * np.log(trial.probabilities / old.probabilities[rows])).sum(axis=(1, 2))
            if self._hold is not None:
                hold = self._hold[rows]
                gain += hold.energy(old.states[rows]) - hold.energy(trial.states)
            promised = size * slope[rows] - size**2 * bend[rows] / 2
            slack = size * (0.45 * bend[rows] + 0.3 * gap[rows]) + 1e-14 * counts.sum(axis=(1, 2))
            accepted = gain >= promised - slack
            rows = np.arange(len(old))[rows][~accepted]
            if not len(rows) or halvings == _MAX_HALVINGS:
                return
            length[rows] /= 2

    def _evaluate(self, estimate: Estimate, populations: Array | None) -> Evaluation:
        if populations is None:
            populations = self._model.populations(estimate.states)
        matrix = np.array(self._model.response.matrix(estimate.parameters))
        probabilities = np.maximum(populations @ matrix, TINY)
        return Evaluation(
            estimate.states, estimate.parameters, populations.copy(), matrix, probabilities
        )
