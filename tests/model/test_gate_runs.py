"""Runs of gates and of scans: what their keys mean, and what is refused."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, RGate, get_standard_gate_name_mapping
from qiskit.quantum_info import DensityMatrix, Operator

from qiskit_statemeas import Dataset, InputError, Run
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.operators import STANDARD_GATES
from qiskit_statemeas.model.preparation import prepared_state, reference_populations


def design(*settings, qubits=2, **arguments):
    return Design(settings, qubits=qubits, **arguments)


def circuit(*steps):
    built = QuantumCircuit(2, 1)
    for name, *arguments in steps:
        getattr(built, name)(*arguments)
    return built


def test_standard_gates_are_qiskits():
    gates = {
        name: gate
        for name, gate in get_standard_gate_name_mapping().items()
        if hasattr(gate, "to_matrix") and not gate.params and 0 < gate.num_qubits <= 3
    }
    assert set(STANDARD_GATES) == set(gates)
    for name, gate in gates.items():
        np.testing.assert_allclose(STANDARD_GATES[name], gate.to_matrix(), atol=1e-14, err_msg=name)


@pytest.mark.parametrize(
    "target",
    ["cx", "CX", CXGate(), Operator(CXGate()), circuit(("cx", 0, 1)), np.eye(4)[[0, 3, 2, 1]]],
)
def test_every_form_of_a_target(target):
    found = design(Setting("0+", gate="g"), gates={"g": target})
    np.testing.assert_allclose(found.gates["g"], CXGate().to_matrix(), atol=1e-14)
    assert found.asking(target="cz").gates["g"][3, 3] == pytest.approx(-1)


@pytest.mark.parametrize("label", ["0+", "r1", "-l"])
def test_an_input_is_its_label_and_then_before(label):
    found = design(Setting(label, gate="g", before=[(0.3, 0.4), (1.1, -0.2)]))
    state = (
        DensityMatrix.from_label(label).evolve(RGate(0.3, 0.4), [0]).evolve(RGate(1.1, -0.2), [1])
    )
    np.testing.assert_allclose(prepared_state(found, 0), state.data, atol=1e-14)


def test_no_repeats_make_a_reference_whose_pulses_have_faults():
    found = design(Setting("r", repeats=0, basis="Y"), Setting("r"), qubits=1)
    assert found.probes_of(None) == [0] and list(found.targets) == ["r"]
    np.testing.assert_allclose(reference_populations(found), [[1, 0]], atol=1e-14)
    found = design(Setting("+", gate="g", repeats=0, before_deg=(90, 90)), qubits=1)
    faulty = reference_populations(found, np.array([0.1]), np.array([1.2]))
    assert faulty[0, 1] == pytest.approx((1 - 0.8 * np.cos(1.2 * np.pi)) / 2)


def test_a_scan_makes_a_state_per_value():
    runs = [Setting("s", at=at) for at in (10, 3 * 0.1, 0.3, -0.0)] + [Setting("00", at=1)]
    found = design(*runs, states={"s": "01", "s@10": "11"})
    assert found.scans == {"s": {"s@0": 0, "s@0.3": 0.3, "s@10": 10}}
    assert found.probes_of("s@0.3") == [1, 2]
    for asked, index in ((found, 1), (found.asking({"s": "10"}), 2)):
        targets = [(name, target.indices[0]) for name, target in asked.targets.items()]
        assert targets == [("s@0", index), ("s@0.3", index), ("s@10", 3)]


@pytest.mark.parametrize(
    ("keys", "arguments", "message"),
    [
        ({}, {"gates": {"g": np.ones((4, 4))}}, "gate 'g': the gate is not unitary"),
        ({}, {"gates": {"g": "x"}}, "4 x 4 matrix"),
        ({}, {"gates": {"g": "cnot"}}, "unknown standard gate"),
        ({}, {"gates": {"g": QuantumCircuit(40)}}, "acts on 40"),
        ({}, {"gates": {"g": circuit(("measure", 0, 0))}}, "no unitary gate"),
        ({}, {"gates": {"g": circuit(("rx", Parameter("t"), 0))}}, "no unitary gate"),
        ({}, {"gates": {"h": "cz"}}, "unknown gate 'g'"),
        ({"repeats": 0}, {"gates": {"g": "cz"}}, "no probe runs"),
        ({"prepare": "bell"}, {}, "is an unknown state"),
        ({"prepare": "+"}, {}, "one character a qubit"),
        ({"prepare": "0000"}, {"qubits": 4}, "the limit is 3"),
        ({"gate": None, "repeats": 2}, {}, "give `gate` too"),
        ({"repeats": 1.5}, {}, "`repeats` must be a whole"),
        ({"before": (90, 0)}, {}, "`before_deg`"),
        ({"at": np.nan}, {}, "`at` must be a finite"),
    ],
)
def test_bad_input(keys, arguments, message):
    run = Run(**{"prepare": "0+", "gate": "g", "counts": {"00": 1}} | keys)
    with pytest.raises(InputError, match=message):
        Dataset([run], **{"qubits": 2} | arguments)
