"""The same qubits, the same state and the same time, on every route to the analysis."""

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.primitives import BackendSamplerV2
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library import LocalReadoutError, StateTomography

from qiskit_statemeas import InputError, JointTomography, analyze, dataset_from_qiskit
from tests.experiment.devices import BareJob, Device, Provider, Service
from tests.experiment.helpers import (
    analysed,
    assert_fidelity,
    codes,
    lopsided,
    stored,
    tilted,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*no QubitProperties", "ignore:the shots of different circuits", "ignore:unchecked-"
)
SENDERS = {
    "backend": lambda device, circuits, shots: device.run(circuits, shots=shots),
    "sampler": lambda device, c, shots: BackendSamplerV2(backend=device).run(c, shots=shots),
    "runtime": lambda device, circuits, shots: Service().sampler(device).run(circuits, shots=shots),
}


def noted(results, *settings, **arguments):
    return {note.code for note in dataset_from_qiskit(results, *settings, **arguments).notes}


def by_the_user(device, references, probes):
    circuits = tilted().circuits()
    placed = transpile(circuits[:4], device, initial_layout=references)
    return placed + transpile(circuits[4:], device, initial_layout=probes)


@pytest.mark.parametrize("sender", SENDERS)
def test_the_qubits_of_circuits_that_the_user_transpiled_are_checked(sender):
    device = Device()
    for probes in ([2, 3], [1, 0]):
        job = SENDERS[sender](device, by_the_user(device, [0, 1], probes), 5)
        with pytest.raises(InputError, match=rf"physical qubits \{probes}.*\[0, 1\]"):
            dataset_from_qiskit(job)
    job = SENDERS[sender](device, by_the_user(device, [3, 2], [3, 2]), 5)
    assert dataset_from_qiskit(job).physical_qubits == [3, 2]
    assert noted(job) == set()
    assert noted(job.result()) == {"unchecked-qubits"}


def test_the_qubits_survive_storage_once_they_were_seen():
    device = Device()
    data = ExperimentData()
    data.add_jobs([device.run(by_the_user(device, [0, 1], [2, 3]), shots=5)])
    assert noted(stored(data.block_for_results())) == {"unchecked-qubits"}
    with pytest.raises(InputError, match="physical qubits"):
        dataset_from_qiskit(data)
    with pytest.raises(InputError, match="physical qubits"):
        dataset_from_qiskit(stored(data))


def test_what_cannot_be_checked_is_in_the_result():
    device = Device()
    result = analysed(device.run(by_the_user(device, [1, 0], [1, 0]), shots=4000).result())
    assert codes(result) == {"unchecked-qubits"}
    assert_fidelity(result)


def test_jobs_are_fetched_by_id_and_bring_their_target():
    service = Service()
    sent = tilted()
    sent.set_experiment_options(rounds=2)
    data = sent.run(sampler=service.sampler(Device()), shots=4000, seed_simulator=1, analysis=None)
    jobs = [service.job(job_id) for job_id in reversed(data.job_ids)]
    assert "pubs" not in jobs[0].inputs
    result = analysed(jobs)
    assert_fidelity(result)
    assert "unchecked-qubits" not in codes(result)
    assert noted([job.result() for job in jobs]) == set()


def test_the_users_own_sampler_with_the_experiments_transpiled_circuits():
    device = Provider()
    sampler = BackendSamplerV2(backend=device)
    loads = tilted(device).job_circuits(4000)
    result = analysed([sampler.run(circuits, shots=shots) for circuits, shots in loads])
    assert_fidelity(result)
    assert not result.warnings


def test_two_devices_are_two_sets_of_detectors():
    runs = [tilted(Device(name=name)).run(shots=5, analysis=None) for name in "ab"]
    with pytest.raises(InputError, match=r"devices \['a', 'b'\]"):
        dataset_from_qiskit(runs)


def test_the_users_own_split_into_jobs_is_pointed_out():
    device = Device()
    circuits = by_the_user(device, [1, 0], [1, 0])
    jobs = [device.run(part, shots=5) for part in (circuits[:5], circuits[5:])]
    assert noted(jobs) == {"separate-jobs"}
    assert noted([device.run(circuits, shots=5) for _ in range(2)]) == set()


