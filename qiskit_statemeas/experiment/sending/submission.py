"""Sending the jobs, such that no handle of a job is ever lost."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerJob

from ... import internals
from ..labels import KEY
from .routes import Load, Route


@dataclass(frozen=True)
class Sending:
    """A job that is ready to go. `send` gives a list, as the library's experiments do."""

    circuits: list[QuantumCircuit]
    backend: Any
    send: Callable[[], list[Any]]


def sendings_of(route: Route, loads: Sequence[Load]) -> list[Sending]:
    """One for each job."""

    def send(number: int) -> list[Any]:
        return [route.submit(loads[number], route.seed_of_job(number))]

    return [
        Sending(load.circuits, route.backend, partial(send, number))
        for number, load in enumerate(loads)
    ]


def submit(sendings: Sequence[Sending]) -> tuple[list[Any], dict[str, Any]]:
    """The jobs that were sent, and a record of them for the experiment's metadata.

    It has the circuits' metadata by job id, since some providers drop them.
    """
    by_sending = _send_all(sendings)
    metadata = {
        jobs[0].job_id(): [_worth_keeping(circuit.metadata) for circuit in sending.circuits]
        for sending, jobs in zip(sendings, by_sending, strict=True)
        if len(jobs) == 1
    }
    record = {"jobs": metadata, "unsent": by_sending.count([])}
    return [job for jobs in by_sending for job in jobs], record


def _worth_keeping(metadata: dict[str, Any]) -> dict[str, Any]:
    """Without what the user put on a preparation, which the encoder may not take."""
    if "composite_metadata" in metadata:
        parts = [_worth_keeping(part) for part in metadata["composite_metadata"]]
        return {**metadata, "composite_metadata": parts}
    return {KEY: metadata[KEY]} if KEY in metadata else metadata


def _send_all(sendings: Sequence[Sending]) -> list[list[Any]]:
    """The jobs of each sending. Once one is under way, a job that is refused is only left out."""
    jobs: list[list[Any]] = []
    ids: list[str] = []
    refusals = []
    for sending in sendings:
        try:
            jobs.append([_naming_its_backend(job, sending.backend) for job in sending.send()])
        except Exception as error:
            if not jobs:
                raise
            jobs.append([])
            refusals.append(error)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"These jobs were sent: {ids}.")
            raise
        ids += [job.job_id() for job in jobs[-1]]
    if refusals:
        warn_without_raising(
            f"{len(refusals)} of {len(sendings)} jobs could not be sent: {refusals[0]!r}. "
            f"These were: {ids}."
        )
    return jobs


def warn_without_raising(message: str) -> None:
    """Even where warnings are set to be errors, the caller must get the jobs."""
    try:
        warnings.warn(message, stacklevel=2)
    except UserWarning as warning:
        warnings.showwarning(warning, UserWarning, __file__, 0)


def _naming_its_backend(job: Any, backend: Any) -> Any:
    """ExperimentData asks every job for its backend, and adopts the answer or fails with it."""
    if backend is None or not hasattr(job, "backend"):
        return job
    # A fake backend's job would name the Aer behind it.
    if isinstance(job, AerJob) or not _has_backend(job):
        internals.set_backend_of_job(job, backend)
    return job if _has_backend(job) else _JobWithBackend(job, backend)


def _has_backend(job: Any) -> bool:
    try:
        return job.backend() is not None
    except Exception:
        return False


class _JobWithBackend:
    """A provider's job in all but `backend`."""

    def __init__(self, job: Any, backend: Any) -> None:
        self._job, self._named_backend = job, backend

    def backend(self) -> Any:
        return self._named_backend

    def __getattr__(self, name: str) -> Any:
        return getattr(self._job, name)
