"""Each detector's readings as spins whose mean is +1 for a qubit in |0> and -1 for one in |1>.

Any score of the bins would do, once the references have fixed its offset and its gain. The one of
least variance is the difference of a bin's two likelihoods over their sum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....model.arrays import Array
from .....model.design import Design
from .....model.errors import InputError
from .....model.preparation import input_key, prepared_levels, qubit_populations
from ..choice import BLIND_WITHIN

# The variance of a typical detector's spin, against that of a reference on the equator.
_TYPICAL_VARIANCE = 0.1
# Each bin is lent this many shots that look like those of its neighbours, so that a rare reading
# still gets a fair score. A neighbour counts less by this factor for each bin that lies between.
_LENT_SHOTS, _FADING = 0.5, 0.05


class References:
    """The distinct references of a design, each a product of single qubits' states."""

    def __init__(self, design: Design) -> None:
        self.design = design
        #: The qubit that each detector sees.
        self.qubits = np.array([qubit for (qubit,) in design.detectors or ()])
        repeats: dict[object, list[int]] = {}
        for run in design.probes_of(None):
            levels = np.asarray(prepared_levels(design, run)).tobytes() + input_key(design, run)
            repeats.setdefault((levels, design.rotations[run].key), []).append(run)
        self.repeats = [repeats[key] for key in sorted(repeats)]  # type: ignore[type-var]
        self.runs = [run for group in self.repeats for run in group]
        #: For each of the `runs`, the number of its distinct reference.
        self.setting_of = np.repeat(np.arange(len(repeats)), [len(group) for group in self.repeats])

    def spins(self, flips: Array | None = None, stretches: Array | None = None) -> Array:
        """(references, detectors): the mean of Z, with these faults as in `model.preparation`."""
        chances = [
            qubit_populations(self.design, group[0], flips, stretches) for group in self.repeats
        ]
        table = np.array(chances).reshape(len(chances), len(self.qubits), 3)[:, self.qubits]
        return table[..., 0] - table[..., 1]

    def populations(self, by_run: bool = True) -> list[Array]:
        """For each detector, the chances of 0 and 1 in each run, or in each distinct reference."""
        spins = self.spins()[self.setting_of] if by_run else self.spins()
        return list(np.stack([1 + spins.T, 1 - spins.T], axis=-1) / 2)


@dataclass(frozen=True)
class Line:
    """The least-squares line of each detector's mean score against its qubit's true spin.

    Its offset and gain are sums over the references, with these (references, detectors) weights.
    """

    offset_weights: Array
    gain_weights: Array

    @classmethod
    def through(cls, spins: Array, shots: Array) -> "Line":
        precisions = shots[:, None] / (1 - spins**2 + _TYPICAL_VARIANCE)
        shares = precisions / precisions.sum(axis=0)
        middle = (shares * spins).sum(axis=0)
        gain = shares * (spins - middle) / (shares * (spins - middle) ** 2).sum(axis=0)
        return cls(shares - middle * gain, gain)


def known_spins(responses: Sequence[Array]) -> tuple[Array, Array]:
    """`spins` and `thresholded`, as in `Calibration`, from each detector's (2, bins) response.

    Of the scores whose means are +1 and -1, the least mean square has the one that is a
    combination of the two likelihoods over their sum (by Lagrange's multipliers).
    """
    spins, thresholded = np.zeros((2, len(responses), max(each.shape[1] for each in responses)))
    for detector, response in enumerate(responses):
        if np.abs(response[0] - response[1]).max() < 1e-6:
            raise InputError(f"the `response` of detector {detector} does not tell 0 from 1.")
        ratios = response / response.sum(axis=0).clip(1e-300)
        bins = slice(response.shape[1])
        spins[detector, bins] = np.linalg.solve(response @ ratios.T, [1, -1]) @ ratios
        thresholded[detector, bins] = np.where(response[0] >= response[1], 1, -1)
    return spins, thresholded


