"""The fit, from short sequences to long ones.

The likelihood of k gates has a maximum for each turn of 2 pi / k. Shorter sequences say which is
the true one, so they are fitted first and the longer ones added step by step (Nielsen et al.,
Quantum 5, 557 (2021), on long-sequence gate set tomography).
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ....model.arrays import Array
from .errors import INCOHERENT, GateErrors
from .likelihood import SequenceModel, Sequences, Tangent

# A fit ends this near its maximum, in log-likelihood: a twentieth of a standard error.
_TOLERANCE = 1e-3
MAX_STEPS = 200
# Plain gates that each step tries as its start, beside the fit of the step before, and the best
# of them that it tries on all sequences.
_STARTS, _KEPT = 100, 10
# The information spans fifteen orders at 100,000 repeats. This share of it outweighs its rounding.
_RIDGE = 1e-13


@dataclass(frozen=True, eq=False)
class Stage:
    """The fit of the references and of all sequences up to some length, with its errors."""

    model: SequenceModel
    data: list[Sequences]
    parameters: Array
    converged: bool = True

    @property
    def longest(self) -> int:
        return self.data[-1].repeats

    @cached_property
    def loss(self) -> float:
        return self.model.loss(self.parameters, self.data)

    @cached_property
    def tangents(self) -> list[Tangent]:
        return [self.model.tangent(self.parameters, sequences) for sequences in self.data]

    @cached_property
    def information(self) -> Array:
        """That of the counts alone."""
        return np.sum([tangent.information() for tangent in self.tangents], axis=0)

    @cached_property
    def prior_information(self) -> Array:
        """The diagonal that is added to it."""
        return np.asarray(self.model.prior_information + _RIDGE * np.diag(self.information))

    @cached_property
    def covariance(self) -> Array:
        return self.solve(np.eye(len(self.parameters)))

    def solve(self, right: Array, damping: float = 0.0) -> Array:
        """With the information and the prior; `damping` is Marquardt's."""
        matrix = self.information + np.diag(self.prior_information)
        matrix += damping * np.diag(np.diag(matrix))
        return np.asarray(cho_solve(cho_factor(matrix), right))

    def gradients(self, errors: GateErrors) -> Array:
        """(numbers, parameters), by central differences."""
        gate, step = self.model.gate(self.parameters), 1e-6
        moves = step * np.eye(len(gate))
        slopes = (errors.of(gate + moves) - errors.of(gate - moves)).T / (2 * step)
        return np.pad(slopes, ((0, 0), (0, len(self.parameters) - len(gate))))

    def variances_by_length(self, gradients: Array) -> Array:
        """(counts, rows): of some numbers at this fit, from the sequences up to each count."""
        totals = np.cumsum([tangent.information() for tangent in self.tangents], axis=0)[1:]
        paths = np.linalg.solve(totals + np.diag(self.prior_information), gradients.T)
        return np.asarray((paths * gradients.T).sum(axis=1))

    def draws(self, rng: np.random.Generator, size: int) -> Array:
        """(size, parameters): normal steps from the fit, with its covariance."""
        scales = np.sqrt(np.diag(self.covariance))
        values, vectors = np.linalg.eigh(self.covariance / np.outer(scales, scales))
        return rng.normal(size=(size, len(values))) * np.sqrt(values.clip(0)) @ vectors.T * scales


def fit_stages(
    model: SequenceModel, errors: GateErrors, data: list[Sequences], rng: np.random.Generator
) -> list[Stage]:
    """A stage for each count of repeats. `data` rise in their repeats, the references first."""
    stages: list[Stage] = []
    for end in range(2, len(data) + 1):
        starts = _starts(model, errors, stages[-1] if stages else None, data[end - 1].repeats, rng)
        # The starts suit the shorter sequences, so the longest tell most about them.
        ranked = sorted(starts[1:], key=partial(model.loss, data=data[end - 1 : end]))
        candidates = [Stage(model, data[:end], start) for start in [starts[0], *ranked[:_KEPT]]]
        stages.append(climb(min(candidates, key=lambda stage: stage.loss)))
    return stages


def climb(stage: Stage) -> Stage:
    """To the nearest maximum, by Fisher scoring with Levenberg and Marquardt's damping."""
    model, damping = stage.model, 0.0
    for _ in range(MAX_STEPS):
        score = np.sum([tangent.score() for tangent in stage.tangents], axis=0)
        score -= model.prior_information * stage.parameters
        while True:
            step = stage.solve(score, damping)
            moved = Stage(model, stage.data, stage.parameters + step)
            promised, gained = step @ score / 2, stage.loss - moved.loss
            if promised < _TOLERANCE and (gained <= 0 or not damping):
                return stage
            if gained > promised / 4:
                break
            if promised < _TOLERANCE:
                return moved
            damping = max(4 * damping, 1e-4)
        stage, damping = moved, damping / 8 if damping > 1e-9 else 0.0
    return Stage(model, stage.data, stage.parameters, converged=False)


def _starts(
    model: SequenceModel,
    errors: GateErrors,
    before: Stage | None,
    repeats: int,
    rng: np.random.Generator,
) -> list[Array]:
    """The fit so far, and plain gates whose angles lie within its errors.

    A fit of short sequences may grow without limit when repeated, as it need not be positive. The
    plain gates have only amplified angles and white noise, and keep some contrast.
    """
    form, n_angles = model.form, len(errors.amplified)
    if before is None:
        parameters, shrink = np.zeros(len(model.prior_information)), 1.0
        # Of the gates that the first sequences cannot tell apart, the one nearest the target.
        angles = rng.normal(size=(_STARTS, n_angles)) / (repeats * np.sqrt(n_angles))
    else:
        parameters = before.parameters
        steps = before.draws(rng, _STARTS)
        steps[0] = 0
        found = errors.of(model.gate(parameters + steps))
        angles = found[:, errors.amplified_rows]
        white_noise = found[0, INCOHERENT] * form.dimension / (form.dimension - 1)
        shrink = 1 - np.clip(white_noise, 0, 1 / repeats)
    noisy = np.diag([1, *[shrink] * (len(form.target) - 1)]) @ form.target
    cores = [errors.turn(each) @ noisy for each in angles]
    return [parameters, *(form.with_core(parameters, core) for core in cores)]
