"""How many bins a detector gets, and where their edges lie on a line."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

import numpy as np

from ...model.responses import FineResponse
from .edges import greedy_cuts, information_of, optimal_cuts, segment_information

# A further bin must add this much information over all reference shots, in nats. Below it, the
# bin's share of each outcome is too uncertain and biases the state more than it sharpens it.
_NATS_A_BIN = 24
# The noise of a few training shots passes for information, so with them a bin must add more.
_NATS_A_BIN_WITH_SPLIT = 36

Partition = TypeVar("Partition")


@dataclass(frozen=True)
class BinRequest:
    """`exact` bins if given, and otherwise from `least` to `most`, as the shots support.

    `split` says that the bins are learned from training shots that were set aside.
    """

    exact: int | None
    least: int
    most: int
    method: str
    reference_shots: int
    split: bool


def learn_edges(fine: FineResponse, request: BinRequest) -> tuple[list[float], float]:
    """The best of the fine edges, and the share of the information that they keep."""
    segments = scores = segment_information(fine.probabilities)
    n_bins = len(fine.edges) + 1
    if fine.occupied is not None:
        # A bin without any reading loses more than all the information there is.
        seen = np.r_[0, fine.occupied.cumsum()]
        scores, n_bins = segments - 10 * (seen[:, None] == seen), seen[-1]
    sequence = (optimal_cuts if request.method == "optimal" else greedy_cuts)(scores)
    options = ((cuts, information_of(segments, cuts)) for cuts in islice(sequence, n_bins))
    cuts, information = choose(options, request)
    if request.exact is None:
        cuts = _with_outer_landmarks(cuts, fine, request.most)
        information = information_of(segments, cuts)
    everything = information_of(segments, list(range(1, len(fine.edges) + 1)))
    return [float(fine.edges[cut - 1]) for cut in cuts], share_kept(information, everything)


def edges_for_model(fine: FineResponse, request: BinRequest) -> tuple[list[float], float]:
    """The same for a model with few parameters, for which more bins cost nothing.

    They let the p-value test the model, and its landmarks determine its parameters.
    """
    if request.exact is not None:
        return learn_edges(fine, request)
    landmarks = fine.landmarks[: request.most - request.least]
    n_bins = min(3 * request.least, request.most - len(landmarks))
    edges, kept = learn_edges(fine, replace(request, exact=n_bins))
    return sorted({*edges, *landmarks}), kept


def choose(
    partitions: Iterator[tuple[Partition, float]], request: BinRequest
) -> tuple[Partition, float]:
    """Among partitions into 1, 2, 3, ... bins, each with its information, the one to use.

    What one more bin gains is mostly noise. So the loss of G bins is taken to fall as 1 / G^2,
    with its size from the gain between the least number and twice that.
    """
    least = request.least
    options = list(islice(partitions, request.exact or 2 * least))
    if request.exact is not None or len(options) <= least:
        return options[-1]
    gain = options[-1][1] - options[least - 1][1]
    loss = request.reference_shots * max(gain, 0) / 0.75
    cost = _NATS_A_BIN_WITH_SPLIT if request.split else _NATS_A_BIN
    best = (2 * loss * least**2 / cost) ** (1 / 3)
    # Of an odd number of bins between two peaks, one would lie across their threshold.
    n_bins = 2 * round(best / 2) if least == 2 and not request.split else round(best)
    n_bins = min(max(n_bins, least), request.most)
    options += islice(partitions, max(n_bins - len(options), 0))
    return options[:n_bins][-1]


def _with_outer_landmarks(cuts: list[int], fine: FineResponse, most_bins: int) -> list[int]:
    """Also a cut at each landmark that lies beyond all cuts, if readings fall on both its sides."""
    occupied = np.ones(len(fine.edges) + 1, bool) if fine.occupied is None else fine.occupied
    for landmark in fine.landmarks:
        cut = int(np.abs(fine.edges - landmark).argmin()) + 1
        more = sorted([*cuts, cut])
        is_outer = bool(cuts) and not cuts[0] <= cut <= cuts[-1]
        if is_outer and len(more) < most_bins and all(map(np.any, np.split(occupied, more))):
            cuts = more
    return cuts


def share_kept(information: float, everything: float) -> float:
    return min(information / everything, 1.0) if everything > 1e-12 else 1.0
