"""Targets and observables on their way from the experiment to the analysis."""

import json
from collections.abc import Collection, Mapping
from numbers import Number
from typing import Any

import numpy as np
from qiskit.quantum_info import Pauli, SparsePauliOp

from ..model.scans import scan_name
from .conditions import base_name

_SHORT_FORMS = ("stabilizers", "product")
_ARRAY = "array of shape"
# In characters of JSON. Larger questions stay out of the circuits' metadata.
_MAX_PORTABLE_SIZE = 200_000
_MAX_ARRAY_SIZE = 2**24


def is_by_name(target: Any, states: Collection[str]) -> bool:
    """Whether this is a dict of targets by state name, as opposed to one state as a dict."""
    if not isinstance(target, Mapping):
        return False
    names = {base_name(state) for state in states}
    return any(
        base_name(key) in names or not (str(key).isdecimal() or key in _SHORT_FORMS)
        for key in target
    )


def target_of(state: str, target: Any, states: Collection[str]) -> Any:
    """What `target` asks of one state. A preparation's name stands for its conditional states,
    and a scan's for its points.
    """
    if not is_by_name(target, states):
        return target
    return target.get(state, target.get(base_name(state), target.get(scan_name(state))))


def to_portable(questions: Mapping[str, Any]) -> dict[str, Any]:
    """Those questions that can travel in circuit metadata, in plain JSON types."""
    portable = {}
    for name, question in questions.items():
        try:
            plain = _portable(question)
        except (TypeError, ValueError):
            continue
        if plain is not None and len(json.dumps(plain)) <= _MAX_PORTABLE_SIZE:
            portable[name] = plain
    return portable


def from_portable(plain: Any) -> Any:
    """The inverse of `to_portable`."""
    if not isinstance(plain, Mapping):
        return plain
    if _ARRAY not in plain:
        return {key: from_portable(value) for key, value in plain.items()}
    if np.prod(plain[_ARRAY], dtype=float) > _MAX_ARRAY_SIZE:
        raise TypeError("an array is too large")
    array = np.zeros(plain[_ARRAY], dtype=complex)
    array.flat[plain["indices"]] = np.array(plain["real"]) + 1j * np.array(plain["imaginary"])
    return array


def are_different(first: Any, second: Any) -> bool:
    """Whether two targets or observables are written differently, apart from rounding."""
    if first is second:
        return False
    both = to_portable({"first": first, "second": second})
    if len(both) < 2:
        return len(both) == 1
    return not _agree(from_portable(both["first"]), from_portable(both["second"]))


def _agree(first: Any, second: Any) -> bool:
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_agree(first[k], second[k]) for k in first)
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        if first.ndim == second.ndim == 1:
            # A state's global phase means nothing.
            first = first * np.exp(1j * np.angle(np.vdot(first, np.resize(second, len(first)))))
        return first.shape == second.shape and bool(np.allclose(first, second))
    return type(first) is type(second) and bool(first == second)


def _portable(value: Any) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Number):
        return str(complex(value))  # type: ignore[call-overload]
    if isinstance(value, Pauli):
        return value.to_label()
    if isinstance(value, SparsePauliOp):
        return {"pauli": _portable(dict(value.simplify(atol=0, rtol=0).to_list()))}
    if isinstance(value, Mapping):
        return {str(key): _portable(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple) and all(isinstance(entry, str) for entry in value):
        return list(value)
    array = np.asarray(value, dtype=complex)
    indices = np.flatnonzero(abs(array) > 1e-14 * abs(array).max())
    if len(indices) > _MAX_PORTABLE_SIZE:
        raise ValueError("too large")
    return {
        _ARRAY: list(array.shape),
        "indices": indices.tolist(),
        "real": array.flat[indices].real.tolist(),
        "imaginary": array.flat[indices].imag.tolist(),
    }
