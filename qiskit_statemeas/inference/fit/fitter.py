"""The choice of solver, and the search for the highest of several maxima."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ...model.arrays import Array
from ...model.limits import MAX_ENTRIES
from ..problem.gate_probes import GateProbes
from ..problem.probes import Probes
from .alternating import alternating_fit
from .first_order import first_order_fit
from .likelihood import Estimate, Fit, Hold, JointModel, Stopping
from .newton import newton_fit

# A Newton step costs the cube of its size, and past these two limits first order is the faster.
_MAX_NEWTON_SIZE, _MAX_JACOBIAN_ENTRIES = 900, 4_000_000
# Complete tomography is well conditioned, so from four qubits on first order is the faster.
_WELL_CONDITIONED_COORDINATES = 256
# For a gate on three qubits it is ten times as fast even with two truth tables.
_MAX_NEWTON_GATE_COORDINATES = 1000
# Entries of the Jacobians in one batch. More take memory and gain no speed.
_BATCH_ENTRIES = 1_000_000
# Where only the log-likelihood's third decimal matters.
_ROUGH_TOLERANCE = 8e-4
# From where Newton's method jams, some thirty first-order steps reach the maximum.
_STEPS_PAST_A_JAM = 300


@dataclass(frozen=True, eq=False)
class Fitter:
    """Fits batches of count tables to one model."""

    model: JointModel
    stopping: Stopping
    alternating: bool = False

    @property
    def name(self) -> str:
        if self.alternating:
            return "alternating"
        return "newton" if self.uses_newton else "first-order"

    @property
    def uses_newton(self) -> bool:
        width = self.model.spaces.width
        largest = [probes for probes in self.model.probes if probes.space.n_coordinates == width]
        return self._newton_fits and not (largest and all(map(_suits_first_order, largest)))

    @property
    def batch_size(self) -> int:
        """How many tables are fitted at once."""
        if not self.uses_newton:
            return 1
        entries = self._jacobian_entries + self._n_systems * self.model.newton_size**2
        # Each system costs Python's overhead once a batch, so many of them need larger batches.
        return max(1, min(self._n_systems, 8) * _BATCH_ENTRIES // entries)

    @property
    def cost(self) -> float:
        """Rough seconds for one fit, from sizes alone, so that defaults are reproducible."""
        model, size = self.model, self.model.newton_size
        cubes = sum(block**3 for space in model.spaces.of_unknown for block in space.sizes)
        outcomes, bins = model.response.shape
        if self.uses_newton:
            work = self._jacobian_entries * (size + 100) + size * 60 * cubes
            work += self._n_systems * size**3
            n_blocks = max((len(space.sizes) for space in model.spaces.kinds), default=1)
            overhead = 3e-4 + 1.5e-4 * (n_blocks - 1) ** 3
            return self._n_systems * overhead + 5e-10 * work
        return 0.2 + 2e-7 * model.n_settings * bins * (100 + outcomes) + 1e-5 * cubes

    def exact(self) -> "Fitter":
        """The same, going to the joint maximum even if the paper's solver was asked for."""
        if not self.alternating:
            return self
        return Fitter(self.model, replace(self.stopping, max_iterations=None))

    def rough(self) -> "Fitter":
        """The same, with the tolerance that suits resamples."""
        return replace(self, stopping=replace(self.stopping, tolerance=_ROUGH_TOLERANCE))

    def fit(
        self,
        counts: Array,
        start: Estimate,
        hold: Hold | None = None,
        count_fits: Callable[[int], object] | None = None,
    ) -> Fit:
        """Fit each table of `counts`, from one start for all or one each."""
        start, fits = start.repeated(len(counts)), []
        size = ceil(len(counts) / ceil(len(counts) / self.batch_size))
        for first in range(0, len(counts), size):
            part = slice(first, first + size)
            fits.append(self._fit(counts[part], start[part], None if hold is None else hold[part]))
            if count_fits is not None:
                count_fits(len(fits[-1]))
        return Fit.joined(fits)

    def maxima(self, counts: Array, rng: np.random.Generator) -> Fit:
        """The fits of one table from the paper's start and from random ones, the highest first.

        The likelihood is concave in the states and in the response, but not in both together,
        and dim readout with few shots does have second maxima. A gate's fit gets one start: it only
        weighs the counts of the direct estimate, or starts a profile that can leave it.
        """
        starts = [self.model.start(counts)]
        has_gates = any(isinstance(probes, GateProbes) for probes in self.model.probes)
        if self.model.response.n_parameters and not self.alternating and not has_gates:
            n_more = int(min(0.2 / self.cost, 23 if self.cost < 1e-3 else 7))
            starts += [self._random_start(starts[0], rng) for _ in range(n_more)]
        tables = np.broadcast_to(counts, (len(starts), *counts.shape))
        fits = self.fit(tables, Estimate.joined(starts))
        # Among equal maxima a converged fit wins, and then the one from the paper's start.
        scores = self.model.log_likelihood(tables, fits) + 1e-3 * fits.converged
        scores[0] += 1e-4
        return fits[np.argsort(-scores, kind="stable")]

    @property
    def _newton_fits(self) -> bool:
        """Whether the matrices of a Newton step are small enough."""
        model = self.model
        effects = model.n_settings * model.response.shape[0] * model.spaces.width
        return (
            model.newton_size <= _MAX_NEWTON_SIZE
            and self._jacobian_entries <= self._n_systems * _MAX_JACOBIAN_ENTRIES
            and self._jacobian_entries <= MAX_ENTRIES // 2
            and effects <= min(self._n_systems, 5) * MAX_ENTRIES // 10
        )

    @property
    def _n_systems(self) -> int:
        """How many systems of equations a Newton step solves."""
        return len(self.model.probes) if self.model.solves_by_state else 1

    @property
    def _jacobian_entries(self) -> int:
        return self.model.n_settings * self.model.response.shape[1] * self.model.newton_size

    def _fit(self, counts: Array, start: Estimate, hold: Hold | None) -> Fit:
        if self.alternating:
            share = 0.1 / np.sqrt(1 + counts.sum(axis=2).mean(axis=1))
            start = self.model.blended(start, share)
            return alternating_fit(self.model, counts, start, self.stopping, self._response_step)
        if not self.uses_newton:
            fit = first_order_fit(self.model, counts, start, self.stopping, hold)
            # With millions of shots a run, rounding stalls it short of the stopping bounds.
            if fit.converged.all() or self.stopping.max_iterations or not self._newton_fits:
                return fit
            return newton_fit(self.model, counts, start, self.stopping, hold)
        fit = newton_fit(self.model, counts, start, self.stopping, hold)
        # Newton's steps lack the curvature of a product of responses. They jam where that is most
        # of it, as when one of a few reference shots is misread by two detectors.
        for row in [] if self.stopping.max_iterations else np.flatnonzero(~fit.converged).tolist():
            rows, brief = (
                slice(row, row + 1),
                replace(self.stopping, max_iterations=_STEPS_PAST_A_JAM),
            )
            held = None if hold is None else hold[rows]
            fit[rows] = first_order_fit(self.model, counts[rows], fit[rows], brief, held)
        return fit

    def _response_step(self, counts: Array, start: Estimate, populations: Array) -> Estimate:
        model = JointModel(populations[0], [], self.model.response)
        threshold = self.stopping.response_threshold / 10
        stopping = Stopping(np.inf, threshold, tolerance=np.clip(threshold**2, 1e-10, 1e-4))
        if Fitter(model, stopping).uses_newton:
            return newton_fit(model, counts, start, stopping, populations=populations)
        return first_order_fit(model, counts, start, stopping)

    def _random_start(self, start: Estimate, rng: np.random.Generator) -> Estimate:
        spaces, response = self.model.spaces, self.model.response
        shapes = [(*block.shape[:-1], 2) for block in spaces.blocks(start.states)]
        states = spaces.from_factors([rng.normal(size=shape).view(complex) for shape in shapes], 1)
        parameters = start.parameters * np.exp(0.3 * rng.normal(size=start.parameters.shape))
        return self.model.blended(
            Estimate(states, parameters / response.group_sums(parameters)), 0.02
        )


def _suits_first_order(probes: Probes) -> bool:
    size, is_gate = probes.space.n_coordinates, isinstance(probes, GateProbes)
    if size < _WELL_CONDITIONED_COORDINATES or not (is_gate or probes.space.reads_each_qubit):
        return False
    return (is_gate and size > _MAX_NEWTON_GATE_COORDINATES) or probes.span.basis is None
