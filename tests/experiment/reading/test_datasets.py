"""Every way in which Qiskit hands over the same shots ends in the same Dataset."""

import json
from collections import Counter
from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit.result import Result
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import (
    BatchExperiment,
    CompositeAnalysis,
    ExperimentData,
    ParallelExperiment,
)
from qiskit_experiments.library import (
    LocalReadoutError,
    MitigatedStateTomography,
    ProcessTomography,
    StateTomography,
)
from qiskit_experiments.library.tomography.basis import LocalMeasurementBasis
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_statemeas import (
    FluorescenceBackend,
    InputError,
    JointTomography,
    JointTomographyAnalysis,
    Run,
    analyze,
    dataset_from_qiskit,
)
from tests.experiment.helpers import FAST, ghz, means, noise, skewed, tables

COUNTS = [{"00": 9, "01": 1}, {"11": 8, "10": 2}, {"01": 7, "00": 3}]
SETTINGS = ["00", "11", ("psi", "ZZ")]


def raw(experiment, backend=None, **options):
    options = {"shots": 200, "seed_simulator": 1, "backend_run": True, **options}
    return experiment.run(backend or AerSimulator(), analysis=None, **options).block_for_results()


@pytest.fixture(scope="module")
def shots():
    """Per circuit, the metadata and the outcomes. The preparation has a register of its own."""
    circuit = QuantumCircuit(2, 1).compose(skewed())
    data = raw(JointTomography(circuit))
    found = [(d["metadata"], [int(key, 16) for key in d["memory"]]) for d in data.data()]
    # The references get that third clbit too, so that one encoder serves all circuits.
    return [({"statemeas": {**m["statemeas"], "num_clbits": 3}}, o) for m, o in found]


def as_data(shots, encode):
    return [{"metadata": metadata, **encode(outcomes)} for metadata, outcomes in shots]


ENCODINGS = {
    "hex memory": lambda o: {"memory": [hex(k) for k in o]},
    "binary memory": lambda o: {"memory": [f"{k:03b}" for k in o]},
    "spaced memory": lambda o: {"memory": np.array([f"0 {k:02b}" for k in o])},
    "hex counts": lambda o: {"counts": Counter(map(hex, o))},
    "integer counts": lambda o: {"counts": Counter(o)},
    "unpadded counts": lambda o: {"counts": Counter(f"{k:b}" for k in o)},
    "spaced counts": lambda o: {"counts": Counter(f"{i % 2} {k:02b}" for i, k in enumerate(o))},
    "zeros written": lambda o: {"counts": {f"{k:03b}": o.count(k) for k in range(8)}},
    "stale memory": lambda o: {"counts": Counter(o), "memory": ["0x0"] * len(o)},
    "counts called level 1": lambda o: {"counts": Counter(o), "meas_level": 1},
    "bits shaped like level 1": lambda o: {"memory": [[[k & 1, 0], [k >> 1, 0]] for k in o]},
}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_encoding_gives_the_same_shots(shots, encoding):
    found = tables(dataset_from_qiskit(as_data(shots, ENCODINGS[encoding])))
    expected = [sorted(([k & 1, k >> 1] for k in outcomes), key=str) for _, outcomes in shots]
    assert [content for _, _, content in found] == expected


def test_keys_wider_than_the_circuit_are_refused(shots):
    with pytest.raises(InputError, match="run 1: it has 4 bits, but its circuit has 3"):
        dataset_from_qiskit(as_data(shots, lambda _: {"counts": {"1000": 5}}))


def test_counts_and_memory_give_the_same_answer(shots):
    found = []
    for encoding in ("hex memory", "zeros written"):
        dataset = dataset_from_qiskit(as_data(shots, ENCODINGS[encoding]))
        result = analyze(dataset, observables={"zz": "ZZ"}, n_resamples=0)
        quantity = result.states["state"].quantities["zz"]
        found.append([quantity.value, *quantity.interval])
    np.testing.assert_allclose(*found, atol=1e-7)


