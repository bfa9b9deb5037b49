"""The package's errors, and the small checks that word them alike."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral
from typing import Any

# Enough for all options and keys, but not for the rows of a table.
_MOST_LISTED = 40


class InputError(ValueError):
    """The data, the design or an option cannot be used. The message names the cause."""


class ConvergenceError(RuntimeError):
    """A computation could not be finished, so there is no number to report."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def reject_unknown(names: Iterable[Any], known: Iterable[str], kind: str) -> None:
    """Raise for the first of `names` that is not known, suggesting the nearest one."""
    known = list(known)
    for name in names:
        if name not in known:
            nearest = get_close_matches(str(name), known, n=1)
            listed = ", ".join(known[:_MOST_LISTED])
            if len(known) > _MOST_LISTED:
                listed += f" and {len(known) - _MOST_LISTED:,} more"
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Known: {listed}."
            raise InputError(f"unknown {kind} {name!r}. {hint}")


def whole_number(value: Any, name: str, minimum: int) -> int:
    """Return `value` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"`{name}` must be a whole number of at least {minimum}, got {value!r}.")
    return int(value)
