"""Jobs and results of every kind, as one dictionary per circuit."""

from collections.abc import Mapping
from concurrent.futures import wait
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.result import Result
from qiskit_experiments.framework import ExperimentData

from ... import internals
from ...model.errors import InputError
from ..labels import KEY, is_labelled
from . import facts
from .facts import Datum
from .programs import bitstrings, from_item, from_program, is_item_result, is_program_result


def circuit_data(results: Any) -> list[Datum]:
    """Each circuit's data as ExperimentData holds it, in the order of submission.

    A job or a circuit that gave no data stands in the list as a `facts.lost` entry.
    """
    if isinstance(results, ExperimentData):
        return _from_experiment(results)
    if isinstance(results, Mapping) and "results" in results:
        results = _result_from_dict(results)
    if _is_of_one_job(results):
        return [datum for data in _by_circuit(results) for datum in data]
    if isinstance(results, PubResult):
        return _from_pub(results)
    if isinstance(results, BitArray):
        return [{"memory": _bitstrings(results[point])} for point in np.ndindex(results.shape)]
    if is_item_result(results):
        return from_item(results)
    if isinstance(results, Mapping):
        is_datum = not {"counts", "memory", "metadata", facts.LOST}.isdisjoint(results)
        return [dict(results) if is_datum else {"counts": results}]
    if is_collection(results):
        return [datum for item in results for datum in circuit_data(item)]
    if isinstance(results, list | tuple | np.ndarray):
        return [{"memory": results}]
    if callable(getattr(results, "result", None)):
        return _from_job(results)
    hint = " Fetch the job with this id from its provider." if isinstance(results, str) else ""
    raise InputError(
        "results must be ExperimentData, jobs, their results, BitArrays, count "
        f"dictionaries or memory, got {type(results).__name__}.{hint}"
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


def _from_experiment(results: ExperimentData) -> list[Datum]:
    # Not `block_for_results`, which inside an analysis would wait for that analysis.
    futures = internals.job_futures(results)
    wait(futures.values())
    # The data are stored in the order in which the jobs finished.
    by_job: dict[Any, list[Datum]] = {job_id: [] for job_id in results.job_ids}
    for datum in results.data():
        by_job.setdefault(datum.get("job_id"), []).append(datum)
    jobs = {job.job_id(): job for job in results.jobs() if job is not None}
    sent = (results.metadata.get(KEY) or {}).get("jobs", {})

    ordered = []
    for job_id, data in by_job.items():
        job, future = jobs.get(job_id), futures.get(job_id)
        is_cut_short = future is not None and not future.cancelled() and future.exception()
        if job is not None and (is_cut_short or len(data) < max(len(sent.get(job_id, ())), 1)):
            # ExperimentData gives up on a sweep, and on all that follows a circuit that failed.
            data = _from_job(job)
        elif not data and None not in by_job:
            data = [facts.lost(f"job {job_id} gave no data", job_id, circuits=None)]
        if len(sent.get(job_id, ())) == len(data):
            _restore_metadata(data, sent[job_id])
        if job is not None and not all(map(facts.are_known, data)):
            # Written into the data themselves, since stored data keep no jobs.
            twirled = facts.twirling_of_job(job)
            for datum in data:
                datum[facts.TWIRLED] = twirled
            facts.add_from_job(job, [[datum] for datum in data])
        ordered += data
    about = facts.of_experiment(results)
    return [{facts.DEVICE: results.backend_name, facts.EXPERIMENT: about, **d} for d in ordered]


def _restore_metadata(data: list[Datum], sent: list[Mapping[str, Any]]) -> None:
    """For a provider that drops the circuits' metadata."""
    for datum, metadata in zip(data, sent, strict=True):
        if facts.LOST not in datum and not is_labelled(datum.get("metadata") or {}):
            datum["metadata"] = metadata


def _from_job(job: Any) -> list[Datum]:
    job_id = job.job_id() if hasattr(job, "job_id") else None
    try:
        result = internals.result_of(job)
    except Exception as error:
        ending = facts.bad_ending(job) or "could not be fetched"
        cause = f"job {job_id} {ending} ({str(error) or type(error).__name__:.300})"
        return [facts.lost(cause, job_id, circuits=None)]
    if _is_of_one_job(result):
        by_circuit = _by_circuit(result, job)
    else:
        by_circuit = [[datum] for datum in circuit_data(result)]
    if not by_circuit:
        return [facts.lost(f"job {job_id} {facts.bad_ending(job) or 'is empty'}", job_id, None)]
    # The label of a circuit that we sent has it all, and asking the job may mean a download.
    if not all(facts.was_sent_by_us(datum) for data in by_circuit for datum in data):
        facts.add_from_job(job, by_circuit)
    return [
        {facts.TWIRLED: False, **datum, "job_id": job_id} for data in by_circuit for datum in data
    ]


def _is_of_one_job(result: Any) -> bool:
    return isinstance(result, Result | PrimitiveResult) or is_program_result(result)


def _by_circuit(result: Any, job: Any = None) -> list[list[Datum]]:
    """For each circuit that was submitted, the data at each of its parameter values."""
    if isinstance(result, Result):
        return [[_from_result(result, index)] for index in range(len(result.results))]
    # Such a result does not name its job, but it is all of one.
    shared: Datum = {"job_id": f"result-{id(result):x}"}
    if isinstance(result, PrimitiveResult):
        by_circuit = [_from_pub(pub) for pub in result]
        shared[facts.TWIRLED] = facts.twirling_of(result)
    else:
        by_circuit = from_program(result, facts.program_of(job))
    return [[{**datum, **shared} for datum in data] for data in by_circuit]


def _result_from_dict(content: Mapping[str, Any]) -> Result:
    try:
        return Result.from_dict(dict(content))
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"this is not what Result.to_dict() gives ({error!r}).") from None


