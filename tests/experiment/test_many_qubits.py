"""Past a density matrix: from a circuit to the fidelity, with no dense vector on the way."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.quantum_info import SparsePauliOp, StabilizerState, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error

from qiskit_statemeas import InputError, JointTomography, dataset_from_qiskit
from tests.experiment.devices import Device
from tests.experiment.helpers import (
    analysed,
    assert_fidelity,
    codes,
    fast,
    ghz,
    lopsided,
    result_of,
    row,
    stored,
    tilted_target,
)


def unequal(qubits):
    return Device(np.linspace(0.005, 0.03, qubits).tolist())


def line_graph(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    circuit.cz(range(qubits - 1), range(1, qubits))
    circuit.s(0)
    return circuit


def test_a_routed_ghz_type_state_of_eight_qubits():
    experiment = JointTomography(
        lopsided(8), unequal(8), rotations="target", target=tilted_target(8)
    )
    experiment.set_transpile_options(seed_transpiler=1)
    data = fast(experiment).run(shots=1000)
    assert_fidelity(result_of(data))
    assert row(data, "state_fidelity").method == "direct"
    assert "state" not in data.analysis_results(dataframe=True).name.tolist()


def test_drawn_stabilisers_stay_a_draw_through_rounds_and_storage():
    # Z on one qubit makes a graph state orthogonal to itself; here it does so one time in four.
    circuit = line_graph(8)
    circuit.rz(np.pi / 3, 7)
    target = StabilizerState(line_graph(8))
    experiment = JointTomography(circuit, unequal(8), rotations="target", target=target)
    experiment.set_experiment_options(rounds=2)
    data = stored(experiment.run(shots=60, analysis=None).block_for_results())
    drawn = [run.drawn for run in dataset_from_qiskit(data).runs if run.prepare == "state"]
    assert len(drawn) == 2 * len(set(drawn)) == 200
    assert_fidelity(analysed(data), 0.75, width=0.2)


def test_settings_that_are_picked_by_hand_are_no_draw():
    experiment = JointTomography(
        line_graph(16), rotations=["XZ" * 8, "ZX" * 7 + "ZY"], target="default"
    )
    labels = [circuit.metadata["statemeas"] for circuit in experiment.circuits()]
    assert not any("drawn" in label for label in labels)


def ghz_shots(circuit, shots, errors, rng):
    """Of 0.8 GHZ(phase 0.4) + 0.2 of its dephased form, from the circuit's own rotations."""
    size, label = len(errors), circuit.metadata["statemeas"]
    turns = [step.params for step in circuit.data if step.name == "r"]
    if label["prepare"] != "state":
        bits = np.tile([bit == "1" for bit in reversed(label["prepare"])], (shots, 1))
    elif not turns:
        bits = np.repeat(rng.random((shots, 1)) < 0.5, size, axis=1)
    else:
        parity = 0.8 * np.cos(0.4 - sum(phi + np.pi / 2 for _, phi in turns))
        bits = rng.random((shots, size)) < 0.5
        bits[:, 0] ^= (bits.sum(axis=1) % 2 == 1) ^ (rng.random(shots) > (1 + parity) / 2)
    read = BitArray.from_bool_array(bits ^ (rng.random(bits.shape) < errors), order="little")
    return SamplerPubResult(DataBin(c_tomo=read), {"circuit_metadata": circuit.metadata})


@pytest.mark.filterwarnings("ignore:unchecked-qubits")
def test_156_qubits_get_their_fidelity_by_default():
    rng, errors = np.random.default_rng(1), np.linspace(0.001, 0.004, 156)
    circuits = JointTomography(ghz(156, 0.4), rotations="target", reference_repeats=3).circuits()
    result = analysed(PrimitiveResult([ghz_shots(c, 100, errors, rng) for c in circuits]))
    assert_fidelity(result, 0.9, width=0.2)


def test_settings_that_would_give_nothing_are_not_sent():
    experiment = JointTomography(line_graph(16), unequal(16))
    with pytest.raises(InputError, match='rotations="target"'):
        experiment.run()
    assert not experiment.backend.log


def test_aers_stabiliser_method_gets_circuits_no_wider_than_the_experiment():
    backend = AerSimulator(method="stabilizer")
    experiment = JointTomography(line_graph(8), backend, range(2, 10), rotations="target")
    ((circuits, _),) = experiment.job_circuits()
    assert {circuit.num_qubits for circuit in circuits} == {10}
    result = result_of(fast(experiment).run(shots=20, seed_simulator=1))
    assert result.states["state"].quantities["fidelity"].value == pytest.approx(1)


@pytest.mark.parametrize("qubits", [3, 8])
def test_a_ghz_state_runs_on_the_stabiliser_method(qubits):
    # A fifth of the shots get the wrong sign.
    model = NoiseModel()
    model.add_quantum_error(pauli_error([("IZ", 0.2), ("II", 0.8)]), "cx", [0, 1])
    circuit = ghz(qubits)
    circuit.s(0)
    circuit.x(1)
    experiment = JointTomography(circuit, rotations="target", reference_repeats=1)
    backend = AerSimulator(method="stabilizer", noise_model=model)
    data = fast(experiment).run(backend, shots=30 if qubits > 4 else 1000, seed_simulator=1)
    assert_fidelity(result_of(data), 0.8, width=0.1)
    assert "missing-data" not in codes(result_of(data))


def test_a_ghz_state_takes_pauli_settings_on_request():
    experiment = JointTomography(ghz(40), rotations="stabilizers", reference_repeats=1)
    labels = [circuit.metadata["statemeas"] for circuit in experiment.circuits()]
    drawn = {label["drawn"].lstrip("-") for label in labels if "drawn" in label}
    assert len(drawn) == 100 and set("".join(drawn)) == {"X", "Y"}


def test_a_scan_takes_its_quarter_turns_to_the_last_digit():
    circuits = JointTomography(ghz(2), rotations="target").circuits()
    angles = {
        angle for c in circuits for step in c.data if step.name == "r" for angle in step.params
    }
    assert angles == {0, np.pi / 2, -np.pi / 2}


def test_observables_do_without_a_default_fidelity_that_no_settings_give():
    circuit = QuantumCircuit(7)
    circuit.ry(0.3, range(7))
    circuit.cx(range(6), range(1, 7))
    circuit.rx(0.5, range(7))
    energy = SparsePauliOp(["IIIIIZZ", "YIIIIII"], [1, 2])
    with pytest.raises(InputError, match="Ask for a sum of Paulis"):
        JointTomography(circuit, rotations="target")
    experiment = JointTomography(circuit, unequal(7), rotations="target", observables={"h": energy})
    experiment.set_transpile_options(seed_transpiler=1)
    found = result_of(fast(experiment).run(shots=2000)).states["state"].quantities
    assert list(found) == ["h"]
    truth = Statevector(circuit).expectation_value(energy).real
    assert found["h"].value == pytest.approx(truth, abs=3.5 * found["h"].standard_error)


def test_a_default_target_of_thirteen_qubits_travels_with_the_circuits():
    circuit = QuantumCircuit(13)
    circuit.ry(0.4, range(13))
    circuit.rz(0.3, 0)
    backend = AerSimulator(method="matrix_product_state")
    experiment = JointTomography(circuit, backend, rotations="target")
    result = result_of(fast(experiment).run(shots=20, seed_simulator=1))
    assert result.states["state"].quantities["fidelity"].value == pytest.approx(1)
