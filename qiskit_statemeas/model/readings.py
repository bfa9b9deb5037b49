"""Shots, histograms and count tables, brought into one checked form."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .arrays import Array, finite_array
from .errors import InputError
from .operators import is_bitstring
from .systems import System


@dataclass(frozen=True, eq=False)
class Readings:
    """What the detectors gave in one run.

    `values` is (rows, detectors), complex for IQ points. `weights` is the number of shots in
    each row. Rows are single shots in the order taken if `ordered`.
    """

    values: Array
    weights: Array
    ordered: bool

    @property
    def n_shots(self) -> int:
        return int(self.weights.sum())

    @property
    def is_iq(self) -> bool:
        return bool(np.iscomplexobj(self.values))

    def describe(self) -> str:
        return f"{'IQ points' if self.is_iq else 'numbers'} from {self.values.shape[1]} detector(s)"


def readings_from_shots(shots: Any, n_detectors: int | None, signal: str | None) -> Readings:
    """From a row per shot."""
    table = _table(shots, "`shots`")
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim == 3 and table.shape[2] == 2 and signal in (None, "iq"):
        table, signal = table.reshape(len(table), -1), "iq"
    if table.ndim != 2:
        raise InputError(f"`shots` must have a row per shot, but has shape {table.shape}.")
    values = _detector_values(table, n_detectors, signal)
    return Readings(values, np.broadcast_to(np.int64(1), len(values)), ordered=True)


def readings_from_histogram(
    histogram: Any, n_detectors: int | None, signal: str | None
) -> Readings:
    """From rows of values and a number of shots, or a dict of the same."""
    if isinstance(histogram, Mapping):
        histogram = [[*np.atleast_1d(value), shots] for value, shots in histogram.items()]
    table = _table(histogram, "`histogram`")
    if table.ndim != 2 or table.shape[1] < 2:
        raise InputError(
            f"`histogram` must have rows of value and number of shots, but has shape {table.shape}."
        )
    values = _detector_values(table[:, :-1], n_detectors, signal, " before the number of shots")
    return _weighted(values, np.real_if_close(table[:, -1]))


def readings_from_counts(counts: Any, system: System) -> Readings:
    """From a table of bitstrings. A detector's value is the number of ones among its qubits."""
    if not isinstance(counts, Mapping):
        raise InputError(f'`counts` must be a table such as {{"00": 480}}, got {counts!r:.60}.')
    if not counts:
        raise InputError("there are no shots: `counts` is empty.")
    values = system.counted_readings([outcome_index(key, system.qubits) for key in counts])
    return _weighted(np.array(values, dtype=float), list(counts.values()))


def shots_are_grouped(values: Array) -> bool:
    """Whether equal rows of (shots, detectors) stand together, as if made from a histogram."""
    changes = (values[1:] != values[:-1]).any(axis=1)
    firsts = np.flatnonzero(np.r_[True, changes])
    groups = values[firsts[:1000]]
    # Readings that hardly ever repeat, such as voltages, form no groups.
    return 2 * len(firsts) <= len(values) and len(np.unique(groups, axis=0)) == len(groups)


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
        raise InputError(f"count key {key!r} is not {expected}.")
    return index


def _table(rows: Any, name: str) -> Array:
    try:
        array = np.asarray(rows)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length.") from None
    if array.size == 0:
        raise InputError(f"there are no shots: {name} is empty.")
    if array.dtype.kind in "US":
        # As numbers, the bitstrings "01" and "10" would silently become one and ten.
        raise InputError(f"{name} must hold numbers, not text. Give bitstrings as `counts`.")
    checked = rows if np.ma.isMaskedArray(rows) else array
    return finite_array(checked, name, complex if np.iscomplexobj(array) else float)


def _detector_values(
    table: Array, n_detectors: int | None, signal: str | None, where: str = ""
) -> Array:
    if np.iscomplexobj(table) and signal not in (None, "iq"):
        raise InputError(f'the values are complex, but signal is "{signal}".')
    paired = signal == "iq" and not np.iscomplexobj(table)
    columns = table.shape[1]
    found = f"found {columns} {'column' if columns == 1 else 'columns'}{where}"
    if paired:
        if columns % 2 or n_detectors not in (None, columns // 2):
            raise InputError(
                f'{found}, but signal = "iq" needs two, I and Q, for each of the '
                f"{n_detectors or 'given'} detectors."
            )
        return table[:, 0::2] + 1j * table[:, 1::2]
    if n_detectors is not None and columns != n_detectors:
        hint = ""
        if columns == 1:
            everyone = list(range(n_detectors))
            hint = f" If one counter sees all the qubits, set detectors = [{everyone}]."
        elif columns == 2 * n_detectors:
            hint = ' If the columns are I and Q, set signal = "iq".'
        raise InputError(f"{found}, but `detectors` lists {n_detectors}.{hint}")
    return table


def _weighted(values: Array, shots: Any) -> Readings:
    weights = finite_array(shots, "the number of shots")
    if weights.shape != (len(values),):
        raise InputError("each outcome must have one number of shots.")
    for bad, cause in (
        (weights < 0, "must not be negative"),
        (weights != weights.round(), "must be whole, not a frequency"),
        (weights > 1e15, "is too large to be one"),
    ):
        if bad.any():
            raise InputError(f"a number of shots {cause}, got {weights[bad][0]:g}.")
    if not weights.any():
        raise InputError("there are no shots: every count is zero.")
    seen = weights > 0
    return Readings(values[seen], weights[seen].astype(np.int64), ordered=False)
