"""How a circuit becomes a state or a matrix, which only Qiskit can work out.

The package names the readers as it starts, so this file imports nothing slow.
"""

from collections.abc import Callable
from typing import Any

#: From a circuit and a number of qubits to a state.
CIRCUIT_READERS: list[Callable[[Any, int], Any]] = []
#: From a gate, circuit or operator to its matrix.
GATE_READERS: list[Callable[[Any], Any]] = []
