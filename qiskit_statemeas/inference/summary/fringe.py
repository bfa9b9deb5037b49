"""The populations and the parity fringe of ions that share one detector."""

import numpy as np

from ...model.arrays import Array
from ..findings import RunSummary


def corrected_mean(response: Array, run: RunSummary, weights: Array) -> tuple[Array, Array] | None:
    """`weights` times one run's populations, from its shots alone, and the standard error.

    This is the least-squares inverse of the fitted response, whose own error is left out.
    """
    # Half a shot keeps a bin that the fit leaves empty from getting all the weight.
    spread = np.sqrt(run.expected + 0.5)
    scaled = response / spread
    if len(response) != weights.shape[-1] or np.linalg.matrix_rank(scaled) < len(response):
        return None
    per_shot = weights @ np.linalg.pinv(scaled).T / spread
    shots = run.counts.sum()
    variance = per_shot**2 @ run.expected / shots - (per_shot @ run.expected / shots) ** 2
    return per_shot @ run.counts / shots, np.sqrt(variance.clip(0) / shots)


def fitted_populations(blocks: list[Array]) -> Array:
    """The probability that 0, 1, ... n qubits are in |1>, from the total-spin blocks."""
    return np.sum([np.pad(block.diagonal().real, i) for i, block in enumerate(blocks)], axis=0)


def fitted_parity(blocks: list[Array], phases: Array) -> Array:
    """The mean of Z...Z after the collective rotation (90°, phi), for each phi in radians."""
    total = np.zeros(len(phases))
    for singlets, block in enumerate(blocks):
        # Each qubit gives -sin(phi) X + cos(phi) Y, whose product takes m to -m with a phase.
        twice_m = np.arange(len(block) - 1, -len(block), -2)
        turns = np.exp(1j * np.outer(phases + np.pi / 2, twice_m))
        total += (-1) ** singlets * (turns @ np.fliplr(block).diagonal()).real
    return total
