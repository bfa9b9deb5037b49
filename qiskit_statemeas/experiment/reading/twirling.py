"""Twirled shots: blocks that share one random pattern, and a readout that is symmetrised.

A datum or a label says False, or ``{"flips": ..., "block": ...}``: whether the measurements were
twirled, and the shots of one randomisation. Either is None if it could not be found out.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.arrays import Array, finite_array
from ...model.dataset import Note
from ...model.errors import InputError
from .matching import Labelled
from .provenance import key_of

# The scatter between fewer blocks of a setting may miss every flip of one qubit: with four, that
# happens to one setting in eight.
_FEW_BLOCKS = 4


def in_blocks(runs: list[Labelled]) -> list[Labelled]:
    """With each twirled shot's randomisation, where the order of the shots is known."""
    marked = []
    for label, record in runs:
        block = _twirl((label, record)).get("block")
        if block and record.weights is None:
            record = replace(record, blocks=np.arange(record.n_shots) // block)
        marked.append((label, record))
    return marked


def has_flipped_readout(runs: list[Labelled]) -> bool:
    """Whether the measurements were twirled, which must hold for all runs or for none."""
    flips = Counter(_twirl(run).get("flips", False) for run in runs)
    if flips[True] and flips[False]:
        raise InputError(
            f"the measurements of {flips[True]} of the {len(runs)} runs were twirled, and so had "
            "the mean of the errors of 0 and 1. The others were not, or do not say so, and one "
            "response cannot fit both. Take references and probes with the same "
            "`twirling.enable_measure`, and pass their jobs or results in place of bare counts."
        )
    return flips[True] > 0


def symmetrised(response: Any) -> Array:
    """A known matrix of bits, or one per detector, averaged over all flips.

    Only the chance of each pattern of errors is left.
    """
    matrices = finite_array(response, "`response`")
    size = matrices.shape[-1] if matrices.ndim > 1 else 0
    if size.bit_count() != 1 or matrices.shape[-2] != size:
        raise InputError(
            "the measurements were twirled, so a known `response` must take bits to bits. Leave "
            "it out to have it fitted from twirled references."
        )
    outcomes = np.arange(size)
    errors = outcomes[:, None] ^ outcomes
    return np.asarray(matrices[..., outcomes[:, None], errors].mean(axis=-2)[..., errors])


def notes_on_twirling(runs: list[Labelled]) -> Iterator[Note]:
    """Only where the blocks cannot go into the interval."""
    twirled = [run for run in runs if _twirl(run)]
    blocks: Counter[Any] = Counter()
    for label, record in twirled:
        blocks[key_of(label.setting)] += 0 if record.blocks is None else record.blocks[-1] + 1
    if any(_twirl(run)["flips"] is None for run in twirled):
        reason = "A job could not be asked whether it was twirled. Fetch it again. If it was"
    elif any(record.blocks is None for _, record in twirled):
        reason = "These twirled results do not say which shots share a pattern. Pass the jobs. Else"
    elif twirled and min(blocks.values()) < _FEW_BLOCKS:
        reason = (
            f"A setting has only {min(blocks.values())} randomisation(s), too few to show their "
            "scatter. Raise `twirling.num_randomizations` to 16 or more. As it is"
        )
    else:
        return
    yield Note("twirling", f"{reason}, the intervals can be too narrow.")


def _twirl(run: Labelled) -> dict[str, Any]:
    label, record = run
    said = [each for each in (record.twirled, label.twirled) if each]
    # Release 0.2.0 stored only that there was some twirling.
    unsized = {"flips": True, "block": None} if said else {}
    return next((each for each in said if each is not True), unsized)
