"""Bins whose edges follow no single shot, for detectors that are calibrated one by one.

Optimal edges settle beside the outermost readings of the references. That misjudges a detector's
gain by up to one shot, and the product over qubits multiplies the error by their number. These
edges rest on quantiles in the bulk of the peaks, and the bins' learned scores do the sharpening.
"""

from collections.abc import Sequence

import numpy as np

from .....model.arrays import Array
from .....model.readings import Readings
from ....binning.clouds import learn_axis, without_wild_points
from ....binning.detectors import BinnedRuns, along_axes, bin_detectors
from ....binning.discrete import discrete_edges
from ....binning.training import Sample, quantile
from ....findings import BinningSummary
from ....options import Options
from .calibration import References

# More hardly sharpen a detector.
_BINS = 12
# The share of a peak that lies more than one width beyond its middle.
_TAIL = 0.16
# As a share of the span of both peaks.
_LEAST_WIDTH = 0.01


def bin_separately(
    readings: Sequence[Readings], references: References, options: Options
) -> BinnedRuns:
    """With even edges, unless they are given or come from shots that are set aside."""
    populations = references.populations()
    sets_aside = options.training_fraction is not None or options.binning == "greedy"
    if not options.needs_references or options.edges is not None or sets_aside:
        return bin_detectors(readings, references.runs, populations, options)

    sizes = np.broadcast_to(options.bins or _BINS, len(populations)).tolist()
    weights, family = [run.weights for run in readings], options.response_family
    if not readings[0].is_iq:
        edges = discrete_edges(readings, [2] * len(sizes), sizes, family)
        if edges is not None:
            summary = BinningSummary(method="discrete", information_kept=None, training_shots=0)
            return BinnedRuns(readings, [run.values for run in readings], weights, edges, summary)

    edges, axes = [], []
    for detector, (own, size) in enumerate(zip(populations, sizes, strict=True)):
        sample = _sample([readings[run] for run in references.runs], detector, own)
        if readings[0].is_iq:
            axes.append(learn_axis(without_wild_points(sample)))
            sample = sample.with_values(axes[-1].turned(sample.values).real)
        edges.append(even_edges(sample, size))
    summary = BinningSummary(
        method="even",
        information_kept=None,
        training_shots=0,
        iq_origins=np.array([axis.origin for axis in axes]) if axes else None,
        iq_axes=np.array([axis.direction for axis in axes]) if axes else None,
    )
    projected = [along_axes(run, summary) for run in readings]
    return BinnedRuns(readings, projected, weights, edges, summary)


def even_edges(sample: Sample, n_bins: int) -> list[float]:
    """Across both peaks and the gap between them, in steps that follow the widths of the peaks."""
    is_whole = bool((sample.values == np.rint(sample.values)).all())
    lower, upper = sorted((_peak(sample, bit) for bit in (0, 1)), key=np.sum)
    start, stop = min(lower[0], upper[0]), max(lower[2], upper[2])
    if start == stop:
        # Most shots of either state give the same reading, so all depends on the others.
        others = sample.values[sample.values != start]
        nearest = others[np.abs(others - start).argmin()] if len(others) else start
        middle = (start + nearest) / 2
        return [float(np.ceil(middle) if is_whole else middle)]
    least = max(_LEAST_WIDTH * (stop - start), 0.5 if is_whole else 0)
    steps = np.geomspace(max(lower[1] - lower[0], least), max(upper[2] - upper[1], least), n_bins)
    edges = start + (stop - start) * steps.cumsum()[:-1] / steps.sum()
    return list(np.unique(np.ceil(edges) if is_whole else edges).tolist())


def _peak(sample: Sample, bit: int) -> Array:
    """The low side, the middle and the high side of the references that show this bit most."""
    chances = sample.populations[sample.settings, bit]
    rows = chances >= (chances.min() + chances.max()) / 2
    tail = _TAIL * np.average(chances[rows], weights=sample.weights[rows])
    return quantile(sample.values[rows], sample.weights[rows], [tail, 0.5, 1 - tail])


def _sample(runs: Sequence[Readings], detector: int, populations: Array) -> Sample:
    values = np.concatenate([run.values[:, detector] for run in runs])
    weights = np.concatenate([run.weights for run in runs])
    settings = np.repeat(np.arange(len(runs)), [len(run.weights) for run in runs])
    sample = Sample(values.astype(np.result_type(values, float)), weights, settings, populations)
    return sample.where(weights > 0).merged()
