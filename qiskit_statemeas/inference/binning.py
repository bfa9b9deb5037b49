"""From raw readings to a table of counts per run and bin."""

from dataclasses import dataclass
from math import ceil, prod

import numpy as np

from ..model.arrays import Array
from ..model.dataset import Dataset
from ..model.errors import InputError
from ..model.limits import require_entries_fit
from ..model.populations import marginal
from .design_check import check_bins
from .findings import BinningSummary
from .layout import Layout
from .learned_bins import BinRequest, learn_axis, learn_edges, midpoints
from .options import Options
from .response_choice import rough_brightness
from .sampling import stream
from .training import Training, draw_without_replacement

# By default, all detectors together get at most this many bins, unless their outcomes need more.
_MAX_JOINT_BINS = {"free": 36, "independent": 256, "fluorescence": 256}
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


def bin_dataset(dataset: Dataset, layout: Layout, model: str, options: Options) -> BinnedData:
    """Bin every run: with the given edges, one bin per value for bits, or learned edges."""
    check_bins(dataset, dataset.n_detectors, options)
    edges, method = options.edges, "given"
    if edges is not None and dataset.signal == "iq":
        raise InputError(
            "`edges` divide one number per detector, but the data are IQ points. Leave `edges` "
            "out, or project the points on an axis yourself."
        )
    if edges is None:
        edges, method = _discrete_edges(dataset, model, options), "discrete"
    if edges is not None:
        values = [readings.values for readings in dataset.readings]
        return _binned(
            dataset,
            values,
            edges,
            BinningSummary(method=method, information_kept=None, training_shots=0),
        )
    if model in ("known", "ideal"):
        raise InputError(
            f"the {model} response is for fixed bins, but the data are not bits. Give `edges`."
        )
    return _learned(dataset, layout, model, options)


def _discrete_edges(dataset: Dataset, model: str, options: Options) -> list[list[float]] | None:
    """One bin per value, if no detector gives more values than it has bins."""
    if dataset.signal == "iq":
        return None
    edges = []
    for detector, least in enumerate(_least_bins(dataset)):
        most = _asked_bins(options, detector) or least
        if not isinstance(options.response, str) and dataset.n_detectors == 1:
            least = most = len(options.response[0])
        distinct: Array = np.zeros(0)
        for readings in dataset.readings:
            column = readings.values[:, detector]
            distinct = np.union1d(distinct, column[~np.isin(column, distinct)])
            if len(distinct) > most:
                return None
        if np.isin(distinct, np.arange(least)).all():
            distinct = np.arange(least)
        elif model == "ideal":
            return None
        _require_enough_values(detector, len(distinct), least)
        edges.append(midpoints(distinct).tolist())
    return edges


def _learned(dataset: Dataset, layout: Layout, model: str, options: Options) -> BinnedData:
    rng = stream(options.seed, "training")
    runs = [layout.runs_of(setting) for setting in range(len(layout.references))]
    references = [[dataset.readings[run] for run in own] for own in runs]
    training = Training.draw(references, layout.references, options.training_fraction, rng)
    if not len(training.values):
        raise InputError("the references have too few shots to choose bins from. Give `edges`.")
    detectors = range(dataset.n_detectors)
    populations = [
        layout.references
        if dataset.povm is not None
        else marginal(layout.references, dataset.outcome_shape, d)
        for d in detectors
    ]
    origins = axes = None
    if dataset.signal == "iq":
        lines = [learn_axis(training, training.values[:, d], populations[d]) for d in detectors]
        origins, axes = np.array(lines).T

    def project(values: Array) -> Array:
        return values if axes is None else ((values - origins) * axes.conj()).real

    values = project(training.values)
    shots = sum(readings.n_shots for own in references for readings in own)
    brightness = rough_brightness(dataset, layout) if model == "fluorescence" else None
    share = int(_MAX_JOINT_BINS[model] ** (1 / dataset.n_detectors) + 1e-9)
    edges, kept = [], []
    for detector, least in enumerate(_least_bins(dataset)):
        most = max(least, min(_MAX_BINS_AN_OUTCOME * least, share))
        # With four parameters, more bins cost nothing and let the p-value test the model.
        exact = _asked_bins(options, detector) or (min(most, 3 * least) if brightness else None)
        request = BinRequest(exact, least, most, options.binning, shots)
        own_edges, own_kept = learn_edges(
            training,
            values[:, detector],
            populations[detector],
            request,
            brightness[detector] if brightness else None,
        )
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
            counts[runs, column] -= (
                draw_without_replacement(rng, counts[runs, column], own[column])
                if len(runs) > 1
                else own[column]
            )


def _binned(
    dataset: Dataset, projected: list[Array], edges: list[list[float]], summary: BinningSummary
) -> BinnedData:
    n_bins = prod(len(own) + 1 for own in edges)
    require_entries_fit(
        n_bins * max(len(projected), dataset.n_outcomes) * 10,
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


def _least_bins(dataset: Dataset) -> list[int]:
    if dataset.povm is None:
        return list(dataset.outcome_shape)
    return [ceil(dataset.n_outcomes ** (1 / dataset.n_detectors) - 1e-9)] * dataset.n_detectors


def _asked_bins(options: Options, detector: int) -> int | None:
    return options.bins[detector] if isinstance(options.bins, list) else options.bins


def _require_enough_values(detector: int, found: int, least: int) -> None:
    if found < least:
        raise InputError(
            f"fewer bins than outcomes: the shots that choose the bins hold {found} distinct "
            f"value(s) of detector {detector}, but it has {least} outcomes to tell apart. Check "
            "`detectors`, take more reference shots, or give `edges`."
        )
