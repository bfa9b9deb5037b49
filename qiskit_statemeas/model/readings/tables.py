"""The record of a run's readings, made from shots, a histogram or counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, finite_array
from ..errors import InputError, whole_number
from ..populations import outcomes_of_levels
from ..systems import System
from .bitstrings import bit_table, detector_readings, outcome_index, plain_bit_table
from .shot_numbers import is_coarsely_rounded, shot_numbers

# With more detectors than this, bits take one byte each.
_FEW_DETECTORS = 6


@dataclass(frozen=True, eq=False)
class Readings:
    """What the detectors gave in one run.

    `values` is (rows, detectors): floats, complex for IQ points, and int8 for the bits of more
    than six detectors. `weights` is the number of shots in each row. Rows are single shots in
    the order taken if `ordered`. `has_third_level` is for counts with keys such as "02".
    `blocks` is the number of shots in each of the consecutive blocks that the run states, if any.
    """

    values: Array
    weights: Array
    ordered: bool
    has_third_level: bool = False
    #: Whether the weights come from probabilities with too few digits to tell them.
    is_rounded: bool = False
    blocks: Array | None = None

    @property
    def n_shots(self) -> int:
        return int(self.weights.sum())

    @property
    def is_iq(self) -> bool:
        return bool(np.iscomplexobj(self.values))

    def describe(self) -> str:
        return f"{'IQ points' if self.is_iq else 'numbers'} from {self.values.shape[1]} detector(s)"

    def in_blocks(self, block: Any) -> "Readings":
        """With the blocks of `Run.block`. Of equal ones, the last may be cut short."""
        if block is None:
            return self
        if not self.ordered:
            raise InputError("`block` needs `shots` in the order taken, not counts or a histogram.")
        if np.iterable(block):
            sizes = np.array([whole_number(size, "block", 1) for size in block], dtype=np.int64)
        else:
            starts = np.arange(0, self.n_shots, whole_number(block, "block", 1))
            sizes = np.diff(starts, append=self.n_shots)
        if sizes.sum() != self.n_shots:
            raise InputError(f"`block` adds up to {sizes.sum()} shots, not {self.n_shots}.")
        return replace(self, blocks=sizes)


def readings_from_shots(shots: Any, n_detectors: int | None, signal: str | None) -> Readings:
    """From a row per shot."""
    table = _table(shots, "`shots`")
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim == 3 and table.shape[2] == 2 and signal in (None, "iq"):
        table, signal = table.reshape(len(table), -1), "iq"
    if table.ndim != 2:
        raise InputError(f"`shots` must have a row per shot, but has shape {table.shape}.")
    return _single_shots(_detector_values(table, n_detectors, signal))


def readings_from_bitstrings(shots: Sequence[str], system: System) -> Readings:
    """From a bitstring per shot, as in Qiskit's memory."""
    if system.qubits is None:
        raise InputError("`shots` must hold numbers, not text: the system is not made of qubits.")
    bits = plain_bit_table(shots, system.qubits)
    if bits is None:
        for shot in set(shots):
            text = "".join(str(shot).split())
            # Without its leading zeros, a bitstring cannot be told from a number in quotes.
            if len(text) != system.qubits and not text.startswith("0x"):
                raise InputError(
                    f"`shots` must hold numbers or strings of {system.qubits} bits, "
                    f"got the text {str(shot)!r:.200}."
                )
        bits = bit_table(shots, system.qubits)
    return _single_shots(detector_readings(bits, system.detectors))