def test_a_result_without_a_header_has_unpadded_keys():
    entries = [
        {
            "shots": 10,
            "success": True,
            "data": {"counts": {hex(int(k, 2)): n for k, n in c.items()}},
        }
        for c in COUNTS
    ]
    about = {"backend_name": "x", "backend_version": "1", "job_id": "1", "success": True}
    result = Result.from_dict({**about, "results": entries})
    expected = tables(dataset_from_qiskit(COUNTS, SETTINGS))
    assert tables(dataset_from_qiskit(result, SETTINGS)) == expected
    assert tables(dataset_from_qiskit(result.get_counts(), SETTINGS)) == expected
    result.results[1].success = False
    with pytest.raises(InputError, match="circuit 2 of job 1 failed"):
        dataset_from_qiskit(result, SETTINGS)


def test_jobs_and_results_in_any_split_and_order_need_no_experiment():
    backend = FluorescenceBackend(2)
    experiment = JointTomography(skewed(), backend)
    whole = dataset_from_qiskit(raw(experiment, backend))
    experiment.set_experiment_options(max_circuits=3, rounds=1)
    data = raw(experiment, backend)
    jobs = data.jobs()
    assert len(jobs) == 3
    for source in (data, jobs[::-1], [job.result() for job in jobs], data.data()[::-1]):
        dataset = dataset_from_qiskit(source)
        assert dataset.detectors == ((0, 1),)
        assert dataset.signal == "scalar"
        assert tables(dataset) == tables(dataset_from_qiskit(data))
        np.testing.assert_allclose(means(dataset), means(whole), rtol=0.2)
    with pytest.warns(UserWarning, match="3 of the experiment's 8 circuits are not among"):
        dataset_from_qiskit(jobs[1:])
    with pytest.warns(UserWarning, match="very same shots"):
        dataset_from_qiskit([*jobs, jobs[0]])


def test_sampler_results_and_bit_arrays():
    circuit = QuantumCircuit(2, 1).compose(skewed())
    job = StatevectorSampler(seed=1).run(JointTomography(circuit, rotations=["ZZ"]).circuits())
    expected = tables(dataset_from_qiskit(job))
    assert tables(dataset_from_qiskit(job.result())) == expected
    arrays = [pub.data.c_tomo for pub in job.result()]
    settings = ["00", "01", "10", "11", ("state", "ZZ")]
    assert tables(dataset_from_qiskit(arrays, settings)) == expected
    state = Statevector(skewed())
    truth = [state.probabilities([qubit])[1] for qubit in (0, 1)]
    np.testing.assert_allclose(means(dataset_from_qiskit(job))[-1], truth, atol=0.05)


def test_foreign_circuits_take_one_call():
    settings = [None, (None, (pi, 0)), Run("psi", rotate_deg=(90, 90))]
    memory = ["01"] * 7 + ["00"] * 3
    dataset = dataset_from_qiskit([*COUNTS[:2], memory], settings, target=ghz(2))
    np.testing.assert_allclose(means(dataset), [[0.1, 0], [0.8, 1], [0.7, 0]])
    np.testing.assert_allclose(dataset.rotations[2].angles, np.full((2, 2), pi / 2))
    assert dataset.targets["psi"].indices.tolist() == [0, 3]
    shared = dataset_from_qiskit(COUNTS, SETTINGS, detectors=[[0, 1]])
    np.testing.assert_allclose(means(shared), [[0.1], [1.8], [0.7]])


def test_clbits_pick_and_order_the_qubits():
    wide = [{"1 00": 5}, {"1 01": 5}, {"0 01": 3, "1 11": 1}]
    np.testing.assert_allclose(
        means(dataset_from_qiskit(wide, SETTINGS, clbits=[2, 0])), [[1, 0], [1, 1], [0.25, 1]]
    )
    with pytest.raises(InputError, match="setting 1: its result has 3 clbits for 2"):
        dataset_from_qiskit(wide, SETTINGS)


