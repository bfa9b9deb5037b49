"""States that are conditioned on a measurement inside the preparation."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.primitives import BackendSamplerV2
from qiskit_experiments.library import StateTomography

from qiskit_statemeas import FluorescenceBackend, InputError, JointTomography, dataset_from_qiskit
from tests.experiment.devices import Device, Service
from tests.experiment.helpers import (
    analysed,
    assert_fidelity,
    fast,
    means,
    message,
    result_of,
    stored,
)

pytestmark = pytest.mark.filterwarnings("ignore:conditioned", "ignore:.*no QubitProperties")
SHARE = np.sin(0.5) ** 2


def heralded():
    """Qubit 0 is |0>, or |+i> if the flag is 1. The loose clbit 0 is always 1."""
    circuit = QuantumCircuit(3)
    circuit.add_bits([Clbit()])
    circuit.add_register(ClassicalRegister(1, "flag"))
    circuit.ry(1.0, 1)
    circuit.crx(-np.pi / 2, 1, 0)
    circuit.x(2)
    circuit.measure([2, 1], [0, 1])
    return circuit


def conditional(clbits, **arguments):
    backend = Device([0.07, 0, 0])
    keywords = {"rotations": "pauli", "conditional_circuit_clbits": clbits, **arguments}
    return fast(JointTomography(heralded(), backend, measurement_indices=[0], **keywords))


def test_each_value_is_a_state_with_its_share():
    data = conditional([1], target={"state|c=0": [1, 0], "state|c=1": [1, 1j]}).run(shots=8000)
    for result in (result_of(data), analysed(stored(data)), analysed(data.jobs())):
        assert list(result.states) == ["state|c=0", "state|c=1"]
        for state in result.states:
            assert_fidelity(result, 1, state)
        assert "taken as read" in message(result, "conditioned")
    rows = data.analysis_results("state_fidelity", dataframe=True)
    np.testing.assert_allclose(rows.share.tolist(), [1 - SHARE, SHARE], atol=0.01)
    assert set(rows.quality) == {"good"}


@pytest.mark.parametrize("route", ["backend", "sampler", "runtime"])
def test_the_first_clbit_is_the_least_significant_on_every_route(route):
    experiment = conditional(True)
    samplers = {
        "sampler": BackendSamplerV2(backend=Device([0, 0, 0])),
        "runtime": Service().sampler(Device([0, 0, 0])),
    }
    dataset = dataset_from_qiskit(experiment.run(sampler=samplers.get(route), analysis=None))
    assert list(dataset.shares) == ["state|c=1", "state|c=3"]
    assert dataset.shares["state|c=3"] == pytest.approx(SHARE, abs=0.06)


def test_post_selection_keeps_one_value_and_survives_storage():
    flag = heralded().clbits[1]
    experiment = stored(conditional({flag: 1}, target=[1, 1j]))
    result = result_of(experiment.run(Device([0.07, 0, 0]), shots=8000))
    assert list(result.states) == ["state|c=1"]
    assert_fidelity(result, 1, "state|c=1")
    assert "'state|c=1' keeps 2" in message(result, "conditioned")


def test_a_value_that_never_comes_up_is_noted():
    data = conditional([0], target={"state|c=0": "0", "state|c=1": "0"}).run(analysis=None)
    dataset = dataset_from_qiskit(data, target={"state|c=0": "0"})
    assert "no shots of the state 'state|c=0'" in dataset.notes[-1].message
    with pytest.raises(InputError, match="unknown state"):
        dataset_from_qiskit(data, target={"state|c=2": "0"})
    with pytest.raises(InputError, match="no shot of 'state'"):
        dataset_from_qiskit(conditional({0: 0}).run(analysis=None))


def test_the_librarys_conditional_tomography_is_read_alike():
    circuit = QuantumCircuit(2, 1)
    circuit.ry(1.0, 1)
    circuit.cx(1, 0)
    circuit.measure(1, 0)
    theirs = StateTomography(
        circuit, measurement_indices=[0], basis_indices=[[0]], conditional_circuit_clbits=True
    )
    dataset = dataset_from_qiskit(theirs.run(Device([0, 0]), analysis=None, backend_run=True))
    assert list(dataset.targets) == ["state|c=0", "state|c=1"]
    np.testing.assert_array_equal(means(dataset), [[0], [1]])


@pytest.mark.parametrize(
    ("clbits", "arguments", "said"),
    [
        ([2], {}, "the circuit has 2"),
        ([1, 1], {}, "twice"),
        ({1: 2}, {}, "0 or 1"),
        ("flag", {}, "must be True"),
        ([Clbit()], {}, "does not have"),
        ([1], {"target": {"state|c=2": "0"}}, "unknown state"),
        ([1], {"target": "default"}, "a conditional state has none"),
    ],
)
def test_bad_conditions_are_refused(clbits, arguments, said):
    with pytest.raises(InputError, match=said):
        conditional(clbits, **arguments)


def test_conditions_on_photon_counts_are_not_sent():
    with pytest.raises(InputError, match="needs bits"):
        conditional([1]).run(FluorescenceBackend(3))


def test_a_plain_state_may_have_such_a_name():
    experiment = JointTomography({"a|c=1": QuantumCircuit(1)}, Device(), target={"a|c=1": "1"})
    dataset = dataset_from_qiskit(experiment.run(shots=5, analysis=None).jobs())
    assert dataset.targets["a|c=1"].indices.tolist() == [1]
