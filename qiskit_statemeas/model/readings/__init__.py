"""Shots, histograms and counts, brought into one checked form.

May import: the arrays, operators, populations and systems of `model`.
"""

from .bitstrings import outcome_index
from .tables import (
    Readings,
    readings_from_counts,
    readings_from_histogram,
    readings_from_shots,
    shots_are_grouped,
)

__all__ = [
    "Readings",
    "outcome_index",
    "readings_from_counts",
    "readings_from_histogram",
    "readings_from_shots",
    "shots_are_grouped",
]
