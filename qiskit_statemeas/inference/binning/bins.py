"""From raw readings to a table of counts per run and bin."""

from dataclasses import dataclass
from math import prod

import numpy as np

from ...model.arrays import Array
from ...model.dataset import Dataset
from ...model.errors import InputError
from ...model.limits import require_entries_fit
from ..findings import BinningSummary
from ..options import Options
from ..problem.layout import Layout
from ..problem.posing import Problem
from ..sampling import stream
from .learned import BinRequest, fine_cells, learn_axis, learn_edges, midpoints
from .training import Training, draw_without_replacement

_MAX_BINS_AN_OUTCOME = 4


@dataclass(frozen=True, eq=False)
class BinnedData:
    """`counts` is (runs, bins) without the training shots; detector 0 is the lowest digit.

    For each run, `projected` holds the real values that the edges divide, and `bins` the bin of
    each of their rows.
    """

    edges: list[list[float]]
    counts: Array
    projected: list[Array]
    bins: list[Array]
    summary: BinningSummary

    @property
    def shape(self) -> list[int]:
        return [len(edges) + 1 for edges in self.edges]


@dataclass(frozen=True, eq=False, kw_only=True)
class Binned(Problem):
    """A problem whose readings are binned."""

    bins: BinnedData


def bin_readings(problem: Problem) -> Binned:
    """Bin every run: with the given edges, one bin per value for bits, or learned edges."""
    dataset, edges, method = problem.dataset, problem.options.edges, "given"
    if edges is not None and dataset.signal == "iq":
        raise InputError(
            "`edges` divide one number per detector, but the data are IQ points. Leave `edges` "
            "out, or project the points on an axis yourself."
        )
    if edges is None:
        edges, method = _discrete_edges(problem), "discrete"
    if edges is not None:
        values = [readings.values for readings in dataset.readings]
        summary = BinningSummary(method=method, information_kept=None, training_shots=0)
        return Binned(**vars(problem), bins=_binned(dataset, values, edges, summary))
    if not problem.family.is_fitted:
        raise InputError(
            f"the {problem.family.name} response is for fixed bins, but the data are not bits. "
            "Give `edges`."
        )
    return Binned(**vars(problem), bins=_learned(problem))


def _discrete_edges(problem: Problem) -> list[list[float]] | None:
    """One bin per value, if no detector gives more values than it has bins."""
    dataset, family = problem.dataset, problem.family
    if dataset.signal == "iq":
        return None
    edges = []
    for detector, least in enumerate(dataset.system.least_bins(dataset.n_detectors)):
        most = _asked_bins(problem.options, detector) or least
        if family.n_bins is not None and dataset.n_detectors == 1:
            least = most = family.n_bins
        distinct: Array = np.zeros(0)
        for readings in dataset.readings:
            column = readings.values[:, detector]
            distinct = np.union1d(distinct, column[~np.isin(column, distinct)])
            if len(distinct) > most:
                return None
        if np.isin(distinct, np.arange(least)).all():
            distinct = np.arange(least)
        elif family.reads_outcomes:
            return None
        _require_enough_values(detector, len(distinct), least)
        edges.append(midpoints(distinct).tolist())
    return edges


def _learned(problem: Problem) -> BinnedData:
    dataset, layout, options = problem.dataset, problem.layout, problem.options
    rng, references = stream(options.seed, "training"), problem.references.readings
    training = Training.draw(references, options.training_fraction, rng)
    if not len(training.values):
        raise InputError("the references have too few shots to choose bins from. Give `edges`.")
    detectors = range(dataset.n_detectors)
    populations = [problem.references.seen_by(detector) for detector in detectors]
    origins = axes = None
    if dataset.signal == "iq":
        lines = [learn_axis(training, training.values[:, d], populations[d]) for d in detectors]
        origins, axes = np.array(lines).T

    def project(values: Array) -> Array:
        return values if axes is None else ((values - origins) * axes.conj()).real

    values = project(training.values)
    shots = sum(readings.n_shots for own in references for readings in own)
    expected = problem.family.expected_readings(problem.references)
    bins_each = int(problem.family.max_joint_bins ** (1 / dataset.n_detectors) + 1e-9)
    edges, kept = [], []
    for detector, least in enumerate(dataset.system.least_bins(dataset.n_detectors)):
        most = max(least, min(_MAX_BINS_AN_OUTCOME * least, bins_each))
        # With few parameters, more bins cost nothing and let the p-value test the model.
        exact = _asked_bins(options, detector) or (min(most, 3 * least) if expected else None)
        request = BinRequest(exact, least, most, options.binning, shots)
        if expected:
            cells = expected[detector]
        else:
            cells = fine_cells(training, values[:, detector], populations[detector])
        own_edges, own_kept = learn_edges(*cells, request)
        _require_enough_values(detector, len(own_edges) + 1, least)
        edges.append(own_edges)
        kept.append(own_kept)
    summary = BinningSummary(
        method=options.binning,
        information_kept=kept,
        training_shots=int(training.weights.sum()),
        iq_origins=origins,
        iq_axes=axes,
    )
    binned = _binned(dataset, [project(r.values) for r in dataset.readings], edges, summary)
    taken = training.table(_bin_indices(values, edges), binned.counts.shape[1]).astype(np.int64)
    _take_out(binned.counts, taken, layout, rng)
    return binned


def _take_out(counts: Array, taken: Array, layout: Layout, rng: np.random.Generator) -> None:
    """Remove each setting's training shots from its runs, in place."""
    order = layout.canonical_order(counts)
    for setting, own in enumerate(taken):
        runs = order[layout.setting_of_run[order] == setting]
        for column in np.flatnonzero(own):
            if len(runs) > 1:
                shots = counts[runs, column]
                counts[runs, column] -= draw_without_replacement(rng, shots, own[column])
            else:
                counts[runs, column] -= own[column]


def _binned(
    dataset: Dataset, projected: list[Array], edges: list[list[float]], summary: BinningSummary
) -> BinnedData:
    n_bins = prod(len(own) + 1 for own in edges)
    require_entries_fit(
        n_bins * max(len(projected), dataset.system.n_outcomes) * 10,
        f"the fit with {n_bins:,} joint bins",
        "Use fewer bins per detector.",
    )
    bins = [_bin_indices(values, edges) for values in projected]
    counts = [
        np.bincount(own, None if readings.ordered else readings.weights, n_bins)
        for own, readings in zip(bins, dataset.readings, strict=True)
    ]
    return BinnedData(edges, np.array(counts, dtype=np.int64), projected, bins, summary)


def _bin_indices(values: Array, edges: list[list[float]]) -> Array:
    indices, stride = np.zeros(len(values), dtype=np.int32), 1
    for column, own in zip(values.T, edges, strict=True):
        indices += stride * np.searchsorted(own, column, "right")
        stride *= len(own) + 1
    return indices


def _asked_bins(options: Options, detector: int) -> int | None:
    return options.bins[detector] if isinstance(options.bins, list) else options.bins


def _require_enough_values(detector: int, found: int, least: int) -> None:
    if found < least:
        raise InputError(
            f"fewer bins than outcomes: the shots that choose the bins hold {found} distinct "
            f"value(s) of detector {detector}, but it has {least} outcomes to tell apart. Check "
            "`detectors`, take more reference shots, or give `edges`."
        )
