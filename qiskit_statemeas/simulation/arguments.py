"""Checks of the simulator's arguments."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.arrays import Array, finite_array
from ..model.errors import InputError


def share(value: Any, name: str) -> float:
    """One number from 0 to 1."""
    number = finite_array(value, f"`{name}`")
    if number.shape or not 0 <= number <= 1:
        raise InputError(f"`{name}` must be a number from 0 to 1, got {value!r}.")
    return float(number)


def count_levels(value: Any, default: float, name: str, count: int) -> Array:
    """`count` mean counts, from one number for all or one for each."""
    levels = finite_array(default if value is None else value, f"`{name}`")
    if levels.shape not in ((), (count,)) or (levels < 0).any():
        raise InputError(f"`{name}` must be one number or {count}, none negative, got {value!r}.")
    return np.broadcast_to(levels, count)


def brightness(
    detectors: Sequence[Sequence[int]], mean_counts: Any, background: Any, counts_per_ion: Any
) -> tuple[list[Array], Array]:
    """Each detector's mean count by the number of bright ions, and what each ion adds to it."""
    ions = sum(len(group) for group in detectors)
    if mean_counts is None:
        levels = count_levels(background, 2, "background", len(detectors))
        by_number = [np.full(ions + 1, level) for level in levels]
        return by_number, count_levels(counts_per_ion, 30, "counts_per_ion", ions)
    if background is not None or counts_per_ion is not None:
        raise InputError("give `mean_counts`, or `background` and `counts_per_ion`, not both.")
    return _count_tables(mean_counts, detectors), np.zeros(ions)


def _count_tables(mean_counts: Any, detectors: Sequence[Sequence[int]]) -> list[Array]:
    """Each detector's mean count with 0, 1, ... of its ions bright."""
    per_detector = np.iterable(mean_counts) and all(np.iterable(row) for row in mean_counts)
    rows = mean_counts if per_detector else [mean_counts] * len(detectors)
    tables = [finite_array(row, "`mean_counts`") for row in rows]
    needed = [len(group) + 1 for group in detectors]
    if [table.shape for table in tables] != [(size,) for size in needed]:
        raise InputError(
            "`mean_counts` must give the mean count for 0, 1, ... bright ions, which takes "
            f"{' and '.join(map(str, needed))} numbers for these detectors, got {mean_counts!r}."
        )
    if any((table < 0).any() for table in tables):
        raise InputError(f"`mean_counts` must not be negative, got {mean_counts!r}.")
    return tables
