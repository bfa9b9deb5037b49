"""The target of a gate, from the forms in which users give it."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array, dagger, finite_array
from ..circuit_reader import GATE_READERS
from ..errors import InputError, reject_unknown
from .kinds import PAULIS, TOLERANCE


def as_gate(gate: Any, qubits: int) -> Array:
    """Read a unitary matrix, a standard gate's name, or a gate, circuit or operator of Qiskit."""
    if isinstance(gate, str):
        reject_unknown([gate.lower()], STANDARD_GATES, "standard gate")
        gate = STANDARD_GATES[gate.lower()]
    elif hasattr(gate, "num_qubits") and GATE_READERS:
        if gate.num_qubits not in (None, qubits):
            raise InputError(f"it acts on {gate.num_qubits} qubit(s), but the system has {qubits}.")
        gate = GATE_READERS[0](gate)
    matrix = finite_array(gate, "the gate", complex)
    if matrix.shape != (2**qubits, 2**qubits):
        raise InputError(
            f"a gate on {qubits} qubit(s) is a {2**qubits} x {2**qubits} matrix, but this one has "
            f"shape {matrix.shape}."
        )
    return exactly_unitary(matrix, "the gate")


def choi_vector(gates: Array) -> Array:
    """(..., d, d) -> (..., d^2): the pure Choi state of a unitary, with the input first."""
    return gates.mT.reshape(*gates.shape[:-2], -1) / np.sqrt(gates.shape[-1])


def exactly_unitary(matrices: Array, what: str) -> Array:
    """The nearest unitaries, so that typed digits do not pass for extra information."""
    defect = np.abs(dagger(matrices) @ matrices - np.eye(matrices.shape[-1])).max()
    if defect > TOLERANCE:
        raise InputError(f"{what} is not unitary: U^dagger U is off by {defect:.3g}.")
    left, _, right = np.linalg.svd(matrices)
    return left @ right


def _controlled(gate: Array) -> Array:
    """Qubit 0 controls, as in Qiskit."""
    return np.kron(np.eye(len(gate)), np.diag([1, 0])) + np.kron(gate, np.diag([0, 1]))


def _standard_gates() -> dict[str, Array]:
    """Qiskit's gates without parameters, written out so that a manifest needs no Qiskit."""
    x, y, z = (PAULIS[letter] for letter in "XYZ")
    gates = {"id": PAULIS["I"], "x": x, "y": y, "z": z, "h": (x + z) / np.sqrt(2)}
    gates |= {"s": np.diag([1, 1j]), "t": np.diag([1, np.exp(0.25j * np.pi)])}
    gates["sx"] = gates["h"] @ gates["s"] @ gates["h"]
    gates |= {f"{name}dg": dagger(gates[name]) for name in ("s", "t", "sx")}
    gates |= {"swap": block_diag(1, x, 1), "iswap": block_diag(1, 1j * x, 1)}
    for name in ("x", "y", "z", "h", "s", "sdg", "sx", "swap", "cx", "cz"):
        gates[f"c{name}"] = _controlled(gates[name])
    gates["dcx"] = gates["swap"] @ gates["cx"] @ gates["swap"] @ gates["cx"]
    gates["ecr"] = (np.kron(PAULIS["I"], x) - np.kron(x, y)) / np.sqrt(2)
    gates["rccx"] = np.diag([1, 1, 1, -1j, 1, -1, 1, 1j]) @ gates["ccx"]
    return gates


STANDARD_GATES = _standard_gates()
