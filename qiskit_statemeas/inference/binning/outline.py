"""How each outcome's readings are spread along a line, on cells fine enough to choose bins from.

Edges chosen on the raw histogram follow its chance gaps, so the shots that chose them would make
the detector look better than it is. The paper therefore sets those shots aside. Edges chosen on a
smooth outline hardly depend on any one shot, and all shots can stay in the fit.
"""

import numpy as np
from scipy.special import ndtr

from ...model.arrays import Array
from ...model.responses import FineResponse
from .training import Sample, is_whole, training_response

_MAX_CELLS = 256
# The width of the smoothing, as a share of the width of an outcome's peak.
_SMOOTHING = 0.6
# A reading is wild beyond this many times the distance from a median to its 10% or 90% point.
_REACH = 4
# The smooth outline has this many cells across each peak, out to this many widths.
_CELLS_A_PEAK, _PEAK_WIDTHS = 64, 5
# A peak has died out this many widths from its middle.
_CLEAR_WIDTHS = 3.3


def without_wild(sample: Sample) -> Sample:
    """Without the few readings that lie far outside the bulk of every reference."""
    low, middle, high = sample.quantiles(sample.values, [0.1, 0.5, 0.9]).T
    # Small counts, such as those of a dark ion, can have one value at all three points.
    margin = 3 if is_whole(sample.values) else 0
    lowest = (middle - _REACH * (middle - low)).min() - margin
    highest = (middle + _REACH * (high - middle)).max() + margin
    if ((low == middle) & (middle == high)).all():
        return sample
    return sample.where((sample.values >= lowest) & (sample.values <= highest))


def raw_outline(sample: Sample) -> FineResponse:
    """The histogram of each outcome, unmixed from those of the references."""
    edges = _candidate_edges(sample.values, sample.weights)
    table = sample.table(np.searchsorted(edges, sample.values, "right"), len(edges) + 1)
    return FineResponse(edges, training_response(sample.populations, table))


def smooth_outline(sample: Sample) -> FineResponse:
    """The same with each peak smoothed, on cells that do not follow single readings.

    Each peak is drawn in towards its middle by as much as the smoothing widens it, so a Gaussian
    peak stays as it is.
    """
    edges = _candidate_edges(sample.values, sample.weights)
    cells = np.searchsorted(edges, sample.values, "right")
    table = sample.table(cells, len(edges) + 1)
    response = training_response(sample.populations, table)
    if not len(edges):
        return FineResponse(edges, response)
    places = np.bincount(cells, sample.weights * sample.values) / table.sum(axis=0)

    whole = is_whole(sample.values)
    middles, widths = _peaks(response, places, edges - 0.5 if whole else edges)

    steps = np.linspace(-_PEAK_WIDTHS, _PEAK_WIDTHS, _CELLS_A_PEAK)
    grid = _completed(np.sort((middles[:, None] + widths[:, None] * steps).ravel()), places)
    if whole:
        grid = np.unique(np.ceil(grid))
    shrunk = np.sqrt(1 - _SMOOTHING**2) * (places - middles[:, None]) / widths[:, None]
    at_grid = (grid - (0.5 if whole else 0) - middles[:, None]) / widths[:, None]
    kernels = ndtr((at_grid[:, None, :] - shrunk[:, :, None]) / _SMOOTHING)
    smooth = np.diff(np.einsum("kc,kcg->kg", response, kernels), prepend=0, append=1).clip(0)
    occupied = np.bincount(np.searchsorted(grid, places, "right"), minlength=len(grid) + 1) > 0
    clear = _edges_clear_of_inner_peaks(middles, widths)
    landmarks = np.round(clear + 0.5) if whole else clear
    return FineResponse(grid, smooth, landmarks.tolist(), occupied)


def midpoints(distinct: Array) -> Array:
    """Edges between sorted values; whole numbers if the values are."""
    middles = distinct[:-1] / 2 + distinct[1:] / 2
    return np.ceil(middles) if is_whole(distinct) else middles


def _peaks(response: Array, places: Array, edges: Array) -> tuple[Array, Array]:
    """Each outcome's median and width, from cells whose readings lie about their `places`."""
    # A wide cell at the rim of a gap has its readings at one end.
    half = np.minimum(np.r_[np.inf, places[1:] - edges], np.r_[edges - places[:-1], np.inf])
    ends = np.column_stack([places - half, places + half]).ravel()
    below = np.pad(response.cumsum(axis=1), [(0, 0), (1, 0)]).repeat(2, axis=1)[:, 1:-1]
    low, middles, high = np.array([np.interp([0.16, 0.5, 0.84], row, ends) for row in below]).T
    return middles, np.maximum((high - low) / 2, 1e-6 * np.ptp(places))


def _edges_clear_of_inner_peaks(middles: Array, widths: Array) -> Array:
    """Edges beyond which only the highest or the lowest peak lies, with half its shots or more.

    Collective references show an inner outcome only mixed with the outer ones. Its response is
    then a difference, and a bin that it cannot reach fixes how much to subtract. The mutual
    information is blind to that.
    """
    if len(middles) < 3:
        return np.empty(0)
    lowest, *inner, highest = np.argsort(middles)
    above = (middles + _CLEAR_WIDTHS * widths)[inner].max()
    below = (middles - _CLEAR_WIDTHS * widths)[inner].min()
    return np.array([above, below])[[above <= middles[highest], below >= middles[lowest]]]


def _completed(grid: Array, places: Array) -> Array:
    """The points between the outermost readings, and the middle of each of the widest gaps."""
    grid = np.r_[places[0], grid[(grid > places[0]) & (grid < places[-1])], places[-1]]
    steps = np.diff(grid)
    widest = np.argsort(-steps, kind="stable")[: len(steps) // 8 + 1]
    grid = np.union1d(grid[1:-1], grid[widest] + steps[widest] / 2)
    return grid[:: 1 + len(grid) // _MAX_CELLS]


def _candidate_edges(values: Array, weights: Array) -> Array:
    if weights.max() == 1:
        distinct, shots = np.unique(values, return_counts=True)
    else:
        distinct, which = np.unique(values, return_inverse=True)
        shots = np.bincount(which, weights)
    edges = midpoints(distinct)
    if len(distinct) <= _MAX_CELLS:
        return edges
    # Even quantiles resolve the clouds, and even spacing the gaps between them.
    half = _MAX_CELLS // 2
    by_share = np.searchsorted(shots.cumsum() / shots.sum(), (np.arange(half) + 0.5001) / half)
    spaced = np.linspace(distinct[by_share[0]], distinct[by_share[-1]], half)[1:-1]
    picks = np.union1d(by_share, np.searchsorted(distinct, spaced) - 1)
    return edges[np.unique(picks.clip(0, len(edges) - 1))]
