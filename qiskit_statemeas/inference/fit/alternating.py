"""The paper's fit: R-rho-R for the states and a concave step for the response, in turn."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import Array, dagger
from .likelihood import TINY, Estimate, Fit, JointModel, Stopping

_MAX_ROUNDS = 5000
_STATE_STEPS_A_ROUND = 50
_MAX_DILUTIONS = 12

# Fits the response of a model without states to (counts, start, populations).
ResponseStep = Callable[[Array, Estimate, Array], Estimate]


def alternating_fit(
    model: JointModel,
    counts: Array,
    start: Estimate,
    stopping: Stopping,
    response_step: ResponseStep,
) -> Fit:
    """Alternate until both stopping bounds hold at one point. No step lowers the likelihood."""
    active = np.arange(len(counts))
    estimate = start[active]
    fit = Fit.starting_at(estimate)
    for _ in range(stopping.max_iterations or _MAX_ROUNDS):
        tables, current = counts[active], estimate[active]
        _improve_states(model, tables, current, stopping.state_threshold)
        if model.response.n_parameters:
            populations = model.populations(current.states)
            stepped = response_step(
                tables, Estimate(current.states[:, :0, :0], current.parameters), populations
            )
            trial = Estimate(current.states, stepped.parameters)
            gain = model.log_likelihood(tables, trial) - model.log_likelihood(tables, current)
            kept = gain > -1e-14 * tables.sum(axis=(1, 2))
            current[kept] = trial[kept]
        moved = (current.states != estimate.states[active]).any(axis=(1, 2))
        estimate[active] = current
        fit.iterations[active] += 1
        fit.converged[active] = model.stops(tables, current, stopping)
        # After the first round, unmoved states mean that the next would only repeat this one.
        promising = moved | (fit.iterations[active] == 1)
        active = active[promising & ~fit.converged[active]]
        if not len(active):
            break
    return fit


def _improve_states(model: JointModel, counts: Array, estimate: Estimate, threshold: float) -> None:
    """Diluted R-rho-R steps in place: rho -> M rho M, with M = 1 + dilution * (R - 1).

    The dilution is that of Rehacek et al., Phys. Rev. A 75, 042108. For a gate, the multipliers of
    its constraints stand in place of the 1 that is taken from R.
    """
    matrix = model.response.matrix(estimate.parameters)
    for index, (probes, rows) in enumerate(zip(model.probes, model.probe_slices, strict=True)):
        space, seen = probes.space, counts[:, rows]
        shots = seen.sum(axis=(1, 2))
        state = model.unknown(estimate.states, index)
        stuck = np.zeros(len(state), bool)
        for _ in range(_STATE_STEPS_A_ROUND):
            probabilities = np.maximum(probes.map.forward(state) @ matrix, TINY)
            weights = (seen / probabilities) @ matrix.swapaxes(1, 2)
            operator = space.less_multipliers(probes.map.adjoint(weights) / shots[:, None], state)
            gap = shots * space.eigenvalues(operator).max(axis=-1)
            pending = np.flatnonzero((gap > threshold / (2 * len(model.probes))) & ~stuck)
            if not len(pending):
                break
            for halvings in range(_MAX_DILUTIONS):
                steps = space.blocks(space.identity + operator[pending] / 2**halvings)
                pairs = zip(steps, space.blocks(state[pending]), strict=True)
                trial = space.coordinates([step @ block @ dagger(step) for step, block in pairs])
                trial = space.normalised(trial)
                # From the change itself, since rounding swamps a difference of likelihoods.
                step = trial - state[pending]
                change = probes.map.forward(step) @ matrix[pending]
                relative = np.maximum(change / probabilities[pending], 1e-16 - 1)
                gain = (seen[pending] * np.log1p(relative)).sum(axis=(1, 2))
                gain -= shots[pending] * (step @ space.identity)
                # A full step can swing between two points, so it must earn part of its slope.
                slope = shots[pending] * (step * operator[pending]).sum(axis=1)
                good = gain >= 0.1 * np.maximum(slope, 0)
                state[pending[good]] = trial[good]
                pending = pending[~good]
                if not len(pending):
                    break
            stuck[pending] = True
