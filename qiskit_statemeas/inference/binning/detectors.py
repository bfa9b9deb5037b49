"""Bins for one detector at a time. Nothing here grows faster than shots times detectors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.readings import Readings
from ...model.responses import FineResponse
from ..findings import BinningSummary, PlaneBins
from ..options import Options
from ..sampling import stream
from .clouds import Axis, learn_axis, on_line, without_wild_points
from .discrete import discrete_edges, require_enough_values
from .few_shots import has_few_shots, peaks_of_all_runs
from .learned import BinRequest, edges_for_model, learn_edges
from .outline import raw_outline, smooth_outline, without_wild
from .peaks import Peaks
from .plane import bins_in_plane, learn_plane
from .training import Sample, set_aside

_MAX_BINS_AN_OUTCOME = 4
# More hardly sharpen a detector.
_EVEN_BINS = 12
_PAPER_TRAINING_FRACTION = 0.1
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class BinnedRuns:
    """Each run's `readings` as (rows, detectors) `bins`.

    `projected` are the real values that the edges divide, and `weights` the shots in each row,
    without any that were set aside. `gain_error` is what a correction of crosstalk leaves open of
    the detectors' mean gain.
    """

    readings: Sequence[Readings]
    projected: list[Array]
    weights: list[Array]
    edges: list[list[float]]
    summary: BinningSummary
    gain_error: float | None = None

    @property
    def shape(self) -> list[int]:
        return [len(edges) + 1 for edges in self.edges]

    @cached_property
    def bins(self) -> list[Array]:
        numbered = all(inner == list(range(1, len(inner) + 1)) for inner in self.edges)
        if self.summary.method == "discrete" and numbered and self.projected[0].dtype == np.uint8:
            return [values.astype(np.uint8, copy=False) for values in self.projected]
        most = max(self.shape)
        padded = np.array([[*inner, *[np.inf] * (most - 1 - len(inner))] for inner in self.edges])
        bins = [np.zeros(values.shape, np.min_scalar_type(most)) for values in self.projected]
        for of_run, values in zip(bins, self.projected, strict=True):
            for edges in padded.T:
                of_run += values >= edges
        return bins

    @cached_property
    def marginals(self) -> Array:
        """(runs, detectors, most bins) shots."""
        pairs = zip(self.bins, self.weights, strict=True)
        return np.array([count_columns(*pair, max(self.shape)) for pair in pairs])


@dataclass(frozen=True)
class _Learned:
    """One detector's bins. `method` is as in `BinningSummary`."""

    method: str
    edges: list[float]
    information_kept: float | None = None
    axis: Axis | None = None
    plane: PlaneBins | None = None


def bin_detectors(
    readings: Sequence[Readings],
    references: Sequence[int],
    populations: Sequence[Array],
    options: Options,
    most_bins: int | None = None,
    *,
    least_bins: Sequence[int] | None = None,
    expected: Sequence[FineResponse] | None = None,
    even: bool = False,
) -> BinnedRuns:
    """Bin every run: with the given edges, one bin per value for bits, or learned bins.

    Args:
        readings: Those of all runs.
        references: The numbers of the runs that are references.
        populations: For each detector, the (references, outcomes) populations that it sees.
        options: Of the analysis.
        most_bins: The most that a detector gets, unless its outcomes or the options need more.
        least_bins: What each detector needs; by default one bin per outcome.
        expected: Each detector's readings as a response model predicts them, if one does.
        even: Whether to take even steps across each detector's two peaks, for scores to sharpen.
    """
    least_bins = least_bins or [table.shape[1] for table in populations]
    asked = options.bins if isinstance(options.bins, list) else [options.bins] * len(least_bins)
    weights, family = [run.weights for run in readings], options.response_family
    shots = np.array([readings[run].n_shots for run in references])
    from_all_shots = options.needs_references and expected is None and not _sets_aside(options)
    few = [from_all_shots and has_few_shots(shots, table) for table in populations]
    even = even and from_all_shots
    asked = [
        n_bins or (2 if is_few else _EVEN_BINS if even else None)
        for n_bins, is_few in zip(asked, few, strict=True)
    ]
    edges, method = options.edges, "given"
    if edges is not None and readings[0].is_iq:
        raise InputError(
            "`edges` divide one number per detector, but the data are IQ points. Leave `edges` "
            "out, or project the points on an axis yourself."
        )
    if edges is None and not readings[0].is_iq:
        edges, method = discrete_edges(readings, least_bins, asked, family), "discrete"
    if edges is not None:
        summary = BinningSummary(method=method, information_kept=None, training_shots=0)
        return BinnedRuns(readings, [run.values for run in readings], weights, edges, summary)
    if family is not None and not family.is_fitted:
        raise InputError(
            f"the {family.name} response is for fixed bins, but the data are not bits. "
            "Give `edges`."
        )

    aside = _set_aside(readings, references, populations, options)
    for run, taken in aside.items():
        weights[run] = weights[run] - taken
    learned, total = [], int(shots.sum())
    for detector, sample in enumerate(_samples(readings, references, populations, aside)):
        least = least_bins[detector]
        most = max(least, min(_MAX_BINS_AN_OUTCOME * least, most_bins or total))
        request = BinRequest(
            asked[detector], least, most, options.binning, total, split=bool(aside)
        )
        if expected is not None:
            found = _Learned(request.method, *edges_for_model(expected[detector], request))
        elif few[detector] and request.exact == 2:
            columns = [run.values[:, detector] for run in readings]
            peaks, axis = peaks_of_all_runs(sample, columns, weights)
            found = _Learned("threshold", peaks.edges(2), axis=axis)
        elif even or (not aside and request.exact == sample.populations.shape[1] == 2):
            found = _from_peaks(sample, request.exact or _EVEN_BINS)
        else:
            found = _learn(sample, request)
        learned.append(found)
        require_enough_values(detector, len(learned[-1].edges) + 1, least)
    summary = _summary(learned, sum(int(taken.sum()) for taken in aside.values()))
    projected = [_projected(run, summary) for run in readings]
    return BinnedRuns(readings, projected, weights, [found.edges for found in learned], summary)