def wrapped(angle):
    """Alike from outside for every angle."""
    gate = Gate("prepare", 2, [])
    gate.definition = lopsided(phase=angle)
    circuit = QuantumCircuit(2)
    circuit.append(gate, [0, 1])
    return circuit


@pytest.mark.parametrize("kind", [JointTomography, StateTomography])
def test_data_are_pooled_only_if_the_preparations_are_equal(kind):
    first, same, other = (
        kind(wrapped(angle), Device())
        .run(shots=5, analysis=None, backend_run=True)
        .block_for_results()
        for angle in (0.7, 0.7, 0.8)
    )
    for form in (lambda data: data, stored, ExperimentData.jobs):
        assert noted([form(first), form(same)]) == set()
        with pytest.raises(InputError, match="different experiments"):
            dataset_from_qiskit([form(first), form(other)])
    if kind is StateTomography:
        results = [data.jobs()[0].result() for data in (first, other)]
        assert noted(results) == {"unchecked-preparation"}


def test_one_circuit_measured_in_another_order_is_another_state():
    runs = [
        JointTomography(lopsided(), Device(), order, order).run(shots=5, analysis=None)
        for order in ([0, 1], [1, 0])
    ]
    with pytest.raises(InputError, match="different experiments"):
        dataset_from_qiskit(runs)


def test_a_sweep_in_one_pub_is_a_run_for_each_binding():
    device, angles = Device(), (Parameter("theta"), Parameter("phi"))
    grid = np.array([[(0, 0), (pi / 2, 0)], [(pi / 2, pi / 3), (pi / 2, 2 * pi / 3)]])
    sweep = lopsided()
    sweep.r(*angles, 0)
    sweep.r(angles[0], 0, 1)
    sweep.measure_all()
    *references, swept = transpile([*tilted().circuits()[:4], sweep], device, initial_layout=[1, 0])
    pubs = [*references, (swept, {angles: grid})]
    job = BackendSamplerV2(backend=device).run(pubs, shots=4000)
    rotations = [[(theta, phi), (theta, 0)] for theta, phi in grid.reshape(4, 2)]
    settings = ["00", "01", "10", "11", *[("state", rotation) for rotation in rotations]]
    data = ExperimentData()
    data.add_jobs([job])
    for source in (job, job.result(), data):
        dataset = dataset_from_qiskit(source, settings, observables={"xy": "YX"})
        result = analyze(dataset, n_resamples=0)
        found = result.states["state"].quantities["xy"]
        assert found.value == pytest.approx(np.sin(1.2) * np.sin(0.7), abs=0.07)


def test_circuits_serve_as_settings_where_metadata_is_dropped():
    sent = tilted(Provider(keeps_metadata=False))
    job = sent.backend.run(by_the_user(sent.backend, [1, 0], [1, 0]), shots=2000)
    assert_fidelity(analyze(dataset_from_qiskit(job, sent.circuits()), n_resamples=0))

    jobs = sent.run(shots=4000, analysis=None).jobs()
    with pytest.raises(InputError, match="job_circuits"):
        dataset_from_qiskit(jobs, sent.circuits())
    circuits = [circuit for own, _ in sent.job_circuits(4000) for circuit in own]
    assert_fidelity(analyze(dataset_from_qiskit(jobs, circuits), n_resamples=0))
    jobs[0] = BareJob(None, status="ERROR")
    assert noted(jobs, circuits) == {"missing-data"}


def test_the_librarys_calibration_alone_gives_error_rates():
    data = LocalReadoutError([3, 0], Device()).run(shots=4000, backend_run=True, analysis=None)
    found = [errors.assignment_fidelity.value for errors in analysed(data).readout]
    np.testing.assert_allclose(found, [0.88, 0.99], atol=0.012)


def test_a_lost_job_among_added_references_is_noted():
    data = tilted(Device()).run(shots=5, analysis=None)
    lost = BareJob(None, status="ERROR")
    for references in ([lost, *data.jobs()], {"00": {"00": 5}, "11": lost}):
        assert "missing-data" in noted(data, references=references)
