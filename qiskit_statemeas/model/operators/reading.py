"""Targets and observables, from the many forms in which users give them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array, dagger, finite_array
from ..circuit_reader import CIRCUIT_READERS
from ..errors import InputError, reject_unknown
from ..expressions import parse_number
from .kinds import PAULIS, TOLERANCE, Matrix, PauliSum, ProductState, Projector, basis_indices
from .stabilizers import Stabilizers

PureState = Projector | ProductState | Stabilizers
State = PureState | Matrix
Operator = State | PauliSum

# Up to this size every pure state is held as a table of amplitudes.
_MAX_TABLE_DIMENSION = 2**12
_MAX_KNOWN_AMPLITUDES = 2**24
_SHORT_FORMS = ("stabilizers", "product")
_QUBIT_STATES = {"0": (1, 0), "1": (0, 1), "+": (1, 1), "-": (1, -1), "r": (1, 1j), "l": (1, -1j)}


def is_bitstring(text: Any) -> bool:
    """Whether `text` is a string of zeros and ones."""
    return isinstance(text, str) and bool(text) and set(text) <= {"0", "1"}


def is_state_table(table: Mapping[Any, Any]) -> bool:
    """Whether this is one state by its stabilisers or its qubits, and no table of named states."""
    return len(table) == 1 and any(
        isinstance(table.get(form), list | tuple | np.ndarray) for form in _SHORT_FORMS
    )


def as_known_state(state: Any, dimension: int, levels: bool = False) -> Projector | Matrix:
    """As `as_state`, for an initial state or a reference, whose amplitudes are needed."""
    found = as_state(state, dimension, levels)
    if isinstance(found, Projector | Matrix):
        return found
    if found.n_amplitudes > _MAX_KNOWN_AMPLITUDES:
        raise InputError("this known state is too large. Give it as a bitstring and a rotation.")
    return found.projector()


def as_state(state: Any, dimension: int, levels: bool = False) -> State:
    """Read a label, a table of amplitudes, stabilisers, a product, a vector or a density matrix.

    `levels` says that the system is not made of qubits, so that a label is a level's number.
    """
    if isinstance(state, State):
        return state
    # Qiskit's circuits, StabilizerState and Clifford, recognised without importing Qiskit.
    if hasattr(state, "find_bit") and CIRCUIT_READERS:
        state = CIRCUIT_READERS[0](state, _qubits(dimension, "a circuit"))
    state = getattr(state, "clifford", state)
    if hasattr(state, "stab") and hasattr(state, "to_labels"):
        state = {"stabilizers": state.to_labels(mode="S")}
    if isinstance(state, str):
        is_product = set(state) <= set(_QUBIT_STATES) and set(state) - {"0", "1"}
        state = {"product": [_QUBIT_STATES[s] for s in state[::-1]]} if is_product else {state: 1}
    if isinstance(state, Mapping):
        return _state_from_table(state, dimension, levels)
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


def as_observable(observable: Any, dimension: int, levels: bool = False) -> Operator:
    """Read a Hermitian matrix, a Pauli label or sum, or a state to project on.

    A table is a Pauli sum, ``{"ZZ": 1}``, or has one key: "pauli", "projector" or "matrix".
    """
    if isinstance(observable, Operator):
        return observable
    if hasattr(observable, "clifford") or hasattr(observable, "find_bit"):
        return as_state(observable, dimension)
    # Qiskit's SparsePauliOp and Pauli, recognised without importing Qiskit.
    if hasattr(observable, "paulis") and hasattr(observable, "to_list"):
        return _pauli_sum(observable.to_list(), dimension)
    if hasattr(observable, "to_label"):
        observable = observable.to_label()
    if isinstance(observable, str):
        sign = -1 if observable.startswith("-") else 1
        return _pauli_sum([(observable.removeprefix("-"), sign)], dimension)
    if isinstance(observable, Mapping):
        return _observable_from_table(observable, dimension, levels)
    array = finite_array(observable, "the observable", complex)
    if array.ndim == 1:
        return as_state(array, dimension)
    return Matrix(hermitian_matrix(array, dimension))


def hermitian_matrix(array: Array, dimension: int) -> Array:
    """Check shape and symmetry, and remove the rounding in the latter."""
    if array.shape != (dimension, dimension):
        raise InputError(f"the system has {_size(dimension)}, but this has shape {array.shape}.")
    asymmetry = np.abs(array - dagger(array)).max()
    if asymmetry > TOLERANCE * np.abs(array).max():
        raise InputError(f"not Hermitian: it differs from its adjoint by up to {asymmetry:.3g}.")
    return (array + dagger(array)) / 2


def _state_from_table(table: Mapping[Any, Any], dimension: int, levels: bool) -> PureState:
    state: ProductState | Stabilizers
    if list(table) == ["stabilizers"]:
        state = Stabilizers.from_labels(table["stabilizers"], _qubits(dimension, "`stabilizers`"))
    elif list(table) == ["product"]:
        state = _product_state(table["product"], _qubits(dimension, "a product state"))
    else:
        indices = [_basis_index(label, dimension, levels) for label in table]
        if len(set(indices)) < len(indices):
            raise InputError(f"two of the labels {list(table)[:8]} name the same level.")
        return _projector(basis_indices(indices, dimension), _numbers(table.values()), dimension)
    is_short = dimension <= _MAX_TABLE_DIMENSION or state.n_amplitudes <= 2
    return state.projector() if is_short else state


def _product_state(pairs: Any, qubits: int) -> ProductState:
    table = np.array(pairs, dtype=object)
    if table.shape != (qubits, 2):
        raise InputError(
            f"a product state needs two amplitudes for each of the {qubits} qubits, but this one "
            f"has shape {table.shape}."
        )
    factors = _numbers(table.flat).reshape(qubits, 2)
    norms = np.linalg.norm(factors, axis=1, keepdims=True)
    if not norms.all():
        raise InputError(f"both amplitudes of qubit {norms.argmin()} are zero.")
    return ProductState(np.where(np.abs(factors) > 1e-14 * norms, factors / norms, 0))


def _size(dimension: int) -> str:
    is_large = dimension > _MAX_TABLE_DIMENSION and dimension.bit_count() == 1
    return f"{dimension.bit_length() - 1} qubits" if is_large else f"dimension {dimension}"


def _qubits(dimension: int, what: str) -> int:
    if dimension.bit_count() != 1:
        raise InputError(f"{what} is for qubits, but the system has dimension {dimension}.")
    return dimension.bit_length() - 1


def _observable_from_table(table: Mapping[str, Any], dimension: int, levels: bool) -> Operator:
    if is_state_table(table):
        table = {"projector": table}
    if all(isinstance(key, str) and key.isupper() for key in table):
        table = {"pauli": table}
    reject_unknown(table, ("pauli", "projector", "matrix"), "kind of observable")
    if len(table) != 1:
        raise InputError(f"give one of pauli, projector and matrix, not {' and '.join(table)}.")
    ((kind, content),) = table.items()
    if kind == "projector":
        return as_state(content, dimension, levels)
    if kind == "matrix":
        return Matrix(hermitian_matrix(finite_array(content, "the matrix", complex), dimension))
    if isinstance(content, str):
        return as_observable(content, dimension)
    if not isinstance(content, Mapping):
        raise InputError(f"`pauli` must be a table such as {{ ZZ = 1 }}, got {content!r}.")
    return _pauli_sum(list(zip(content, _numbers(content.values()), strict=True)), dimension)


def _numbers(given: Iterable[Any]) -> Array:
    values = list(given)
    try:
        numbers = [parse_number(v) if isinstance(v, str) else complex(v) for v in values]
        return finite_array(numbers, "the table", complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f'values must be finite numbers such as 0.5, "1-2j" or "1/sqrt(2)", got {values[:8]}.'
        ) from None


def _basis_index(label: Any, dimension: int, levels: bool) -> int:
    qubits = dimension.bit_length() - 1
    if dimension == 2**qubits:
        if is_bitstring(label) and len(label) == qubits:
            return int(label, 2)
        if not levels:
            raise InputError(f"{label!r} must be a bitstring of {qubits} characters.")
    text = str(label)
    is_number = text.isdecimal() and len(text) < 20 and text == str(int(text))
    if not is_number or int(text) >= dimension:
        raise InputError(
            f"{label!r} must be a level from 0 to {dimension - 1}: one number, without zeros in "
            "front. For several qudits give the number of their joint level, or a vector."
        )
    return int(text)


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
                f"Pauli label {label!r} has {_size(2 ** len(label))}, "
                f"but the system has {_size(dimension)}."
            )
        terms[label] = terms.get(label, 0) + coefficient
    largest = np.abs(coefficients).max()
    for label, total in terms.items():
        if abs(total.imag) > TOLERANCE * largest:
            raise InputError(f"not Hermitian: {label} has the complex coefficient {total}.")
    return PauliSum({label: float(total.real) for label, total in terms.items()})