def test_settings_follow_the_order_of_submission_not_of_arrival():
    data = ExperimentData(job_ids=["a", "b", "c"])
    data.add_data([{"counts": COUNTS[i], "job_id": "abc"[i]} for i in (2, 0, 1)])
    expected = tables(dataset_from_qiskit(COUNTS, SETTINGS))
    assert tables(dataset_from_qiskit(data, SETTINGS)) == expected


@pytest.mark.parametrize("indices", [[2, 0], [1, 2, 0]])
def test_mitigated_references_follow_the_measurement_indices(indices):
    circuit = QuantumCircuit(3, 1)
    circuit.x(0)
    errors = np.array([(0, 0.1), (0, 0.3), (0, 0.5)])
    backend = AerSimulator(noise_model=noise(readout=errors))
    experiment = MitigatedStateTomography(
        circuit, measurement_indices=indices, basis_indices=[[0] * len(indices)]
    )
    data = raw(experiment, backend, shots=2000)
    ones = 1 - errors[indices, 1]
    expected = [0 * ones, ones, ones * (np.array(indices) == 0)]
    stored = ExperimentData()
    stored.metadata.update(data.metadata)
    stored.add_data(data.data())
    for source in (stored, data.jobs()):
        np.testing.assert_allclose(means(dataset_from_qiskit(source)), expected, atol=0.04)


def test_routing_in_a_mitigated_tomography_is_caught():
    experiment = MitigatedStateTomography(ghz(2), physical_qubits=[0, 2], basis_indices=[[0, 0]])
    data = raw(experiment, FakeManilaV2(), shots=10, backend_run=False)
    with pytest.raises(InputError, match="must see the same detectors"):
        dataset_from_qiskit(data)


def test_added_references_must_be_of_the_same_qubits():
    probes = raw(StateTomography(ghz(2), physical_qubits=[1, 0], basis_indices=[[0, 0]]))
    backend = AerSimulator(noise_model=noise(readout=[(0, 0), (0, 1)]))
    references = raw(LocalReadoutError([0, 1, 2]), backend)
    found = means(dataset_from_qiskit(probes, references=references))
    np.testing.assert_array_equal(found[:2], [[0, 0], [0, 1]])
    with pytest.raises(InputError, match="same detectors"):
        dataset_from_qiskit(probes, references=raw(LocalReadoutError([1, 2])))


def test_different_states_are_never_pooled():
    for kind in (JointTomography, StateTomography):
        batch = BatchExperiment([kind(ghz(1)), kind(QuantumCircuit(1))])
        with pytest.raises(InputError, match="Analyse each experiment on its own"):
            dataset_from_qiskit(raw(batch))


def test_tomography_that_means_something_else_is_refused():
    tilted = QuantumCircuit(1)
    tilted.ry(0.3, 0)
    basis = LocalMeasurementBasis("tilted", [tilted])
    for experiment, message in [
        (StateTomography(ghz(1), measurement_basis=basis), "not the Pauli basis"),
        (ProcessTomography(ghz(2), preparation_indices=[0]), "other qubits"),
    ]:
        with pytest.raises(InputError, match=message):
            dataset_from_qiskit(raw(experiment, shots=5))


def test_a_shared_counter_is_not_taken_for_two():
    data = raw(MitigatedStateTomography(ghz(2)), FluorescenceBackend(2))
    assert dataset_from_qiskit(data).detectors == ((0, 1),)
    with pytest.raises(InputError, match=r"have detectors = \[\[0, 1\]\]"):
        dataset_from_qiskit(data.jobs()[0].result())


def test_averaged_level_one_data_are_refused():
    backend = FluorescenceBackend(2)
    job = backend.run(JointTomography(ghz(2), backend).circuits(), shots=5, meas_return="avg")
    with pytest.raises(InputError, match=r'averaged.*meas_return="single"'):
        dataset_from_qiskit(job)


