"""The ideal state of some of a circuit's qubits."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace

from ...model.errors import InputError
from ...model.limits import MAX_DENSE_DIMENSION, MAX_IONS
from .short_forms import pure_part, short_form

#: A dict is a target in one of the short forms that a `Dataset` takes.
IdealState: TypeAlias = Statevector | DensityMatrix | dict[str, Any]

_IDLE = ("barrier", "delay")
# The density matrix of a circuit that is not unitary takes 16 MB at this size.
_MAX_MIXED_QUBITS = 10
# Up to here a state vector takes no time, and is small enough to travel with the circuits.
_CHEAP_VECTOR_QUBITS = 11


def ideal_state(
    circuit: QuantumCircuit, kept: Sequence[int], *, max_vector_qubits: int = MAX_IONS
) -> IdealState:
    """The state of the qubits `kept`, in that order. Qubits that cannot affect them are left out.

    Args:
        circuit: It may be as wide as a device.
        kept: The qubits whose state is wanted.
        max_vector_qubits: The widest state vector that may be computed.
    """
    relevant, size = _light_cone(circuit, kept), len(kept)
    width = relevant.num_qubits
    try:
        if not _stays_pure(relevant, range(width), set()):
            if width > _MAX_MIXED_QUBITS:
                raise QiskitError("it is not unitary, and too wide for a density matrix")
            return partial_trace(DensityMatrix(relevant), range(size, width))
        if width > _CHEAP_VECTOR_QUBITS:
            found = short_form(_without_resets(relevant), size)
            if found is not None:
                return found
        if width > max_vector_qubits:
            raise QiskitError(
                f"at {width} qubits it must have few amplitudes, be a product or be Clifford"
            )
        amplitudes = Statevector(relevant).data.reshape(-1, 2**size)
    except QiskitError as error:
        raise InputError(
            f"the circuit's state cannot be computed ({error.message}). Give the state itself."
        ) from None
    if (vector := pure_part(amplitudes)) is not None:
        return Statevector(vector)
    if 2**size > MAX_DENSE_DIMENSION:
        raise InputError(
            f"the {size} measured qubits are entangled with others, and a mixed state of that "
            "size cannot be a target. Measure those others too."
        )
    return DensityMatrix(amplitudes.T @ amplitudes.conj())


def _light_cone(circuit: QuantumCircuit, kept: Sequence[int]) -> QuantumCircuit:
    """The operations that can affect the qubits `kept`, which become the first."""
    position = {circuit.qubits[qubit]: place for place, qubit in enumerate(kept)}
    needed = []
    for instruction in reversed(circuit.data):
        if instruction.name not in _IDLE and any(qubit in position for qubit in instruction.qubits):
            if instruction.clbits:
                raise InputError(
                    "the circuit's state cannot be computed (it depends on a measurement). "
                    "Give the state itself."
                )
            needed.append(instruction)
            for qubit in instruction.qubits:
                position.setdefault(qubit, len(position))
    cone = QuantumCircuit(len(position), global_phase=circuit.global_phase)
    for instruction in reversed(needed):
        cone.append(instruction.operation, [position[q] for q in instruction.qubits], copy=False)
    return cone


def _without_resets(circuit: QuantumCircuit) -> QuantumCircuit:
    kept = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name != "reset":
            kept.append(instruction, copy=False)
    return kept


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
