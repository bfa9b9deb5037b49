"""Which numbers of a repeated gate the settings determine. The noise has no say in it."""

from functools import cached_property

import numpy as np

from ....model.arrays import Array
from .errors import COHERENT, INCOHERENT, TOTAL, GateErrors
from .fit import Stage
from .likelihood import SequenceModel, Sequences

# A second-order change below this comes of rounding, or of the target's own symmetry.
_NO_CHANGE = 1e-3
_TRIALS = 8


class Determination:
    """At the target, for these sequences and their shots. A number is a row of `weights`."""

    def __init__(self, model: SequenceModel, errors: GateErrors, data: list[Sequences]) -> None:
        self._errors = errors
        self.stage = Stage(model, data, np.zeros(len(model.prior_information)))
        self.gradients = self.stage.gradients(errors)

    def holds(self, weights: Array) -> bool:
        """Whether the counts say more of it than the prior does, and nothing unseen moves it."""
        if weights[COHERENT] or weights[TOTAL]:
            # The angles enter these by their squares, which have no slope at the target.
            rows = [INCOHERENT] * bool(weights[TOTAL])
            rows += range(self._errors.size)[self._errors.amplified_rows]
            return all(self.holds(unit) for unit in np.eye(self._errors.size)[rows])
        gradient = weights @ self.gradients
        path = self.stage.covariance @ gradient
        is_seen = path**2 @ self.stage.prior_information <= path @ gradient / 2
        return bool(is_seen and abs(self._unseen_changes @ weights).max() < _NO_CHANGE)

    def seen_part(self, gradient: Array) -> Array:
        return np.asarray(
            gradient - self.stage.prior_information * (self.stage.covariance @ gradient)
        )

    @cached_property
    def _unseen_changes(self) -> Array:
        """(trials, numbers): second-order changes along directions that the counts do not see."""
        stage, errors = self.stage, self._errors
        roots = np.sqrt(stage.prior_information)
        shares, directions = np.linalg.eigh(stage.covariance * np.outer(roots, roots))
        unseen = stage.model.gate(directions[:, shares > 0.99].T)
        steps = np.random.default_rng(0).normal(size=(_TRIALS, len(unseen))) @ unseen
        steps *= 0.2 / np.linalg.norm(steps, axis=1, keepdims=True).clip(1e-12)
        return np.asarray(errors.of(steps) + errors.of(-steps) - 2 * errors.of(0 * steps))
