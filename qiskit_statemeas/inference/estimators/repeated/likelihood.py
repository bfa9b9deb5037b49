"""How well a gate and a response together explain the counts of sequences and references."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, null_space

from ....model.arrays import Array
from ....model.responses import ResponseModel
from .form import GateForm

# Added to each count and to its expectation. No bin is then trusted absolutely, and a probability
# may stray below zero, so that no boundary biases the fit. It is Jeffreys' half a count.
EXTRA_SHOTS = 0.5
# The widths of a normal prior about the target, and about the response's start. They hold still
# what the runs do not see. The entries of a transfer matrix lie within 1 of zero: three widths.
_GATE_PRIOR, _RESPONSE_PRIOR = 1 / 3, 1.0


@dataclass(frozen=True, eq=False)
class Sequences:
    """The settings that apply the gate `repeats` times; with zero, the references.

    Attributes:
        settings: Where they stand among all.
        effects: (settings, outcomes, d^2, d^2). An outcome's population is the sum of its entries
            times those of G^repeats. Of references only the populations, (settings, outcomes).
        counts: (settings, bins).
    """

    repeats: int
    settings: slice
    effects: Array
    counts: Array

    @property
    def shots(self) -> Array:
        return np.asarray(self.counts.sum(axis=1, keepdims=True))


class SequenceModel:
    """Bin probabilities p = populations(G^k) @ Q. The gate's parameters come first, then Q's.

    The fit is a quasi-likelihood one (Wedderburn, Biometrika 61, 439 (1974)): a count n of mean m
    is given the variance max(m, 0) + 1/2. The score (n - m) / variance has mean zero all the same.
    """

    def __init__(self, form: GateForm, response: ResponseModel, response_start: Array) -> None:
        self.form, self._response, self._response_start = form, response, response_start
        # Each group of the response's parameters must keep its sum.
        moves = [null_space(np.ones((1, size))) for size in response.groups]
        self._response_moves = block_diag(*moves) if moves else np.zeros((0, 0))
        sizes = [form.n_parameters, self._response_moves.shape[1]]
        self.prior_information = np.repeat([_GATE_PRIOR**-2, _RESPONSE_PRIOR**-2], sizes)

    def gate(self, parameters: Array) -> Array:
        """The gate's share of (..., parameters)."""
        return parameters[..., : self.form.n_parameters]

    def response(self, parameters: Array) -> tuple[Array, Array]:
        """Q and its (outcomes, bins, parameters) slopes. Past the edge it goes straight on."""
        wanted = self._response_start + self._response_moves @ parameters[self.form.n_parameters :]
        inside = np.maximum(wanted, 1e-9)
        inside = inside / self._response.group_sums(inside)
        slopes = self._response.jacobian(inside[None])[0]
        matrix = self._response.matrix(inside[None])[0] + slopes @ (wanted - inside)
        return matrix, slopes @ self._response_moves

    def populations(self, parameters: Array, sequences: Sequences) -> Array:
        """(settings, outcomes)."""
        if not sequences.repeats:
            return sequences.effects
        power = self.form.power(self.gate(parameters), sequences.repeats)
        return np.tensordot(sequences.effects, power, 2)

    def loss(self, parameters: Array, data: list[Sequences]) -> float:
        """Minus the quasi-log-likelihood, with the prior. Infinite where a power overflows."""
        response, _ = self.response(parameters)
        total = self.prior_information @ parameters**2 / 2
        with np.errstate(over="ignore", invalid="ignore"):
            for sequences in data:
                means = self.populations(parameters, sequences) @ response * sequences.shots
                total += _cell_losses(sequences.counts, means).sum()
        return float(total) if np.isfinite(total) else np.inf

    def tangent(self, parameters: Array, sequences: Sequences) -> "Tangent":
        slopes = np.zeros((*sequences.effects.shape[:2], self.form.n_parameters))
        if sequences.repeats:
            of_power = self.form.power_slopes(self.gate(parameters), sequences.repeats)
            slopes = np.tensordot(sequences.effects, of_power, ((2, 3), (1, 2)))
        populations = self.populations(parameters, sequences)
        return Tangent(sequences, populations, slopes, *self.response(parameters))


class Tangent:
    """The expected counts of some sequences, to first order in the parameters.

    The Jacobian is kept in its two factors, so that the number of bins hardly matters.
    """

    def __init__(
        self,
        sequences: Sequences,
        populations: Array,
        population_slopes: Array,
        response: Array,
        response_slopes: Array,
    ) -> None:
        self.sequences, self._response, self._response_slopes = sequences, response, response_slopes
        self._expected = populations * sequences.shots
        self._expected_slopes = population_slopes * sequences.shots[..., None]
        #: (settings, bins), as is each count's `variances`.
        self.means = self._expected @ response
        self.variances = self.means.clip(0) + EXTRA_SHOTS

    def change(self, step: Array) -> Array:
        """(settings, bins): that of the means along a step of the parameters."""
        of_gate, of_response = np.split(step, [self._expected_slopes.shape[2]])
        through_gate = self._expected_slopes @ of_gate @ self._response
        return np.asarray(through_gate + self._expected @ (self._response_slopes @ of_response))

    def score(self) -> Array:
        """Minus the gradient of the loss, without the prior."""
        excess = (self.sequences.counts - self.means) / self.variances
        by_gate = np.tensordot(excess @ self._response.T, self._expected_slopes, 2)
        by_response = np.tensordot(self._expected.T @ excess, self._response_slopes, 2)
        return np.concatenate([by_gate, by_response])

    def information(self, weights: Array | None = None) -> Array:
        """J^T diag(weights) J; by default Fisher's, with the inverse variances."""
        weights = 1 / self.variances if weights is None else weights
        expected, slopes = self._expected, self._response_slopes
        weighted = self._response * weights[:, None, :]
        by_gate = weighted @ self._response.T @ self._expected_slopes
        by_response = np.tensordot(weighted[:, :, None] * expected[:, None, :, None], slopes, 2)
        gate_gate = np.tensordot(self._expected_slopes, by_gate, ((0, 1), (0, 1)))
        gate_response = np.tensordot(self._expected_slopes, by_response, ((0, 1), (0, 1)))
        by_bin = np.einsum("sc,sk,sl->ckl", weights, expected, expected, optimize=True)
        response_response = np.tensordot(slopes, by_bin @ slopes.swapaxes(0, 1), ((1, 0), (0, 1)))
        return np.block([[gate_gate, gate_response], [gate_response.T, response_response]])


def _cell_losses(counts: Array, means: Array) -> Array:
    """The integral of (m - n) / variance(m) from m = n to the mean."""
    above, below = means.clip(0), means.clip(None, 0)
    padded = counts + EXTRA_SHOTS
    poisson = above - counts - padded * np.log((above + EXTRA_SHOTS) / padded)
    return np.asarray(poisson + below * (below / 2 - counts) / EXTRA_SHOTS)
