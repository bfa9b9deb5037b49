"""Each detector's error rates and assignment fidelity, from the references alone.

Every bin is assigned to the hidden outcome that is likeliest to give it. The share of a reference's
shots that is assigned to one outcome is binomial, and linear in the response. So each rate is a
weighted sum of binomial shares, whose exact intervals combine into its own.
"""

from dataclasses import replace

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from ...model.arrays import Array
from ...model.dataset import Dataset
from ...model.populations import marginal
from ...model.responses.base import MAX_CONDITION, MAX_SOUND_CONDITION, condition
from ..findings import DetectorErrors, Findings, Quantity
from ..fit.steps import Fitted


def readout_errors(fitted: Fitted) -> list[DetectorErrors] | None:
    """The rates of all detectors, if the references determine them."""
    system, references = fitted.dataset.system, fitted.problem.references
    counts = fitted.counts[: len(references.populations)]
    level = fitted.options.confidence_level
    found = []
    for detector in range(len(system.outcome_shape)):
        populations = references.seen_by(detector)
        table = marginal(counts, fitted.bins.shape, detector) if system.has_detectors else counts
        if condition(populations) > MAX_SOUND_CONDITION and _is_tied_by_model(fitted):
            found.append(_through_the_model(fitted, detector))
        elif condition(populations) < MAX_CONDITION:
            found.append(detector_errors(populations, table, level))
        else:
            return None
    return found


def detector_errors(populations: Array, counts: Array, confidence_level: float) -> DetectorErrors:
    """From one detector's references: (settings, outcomes) populations, (settings, bins) counts."""
    populations, counts = _pooled(populations, counts)
    shots = counts.sum(axis=1)
    response = _inverse(populations, shots) @ (counts / shots[:, None])
    assignment = response.argmax(axis=0)
    assigned = counts @ np.eye(len(response))[assignment]

    # The rate of outcome k is weights[k] . (the share of each reference that is not taken for k).
    missed = shots - assigned.T
    # By its own share of misses, a reference that was lucky would count more than the others.
    expected = 1 - (populations @ response @ np.eye(len(response))[assignment]).T.clip(0, 1)
    smoothed = (expected * shots + 1) / (shots + 2)
    precisions = shots / (smoothed * (1 - smoothed))
    weights = np.array([_inverse(populations, row)[k] for k, row in enumerate(precisions)])
    rates = (weights * missed / shots).sum(axis=1)
    below, above = _distances(missed, shots, confidence_level)
    down = np.linalg.norm(weights * np.where(weights > 0, below, above), axis=1)
    up = np.linalg.norm(weights * np.where(weights > 0, above, below), axis=1)

    # The rates that one reference enters are correlated, which changes the error of their sum.
    shares = (assigned + 1) / (shots[:, None] + len(rates))
    squares = (weights.T**2 * shares).sum(axis=1)
    together = (squares - (weights.T * shares).sum(axis=1) ** 2) @ (1 / shots)
    apart = (weights.T**2 * shares * (1 - shares)).sum(axis=1) @ (1 / shots)
    scale = np.sqrt(together / apart) / len(rates)
    return DetectorErrors(
        assignment=assignment.tolist(),
        error_rates=[_probability(*parts) for parts in zip(rates, down, up, strict=True)],
        assignment_fidelity=_probability(
            1 - rates.mean(), scale * np.linalg.norm(up), scale * np.linalg.norm(down)
        ),
    )


def _pooled(populations: Array, counts: Array) -> tuple[Array, Array]:
    """References that show this detector the same populations are one sample."""
    _, first, which = np.unique(
        populations.round(9), axis=0, return_index=True, return_inverse=True
    )
    return populations[first], np.eye(len(first))[which.ravel()].T @ counts


def _is_tied_by_model(fitted: Fitted) -> bool:
    """Whether the fitted model has so few parameters that the references determine it well."""
    family, references = fitted.problem.family, fitted.problem.references
    is_loose = family.is_loose(fitted.dataset.system, references.populations)
    return family.is_fitted and not is_loose and fitted.converged


