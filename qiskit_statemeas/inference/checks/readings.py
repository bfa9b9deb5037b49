"""Whether the raw readings of probes and references can come from the same detectors."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import bdtrc

from ...model.arrays import Array
from ...model.readings import Readings
from .evidence import DOUBT_LEVEL, GROSS, Evidence, Finding

# Shots that are counted twice, or are not independent in a way that the data do not tell.
_SPOILING_NOTES = {"reused-shots", "twirling"}
# Enough rows for a share of a tenth, from each side.
_MOST_ROWS = 4000


def check_notes(evidence: Evidence) -> Iterator[Finding]:
    """What a reader of files or of Qiskit results noticed has its own warning."""
    if any(note.code in _SPOILING_NOTES for note in evidence.dataset.notes):
        yield Finding(None, evidence.unbounded())


def check_ranges(evidence: Evidence) -> Iterator[Finding]:
    """Each run is a mixture of the same outcomes, which the references show."""
    dataset = evidence.dataset
    references = [dataset.readings[run] for run in dataset.probes_of(None)]
    pairs = zip(dataset.readings, dataset.settings, strict=True)
    probes = [readings for readings, setting in pairs if setting.unknown is not None]
    # A leaked level may have a signal that no reference shows.
    if not references or not probes or dataset.system.leakage == "own":
        return
    probed = _sample(probes)
    known = [_sample([run], _MOST_ROWS // len(references)) for run in references]
    level = DOUBT_LEVEL / (10 * probed.shape[1])
    for column in range(probed.shape[1]):
        flaw = _flaw(probed[:, column], [run[:, column] for run in known], level)
        if flaw is not None:
            yield Finding.of(
                "poor-fit",
                f"On detector {column % dataset.n_detectors}, {flaw}. Probes and references must "
                "be the same kind of reading, in the same units.",
                evidence.unbounded(),
            )
            return


def _flaw(probed: Array, known: list[Array], level: float) -> str | None:
    everything = np.concatenate(known)
    low, high = np.quantile(everything, [0.01, 0.99])
    ranges = f"the references read {low:.4g} to {high:.4g}"
    # Outcomes that the references seldom show lie within that much of those that they do.
    outside = np.count_nonzero(np.abs(probed - (low + high) / 2) > 1.5 * (high - low))
    if high > low and bdtrc(outside - 1, len(probed), GROSS) < level:
        return f"{outside / len(probed):.0%} of the probes' shots lie far outside: {ranges}"
    if np.isin(everything, (0, 1)).all():
        return None
    if np.isin(probed, (0, 1)).all():
        beyond_bits = min(1 - np.isin(run, (0, 1)).mean() for run in known)
        most_ones = max((run == 1).mean() for run in known)
        if beyond_bits > GROSS or (probed == 1).mean() > most_ones + 2 * GROSS:
            return f"the probes hold only 0 and 1, and {ranges}"
    # No mixture is much narrower than the narrowest thing in it.
    narrowest = min(np.ptp(np.quantile(run, [0.25, 0.75])) for run in known)
    if np.ptp(np.quantile(probed, [0.01, 0.99])) < 2 * GROSS * narrowest:
        return f"the probes read {probed.min():.4g} to {probed.max():.4g}, and {ranges}"
    return None


def _sample(runs: Sequence[Readings], size: int = _MOST_ROWS) -> Array:
    """(shots, columns), evenly spread over all shots. I and Q are columns of their own."""
    step = max(sum(run.n_shots for run in runs) // max(size, 200), 1)
    rows = [
        run.values[np.searchsorted(run.weights.cumsum(), np.arange(0, run.n_shots, step), "right")]
        for run in runs
    ]
    values = np.concatenate(rows)
    return (
        np.hstack([values.real, values.imag]) if np.iscomplexobj(values) else values.astype(float)
    )
