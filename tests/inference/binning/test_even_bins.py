"""The bins and scores of detectors that are calibrated one by one."""

import numpy as np
import pytest
from scipy.stats import norm, poisson

from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.estimators.direct.separate.readout import calibrate
from qiskit_statemeas.inference.options import Options
from tests.inference.helpers import codes, quantity, quick


def calibrated(peaks, shots, qubits, **options):
    runs = [
        Run(str(bit) * qubits, shots=peak.rvs((shots, qubits), random_state=bit))
        for bit, peak in enumerate(peaks)
    ]
    return calibrate(Dataset(runs, qubits=qubits), Options(**options))


def moments(peaks, shots, qubits=100, **options):
    """Each detector's true gain and mean squared spin, from the peaks' own distributions."""
    data = calibrated(peaks, shots, qubits, **options)
    gains, squares = [], []
    for edges, spins in zip(data.binned.edges, data.spins, strict=True):
        ends = np.array([-np.inf, *edges, np.inf]) - 1e-9
        zero, one = (np.diff(peak.cdf(ends)) for peak in peaks)
        gains.append((zero - one) / 2 @ spins[: len(zero)])
        squares.append((zero + one) / 2 @ spins[: len(zero)] ** 2)
    return np.array(gains), np.array(squares)


@pytest.mark.parametrize("peaks", [(poisson(40), poisson(2)), (norm(0, 0.1), norm(1, 0.1))])
@pytest.mark.parametrize("bins", [None, 6])
def test_clean_detectors_are_not_corrected_for_errors_that_they_do_not_make(peaks, bins):
    """Edges beside the outermost readings would raise a parity of 100 qubits by a fifth."""
    gains, _ = moments(peaks, 300, bins=bins)
    assert gains.prod() == pytest.approx(1, abs=0.01)


def test_the_scores_are_nearly_the_best_possible():
    peaks = poisson(10), poisson(1)
    zero, one = (peak.pmf(np.arange(50)) for peak in peaks)
    best = 1 / ((zero - one) ** 2 / (zero + one) / 2).sum()
    gains, squares = moments(peaks, 3000, qubits=20)
    assert np.mean(squares / gains**2) - 1 < 1.05 * (best - 1)


def test_bits_faint_counts_and_a_dead_detector_side_by_side():
    rng = np.random.default_rng(0)

    def read(chance):
        bits = rng.random((4000, 7)) < chance
        values = rng.poisson(np.where(bits, [0, 0, 0, 1, 1, 1, 1], [0, 0.15, 0, 20, 20, 20, 20]))
        return np.column_stack([bits[:, 0], values[:, 1:]])

    runs = [Run("0" * 7, shots=read(0)), Run("1" * 7, shots=read(1)), Run("rho", shots=read(0.2))]
    labels = {f"z{qubit}": "I" * (6 - qubit) + "Z" + "I" * qubit for qubit in range(4)}
    result = quick(Dataset(runs, qubits=7), observables=labels)
    for name in ("z0", "z1", "z3"):
        found = quantity(result, name)
        assert found.identifiable and abs(found.value - 0.6) < 3 * found.standard_error < 0.35
    assert not quantity(result, "z2").identifiable and "not-identifiable" in codes(result)


def test_the_references_show_the_scatter_of_the_gains_that_they_gave():
    """Scored by what they taught, their few misreadings would show a tenth less."""
    peaks, shots, qubits = (norm(0, 0.2), norm(1, 0.2)), 300, 400
    data = calibrated(peaks, shots, qubits)
    shares, spins = data.reference_counts / shots, data.calibration.reference_spins
    variances = (shares * spins**2).sum(axis=2) - (shares * spins).sum(axis=2) ** 2
    expected = np.sqrt(variances.sum(axis=0).mean() / 4 / shots)
    assert moments(peaks, shots, qubits)[0].std() == pytest.approx(expected, rel=0.07)
