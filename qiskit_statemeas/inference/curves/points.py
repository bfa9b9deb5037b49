"""The answers of a scan as a fit needs them: not cut, and with the errors that they share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import hypot

import numpy as np
from scipy.special import i0e, i1e

from ...model.arrays import Array
from ..answering import Answers
from ..estimators.base import Estimator
from ..estimators.spread import UNSEEN_SHOTS
from ..faults import Fault
from ..questions import Linear, Question

# The mean of a normal error that is cut at zero, in standard errors: the most that a cut adds.
_BIAS_OF_A_CUT = 0.4
# A point's variance is carried to the curve over at most this many standard errors.
_FARTHEST = 3
# A direction with a smaller share of a point's shared error is rounding.
_ROUNDING = 1e-4


@dataclass(frozen=True, eq=False)
class Part:
    """A linear question within a point, with the point's `slope` along it."""

    linear: Linear
    estimator: Estimator
    value: float
    error: float
    shift: Array
    slope: float = 1.0


class Points:
    """The covariance of the `values` is diag(variances) + shared @ shared.T.

    Attributes:
        values: Without bias, but for the fold that `expected` tells.
        shared: (points, sources): the independent errors of the readout, of one sigma each.
        shifts: (points, 2): how far the checks let the truth lie below and above, beyond noise.
    """

    def __init__(
        self, answers: Answers, questions: Sequence[Question], references: Collection[int]
    ) -> None:
        self._parts: list[list[Part]] = []
        size, directions, loadings = len(questions), _Directions(), []
        self.values, self._own, self._skews, self._steps, unlisted = np.zeros((5, size))
        self._weights, self._lengths, self._blurs, self._beyond, self._rises = np.zeros((5, size))
        for index, question in enumerate(questions):
            self._parts.append(self._read(answers, question, index))
            scores, shots, unlisted[index] = _scores(answers, self._parts[-1])
            shared = [scores[run] * np.sqrt(shots[run]) for run in references if run in scores]
            loadings.append(directions.of(np.concatenate(shared or [np.zeros(0)])))
            probes = [run for run in scores if run not in references]
            self._own[index] = sum(scores[run] ** 2 @ shots[run] for run in probes)
            self._skews[index] = sum(scores[run] ** 3 @ shots[run] for run in probes)
            step = max(abs(scores[run][shots[run] > 0]).max(initial=0) for run in probes)
            whole = np.ptp(answers.quantities[question].spectrum) / sum(
                shots[r].sum() for r in probes
            )
            self._steps[index] = step if step > 1e-9 * whole else whole
        # Whether points share what no listed shot explains is not known, so it counts both ways.
        self._own += unlisted
        padded = [np.pad(row, (0, len(directions) - len(row))) for row in loadings]
        self.shared = np.column_stack([padded, np.sqrt(unlisted)])
        self.shifts = np.array(
            [_range_of(parts, [p.shift for p in parts]) for parts in self._parts]
        )

    @property
    def errors(self) -> Array:
        return np.sqrt(self.variances(self.values) + (self.shared**2).sum(axis=1))

    def expected(self, true: Array) -> Array:
        """The mean of each value, if these are the true ones.

        Noise lengthens a short vector, such as a coherence near zero (Rice, Bell Syst. Tech. J. 24,
        46, 1945). For a length below zero the curve is continued, so that no edge biases a fit.
        """
        if not self._weights.any():
            return true
        length = self._true_lengths(true)
        at_zero = _rice_mean(np.zeros(1), self._blurs)
        mean = at_zero + np.sign(length) * (_rice_mean(length, self._blurs) - at_zero)
        return np.asarray(true + self._weights * (mean - length))

    def variances(self, true: Array) -> Array:
        """Of each point's own shots, if these are the true values.

        A point that happens to see few rare events would claim too small an error, and pull the
        fit. The variance of such a mean rises with it by the third cumulant over the second.
        """
        unseen = UNSEEN_SHOTS * self._steps**2
        reach = _FARTHEST * np.sqrt(self._own + 2 * unseen)
        offsets = np.clip(true - self.values, -reach, reach)
        is_silent = self._own < 1e-9 * unseen
        rises = np.where(
            is_silent, self._steps * np.sign(offsets), self._skews / (self._own + 1e-300)
        )
        beyond = self._beyond + self._rises * (true - self.values)
        variances = np.maximum(self._own + rises * offsets + beyond, 0) + unseen
        if not self._weights.any():
            return np.asarray(variances)
        length, blur = self._true_lengths(true), self._blurs
        lost = (_rice_mean(length, blur) ** 2 - length**2 - blur**2) * self._weights**2
        # A length of zero keeps 2 - pi / 2 of a component's variance.
        return np.asarray(np.maximum(variances - lost, (2 - np.pi / 2) * variances))

    def moved_by(self, fault: Fault) -> Array:
        """(points, 2): the least and the most that each moves if the analysis allows for this."""
        batches: dict[Estimator, list[Linear]] = {}
        for part in (part for parts in self._parts for part in parts):
            batches.setdefault(part.estimator, []).append(part.linear)
        shifts: dict[Linear, Array] = {}
        for estimator, linears in batches.items():
            shifts |= dict(zip(linears, estimator.shifts(linears, fault), strict=True))
        return np.array([_range_of(each, [shifts[p.linear] for p in each]) for each in self._parts])

    def _true_lengths(self, true: Array) -> Array:
        return np.asarray(self._lengths + (true - self.values) / self._weights.clip(1e-12))

    def _read(self, answers: Answers, question: Question, index: int) -> list[Part]:
        """The parts of one point. Its value and its fold are noted."""
        form = answers.forms[question]
        parts = {linear: _part(answers, linear) for linear in answers.parts(question)}
        if isinstance(form, Linear):
            self.values[index] = parts[form].value
            return [parts[form]]
        values = {linear: part.value for linear, part in parts.items()}
        self.values[index], self._beyond[index], self._rises[index] = form.uncut(values)
        if (fold := form.fold) is not None:
            self._weights[index] = fold.weight
            self._lengths[index] = hypot(*(values[each] for each in fold.components))
            errors = [parts[each].error for each in fold.components]
            self._blurs[index] = hypot(*errors) / np.sqrt(2)
        slopes = zip(form.parts, form.slopes(values), strict=True)
        return [replace(parts[linear], slope=slope) for linear, slope in slopes]


