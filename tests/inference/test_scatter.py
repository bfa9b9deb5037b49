from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import t

from benchmarks.faulty import in_rounds
from benchmarks.simulated import BELL, Bits, Lab, with_white_noise
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.checks.changes.pieces import Sums
from qiskit_statemeas.inference.checks.scatter import scatter_between, scatter_of_rounds
from tests.inference.helpers import quantity, quick


@pytest.mark.parametrize("method", ["likelihood", "auto"])
def test_where_scatter_rules_the_interval_is_students_from_the_repeats(method):
    zeros = np.array([640, 700, 590, 720, 660, 610, 750, 680]) * 10
    runs = [Run("rho", counts={"0": n, "1": 10_000 - n}) for n in zeros.tolist()]
    result = quick(Dataset(runs, qubits=1), target="0", response="ideal", method=method)
    shares = zeros / 10_000
    expected = t.interval(0.95, 7, shares.mean(), shares.std(ddof=1) / np.sqrt(8))
    assert quantity(result).interval == pytest.approx(expected, abs=1e-3)
    (warning,) = [warning for warning in result.warnings if warning.code == "scatter"]
    assert (warning.state, warning.quantity) == ("rho", "fidelity")
    assert f"{quantity(result).scatter_factor:.2f}" in warning.message


@pytest.mark.parametrize(
    "scatter",
    [
        lambda sums: scatter_between(sums, sums.runs),
        lambda sums: scatter_of_rounds(sums, sums.is_probe),
    ],
)
def test_shot_noise_alone_gives_an_even_p_value_and_a_ratio_of_one(scatter):
    rng, settings = np.random.default_rng(0), np.repeat([0, 1, 2, 3], [9, 5, 12, 1])
    shots, variances = rng.integers(100, 900, len(settings)), np.take([1, 9, 4, 2], settings)
    totals, found = np.bincount(settings, shots)[settings], []
    for _ in range(1000):
        means = rng.normal(settings, np.sqrt(variances / shots))
        scores, squares = shots * means / totals, shots * (variances + means**2) / totals**2
        found.append(
            scatter(
                Sums(np.arange(len(shots)), settings, shots > 0, 0 * shots, shots, scores, squares)
            )
        )
    assert np.mean([each.p_value() < 0.05 for each in found]) == pytest.approx(0.05, abs=0.02)
    assert np.mean([each.ratio for each in found]) == pytest.approx(1, abs=0.06)


def test_a_jittering_phase_widens_the_phase_and_not_the_population():
    def lab(time, rng):
        vector = BELL * [1, 0, 0, np.exp(1j * rng.normal(0, 0.4))]
        return Lab(with_white_noise(vector, 0.9), [[0], [1]], Bits(), 1000, BELL, pauli=True)

    result = quick(in_rounds(lab, 8, 0), measures=["phase", "population"])
    assert quantity(result, "phase").scatter_factor > 4
    assert quantity(result, "population").scatter_factor is None
    low, high = quantity(result, "phase").interval
    assert low < 0 < high


def test_steady_rounds_widen_nothing_and_a_drifting_readout_is_covered():
    lab = Lab(with_white_noise(BELL, 0.9), [[0], [1]], Bits(), 100, BELL, pauli=True)
    steady = quick(in_rounds(lambda time, rng: lab, 40, 0))
    assert quantity(steady).scatter_factor is None and steady.warnings == []
    drifting = in_rounds(lambda time, rng: replace(lab, readout=Bits((0.1 * time, 0.05))), 40, 0)
    low, high = quantity(quick(drifting)).interval
    assert low < 0.9 < high


@pytest.mark.parametrize(("qubits", "repeats"), [(2, 14), (3, 14), (8, 3)])
def test_shots_without_any_error_do_not_scatter(qubits, repeats):
    references = [Run(bit * qubits, counts={bit * qubits: 20}) for bit in "01"] * repeats
    probes = [Run("rho", counts={"0" * qubits: 20 + more}) for more in range(repeats)]
    result = quick(
        Dataset(references + probes, qubits=qubits), target="0" * qubits, method="direct"
    )
    assert quantity(result).scatter_factor is None and not result.warnings
