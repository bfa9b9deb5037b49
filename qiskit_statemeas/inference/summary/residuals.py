"""Views of the fit for figures: residuals by bin, and each detector's own response."""

import numpy as np
from scipy.special import kl_div

from ...model.arrays import Array
from ...model.populations import marginal
from ..findings import Findings


def deviance_residuals(findings: Findings) -> Array:
    """(runs, bins), in standard deviations. Pearson's would blow up in nearly empty bins."""
    counts = np.array([run.counts for run in findings.runs], dtype=float)
    expected = np.array([run.expected for run in findings.runs]).clip(1e-300)
    return np.sign(counts - expected) * np.sqrt(2 * kl_div(counts, expected).clip(0))


def detector_responses(findings: Findings) -> list[Array]:
    """Each detector's (outcomes, bins) matrix, averaged over the outcomes of the others."""
    response = findings.response
    if response.matrix is None:
        return response.detector_matrices or []
    if findings.detectors is None:
        return [response.matrix]
    outcomes = [len(group) + 1 for group in findings.detectors]
    if response.outcomes is not None:
        outcomes = [len(labels) for labels in response.outcomes]
    bins = [len(edges) + 1 for edges in findings.edges]
    matrices = []
    for detector, size in enumerate(outcomes):
        by_bin = marginal(response.matrix, bins, detector)
        matrices.append(marginal(by_bin.T, outcomes, detector).T * size / len(by_bin))
    return matrices
