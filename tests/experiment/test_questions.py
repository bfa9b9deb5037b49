"""The default fidelity, and targets and observables on their way to the analysis."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import (
    DensityMatrix,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    StabilizerState,
    Statevector,
)

from qiskit_statemeas import (
    FluorescenceBackend,
    JointTomography,
    JointTomographyAnalysis,
    dataset_from_qiskit,
)
from tests.experiment.devices import Device
from tests.experiment.helpers import (
    FAST,
    assert_fidelity,
    fast,
    ghz,
    lopsided,
    result_of,
    skewed,
    stored,
    tilted,
)


def test_the_fidelity_is_by_default_that_to_the_ideal_state():
    experiment = JointTomography(skewed(), Device(), [1, 0], [1, 0], rotations="pauli")
    data = fast(experiment).run(shots=4000)
    assert_fidelity(result_of(data), 1)
    for source in (stored(data), data.jobs()):
        target = dataset_from_qiskit(source).targets["state"].vector()
        assert abs(target @ Statevector(skewed()).reverse_qargs().data.conj()) == pytest.approx(1)


@pytest.mark.filterwarnings("error")
def test_qubits_that_are_entangled_with_others_have_a_mixed_default_target():
    experiment = JointTomography(lopsided(3), Device(), None, [1, 0], rotations="pauli")
    assert_fidelity(result_of(fast(experiment).run(shots=2000)), 1)


def test_the_plan_says_what_the_default_fidelity_lacks():
    fidelity = JointTomography(skewed()).plan().states["state"].quantities["fidelity"]
    assert not fidelity.identifiable
    assert fidelity.extra_rotations


def test_the_plan_takes_the_simulators_leakage():
    backend = FluorescenceBackend(1, leakage=0.1, leaked_counts=12, intensity_noise=0.1)
    leaking = QuantumCircuit(1)
    leaking.append(Gate("leak", 1, []), [0])
    experiment = JointTomography(ghz(1), backend, rotations=["X"], leaked_references={"2": leaking})
    found = experiment.plan(shots=300, progress=False)
    assert found.states["state"].quantities["fidelity"].value == pytest.approx(0.9)
    assert "`intensity_noise`" in found.warnings[-1].message
    assert "leakage" not in found.warnings[-1].message


def test_the_default_fidelity_stays_where_only_leakage_leaves_it_open():
    experiment = fast(JointTomography(ghz(2), FluorescenceBackend(2)), leakage="1")
    assert "fidelity" in dataset_from_qiskit(experiment.run(shots=5, analysis=None)).operators(
        "state"
    )


def collapsing():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.cx(0, 1)
    return circuit


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        {"circuit": collapsing()},
        {"circuit": skewed()},
        {"circuit": ghz(2), "target": {"state": None}},
        {"circuit": lopsided(7), "backend": FluorescenceBackend(7, seed=1)},
    ],
    ids=["measured", "not determined", "declined", "not symmetric"],
)
def test_where_no_default_fidelity_can_be_had_nothing_is_said(arguments):
    experiment = JointTomography(**{"backend": Device(), **arguments})
    assert dataset_from_qiskit(experiment.run(shots=20, analysis=None)).operators("state") == {}


@pytest.mark.parametrize("way", ["argument", "attribute", "stored"])
def test_another_analysis_keeps_the_questions(way):
    experiment = tilted(Device())
    experiment.analysis.set_options(observables={"zz": "ZZ"})
    other = JointTomographyAnalysis()
    other.set_options(**FAST)
    if way != "argument":
        experiment.analysis, other = other, "default"
    if way == "stored":
        experiment = stored(experiment)
    result = result_of(experiment.run(Device(), analysis=other, shots=4000))
    assert_fidelity(result)
    assert result.states["state"].quantities["zz"].value == pytest.approx(-1, abs=0.05)


def test_every_form_of_a_question_travels_in_plain_json():
    targets = {
        "a": skewed(),
        "b": {"01": 1, "10": "2j"},
        "c": DensityMatrix(np.diag([0.7, 0.3, 0, 0])),
    }
    observables = {
        "sum": SparsePauliOp(["XY", "ZI", "XY"], [1, 2, 0.5]),
        "pauli": Pauli("-YZ"),
        "table": {"YI": 0.5},
        "matrix": Pauli("YX").to_matrix(),
        "vector": Statevector(lopsided()),
    }
    experiment = JointTomography(
        dict.fromkeys(targets, skewed()), Device(), target=targets, observables=observables
    )
    data = [
        {"counts": {"00": 1}, "metadata": json.loads(json.dumps(circuit.metadata))}
        for circuit in experiment.circuits()
    ]
    found, expected = dataset_from_qiskit(data), experiment._design()
    for state in targets:
        assert list(found.operators(state)) == list(expected.operators(state))
        for name, operator in expected.operators(state).items():
            np.testing.assert_allclose(
                found.operators(state)[name].matrix(), operator.matrix(), atol=1e-12
            )


@pytest.mark.filterwarnings("error")
def test_questions_that_the_encoder_would_lose_survive_storage():
    state = StabilizerState(ghz(2, np.pi / 2))
    observables = {"state_again": state, "sparse": SparseObservable("XY")}
    loaded = stored(JointTomography(ghz(2), target=state, observables=observables))
    found = [operator.matrix() for operator in loaded._design().operators("state").values()]
    projector = DensityMatrix(ghz(2, np.pi / 2)).data
    np.testing.assert_allclose(found, [projector, projector, Pauli("XY").to_matrix()], atol=1e-12)


def test_measures_of_the_coherence_keep_a_default_target_whose_fidelity_is_open():
    circuit = ghz(2)
    circuit.s(0)
    experiment = fast(JointTomography(circuit, Device(), rotations=["ZZ"]))
    experiment.analysis.set_options(measures=["population"])
    with pytest.warns(UserWarning, match="not-identifiable"):
        found = result_of(experiment.run(shots=2000)).states["state"].quantities
    assert found["population"].identifiable and found["population"].value > 0.97
    assert not found["fidelity"].identifiable
