"""The ideal states of wide circuits, against state vectors and closed forms."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Pauli, StabilizerState, Statevector, random_clifford

from qiskit_statemeas import InputError
from qiskit_statemeas.experiment.ideal import ideal_state
from qiskit_statemeas.experiment.ideal.short_forms import short_form
from tests.experiment.helpers import lopsided


@pytest.mark.parametrize("seed", range(4))
def test_the_chain_follows_any_small_circuit(seed):
    circuit = random_circuit(6, 4, max_operands=3, seed=seed)
    vector = np.zeros(64, dtype=complex)
    for bits, amplitude in short_form(circuit, 6).items():
        vector[int(bits, 2)] = amplitude
    assert abs(Statevector(circuit).inner(Statevector(vector))) == pytest.approx(1)


def test_a_transpiled_ghz_type_state_of_156_qubits_has_two_amplitudes():
    circuit = QuantumCircuit(157)
    circuit.ry(1.2, 0)
    circuit.p(0.7, 0)
    for qubit in range(1, 156):
        circuit.cx(qubit // 2, qubit)
    circuit.x(0)
    circuit.h(156)
    native = transpile(circuit, basis_gates=["rz", "sx", "ecr"], optimization_level=1)
    table = ideal_state(native, range(155, -1, -1))
    first, second = "1" + "0" * 155, "0" + "1" * 155
    assert set(table) == {first, second}
    assert table[second] / table[first] == pytest.approx(np.tan(0.6) * np.exp(0.7j))


def test_a_wide_product_keeps_its_factors():
    angles = np.linspace(0.3, 2.5, 40)
    circuit = QuantumCircuit(40)
    for qubit, angle in enumerate(angles):
        circuit.rx(angle, qubit)
    circuit.swap(0, 39)
    angles[[0, 39]] = angles[[39, 0]]
    factors = ideal_state(circuit, range(40))["product"]
    np.testing.assert_allclose(factors[:, 1] / factors[:, 0], -1j * np.tan(angles / 2))


def test_a_clifford_circuit_gives_stabilisers_without_its_ancillas():
    state = random_clifford(14, seed=1).to_circuit()
    circuit = QuantumCircuit(16).compose(state, range(2, 16))
    circuit.h(1)
    circuit.cx(1, 0)
    for _ in range(2):
        circuit.cx(5, 0)
    generators = ideal_state(circuit, range(2, 16))["stabilizers"]
    assert len(generators) == 14
    assert {StabilizerState(state).expectation_value(Pauli(label)) for label in generators} == {1}


def test_what_has_no_short_form_is_refused_at_once():
    with pytest.raises(InputError, match="few amplitudes, be a product or be Clifford"):
        ideal_state(random_circuit(40, 12, max_operands=2, seed=1), range(40))
    with pytest.raises(InputError, match="entangled with others"):
        ideal_state(lopsided(9), range(8))
