"""The least-squares solution for the response, and the weight of each count in an estimate.

For a fixed response the probabilities are linear in the unknowns. Those are solved for exactly,
and a few Gauss-Newton steps find the response. An estimate is then linear in the frequencies.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....model.arrays import Array
from ....fit.likelihood import Estimate, JointModel
from .unknowns import Unknowns

_STEPS = 4
# Added to each expected count, so that no bin that the fit leaves empty is trusted absolutely.
_EXTRA_SHOTS = 0.5
# Far below any data's information on a parameter between 0 and 1. It stills those without effect.
_DAMPING = 0.1


@dataclass(frozen=True, eq=False)
class Weighted:
    """An estimate, and its (settings, bins) derivatives by the frequencies of every setting."""

    value: float
    weights: Array


class _Inversion:
    """One state's counts against its unknowns, for one response.

    Frequencies are multiplied by `roots`, the inverse standard deviations that they are given.
    """

    def __init__(self, unknowns: Unknowns, response: Array, variances: Array) -> None:
        self.unknowns, self.roots = unknowns, 1 / np.sqrt(variances)
        columns = np.einsum("sku,kc->scu", unknowns.design, response, optimize=True)
        self._columns = (columns * self.roots[..., None]).reshape(-1, columns.shape[2])
        self._inverse_gram = np.linalg.pinv(self._columns.T @ self._columns, 1e-14, hermitian=True)

    def populations(self, frequencies: Array) -> Array:
        """(settings, outcomes)."""
        scaled = (frequencies * self.roots).reshape(self.unknowns.n_blocks, -1)
        solved = scaled @ self._columns @ self._inverse_gram
        design = self.unknowns.design
        return np.einsum("sku,bu->bsk", design, solved).reshape(-1, design.shape[1])

    def unexplained(self, columns: Array) -> Array:
        """Scaled (cells, anything), less what the unknowns can account for."""
        return columns - self._columns @ (self._inverse_gram @ (self._columns.T @ columns))

    def weights(self, operator: Array) -> Array:
        """(settings, bins): those of the frequencies, in the operator's expectation value."""
        scaled = self.unknowns.coefficients(operator) @ self._inverse_gram @ self._columns.T
        return np.asarray(scaled.reshape(-1, self.roots.shape[1]) * self.roots)


class Solution:
    """Of one table of (settings, bins) counts. The `pilot` fit gives the counts their variances."""

    def __init__(
        self, model: JointModel, unknowns: Sequence[Unknowns], counts: Array, pilot: Estimate
    ) -> None:
        self._model, self._unknowns, self._pilot = model, unknowns, pilot
        shots = counts.sum(axis=1, keepdims=True)
        self._frequencies = counts / shots
        self._variances = (model.probabilities(pilot)[0] * shots + _EXTRA_SHOTS) / shots**2
        parameters = pilot.parameters
        for _ in range(_STEPS if model.response.n_parameters else 1):
            self._linearise(parameters)
            # The model is followed only as far as it is defined. The last step goes on from there.
            moved = np.maximum(parameters + self._step, parameters / 100 + 1e-12)
            parameters = moved / model.response.group_sums(moved)

    @property
    def response(self) -> Array:
        """(outcomes, bins)."""
        return np.asarray(self._response + self._jacobian @ self._step)

    def response_errors(self) -> Array:
        """(directions, outcomes, bins): independent errors of the response, of one sigma each."""
        factor = np.linalg.inv(np.linalg.cholesky(self._information))
        return np.tensordot(factor, self._jacobian, (1, 2))

    def estimate(self, operators: Mapping[int, Array]) -> Weighted:
        """Of the sum of these determined operators' expectation values, by index of the state."""
        model, weights = self._model, np.zeros_like(self._frequencies)
        value, by_response = 0.0, np.zeros_like(self._response)
        for state, operator in operators.items():
            # The trace is known, so no weight need be spent on estimating it.
            expected = float(model.unknown(self._pilot.states[0], state) @ operator)
            rows = model.probe_slices[state]
            weights[rows] = self._inversions[state].weights(
                operator - expected * model.probes[state].space.identity
            )
            value += expected + float((weights[rows] * self._frequencies[rows]).sum())
            by_response += self._populations[rows].T @ weights[rows]
        by_parameter = np.tensordot(by_response, self._jacobian, 2)
        through_response = self._parameter_weights @ by_parameter
        weights[self._informing] -= through_response.reshape(-1, weights.shape[1])
        return Weighted(value - float(by_parameter @ self._step), weights)

    def _linearise(self, parameters: Array) -> None:
        model, response = self._model, self._model.response
        self._response = response.matrix(parameters)[0]
        jacobian = response.jacobian(parameters)[0]
        # Each group of parameters must keep its sum.
        sizes = np.repeat(response.groups, response.groups)
        self._jacobian = jacobian - response.group_sums(jacobian) / sizes

        self._inversions, populations = [], [model.references]
        for unknowns, rows in zip(self._unknowns, model.probe_slices, strict=True):
            variances = self._variances[rows]
            if unknowns.n_blocks > 1:
                # One inverse serves all settings, weighted for the fully mixed state.
                variances = self._response.mean(axis=0, keepdims=True) + 1e-9
            self._inversions.append(_Inversion(unknowns, self._response, variances))
            populations.append(self._inversions[-1].populations(self._frequencies[rows]))
        self._populations = np.concatenate(populations)

        references = slice(0, len(model.references))
        self._informing = np.zeros(model.n_settings, bool)
        self._informing[references] = True
        slopes = [self._slopes(references)]
        for inversion, rows in zip(self._inversions, model.probe_slices, strict=True):
            if inversion.unknowns.informs_response:
                self._informing[rows] = True
                slopes.append(inversion.unexplained(self._slopes(rows)))
        scaled = np.concatenate(slopes)
        self._information = information = scaled.T @ scaled + _DAMPING * np.eye(
            response.n_parameters
        )
        roots = 1 / np.sqrt(self._variances[self._informing]).reshape(-1, 1)
        self._parameter_weights = roots * np.linalg.solve(information, scaled.T).T
        residuals = self._frequencies - self._populations @ self._response
        self._step = residuals[self._informing].ravel() @ self._parameter_weights

    def _slopes(self, rows: slice) -> Array:
        """(cells, parameters): those of the settings' probabilities, in standard deviations."""
        slopes = np.tensordot(self._populations[rows], self._jacobian, 1)
        slopes /= np.sqrt(self._variances[rows])[..., None]
        return slopes.reshape(slopes.shape[0] * slopes.shape[1], slopes.shape[2])
