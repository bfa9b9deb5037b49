"""A wide unitary circuit's state as a few amplitudes, a product, or stabilisers.

Each function describes the circuit's first `size` qubits, or gives None if it cannot.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import Initialize, StatePreparation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, Pauli

from ...model.arrays import Array
from .chain import Chain, TooEntangled

_MAX_AMPLITUDES = 1024
# A wider gate that is given by its numbers would take too long to take apart.
_MAX_SYNTHESISED_QUBITS = 6


def short_form(circuit: QuantumCircuit, size: int) -> dict[str, Any] | None:
    """The form of target that needs the fewest settings."""
    chain = _followed(circuit)
    table = None if chain is None else _amplitude_table(chain, size)
    if table is not None and len(table) <= 2:
        return table
    product = None if chain is None else _product(chain, size)
    return product or _stabilizers(circuit, size) or table


def _followed(circuit: QuantumCircuit) -> Chain | None:
    chain = Chain(circuit.num_qubits)
    try:
        for matrix, qubits in _small_gates(circuit, range(circuit.num_qubits)):
            chain.apply(matrix, qubits)
    except (TooEntangled, QiskitError):
        return None
    return chain


def _small_gates(
    circuit: QuantumCircuit, wires: Sequence[int]
) -> Iterator[tuple[Array, list[int]]]:
    for instruction in circuit.data:
        operation = instruction.operation
        qubits = [wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        # Any reset is of a qubit that is still in |0>.
        if operation.name in ("barrier", "delay", "reset") or not qubits:
            continue
        by_numbers = isinstance(operation, Initialize | StatePreparation)
        if (by_numbers or operation.name == "unitary") and len(qubits) > _MAX_SYNTHESISED_QUBITS:
            raise TooEntangled
        if isinstance(operation, Gate) and len(qubits) <= 2:
            yield Operator(operation).data, qubits
        elif getattr(operation, "definition", None) is not None:
            yield from _small_gates(operation.definition, qubits)
        else:
            raise TooEntangled


def _amplitude_table(chain: Chain, size: int) -> dict[str, complex] | None:
    amplitudes = chain.amplitudes(_MAX_AMPLITUDES)
    if amplitudes is None:
        return None
    kept = sorted({index % 2**size for index in amplitudes})
    others = sorted({index >> size for index in amplitudes})
    table = np.array([[amplitudes.get(other << size | i, 0) for i in kept] for other in others])
    vector = pure_part(table)
    if vector is None:
        return None
    return {f"{index:0{size}b}": complex(a) for index, a in zip(kept, vector, strict=True)}


def pure_part(amplitudes: Array) -> Array | None:
    """The kept qubits' state, from a row of their amplitudes for each value of the others.

    It is pure only if all rows are parallel.
    """
    largest = amplitudes[np.linalg.norm(amplitudes, axis=1).argmax()]
    vector = largest / np.linalg.norm(largest)
    is_pure = np.linalg.norm(amplitudes @ vector.conj()) > 1 - 1e-12
    return vector if is_pure else None


def _product(chain: Chain, size: int) -> dict[str, Any] | None:
    factors = [chain.own_state(qubit) for qubit in range(size)]
    if any(factor is None for factor in factors):
        return None
    return {"product": np.array(factors)}


def _stabilizers(circuit: QuantumCircuit, size: int) -> dict[str, Any] | None:
    try:
        generators = [Pauli(label) for label in Clifford(circuit).to_labels(mode="S")]
    except QiskitError:
        return None
    # Gaussian elimination leaves the stabilisers that do not act on the other qubits.
    for qubit in range(size, circuit.num_qubits):
        for part in ("x", "z"):
            acting = [pauli for pauli in generators if getattr(pauli, part)[qubit]]
            generators = [pauli for pauli in generators if not getattr(pauli, part)[qubit]]
            generators += [pauli.dot(acting[0]) for pauli in acting[1:]]
    if len(generators) < size:
        return None
    labels = [pauli.to_label() for pauli in generators]
    signs = ["-" if label.startswith("-") else "" for label in labels]
    return {"stabilizers": [s + label[-size:] for s, label in zip(signs, labels, strict=True)]}
