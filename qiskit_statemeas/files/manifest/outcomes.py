"""Bitstrings in files: a column of shots, a table of counts, or the names above a row of counts."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.operators import is_bitstring
from ...model.readings.bitstrings import bit_table, outcome_index, plain_bit_table
from ..selection import Selection
from .layout import Layout

# 01 among what people and programs put around it: |01>, '01', b'01', 0b01, P(01), n_01, 01:
_WRITTEN_BITS = re.compile(r"(?:0b|[a-z]*[ _]?[|('\[]*)([012][012 _]*)[>⟩)'\]:]*", re.IGNORECASE)
_HEX = re.compile("0x[0-9a-f]+", re.IGNORECASE)
_QUBIT_IN_NAME = re.compile(r"(?:q|qb|qubit|ion|c|b)_?\[?([0-9]+)", re.IGNORECASE)


def shot_bits(selection: Selection, layout: Layout) -> Array | None:
    """(shots, qubits), qubit 0 first, if the selection is one column of bitstrings."""
    qubits, values = layout.system.qubits, selection.values
    if qubits is None or not values.size or values.size != len(np.atleast_1d(values)):
        return None
    are_numbers = np.isfinite(values).all()
    if are_numbers and (qubits == 1 or not selection.table.may_hold_bitstrings):
        return None
    if (cells := selection.texts()) is None:
        return None
    texts = np.ravel(cells).tolist()
    bits = plain_bit_table(texts, qubits)
    if bits is None:
        bits = _decorated_bits(selection, texts, qubits)
    elif layout.n_detectors == 1 and are_numbers and len(texts) < 8 and bits[:, -1].all():
        # A few rows of 10 and 11 may as well be photon counts.
        return None
    if bits is None:
        return None
    selection.refuse_summary_rows()
    return bits[:, ::-1] if _is_reversed(selection, selection.names(), layout) else bits


def counts_table(selection: Selection, layout: Layout) -> dict[Any, Any]:
    """From a table of bitstring and number, a row under bitstrings, or a vector."""
    values, names = selection.values, selection.names()
    labels = [_outcome(name) for name in names]
    is_one_row = values.ndim == 1 or (values.ndim == 2 and len(values) == 1)
    if is_one_row and labels and all(map(is_bitstring, labels)) and len(labels) > 1:
        counts = _without_repeats(labels, selection.numbers().ravel().tolist())
        return in_qiskit_order(counts, layout, _is_reversed(selection, [], layout))
    if values.ndim == 2 and values.shape[1] == 2 and not _is_vector_of_one_qubit(selection, layout):
        return _two_columns(selection, layout)
    system = layout.system
    size = system.n_outcomes if system.qubits is None else 2**system.qubits
    if np.squeeze(values).shape != (size,):
        raise InputError(
            f"`counts` must be two columns, bitstring and number, or {size:,} numbers by the "
            f"bitstring's value, but has shape {values.shape}. Pick them with `columns` or `index`."
        )
    vector = np.squeeze(selection.numbers())
    if selection.table.lines and vector.tolist() == list(range(size)):
        raise InputError(
            f"{selection.table.first_row} holds the outcomes' numbers, not their counts. "
            "Set skip_rows = 1 if it is a header."
        )
    return in_qiskit_order(dict(enumerate(vector.tolist())), layout, layout.qubit_0_first)


def in_qiskit_order(counts: dict[Any, Any], layout: Layout, is_reversed: bool) -> dict[Any, Any]:
    """The counts with qubit 0 rightmost."""
    qubits = layout.system.qubits
    if not is_reversed or qubits is None:
        return counts
    turned: dict[str, float] = {}
    for key, number in counts.items():
        is_plain = isinstance(key, str) and len(key) == qubits and key.isdecimal()
        plain = key if is_plain else format(outcome_index(key, qubits), f"0{qubits}b")
        if isinstance(number, bool) or not isinstance(number, int | float):
            raise InputError(f"the count of {key!r} must be a number, got {number!r:.40}.")
        turned[plain[::-1]] = turned.get(plain[::-1], 0) + number
    return turned


def without_decoration(counts: dict[str, Any]) -> dict[str, Any]:
    """Keys such as "|01>" as plain bitstrings."""
    if all(key.isdecimal() for key in counts):
        return counts
    return _without_repeats([_outcome(key) for key in counts], list(counts.values()))


def _outcome(text: str) -> str:
    """The bare bitstring, if the text is one. Otherwise the text."""
    written = None if text.isdecimal() or _HEX.fullmatch(text) else _WRITTEN_BITS.fullmatch(text)
    return re.sub("[ _]", "", written[1]) if written else text


def _decorated_bits(selection: Selection, texts: list[str], qubits: int) -> Array | None:
    plain = {text: _outcome(text) for text in set(texts)}
    valid = {
        text
        for text, bits in plain.items()
        if _HEX.fullmatch(text) or (len(bits) == qubits and is_bitstring(bits))
    }
    if len(valid) == len(plain):
        return bit_table([plain[text] for text in texts], qubits)
    is_certain = any(text[0] == "0" or not text.isdecimal() for text in valid) and qubits > 1
    if not is_certain or sum(text in valid for text in texts) < len(texts) / 2:
        return None
    row = next(row for row, text in enumerate(texts) if text not in valid)
    position = [int(selection.positions(0).flat[row])]
    raise InputError(
        f"{selection.table.place(position)}: {texts[row]!r:.60} is not a bitstring of {qubits} "
        "bits, as the other shots are."
    )


def _is_vector_of_one_qubit(selection: Selection, layout: Layout) -> bool:
    """A single row of two numbers is either both counts, or the only outcome and its count."""
    if len(selection.values) > 1 or layout.system.n_outcomes != 2:
        return False
    if selection.values[0, 0] in (0, 1) and selection.table.lines and not selection.names():
        raise InputError(
            f"{selection.table.first_row} may be an outcome and its count, or the counts of 0 and "
            '1. Add a row for the other outcome, or set index = "0" if it holds both counts.'
        )
    first = selection.values[0, 0]
    return np.isfinite(first) and not (first in (0, 1) and selection.names())


def _two_columns(selection: Selection, layout: Layout) -> dict[Any, Any]:
    qubits, texts = layout.system.qubits, selection.texts()
    if texts is None:
        texts = np.char.mod("%.17g", selection.numbers().real)
    columns = [[_outcome(str(text)) for text in column] for column in texts.T]
    are_bitstrings = [all(len(key) == qubits and is_bitstring(key) for key in c) for c in columns]
    at = 1 if are_bitstrings == [False, True] and (qubits or 0) > 1 else 0
    keys: list[Any] = [re.sub(r"\.0*$", "", key) for key in columns[at]]
    for row, key in enumerate(keys):
        if not key.isdecimal() and not _HEX.fullmatch(key):
            place = selection.table.place([int(selection.positions(0)[row, 0])])
            raise InputError(
                f"{place}: {key!r:.60} is no bitstring. If it is a summary or a footer, "
                "pass over it with `skip_footer`."
            )
    if qubits is not None and not are_bitstrings[at]:
        keys = _unpadded(keys, qubits)
    numbers = selection.then(lambda cells: cells[:, 1 - at]).numbers()
    counts = _without_repeats(keys, numbers.tolist())
    return in_qiskit_order(
        counts, layout, _is_reversed(selection, selection.names()[at : at + 1], layout)
    )


def _unpadded(keys: list[str], qubits: int) -> list[Any]:
    """Keys of several lengths are outcomes' numbers, or bitstrings that lost their zeros."""
    if not all(key.isdecimal() and len(key) <= 400 for key in keys):
        return keys
    if any(len(key) > 1 and key[0] == "0" for key in keys):
        return keys
    if not all(map(is_bitstring, keys)):
        return [int(key) for key in keys] if max(map(int, keys)) < 2**qubits else keys
    if 10 <= max(map(int, keys)) < 2**qubits:
        raise InputError(
            f"the outcome {max(keys, key=int)} may be a number, or a bitstring without its leading "
            f"zeros. Write each with all {qubits} bits."
        )
    return keys


