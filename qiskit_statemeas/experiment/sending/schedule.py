"""Which circuits go into which job, and with how many shots."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from math import ceil, inf

import numpy as np

from ...model.errors import InputError

# When one pass takes several jobs, this many passes spread each setting over the whole time.
_ROUNDS_OF_A_SPLIT_PASS = 4
# Runtime's own choice for a twirl (calculate_twirling_shots): up to 32 blocks of 64 shots or more.
_MOST_BLOCKS, _USUAL_BLOCK = 32, 64


@dataclass(frozen=True)
class Limits:
    """What a provider takes. None is no limit."""

    circuits_per_job: int | None = None
    shots_per_circuit: int | None = None
    shots_per_job: int | None = None

    def allow(self, circuits: int, shots: int) -> bool:
        """Whether one job can hold this many circuits of this many shots."""
        return circuits <= (self.circuits_per_job or inf) and (
            circuits * shots <= (self.shots_per_job or inf)
        )


@dataclass(frozen=True)
class Twirl:
    """A sampler's twirling: whether it flips the readout, and the sizes that the user fixed."""

    flips: bool
    randomizations: int | None = None
    shots_per_randomization: int | None = None

    def block(self, shots: int, passes: int) -> int:
        """The shots of one randomisation. Fixed sizes hold for all passes together."""
        if self.shots_per_randomization or self.randomizations:
            size = self.shots_per_randomization or ceil(shots / (self.randomizations or 1))
        else:
            share = ceil(shots / passes)
            size = ceil(share / min(_MOST_BLOCKS, ceil(share / _USUAL_BLOCK)))
        return min(size, shots // passes)


@dataclass(frozen=True)
class Batch:
    """One job: the positions of its circuits, the shots of each, and those of one twirl."""

    circuits: list[int]
    shots: int
    block: int | None = None


def schedule(
    is_reference: Sequence[bool],
    shots: int,
    rounds: int | None,
    limits: Limits,
    seed: int,
    *,
    may_drift: bool = False,
    twirl: Twirl | None = None,
) -> list[Batch]:
    """The jobs that give every circuit `shots`. Each holds references, if it has room for two."""
    size = len(is_reference)
    rounds = (
        _checked_rounds(rounds, shots, limits) if rounds else _needed_rounds(size, shots, limits)
    )
    block = None if twirl is None else twirl.block(shots, rounds)
    blocks = ceil(shots / (block or 1))
    shares = [(blocks // rounds + (n < blocks % rounds)) * (block or 1) for n in range(rounds)]
    room = limits.circuits_per_job or size
    if limits.shots_per_job is not None:
        room = max(min(room, limits.shots_per_job // shares[0]), 1)
    if rounds > 1:
        passes = _shuffled_passes(is_reference, rounds, room, np.random.default_rng(seed))
    elif may_drift and size <= room and shots > 1 and len(set(is_reference)) == 2:
        return _there_and_back(size, shots, limits, twirl)
    else:
        passes = [_dealt(list(range(size)), is_reference, room)]
    return [
        Batch(job, share, block) for jobs, share in zip(passes, shares, strict=True) for job in jobs
    ]


def _there_and_back(size: int, shots: int, limits: Limits, twirl: Twirl | None) -> list[Batch]:
    """One pass with half the shots, and then its mirror image, so references open and close it.

    The probes are halved too, since all circuits of a job take the same number of shots.
    """
    half, block = ceil(shots / 2), None
    if twirl is not None:
        blocks = ceil(half / twirl.block(shots, 2))
        block = ceil(half / blocks)
        half = blocks * block
    there = list(range(size))
    jobs = [there + there[::-1]] if limits.allow(2 * size, half) else [there, there[::-1]]
    return [Batch(job, half, block) for job in jobs]


def _needed_rounds(size: int, shots: int, limits: Limits) -> int:
    rounds = ceil(shots / (limits.shots_per_circuit or shots))
    if limits.shots_per_job is not None:
        in_a_job = min(size, limits.circuits_per_job or size)
        rounds = max(rounds, ceil(shots / max(limits.shots_per_job // in_a_job, 1)))
    if size > (limits.circuits_per_job or size):
        rounds = max(rounds, _ROUNDS_OF_A_SPLIT_PASS)
    return min(rounds, shots)


def _checked_rounds(rounds: int, shots: int, limits: Limits) -> int:
    if rounds > shots:
        raise InputError(f"`rounds` is {rounds}, but there are only {shots} shots to split.")
    most = min(limits.shots_per_circuit or shots, limits.shots_per_job or shots)
    if ceil(shots / rounds) > most:
        raise InputError(
            f"the backend takes at most {most} shots a circuit, so {shots} shots need `rounds` of "
            f"at least {ceil(shots / most)}, not {rounds}. Leave `rounds` out to have it chosen."
        )
    return rounds


def _shuffled_passes(
    is_reference: Sequence[bool], rounds: int, room: int, rng: np.random.Generator
) -> list[list[list[int]]]:
    """The jobs of each pass. Passes come in twos or threes whose orders balance each other.

    Every setting then has nearly the same mean time, so a steady drift cancels. Independent
    orders would only shrink it by the root of their number.
    """
    groups = [3] * (rounds % 2) + [2] * (rounds // 2 - rounds % 2)
    passes = []
    for group in groups:
        dealt = _dealt(rng.permutation(len(is_reference)).tolist(), is_reference, room)
        jobs = [rng.permutation(job).tolist() for job in dealt]
        orders_by_job = [_balanced_orders(job, group) for job in jobs]
        for turn, order in enumerate(_balanced_orders(list(range(len(jobs))), group)):
            passes.append([orders_by_job[job][turn] for job in order])
    return passes


def _balanced_orders(items: list[int], number: int) -> list[list[int]]:
    """Two or three orders, in which the sum of an item's places is nearly the same for all."""
    if number == 2:
        return [items, items[::-1]]
    places = np.arange(len(items))
    shifted = (places + len(items) // 2) % len(items)
    latest_first = np.argsort(-(places + shifted), kind="stable")
    return [[items[i] for i in order] for order in (places, np.argsort(shifted), latest_first)]


def _dealt(order: list[int], is_reference: Sequence[bool], room: int) -> list[list[int]]:
    """One pass as jobs of at most `room` circuits. References repeat only if they are too few."""
    references, probes = _by_kind(order, is_reference)
    if len(order) <= room or room == 1 or not references:
        return [order[start : start + room] for start in range(0, len(order), room)]
    jobs = ceil(len(order) / room)
    if jobs > len(references):
        jobs = ceil(len(probes) / (room - 1))
        references = list(islice(cycle(references), max(jobs, len(references))))
    cards = references + probes
    return [cards[job::jobs] for job in range(jobs)]


def _by_kind(order: Sequence[int], is_reference: Sequence[bool]) -> tuple[list[int], list[int]]:
    references = [index for index in order if is_reference[index]]
    probes = [index for index in order if not is_reference[index]]
    return references, probes
