"""Results that come by several ways, and what is asked of them."""

import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Statevector

from qiskit_statemeas import InputError, JointTomography, analyze, dataset_from_qiskit
from tests.experiment.devices import Device
from tests.experiment.helpers import analysed, assert_fidelity, fast, lopsided, result_of, tilted


def raw(circuit, **arguments):
    experiment = JointTomography(circuit, Device(), rotations="pauli", **arguments)
    return experiment.run(shots=300, analysis=None, memory=False).block_for_results()


def notes(*arguments, **keywords):
    return {note.code for note in dataset_from_qiskit(*arguments, **keywords).notes}


@pytest.mark.parametrize("layout", [[1, 0], [3, 4]])
def test_a_target_that_was_transpiled_apart_from_the_preparation(layout):
    target = transpile(lopsided(), Device(), initial_layout=layout)
    experiment = fast(JointTomography(lopsided(), Device(), rotations="pauli", target=target))
    data = experiment.run(shots=1000)
    assert_fidelity(result_of(data), 1)
    assert_fidelity(analysed(data.jobs()), 1)


def test_pooled_experiments_keep_all_their_observables():
    data = [
        raw({"a": lopsided()}, observables={"zz": "ZZ"}),
        raw({"b": lopsided(2, 1.4)}, observables={"z0": "IZ"}),
    ]
    found = analyze(dataset_from_qiskit(data), n_resamples=0).states["a"].quantities
    assert found["zz"].value == pytest.approx(-1, abs=0.15)
    assert found["z0"].value == pytest.approx(-np.cos(1.2), abs=0.15)


def test_one_name_for_two_observables_is_refused():
    data = [raw({"a": lopsided()}, observables={"o": pauli}) for pauli in ("ZZ", "IZ")]
    with pytest.raises(InputError, match="different things by the observable 'o'"):
        dataset_from_qiskit(data)
    assert not notes(data, observables={"o": "ZZ"})


def test_two_targets_for_one_state_are_named():
    first = raw(lopsided(), target=lopsided())
    same = raw(lopsided(), target=1j * Statevector(lopsided()))
    other = raw(lopsided(), target=lopsided(2, 1.4))
    assert not notes([first, same.jobs()])
    assert notes([first, other]) == {"several-targets"}
    assert not notes([first, other], target=lopsided())


def test_a_job_that_is_passed_twice_is_named_even_as_counts():
    data = tilted(Device()).run(shots=50, analysis=None, memory=False).block_for_results()
    assert not notes(data.jobs())
    assert notes([data, data.jobs()]) == {"reused-shots"}


def test_job_circuits_that_were_transpiled_again_do_not_pass_for_checked():
    backend = Device()
    ((circuits, shots),) = tilted(backend).job_circuits(20)
    assert not notes(backend.run(circuits, shots=shots).result(), circuits)

    moved = transpile(circuits, backend, optimization_level=2, seed_transpiler=1)
    job = backend.run(moved, shots=shots)
    assert notes(job.result()) == {"unchecked-qubits"}
    for arguments in ([job], [job.result(), moved]):
        with pytest.raises(InputError, match="physical qubits"):
            dataset_from_qiskit(*arguments)
