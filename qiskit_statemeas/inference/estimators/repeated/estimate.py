"""The numbers of a repeated gate with their errors, and all that speaks against them."""

from functools import cached_property

import numpy as np

from ....model.arrays import Array
from .aliases import rivals
from .determination import Determination
from .errors import COHERENT, INCOHERENT, TOTAL, GateErrors
from .fit import Stage, fit_stages
from .likelihood import SequenceModel, Sequences
from .misfit import Disagreement, Scatter, disagreements_of, scatters_of

# Enough for the second-order part of a standard error to a tenth of itself.
_DRAWS = 200
# Sequences have lost their contrast once the logarithm of its product over the Paulis is this
# uncertain. A fit to pure noise has one or more, and would take that noise for a last trace.
_LOST_CONTRAST = 0.5


class RepeatedEstimate:
    """A number is a row of `weights` on those that `errors` gives.

    Attributes:
        stages: The fit up to each count of repeats.
        stage: The one that gives the numbers: the longest whose sequences keep some contrast.
        keeps_contrast: False if not even the shortest do. The errors then have no upper limit.
        values: Not cut to their range.
    """

    def __init__(
        self, model: SequenceModel, data: list[Sequences], rng: np.random.Generator
    ) -> None:
        """`data` rise in their repeats. The first are the references, which may have no rows."""
        self.model, self.errors, self._rng = model, GateErrors(model.form), rng
        self.stages = fit_stages(model, self.errors, data, rng)
        self._determination = Determination(model, self.errors, data)
        usable = [stage for stage in self.stages if self._keeps_contrast(stage)]
        self.keeps_contrast = bool(usable)
        self.stage = usable[-1] if usable else self.stages[0]
        if self.stage is not self.stages[-1]:
            self._determination = Determination(model, self.errors, self.stage.data)
        self.values = self.errors.of(model.gate(self.stage.parameters)[None])[0]
        self.gradients = self.stage.gradients(self.errors)

    def determines(self, weights: Array) -> bool:
        return self.keeps_contrast and self._determination.holds(weights)

    def standard_error(self, weights: Array) -> float:
        """To second order, since an uncertain tilt enters the amplified angles by its square."""
        remainders = self._remainders @ weights
        return float(np.sqrt(self.linear_variance(weights) + np.mean(remainders**2)))

    def linear_variance(self, weights: Array, stage: Stage | None = None) -> float:
        gradient = weights @ self.gradients
        return float(gradient @ (stage or self.stage).covariance @ gradient)

    def reaches(self, weights: Array, z: float) -> Array:
        """How far below and above its value a number may lie, at the normal score z."""
        if not weights[COHERENT]:
            return np.full(2, z * self.standard_error(weights))
        # The coherent error is a squared length. Its root has a normal error along itself, and
        # what the noise adds across it must not count as a finding.
        root = np.sqrt(max(self.values[COHERENT], 1e-30))
        added = abs(self._remainders[:, COHERENT].mean())
        along = min(self.linear_variance(weights) / (2 * root) ** 2, added)
        roots = np.maximum(root + z * np.sqrt(along) * np.array([-1, 1]), 0)
        return np.asarray(abs(roots**2 - root**2) + added - along)

    @cached_property
    def rival_shifts(self) -> Array:
        """(rivals and the fit itself, numbers): their change at angles that fit about as well."""
        rows, parameters = self.errors.amplified_rows, self.model.gate(self.stage.parameters)
        is_seen = [self.determines(unit) for unit in np.eye(self.errors.size)[rows]]
        shifts = rivals(self.stage, self.errors, self.gradients[rows], np.array(is_seen))
        others = [self.errors.turned(parameters, shift) for shift in shifts]
        found = self.errors.of(np.array([parameters, *others]))
        return np.asarray(found - found[0])

    @cached_property
    def scatters(self) -> list[Scatter]:
        """Of the references and of each count of repeats, about the fit of `stage`."""
        return scatters_of(self.stage)

    @cached_property
    def disagreements(self) -> list[Disagreement]:
        """Between short and long sequences, in the decay and in each amplified angle."""
        units = np.eye(self.errors.size)
        rows = [INCOHERENT, *range(len(units))[self.errors.amplified_rows]]
        rows = [row for row in rows if self.determines(units[row])]
        stages = self.stages[: self.stages.index(self.stage) + 1]
        return disagreements_of(stages, self.errors, self.gradients, rows)

    def changes_with(self, row: int, shift: float) -> Array:
        """Of all numbers, if the decay or one amplified angle is different by so much."""
        changes = np.zeros(self.errors.size)
        changes[[row, TOTAL]] = shift
        if row == INCOHERENT:
            return changes
        parameters = self.model.gate(self.stage.parameters)
        turned = self.errors.turned(parameters, changes[self.errors.amplified_rows])
        return np.asarray(self.errors.of(turned[None])[0] - self.values)

    def scores(self, weights: Array) -> list[Array]:
        """For the data of `stage`: what one shot in each (settings, bins) cell adds to a number."""
        path = self.stage.covariance @ (weights @ self.gradients)
        return [tangent.change(path) / tangent.variances for tangent in self.stage.tangents]

    @cached_property
    def _remainders(self) -> Array:
        """(draws, numbers): what the gradients miss of each one's change under the fit's errors."""
        steps = self.stage.draws(self._rng, _DRAWS)
        drawn = self.errors.of(self.model.gate(self.stage.parameters + steps))
        return np.asarray(drawn - self.values - steps @ self.gradients.T)

    def _keeps_contrast(self, stage: Stage) -> bool:
        """By the decay, as far as the settings see it. One gate is linear, and needs none."""
        dimension, ideal = self.model.form.dimension, self._determination
        seen = ideal.seen_part(ideal.gradients[INCOHERENT] * dimension * (dimension + 1))
        error = stage.longest * np.sqrt(seen @ stage.covariance @ seen)
        return bool(stage.longest == 1 or error < _LOST_CONTRAST)
