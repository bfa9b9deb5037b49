"""Twirled jobs, and the results of Runtime's Executor."""

from unittest.mock import patch

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.primitives import BackendSamplerV2, StatevectorEstimator
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import ExperimentData, ParallelExperiment
from qiskit_experiments.library import MitigatedStateTomography
from qiskit_ibm_runtime import Executor, QuantumProgram, SamplerV2
from samplomatic import build
from samplomatic.transpiler import generate_boxing_pass_manager

from qiskit_statemeas import InputError, JointTomography, analyze, dataset_from_qiskit
from tests.experiment.devices import Recorder
from tests.experiment.helpers import codes, ghz, means, stored

pytestmark = pytest.mark.filterwarnings("ignore:the shots of different circuits")


def twirling(backend=None, **options):
    options = {"enable_measure": True, "num_randomizations": 4, **options}
    return SamplerV2(backend or AerSimulator(), {"twirling": options})


def basis_state(bits):
    circuit = QuantumCircuit(len(bits))
    for qubit in np.flatnonzero([bit == "1" for bit in reversed(bits)]):
        circuit.x(qubit)
    return circuit.measure_all(inplace=False)


def blocks(results, *settings, **arguments):
    dataset = dataset_from_qiskit(results, *settings, **arguments)
    assert "twirling" not in {note.code for note in dataset.notes}
    return {tuple(readings.blocks) for readings in dataset.readings}


def notes(results, *settings):
    found = dataset_from_qiskit(results, *settings).notes
    return " ".join(note.message for note in found if note.code == "twirling")


def test_each_randomisation_is_a_block_on_every_route():
    ours = JointTomography(ghz(1), rotations=["X"], analysis=None)
    for experiment in (ours, MitigatedStateTomography(ghz(1))):
        data = experiment.run(sampler=twirling(), shots=40, analysis=None).block_for_results()
        (job,) = data.jobs()
        for source in (lambda: data, lambda: stored(data), lambda: job, job.result):  # noqa: B023
            assert blocks(source()) == {(10,) * 4}
    parent = ParallelExperiment([JointTomography(ghz(1), rotations=["X"])])
    assert blocks(parent.run(sampler=twirling(), shots=20, analysis=None)) == {(5,) * 4}


@pytest.mark.parametrize("is_decoded", [False, True])
def test_a_local_job_reads_the_same_before_and_after_its_result(is_decoded):
    job = twirling().run([basis_state("01"), basis_state("10")], shots=40)
    if is_decoded:
        job.result()
    assert means(dataset_from_qiskit(job, ["01", "10"])).tolist() == [[1, 0], [0, 1]]
    assert blocks(job, ["01", "10"]) == {(10,) * 4}


def test_conditioned_shots_keep_their_blocks():
    heralded = QuantumCircuit(2, 1)
    heralded.h(0)
    heralded.measure(0, 0)
    experiment = JointTomography(
        heralded, None, None, [1], rotations=["Z"], conditional_circuit_clbits=True, analysis=None
    )
    dataset = dataset_from_qiskit(experiment.run(sampler=twirling(), shots=400))
    first, second = (readings.blocks for readings in dataset.readings[-2:])
    assert (first + second).tolist() == [100] * 4 and 0 < first.min() <= first.max() < 100


def test_twirled_and_plain_readouts_are_not_mixed():
    references, probe = [basis_state("0"), basis_state("1")], [basis_state("1")]
    plain = SamplerV2(AerSimulator()).run(references, shots=8)
    twirled, settings = twirling().run(probe, shots=8), ["0", "1", ("p", "Z")]
    for others in (plain, [{"0": 8}, {"1": 8}]):
        with pytest.raises(InputError, match="1 of the 3 runs were twirled"):
            dataset_from_qiskit([others, twirled], settings)
    gates_only = twirling(enable_measure=False, enable_gates=True).run(probe, shots=8)
    assert dataset_from_qiskit([plain, gates_only], settings).readings[2].blocks.tolist() == [2] * 4


def test_a_known_response_is_symmetrised():
    # <Z> = 0.5 is read as 0.4 once errors of 2% and 18% are twirled into 10% each.
    datum = {"counts": {"0": 7000, "1": 3000}, "twirled": {"flips": True, "block": None}}
    dataset = dataset_from_qiskit(datum, [("p", "Z")], observables="Z")
    result = analyze(dataset, response=[[0.98, 0.02], [0.18, 0.82]], n_resamples=0)
    assert result.states["p"].quantities["Z"].value == pytest.approx(0.5, abs=1e-3)
    both = np.kron([[0.98, 0.02], [0.18, 0.82]], [[1, 0], [0.04, 0.96]])
    expected = np.kron([[0.9, 0.1], [0.1, 0.9]], [[0.98, 0.02], [0.02, 0.98]])
    np.testing.assert_allclose(dataset.response_as_read(both), expected)


