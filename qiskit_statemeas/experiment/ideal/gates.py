"""The unitary that a circuit applies without errors, and the pulses that make a known input."""

from collections.abc import Sequence
from math import acos, pi, sqrt

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ...model.arrays import Array
from ...model.errors import InputError

# The operator of more qubits than this takes seconds to compute.
_MAX_QUBITS = 10


def ideal_gate(circuit: QuantumCircuit, measured: Sequence[int]) -> Array:
    """On the `measured` qubits. Any others start in |0>, and must end apart from them."""
    steps = [step for step in circuit.data if step.name not in ("barrier", "delay")]
    used = [circuit.find_bit(qubit).index for step in steps for qubit in step.qubits]
    order = list(dict.fromkeys([*measured, *used]))
    if len(order) > _MAX_QUBITS:
        raise InputError(f"the circuit acts on more than {_MAX_QUBITS} qubits.")
    narrow = QuantumCircuit(len(order))
    try:
        for step in steps:
            qubits = [order.index(circuit.find_bit(qubit).index) for qubit in step.qubits]
            narrow.append(step.operation, qubits)
        whole = Operator(narrow).data
    except QiskitError:
        raise InputError("the circuit is not unitary: it measures or resets a qubit.") from None
    d = 2 ** len(measured)
    # A row for each final state of the other qubits. Each is a multiple of the gate, if any.
    _, weights, gates = np.linalg.svd(whole[:, :d].reshape(-1, d * d), full_matrices=False)
    if not np.isclose(weights[0] ** 2, d):
        raise InputError("the circuit entangles the measured qubits with others.")
    return np.asarray(weights[0] * gates[0].reshape(d, d))


def pulses_to(states: Sequence[Array]) -> list[list[float]] | None:
    """What takes |0> to each of these density matrices of a qubit; None if one is not pure."""
    if not all(np.isclose(np.trace(state @ state), 1) for state in states):
        return None
    return [
        [2 * acos(sqrt(min(max(state[0, 0].real, 0), 1))), float(np.angle(state[1, 0])) + pi / 2]
        for state in states
    ]
