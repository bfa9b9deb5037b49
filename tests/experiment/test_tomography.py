"""The experiment's circuits and refusals."""

import json
from math import pi
from unittest.mock import patch

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit, Parameter
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Operator, Statevector, random_unitary
from qiskit_aer import AerSimulator

from qiskit_statemeas import (
    FluorescenceBackend,
    InputError,
    JointTomography,
    dataset_from_qiskit,
)
from tests.experiment.helpers import ghz, means, skewed


def assert_refused_unsent(experiment, message, **options):
    with patch.object(experiment.backend, "run") as run, pytest.raises(InputError, match=message):
        experiment.run(**options)
    run.assert_not_called()


def test_the_papers_design():
    circuits = JointTomography(ghz(2), FluorescenceBackend(2)).circuits()
    angles = [[i.params for i in circuit.data if i.name == "r"] for circuit in circuits]
    assert angles == 2 * [[], [[pi / 2, 0]] * 2, [[pi, 0]] * 2, [[pi / 2, pi / 2]] * 2]
    assert ["cx" in circuit.count_ops() for circuit in circuits] == [False] * 4 + [True] * 4
    names = [instruction.name for instruction in circuits[5].data]
    assert names == ["h", "cx", "barrier", "r", "r", "barrier", "measure", "measure"]


def test_metadata_is_plain_json_and_keeps_the_users():
    circuit = ghz(2)
    circuit.metadata = {"day": 3}
    experiment = JointTomography(circuit, rotations=[np.array([0.1, 0.2]), skewed()])
    for built in experiment.circuits():
        assert json.loads(json.dumps(built.metadata)) == built.metadata
    assert built.metadata["day"] == 3
    assert circuit.metadata == {"day": 3}


def test_circuits_do_what_their_metadata_says():
    rotations = [(0.7, 0.4), [(0.3, 2.0), (1.9, -1.0)], "XY", random_unitary(2, seed=1), skewed()]
    preparation = QuantumCircuit(3).compose(skewed(), [2, 0])
    circuits = JointTomography(
        preparation, measurement_indices=[2, 0], rotations=rotations
    ).circuits()
    dataset = dataset_from_qiskit(StatevectorSampler(seed=1).run(circuits, shots=1))
    for circuit, setting, rotation in zip(
        circuits, dataset.settings, dataset.rotations, strict=True
    ):
        start = Statevector(skewed()) if setting.state else Statevector.from_label(setting.prepare)
        expected = start.evolve(Operator(rotation.matrix())).probabilities()
        found = Statevector(circuit.remove_final_measurements(inplace=False)).probabilities([2, 0])
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_detectors_default_to_the_simulators_layout_of_the_measured_ions():
    backend = FluorescenceBackend(5, detectors=[[0, 4], [1, 2, 3]])
    experiment = JointTomography(QuantumCircuit(4), None, [4, 2, 0, 3], [1, 2, 0])
    assert experiment._design().detectors == ((0,), (1,), (2,))
    experiment.backend = backend
    assert experiment._design().detectors == ((0,), (1, 2))


@pytest.mark.parametrize("simulator", [AerSimulator(), FluorescenceBackend(3, background=0)])
def test_dynamic_preparations_with_registers_of_their_own(simulator):
    flag, loose = ClassicalRegister(1, "c_tomo"), Clbit()
    circuit = QuantumCircuit(3)
    circuit.add_bits([loose])
    circuit.add_register(flag)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure(0, flag)
    with circuit.if_test((flag, 0)):
        circuit.x(1)
    circuit.reset(0)
    circuit.measure(2, loose)
    experiment = JointTomography(
        circuit, simulator, measurement_indices=[1, 0], rotations=["ZZ"], references="collective"
    )
    data = experiment.run(analysis=None, shots=400, seed_simulator=1)
    # On the counter, the idle third ion would add its 30 counts if it were read with the others.
    expected = [1, 0] if isinstance(simulator, AerSimulator) else [30]
    np.testing.assert_allclose(means(dataset_from_qiskit(data))[-1], expected, rtol=0.04)


def test_references_can_be_chosen():
    def prepared(**arguments):
        design = JointTomography(ghz(2), **arguments)._design()
        references = design.probes_of(None)
        return [(design.settings[i].prepare, design.rotations[i].describe()) for i in references]

    assert [bits for bits, _ in prepared()] == ["00", "01", "10", "11"]
    assert prepared(references="collective") == [(None, "no rotation"), (None, "(180°, 0°)")]
    assert prepared(references=["01", (pi, 0)]) == [("01", "no rotation"), (None, "(180°, 0°)")]
    assert prepared(detectors=[[0, 1]], rotations=[(pi, 0)]) == [(None, "(180°, 0°)")]


