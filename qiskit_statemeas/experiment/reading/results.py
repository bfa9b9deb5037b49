"""Jobs and results of every kind, as one dictionary per circuit."""

from collections.abc import Mapping
from concurrent.futures import wait
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.providers import JobStatus
from qiskit.result import Result
from qiskit_aer import AerJob
from qiskit_experiments.framework import ExperimentData

from ...model.errors import InputError
from ...simulation.inspection import measured_qubits
from ..internals import job_futures
from ..labels import KEY

Datum = dict[str, Any]
READOUT = "qubit_by_clbit"


def circuit_data(results: Any) -> list[Datum]:
    """Each circuit's data as ExperimentData holds it, in the order of submission."""
    if isinstance(results, ExperimentData):
        # Not `block_for_results`, which inside an analysis would wait for that analysis.
        wait(job_futures(results))
        if results.job_status() in (JobStatus.ERROR, JobStatus.CANCELLED):
            raise InputError(
                "a job failed or was cancelled. To analyse the others alone, pass `data.data()`. "
                + results.job_errors()
            )
        # The data are stored in the order in which the jobs finished.
        by_job: dict[Any, list[Datum]] = {job_id: [] for job_id in results.job_ids}
        for datum in results.data():
            by_job.setdefault(datum.get("job_id"), []).append(datum)
        jobs = {job.job_id(): job for job in results.jobs() if job is not None}
        ordered = []
        for job_id, data in by_job.items():
            ordered += _with_readout(data, jobs.get(job_id))
        return ordered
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
    if isinstance(results, PrimitiveResult) or is_collection(results):
        return [datum for item in results for datum in circuit_data(item)]
    if isinstance(results, list | tuple | np.ndarray):
        return [{"memory": results}]
    if callable(getattr(results, "result", None)):
        return _with_readout(circuit_data(results.result()), results)
    raise InputError(
        "results must be ExperimentData, jobs, Results, PrimitiveResults, BitArrays, count "
        f"dictionaries or memory, got {type(results).__name__}."
    )


def is_collection(results: Any) -> bool:
    """Whether this is a list of results, as opposed to one circuit's memory."""
    if not isinstance(results, list | tuple):
        return False
    first, depth = results, 0
    while isinstance(first, list | tuple) and first:
        first, depth = first[0], depth + 1
    if isinstance(first, str):
        return depth > 1
    return depth > 3 or not np.isscalar(first)


def _with_readout(data: list[Datum], job: Any) -> list[Datum]:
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
            {**datum, READOUT: list(measured_qubits(circuit).items())}
            for datum, circuit in zip(data, circuits, strict=True)
        ]
    except Exception:  # No interface promises the circuits, and the data stand without them.
        return data


def _result_from_dict(content: Mapping[str, Any]) -> Result:
    try:
        return Result.from_dict(dict(content))
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"this is not what Result.to_dict() gives ({error!r}).") from None


def _from_result(result: Result, index: int) -> Datum:
    entry = result.results[index]
    if not entry.success:
        raise InputError(f"circuit {index + 1} of job {result.job_id} failed.")
    return {
        **entry.data.to_dict(),
        "metadata": (getattr(entry, "header", None) or {}).get("metadata"),
        "meas_level": entry.meas_level,
    }


def _from_pub(pub: PubResult) -> Datum:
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