def _part(answers: Answers, linear: Linear) -> Part:
    """By an estimator that does not cut its values, if one can answer."""
    respondent, effect = answers.respondent, answers.effect(linear)
    estimator = next(each for each in respondent.estimators if each.offer(linear).can)
    found = answers.linears[linear]
    limits = found.limits or estimator.glance(linear).limits
    if limits is not None:
        estimator = respondent.estimator_of(linear) if found.limits else estimator
        error = effect.stretch(found) * limits[0].spread.standard_error
        return Part(linear, estimator, limits[0].value, error, np.array(effect.shift))
    quantity = found.quantity
    error = effect.stretch(found) * (quantity.standard_error or 0.0)
    is_cut = np.isclose(quantity.interval or quantity.spectrum, quantity.spectrum, rtol=0)
    shift = effect.shift + _BIAS_OF_A_CUT * error * is_cut * np.array([-1, 1])
    return Part(linear, respondent.estimator_of(linear), quantity.value, error, shift)


def _scores(answers: Answers, parts: list[Part]) -> tuple[dict[int, Array], Sequence[Array], float]:
    """By run, what a shot in each row adds to the point; the rows' shots; the variance beyond."""
    scores: dict[int, Array] = {}
    unlisted = 0.0
    for part in parts:
        influence = part.estimator.influences(part.linear)[0]
        centred, variance = {}, 0.0
        for run in influence.scores:
            total = influence.shots[run].sum()
            centred[run] = influence.centred(run) * np.sqrt(total / max(total - 1, 1))
            variance += centred[run] ** 2 @ influence.shots[run]
        factor = answers.effect(part.linear).factor
        if answers.linears[part.linear].limits is None and variance > 0:
            # A profile's scores are those at one end of its interval.
            factor = part.error / np.sqrt(variance)
        unlisted += part.slope**2 * max(part.error**2 - factor**2 * variance, 0)
        for run, each in centred.items():
            scores[run] = scores.get(run, 0) + part.slope * factor * each
    return scores, influence.shots, unlisted


def _range_of(parts: list[Part], shifts: Sequence[Array]) -> Array:
    """Of a point whose parts each move within a range."""
    moves = [part.slope * shift for part, shift in zip(parts, shifts, strict=True)]
    return np.asarray(np.sort(moves, axis=1).sum(axis=0))


def _rice_mean(length: Array, blur: Array) -> Array:
    """The mean length of a vector in the plane, with a normal error `blur` on each component."""
    blur = blur.clip(1e-12)
    t = (length / blur) ** 2 / 4
    return np.asarray(blur * np.sqrt(np.pi / 2) * ((1 + 2 * t) * i0e(t) + 2 * t * i1e(t)))


class _Directions:
    """An orthonormal basis that grows to hold each vector that it is shown.

    The readout has few parameters, so it stays small however many points there are.
    """

    def __init__(self) -> None:
        self._rows: list[Array] = []

    def __len__(self) -> int:
        return len(self._rows)

    def of(self, vector: Array) -> Array:
        """Its coordinates, by modified Gram-Schmidt."""
        rest, coordinates = vector.copy(), []
        for row in self._rows:
            coordinates.append(float(row @ rest))
            rest -= coordinates[-1] * row
        if (length := float(np.linalg.norm(rest))) > _ROUNDING * np.linalg.norm(vector):
            self._rows.append(rest / length)
            coordinates.append(length)
        return np.array(coordinates)
