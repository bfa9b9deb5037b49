"""Bitstrings in files: a column of shots, a table of counts, or the names above a row of counts."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.operators import is_bitstring
from ...model.readings.bitstrings import bit_table, outcome_index, plain_bit_table
from ..selection import Selection
from .headers import OUTCOME
from .layout import Apparatus

# 01 among what people and programs put around it: |01>, '01', b'01', 0b01, P(01), n_01, 01:
_WRITTEN_BITS = re.compile(r"(?:0b|[a-z]*[ _]?[|('\[]*)([012][012 _]*)[>⟩)'\]:]*", re.IGNORECASE)
_HEX = re.compile("0x[0-9a-f]+", re.IGNORECASE)
_QUBIT_IN_NAME = re.compile(r"(?:q|qb|qubit|ion|c|b)_?\[?([0-9]+)", re.IGNORECASE)
# A 2 is a qubit that was seen to have leaked.
_LEVELS = re.compile("[01]|[012]{2,}")
_CHANNEL = re.compile(r"(?:qb?|qubit|ion|atom|site|pmt|apd|det|ch|roi|i)[ _]?[0-9]", re.I)
_EDGE = 6


def shot_bits(selection: Selection, layout: Apparatus) -> Array | None:
    """(shots, qubits), qubit 0 first, if the selection is one column of bitstrings."""
    qubits, values = layout.system.qubits, selection.values
    if selection.table.holds_bits and values.shape[1:] == (qubits,):
        return values.astype(np.int8)
    if qubits is None or not values.size or values.size != len(np.atleast_1d(values)):
        return None
    are_numbers = np.isfinite(values).all()
    if are_numbers and (qubits == 1 or not selection.table.may_hold_bitstrings):
        return None
    if (cells := selection.texts()) is None:
        return None
    texts = np.ravel(cells).tolist()
    bits = plain_bit_table(texts, qubits)
    is_quoted = not selection.table.lines and np.isnan(values).all()
    if bits is None and is_quoted and layout.n_detectors == qubits > 1:
        # IonQ lists its shots as the outcomes' numbers, in quotes.
        numbers = _unpadded(texts, qubits)
        bits = bit_table(numbers, qubits) if isinstance(numbers[0], int) else None
    if bits is None:
        bits = _decorated_bits(selection, texts, qubits)
    elif layout.n_detectors == 1 and are_numbers and len(texts) < 8 and bits[:, -1].all():
        # A few rows of 10 and 11 may as well be photon counts.
        return None
    if bits is None:
        return None
    selection.refuse_summary_rows()
    return bits[:, ::-1] if _is_reversed(selection, selection.names(), layout) else bits


def counts_table(selection: Selection, layout: Apparatus) -> dict[Any, Any]:
    """From a table of bitstring and number, a row under bitstrings, or a vector."""
    values, names = selection.values, selection.names()
    labels = [_outcome(name) for name in names]
    is_one_row = values.ndim == 1 or (values.ndim == 2 and len(values) == 1)
    if is_one_row and labels and all(map(_LEVELS.fullmatch, labels)) and len(labels) > 1:
        counts = _without_repeats(labels, selection.numbers().ravel().tolist())
        return in_qiskit_order(counts, layout, _is_reversed(selection, [], layout))
    if values.ndim == 2 and values.shape[1] == 2 and not _is_vector_of_one_qubit(selection, layout):
        return _two_columns(selection, layout)
    _refuse_header_without_zeros(selection, layout.system.qubits)
    if (labelled := _with_its_labels(selection, layout)) is not None:
        return _two_columns(labelled, layout)
    system = layout.system
    size = system.n_outcomes if system.qubits is None else 2**system.qubits
    if np.squeeze(values).shape != (size,):
        has_bit_columns = values.ndim == 2 and np.isin(values[:, :-1], (0, 1)).all()
        way_out = "Pick them with `columns` or `index`."
        if has_bit_columns and values.shape[1] > 2:
            way_out = "Give a column per qubit, and then the number of shots, as `histogram`."
        raise InputError(
            f"`counts` must be two columns, bitstring and number, or {size:,} numbers by the "
            f"bitstring's value, but has shape {values.shape}. {way_out}"
        )
    vector = np.squeeze(selection.numbers())
    if selection.table.lines and vector.tolist() == list(range(size)):
        raise InputError(
            f"{selection.table.first_row} holds the outcomes' numbers, not their counts. "
            "Set skip_rows = 1 if it is a header."
        )
    keys = _stated_outcomes(selection, system.qubits) or range(size)
    counts = dict(zip(keys, vector.tolist(), strict=True))
    return in_qiskit_order(counts, layout, _is_reversed(selection, [], layout))


def in_qiskit_order(counts: dict[Any, Any], layout: Apparatus, is_reversed: bool) -> dict[Any, Any]:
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


def counts_of_object(
    table: dict[str, Any], layout: Apparatus, bit_order: str | None
) -> dict[Any, Any]:
    """From a JSON object, whose keys are as those in a column of a text table."""
    keys: list[Any] = [_outcome(key) for key in table]
    qubits = layout.system.qubits
    if qubits and not all(len(key) == qubits and set(key) <= set("012") for key in keys):
        if bit_order and keys and is_bitstring(keys[0]):
            raise InputError(f"its outcomes have {len(keys[0])} bits, but `qubits` is {qubits}.")
        keys = _unpadded(keys, qubits)
    counts = _without_repeats(keys, list(table.values()))
    return in_qiskit_order(counts, layout, _has_qubit_0_first(bit_order, layout))


def bitstring_length(texts: Iterable[Any]) -> int:
    """Of the longest among these that is a bitstring; else 1."""
    plain = (_outcome(str(text)) for text in texts)
    return max((len(text) for text in plain if _LEVELS.fullmatch(text)), default=1)


def names_an_outcome(name: str, qubits: int) -> bool:
    """Whether a column's name is a bitstring of at least this length, such as 01 or P(01)."""
    return bool(re.fullmatch(f"[012]{{{qubits},}}", _outcome(name))) and not _CHANNEL.match(name)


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


