"""One state's runs, and what their shots show once the readout is undone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...model.arrays import Array, little_endian_kron
from ..findings import Findings

# How far a measured axis may lie off the equator or the pole, so that typed angles count.
AXIS_TOLERANCE = 0.01

# A function of the hidden outcomes that is a product over detectors: each one's value by outcome.
Factors = list[Array]
# For a run and such a product: an unbiased value for each kind of shot, and how many there were.
ShotValues = Callable[[int, Factors], tuple[Array, Array]]


@dataclass(frozen=True)
class Probes:
    """The runs of one state in which each qubit is rotated on its own.

    Attributes:
        axes: By run, the Bloch vector (qubits, 3) along which each qubit is measured.
        detectors: The qubits that each detector sees.
        outcomes: The number of each detector's outcomes. Outcome k has k qubits in |1>, and any
            past the number of its qubits have a leaked one.
        shot_values: Undoes the readout.
    """

    axes: dict[int, Array]
    detectors: list[list[int]]
    outcomes: list[int]
    shot_values: ShotValues

    def factors(self, by_ones: Sequence[Array]) -> Factors:
        """From each detector's values for 0, 1, ... qubits in |1>. Leaked outcomes count zero."""
        padding = np.zeros(max(self.outcomes))
        return [
            np.concatenate([values, padding])[:size]
            for values, size in zip(by_ones, self.outcomes, strict=True)
        ]

    def values(self, runs: Sequence[int], factors: Factors) -> tuple[Array, Array]:
        """`shot_values` of several runs together."""
        values, shots = zip(*(self.shot_values(run, factors) for run in runs), strict=True)
        return np.concatenate(values), np.concatenate(shots)


def mean_and_error(values: Array, shots: Array) -> tuple[float, float]:
    """The mean over the shots, and its standard error."""
    mean = np.average(values, weights=shots)
    variance = np.average((values - mean) ** 2, weights=shots)
    return float(mean), float(np.sqrt(variance / shots.sum()))


def through_joint_response(findings: Findings) -> ShotValues | None:
    """By the least-squares inverse of the fitted response; None if it has none."""
    response = findings.response.matrix
    if response is None or np.linalg.matrix_rank(response) < len(response):
        return None

    @cache
    def inverse(run: int) -> Array:
        # Half a shot keeps a bin that the fit leaves empty from getting all the weight.
        spread = np.sqrt(np.asarray(findings.runs[run].expected) + 0.5)
        return np.linalg.pinv(response / spread) / spread[:, None]

    def shot_values(run: int, factors: Factors) -> tuple[Array, Array]:
        return inverse(run) @ little_endian_kron(factors), np.asarray(findings.runs[run].counts)

    return shot_values
