import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import xlogy
from scipy.stats import chi2, norm

from benchmarks.simulated import ONLY_SECOND_BRIGHT, paper_example
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.estimators.likelihood import intervals
from qiskit_statemeas.inference.estimators.likelihood.calibration import critical_root
from tests.inference.helpers import codes, pauli_lab, quantity, quick
from tests.inference.oracles import PlainProblem


def coin(heads, shots, **options):
    run = Run("rho", counts={"0": heads, "1": shots - heads})
    dataset = Dataset([run], qubits=1, states={"rho": "0"})
    return quantity(quick(dataset, response="ideal", **options))


@pytest.mark.parametrize(("heads", "shots", "level"), [(70, 100, 0.95), (4990, 5000, 0.68)])
def test_plain_interval_of_a_binomial(heads, shots, level):
    def excess(p):
        drop = xlogy(heads, heads / shots / p) + xlogy(shots - heads, (1 - heads / shots) / (1 - p))
        return 2 * drop - chi2.ppf(level, 1)

    expected = brentq(excess, 1e-9, heads / shots), brentq(excess, heads / shots, 1 - 1e-12)
    found = coin(heads, shots, confidence_level=level).plain_interval
    assert found == pytest.approx(expected, abs=2e-3 * np.ptp(expected))


def test_without_a_single_failure_the_interval_still_has_a_width():
    found = coin(200, 200)
    assert found.plain_interval == pytest.approx((np.exp(-1.92073 / 200), 1), abs=2e-5)
    assert found.interval[0] <= found.plain_interval[0] and found.interval[1] == 1


def test_calibration_leaves_a_regular_problem_almost_alone():
    found = coin(7000, 10_000)
    assert np.ptp(found.interval) == pytest.approx(np.ptp(found.plain_interval), rel=0.03)


def test_a_plain_optimiser_finds_the_stated_drops_at_the_ends():
    lab = pauli_lab(1, 0.85, 300)
    dataset = lab.dataset(0)
    result = quick(dataset)
    problem, found = PlainProblem(dataset, result), quantity(result)
    projector = np.outer(lab.target, lab.target.conj())
    ends, drops = [*found.plain_interval, *found.interval], [1.9207, 1.9207, *found.drops]
    for end, drop in zip(ends, drops, strict=True):
        best = problem.maximum(projector, end)[0]
        assert result.fit.log_likelihood_ratio - best == pytest.approx(drop, abs=0.01)


def test_the_interval_carries_the_uncertainty_of_the_readout():
    zeros = {"0": 8000, "1": 2000, "rho": 5000}
    runs = [Run(prepare, counts={"0": n, "1": 10_000 - n}) for prepare, n in zeros.items()]
    found = quantity(quick(Dataset(runs, qubits=1, states={"rho": "0"})))
    # Error propagation through (p - p_1) / (p_0 - p_1).
    error = np.sqrt((0.25 + 2 * 0.5**2 * 0.16) / 10_000) / 0.6
    assert found.plain_interval == pytest.approx(norm.interval(0.95, 0.5, error), abs=1e-4)


def test_the_interval_covers_the_identified_range_within_the_spectrum():
    result = quick(paper_example(observables={"O_2": ONLY_SECOND_BRIGHT}).dataset(1))
    found = quantity(result, "O_2")
    ordered = [0, found.interval[0], *found.bounds, found.plain_interval[1], found.interval[1], 1]
    assert ordered == sorted(ordered)
    assert found.interval[0] < 1e-4 and found.interval[1] > 0.005


def test_calibration_reaches_a_pure_state_that_the_plain_interval_misses():
    lab = pauli_lab(2, fidelity=1)
    found = [quantity(quick(lab.dataset(seed), method="likelihood")) for seed in range(6)]
    assert sum(own.plain_interval[1] == 1 for own in found) <= 3
    assert all(own.interval[1] == 1 for own in found)


@pytest.mark.parametrize(("shots", "seed"), [(5, 0), (20, 21)])
def test_a_second_maximum_that_the_data_allow_lies_in_the_interval(shots, seed):
    # Such poor bins cannot tell one bright ion from two, so a mirrored fit is the best.
    found = quantity(quick(paper_example(shots=shots).dataset(seed), training_fraction=0.1))
    assert found.value < 0.1 and found.plain_interval[1] > 0.9925
    assert found.profile[found.profile[:, 0] < 0.9, 1].max() > 1.8


@pytest.mark.parametrize("shift", [0, 0.3, 2, 10])
def test_the_critical_root_keeps_the_total_error_of_a_shifted_normal(shift):
    missed = norm.sf(critical_root(shift, 0.95) - shift) + norm.cdf(-norm.ppf(0.975) - shift)
    assert missed == pytest.approx(0.05)


def test_a_calibration_that_does_not_settle_gives_no_interval(monkeypatch):
    monkeypatch.setattr(intervals, "_MAX_CALIBRATIONS", 0)
    result = quick(pauli_lab(1).dataset(0))
    assert quantity(result).interval is None and "not-converged" in codes(result)