class Calibration:
    """From the (references, detectors, bins) `counts`, and each detector's own number of bins.

    Attributes:
        spins: (detectors, bins): what a reading counts as.
        reference_spins: (references, detectors, bins): the same for a shot that is left out.
        thresholded: The same with one threshold and no correction.
        gain_variances: Of each detector's gain, as a share of it.
        blind: The detectors that the references do not show to tell 0 from 1.
    """

    def __init__(self, references: References, counts: Array, n_bins: Sequence[int]) -> None:
        self._shots = counts[:, 0].sum(axis=1)
        self._frequencies = counts / self._shots[:, None, None]
        self.line = Line.through(references.spins(), self._shots)
        self._scores, left_out = self._best_scores(np.array(n_bins) == 2)
        self._mean_scores = (self._frequencies * left_out).sum(axis=2)

        squares = (self._frequencies * self._scores**2).sum(axis=2)
        variances = squares - (self._frequencies * self._scores).sum(axis=2) ** 2
        variance = (1 / self._shots) @ (self.line.gain_weights**2 * variances.clip(0))
        gains = (self.line.gain_weights * self._mean_scores).sum(axis=0)
        self.blind = np.abs(gains) <= BLIND_WITHIN * np.sqrt(variance) + 1e-9
        self.gain_variances = variance / np.where(self.blind, np.inf, gains**2)
        self.spins = self.spins_for(references.spins())
        # A bin without any shot of a reference has none to leave out.
        flattery = np.where(counts > 0, self._scores - left_out, 0)
        self.reference_spins = self.spins - flattery / np.where(self.blind, np.inf, gains)[:, None]
        self.thresholded = np.where(self._scores * gains[:, None] >= 0, 1.0, -1.0)

    def spins_for(self, true_spins: Array) -> Array:
        """What `spins` would be if the references had these (references, detectors) means of Z."""
        line = Line.through(true_spins, self._shots)
        offsets = (line.offset_weights * self._mean_scores).sum(axis=0)
        gains = (line.gain_weights * self._mean_scores).sum(axis=0)
        return (self._scores - offsets[:, None]) / np.where(self.blind, np.inf, gains)[:, None]

    def responses(self) -> Array:
        """(detectors, 2, bins): each detector's probability of each bin, for 0 and for 1."""
        middle, half_difference = self._by_bin()
        responses = np.stack([middle + half_difference, middle - half_difference], axis=1).clip(0)
        return np.asarray(responses / responses.sum(axis=2, keepdims=True))

    def _by_bin(self) -> tuple[Array, Array]:
        """The mean of each bin's two likelihoods, and half their difference."""
        return (
            np.einsum("rq,rqb->qb", self.line.offset_weights, self._frequencies),
            np.einsum("rq,rqb->qb", self.line.gain_weights, self._frequencies),
        )

    def _scores_of_neighbours(self) -> Array:
        """(detectors, bins): what the other bins suggest. A bin's own shots have no say in it."""
        middle, half_difference = self._by_bin()
        bins = np.arange(middle.shape[1])
        distances = np.abs(bins[:, None] - bins)
        weights = np.where(distances > 0, _FADING**distances, 0)
        scores = (half_difference @ weights) / (middle.clip(0) @ weights).clip(1e-300)
        return np.asarray(scores.clip(-1, 1))

    def _best_scores(self, has_two_bins: Array) -> tuple[Array, Array]:
        """(detectors, bins) scores, and those of each reference's own shots.

        Scores flatter the shots that they were learned from, and the product over qubits would
        multiply that bias. So each shot of a reference is scored as if it had been left out.
        """
        shots, lent = self._shots[:, None, None], _LENT_SHOTS / self._shots.sum()
        nearby = self._scores_of_neighbours()

        def scores(middle: Array, half_difference: Array) -> Array:
            learned = (half_difference + lent * nearby) / (middle.clip(0) + lent)
            fixed = np.where(np.arange(middle.shape[-1]) == 0, 1.0, -1.0)
            return np.where(has_two_bins[:, None], fixed, learned.clip(-1, 1))

        middle, half_difference = self._by_bin()
        lost = self._frequencies - (shots * self._frequencies - 1) / (shots - 1).clip(1)
        left_out = scores(
            middle - self.line.offset_weights[..., None] * lost,
            half_difference - self.line.gain_weights[..., None] * lost,
        )
        return scores(middle, half_difference), left_out