def _without_repeats(keys: Sequence[Any], numbers: Sequence[Any]) -> dict[Any, Any]:
    counts = dict(zip(keys, numbers, strict=True))
    if len(counts) < len(keys):
        ((key, _),) = Counter(keys).most_common(1)
        raise InputError(
            f"the bitstring {key!r:.60} comes more than once. If the table holds several runs, "
            "pick this one's rows with `where`."
        )
    return counts


def _is_reversed(selection: Selection, names: Sequence[str], layout: Layout) -> bool:
    """Whether qubit 0 is leftmost. A file that says otherwise than the manifest is refused."""
    if selection.table.in_qiskit_order and layout.qubit_0_first:
        raise InputError("a Qiskit result has qubit 0 rightmost. Leave `bit_order` out.")
    numbers = [int(number) for number in _QUBIT_IN_NAME.findall(names[0])] if names else []
    if len(numbers) > 1 and (numbers[0] < numbers[-1]) != layout.qubit_0_first:
        order = "qubit_0_first" if numbers[0] < numbers[-1] else "qubit_0_last"
        raise InputError(
            f"the header {names[0]!r} gives the order of the bits. If it is right, set "
            f'bit_order = "{order}" at the top; if not, pass over it with `skip_rows`.'
        )
    return layout.qubit_0_first
