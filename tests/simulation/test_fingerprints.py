from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PauliEvolutionGate, RYGate
from qiskit.quantum_info import Pauli, random_clifford, random_unitary
from qiskit_aer.noise import depolarizing_error

from qiskit_statemeas.simulation.fingerprints import fingerprint


def defined(choice):
    gate = Gate("mine", 1, [])
    gate.definition = QuantumCircuit(1)
    gate.definition.rx(choice, 0)
    return gate


def nested(choice):
    inner = QuantumCircuit(1)
    inner.append(defined(choice), [0])
    return inner.to_gate()


def branch(circuit, condition):
    with circuit.if_test(condition):
        circuit.x(0)


def switch(circuit, value):
    with circuit.switch(circuit.cregs[0]) as case, case(value):
        circuit.x(0)


def bound(circuit, value):
    angle = Parameter("angle")
    circuit.rx(2 * angle, 0)
    circuit.assign_parameters([value], inplace=True)


WAYS = [
    lambda c, k: c.append(defined(k), [0]),
    lambda c, k: c.append(nested(k), [0]),
    lambda c, k: c.append(nested(k).control(1), [0, 1]),
    lambda c, k: c.append(RYGate(k).control(1, annotated=True), [0, 1]),
    lambda c, k: c.append(Gate("opaque", 1, [k]), [0]),
    lambda c, k: c.append(PauliEvolutionGate(Pauli("XY"[k]), 0.3), [0]),
    lambda c, k: c.append(random_clifford(2, seed=k), [0, 1]),
    lambda c, k: c.append(depolarizing_error(0.1 + k / 10, 1).to_instruction(), [0]),
    lambda c, k: c.unitary(random_unitary(2, seed=k), [0]),
    lambda c, k: c.initialize("+-"[k], [0]),
    lambda c, k: c.pauli("XY"[k], [0]),
    lambda c, k: c.cx(0, 1, ctrl_state=k),
    lambda c, k: c.delay(5, 0, unit=["us", "ms"][k]),
    lambda c, k: branch(c, (0, k)),
    lambda c, k: branch(c, expr.equal(c.cregs[0], k)),
    switch,
    bound,
]


def test_circuits_have_one_fingerprint_exactly_if_their_content_is_equal():
    def made(way, choice):
        circuit = QuantumCircuit(2, 2)
        way(circuit, choice)
        return fingerprint(circuit)

    prints = [made(way, choice) for way in WAYS for choice in (0, 1)]
    assert prints == [made(way, choice) for way in WAYS for choice in (0, 1)]
    assert len(set(prints)) == len(prints)
