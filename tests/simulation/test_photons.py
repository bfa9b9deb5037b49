import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg, stats

from qiskit_statemeas.simulation.photons import draw_photon_counts

SHOTS = 60_000


def exact_distribution(start, means, to_dark, to_bright, largest=70):
    """Solve the master equation for the number of bright ions and of photons."""
    ions = len(means) - 1
    k = np.arange(ions + 1)
    jumps = np.diag(k[1:] * to_dark, -1) + np.diag((ions - k[:-1]) * to_bright, 1)
    jumps = jumps - np.diag(jumps.sum(axis=1))
    clicks = np.eye(largest, k=1) - np.eye(largest)
    generator = np.kron(jumps, np.eye(largest)) + np.kron(np.diag(means), clicks)
    return linalg.expm(generator)[start * largest].reshape(ions + 1, largest).sum(axis=0)


def p_value(counts, probabilities):
    observed = np.bincount(counts, minlength=len(probabilities))[: len(probabilities)]
    expected = len(counts) * probabilities
    kept = expected > 10
    return stats.chi2.sf(((observed - expected)[kept] ** 2 / expected[kept]).sum(), kept.sum())


@pytest.mark.parametrize(
    ("bright", "to_dark", "to_bright"),
    [([1, 0], 0, 0), ([1, 1], 0.3, 0), ([0, 0], 0, 0.2), ([0, 1], 2.0, 0.7)],
)
def test_counts_follow_the_master_equation(bright, to_dark, to_bright):
    means = [2.0, 14.0, 23.0]
    counts = draw_photon_counts(
        np.tile(bright, (SHOTS, 1)),
        means,
        np.random.default_rng(1),
        bright_to_dark=to_dark,
        dark_to_bright=to_bright,
    )
    assert p_value(counts, exact_distribution(sum(bright), means, to_dark, to_bright)) > 1e-3
    assert p_value(counts, exact_distribution(sum(bright), means, to_dark + 0.2, 0.1)) < 1e-6


def test_unequal_ions_keep_their_own_brightness_when_pumped():
    counts = draw_photon_counts(
        np.tile([False, True], (SHOTS, 1)),
        [1, 1, 1],
        np.random.default_rng(2),
        extra_counts=[50, 10],
        bright_to_dark=0.5,
    )
    assert counts.mean() == pytest.approx(1 + 10 * (1 - np.exp(-0.5)) / 0.5, abs=0.08)


def test_photons_need_no_qiskit():
    code = "import sys, qiskit_statemeas.simulation.photons; sys.exit('qiskit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
