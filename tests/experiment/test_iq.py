"""Level-1 IQ points from MockIQBackend."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.test import MockIQBackend
from qiskit_experiments.test.mock_iq_helpers import MockIQExperimentHelper

from qiskit_statemeas import JointTomography, JointTomographyAnalysis
from tests.experiment.helpers import FAST, assert_near, fast, ghz, row

CENTERS = np.array([[1 + 2j, 2.2 + 3.6j], [-1 + 0j, -1 - 2j]])


class OverlappingClouds(MockIQExperimentHelper):
    """Each qubit's two clouds are two standard deviations apart."""

    def __init__(self):
        super().__init__([[(z.real, z.imag) for z in pair] for pair in CENTERS], [1.0, 1.0])

    def compute_probabilities(self, circuits):
        bare = (circuit.remove_final_measurements(inplace=False) for circuit in circuits)
        return [Statevector(circuit).probabilities_dict() for circuit in bare]


def experiment():
    backend = MockIQBackend(OverlappingClouds(), rng_seed=1)
    return fast(JointTomography(ghz(2, 1.2), backend, target=ghz(2)))


@pytest.fixture(scope="module")
def data():
    return experiment().run(shots=1500, meas_level=1).block_for_results()


def reanalysed(data, change):
    changed = []
    for datum in data.data():
        points = np.array(datum["memory"]) @ [1, 1j]
        changed.append({"metadata": datum["metadata"], "memory": change(points)})
    # With its backend, the order in which the mock lists its shots is not taken for real.
    moved = ExperimentData(backend=data.backend)
    moved.add_data(changed)
    return row(JointTomographyAnalysis().run(moved, target=ghz(2), **FAST), "state_fidelity")


def test_overlapping_clouds_give_the_true_fidelity(data):
    assert_near(row(data, "state_fidelity"), np.cos(0.6) ** 2, width=0.14)
    assert "drift" not in row(data, "state_fidelity").warnings


@pytest.mark.parametrize(("factor", "shift"), [(1e-3 * np.exp(2j), 0.5), (-1e9j, 3e9 - 1e10j)])
def test_moving_the_plane_changes_nothing(data, factor, shift):
    found, expected = reanalysed(data, lambda z: z * factor + shift), row(data, "state_fidelity")
    np.testing.assert_allclose(
        [found.value.n, *found.interval], [expected.value.n, *expected.interval], atol=1e-5
    )


def test_the_interval_is_narrower_than_after_the_best_threshold(data):
    def threshold(points):
        ones = np.abs(points - CENTERS[:, 1]) < np.abs(points - CENTERS[:, 0])
        return [f"{second:d}{first:d}" for first, second in ones.tolist()]

    (soft,) = np.diff(row(data, "state_fidelity").interval)
    (hard,) = np.diff(reanalysed(data, threshold).interval)
    assert soft < 0.95 * hard


def test_classified_data_of_the_mock():
    data = experiment().run(shots=500)
    assert_near(row(data, "state_fidelity"), np.cos(0.6) ** 2, width=0.12)
