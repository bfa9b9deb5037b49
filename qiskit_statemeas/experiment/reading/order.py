"""Whether shots are listed as they were taken. A made-up order would pass for drift."""

import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...model.arrays import Array
from ...model.readings import shots_are_grouped
from .records import Record

# In standard deviations of the mean correlation between independent runs.
_BEYOND_CHANCE = 8
# A weaker correlation may be real noise that interleaved circuits share.
_STRONG = 0.1


def order_is_real(records: Sequence[Record], tables: Sequence[Array], are_bits: bool) -> bool:
    """Judge the runs that list their shots. `tables` are their (shots, detectors) readings."""
    # This mock draws the outcomes first, and then all points of each outcome in a row.
    if any(type(record.backend).__name__.startswith("MockIQ") for record in records):
        return False
    if not are_bits:
        return True
    listed = [table for r, table in zip(records, tables, strict=True) if r.weights is None]
    if all(shots_are_grouped(table) for table in listed):
        return False
    if _move_together([_ranks(table) for table in listed]):
        warnings.warn(
            "the shots of different circuits are correlated one by one, as when a seeded sampler "
            "gives every circuit the same random numbers. The intervals and the p-value take the "
            "circuits as independent, and drift cannot be tested. Simulate without a seed or "
            "with `backend_run=True`.",
            stacklevel=1,
        )
        return False
    return True


def _ranks(table: Array) -> Array:
    """Each shot's place among the outcomes that occur, with detector 0 the least significant."""
    rows = np.ascontiguousarray(table[:, ::-1], dtype=np.uint8)
    if rows.shape[1] <= 2:
        # Numbers sort far faster than raw bytes.
        return np.unique(rows.view(f">u{rows.shape[1]}").ravel(), return_inverse=True)[1]
    return np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_inverse=True)[1]


def _move_together(outcomes: Sequence[Array]) -> bool:
    """Correlate neighbouring runs' steps from shot to shot, which slow drift leaves alone."""
    correlations, steps = [], 0
    for pair in pairwise(outcomes):
        # A run that is there twice has a warning of its own.
        if len(pair[0]) != len(pair[1]) or np.array_equal(*pair):
            continue
        # Signs, and steps that share no shot, keep the sum close to normal.
        first, second = (np.sign(run[1::2] - run[:-1:2]) for run in pair)
        if min(np.count_nonzero(first), np.count_nonzero(second)) >= max(len(first) / 10, 10):
            correlations.append(first @ second / np.sqrt((first @ first) * (second @ second)))
            steps += len(first)
    return steps > 0 and np.mean(correlations) > max(_STRONG, _BEYOND_CHANCE / np.sqrt(steps))
