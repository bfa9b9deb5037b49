"""Whether any state of two qubits gives their corrected means in all settings, without a fit.

Every qubit is tested with one neighbour. That finds pulses that did not fire, whether they leave
single qubits polarised along every axis or pairs correlated along every axis.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from ...model.arrays import Array
from ...model.operators import PAULIS
from ..answering.samples import nearest_states
from ..binning.detectors import count_columns
from ..estimators.direct.separate.readout import Calibrated
from ..findings import Caveat
from .evidence import DOUBT_LEVEL, Evidence, Finding

# All products of two Paulis but the identity.
_PRODUCTS = np.array([np.kron(PAULIS[a], PAULIS[b]) for a in "IXYZ" for b in "IXYZ"][1:])
# No mean is held to less than this. Good pulses miss by as much, and it keeps the search short.
_TOLERANCE = 2e-3
_MAX_STEPS = 500


def check_pairs(evidence: Evidence) -> Iterator[Finding]:
    if evidence.separate is None:
        return
    data, size = evidence.separate.data, evidence.dataset.n_detectors
    firsts = np.arange(0, size, 2).clip(0, size - 2)
    level = DOUBT_LEVEL / (len(firsts) * max(len(data.probes), 1))
    for state in data.probes:
        misses = _misses(data, state, firsts, evidence.pieces.dispersion.max(), level)
        if not misses.any():
            continue
        first, second = data.references.qubits[firsts[misses.argmax()] + np.arange(2)]
        message = (
            f"No state of qubits {first} and {second} gives their corrected means in all settings "
            f"of {state!r}: they miss by {misses.max():.2g} on a scale from -1 to 1. That holds "
            f"for {np.count_nonzero(misses)} of the {len(misses)} pairs tested."
        )
        concerned = (
            linear
            for linear in evidence.linears
            if any(term.state == state for term in linear.terms)
        )
        effects = {linear: evidence.share_of_range(linear, misses.sum()) for linear in concerned}
        yield Finding(Caveat(code="poor-fit", message=message, state=state), effects)


def _misses(data: Calibrated, state: str, firsts: Array, dispersion: float, level: float) -> Array:
    """By pair, the rms distance from the nearest possible means; zero unless it is clear."""
    means, covariances = _moments(data, state, firsts)
    covariances = dispersion * covariances + _TOLERANCE**2 * np.eye(3)
    design = _design(data, state, firsts)
    columns = [
        np.sqrt(dispersion) * _calibration_errors(data, means, firsts),
        design,
        means[..., None],
    ]
    whitened = np.linalg.solve(np.linalg.cholesky(covariances), np.concatenate(columns, axis=3))
    whitened = whitened.reshape(len(firsts), -1, whitened.shape[3])
    # The calibration's four errors are shared by all probes. They are standard normal, and fitted.
    gram = whitened.swapaxes(1, 2) @ whitened
    fitted = np.linalg.solve(gram[:, :4, :4] + np.eye(4), gram[:, :4, 4:])
    critical = chdtri(whitened.shape[1], level)
    paulis, least = _least_chi_squared(gram[:, 4:, 4:] - gram[:, 4:, :4] @ fitted, critical)
    residuals = means - np.einsum("dpmc,dc->dpm", design, paulis)
    beyond_noise = (1 - whitened.shape[1] / least.clip(1)).clip(0)
    return np.where(least > critical, np.sqrt((residuals**2).mean(axis=(1, 2)) * beyond_noise), 0)


def _moments(data: Calibrated, state: str, firsts: Array) -> tuple[Array, Array]:
    """(pairs, probes, 3) means of the two spins and of their product, and their covariances.

    A shot of each kind is added to the covariances, so that unanimous shots are not exact.
    """
    n_bins, probes = data.spins.shape[1], data.probes[state].all
    counts = np.zeros((len(firsts), len(probes), n_bins**2))
    for index, probe in enumerate(probes):
        for run in probe.runs:
            bins, weights = data.binned.bins[run], data.binned.weights[run]
            joint = bins[:, firsts].astype(np.int32) * n_bins + bins[:, firsts + 1]
            counts[:, index] += count_columns(joint, weights, n_bins**2)
    first, second = (
        data.spins[firsts].repeat(n_bins, axis=1),
        np.tile(data.spins[firsts + 1], n_bins),
    )
    scores = np.stack([first, second, first * second], axis=-1)
    shots = counts.sum(axis=2, keepdims=True)
    means = counts @ scores / shots
    squares = np.einsum("dpb,dbm,dbn->dpmn", counts / shots, scores, scores)
    unseen = np.ptp(scores, axis=1)[:, None, :, None] ** 2 * np.eye(3) / shots[..., None]
    spread = squares - means[..., None] * means[..., None, :] + unseen
    return means, spread / shots[..., None]


def _design(data: Calibrated, state: str, firsts: Array) -> Array:
    """(pairs, probes, 3, 15): from the expectation values of `_PRODUCTS` to the three means."""
    axes = data.probes[state].axes[:, data.references.qubits].swapaxes(0, 1)
    measured, idle = np.pad(axes, ((0, 0), (0, 0), (1, 0))), np.zeros((*axes.shape[:2], 4))
    idle[..., 0] = 1
    first = np.stack([measured, idle, measured], axis=2)[firsts]
    second = np.stack([idle, measured, measured], axis=2)[firsts + 1]
    return (first[..., None] * second[..., None, :]).reshape(*first.shape[:3], 16)[..., 1:]


def _calibration_errors(data: Calibrated, means: Array, firsts: Array) -> Array:
    """(pairs, probes, 3, 4): how the means move with independent errors of the two detectors."""
    errors = np.zeros((*means.shape, 4))
    if data.calibration is None:
        return errors
    counts, line = data.reference_counts, data.calibration.line
    shots = counts.sum(axis=2, dtype=float)
    centres = (counts * data.spins).sum(axis=2, keepdims=True) / shots[..., None]
    squares = (counts * (data.spins - centres) ** 2).sum(axis=2) + np.ptp(data.spins, axis=1) ** 2
    weights = np.stack([line.offset_weights, line.gain_weights], axis=-1)
    covariances = np.einsum("rd,rdi,rdj->dij", squares / shots**2, weights, weights)
    roots = np.linalg.cholesky(covariances + 1e-14 * np.eye(2))
    for side in (0, 1):
        # An offset and a gain of one spin, in its own mean and in that of the product.
        slopes = np.zeros((*means.shape, 2))
        slopes[:, :, side, 0], slopes[:, :, side, 1] = 1, means[..., side]
        slopes[:, :, 2, 0], slopes[:, :, 2, 1] = means[..., 1 - side], means[..., 2]
        errors[..., 2 * side : 2 * side + 2] = slopes @ roots[firsts + side, None]
    return errors


def _least_chi_squared(gram: Array, critical: float) -> tuple[Array, Array]:
    """The best states' expectation values, and a lower bound on their chi-squared.

    That is (x, -1) . gram . (x, -1). The search (ADMM: Boyd et al., Found. Trends Mach. Learn. 3,
    1, 2011) ends once no pair can fail, and the bound is the tangent plane's over all states.
    """
    curvature, pull = gram[:, :15, :15], gram[:, :15, 15]
    stiffness = np.trace(curvature, axis1=1, axis2=2)[:, None] / 150 + 1
    inverse = np.linalg.inv(curvature + stiffness[..., None] * np.eye(15))
    paulis, dual, least = np.zeros_like(pull), np.zeros_like(pull), np.zeros(len(pull))
    for _ in range(_MAX_STEPS):
        free = np.einsum("dij,dj->di", inverse, pull + stiffness * (paulis - dual))
        paulis = _nearest_possible(free + dual)
        dual += free - paulis
        slope = np.einsum("dij,dj->di", curvature, paulis) - pull
        value = ((slope - pull) * paulis).sum(axis=1) + gram[:, 15, 15]
        lowest = np.linalg.eigvalsh(np.tensordot(slope, _PRODUCTS, 1))[:, 0]
        least = np.maximum(least, value + 2 * (lowest - (slope * paulis).sum(axis=1)))
        if ((value <= critical) | (least > 0.9 * value)).all():
            break
    return paulis, least


def _nearest_possible(paulis: Array) -> Array:
    states = nearest_states((np.eye(4) + np.tensordot(paulis, _PRODUCTS, 1)) / 4)
    return np.asarray(np.einsum("cij,dji->dc", _PRODUCTS, states).real)