def test_the_blocks_go_into_the_intervals_without_a_warning():
    # Each block is misread with 0% or 20%, so 40 of them leave the rate 0.1 / sqrt(40) open.
    rng, data = np.random.default_rng(3), []
    for bit in (0, 1, 0):
        rates = rng.choice([0, 0.2], 40).repeat(500)
        memory = (bit ^ (rng.random(len(rates)) < rates)).astype(str).tolist()
        data.append({"memory": memory, "twirled": {"flips": True, "block": 500}, "job_id": "a"})
    dataset = dataset_from_qiskit(data, ["0", "1", ("p", "Z")], observables="Z")
    result = analyze(dataset, n_resamples=0)
    assert codes(result) <= {"unchecked-qubits"}
    rate = result.readout[0].error_rates[0]
    assert np.ptp(rate.interval) == pytest.approx(2 * 1.96 * 0.1 / 40**0.5, rel=0.15)
    # The probe and the reference 0 each move <Z> by 2 / 0.8 times their rate's error.
    z = result.states["p"].quantities["Z"]
    assert (z.method, z.status) == ("direct", "sound")
    assert z.interval[0] < 0.93 and z.interval[1] == 1


def test_the_warning_stays_where_the_blocks_are_too_few_or_unknown():
    circuits = [basis_state("0"), basis_state("1")]
    job = twirling(num_randomizations=2).run(circuits, shots=8)
    assert "only 2 randomisation" in notes(job, ["0", "1"])
    as_released = [{"memory": [bit] * 8, "twirled": True} for bit in "01"]
    assert "do not say which shots" in notes(as_released, ["0", "1"])

    job, data = BackendSamplerV2(backend=AerSimulator()).run(circuits, shots=8), ExperimentData()
    data.add_jobs([job])
    data.block_for_results()
    with patch.object(job, "result", side_effect=OSError("no network")):
        assert "could not be asked" in notes(data, ["0", "1"])
    assert "could not be asked" in notes(stored(data), ["0", "1"])
    assert not notes(data, ["0", "1"])


def test_fixed_sizes_are_shared_out_over_the_rounds():
    service = Recorder()
    sampler = twirling(service.backend, num_randomizations=10, shots_per_randomization=100)
    experiment = JointTomography(ghz(1), rotations=["X"], analysis=None)
    experiment.set_experiment_options(rounds=3)
    with pytest.warns(UserWarning, match="at 1000, so shots=50 has no effect"):
        experiment.run(sampler=sampler, shots=50)
    assert service.executions() == [3 * 400, 3 * 300, 3 * 300]
    assert sampler.options.twirling.num_randomizations == 10


def test_an_executors_sweeps_registers_and_flips():
    angle = Parameter("angle")
    circuit = QuantumCircuit(
        QuantumRegister(3), ClassicalRegister(1, "b"), ClassicalRegister(2, "a")
    )
    circuit.rx(angle, 0)
    circuit.x(1)
    circuit.measure(range(3), range(3))
    template, samplex = build(generate_boxing_pass_manager(enable_measures=True).run(circuit))
    angles = np.array([[0], [np.pi]])
    plain, twirled = QuantumProgram(shots=6), QuantumProgram(shots=6)
    plain.append_circuit_item(circuit, circuit_arguments=angles)
    twirled.append_samplex_item(
        template,
        samplex=samplex,
        samplex_arguments={"parameter_values": angles[:, None]},
        shape=(2, 5),
    )
    plain, twirled = (Executor(AerSimulator()).run(program) for program in (plain, twirled))
    settings = ["010", "011"]
    for source in (plain, plain.result(), plain.result()[0], twirled):
        assert means(dataset_from_qiskit(source, settings)).tolist() == [[0, 1, 0], [1, 1, 0]]
    assert blocks(twirled, settings) == {(6,) * 5}
    with pytest.raises(InputError, match="which axes are randomisations"):
        dataset_from_qiskit(twirled.result(), settings)


def test_an_executor_runs_the_experiments_circuits():
    ((circuits, shots),) = JointTomography(ghz(1), AerSimulator(), rotations=["X"]).job_circuits(5)
    program = QuantumProgram(shots=shots)
    for circuit in circuits:
        program.append_circuit_item(circuit)
    job = Executor(AerSimulator()).run(program)
    for arguments in ([job], [job.result(), circuits]):
        assert means(dataset_from_qiskit(*arguments)).tolist() == [[0], [1], [0]]


def test_an_estimators_job_is_refused_in_words():
    with pytest.raises(InputError, match="expectation values and no shots"):
        dataset_from_qiskit(StatevectorEstimator().run([(ghz(2), "ZZ")]), [("bell", "ZZ")])
