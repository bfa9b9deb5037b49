"""Qiskit's circuits, states and operators, turned into what the model takes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    SparseObservable,
    SparsePauliOp,
    StabilizerState,
    Statevector,
    partial_trace,
)
from qiskit.quantum_info.operators.base_operator import BaseOperator

from ..model.arrays import finite_array
from ..model.design import Setting
from ..model.errors import InputError, located
from ..model.limits import require_dense_fits, require_qubits_fit
from ..model.settings import pauli_angles

# The density matrix of a circuit that is not unitary takes 16 MB at this size.
_MAX_MIXED_QUBITS = 10
_IDLE = ("barrier", "delay")


def as_circuit(preparation: Any) -> QuantumCircuit:
    """A circuit from a circuit, an instruction, an operator or a pure state."""
    if isinstance(preparation, StabilizerState):
        preparation = preparation.clifford.to_circuit()
    if isinstance(preparation, QuantumCircuit):
        circuit = preparation.copy()
    elif isinstance(preparation, Statevector):
        circuit = QuantumCircuit(preparation.num_qubits)
        circuit.prepare_state(preparation)
    elif isinstance(preparation, Instruction | BaseOperator):
        circuit = QuantumCircuit(preparation.num_qubits, getattr(preparation, "num_clbits", 0))
        circuit.append(preparation, circuit.qubits, circuit.clbits)
    else:
        raise InputError(f"it must be a QuantumCircuit, got {type(preparation).__name__}.")
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters)
        raise InputError(f"the circuit has unbound parameters: {names}.")
    return circuit


def plain_target(target: Any, qubits: int) -> Any:
    """A target, or a dict of them, with every circuit replaced by the state it makes."""
    with located("`target`"):
        if isinstance(target, Mapping):
            return {key: _plain(value, qubits) for key, value in target.items()}
        return _plain(target, qubits)


def plain_observables(observables: Any, qubits: int) -> Any:
    """The observables, with a circuit standing for the projector on the state it makes."""
    if not isinstance(observables, Mapping):
        return observables
    converted = {}
    for name, observable in observables.items():
        with located(f"observable {name!r}"):
            if isinstance(observable, Gate):
                raise InputError("a gate is ambiguous here. Give its Operator or a Statevector.")
            converted[name] = _plain(observable, qubits)
    return converted


def ideal_state(circuit: QuantumCircuit, kept: Sequence[int]) -> Statevector | DensityMatrix:
    """The state of the qubits `kept`, in that order, after a circuit without measurements."""
    width = circuit.num_qubits
    require_qubits_fit(width)
    order = [*kept, *(qubit for qubit in range(width) if qubit not in kept)]
    ordered = QuantumCircuit(width, circuit.num_clbits).compose(circuit, np.argsort(order).tolist())
    try:
        if not _stays_pure(ordered, range(width), set()):
            if width > _MAX_MIXED_QUBITS:
                raise QiskitError("it is not unitary, and too wide for a density matrix")
            return partial_trace(DensityMatrix(ordered), range(len(kept), width))
        amplitudes = Statevector(ordered).data.reshape(-1, 2 ** len(kept))
    except QiskitError as error:
        raise InputError(
            f"the circuit's state cannot be computed ({error.message}). Give the state itself."
        ) from None
    # Each row is the kept qubits' state for one value of the others: all parallel if it is pure.
    largest = amplitudes[np.linalg.norm(amplitudes, axis=1).argmax()]
    vector = largest / np.linalg.norm(largest)
    if np.linalg.norm(amplitudes @ vector.conj()) > 1 - 1e-12:
        return Statevector(vector)
    require_dense_fits(2 ** len(kept), "the measured qubits are entangled with others")
    return DensityMatrix(amplitudes.T @ amplitudes.conj())


def as_setting(prepare: Any, rotation: Any, qubits: int) -> Setting:
    """A setting whose rotation is given in any of the ways that `JointTomography` lists."""
    if rotation is None:
        return Setting(prepare)
    if isinstance(rotation, str):
        return Setting(prepare, rotate=pauli_angles(rotation, qubits), name=rotation)
    if isinstance(rotation, QuantumCircuit | Instruction | BaseOperator):
        return Setting(prepare, unitary=_unitary(as_circuit(rotation), qubits))
    array = finite_array(rotation, "the rotation", complex)
    is_matrix = array.ndim > 1 and array.shape[-1] == array.shape[-2]
    # Two qubits' angles are also 2 x 2, so a matrix of that size must be complex to count as one.
    if np.iscomplexobj(rotation) or (is_matrix and array.shape != (2, 2)):
        return Setting(prepare, unitary=array)
    return Setting(prepare, rotate=array.real)


def _plain(value: Any, qubits: int) -> Any:
    if isinstance(value, SparseObservable):
        return SparsePauliOp.from_sparse_observable(value)
    if not isinstance(value, QuantumCircuit | Instruction | StabilizerState):
        return value
    if value.num_qubits != qubits:
        raise InputError(f"it has {value.num_qubits} qubits, but {qubits} are measured.")
    circuit = as_circuit(value)
    circuit.remove_final_measurements()
    return ideal_state(circuit, range(qubits)).data


def _stays_pure(circuit: QuantumCircuit, wires: Sequence[int], used: set[int]) -> bool:
    """Whether the circuit is unitary apart from resets of qubits that are still in |0>."""
    for instruction in circuit.data:
        operation = instruction.operation
        qubits = [wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if operation.name in _IDLE or (operation.name == "reset" and used.isdisjoint(qubits)):
            continue
        if isinstance(operation, Gate) or not isinstance(operation, Instruction):
            used.update(qubits)
        elif (
            operation.name in ("kraus", "quantum_channel")
            or operation.definition is None
            or not _stays_pure(operation.definition, qubits, used)
        ):
            return False
    return True


def _unitary(circuit: QuantumCircuit, qubits: int) -> Any:
    """One factor per qubit where the circuit allows, so that no full matrix is built."""
    if circuit.num_qubits not in (1, qubits):
        raise InputError(f"a rotation must act on 1 or {qubits} qubits, not {circuit.num_qubits}.")
    circuit.remove_final_measurements()
    gates = [instruction for instruction in circuit.data if instruction.name not in _IDLE]
    try:
        if any(len(gate.qubits) != 1 for gate in gates):
            require_dense_fits(2**qubits, "a rotation acts on several qubits at once")
            return Operator(circuit).data
        factors = np.array([np.eye(2, dtype=complex)] * circuit.num_qubits)
        for gate in gates:
            qubit = circuit.find_bit(gate.qubits[0]).index
            factors[qubit] = Operator(gate.operation).data @ factors[qubit]
    except QiskitError as error:
        raise InputError(f"the rotation is not unitary ({error.message}).") from None
    return np.broadcast_to(factors, (qubits, 2, 2))
