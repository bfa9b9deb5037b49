"""A circuit's content as a short hash that is the same in every process."""

import hashlib
import re
from collections.abc import Iterator
from numbers import Number
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ClassicalRegister,
    Clbit,
    ParameterExpression,
    QuantumCircuit,
    Store,
    SwitchCaseOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import (
    DiagonalGate,
    Initialize,
    Isometry,
    StatePreparation,
    UnitaryGate,
)
from qiskit.quantum_info import Clifford

# Their parameters say all, and their definitions would have to be synthesised.
_PARAMETERS_SUFFICE = (DiagonalGate, Initialize, Isometry, StatePreparation, UnitaryGate)
# Qiskit numbers the circuits that have no name, and names their gates after them.
_COUNTER = re.compile(r"circuit-\d+(-\d+)?")


def fingerprint(circuit: QuantumCircuit) -> str:
    """Equal only if the operations are, down to their definitions, parameters and conditions."""
    digest = hashlib.sha256()
    for instruction in circuit.data:
        operation = instruction.operation
        bits = [circuit.find_bit(bit).index for bit in (*instruction.qubits, *instruction.clbits)]
        name = operation.name if instruction.is_standard_gate() else _identity(operation, circuit)
        digest.update(f"{name}{bits}".encode())
        for parameter in getattr(operation, "params", ()):
            digest.update(_parameter(parameter))
    return digest.hexdigest()[:16]


def _identity(operation: Any, circuit: QuantumCircuit) -> str:
    """All about an operation but its parameters."""
    if isinstance(operation, AnnotatedOperation):
        base = QuantumCircuit(operation.base_op.num_qubits)
        base.append(operation.base_op, base.qubits)
        # Under a control, the phase of the definition counts too.
        phase = getattr(getattr(operation.base_op, "definition", None), "global_phase", 0)
        return f"{fingerprint(base)}{operation.modifiers}{phase}"
    if isinstance(operation, Clifford):
        return str(operation.to_labels())
    if operation.name == "delay":
        return f"delay{operation.unit}"
    if isinstance(operation, _PARAMETERS_SUFFICE):
        return operation.name
    if (definition := getattr(operation, "definition", None)) is not None:
        return _COUNTER.sub("", operation.name) + fingerprint(definition)
    return operation.name + "".join(_classical_parts(operation, circuit))


def _classical_parts(operation: Any, circuit: QuantumCircuit) -> Iterator[str]:
    if isinstance(operation, SwitchCaseOp):
        yield _classical(operation.target, circuit)
        yield str([values for values, _ in operation.cases_specifier()])
    elif isinstance(operation, Store):
        yield _classical((operation.lvalue, operation.rvalue), circuit)
    elif getattr(operation, "condition", None) is not None:
        yield _classical(operation.condition, circuit)


def _classical(part: Any, circuit: QuantumCircuit) -> str:
    """A condition as text, with clbits by their index, since registers may be named by chance."""
    if isinstance(part, Clbit):
        return f"c{circuit.find_bit(part).index}"
    if isinstance(part, tuple | ClassicalRegister):
        return f"({','.join(_classical(inner, circuit) for inner in part)})"
    if isinstance(part, expr.Var):
        return part.name or _classical(part.var, circuit)
    if isinstance(part, expr.Expr):
        fields = ("op", "operand", "left", "right", "target", "index", "value")
        return _classical(tuple(getattr(part, name, "") for name in fields), circuit)
    return str(int(part) if isinstance(part, bool) else part)


def _parameter(parameter: Any) -> bytes:
    if isinstance(parameter, QuantumCircuit):
        return fingerprint(parameter).encode()
    if isinstance(parameter, ParameterExpression) and not parameter.parameters:
        parameter = parameter.numeric()
    if isinstance(parameter, Number | np.ndarray):
        return np.asarray(parameter, dtype=complex).tobytes()
    return str(parameter).encode()
