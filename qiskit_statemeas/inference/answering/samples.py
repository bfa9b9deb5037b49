"""How an estimate of the whole density matrix varies between data sets, by either method."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ...model.arrays import Array, dagger
from ..fit.steps import Fitted
from ..problem.probes import Probes
from ..questions import StateSample
from ..sampling import draw_counts, stream

_FEWEST_RESAMPLES, _MOST_RESAMPLES = 4, 40
_SECONDS_FOR_REFITS = 1.5


def refitted_states(fitted: Fitted) -> Array:
    """(resamples, states, coordinates): fits of data drawn from the fit. Empty if many failed."""
    fitter, fit = fitted.fitter.exact().rough(), fitted.fit
    if not fitted.converged:
        return fit.states[:0]
    size = int(np.clip(_SECONDS_FOR_REFITS / fitter.cost, _FEWEST_RESAMPLES, _MOST_RESAMPLES))
    rng = stream(fitted.options.seed, "state noise")
    probabilities = fitted.model.probabilities(fit)[0]
    fits = fitter.fit(draw_counts(rng, fitted.counts.sum(axis=1), probabilities, size), fit)
    return fits.states[fits.converged] if fits.converged.mean() >= 0.75 else fits.states[:0]


def sample_of_fit(estimate: Array, resamples: Array) -> StateSample:
    """A fit is physical and has lost much of its noise, so it serves every purpose."""
    return StateSample(
        estimate=estimate,
        resamples=resamples,
        smooth=estimate,
        smooth_resamples=resamples,
        plausible=resamples,
    )


def sample_of_noise(state: Array, noise: Array) -> StateSample:
    """Of this state with each of the (resamples, d, d) `noise` matrices added."""
    physical = nearest_states(state + noise)
    return StateSample(
        estimate=state,
        resamples=state + noise,
        smooth=state,
        smooth_resamples=physical,
        plausible=physical,
    )


def sample_of_inversion(fitted: Fitted, state: int, response: Array) -> StateSample:
    """By linear inversion of the state's frequencies, corrected with this `response`."""
    model = fitted.model
    counts = fitted.counts[model.probe_slices[state]]
    shots = counts.sum(axis=1)
    frequencies = counts / shots[:, None]
    rng = stream(fitted.options.seed, "state noise", state)
    drawn = draw_counts(rng, shots, frequencies, _MOST_RESAMPLES) / shots[:, None]
    populations = np.concatenate([frequencies[None], drawn]) @ np.linalg.pinv(response)
    solutions = [_least_squares(model.probes[state], table, shots) for table in populations]
    matrices = fitted.layout.space.blocks(np.array(solutions))[0]
    estimate, resamples = matrices[0], matrices[1:]
    noise = np.linalg.norm(resamples - estimate, ord=2, axis=(1, 2)).max()
    return StateSample(
        estimate=estimate,
        resamples=resamples,
        smooth=_without_noise(estimate, noise),
        # A resample holds the estimate's noise and its own.
        smooth_resamples=np.array([_without_noise(each, np.sqrt(2) * noise) for each in resamples]),
        plausible=nearest_states(resamples),
    )


def _least_squares(probes: Probes, populations: Array, shots: Array) -> Array:
    """The coordinates that best give these (settings, outcomes) populations."""
    size, weights = probes.space.n_coordinates, shots[:, None] / shots.sum()

    def normal(coordinates: Array) -> Array:
        return probes.map.adjoint(weights * probes.map.forward(coordinates[None]))[0]

    seen = probes.map.adjoint(weights * populations[None])[0]
    return cg(LinearOperator((size, size), normal, dtype=float), seen, rtol=1e-7)[0]


def _without_noise(matrix: Array, noise: float) -> Array:
    """A state with the eigenvalues that stand out of the noise, and the others made equal."""
    values, vectors = np.linalg.eigh(matrix)
    n_hidden = len(values)
    while n_hidden > 1 and values[n_hidden - 1] > max(values[:n_hidden].mean(), 0) + noise:
        n_hidden -= 1
    values[:n_hidden] = max(values[:n_hidden].mean(), 0)
    return (vectors * values / values.sum()) @ dagger(vectors)


def nearest_states(matrices: Array) -> Array:
    """All eigenvalues are lowered alike until the positive ones sum to one.

    Smolin, Gambetta and Smith, Phys. Rev. Lett. 108, 070502, 2012.
    """
    values, vectors = np.linalg.eigh(matrices)
    levels = (values[:, ::-1].cumsum(axis=1) - 1) / np.arange(1, values.shape[1] + 1)
    return (vectors * (values - levels.max(axis=1, keepdims=True)).clip(0)[:, None]) @ dagger(
        vectors
    )
