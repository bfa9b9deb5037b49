"""The joint maximum by L-BFGS, for problems whose Newton matrix is too large.

A block is A A^dagger and a probability is w^2, each over its normalisation, so the search is
free of constraints (Burer and Monteiro, Math. Program. 95, 329).
"""

from math import prod

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from scipy.special import xlog1py

from ...model.arrays import Array
from .likelihood import Estimate, Fit, Hold, JointModel, Stopping

_MAX_ITERATIONS = 20_000
_CHECK_EVERY = 25
# A stretch of steps that gains less than this share of the tolerance counts as the end.
_STALL_SHARE = 0.1
_TIGHTEST_TOLERANCE = 1e-4


def first_order_fit(
    model: JointModel, counts: Array, start: Estimate, stopping: Stopping, hold: Hold | None = None
) -> Fit:
    """Maximise the likelihood of each table in `counts`, one after the other."""
    fits = []
    for index in range(len(counts)):
        its_hold = None if hold is None else hold[[index]]
        fits.append(_fit_one(model, counts[[index]], start[[index]], stopping, its_hold))
    return Fit.joined(fits)


def _fit_one(
    model: JointModel, counts: Array, estimate: Estimate, stopping: Stopping, hold: Hold | None
) -> Fit:
    limit = stopping.max_iterations or _MAX_ITERATIONS
    share = 0.1 / np.sqrt(1 + counts.sum(axis=2).mean())
    iterations = 0
    # A factor that has shrunk to zero cannot grow again, so a stalled search starts afresh.
    for _ in range(4):
        search = _Search(model, counts, model.blended(estimate, share), stopping, hold)
        outcome = minimize(
            search.loss,
            search.start,
            jac=True,
            method="L-BFGS-B",
            callback=search.check,
            options=dict(maxiter=limit - iterations, maxfun=3 * limit, maxcor=20, ftol=0, gtol=0),
        )
        estimate, iterations = search.estimate(outcome.x), iterations + outcome.nit
        converged = iterations < limit and bool(model.stops(counts, estimate, stopping, hold)[0])
        if converged or iterations >= limit:
            break
        share /= 30
    return Fit(estimate.states, estimate.parameters, np.array([converged]), np.array([iterations]))


class _Search:
    """The objective in the free variables, scaled so that both halves curve alike."""

    def __init__(
        self,
        model: JointModel,
        counts: Array,
        start: Estimate,
        stopping: Stopping,
        hold: Hold | None,
    ) -> None:
        self._model, self._counts, self._stopping, self._hold = model, counts, stopping, hold
        self._steps, self._last_loss = 0, np.inf
        factors = [np.linalg.cholesky(block) for block in model.spaces.blocks(start.states)]
        self._shapes = [factor.shape for factor in factors]
        variables = self._packed(factors, np.sqrt(start.parameters))
        self._n_factor_variables = len(variables) - model.response.n_parameters
        self._scales = np.ones(len(variables))
        self._scales = self._curvature_scales(variables)
        self.start = variables / self._scales

    def estimate(self, variables: Array) -> Estimate:
        return self._unpacked(variables)[0]

    def loss(self, variables: Array) -> tuple[float, Array]:
        estimate, factors, roots = self._unpacked(variables)
        model = self._model
        probabilities, gradient = model.gradient(self._counts, estimate)
        loss = _half_deviance(self._counts, probabilities)
        by_state, by_parameter = gradient.states, gradient.parameters
        if self._hold is not None:
            loss += self._hold.energy(estimate.states)[0]
            by_state += self._hold.force(estimate.states)[0] * self._hold.operator
        # The chain rule through each normalisation, and then through the squares.
        by_parameter = by_parameter - model.response.group_sums(by_parameter * estimate.parameters)
        slope = self._packed(
            model.spaces.pull_back(factors, by_state),
            by_parameter * roots / model.response.group_sums(roots**2),
        )
        return float(loss), -2 * slope * self._scales

    def check(self, intermediate_result: OptimizeResult) -> None:
        self._steps += 1
        if self._steps % _CHECK_EVERY:
            return
        gain, self._last_loss = self._last_loss - intermediate_result.fun, intermediate_result.fun
        if gain < _STALL_SHARE * max(self._stopping.tolerance, _TIGHTEST_TOLERANCE):
            estimate = self.estimate(intermediate_result.x)
            if self._model.stops(self._counts, estimate, self._stopping, self._hold)[0]:
                raise StopIteration

    def _curvature_scales(self, variables: Array) -> Array:
        """One over the root of each half's mean Fisher information, from a random direction."""
        direction = np.random.default_rng(0).choice([-1e-5, 1e-5], len(variables))
        base = self._model.probabilities(self.estimate(variables))
        shots = self._counts.sum(axis=2, keepdims=True)
        scales = np.ones(len(variables))
        in_factors = np.arange(len(variables)) < self._n_factor_variables
        for half in (in_factors, ~in_factors):
            if half.any():
                moved = self._model.probabilities(self.estimate(variables + direction * half))
                information = (shots * (moved - base) ** 2 / base).sum() / (1e-10 * half.sum())
                scales[half] = 1 / np.sqrt(1 + information)
        return scales

    @staticmethod
    def _packed(factors: list[Array], roots: Array) -> Array:
        return np.concatenate([*(factor.ravel().view(float) for factor in factors), roots.ravel()])

    def _unpacked(self, variables: Array) -> tuple[Estimate, list[Array], Array]:
        model, variables = self._model, variables * self._scales
        factors, first = [], 0
        for shape in self._shapes:
            last = first + 2 * prod(shape)
            factors.append(variables[first:last].view(complex).reshape(shape))
            first = last
        roots = variables[None, first:]
        parameters = roots**2 / model.response.group_sums(roots**2)
        return Estimate(model.spaces.from_factors(factors, 1), parameters), factors, roots


def _half_deviance(counts: Array, probabilities: Array) -> float:
    """Minus the log-likelihood ratio, in a form whose rounding does not grow with the shots."""
    expected = probabilities * counts.sum(axis=-1, keepdims=True)
    excess = counts - expected
    return float((xlog1py(counts, excess / expected) - excess).sum())
