"""Wider intervals where blocks of shots, repeats or whole rounds scatter beyond shot noise.

Each block gives the estimate a mean of its own, and these show how far the estimate really
scatters (batch means: Schmeiser, Oper. Res. 30, 556, 1982). Only scatter that moves the quantity
counts. Blocks of several lengths are tried, since nothing says how long the noise lasts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtri, stdtrit

from ...model.arrays import Array
from ..answering import Effect
from ..questions import Linear
from .changes.pieces import MAX_PIECES, Sums
from .evidence import Evidence, Finding

# Of each test. A false alarm costs a little width, and no verdict. Rounds are few, so their test
# needs the looser level to cover 90% at every size of the scatter (`benchmarks/verdicts.py`).
_LEVEL, _LEVEL_OF_ROUNDS = 0.01, 0.025
# Once an estimate is known to scatter, long blocks count on less evidence, since they are few.
_LEVEL_ONCE_KNOWN = 0.05
_LEAST_ROUNDS = 3
_BLOCKS_A_RUN = (MAX_PIECES, 8, 2)
# With fewer degrees of freedom the repeats say nothing of other settings, and Student's factor
# would be absurd.
_FEW_DEGREES = 4


@dataclass(frozen=True)
class Scatter:
    """An estimate's variance over that of shot noise alone.

    Attributes:
        ratio: Of the whole estimate.
        degrees: The degrees of freedom of that ratio.
        reduced: The chi-squared per degree of freedom that tests for it.
        test_degrees: Those of that test.
        level: Its chance of a false alarm.
    """

    ratio: float = 1.0
    degrees: float = np.inf
    reduced: float = 0.0
    test_degrees: float = 1.0
    level: float = _LEVEL

    def p_value(self, usual: float = 1.0) -> float:
        """If the design itself makes the variance `usual` times that of shot noise."""
        return float(chdtrc(self.test_degrees, self.test_degrees * self.reduced / usual))

    def factor(self, confidence_level: float) -> float:
        """By how much to widen an interval, with Student's allowance for the ratio's own error."""
        tail = (1 + confidence_level) / 2
        student = stdtrit(max(self.degrees, _FEW_DEGREES), tail) / ndtri(tail)
        return max(float(np.sqrt(max(self.ratio, 0)) * student), 1.0)


def check_scatter(evidence: Evidence) -> Iterator[Finding]:
    if not evidence.findings.fit.converged:
        return
    found = {linear: scatter_of(evidence, linear) for linear in evidence.linears}
    yield Finding(None, {linear: effect for linear, (effect, what) in found.items() if not what})
    warned_of: set[str | None] = set()
    for question, _ in evidence.quantities():
        parts = {part: found[part] for part in evidence.answers.parts(question) if part in found}
        seen = {part: effect for part, (effect, what) in parts.items() if what}
        if seen and question.state in warned_of and all(part.is_expansion for part in seen):
            yield Finding(None, seen)
        elif seen:
            warned_of.add(question.state)
            effect, what = parts[max(seen, key=lambda part: seen[part].factor)]
            yield Finding.about(
                question,
                "scatter",
                f"{what} scatter {effect.factor:.2f} times as much as shot noise allows. The value "
                "is the mean over the experiment.",
                seen,
            )


def scatter_of(evidence: Evidence, linear: Linear) -> tuple[Effect, str | None]:
    """The largest effect, and what scatters if that is a fault. Stated blocks always count."""
    pieces, level = evidence.pieces, evidence.findings.confidence_level
    best: tuple[Effect, str | None] = Effect(is_fault=False), None
    if not pieces.states_blocks.any() and len(set(pieces.repeats)) == sum(map(len, pieces.starts)):
        return best
    for influence in evidence.answers.respondent.influences(linear):
        sums, usual = pieces.sums(influence), 1.0
        is_stated = pieces.states_blocks[sums.runs]
        if is_stated.any():
            stated = _of_stated_blocks(sums, is_stated)
            usual = max(stated.ratio, stated.reduced, 1)
            if stated.factor(level) > best[0].factor:
                best = Effect(stated.factor(level), is_fault=False), None
        rungs = [(what, scatter) for what, scatter in ladder(sums) if scatter.ratio > usual]
        # The many angles of a gate share one test's false alarms.
        tries = sum(each.is_expansion for each in evidence.linears) if linear.is_expansion else 1
        if all(tries * scatter.p_value(usual) > scatter.level for _, scatter in rungs):
            continue
        for what, scatter in rungs:
            if (
                scatter.p_value(usual) < _LEVEL_ONCE_KNOWN
                and scatter.factor(level) > best[0].factor
            ):
                best = Effect(scatter.factor(level)), what
    return best


def ladder(sums: Sums) -> Iterator[tuple[str, Scatter]]:
    """From short blocks to whole rounds, as far as the data have them."""
    if len(sums.runs) > len(set(sums.runs.tolist())):
        for size in _BLOCKS_A_RUN:
            blocks = sums.runs * size + (sums.places * size).astype(int)
            scatter = scatter_between(sums, blocks)
            if scatter.test_degrees >= _FEW_DEGREES:
                yield "Blocks of consecutive shots", scatter
    if len(set(sums.runs.tolist())) > len(sums.totals):
        yield "Repeats of the same settings", scatter_between(sums, sums.runs)
        yield "Whole rounds of settings", scatter_of_rounds(sums, np.ones(len(sums.runs), bool))
        # A change of the state stands out more without the noise of the references.
        yield "Whole rounds of probes", scatter_of_rounds(sums, sums.is_probe)


def _of_stated_blocks(sums: Sums, is_stated: Array) -> Scatter:
    """Settings without such blocks keep their shot noise."""
    blocks = np.where(is_stated, np.arange(len(is_stated)), -1 - sums.settings)
    scatter = scatter_between(sums, blocks)
    share = sums.noise[np.unique(sums.settings[is_stated])].sum() / max(sums.noise.sum(), 1e-300)
    return replace(scatter, ratio=1 + share * (scatter.ratio - 1))


def scatter_between(sums: Sums, blocks: Array) -> Scatter:
    """Of the blocks within each setting. `blocks` are equal for pieces that belong together."""
    _, firsts, block_of = np.unique(blocks, return_index=True, return_inverse=True)
    shots, settings = np.bincount(block_of, sums.shots), sums.settings[firsts]
    residuals, noise = np.bincount(block_of, sums.residuals), sums.noise
    n_blocks = np.bincount(settings, shots > 0)
    seen = (n_blocks > 1) & (noise > 1e-12 * noise.max())
    if not seen.any():
        return Scatter()

    # Each setting's chi-squared per degree of freedom, weighted by its part in the variance. Such
    # a sum has the degrees of freedom of Satterthwaite (Biometrics Bull. 2, 110, 1946).
    parts, degrees, totals = noise[seen], n_blocks[seen] - 1, sums.totals[seen]
    between = np.bincount(settings, residuals**2 / shots.clip(1))[seen]
    reduced = between * totals / parts / degrees
    test_degrees = parts.sum() ** 2 / (parts**2 / degrees).sum()

    # What a block's own offset adds to the mean; `parts * (reduced - 1)` if the blocks are equal.
    evenness = np.bincount(settings, shots**2)[seen] / totals**2
    added = parts * (reduced - 1) * degrees * evenness / (1 - evenness)
    # Settings with one block are taken to scatter like the others, if enough is known of those.
    ratio = 1 + added.sum() / (parts.sum() if test_degrees >= _FEW_DEGREES else noise.sum())
    # The settings that scatter most decide how well the variance is known.
    found = np.maximum(parts + added, parts)
    ratio_degrees = found.sum() ** 2 / (found**2 / degrees).sum()
    return Scatter(ratio, ratio_degrees, parts @ reduced / parts.sum(), test_degrees)


def scatter_of_rounds(sums: Sums, chosen: Array) -> Scatter:
    """Of the `chosen` pieces. The k-th repeats of all settings, as listed, are round k."""
    _, firsts, run_of = np.unique(sums.runs, return_index=True, return_inverse=True)
    settings, residuals = sums.settings[firsts], np.bincount(run_of, sums.residuals)
    repeats = np.bincount(settings, chosen[firsts]).astype(int)
    # The number of repeats behind most of the variance. Settings with more are pooled.
    by_repeats = np.bincount(repeats, sums.noise)[_LEAST_ROUNDS:]
    if not by_repeats.any():
        return Scatter()
    n_rounds = _LEAST_ROUNDS + int(by_repeats.argmax())
    order, sizes = np.argsort(settings, kind="stable"), np.bincount(settings)
    ranks = np.argsort(order) - (sizes.cumsum() - sizes)[settings]
    takes_part = repeats[settings] >= n_rounds
    rounds = np.bincount(ranks * n_rounds // sizes[settings], residuals * takes_part)
    between = rounds @ rounds * n_rounds / (n_rounds - 1)
    noise = sums.noise[repeats >= n_rounds].sum()
    ratio = 1 + (between - noise) / sums.noise.sum()
    return Scatter(ratio, n_rounds - 1, between / noise, n_rounds - 1, _LEVEL_OF_ROUNDS)
