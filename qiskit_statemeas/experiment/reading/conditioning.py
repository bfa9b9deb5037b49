"""Probes sorted into states by what the conditioning clbits gave."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...model.dataset import Note
from ...model.errors import InputError
from ..conditions import NEEDS_BITS, Conditions, conditional_name, is_kept
from .matching import Labelled
from .records import Record

_MOST_NAMED = 8


def conditioned(runs: list[Labelled]) -> tuple[list[Labelled], dict[str, float]]:
    """The runs of each conditional state, and the share of its preparation's shots that it has."""
    plain = []
    by_state: dict[tuple[str, int], list[Labelled]] = {}
    taken: Counter[str] = Counter()
    for label, record in runs:
        if not label.conditions:
            plain.append((label, record))
            continue
        state = label.setting.prepare
        taken[state] += record.n_shots
        for value, part in _by_value(record, label.conditions).items():
            setting = replace(label.setting, prepare=conditional_name(state, value))
            by_state.setdefault((state, value), []).append((replace(label, setting=setting), part))

    shares = {}
    for state in taken:
        values = sorted(value for name, value in by_state if name == state)
        if not values:
            raise InputError(f"no shot of {state!r} has the conditioning bits that are to be kept.")
        for value in values:
            kept = by_state[state, value]
            plain += kept
            shots = sum(record.n_shots for _, record in kept)
            shares[conditional_name(state, value)] = shots / taken[state]
    return plain, shares


def notes_on_shares(shares: dict[str, float]) -> list[Note]:
    """One note for all conditional states."""
    if not shares:
        return []
    kept = [f"{state!r} keeps {100 * share:.3g}%" for state, share in shares.items()]
    listed = ", ".join(kept[:_MOST_NAMED]) + (", ..." if len(kept) > _MOST_NAMED else "")
    message = (
        f"Of its preparation's shots, {listed}. The conditioning bits are taken as read: a "
        "misread one puts its shot among those of another state, and that is not corrected."
    )
    return [Note("conditioned", message)]


def _by_value(record: Record, conditions: Conditions) -> dict[int, Record]:
    if record.level_one:
        raise InputError(NEEDS_BITS)
    patterns, pattern_of_row = np.unique(
        record.columns(list(conditions)), axis=0, return_inverse=True
    )
    parts = {}
    for number, bits in enumerate(patterns.tolist()):
        value = sum(bit << place for place, bit in enumerate(bits))
        part = record.rows(pattern_of_row.ravel() == number)
        if is_kept(value, conditions) and part.n_shots:
            parts[value] = part
    return parts
