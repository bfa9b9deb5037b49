import numpy as np
import pytest
from scipy.stats import binomtest, poisson

from benchmarks.simulated import Bits, ghz_ions, paper_example
from qiskit_statemeas import Dataset, InputError, Result, Run
from qiskit_statemeas.inference.summary.error_rates import detector_errors
from tests.inference.helpers import pauli_lab, quick


def references_of(dataset):
    return Dataset([run for run in dataset.runs if run.state is None], detectors=dataset.detectors)


def true_rates(result, means):
    """Of Poisson peaks, for the bins and the assignment that the result chose."""
    below = poisson.cdf(np.ceil([0, *result.edges[0], np.inf]) - 1, np.array(means)[:, None])
    is_wrong = np.array(result.readout[0].assignment) != np.arange(len(means))[:, None]
    return (np.diff(below) * is_wrong).sum(axis=1)


def test_bits_get_the_exact_binomial_interval():
    runs = [Run("0", counts={"0": 990, "1": 10}), Run("1", counts={"0": 35, "1": 465})]
    result = quick(Dataset(runs, qubits=1))
    (found,) = Result.from_dict(result.to_dict()).readout
    assert result.states == {} and found.assignment == [0, 1]
    for rate, (wrong, shots) in zip(found.error_rates, [(10, 1000), (35, 500)], strict=True):
        assert rate.value == pytest.approx(wrong / shots)
        assert rate.interval == pytest.approx(tuple(binomtest(wrong, shots).proportion_ci()))
    assert found.assignment_fidelity.value == pytest.approx(0.96)


def test_references_that_show_a_qubit_alike_count_shot_for_shot():
    wrong = {"00": 0, "10": 9, "01": 2, "11": 30}
    runs = [
        Run(bits, counts={bits: 300 - own, f"{int(bits, 2) ^ 1:02b}": own})
        for bits, own in wrong.items()
    ]
    found = quick(Dataset(runs, qubits=2)).readout[0]
    for rate, total in zip(found.error_rates, [9, 32], strict=True):
        assert rate.value == pytest.approx(total / 600)
        assert rate.interval == pytest.approx(tuple(binomtest(total, 600).proportion_ci()))


def test_unequal_qubits_keep_their_order_with_and_without_probes():
    truths = [(0.01, 0.08), (0.12, 0.03)]
    dataset = pauli_lab(2, shots=4000, readout=[Bits(own) for own in truths]).dataset(0)
    whole, alone = quick(dataset), quick(references_of(dataset))
    assert whole.to_dict()["readout"] == alone.to_dict()["readout"]
    for found, truth in zip(alone.readout, truths, strict=True):
        assert [rate.value for rate in found.error_rates] == pytest.approx(truth, abs=0.009)


def test_the_intervals_cover_with_mixed_references():
    populations = np.array([[1, 0, 0], [0.25, 0.5, 0.25], [0, 0, 1]])
    response = np.array([[0.97, 0.03, 0], [0.06, 0.9, 0.04], [0, 0.002, 0.998]])
    truths = [*(1 - np.diag(response)), np.diag(response).mean()]
    rng, hits = np.random.default_rng(0), np.zeros(4)
    for _ in range(200):
        found = detector_errors(populations, rng.multinomial(800, populations @ response), 0.95)
        low, high = np.transpose(
            [q.interval for q in [*found.error_rates, found.assignment_fidelity]]
        )
        hits += (low <= truths) & (truths <= high)
    assert hits.min() >= 186 and hits[[1, 3]].max() < 200


@pytest.mark.parametrize(
    ("dataset", "means"),
    [(paper_example().dataset(0), [40, 20, 2]), (ghz_ions(7, 0), 2 + 30 * np.arange(7, -1, -1))],
    ids=["free", "fluorescence"],
)
def test_a_photon_counters_rates_are_those_of_its_poisson_peaks(dataset, means):
    result = quick(references_of(dataset))
    for rate, truth in zip(result.readout[0].error_rates, true_rates(result, means), strict=True):
        assert abs(rate.value - truth) < np.ptp(rate.interval) + 1e-6 < 0.06


def test_a_trusted_readout_without_references_has_no_rates():
    assert quick(Dataset([Run("s", counts={"0": 5})], qubits=1), response="ideal").readout is None


def test_a_target_needs_a_probe():
    with pytest.raises(InputError, match="no probe runs"):
        quick(Dataset([Run("0", counts={"0": 5}), Run("1", counts={"1": 5})], qubits=1), target="0")