def test_a_design_that_cannot_determine_the_response_is_not_sent():
    backend = FluorescenceBackend(2)
    experiment = JointTomography(ghz(2), backend, rotations=[(0, 0)])
    assert_refused_unsent(experiment, 'references="collective"')
    experiment = JointTomography(ghz(2), AerSimulator(), references="collective")
    experiment.analysis.set_options(response="free")
    assert_refused_unsent(experiment, "cannot determine the free response")


def test_a_design_that_needs_photon_counts_is_not_sent_for_bits():
    arguments = {"detectors": [[0, 1]], "rotations": [(0, 0), (pi, 0)]}
    assert len(JointTomography(ghz(2), FluorescenceBackend(2), **arguments).circuits()) == 4
    experiment = JointTomography(ghz(2), AerSimulator(), **arguments)
    assert_refused_unsent(experiment, "rank 2, but there are 3 outcomes")
    experiment.analysis.set_options(response="fluorescence")
    assert_refused_unsent(experiment, "needs photon counts")


def test_too_few_bins_and_misplaced_options_are_not_sent():
    experiment = JointTomography(ghz(2), FluorescenceBackend(2))
    assert_refused_unsent(experiment, "option of the analysis", seed=1)
    assert_refused_unsent(experiment, "averaged", meas_level=1, meas_return="avg")
    experiment.analysis.set_options(bins=2, response="free")
    assert_refused_unsent(experiment, "bins")


@pytest.mark.parametrize(
    ("qubits", "arguments", "message"),
    [
        (40, {"backend": FluorescenceBackend(40)}, "40 qubits are too many"),
        (20, {"rotations": "pauli"}, "3,486,784,401 Pauli settings"),
        (12, {"backend": AerSimulator(), "rotations": ["Z" * 12]}, "full density matrix"),
        (12, {"backend": FluorescenceBackend(12), "observables": {"z": "I" * 11 + "Z"}}, "symm"),
    ],
)
def test_oversize_is_refused_before_circuits_are_built(qubits, arguments, message):
    with (
        patch("qiskit_statemeas.experiment.tomography.build_circuits") as build,
        pytest.raises(InputError, match=message),
    ):
        JointTomography(ghz(qubits), **arguments).run()
    build.assert_not_called()


def unbound():
    circuit = QuantumCircuit(2)
    circuit.rx(Parameter("angle"), 0)
    return circuit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"circuit": "bell"}, "must be a QuantumCircuit"),
        ({"circuit": unbound()}, "unbound parameters: angle"),
        ({"circuit": {"01": ghz(2)}}, "no bitstring"),
        ({"circuit": {"a": ghz(2), "b": ghz(3)}}, "same qubits"),
        ({"physical_qubits": [0]}, "must list 2 qubits"),
        ({"measurement_indices": [0, 0]}, "different qubits"),
        ({"measurement_indices": [2]}, "below 2"),
        ({"rotations": "paul"}, "Did you mean 'pauli'"),
        ({"rotations": []}, "or a list"),
        ({"rotations": [(1, 2, 3)]}, "one pair"),
        ({"rotations": [np.ones((2, 2), complex)]}, "not unitary"),
        ({"backend": FluorescenceBackend(1)}, "only 1 qubit"),
        ({"backend": FluorescenceBackend(2), "detectors": [[0], [1]]}, "the simulator reads"),
        ({"circuit": None}, "give the `physical_qubits`"),
        ({"reference_repeats": 0}, "reference_repeats"),
        ({"leaked_references": {"01": ghz(2)}}, "with a 2"),
        ({"leaked_references": {"02": ghz(1)}}, "the 2 measured qubits"),
        ({"rotations": "target", "target": {"state": None}}, "needs a `target`"),
        ({"target": [1, 0]}, "dimension 4"),
        ({"target": {"stat": "00"}}, "Did you mean 'state'"),
        ({"observables": {"a": np.triu(np.ones((4, 4)))}}, "not Hermitian"),
        ({"observables": {"state_fidelity": "ZZ"}}, "its name"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, message):
    with pytest.raises(InputError, match=message):
        JointTomography(**{"circuit": ghz(2), **arguments})


def test_a_preparation_that_ends_in_measure_all_is_pointed_out():
    with pytest.warns(UserWarning, match="collapsed state"):
        JointTomography(ghz(2).measure_all(inplace=False)).circuits()


def test_references_repeat_from_three_qubits_on_or_as_asked():
    def counted(qubits, **arguments):
        design = JointTomography(ghz(qubits), rotations="pauli", **arguments)._design()
        return len(design.probes_of(None)), len(design.probes_of("state"))

    assert counted(2) == (4, 9)
    assert counted(2, reference_repeats=3) == (12, 9)
    assert counted(3, reference_repeats=1) == (8, 27)
    assert 8 < counted(3)[0] <= 2 * (8 + 27) - 27
