"""Qiskit's circuits, states and operators, turned into what the model takes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.primitives import ObservablesArray
from qiskit.quantum_info import (
    Clifford,
    Operator,
    Pauli,
    PauliList,
    SparseObservable,
    SparsePauliOp,
    StabilizerState,
    Statevector,
)
from qiskit.quantum_info.operators.base_operator import BaseOperator

from ..model.arrays import finite_array
from ..model.design import Setting
from ..model.errors import InputError, located
from ..model.limits import require_dense_fits
from ..model.operators import as_gate, named_observables, unnamed_observables
from ..model.settings import pauli_angles
from .ideal import ideal_gate, ideal_state

_MAKE_A_STATE = (QuantumCircuit, Instruction, Clifford, StabilizerState)
_IDLE = ("barrier", "delay")


def as_circuit(preparation: Any) -> QuantumCircuit:
    """A circuit from a circuit, an instruction, an operator or a pure state."""
    if isinstance(preparation, StabilizerState):
        preparation = preparation.clifford
    if isinstance(preparation, Clifford):
        preparation = preparation.to_circuit()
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


def plain_target(
    target: Any, qubits: int, *, measured: Sequence[int] | None = None, width: int | None = None
) -> Any:
    """A target, or a dict of them, with every circuit replaced by the state it makes.

    Of the preparation's `width` qubits, those in `measured` are read. They tell which qubits
    count in a circuit that is wider than `qubits`.
    """
    with located("`target`"):
        if isinstance(target, Mapping):
            return {k: _plain(v, qubits, measured, width) for k, v in target.items()}
        return _plain(target, qubits, measured, width)


def plain_observables(
    observables: Any,
    qubits: int,
    *,
    measured: Sequence[int] | None = None,
    width: int | None = None,
) -> Any:
    """The observables by name, with a circuit standing for the projector on the state it makes.

    A sum of Paulis may be laid out on all `width` qubits of the preparation, or with None on any
    number, of which those in `measured` are read.
    """
    if observables is None:
        return None

    def plain(name: Any, observable: Any) -> Any:
        with located(f"observable {name!r}"):
            if isinstance(observable, Gate):
                raise InputError("a gate is ambiguous here. Give its Operator or a Statevector.")
            found = _plain(observable, qubits, None, None)
            if isinstance(observable, _MAKE_A_STATE) and isinstance(found, Mapping):
                return {"projector": found}
            return found if measured is None else _on_measured_qubits(found, measured, width)

    listed = unnamed_observables(observables)
    if listed is None:
        return {name: plain(name, observable) for name, observable in observables.items()}
    return named_observables([plain(index, each) for index, each in enumerate(listed)])


def _on_measured_qubits(observable: Any, measured: Sequence[int], width: int | None) -> Any:
    """Anything but a laid-out sum of Paulis stays as it is."""
    paulis = observable
    with suppress(QiskitError, TypeError, ValueError):
        if isinstance(observable, Mapping) and observable:
            paulis = SparsePauliOp.from_list(observable.items())
        elif isinstance(observable, str | Pauli):
            paulis = SparsePauliOp(observable)
    if not isinstance(paulis, SparsePauliOp) or width not in (None, paulis.num_qubits):
        return observable
    if paulis.num_qubits == len(measured) or paulis.num_qubits <= max(measured):
        return observable
    terms = paulis.to_sparse_list()
    if unread := {qubit for _, acted_on, _ in terms for qubit in acted_on} - set(measured):
        raise InputError(
            f"it acts on the qubits {sorted(unread)}, but only {list(measured)} are measured. Lay "
            "it out with the layout of this very circuit, or change `measurement_indices`."
        )
    place = {qubit: index for index, qubit in enumerate(measured)}
    moved = [(letters, [place[q] for q in acted_on], weight) for letters, acted_on, weight in terms]
    return SparsePauliOp.from_sparse_list(moved, len(measured))


def plain_gate(target: Any, qubits: int, measured: Sequence[int] | None = None) -> Any:
    """A gate's target as a matrix. Of a wider circuit, the part on the `measured` qubits."""
    if isinstance(target, QuantumCircuit):
        is_wider = measured is not None and target.num_qubits > max(qubits, *measured)
        if is_wider or target.num_qubits == qubits:
            return ideal_gate(target, measured if measured and is_wider else range(qubits))
    return None if target is None else as_gate(target, qubits)


def storable(question: Any, is_observable: bool = False) -> Any:
    """A target or an observable, or a dict of them, in a form that ExperimentEncoder can keep."""
    if isinstance(question, Mapping):
        return {key: storable(value, is_observable) for key, value in question.items()}
    if isinstance(question, ObservablesArray | PauliList):
        question = unnamed_observables(question)
    if is_observable and isinstance(question, list | tuple):
        return [storable(each, is_observable) for each in question]
    if isinstance(question, SparseObservable):
        return SparsePauliOp.from_sparse_observable(question)
    if isinstance(question, StabilizerState):
        state = {"stabilizers": question.clifford.to_labels(mode="S")}
        return {"projector": state} if is_observable else state
    return question


def original_qubits(circuit: QuantumCircuit) -> list[int] | None:
    """Where the qubits of the circuit that was transpiled into this one end; else None."""
    return None if circuit.layout is None else circuit.layout.final_index_layout()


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


def _plain(value: Any, qubits: int, measured: Sequence[int] | None, width: int | None) -> Any:
    if isinstance(value, SparseObservable):
        return SparsePauliOp.from_sparse_observable(value)
    if not isinstance(value, _MAKE_A_STATE):
        return value
    circuit = as_circuit(value)
    kept: Sequence[int] | None = range(circuit.num_qubits)
    if circuit.num_qubits > qubits:
        kept = _qubits_that_count(circuit, measured, width)
    if kept is None or len(kept) != qubits:
        raise InputError(f"it has {value.num_qubits} qubits, but {qubits} are measured.")
    circuit.remove_final_measurements()
    state = ideal_state(circuit, kept)
    return state if isinstance(state, dict) else state.data


def _qubits_that_count(
    circuit: QuantumCircuit, measured: Sequence[int] | None, width: int | None
) -> Sequence[int] | None:
    """A target that was transpiled apart from the preparation holds its state elsewhere."""
    places = original_qubits(circuit)
    if measured is None:
        return places
    if places is None:
        return measured if max(measured) < circuit.num_qubits else None
    if width in (None, circuit.num_qubits) and set(measured) <= set(places):
        return measured
    if len(places) > len(measured) and len(places) == width:
        return [places[qubit] for qubit in measured]
    return places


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
