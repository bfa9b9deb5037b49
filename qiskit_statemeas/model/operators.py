"""Targets and observables, each kept in the compact form in which it was given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, dagger, finite_array, little_endian_kron
from .errors import InputError, reject_unknown

PAULIS: dict[str, Array] = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}
# Loose enough for matrices typed with seven digits.
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Projector:
    """|psi><psi|, from the non-zero amplitudes of psi and their basis indices."""

    indices: Array
    amplitudes: Array
    dimension: int

    def vector(self) -> Array:
        vector = np.zeros(self.dimension, dtype=complex)
        vector[self.indices] = self.amplitudes
        return vector

    def matrix(self) -> Array:
        vector = self.vector()
        return np.outer(vector, vector.conj())


@dataclass(frozen=True, eq=False)
class PauliSum:
    """Real coefficients by Pauli label; qubit 0 is the rightmost character."""

    terms: dict[str, float]

    def matrix(self) -> Array:
        return np.asarray(
            sum(
                coefficient * little_endian_kron(PAULIS[letter] for letter in reversed(label))
                for label, coefficient in self.terms.items()
            )
        )


@dataclass(frozen=True, eq=False)
class Matrix:
    """A Hermitian matrix. As a target, it is a mixed state."""

    entries: Array

    def matrix(self) -> Array:
        return self.entries


State = Projector | Matrix
Operator = Projector | PauliSum | Matrix


def is_bitstring(text: Any) -> bool:
    """Whether `text` is a string of zeros and ones."""
    return isinstance(text, str) and bool(text) and set(text) <= {"0", "1"}


def as_state(state: Any, dimension: int) -> State:
    """Read a bitstring, a table of amplitudes, a vector or a density matrix."""
    if isinstance(state, State):
        return state
    if isinstance(state, str):
        state = {state: 1}
    if isinstance(state, Mapping):
        indices = np.array([_basis_index(label, dimension) for label in state], dtype=np.int64)
        return _projector(indices, _numbers(state), dimension)
    array = finite_array(state, "the state", complex)
    if array.shape in ((dimension,), (dimension, 1)):
        indices = np.flatnonzero(array)
        return _projector(indices, array.ravel()[indices], dimension)
    matrix = hermitian_matrix(array, dimension)
    weights, vectors = np.linalg.eigh(matrix)
    if weights[0] < -TOLERANCE or abs(weights.sum() - 1) > TOLERANCE:
        raise InputError(
            "a density matrix must be positive with trace 1, but this one has trace "
            f"{weights.sum():.6g} and lowest eigenvalue {weights[0]:.3g}."
        )
    if weights[-1] > weights.sum() - 1e-10:
        return _projector(np.arange(dimension), vectors[:, -1], dimension)
    return Matrix(matrix / weights.sum())


def as_observable(observable: Any, dimension: int) -> Operator:
    """Read a Hermitian matrix, a Pauli label or sum, or a state to project on.

    A table is a Pauli sum, ``{"ZZ": 1}``, or has one key: "pauli", "projector" or "matrix".
    """
    if isinstance(observable, Operator):
        return observable
    # Qiskit's SparsePauliOp and Pauli, recognised without importing Qiskit.
    if hasattr(observable, "paulis") and hasattr(observable, "to_list"):
        return _pauli_sum(observable.to_list(), dimension)
    if hasattr(observable, "to_label"):
        observable = observable.to_label()
    if isinstance(observable, str):
        sign = -1 if observable.startswith("-") else 1
        return _pauli_sum([(observable.removeprefix("-"), sign)], dimension)
    if isinstance(observable, Mapping):
        return _observable_from_table(observable, dimension)
    array = finite_array(observable, "the observable", complex)
    if array.ndim == 1:
        return as_state(array, dimension)
    return Matrix(hermitian_matrix(array, dimension))


def hermitian_matrix(array: Array, dimension: int) -> Array:
    """Check shape and symmetry, and remove the rounding in the latter."""
    if array.shape != (dimension, dimension):
        raise InputError(f"the system has dimension {dimension}, but this has shape {array.shape}.")
    asymmetry = np.abs(array - dagger(array)).max()
    if asymmetry > TOLERANCE * np.abs(array).max():
        raise InputError(f"not Hermitian: it differs from its adjoint by up to {asymmetry:.3g}.")
    return (array + dagger(array)) / 2


def _observable_from_table(table: Mapping[str, Any], dimension: int) -> Operator:
    if all(isinstance(key, str) and key.isupper() for key in table):
        table = {"pauli": table}
    reject_unknown(table, ("pauli", "projector", "matrix"), "kind of observable")
    if len(table) != 1:
        raise InputError(f"give one of pauli, projector and matrix, not {' and '.join(table)}.")
    ((kind, content),) = table.items()
    if kind == "projector":
        return as_state(content, dimension)
    if kind == "matrix":
        return Matrix(hermitian_matrix(finite_array(content, "the matrix", complex), dimension))
    if isinstance(content, str):
        return as_observable(content, dimension)
    if not isinstance(content, Mapping):
        raise InputError(f"`pauli` must be a table such as {{ ZZ = 1 }}, got {content!r}.")
    return _pauli_sum(list(zip(content, _numbers(content), strict=True)), dimension)


def _numbers(table: Mapping[Any, Any]) -> Array:
    values = [v.replace(" ", "") if isinstance(v, str) else v for v in table.values()]
    try:
        return finite_array([complex(value) for value in values], "the table", complex)
    except (TypeError, ValueError):
        raise InputError(
            f'values must be finite numbers such as 0.5 or "1-2j", got {values[:8]}.'
        ) from None


def _basis_index(label: Any, dimension: int) -> int:
    qubits = dimension.bit_length() - 1
    if dimension == 2**qubits:
        if not is_bitstring(label) or len(label) != qubits:
            raise InputError(f"{label!r} must be a bitstring of {qubits} characters.")
        return int(label, 2)
    if not str(label).isdecimal() or int(label) >= dimension:
        raise InputError(f"{label!r} must be a level from 0 to {dimension - 1}.")
    return int(label)


def _projector(indices: Array, amplitudes: Array, dimension: int) -> Projector:
    norm = np.linalg.norm(amplitudes)
    if norm == 0:
        raise InputError("the state has no amplitude that is not zero.")
    kept = np.abs(amplitudes) > 1e-14 * norm
    return Projector(indices[kept], amplitudes[kept] / norm, dimension)


def _pauli_sum(pairs: list[tuple[str, Any]], dimension: int) -> PauliSum:
    if not pairs:
        raise InputError("the Pauli sum has no terms.")
    terms: dict[str, complex] = {}
    coefficients = finite_array([pair[1] for pair in pairs], "the Pauli sum", complex)
    for (label, _), coefficient in zip(pairs, coefficients, strict=True):
        if not isinstance(label, str) or not set(label) <= set(PAULIS):
            raise InputError(f"Pauli label {label!r} may hold only I, X, Y and Z.")
        if 2 ** len(label) != dimension:
            raise InputError(
                f"Pauli label {label!r} has dimension {2 ** len(label)}, "
                f"but the system has dimension {dimension}."
            )
        terms[label] = terms.get(label, 0) + coefficient
    largest = np.abs(coefficients).max()
    for label, total in terms.items():
        if abs(total.imag) > TOLERANCE * largest:
            raise InputError(f"not Hermitian: {label} has the complex coefficient {total}.")
    return PauliSum({label: float(total.real) for label, total in terms.items()})
