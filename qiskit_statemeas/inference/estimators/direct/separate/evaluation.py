"""A recipe applied to the shots: its value, and its error from the probes and the references."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .....model.arrays import Array
from ...influence import Influence
from ...spread import Spread
from .calibration import Calibration
from .probes import Part, Probe, Recipe
from .readout import Calibrated

# Numbers in one array of spins. Small arrays stay in the processor's cache.
_ENTRIES_AT_ONCE = 400_000
_LEAST_ROWS_AT_ONCE = 64
# The largest likely score is judged from this many rows.
_ROWS_FOR_PEAK = 32


class PartMean(NamedTuple):
    """The mean of one part's statistic, and its standard error."""

    part: Part
    mean: float
    error: float


@dataclass(eq=False)
class Evaluation:
    """What one pass over the shots gives.

    Attributes:
        value: The estimate.
        spread: Its sampling error.
        by_offset: Its derivative by an offset that is added to each detector's spins.
        by_gain: Its derivative by a factor on each detector's spins.
        probe_scores: By run, what one shot in each row adds to the estimate.
        reference_scores: (references, detectors, bins): the same of each detector's reading.
        part_means: Of each part.
    """

    value: float
    spread: Spread
    by_offset: Array
    by_gain: Array
    probe_scores: dict[int, Array]
    reference_scores: Array | None
    part_means: list[PartMean]


def evaluate(recipe: Recipe, data: Calibrated) -> Evaluation:
    """The cost is linear in shots and qubits."""
    found = Evaluation(
        value=recipe.constant,
        spread=Spread(),
        by_offset=np.zeros(len(data.spins)),
        by_gain=np.zeros(len(data.spins)),
        probe_scores={},
        reference_scores=None,
        part_means=[],
    )
    for probe, parts in _by_probe(recipe).items():
        _add_probe(found, probe, parts, data)
    if data.calibration is not None:
        _add_references(found, data.calibration, data)
    return found


def value_with(recipe: Recipe, data: Calibrated, table: Callable[[Probe], Array]) -> float:
    """The estimate alone, if the readings counted as these (detectors, bins) spins in a probe."""
    value = recipe.constant
    for probe, parts in _by_probe(recipe).items():
        bins, shots = _shots_of(probe, data)
        for _, weight, statistic in parts:
            detectors = data.detector_of[statistic.qubits]
            for rows, spins in _spins(bins, table(probe), detectors, statistic.size):
                value += weight * (statistic.values(spins) @ shots[rows]) / probe.shots
    return float(value)


def influence_of(found: Evaluation, data: Calibrated) -> Influence:
    scores = {run: by_row.astype(float) for run, by_row in found.probe_scores.items()}
    if found.reference_scores is not None:
        detectors, references = np.arange(len(data.spins)), data.references
        for run, setting in zip(references.runs, references.setting_of, strict=True):
            table = found.reference_scores[setting]
            chunks = _spins(data.binned.bins[run], table, detectors, len(detectors))
            scores[run] = np.concatenate([chunk.sum(axis=0) for _, chunk in chunks])
    return Influence(scores, data.binned.weights)


def _add_probe(found: Evaluation, probe: Probe, parts: list[Part], data: Calibrated) -> None:
    bins, shots = _shots_of(probe, data)
    shares, scores = shots / probe.shots, np.zeros(len(shots))
    # How far a shot's score falls, and rises, if one of the statistics takes its extreme.
    fall = rise = 0.0
    for part in parts:
        statistic, values = part.statistic, np.empty(len(shots))
        detectors, peak = data.detector_of[statistic.qubits], 0.0
        for rows, spins in _spins(
            bins, data.untilted(data.spins, probe), detectors, statistic.size
        ):
            values[rows] = statistic.values(spins)
            slopes = statistic.slopes(spins)
            found.by_offset[detectors] += part.weight * (slopes @ shares[rows])
            found.by_gain[detectors] += part.weight * ((slopes * spins) @ shares[rows])
            peak = peak or statistic.peak(spins[:, :_ROWS_FOR_PEAK])
        scores += part.weight * values
        mean = float(values @ shares)
        error = float(np.sqrt((values - mean) ** 2 @ shares / probe.shots))
        found.part_means.append(PartMean(part, mean, error))
        extremes = part.weight * (np.array([statistic.lowest * peak, peak]) - mean)
        fall, rise = min(fall, extremes.min()), max(rise, extremes.max())

    mean = float(scores @ shares)
    found.value += mean
    possible = np.append(scores, [mean + fall, mean + rise])
    found.spread += Spread.of_means(possible, np.pad(shots, (0, 2)), np.zeros(len(possible), int))
    ends = np.cumsum([len(data.binned.weights[run]) for run in probe.runs])
    by_run = np.split((scores / probe.shots).astype(np.float32), ends[:-1])
    found.probe_scores.update(zip(probe.runs, by_run, strict=True))


def _add_references(found: Evaluation, calibration: Calibration, data: Calibrated) -> None:
    """By the delta method. Every reference is an independent sample for every detector."""
    line = calibration.line
    weights = found.by_offset * line.offset_weights + found.by_gain * line.gain_weights
    scores = -weights[..., None] * calibration.reference_spins
    # Detectors with fewer bins than the others leave columns that no shot can reach.
    exists = np.arange(scores.shape[2]) < np.array(data.binned.shape)[:, None]
    samples = np.broadcast_to(np.arange(weights.size).reshape(*weights.shape, 1), scores.shape)
    counts = data.reference_counts
    spread = Spread.of_means(*(table[:, exists].ravel() for table in (scores, counts, samples)))

    # The estimate is divided by the gains, so their error grows with the true value.
    total = found.spread.variance + spread.variance
    if total > 0:
        bias = float(found.by_gain @ calibration.gain_variances)
        found.spread += replace(spread, growth=bias * (1 - spread.variance / total / 2))
    else:
        found.spread += spread
    found.reference_scores = scores / counts.sum(axis=2, keepdims=True)


def _by_probe(recipe: Recipe) -> dict[Probe, list[Part]]:
    parts: dict[Probe, list[Part]] = {}
    for part in recipe.parts:
        parts.setdefault(part.probe, []).append(part)
    return parts


def _shots_of(probe: Probe, data: Calibrated) -> tuple[Array, Array]:
    """The (rows, detectors) bins of all its runs, and the shots in each row."""
    return (
        np.concatenate([data.binned.bins[run] for run in probe.runs]),
        np.concatenate([data.binned.weights[run] for run in probe.runs]).astype(float),
    )


def _spins(
    bins: Array, table: Array, detectors: Array, entries_a_row: int
) -> Iterator[tuple[slice, Array]]:
    """Some rows at a time, with these detectors' (detectors, rows) spins."""
    size = max(_ENTRIES_AT_ONCE // entries_a_row, _LEAST_ROWS_AT_ONCE)
    starts = detectors[:, None] * table.shape[1]
    for first in range(0, len(bins), size):
        rows = slice(first, first + size)
        yield rows, table.take(bins[rows].T[detectors] + starts)
