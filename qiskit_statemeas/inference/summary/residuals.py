"""Views of the fit for figures: residuals by bin, and each detector's own response."""

import numpy as np
from scipy.special import kl_div

from ...model.arrays import Array
from ..findings import Findings


def deviance_residuals(findings: Findings) -> Array:
    """(runs, bins), in standard deviations. Pearson's would blow up in nearly empty bins."""
    counts = np.array([run.counts for run in findings.runs], dtype=float)
    expected = np.array([run.expected for run in findings.runs]).clip(1e-300)
    return np.sign(counts - expected) * np.sqrt(2 * kl_div(counts, expected).clip(0))


def detector_responses(findings: Findings) -> list[Array]:
    """Each detector's (outcomes, bins) matrix, averaged over the outcomes of the others."""
    matrix = findings.response.matrix
    if findings.detectors is None:
        return [matrix]
    outcomes = [len(group) + 1 for group in findings.detectors]
    bins = [len(edges) + 1 for edges in findings.edges]
    # In Fortran's order the first axis is the least significant digit, as detector 0 is.
    tensor = matrix.reshape([*outcomes, *bins], order="F")
    responses = []
    for detector, size in enumerate(outcomes):
        own_first = np.moveaxis(tensor, [detector, len(outcomes) + detector], [0, 1])
        summed = own_first.reshape(size, bins[detector], -1).sum(axis=2)
        responses.append(summed * size / len(matrix))
    return responses
