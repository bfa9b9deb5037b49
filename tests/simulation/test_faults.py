"""Leakage, intensity noise, and what other experiments see of the simulator."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.providers import JobStatus
from qiskit_experiments.library import LocalReadoutError
from scipy.stats import poisson

from qiskit_statemeas import FluorescenceBackend, InputError, JointTomography, dataset_from_qiskit

SEPARATE = {"detectors": [[0], [1], [2]], "background": 0, "counts_per_ion": 400}


def counts(backend, circuit, shots=4000):
    return backend.run(circuit, shots=shots, seed_simulator=1).result().get_memory(0).real


def test_only_ions_that_the_preparation_acts_on_leak_and_no_rotation_brings_them_back():
    circuit = QuantumCircuit(3)
    circuit.x([0, 2])
    backend = FluorescenceBackend(3, bright_state=1, leakage=0.2, **SEPARATE)
    experiment = JointTomography(
        circuit, backend, rotations=[[(0, 0), (np.pi, 0), (np.pi, 0)]], references=["000", "111"]
    )
    readings = dataset_from_qiskit(
        experiment.run(shots=3000, seed_simulator=1, analysis=None)
    ).readings
    assert (readings[1].values > 0).all()
    np.testing.assert_allclose((readings[-1].values > 0).mean(axis=0), [0.8, 1, 0], atol=0.025)


def test_ions_leak_independently_and_may_have_their_own_signal():
    circuit = QuantumCircuit(3)
    circuit.z([0, 1])
    circuit.append(Gate("leak", 1, []), [2])
    circuit.measure_all()
    backend = FluorescenceBackend(3, leakage=0.3, leaked_counts=100, **SEPARATE)
    shots = counts(backend, circuit)
    leaked = shots < 250
    np.testing.assert_allclose(leaked.mean(axis=0), [0.3, 0.3, 1], atol=0.025)
    assert leaked.all(axis=1).mean() == pytest.approx(0.09, abs=0.015)
    assert shots[leaked].mean() == pytest.approx(100, rel=0.01)


def test_intensity_noise_widens_the_ions_light_and_is_shared():
    circuit = QuantumCircuit(3)
    circuit.x(2)
    circuit.measure_all()
    backend = FluorescenceBackend(3, detectors=[[0], [1], [2]], background=5, intensity_noise=0.25)
    shots = counts(backend, circuit, shots=8000)
    np.testing.assert_allclose(shots.mean(axis=0), [35, 35, 5], rtol=0.02)
    extra = (0.25 * 30) ** 2
    expected = [[35 + extra, extra, 0], [extra, 35 + extra, 0], [0, 0, 5]]
    np.testing.assert_allclose(np.cov(shots.T), expected, rtol=0.07, atol=0.7)


@pytest.mark.parametrize("name", ["leakage", "intensity_noise", "leaked_counts"])
@pytest.mark.parametrize("value", [-0.1, [0.1, 0.2], np.nan])
def test_bad_faults_are_refused(name, value):
    with pytest.raises(InputError, match=name):
        FluorescenceBackend(2, **{name: value})


def test_other_experiments_see_the_readout_through_the_best_threshold():
    backend = FluorescenceBackend(2, detectors=[[0], [1]], mean_counts=[[2, 3], [1, 5]], seed=1)
    data = LocalReadoutError([0, 1], backend)
    data.analysis.set_options(plot=False)
    rows = data.run(shots=4000, backend_run=True).analysis_results(dataframe=True)
    for ion, (dark, bright) in enumerate([(2, 3), (1, 5)]):
        read_right = [poisson.sf(2, bright), poisson.cdf(2, dark)]
        matrix = rows.value.iloc[0].assignment_matrix([ion])
        np.testing.assert_allclose(np.diag(matrix), read_right, atol=0.025)


def test_other_experiments_fail_clearly_where_they_would_not_see_it():
    experiment = LocalReadoutError([0, 1], FluorescenceBackend(2))
    with pytest.warns(UserWarning, match="backend_run=True"):
        data = experiment.run(analysis=None, shots=5).block_for_results()
    assert data.job_status() == JobStatus.ERROR
    with pytest.warns(UserWarning, match="cannot tell which ion is bright"):
        experiment.run(analysis=None, shots=5, backend_run=True)
