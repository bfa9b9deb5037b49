"""One detector's bins, learned from the training shots."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...model.arrays import Array
from .edges import greedy_cuts, information_of, optimal_cuts, segment_information
from .training import Training, training_response

_MAX_CELLS = 256
# A further bin must add this much information over all reference shots, in nats. Below it, the
# bin's share of each outcome is too uncertain and biases the state more than it sharpens it.
_NATS_A_BIN = 36
_IQ_DIRECTIONS = 12


@dataclass(frozen=True)
class BinRequest:
    """`exact` bins if given, and otherwise from `least` to `most`, as the shots support."""

    exact: int | None
    least: int
    most: int
    method: str
    reference_shots: int


def fine_cells(
    training: Training, values: Array, populations: Array, most: int = _MAX_CELLS
) -> tuple[Array, Array]:
    """Candidate edges for the training rows' `values`, and the (outcomes, cells) response."""
    candidates = _candidate_edges(values, training.weights, most)
    table = training.table(np.searchsorted(candidates, values, "right"), len(candidates) + 1)
    return candidates, training_response(populations, table)


def learn_edges(
    candidates: Array, response: Array, request: BinRequest
) -> tuple[list[float], float]:
    """The best of the candidate edges, and the share of the information that they keep."""
    segments = segment_information(response)
    sequence = (optimal_cuts if request.method == "optimal" else greedy_cuts)(segments)
    cuts = _chosen_cuts(segments, sequence, request)
    everything = information_of(segments, list(range(1, len(candidates) + 1)))
    kept = information_of(segments, cuts) / everything if everything > 1e-12 else 1.0
    return [float(candidates[cut - 1]) for cut in cuts], min(kept, 1.0)


def learn_axis(training: Training, points: Array, populations: Array) -> tuple[complex, complex]:
    """The origin and axis on which a detector's IQ points tell its outcomes apart best.

    For two clouds that is Fisher's discriminant. With more, other directions are tried too.
    The projection has mean 0 and variance 1 on the training shots.
    """
    weights = training.weights / training.weights.sum()
    origin = weights @ points
    size = np.sqrt(weights @ np.abs(points - origin) ** 2) or 1.0
    plane = np.column_stack([(points - origin).real, (points - origin).imag]) / size
    variances, vectors = np.linalg.eigh((plane.T * weights) @ plane)
    whitening = vectors / np.sqrt(variances + 1e-9) @ vectors.T
    levels = (populations @ np.arange(populations.shape[1]))[training.settings]
    along_i, along_q = (weights * levels) @ plane @ whitening
    n_directions = 1 if populations.shape[1] == 2 else _IQ_DIRECTIONS
    angles = np.arctan2(along_q, along_i) + np.pi * np.arange(n_directions) / n_directions
    axes = np.column_stack([np.cos(angles), np.sin(angles)]) @ whitening
    best = max(axes, key=lambda axis: _separation(training, plane @ axis, populations))
    return complex(origin), complex(*best) / size


def midpoints(distinct: Array) -> Array:
    """Edges between sorted values; whole numbers if the values are."""
    middles = (distinct[:-1] + distinct[1:]) / 2
    return middles if (distinct % 1).any() else np.ceil(middles)


def _candidate_edges(values: Array, weights: Array, most: int) -> Array:
    distinct, which = np.unique(values, return_inverse=True)
    edges = midpoints(distinct)
    if len(distinct) <= most:
        return edges
    # Even quantiles resolve the clouds, and even spacing the gaps between them.
    shares = np.bincount(which, weights).cumsum() / weights.sum()
    by_share = np.searchsorted(shares, (np.arange(most // 2) + 0.5001) / (most // 2))
    spaced = np.linspace(distinct[by_share[0]], distinct[by_share[-1]], most // 2)[1:-1]
    picks = np.union1d(by_share, np.searchsorted(distinct, spaced) - 1)
    return edges[np.unique(picks.clip(0, len(edges) - 1))]


def _chosen_cuts(segments: Array, sequence: Iterator[list[int]], request: BinRequest) -> list[int]:
    """The cuts for the asked number of bins, or else for as many as the shots support.

    What one more bin gains on the training shots is mostly noise. So the loss of G bins is taken
    to fall as 1 / G^2, with its size from the gain between the least number and twice that.
    """
    least = request.least
    options = list(islice(sequence, request.exact or max(request.most, 2 * least)))
    if request.exact is not None or len(options) <= least:
        return options[-1]
    gain = information_of(segments, options[: 2 * least][-1])
    gain -= information_of(segments, options[least - 1])
    loss = request.reference_shots * max(gain, 0) / 0.75
    n_bins = round((2 * loss * least**2 / _NATS_A_BIN) ** (1 / 3))
    return options[: min(max(n_bins, least), request.most)][-1]


def _separation(training: Training, values: Array, populations: Array) -> float:
    edges, response = fine_cells(training, values, populations, 8 * populations.shape[1])
    return information_of(segment_information(response), list(range(1, len(edges) + 1)))