@pytest.mark.parametrize(
    ("results", "settings", "message"),
    [
        (COUNTS, None, "result 1: its circuit metadata does not say"),
        (COUNTS, SETTINGS[:2], "one entry for each of the 3"),
        (COUNTS, ["00", "11", ("psi", "ZQ")], "setting 3: the Pauli setting"),
        (COUNTS, ["00", "11", ("psi", 1, 2)], "prepare, rotation"),
        ([*COUNTS[:2], {"02": 4}], SETTINGS, "result 3: '02' is not a binary"),
        ([*COUNTS[:2], {"01": 0.5, "00": 0.5}], SETTINGS, "run 3.*not a frequency"),
        ([*COUNTS[:2], {"01": -1}], SETTINGS, "run 3.*negative"),
        ([*COUNTS[:2], {}], SETTINGS, "result 3: there are no shots"),
        ([*COUNTS[:2], np.full((5, 2), 0.3 + 1j)], SETTINGS, "some results are bits"),
        (BitArray.from_counts([{"0": 1}, {"1": 1}]), ["a"], "several circuits"),
        ([], None, "no results"),
        ("job-id", None, "got str"),
    ],
)
def test_bad_results_are_refused(results, settings, message):
    with pytest.raises(InputError, match=message):
        dataset_from_qiskit(results, settings)


def test_a_result_saved_as_a_dictionary():
    result = raw(JointTomography(skewed())).jobs()[0].result()
    saved = json.loads(json.dumps(result.to_dict(), default=str))
    assert tables(dataset_from_qiskit(saved)) == tables(dataset_from_qiskit(result))
    with pytest.raises(InputError, match=r"not what Result\.to_dict"):
        dataset_from_qiskit({"results": [1]})


def test_shots_written_out_from_counts_are_no_drift():
    counts = [{"0": 190, "1": 10}, {"1": 180, "0": 20}, {"0": 100, "1": 100}]
    dataset = dataset_from_qiskit(list(map(BitArray.from_counts, counts)), ["0", "1", "psi"])
    assert tables(dataset) == tables(dataset_from_qiskit(counts, ["0", "1", "psi"]))
    assert analyze(dataset, n_resamples=0).fit.drift_p_value is None


def test_random_numbers_that_circuits_share_are_named_and_are_no_drift():
    experiment = MitigatedStateTomography(skewed())
    with pytest.warns(UserWarning, match="same random numbers"):
        dataset = dataset_from_qiskit(raw(experiment, backend_run=False))
    assert not any(readings.ordered for readings in dataset.readings)


@pytest.mark.filterwarnings("error")
def test_drift_that_circuits_share_is_still_drift():
    rng = np.random.default_rng(0)
    ones = rng.random((6, 4000)) < np.repeat([0.1, 0.9], 2000) * [[0.1], [1], [1], [1], [1], [1]]
    memory = np.where(ones, "1", "0").tolist()
    dataset = dataset_from_qiskit(memory, ["0", "1", *["psi"] * 4])
    assert analyze(dataset, n_resamples=0).fit.drift_p_value < 1e-9


@pytest.mark.parametrize("kind", [JointTomography, MitigatedStateTomography])
def test_parallel_data_name_the_way_to_analyse_them_which_works(kind):
    flipped = QuantumCircuit(1)
    flipped.x(0)
    data = raw(ParallelExperiment([kind(flipped, physical_qubits=[q]) for q in (1, 0)]))
    with pytest.raises(InputError, match="CompositeAnalysis"):
        dataset_from_qiskit(data)
    analyses = [JointTomographyAnalysis(), JointTomographyAnalysis()]
    for analysis, target in zip(analyses, ([0, 1], [1, 0]), strict=True):
        analysis.set_options(target=target, **FAST)
    done = CompositeAnalysis(analyses).run(data).block_for_results()
    rows = done.analysis_results("state_fidelity", dataframe=True)
    assert [value.n for value in rows.value] == pytest.approx([1, 0], abs=0.02)
