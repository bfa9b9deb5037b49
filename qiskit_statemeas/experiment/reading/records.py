"""Counts and memory in every encoding, as one table of readings per circuit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qiskit_experiments.framework import ExperimentData

from ...model.arrays import Array, finite_array
from ...model.errors import InputError, located
from ...model.readings import outcome_index
from . import facts
from .facts import Datum
from .results import circuit_data, is_collection

_PLAIN_TABLE = "A plain table with a row per shot goes into Run(shots=...) instead."


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """One circuit's readings.

    Attributes:
        values: (rows, clbits); integers for bits, complex numbers for level-1 data. Bits that
            are zero in every row may be missing at the end, since keys may be unpadded.
        weights: The number of shots in each row, or None if rows are shots in order.
        metadata: The circuit's.
        qubit_of: The physical qubit that each clbit was read from, if the job tells.
        experiment: The metadata of the experiment that ran it, if known.
        backend: The backend that the experiment was given, if known.
        job: The id of its job, if known.
        device: The name of the backend that ran it, if known.
        start: The fingerprint of the preparation as it was sent, if known.
        twirled: How its job says that it was twirled.
        blocks: The randomisation that each shot belongs to, if known.
    """

    values: Array
    weights: Array | None
    metadata: Mapping[str, Any]
    qubit_of: Mapping[int, int] = field(default_factory=dict)
    experiment: Mapping[str, Any] = field(default_factory=dict)
    backend: Any = None
    job: str | None = None
    device: str | None = None
    start: str | None = None
    twirled: Any = False
    blocks: Array | None = None

    @property
    def n_shots(self) -> int:
        return len(self.values) if self.weights is None else int(self.weights.sum())

    @property
    def level_one(self) -> bool:
        return bool(np.iscomplexobj(self.values))

    def columns(self, clbits: Sequence[int]) -> Array:
        """The values of these clbits."""
        missing = max(clbits) + 1 - self.values.shape[1]
        if missing > 0 and self.level_one:
            raise InputError(
                f"its memory has {self.values.shape[1]} slot(s), but clbit {max(clbits)} is needed."
            )
        values = np.pad(self.values, ((0, 0), (0, missing))) if missing > 0 else self.values
        return values[:, clbits]

    def rows(self, chosen: Array) -> "Record":
        """The shots, or the outcomes with their numbers, that a boolean mask selects."""
        weights = None if self.weights is None else self.weights[chosen]
        blocks = None if self.blocks is None else self.blocks[chosen]
        return replace(self, values=self.values[chosen], weights=weights, blocks=blocks)

    def part(self, clbits: Sequence[int]) -> "Record":
        """The share of one parallel experiment."""
        qubit_of = {new: self.qubit_of[c] for new, c in enumerate(clbits) if c in self.qubit_of}
        return replace(self, values=self.columns(clbits), qubit_of=qubit_of)


@dataclass(frozen=True)
class Loss:
    """A job or a circuit that gave no data. `circuits` is None if their number is not known."""

    cause: str
    circuits: int | None


def read_records(results: Any, first: int = 1) -> list[Record | Loss]:
    """Read anything that `dataset_from_qiskit` takes. Messages number the results from `first`."""
    records: list[Record | Loss] = []
    if is_collection(results):
        for item in results:
            records += read_records(item, first + len(records))
        return records
    backend = results.backend if isinstance(results, ExperimentData) else None
    for number, datum in enumerate(circuit_data(results), first):
        with located(f"result {number}"):
            is_lost = facts.LOST in datum
            records.append(Loss(**datum[facts.LOST]) if is_lost else _record(datum, backend))
    return records


def _record(datum: Datum, backend: Any) -> Record:
    values, weights = _readings(datum)
    return Record(
        values=values,
        weights=weights,
        metadata=datum.get("metadata") or {},
        qubit_of=facts.readout_of(datum),
        experiment=datum.get(facts.EXPERIMENT) or {},
        backend=backend,
        job=datum.get("job_id"),
        device=datum.get(facts.DEVICE),
        start=datum.get(facts.START),
        twirled=datum.get(facts.TWIRLED),
    )


def _readings(datum: Datum) -> tuple[Array, Array | None]:
    """Branch on the data: the `meas_level` that was asked for need not be the one returned."""
    memory, counts = datum.get("memory"), datum.get("counts")
    if memory is not None and len(memory) and not isinstance(memory[0], str):
        return _level_one(memory, datum.get("meas_level")), None
    if counts is None:
        if memory is None or not len(memory):
            raise InputError("there are no shots: it has neither counts nor memory.")
        return _bit_table(memory), None
    if not counts:
        raise InputError("there are no shots: the counts are empty.")
    weights = finite_array(list(counts.values()), "the counts")
    # Memory adds only the order of the shots, and some backends fill it with other things.
    if memory is not None:
        tally: Counter[Any] = Counter(memory)
        with suppress(InputError):
            if tally == dict(counts) or _totals(tally) == _totals(counts):
                return _bit_table(memory), None
    return _bit_table(list(counts)), weights


def _level_one(memory: Any, meas_level: Any) -> Array:
    if meas_level == 0:
        raise InputError("it holds level-0 traces. Integrate them, or run with meas_level=1.")
    points = finite_array(memory, "the memory", complex)
    if not np.iscomplexobj(memory if isinstance(memory, np.ndarray) else memory[0]):
        if points.shape[-1] != 2:
            raise InputError(
                f"memory must be bitstrings or IQ pairs, got shape {points.shape}. {_PLAIN_TABLE}"
            )
        points = points[..., 0] + 1j * points[..., 1]
    if points.ndim < 2:
        raise InputError(
            "the level-1 data are averaged over the shots, and the method needs their "
            f'distribution. Run with meas_return="single". {_PLAIN_TABLE}'
        )
    if points.ndim > 2:
        raise InputError(f"level-1 memory must be shots by slots, got shape {points.shape}.")
    return points


def _outcome(key: Any) -> int:
    try:
        return outcome_index(key, 4 * len(key) if isinstance(key, str) else None)
    except InputError:
        raise InputError(f"{key!r} is not a binary or hexadecimal outcome.") from None


def _totals(counts: Mapping[Any, Any]) -> Counter[int]:
    totals: Counter[int] = Counter()
    for key, shots in counts.items():
        totals[_outcome(key)] += shots
    return +totals


def _bit_table(keys: Sequence[Any]) -> Array:
    """Bits (keys, clbits), as wide as the longest binary key or the largest outcome."""
    if (plain := _plain_bit_table(keys)) is not None:
        return plain
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    outcomes = [_outcome(key) for key in rows]
    written = ["".join(key.split()) for key in rows if isinstance(key, str)]
    width = max([max(outcomes).bit_length(), *(len(key) for key in written if key.isdigit())])
    packed = b"".join(outcome.to_bytes(width // 8 + 1, "little") for outcome in outcomes)
    octets = np.frombuffer(packed, dtype=np.uint8).reshape(len(outcomes), -1)
    table = np.unpackbits(octets, axis=1, bitorder="little")[:, :width]
    return table[[rows[key] for key in keys]]


def _plain_bit_table(keys: Sequence[Any]) -> Array | None:
    """The quick way for what samplers give: bitstrings of one length, with no spaces."""
    if set(map(type, keys)) != {str} or len(set(map(len, keys))) > 1 or not keys[0]:
        return None
    digits = np.frombuffer("".join(keys).encode(), dtype=np.uint8) - np.uint8(ord("0"))
    return digits.reshape(len(keys), -1)[:, ::-1] if digits.max() <= 1 else None
