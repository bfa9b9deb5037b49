import tracemalloc

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, RGate
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    Pauli,
    SparseObservable,
    StabilizerState,
    Statevector,
    partial_trace,
    state_fidelity,
)
from qiskit_aer.noise import depolarizing_error

from qiskit_statemeas import InputError
from qiskit_statemeas.experiment.conversion import (
    as_setting,
    ideal_state,
    plain_observables,
    plain_target,
)
from qiskit_statemeas.model.design import Design
from tests.experiment.helpers import ghz, skewed


def test_a_wide_circuit_becomes_amplitudes_without_a_matrix():
    circuit = ghz(14, phase=0.5)
    circuit.ry(0.3, range(14))
    tracemalloc.start()
    amplitudes = plain_target(circuit, 14)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    stays, flips = np.cos(0.15) ** 14, np.sin(0.15) ** 14
    ends = np.array([stays + np.exp(0.5j) * flips, flips + np.exp(0.5j) * stays]) / np.sqrt(2)
    np.testing.assert_allclose(amplitudes[[0, -1]], ends)
    assert peak < 20 * 16 * 2**14


def test_a_wide_circuit_with_few_amplitudes_gives_only_those():
    ends = {"0" * 14: 1 / np.sqrt(2), "1" * 14: np.exp(0.5j) / np.sqrt(2)}
    assert plain_target(ghz(14, phase=0.5), 14) == pytest.approx(ends)


def test_every_form_of_a_target_gives_the_same_state():
    circuit = ghz(2)
    circuit.s(0)
    circuit.x(1)
    expected = Statevector(circuit)
    initialized = QuantumCircuit(2)
    initialized.initialize(expected)
    measured = circuit.measure_all(inplace=False)
    for form in (circuit.to_instruction(), StabilizerState(circuit), initialized, measured):
        assert state_fidelity(plain_target({"a": form}, 2)["a"], expected) == pytest.approx(1)
    assert "measure" in measured.count_ops()


def test_resets_and_channels_give_a_mixed_state_not_a_random_pure_one():
    reset = ghz(2)
    reset.reset(1)
    np.testing.assert_allclose(plain_target(reset, 2), np.diag([0.5, 0.5, 0, 0]), atol=1e-12)
    noisy = QuantumCircuit(1)
    noisy.append(depolarizing_error(0.2, 1).to_quantumchannel().to_instruction(), [0])
    np.testing.assert_allclose(plain_target(noisy, 1), np.diag([0.9, 0.1]), atol=1e-12)


def test_the_ideal_state_follows_the_order_of_the_kept_qubits():
    circuit = QuantumCircuit(3)
    circuit.compose(skewed(), [1, 2], inplace=True)
    circuit.rx(0.4, 0)
    pure = ideal_state(circuit, [2, 1])
    assert state_fidelity(pure, Statevector(skewed()).reverse_qargs()) == pytest.approx(1)
    assert isinstance(pure, Statevector)
    expected = partial_trace(DensityMatrix(circuit), [1]).reverse_qargs()
    np.testing.assert_allclose(ideal_state(circuit, [2, 0]).data, expected.data, atol=1e-12)


def test_targets_that_cannot_be_computed_are_refused():
    collapsing = QuantumCircuit(1, 1)
    collapsing.h(0)
    collapsing.measure(0, 0)
    collapsing.h(0)
    with pytest.raises(InputError, match="Give the state itself"):
        plain_target(collapsing, 1)
    with pytest.raises(InputError, match="3 qubits, but 2 are measured"):
        plain_target(ghz(3), 2)


def test_observables_from_qiskit_classes():
    given = {"sparse": SparseObservable("XY"), "pauli": Pauli("-ZX"), "projector": skewed()}
    design = Design([as_setting("a", None, 2)], qubits=2, observables=plain_observables(given, 2))
    expected = [Pauli("XY"), Pauli("-ZX"), DensityMatrix(skewed())]
    for found, operator in zip(design.observables.values(), expected, strict=True):
        np.testing.assert_allclose(found.matrix(), np.asarray(operator), atol=1e-12)


def test_every_form_of_a_rotation():
    local = QuantumCircuit(2)
    local.sdg(0)
    local.h(0)
    local.r(0.3, 0.2, 1)
    r, h = Operator(RGate(0.3, 0.2)), Operator(HGate())
    for rotation, expected in [
        ((0.3, 0.2), r ^ r),
        ([(0.3, 0.2), (0, 0)], Operator(np.eye(2)) ^ r),
        (HGate(), h ^ h),
        (h.data, h ^ h),
        ((h ^ h).data.real, h ^ h),
        (local, Operator(local)),
        (skewed(), Operator(skewed())),
    ]:
        (found,) = Design([as_setting("a", rotation, 2)], qubits=2).rotations
        np.testing.assert_allclose(found.matrix(), expected.data, atol=1e-12)
    assert as_setting("a", local, 2).unitary.shape == (2, 2, 2)