def _through_the_model(fitted: Fitted, detector: int) -> DetectorErrors:
    """From the fitted response, with the errors that the references alone would leave it."""
    response, parameters = fitted.model.response, fitted.fit.parameters
    populations = fitted.problem.references.populations
    matrix, jacobian = response.matrix(parameters)[0], response.jacobian(parameters)[0]
    shots = fitted.counts[: len(populations)].sum(axis=1, keepdims=True)
    # Each group of parameters must keep its sum.
    jacobian = jacobian - response.group_sums(jacobian) / np.repeat(
        response.groups, response.groups
    )
    slopes = np.tensordot(populations, jacobian, 1)
    slopes *= np.sqrt(shots / (populations @ matrix + 1 / shots))[..., None]
    spread = np.linalg.pinv(slopes.reshape(-1, response.n_parameters), rcond=1e-10)

    def of_detector(joint: Array) -> Array:
        """(..., outcomes, bins), averaged over the other detectors' outcomes."""
        shape = fitted.dataset.system.outcome_shape
        by_bin = marginal(joint, fitted.bins.shape, detector).swapaxes(-1, -2)
        return marginal(by_bin, shape, detector).swapaxes(-1, -2) * shape[detector] / len(matrix)

    by_outcome = of_detector(matrix)
    assignment = by_outcome.argmax(axis=0)
    is_wrong = assignment != np.arange(len(by_outcome))[:, None]
    rates = (by_outcome * is_wrong).sum(axis=1)
    gradients = (of_detector(np.moveaxis(jacobian, -1, 0)) * is_wrong).sum(axis=2).T
    reach = ndtri((1 + fitted.options.confidence_level) / 2) * gradients @ spread
    distances = np.linalg.norm(reach, axis=1)
    mean_distance = float(np.linalg.norm(reach.mean(axis=0)))
    return DetectorErrors(
        assignment=assignment.tolist(),
        error_rates=[
            _probability(*parts) for parts in zip(rates, distances, distances, strict=True)
        ],
        assignment_fidelity=_probability(1 - rates.mean(), mean_distance, mean_distance),
    )


def _inverse(populations: Array, precisions: Array) -> Array:
    """(outcomes, settings): the least-squares inverse, for rows of these precisions."""
    roots = np.sqrt(precisions)
    return np.linalg.pinv(populations * roots[:, None]) * roots


def _distances(hits: Array, shots: Array, confidence_level: float) -> tuple[Array, Array]:
    """From each binomial share down and up to the ends of its Clopper-Pearson interval."""
    tail, misses = (1 - confidence_level) / 2, shots - hits
    low = np.where(hits > 0, betaincinv(hits.clip(1), misses + 1, tail), 0)
    high = np.where(misses > 0, betaincinv(hits + 1, misses.clip(1), 1 - tail), 1)
    return hits / shots - low, high - hits / shots


def _probability(estimate: float, down: float, up: float) -> Quantity:
    """An estimate outside of [0, 1] is moved to its edge, and the interval with it."""
    value = float(np.clip(estimate, 0, 1))
    return Quantity(
        value=value,
        bounds=(value, value),
        identifiable=True,
        interval=(float(max(value - down, 0)), float(min(value + up, 1))),
        spectrum=(0.0, 1.0),
    )


def with_blocked_rates(findings: Findings, dataset: Dataset) -> Findings:
    """Wider intervals where the references come in stated blocks.

    They widen by the variance of each detector's readings between blocks, over that of shot noise.
    """
    references = [dataset.readings[run] for run in dataset.probes_of(None)]
    blocked = [(run.values, run.blocks) for run in references if run.blocks is not None]
    degrees = sum(len(sizes) - 1 for _, sizes in blocked)
    if not degrees or not findings.readout:
        return findings
    between = within = np.zeros(dataset.n_detectors)
    for values, sizes in blocked:
        offsets = values - values.mean(axis=0)
        sums = np.add.reduceat(offsets, sizes.cumsum() - sizes)
        between = between + (abs(sums) ** 2 / sizes[:, None]).sum(axis=0)
        within = within + (len(sizes) - 1) * (abs(offsets) ** 2).mean(axis=0)
    ratios = np.divide(between, within, out=np.ones(len(within)), where=within > 0)
    tail = (1 + findings.confidence_level) / 2
    factors = (np.sqrt(ratios) * stdtrit(degrees, tail) / ndtri(tail)).clip(1)
    if not dataset.system.has_detectors:
        factors = factors.max(keepdims=True)
    return replace(findings, readout=list(map(_widened_errors, findings.readout, factors)))


def _widened_errors(errors: DetectorErrors, factor: float) -> DetectorErrors:
    return replace(
        errors,
        error_rates=[_widened(rate, factor) for rate in errors.error_rates],
        assignment_fidelity=_widened(errors.assignment_fidelity, factor),
    )


def _widened(rate: Quantity, factor: float) -> Quantity:
    if rate.interval is None or rate.value is None:
        return rate
    low, high = np.clip(rate.value + factor * (np.array(rate.interval) - rate.value), 0, 1)
    return replace(rate, interval=(float(low), float(high)))
