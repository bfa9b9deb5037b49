"""Light that spills on a camera, and linear crosstalk of voltages and IQ points."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

from benchmarks.arrays import Camera, GhzRow, Signals, mixing
from qiskit_statemeas import Dataset, Result, Run
from qiskit_statemeas.inference.binning.independent import bin_separately
from qiskit_statemeas.inference.options import Options
from tests.inference.helpers import codes, quantity, quick


def binned(dataset):
    return bin_separately(dataset, [0, 1], [np.eye(2)] * dataset.n_detectors, Options())


def with_probe(readout, bits, references=3000):
    rng, n = np.random.default_rng(1), bits.shape[1]
    runs = [Run(str(bit) * n, shots=readout(np.full((references, n), bit), rng)) for bit in (0, 1)]
    return Dataset([*runs, Run("rho", shots=readout(bits, rng))], qubits=n)


def random_bits(shots, qubits):
    return np.random.default_rng(0).integers(2, size=(shots, qubits))


@pytest.mark.parametrize("noise_mixes", [False, True])
def test_an_asymmetric_mixing_of_overlapping_voltages_is_found(noise_mixes):
    # Row i is what detector i sees. Detector 2 has its upper peak for |0>.
    matrix = np.array([[1, 0.1, 0, 0], [0, 1, 0, -0.06], [0, 0, -1, 0], [0, 0, 0.08, 1]])

    def readout(bits, rng):
        noise = 0.27 * rng.normal(size=bits.shape)
        return bits @ matrix.T + (noise @ matrix.T if noise_mixes else noise)

    found = binned(with_probe(readout, random_bits(30_000, 4))).summary.crosstalk
    assert found == pytest.approx((matrix - np.diag(np.diag(matrix))) * [1, 1, -1, 1], abs=0.012)


def test_topped_up_counts_are_those_with_both_neighbours_bright():
    bits = random_bits(20_000, 3)
    counts = binned(with_probe(Camera(0.1, counts=20), bits)).projected[2][:, 1]
    for own, mean in ((1, 5), (0, 25)):
        for dark_neighbours in range(3):
            seen = counts[(bits[:, 1] == own) & (bits[:, 0] + bits[:, 2] == dark_neighbours)]
            assert (seen.mean(), seen.var()) == pytest.approx(poisson(mean).stats(), rel=0.08)


def decaying(bits, rng):
    return bits * rng.exponential(12, bits.shape).clip(max=1) + rng.normal(0, 0.15, bits.shape)


def shared_noise(bits, rng):
    return Signals(0.22)(bits, rng) + rng.normal(0, 0.15, (len(bits), 1))


@pytest.mark.parametrize("readout", [Signals(0.5), Camera(0, counts=6), decaying, shared_noise])
def test_a_correlated_state_is_no_crosstalk(readout):
    assert binned(GhzRow(5, readout, 2000, 2000).dataset(0)).summary.crosstalk is None


def test_a_gain_that_drifts_after_the_references_is_no_crosstalk():
    runs = GhzRow(2, Signals(), shots=5000).dataset(0).runs
    runs = [*runs[:2], *(replace(run, shots=1.15 * run.shots) for run in runs[2:])]
    assert binned(Dataset(runs, qubits=2)).summary.crosstalk is None


def test_links_too_weak_to_see_alone_are_found_together():
    found = binned(with_probe(Signals(0.2, 0.012), random_bits(2000, 40), 300)).summary.crosstalk
    assert found == pytest.approx(mixing(40, 0.012) - np.eye(40), abs=0.008)


@pytest.mark.parametrize(
    "lab",
    [
        GhzRow(8, Camera(0.05)),
        GhzRow(8, Camera(0.05), references=(0, 90, 180)),
        GhzRow(8, Camera(0.2)),
        GhzRow(8, Signals(0.2, 0.1, iq=True)),
        GhzRow(2, Camera(0.03), shots=3000, population=0.999, contrast=0.999),
    ],
)
def test_collective_references_are_enough(lab):
    result = quick(lab.dataset(0))
    low, high = quantity(result).interval
    assert low < lab.truth()["fidelity"] < high < low + 0.04 and codes(result) == []


def test_histograms_are_corrected_as_shots_are_and_the_result_says_so(tmp_path):
    dataset = GhzRow(2, Camera(0.1), 2000).dataset(0)
    runs = [
        replace(run, shots=None, histogram=np.c_[np.unique(run.shots, axis=0, return_counts=True)])
        for run in dataset.runs
    ]
    result = quick(Dataset(runs, qubits=2, states={"rho": {"00": 1, "11": 1}}))
    assert quantity(result).value == pytest.approx(quantity(quick(dataset)).value, abs=0.003)
    result.save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json")
    assert loaded.binning.crosstalk == pytest.approx(np.array([[0, 0.1], [0.1, 0]]), abs=0.015)
    assert "undoing crosstalk" in " ".join(str(loaded).split())


def test_a_dead_detector_leaves_the_others_corrected():
    dataset = GhzRow(7, Camera(0.1), 600, 150).dataset(0)
    runs = [replace(run, shots=run.shots * (np.arange(7) != 1)) for run in dataset.runs]
    result = quick(Dataset(runs, qubits=7, states=dataset.targets))
    assert result.binning.crosstalk[4, 5] == pytest.approx(0.1, abs=0.02)
    assert not result.binning.crosstalk[1].any() and not quantity(result).identifiable


def test_given_edges_divide_the_readings_as_they_are():
    result = quick(GhzRow(2, Camera(0.1), 500).dataset(0), edges=[[10], [10]])
    assert result.binning.crosstalk is None
