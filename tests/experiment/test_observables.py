"""Observables as an estimator takes them."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import ObservablesArray
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from qiskit_statemeas import InputError, JointTomography, dataset_from_qiskit
from tests.experiment.devices import Device
from tests.experiment.helpers import analysed, stored

DEVICE = Device([0] * 8)
MIXED = SparsePauliOp(["XI", "IZ"], [2, 1])


@pytest.fixture(scope="module")
def isa():
    """<XI> = 1 and <IZ> = -1, on the device's qubits 5 and 4."""
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.h(1)
    return transpile(circuit, DEVICE, initial_layout=[5, 4])


def values(result):
    return {name: round(q.value, 2) for name, q in result.states["state"].quantities.items()}


def test_laid_out_observables_reach_the_analysis(isa):
    laid_out = [each.apply_layout(isa.layout) for each in (MIXED, Pauli("IZ"))]
    experiment = JointTomography(isa, DEVICE, rotations="target", observables=laid_out)
    data = experiment.run(shots=2000, analysis=None).block_for_results()
    expected = {"fidelity": 1, "observable_0": 1, "IZ": -1}
    for source in (stored(data), data.jobs()):
        assert values(analysed(source)) == pytest.approx(expected, abs=0.03)
    later = analysed(data, observables=ObservablesArray([laid_out[0]]))
    assert values(later)["observable"] == pytest.approx(1, abs=0.03)


def test_a_users_own_job_tells_which_qubits_an_observable_means(isa):
    circuit = QuantumCircuit(8, 2).compose(isa)
    circuit.measure([5, 4], [0, 1])
    job = DEVICE.run([circuit], shots=1)
    job.circuits = lambda: [circuit]
    laid_out = SparseObservable(MIXED).apply_layout(isa.layout)
    dataset = dataset_from_qiskit(job, [("state", "ZZ")], observables=laid_out)
    np.testing.assert_allclose(dataset.observables["observable"].matrix(), MIXED.to_matrix())


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ("XZ", ["XZ"]),
        ({"XZ": 0.5, "ZZ": 1}, ["observable"]),
        (MIXED.to_matrix().real.tolist(), ["observable"]),
        (PauliList(["XZ", "-YY"]), ["XZ", "-YY"]),
        ([SparsePauliOp("XZ"), MIXED, "ZZ", "ZZ"], ["XZ", *(f"observable_{k}" for k in (1, 2, 3))]),
    ],
)
def test_observables_without_names_get_some(given, names):
    dataset = dataset_from_qiskit({"00": 1}, [("state", "ZZ")])
    assert list(dataset.asking(observables=given).observables) == names


def test_qubits_that_are_not_measured_or_not_used_are_pointed_out(isa):
    with pytest.raises(InputError, match=r"acts on the qubits \[0\], but only \[5, 4\]"):
        JointTomography(isa, DEVICE, observables="IIIZIIIZ")
    with pytest.warns(UserWarning, match=r"qubits \[1\] idle.*end on \[5, 4\]"):
        JointTomography(isa, DEVICE, measurement_indices=[1])
