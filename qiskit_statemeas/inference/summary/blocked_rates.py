"""Wider intervals for the error rates, where the references come in stated blocks."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtrit

from ...model.dataset import Dataset
from ..findings import DetectorErrors, Findings, Quantity


def with_blocked_rates(findings: Findings, dataset: Dataset) -> Findings:
    """By the variance of each detector's readings between the blocks, over that of shot noise."""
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