def count_columns(bins: Array, weights: Array, n_bins: int) -> Array:
    """(columns, n_bins) shots, from the bins of (rows, columns) and the shots in each row."""
    n_columns = bins.shape[1]
    counts = np.zeros(n_columns * n_bins, dtype=np.int64)
    for first in range(0, len(bins), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        cells = (bins[rows] + n_bins * np.arange(n_columns)).ravel()
        shots = None if (weights[rows] == 1).all() else np.repeat(weights[rows], n_columns)
        counts += np.bincount(cells, shots, len(counts)).astype(np.int64)
    return counts.reshape(n_columns, n_bins)


def along_axes(readings: Readings, summary: BinningSummary) -> Array:
    """(rows, detectors) real values: the readings, or IQ points projected on their axes."""
    if summary.iq_axes is None:
        return readings.values
    return ((readings.values - summary.iq_origins) * summary.iq_axes.conj()).real.copy()


def _sets_aside(options: Options) -> bool:
    return options.training_fraction is not None or options.binning == "greedy"


def _set_aside(
    readings: Sequence[Readings],
    references: Sequence[int],
    populations: Sequence[Array],
    options: Options,
) -> dict[int, Array]:
    """The training shots in each row of each reference, if the paper's split is asked for."""
    if not _sets_aside(options):
        return {}
    fraction = options.training_fraction or _PAPER_TRAINING_FRACTION
    rng = stream(options.seed, "training")
    aside: dict[int, Array] = {}
    seen = dict(zip(references, np.hstack(populations).round(9).tolist(), strict=True))
    for _, repeats in groupby(references, seen.get):
        # In an order that does not depend on that of the runs.
        runs = sorted(
            repeats, key=lambda run: (readings[run].weights @ abs(readings[run].values))[0]
        )
        taken = set_aside([readings[run] for run in runs], fraction, rng)
        aside.update(zip(runs, taken, strict=True))
    return aside


def _samples(
    readings: Sequence[Readings],
    references: Sequence[int],
    populations: Sequence[Array],
    aside: dict[int, Array],
) -> Iterator[Sample]:
    """Each detector's share of the shots set aside or, without any, of all reference shots."""
    by_run = [aside.get(run, readings[run].weights) for run in references]
    if not any(taken.any() for taken in by_run):
        raise InputError("the references have too few shots to choose bins from. Give `edges`.")
    for detector, seen in enumerate(populations):
        yield Sample.of([readings[run].values[:, detector] for run in references], by_run, seen)


def _from_peaks(sample: Sample, n_bins: int) -> _Learned:
    line, axis = on_line(sample)
    return _Learned("threshold" if n_bins == 2 else "even", Peaks.of(line).edges(n_bins), axis=axis)


def _learn(sample: Sample, request: BinRequest) -> _Learned:
    axis = None
    if np.iscomplexobj(sample.values):
        sample = without_wild_points(sample)
        axis = learn_axis(sample)
        if sample.populations.shape[1] > 2:
            plane, kept = learn_plane(sample, axis, request)
            numbers = (np.arange(1, len(plane.shares)) - 0.5).tolist()
            return _Learned(request.method, numbers, kept, axis, plane)
        sample = sample.with_values(axis.turned(sample.values).real)
    outline = raw_outline if request.split else smooth_outline
    return _Learned(request.method, *learn_edges(outline(without_wild(sample)), request), axis)


def _summary(learned: list[_Learned], training_shots: int) -> BinningSummary:
    methods = {found.method for found in learned}
    kept = [found.information_kept for found in learned if found.information_kept is not None]
    axes = [found.axis for found in learned if found.axis is not None]
    planes = [found.plane for found in learned]
    return BinningSummary(
        method=min(methods - {"threshold"}, default="threshold"),
        information_kept=kept if len(kept) == len(learned) else None,
        training_shots=training_shots,
        iq_origins=np.array([axis.origin for axis in axes]) if axes else None,
        iq_axes=np.array([axis.direction for axis in axes]) if axes else None,
        planes=planes if any(planes) else None,
    )


def _projected(readings: Readings, summary: BinningSummary) -> Array:
    values = along_axes(readings, summary)
    for detector, plane in enumerate(summary.planes or []):
        if plane is not None:
            values[:, detector] = bins_in_plane(plane, readings.values[:, detector])
    return values
