"""Whether any state could give the corrected data, before anything is cut to its range.

A fit keeps its states possible, and its deviance then shows the strain. A direct estimate does not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.operators import Projector
from ..answering import Effect
from ..estimators.direct.separate.estimator import SeparateEstimator
from ..estimators.direct.separate.probes import Part, Recipe
from ..estimators.spread import Limit
from ..findings import Caveat, Range
from ..questions import Linear, Pair, Question
from .evidence import DOUBT_LEVEL, Evidence, Finding
from .scatter import scatter_of


class _Claim(NamedTuple):
    """Estimates of a lower and an upper bound on something that must lie within `spectrum`."""

    label: str
    limits: tuple[Limit, Limit]
    spectrum: Range
    question: Question | None = None

    def excess(self, tail: float = 0.5, factor: float = 1.0) -> float:
        """As a share of the range, less `factor` times the sampling error at this chance."""
        lower, upper = self.limits
        low, high = lower.value, upper.value
        if tail < 0.5:
            low, high = low - factor * lower.reach(-1, tail), high + factor * upper.reach(1, tail)
        beyond = max(low, self.spectrum[0]) - min(high, self.spectrum[1])
        return float(beyond / (np.ptp(self.spectrum) or 1))


def check_values(evidence: Evidence) -> Iterator[Finding]:
    """Every reported value, the parts that it is made of, and a coherence against its populations.

    The excess shows the least that the correction is off by. Below a quantity's own sampling error
    that is allowed for, and above it nothing says how much more there is.
    """
    claims, n_claims = _claims(evidence)
    tail = DOUBT_LEVEL / max(n_claims, 1)
    failing = [claim for claim in claims if claim.excess(tail) > 1e-9]
    if failing:
        factor = max(scatter_of(evidence, linear)[0].factor for linear in evidence.linears)
        failing = [claim for claim in failing if claim.excess(tail, factor) > 1e-9]
    if not failing:
        return
    worst = max(failing, key=_Claim.excess)

    def effect(linear: Linear) -> Effect:
        found = evidence.share_of_range(linear, worst.excess())
        is_small = found.shift[1] <= max(evidence.answers.linears[linear].reaches or [0])
        return found if is_small else Effect(unbounded=True)

    state, name = (worst.question.state, worst.question.name) if worst.question else (None, None)
    warning = Caveat(code="poor-fit", message=_in_words(worst), state=state, quantity=name)
    yield Finding(warning, evidence.on_each(effect))


def _claims(evidence: Evidence) -> tuple[list[_Claim], int]:
    """Those that may fail, and the number of all."""
    answers, claims = evidence.answers, []
    for question, linear in answers.reported_linears.items():
        found = answers.linears[linear]
        if found.limits is not None:
            claims.append(_Claim(question.label, found.limits, found.quantity.spectrum, question))
    for label, linear in _of_two_amplitudes(evidence):
        if any(each.offer(linear).should for each in answers.respondent.estimators):
            found = answers.respondent.estimator_of(linear).glance(linear)
            if found.limits is not None and found.quantity.identifiable:
                claims.append(_Claim(label, found.limits, (0.0, 1.0)))
    n_claims, estimator = len(claims), evidence.separate
    for linear in evidence.linears if estimator else ():
        assert estimator is not None
        for worked in estimator.worked(linear):
            n_claims += len(worked.evaluation.part_means)
            for part, mean, error in worked.evaluation.part_means:
                if not part.statistic.lowest - 2 * error <= mean <= 1 + 2 * error:
                    claims.append(_of_part(evidence, estimator, part))
    return claims, n_claims


def _of_two_amplitudes(evidence: Evidence) -> Iterator[tuple[str, Linear]]:
    """The population of a GHZ-like target's strings, and of the state orthogonal to it there."""
    for state, target in evidence.dataset.targets.items():
        if isinstance(target, Projector) and len(target.indices) == 2:
            lower, upper = sorted(target.indices.tolist())
            both = Pair((lower, upper), np.eye(2), target.dimension)
            yield (
                f"the population of the target's two strings in {state!r}",
                Linear.of("", state, both),
            )
            amplitudes = target.amplitudes[::-1].conj() * (1, -1)
            opposite = Projector(target.indices, amplitudes, target.dimension)
            yield (
                f"the overlap of {state!r} with its target's opposite",
                Linear.of("", state, opposite),
            )


def _of_part(evidence: Evidence, estimator: SeparateEstimator, part: Part) -> _Claim:
    limit = estimator.estimate(Recipe(parts=(part._replace(weight=1.0),)))
    kind = "parity" if part.statistic.lowest else "population"
    label = f"a {kind} in {evidence.dataset.label(part.probe.runs[0])}"
    return _Claim(label, (limit, limit), (part.statistic.lowest, 1.0))


def _in_words(claim: _Claim) -> str:
    (lower, upper), (least, most) = claim.limits, claim.spectrum
    found = f"The data put {claim.label} above {lower.value:.4g} and below {upper.value:.4g}"
    if lower is upper:
        found = (
            f"The direct estimate of {claim.label} is {lower.value:.4g} with a standard error of "
            f"{lower.spread.standard_error:.2g}"
        )
    return (
        f"{found}, but every state gives {least:.4g} to {most:.4g}. The readout is corrected too "
        "much if qubits start excited (see `initial_excitation`), or if it was worse in the "
        "references than in the probes."
    )