def readings_from_histogram(
    histogram: Any, n_detectors: int | None, signal: str | None, total: Any = None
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
    return _weighted(values, np.real_if_close(table[:, -1]), total)


def readings_from_counts(counts: Any, system: System, total: Any = None) -> Readings:
    """From a table by bitstring, or a vector by the bitstring's value."""
    if not isinstance(counts, Mapping):
        counts = _vector_as_table(counts, system)
    if not counts:
        raise InputError("there are no shots: `counts` is empty.")
    if system.qubits is None:
        values = finite_array([[outcome_index(key, None)] for key in counts], "a count key")
        return _weighted(values, list(counts.values()), total)
    levels = plain_bit_table(list(counts), system.qubits, highest=2)
    if levels is not None and levels.max() == 2 and system.detectors is not None:
        values = outcomes_of_levels(levels, system.detectors)
        return replace(_weighted(values, list(counts.values()), total), has_third_level=True)
    if levels is None or levels.max() == 2:
        levels = bit_table(list(counts), system.qubits)
    return _weighted(detector_readings(levels, system.detectors), list(counts.values()), total)


def whole_if_nearly(runs: Sequence[Readings]) -> list[Readings]:
    """Counts that were computed, such as rate times duration, may be 5.9999999 for 6."""
    inexact = False
    for run in runs:
        if run.values.dtype != float:
            return list(runs)
        error = abs(run.values - run.values.round())
        if (error > (2e-7 * abs(run.values)).clip(1e-12, 1e-3)).any():
            return list(runs)
        inexact = inexact or bool(error.any())
    if not inexact or max(abs(run.values).max() for run in runs) < 0.5:
        return list(runs)
    return [replace(run, values=run.values.round() + 0.0) for run in runs]


def shots_are_grouped(values: Array) -> bool:
    """Whether equal rows of (shots, detectors) stand together, as if made from a histogram."""
    changes = (values[1:] != values[:-1]).any(axis=1)
    firsts = np.flatnonzero(np.r_[True, changes])
    # Readings that hardly ever repeat, such as voltages, form no groups.
    if 2 * len(firsts) > len(values):
        return False
    seen = set()
    for first in firsts[:1000]:
        if (row := tuple(values[first].tolist())) in seen:
            return False
        seen.add(row)
    return True


def compact(values: Array) -> Array:
    """A wide table of bits with a byte for each; any other table as it is."""
    is_wide = values.ndim == 2 and values.shape[1] > _FEW_DETECTORS
    if is_wide and values.dtype.kind in "biuf" and ((values == 0) | (values == 1)).all():
        return values.astype(np.int8)
    return values


def _stored(values: Array) -> Array:
    if np.iscomplexobj(values):
        return values
    bits = compact(values)
    return np.ascontiguousarray(bits, float if bits is values else np.int8)


def _single_shots(values: Array) -> Readings:
    return Readings(_stored(values), np.broadcast_to(np.int64(1), len(values)), ordered=True)


def _vector_as_table(counts: Any, system: System) -> dict[int, float]:
    size = system.n_outcomes if system.qubits is None else 2**system.qubits
    is_listed = isinstance(counts, list | tuple | np.ndarray)
    vector = np.squeeze(finite_array(counts, "`counts`")) if is_listed else None
    if vector is None or vector.shape != (size,):
        found = f"{counts!r:.60}" if vector is None else f"shape {vector.shape}"
        raise InputError(
            f'`counts` must be a table such as {{"00": 480}}, or a vector of {size:,} numbers '
            f"by the bitstring's value, got {found}."
        )
    return dict(enumerate(vector.tolist()))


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
    if array.dtype.kind in "biu" and not np.ma.is_masked(rows):
        return array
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
        return table[:, 0::2].astype(float) + 1j * table[:, 1::2].astype(float)
    if n_detectors is not None and columns != n_detectors:
        hint = ""
        if columns == 1:
            hint = _hint_on_one_column(table, n_detectors)
        elif columns == 2 * n_detectors:
            hint = ' If the columns are I and Q, set signal = "iq".'
        raise InputError(f"{found}, but `detectors` lists {n_detectors}.{hint}")
    return table


def _hint_on_one_column(table: Array, n_detectors: int) -> str:
    """Outcomes that are numbered, or packed into a byte, would pass for one counter's readings."""
    levels = np.unique(table.real)
    numbers = levels / 2 ** max(8 - n_detectors, 0) if levels.max() >= 128 else levels
    if (numbers % 1).any() or numbers.min() < 0 or numbers.max() >= 2 ** min(n_detectors, 60):
        return (
            " If it holds the readings of one counter that sees all the qubits, set "
            f"detectors = [{list(range(n_detectors))}]."
        )
    return (
        " If it holds outcomes as numbers, write them as bitstrings, with their leading zeros. "
        "Only the photons or bright ions of a shared counter call for other `detectors`."
    )


def _weighted(values: Array, shots: Any, total: Any) -> Readings:
    weights = shot_numbers(shots, total)
    seen = weights > 0
    return Readings(
        _stored(values[seen]),
        weights[seen],
        ordered=False,
        is_rounded=is_coarsely_rounded(shots, total),
    )
