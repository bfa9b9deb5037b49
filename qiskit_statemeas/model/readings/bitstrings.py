"""From bitstrings to what each detector reads, quickly also for a million of 156 bits."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..operators import is_bitstring


def outcome_index(key: Any, bits: int | None) -> int:
    """The integer behind a count key: binary (spaced or unpadded), hex, or an integer.

    Without `bits` the system is not made of qubits, and plain digits are decimal.
    """
    text = "".join(key.split()).lower() if isinstance(key, str) else ""
    try:
        if isinstance(key, Integral):
            index = int(key)
        elif text.startswith(("0x", "0b")):
            index = int(text, 0)
        elif bits is None:
            index = int(text)
        else:
            index = int(text, 2) if is_bitstring(text) and len(text) <= bits else -1
    except ValueError:
        index = -1
    if index < 0 or (bits is not None and index >> bits):
        expected = "an outcome's number" if bits is None else f"a string of {bits} bits"
        raise InputError(f"count key {key!r:.200} is not {expected}.")
    return index


def bit_table(keys: Sequence[Any], qubits: int) -> Array:
    """A row per key and a column per qubit, qubit 0 first. Keys are as for `outcome_index`."""
    bits = plain_bit_table(keys, qubits)
    if bits is None:
        plain = [format(outcome_index(key, qubits), f"0{qubits}b") for key in keys]
        bits = plain_bit_table(plain, qubits)
    assert bits is not None
    return bits


def plain_bit_table(keys: Sequence[Any], qubits: int, highest: int = 1) -> Array | None:
    """As `bit_table`, or None unless each key is exactly `qubits` digits from 0 to `highest`."""
    try:
        joined = ",".join([*keys, ""]).encode("ascii")
    except (TypeError, UnicodeEncodeError):
        return None
    if len(joined) != len(keys) * (qubits + 1):
        return None
    characters = np.frombuffer(joined, np.uint8).reshape(len(keys), qubits + 1)
    bits = characters[:, -2::-1] - np.uint8(ord("0"))
    return bits.view(np.int8) if (bits <= highest).all() else None


def detector_readings(bits: Array, detectors: Sequence[Sequence[int]] | None) -> Array:
    """How many of each detector's qubits are 1. A custom POVM reads the outcome's number."""
    if detectors is None:
        return (bits @ 2.0 ** np.arange(bits.shape[1]))[:, None]
    if all(len(group) == 1 for group in detectors):
        order = [group[0] for group in detectors]
        return bits if order == sorted(order) else bits[:, order]
    return np.column_stack([bits[:, list(group)].sum(axis=1) for group in detectors])
