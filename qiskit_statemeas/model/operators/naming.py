"""Names for observables that were given without any, as an estimator takes them."""

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from ..errors import InputError


def named_observables(given: Any) -> Mapping[str, Any]:
    """A dict by name as it is. A lone Pauli is called by its label, and others "observable"."""
    listed = unnamed_observables(given)
    if listed is None:
        return given
    labels = [_pauli_label(observable) for observable in listed]
    return {
        label if label and labels.count(label) == 1 else _numbered(index, len(listed)): observable
        for index, (label, observable) in enumerate(zip(labels, listed, strict=True))
    }


def unnamed_observables(given: Any) -> list[Any] | None:
    """A bare operator, or several, as a list; None for a dict by name."""
    if isinstance(given, Mapping):
        is_pauli_sum = given and all(isinstance(value, Number) for value in given.values())
        return [given] if is_pauli_sum else None
    # Qiskit's ObservablesArray and PauliList, recognised without importing Qiskit.
    if hasattr(given, "sparse_observables_array"):
        return list(given.ravel().tolist())
    if hasattr(given, "to_labels") and hasattr(given, "__len__"):
        return list(given)
    if isinstance(given, str) or hasattr(given, "num_qubits"):
        return [given]
    if not isinstance(given, list | tuple | np.ndarray) or any(_is_number(each) for each in given):
        raise InputError("`observables` must be a dict from names to operators, or a list of them.")
    is_matrix = len(given) and all(_is_row(each, len(given)) for each in given)
    return [given] if is_matrix else list(given)


def _is_number(value: Any) -> bool:
    return isinstance(value, Number)


def _is_row(value: Any, size: int) -> bool:
    is_list = isinstance(value, list | tuple | np.ndarray)
    return is_list and len(value) == size and all(map(_is_number, value))


def _pauli_label(observable: Any) -> str | None:
    if hasattr(observable, "to_label"):
        return str(observable.to_label())
    if hasattr(observable, "paulis"):
        observable = dict(observable.to_list()) if len(observable) == 1 else None
    if isinstance(observable, Mapping) and len(observable) == 1:
        ((label, weight),) = observable.items()
        return label if _is_number(weight) and weight == 1 else None
    return observable if isinstance(observable, str) else None


def _numbered(index: int, total: int) -> str:
    return "observable" if total == 1 else f"observable_{index}"
