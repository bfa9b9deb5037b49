"""Which ions are in the third level when they are read."""

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from ..model.arrays import Array

LEAK_GATE = Gate("leak", 1, [])
_NO_PULSE = ("barrier", "delay", "measure", "reset")


def leaked_readings(
    circuit: QuantumCircuit, leakage: float, shots: int, rng: np.random.Generator
) -> Array:
    """Booleans (shots, clbits): whether the ion that was read into each clbit had leaked."""
    leaked = np.zeros((shots, circuit.num_clbits), dtype=bool)
    if not leakage and LEAK_GATE.name not in circuit.count_ops():
        return leaked
    histories: list[list[str]] = [[] for _ in circuit.qubits]
    chances = rng.random((shots, circuit.num_qubits))
    for instruction in circuit.data:
        ions = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name == "measure":
            chance = _chance(histories[ions[0]], leakage)
            leaked[:, circuit.find_bit(instruction.clbits[0]).index] = chances[:, ions[0]] < chance
        for ion in ions:
            if instruction.name == "reset":
                histories[ion].clear()
            histories[ion].append(instruction.name)
    return leaked


def without_leak_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit for Aer, which knows two levels."""
    if LEAK_GATE.name not in circuit.count_ops():
        return circuit
    kept = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name != LEAK_GATE.name:
            kept.append(instruction)
    return kept


def _chance(history: list[str], leakage: float) -> float:
    """That an ion has leaked after these operations."""
    if LEAK_GATE.name in history:
        return 1.0
    # The barrier in front of a measurement does not end the preparation; the one before it does.
    steps = history[:-1] if history[-1:] == ["barrier"] else history
    barriers = [position for position, name in enumerate(steps) if name == "barrier"]
    preparation = steps[: barriers[-1]] if barriers else steps
    return leakage if any(name not in _NO_PULSE for name in preparation) else 0.0