def _refuse_header_without_zeros(selection: Selection, qubits: int | None) -> None:
    """A spreadsheet makes 0,1,10,11 of the header 00,01,10,11, and it then looks like counts."""
    table = selection.table
    if not qubits or qubits < 2 or table.names or not table.lines:
        return
    if table.shape[1:] == (2**qubits,):
        unpadded = [float(f"{outcome:b}") for outcome in range(2**qubits)]
        if sorted(table.whole[0].real) == unpadded:
            raise InputError(
                f"{table.first_row} is a header of bitstrings that have lost their leading zeros. "
                f"Write each with all {qubits} bits."
            )


def _with_its_labels(selection: Selection, layout: Apparatus) -> Selection | None:
    """A selected column of counts beside the column of its outcomes, if the table has one."""
    table, qubits = selection.table, layout.system.qubits
    if qubits is None or len(table.shape) != 2 or selection.values.size < 2:
        return None
    rows, columns = (selection.positions(axis).ravel() for axis in (0, 1))
    if np.ptp(columns) or table.texts is None:
        return None
    evident, named, numbered = [], [], []
    # Labels stand near an edge, and a table may have thousands of columns.
    outer = {*range(table.shape[1])[:_EDGE], *range(table.shape[1])[-_EDGE:]}
    for column in sorted(outer - {int(columns[0])}):
        written = table.texts[rows, column].tolist()
        keys = {_outcome(text) for text in written}
        if len(keys) < len(rows) or not all(key.isdecimal() or _HEX.fullmatch(key) for key in keys):
            continue
        are_bitstrings = all(len(key) == qubits and is_bitstring(key) for key in keys)
        # Counts too may be 10 and 11, but never 01 or |10>.
        if are_bitstrings and any(re.match("0.|[^01]", text) for text in written):
            evident.append(column)
        elif table.names and OUTCOME.fullmatch(table.names[column]):
            named.append(column)
        elif column in table.index_columns and len(rows) == 2**qubits:
            numbered += [column] if keys == set(map(str, range(len(rows)))) else []
    if not (candidates := [*evident, *named, *numbered]):
        return None
    pair = np.array([candidates[0], columns[0]])
    whole = Selection(table, table.whole, (lambda cells: cells[:, :],), are_shots=False)
    return whole.then(lambda cells: cells[np.ix_(rows, pair)])


