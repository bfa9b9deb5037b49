"""Jobs, results and count tables of every kind, brought into one record per circuit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.providers import JobStatus
from qiskit.result import Result
from qiskit_aer import AerJob
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library.tomography.basis import PauliMeasurementBasis

from ..model.arrays import Array, finite_array
from ..model.errors import InputError, located
from ..model.readings import outcome_index
from ..simulation.inspection import measured_qubits
from .labels import KEY

_Datum = dict[str, Any]
_READOUT = "qubit_by_clbit"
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
    """

    values: Array
    weights: Array | None
    metadata: Mapping[str, Any]
    qubit_of: Mapping[int, int] = field(default_factory=dict)
    experiment: Mapping[str, Any] = field(default_factory=dict)
    backend: Any = None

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
        return np.pad(self.values, ((0, 0), (0, max(missing, 0))))[:, clbits]

    def part(self, clbits: Sequence[int]) -> "Record":
        """The share of one parallel experiment."""
        qubit_of = {new: self.qubit_of[c] for new, c in enumerate(clbits) if c in self.qubit_of}
        return replace(self, values=self.columns(clbits), qubit_of=qubit_of)


def read_records(results: Any, first: int = 1) -> list[Record]:
    """Read anything that `dataset_from_qiskit` takes. Messages number the results from `first`."""
    if _is_collection(results):
        records: list[Record] = []
        for item in results:
            records += read_records(item, first + len(records))
        return records
    about = {}
    if isinstance(results, ExperimentData):
        basis = {"custom_basis": _has_custom_basis(results.experiment)}
        about = {"experiment": {**results.metadata, **basis}, "backend": results.backend}
    records = []
    for number, datum in enumerate(circuit_data(results), first):
        with located(f"result {number}"):
            values, weights = _readings(datum)
        metadata, qubit_of = datum.get("metadata") or {}, dict(datum.get(_READOUT, ()))
        records.append(
            Record(values=values, weights=weights, metadata=metadata, qubit_of=qubit_of, **about)
        )
    return records


def circuit_data(results: Any) -> list[_Datum]:
    """Each circuit's data as ExperimentData holds it, in the order of submission."""
    if isinstance(results, ExperimentData):
        # Not `block_for_results`, which inside an analysis would wait for that analysis.
        wait(results._job_futures.values())
        if results.job_status() in (JobStatus.ERROR, JobStatus.CANCELLED):
            raise InputError(
                "a job failed or was cancelled. To analyse the others alone, pass `data.data()`. "
                + results.job_errors()
            )
        # The data are stored in the order in which the jobs finished.
        by_job: dict[Any, list[_Datum]] = {job_id: [] for job_id in results.job_ids}
        for datum in results.data():
            by_job.setdefault(datum.get("job_id"), []).append(datum)
        jobs = {job.job_id(): job for job in results.jobs() if job is not None}
        return [d for job_id, data in by_job.items() for d in _with_readout(data, jobs.get(job_id))]
    if isinstance(results, Mapping) and "results" in results:
        results = _result_from_dict(results)
    if isinstance(results, Result):
        return [_from_result(results, index) for index in range(len(results.results))]
    if isinstance(results, PubResult):
        return [_from_pub(results)]
    if isinstance(results, BitArray):
        return [{"memory": _bitstrings(results)}]
    if isinstance(results, Mapping):
        is_datum = not {"counts", "memory", "metadata"}.isdisjoint(results)
        return [dict(results) if is_datum else {"counts": results}]
    if isinstance(results, PrimitiveResult) or _is_collection(results):
        return [datum for item in results for datum in circuit_data(item)]
    if isinstance(results, list | tuple | np.ndarray):
        return [{"memory": results}]
    if callable(getattr(results, "result", None)):
        return _with_readout(circuit_data(results.result()), results)
    raise InputError(
        "results must be ExperimentData, jobs, Results, PrimitiveResults, BitArrays, count "
        f"dictionaries or memory, got {type(results).__name__}."
    )


def _is_collection(results: Any) -> bool:
    """Whether this is a list of results, as opposed to one circuit's memory."""
    if not isinstance(results, list | tuple):
        return False
    first, depth = results, 0
    while isinstance(first, list | tuple) and first:
        first, depth = first[0], depth + 1
    if isinstance(first, str):
        return depth > 1
    return depth > 3 or not np.isscalar(first)


def _with_readout(data: list[_Datum], job: Any) -> list[_Datum]:
    """Note which qubits were really read, after routing, where the job keeps its circuits."""
    # Ours were checked before they were sent, and a provider may have to download them.
    if job is None or all(KEY in (datum.get("metadata") or {}) for datum in data):
        return data
    try:
        if isinstance(job, AerJob):
            circuits = job.circuits()
        elif isinstance(inputs := job.inputs, Mapping):
            circuits = [getattr(pub, "circuit", None) or pub[0] for pub in inputs["pubs"]]
        else:
            circuits = [item.circuit for item in inputs.items]
        return [
            {**datum, _READOUT: list(measured_qubits(circuit).items())}
            for datum, circuit in zip(data, circuits, strict=True)
        ]
    except Exception:  # No interface promises the circuits, and the data stand without them.
        return data


def _has_custom_basis(experiment: Any) -> bool:
    if hasattr(experiment, "component_experiment"):
        return any(map(_has_custom_basis, experiment.component_experiment()))
    basis = getattr(experiment, "_meas_circ_basis", None)
    return basis is not None and not isinstance(basis, PauliMeasurementBasis)


def _result_from_dict(content: Mapping[str, Any]) -> Result:
    try:
        return Result.from_dict(dict(content))
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"this is not what Result.to_dict() gives ({error!r}).") from None


def _from_result(result: Result, index: int) -> _Datum:
    entry = result.results[index]
    if not entry.success:
        raise InputError(f"circuit {index + 1} of job {result.job_id} failed.")
    return {
        **entry.data.to_dict(),
        "metadata": (getattr(entry, "header", None) or {}).get("metadata"),
        "meas_level": entry.meas_level,
    }


def _from_pub(pub: PubResult) -> _Datum:
    registers = list(pub.data.values())
    if pub.data.shape or not registers:
        raise InputError(
            "a sampler result must hold one measured circuit. For a parameter sweep, pass the "
            "BitArray of each point."
        )
    metadata = pub.metadata.get("circuit_metadata")
    if isinstance(registers[0], BitArray):
        return {"memory": _bitstrings(BitArray.concatenate_bits(registers)), "metadata": metadata}
    # BackendSamplerV2 gives every register the same array of all slots.
    if all(register is registers[0] for register in registers):
        registers = registers[:1]
    points = np.concatenate(registers, axis=-1)
    return {"memory": np.stack([points.real, points.imag], axis=-1), "metadata": metadata}


def _bitstrings(bits: BitArray) -> list[str]:
    if bits.shape:
        raise InputError(f"a BitArray of shape {bits.shape} holds several circuits. Index it.")
    return bits.get_bitstrings()


def _readings(datum: _Datum) -> tuple[Array, Array | None]:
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
        with suppress(InputError):
            if _totals(Counter(memory)) == _totals(counts):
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
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    outcomes = [_outcome(key) for key in rows]
    written = ["".join(key.split()) for key in rows if isinstance(key, str)]
    width = max([max(outcomes).bit_length(), *(len(key) for key in written if key.isdigit())])
    table = [[outcome >> clbit & 1 for clbit in range(width)] for outcome in outcomes]
    return np.array(table, dtype=np.uint8)[[rows[key] for key in keys]]
