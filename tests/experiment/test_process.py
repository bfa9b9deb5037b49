"""Process tomography as a Qiskit experiment, and the process data of others."""

import json
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, RXXGate, SwapGate, XGate
from qiskit.quantum_info import Choi, Operator, Statevector, random_clifford
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_experiments.framework import ExperimentDecoder, ExperimentEncoder, ParallelExperiment
from qiskit_experiments.library import MitigatedProcessTomography, ProcessTomography
from qiskit_experiments.library.tomography.basis import Pauli6PreparationBasis
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_statemeas import (
    FluorescenceBackend,
    InputError,
    JointProcessTomography,
    JointTomographyAnalysis,
    Run,
    analyze,
    dataset_from_qiskit,
)
from qiskit_statemeas.experiment.gates.settings import clifford_settings
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.planning.determination import is_determined

RESPONSE = [[0.98, 0.02], [0.06, 0.94]]
RUN = {"shots": 2000, "seed_simulator": 1, "analysis": None, "backend_run": True}


@cache
def noisy():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError(RESPONSE))
    model.add_all_qubit_quantum_error(depolarizing_error(0.08, 2), "cx")
    return AerSimulator(noise_model=model, method="density_matrix")


def turn(*gates):
    """A gate on one qubit that is complex and no symmetry of the inputs."""
    circuit = QuantumCircuit(1)
    circuit.u(0.7, 0.4, 1.9, 0)
    for gate in gates:
        circuit.append(gate, [0])
    return circuit


def asymmetric_clifford():
    circuit = QuantumCircuit(2)
    circuit.s(0), circuit.cx(0, 1), circuit.h(1)
    return circuit


def gate_of(results, *settings, response=None, **arguments):
    dataset = dataset_from_qiskit(results, *settings, **arguments)
    (gate,) = analyze(dataset, n_resamples=0, response=response).gates.values()
    return gate


def near(quantity, truth):
    low, high = quantity.interval
    return quantity.identifiable and abs(quantity.value - truth) < high - low < 0.1


def test_a_clifford_gate_takes_few_circuits_and_gives_rows():
    experiment = JointProcessTomography(asymmetric_clifford(), noisy())
    assert len(experiment.circuits()) == 36 + 24
    experiment.analysis.set_options(n_resamples=0)
    data = experiment.run(shots=1000, seed_simulator=1).block_for_results()
    rows = data.analysis_results(dataframe=True).set_index("name")
    assert rows.value["process_fidelity"].n == pytest.approx(0.925, abs=0.012)
    assert rows.value["average_gate_fidelity"].n == pytest.approx(0.94, abs=0.01)
    assert isinstance(rows.value["choi"], Choi) and rows.gate["process_fidelity"] == "gate"

    stored = json.loads(json.dumps(data, cls=ExperimentEncoder), cls=ExperimentDecoder)
    assert gate_of(stored).quantities["process_fidelity"].value == rows.value["process_fidelity"].n


@pytest.mark.parametrize(("qubits", "seed"), [(1, 0), (2, 1), (2, 2)])
def test_the_few_settings_determine_the_fidelity_of_any_clifford(qubits, seed):
    target = random_clifford(qubits, seed).to_matrix()
    pairs = clifford_settings(target)
    assert len(pairs) < 6**qubits * 1.5
    settings = [Setting(label, gate="g", basis=basis) for label, basis in pairs]
    design = Design(settings, qubits=qubits, gates={"g": target})
    assert is_determined(design, Options(response="ideal"), "g", "process_fidelity")


def test_the_full_design_finds_the_angle_of_an_error():
    actual = turn()
    actual.ry(0.2, 0)
    gate = gate_of(JointProcessTomography(actual, noisy(), target=turn()).run(**RUN))
    assert near(gate.angles["Y"], 0.2) and near(gate.angles["X"], 0)
    assert near(gate.quantities["process_fidelity"], np.cos(0.1) ** 2)


@pytest.mark.filterwarnings("ignore:.*not-identifiable")
@pytest.mark.parametrize(
    ("rotations", "name"), [("target", "process_fidelity"), ("collective", "symmetric_fidelity")]
)
def test_two_ions_on_one_counter(rotations, name):
    experiment = JointProcessTomography(
        RXXGate(np.pi / 2 + 0.4),
        FluorescenceBackend(2, seed=1),
        rotations=rotations,
        target=RXXGate(np.pi / 2),
    )
    found = gate_of(experiment.run(shots=300, analysis=None)).quantities[name]
    # XX is +1 on two of the three symmetric states.
    symmetric = abs(2 * np.exp(-0.2j) + np.exp(0.2j)) ** 2 / 9
    assert near(found, np.cos(0.2) ** 2 if rotations == "target" else symmetric)


def test_the_transpiler_neither_merges_nor_cancels():
    twice = QuantumCircuit(2)
    twice.cx(0, 1), twice.cx(0, 1)
    experiment = JointProcessTomography(
        twice, FakeManilaV2(), [3, 4], inputs=["0+"], rotations=["ZX"], repeats=[1, 3]
    )
    experiment.set_transpile_options(optimization_level=3)
    ((circuits, _),) = experiment.job_circuits(10)
    assert [each.count_ops().get("cx", 0) for each in circuits] == [0] * 4 + [2, 6]
    flip = JointProcessTomography(XGate(), FakeManilaV2(), inputs=["1"], rotations=["Z"])
    flip.set_transpile_options(optimization_level=3)
    assert flip.job_circuits(10)[0][0][-1].count_ops()["x"] == 2