def _stated_outcomes(selection: Selection, qubits: int | None) -> list[Any] | None:
    """The bitstrings that a header or an attribute gives to the entries of a vector of counts."""
    table, stated = selection.table, [selection.names()]
    for name, labels in table.axis_labels.items():
        axes = [axis for axis, size in enumerate(table.shape) if size == len(labels)]
        # Of a square array, the labels may as well be those of the prepared states.
        axes = axes if re.match("outcome|bit", name, re.I) else []
        for axis in axes if (certain := table.axis_of(name)) is None else [certain]:
            stated.append([labels[at] for at in selection.positions(axis).ravel()])
    for name, numbers in table.coordinates.items():
        if qubits and OUTCOME.fullmatch(name) and (along := table.axis_of(name)) is not None:
            keys = [f"{number:.17g}" for number in numbers[selection.positions(along).ravel()]]
            if len(set(keys)) == len(keys):
                return _unpadded(keys, qubits)
    for names in stated:
        if len(set(names)) < selection.values.size or len(set(map(len, names))) > 1:
            continue
        differing = [letters for letters in zip(*names, strict=True) if len(set(letters)) > 1]
        words = ["".join(word) for word in zip(*differing, strict=True)]
        letters = "".join(dict.fromkeys("".join(words)))
        if len(letters) != 2 or len(differing) != qubits:
            continue
        if is_bitstring(letters):
            return words
        # Letters such as H and V do not say which is 0, but they do show an unusual order.
        digits = str.maketrans("ge" if letters == "eg" else letters, "01")
        if [int(word.translate(digits), 2) for word in words] != list(range(len(words))):
            raise InputError(
                f"the header is {', '.join(names[:8])}, but counts go by the bitstring's value: "
                "00, 01, 10, 11. Name them in that order with `columns`."
            )
    return None


def _is_vector_of_one_qubit(selection: Selection, layout: Apparatus) -> bool:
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


def _two_columns(selection: Selection, layout: Apparatus) -> dict[Any, Any]:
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
            way_out = "If it is a summary or a footer, pass over it with `skip_footer`."
            raise InputError(
                f"{place}: {key!r:.60} is no bitstring. "
                + (way_out if row else "Write each outcome with 0 and 1.")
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


def _is_reversed(selection: Selection, names: Sequence[str], layout: Apparatus) -> bool:
    """Whether qubit 0 is leftmost. A file that says otherwise than the manifest is refused."""
    numbers = [int(number) for number in _QUBIT_IN_NAME.findall(names[0])] if names else []
    if len(numbers) > 1 and (numbers[0] < numbers[-1]) != layout.qubit_0_first:
        order = "qubit_0_first" if numbers[0] < numbers[-1] else "qubit_0_last"
        raise InputError(
            f"the header {names[0]!r} gives the order of the bits. If it is right, set "
            f'bit_order = "{order}" at the top; if not, pass over it with `skip_rows`.'
        )
    return _has_qubit_0_first(selection.table.bit_order, layout)


def _has_qubit_0_first(of_format: str | None, layout: Apparatus) -> bool:
    if of_format and layout.bit_order not in (None, of_format):
        side = "leftmost" if of_format == "qubit_0_first" else "rightmost, as any Qiskit result"
        raise InputError(f"this format has qubit 0 {side}. Leave `bit_order` out.")
    return (of_format or layout.bit_order) == "qubit_0_first"