def _from_result(result: Result, index: int) -> Datum:
    entry = result.results[index]
    if not entry.success:
        reason = " ".join(str(getattr(entry, "status", None) or "no reason given").split())
        cause = f"circuit {index + 1} of job {result.job_id} failed ({reason:.300})"
        return facts.lost(cause, result.job_id, 1)
    header = getattr(entry, "header", None) or {}
    return {
        **entry.data.to_dict(),
        "metadata": header.get("metadata"),
        "memory_slots": header.get("memory_slots"),
        "shots": entry.shots,
        "meas_level": entry.meas_level,
        "job_id": result.job_id,
        facts.DEVICE: result.backend_name,
    }


def _from_pub(pub: PubResult) -> list[Datum]:
    """One entry for each point of a sweep, with the last axis running fastest."""
    registers = list(pub.data.values())
    if not registers:
        raise InputError("a sampler result holds no measurement.")
    if "evs" in pub.data and not isinstance(pub.data["evs"], BitArray):
        raise InputError(
            "this is an estimator's result, which holds expectation values and no shots. Give its "
            "circuit and observables to JointTomography, or run the circuits with a sampler."
        )
    shared = {"metadata": pub.metadata.get("circuit_metadata")}
    if twirled := facts.twirling_of_pub(pub):
        shared[facts.TWIRLED] = twirled
    points = list(np.ndindex(pub.data.shape))
    if len(points) > 1 and is_labelled(shared["metadata"] or {}):
        # The metadata cannot hold for every binding of the parameters.
        shared["metadata"] = None
    if isinstance(registers[0], BitArray):
        bits = BitArray.concatenate_bits(registers)
        return [{"memory": _bitstrings(bits[point]), **shared} for point in points]
    # BackendSamplerV2 gives every register the same array of all slots.
    if all(register is registers[0] for register in registers):
        registers = registers[:1]
    values = np.concatenate(registers, axis=-1)
    pairs = np.stack([values.real, values.imag], axis=-1)
    return [{"memory": pairs[point], **shared} for point in points]


def _bitstrings(bits: BitArray) -> list[str]:
    return bitstrings(np.unpackbits(bits.array, axis=-1)[:, -bits.num_bits :])
