"""Whole numbers of shots, from counts or from the probabilities of a known total."""

from decimal import Decimal
from typing import Any

import numpy as np

from ..arrays import Array, finite_array
from ..errors import InputError, whole_number

_MOST_SHOTS = 1e15


def shot_numbers(numbers: Any, total: Any = None) -> Array:
    """Counts that are whole up to rounding or, with `total`, the probabilities of so many shots."""
    values = finite_array(numbers, "the number of shots")
    if values.ndim != 1:
        raise InputError("each outcome must have one number of shots.")
    if (values < -1e-9).any():
        raise InputError(f"a number of shots must not be negative, got {values.min():g}.")
    if (values > _MOST_SHOTS).any():
        raise InputError(f"a number of shots is too large to be one, got {values.max():g}.")
    if not (values > 1e-9).any():
        raise InputError("there are no shots: every count is zero.")
    counts = _whole(values) if total is None else _from_probabilities(values, _checked(total))
    return counts.astype(np.int64)


def is_coarsely_rounded(numbers: Any, total: Any) -> bool:
    """Whether rounding moves one of these valid probabilities by much of its own shot noise."""
    if total is None:
        return False
    probabilities = finite_array(numbers, "the number of shots")
    expected = probabilities * total
    if probabilities.sum() == total or abs(expected - expected.round()).max() < 1e-6:
        return False
    slack = total * rounding_errors(probabilities)
    return bool((slack > np.maximum(0.5, 0.25 * np.sqrt(expected.clip(0)))).any())


def _checked(total: Any) -> int:
    is_whole_float = isinstance(total, float | np.floating) and float(total).is_integer()
    total = whole_number(int(total) if is_whole_float else total, "total", 1)
    if total > _MOST_SHOTS:
        raise InputError("`total` is too large to be a number of shots.")
    return total


def _whole(values: Array) -> Array:
    counts = values.round()
    # As far as a probability of four digits, times the shots, can be off.
    tolerance = min(0.05, 1e-4 * counts.sum()) if counts.sum() > 1 else 1e-9
    if (broken := abs(values - counts) > tolerance).any():
        are_probabilities = abs(values.sum() - 1) < 0.02
        hint = " For probabilities, give the run's number of shots as `total`."
        raise InputError(
            f"a number of shots must be whole, not a frequency, got {values[broken][0]:g}."
            + (hint if are_probabilities else "")
        )
    return counts


def _from_probabilities(probabilities: Array, total: int) -> Array:
    if probabilities.sum() == total and not (probabilities % 1).any():
        return probabilities
    expected = probabilities.clip(0) * total
    counts = expected.round()
    if counts.sum() == total and abs(expected - counts).max() < 1e-6:
        return counts
    slack = total * rounding_errors(probabilities)
    if abs(expected.sum() - total) > min(slack.sum(), 0.05 * total):
        are_percent = abs(probabilities.sum() - 100) < 2
        hint = " If they are percentages, divide them by 100." if are_percent else ""
        raise InputError(
            f"with `total`, the numbers must be probabilities, but they sum to "
            f"{probabilities.sum():.6g}.{hint} If they are numbers of shots, leave `total` out."
        )
    if (broken := abs(expected - counts) > slack).any():
        raise InputError(
            f"the probability {probabilities[broken][0]:.6g} is no whole number of shots out of "
            f"total = {total}. Check `total`. Probabilities that were corrected for readout "
            "errors cannot be used: give the raw ones."
        )
    if counts.sum() == total and slack.max() < 0.5:
        return counts
    # Too few digits to tell the counts. That is harmless while sampling errors are far larger.
    if slack.max() > 0.25 * np.sqrt(total) or slack.max() < 0.5:
        raise InputError(
            f"the probabilities give {counts.sum():.0f} shots, not total = {total}. Check `total`, "
            "and give them with more digits."
        )
    shares = expected * total / expected.sum()
    counts = np.floor(shares)
    counts[np.argsort(counts - shares)[: total - int(counts.sum())]] += 1
    return counts


def rounding_errors(probabilities: Array) -> Array:
    """Half the last digit of each, whether decimals or significant digits were fixed."""
    written = [Decimal(f"{value:.6g}").as_tuple() for value in np.unique(probabilities) if value]
    decimals = max(-int(number.exponent) for number in written)
    significant = max(len(number.digits) for number in written)
    magnitudes = np.floor(np.log10(probabilities.clip(1e-300)))
    return 0.501 * np.maximum(10.0**-decimals, 10.0 ** (magnitudes + 1 - significant))