def test_a_routed_gate_ends_where_it_began():
    backend = AerSimulator.from_backend(FakeManilaV2(), noise_model=NoiseModel(["rz", "sx", "cx"]))
    with pytest.warns(UserWarning, match="needs routing"):
        data = JointProcessTomography(CXGate(), backend, [0, 2]).run(**RUN | {"shots": 50})
    assert gate_of(data).quantities["process_fidelity"].value > 0.995


def test_an_ancilla_and_listed_inputs():
    circuit = QuantumCircuit(2).compose(turn(), [1])
    circuit.x(0), circuit.cx(0, 1)
    inputs = ["0", (np.pi, 0), Statevector.from_label("r"), turn()]
    experiment = JointProcessTomography(circuit, noisy(), None, [1], inputs=inputs)
    gate = gate_of(experiment.run(**RUN))
    assert Operator(gate.target).equiv(Operator(turn(XGate())))
    assert near(gate.quantities["process_fidelity"], 0.94)


def test_rounds_scans_composites_and_the_configuration():
    angle = Parameter("angle")
    circuit = QuantumCircuit(1)
    circuit.rx(angle, 0)
    parts = [
        JointProcessTomography(circuit, noisy(), [0], scan={angle: [0, 1]}, target="id"),
        JointProcessTomography(turn(), noisy(), [1], inputs="minimal"),
    ]
    for index, part in enumerate(parts):
        part.set_experiment_options(rounds=2)
        part.analysis.set_options(n_resamples=0)
        text = json.dumps(part.config(), cls=ExperimentEncoder)
        parts[index] = json.loads(text, cls=ExperimentDecoder).experiment()
    data = ParallelExperiment(parts, noisy()).run(shots=1000, seed_simulator=2).block_for_results()
    rows = data.analysis_results("process_fidelity", dataframe=True).set_index("gate").value
    expected = {"gate@0": 1, "gate@1": np.cos(0.5) ** 2, "gate": 1}
    assert {name: value.n for name, value in rows.items()} == pytest.approx(expected, abs=0.03)
    assert len(data.jobs()) == 2


def test_the_plan_of_an_experiment():
    found = JointProcessTomography(CXGate()).plan().gates["gate"].quantities
    assert found["process_fidelity"].identifiable


def test_process_tomography_of_the_library():
    data = MitigatedProcessTomography(turn(), noisy()).run(**RUN).block_for_results()
    again = JointTomographyAnalysis().run(data, n_resamples=0).block_for_results()
    assert near(again.artifacts("result").data.gates["gate"].quantities["process_fidelity"], 1)

    other_inputs = ProcessTomography(turn(), noisy(), preparation_basis=Pauli6PreparationBasis())
    gate = gate_of(other_inputs.run(**RUN), response=RESPONSE)
    np.testing.assert_allclose(gate.choi, Choi(turn()).data, atol=0.04)


def test_the_order_of_qubits_in_the_librarys_circuits():
    data = ProcessTomography(asymmetric_clifford(), AerSimulator()).run(**RUN | {"shots": 200})
    gate = gate_of(data, response="ideal", target=asymmetric_clifford())
    assert gate.quantities["process_fidelity"].value > 0.96


def test_a_job_of_ones_own_circuits():
    circuits, settings = [], []
    plans = [(label, "g", basis) for label in "01+r" for basis in "ZXY"]
    for label, gate, basis in [("0", None, "Z"), ("1", None, "Z"), *plans]:
        circuit = QuantumCircuit(1)
        circuit.initialize(label)
        circuit.compose(turn() if gate else QuantumCircuit(1), inplace=True)
        for step in {"Z": [], "X": [circuit.h], "Y": [circuit.sdg, circuit.h]}[basis]:
            step(0)
        circuits.append(circuit.measure_all(inplace=False))
        settings.append(Run(label, gate=gate, basis=basis))
    job = AerSimulator().run(circuits, shots=3000, seed_simulator=1)
    assert near(gate_of(job, settings, gates={"g": turn()}).quantities["process_fidelity"], 1)


@pytest.mark.parametrize(
    ("gate", "arguments", "message"),
    [
        (QuantumCircuit(4), {}, "too large"),
        (None, {}, "must be the gate"),
        (turn().measure_all(inplace=False), {}, "remove_final_measurements"),
        (XGate(), {"target": SwapGate()}, "acts on 2"),
        (XGate(), {"target": [[1, 0], [0, 0.5]]}, "not unitary"),
        (XGate(), {"inputs": ["bell"]}, "must be known"),
        (CXGate(), {"inputs": [Statevector([0.6, 0, 0, 0.8])]}, "entangled"),
        (XGate(), {"repeats": 0}, "at least once"),
        (XGate(), {"observables": {"z": "Z"}}, "unknown state"),
    ],
)
def test_bad_arguments(gate, arguments, message):
    with pytest.raises(InputError, match=message):
        JointProcessTomography(gate, **arguments)
