"""Sending the jobs, such that no handle of a job is ever lost."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerJob
from qiskit_experiments.framework import BaseExperiment

from ...model.errors import whole_number
from .. import internals
from ..labels import KEY, is_reference, label_of
from .routes import Route
from .schedule import schedule

#: A job's circuits, and the shots of each.
Load = tuple[list[QuantumCircuit], int]


def numbered(
    circuits: Sequence[QuantumCircuit], order: Sequence[int], twirls: bool | None
) -> list[QuantumCircuit]:
    """Copies of the transpiled circuits in this order, whose labels say that they are final.

    The numbers show later which circuits were lost. `twirls` is None if the sampler is not known.
    """
    copies = []
    for number, index in enumerate(order):
        circuit = circuits[index].copy()
        label_of(circuit)["sent"] = {"number": number, "of": len(order), "twirled": twirls}
        copies.append(circuit)
    return copies


def planned_loads(
    experiment: BaseExperiment,
    circuits: Sequence[QuantumCircuit],
    route: Route,
    shots: int | None,
    twirls: bool | None,
) -> list[Load]:
    """What each job takes, by the experiment's options and the provider's limits."""
    batches = schedule(
        [is_reference(circuit) for circuit in circuits],
        route.default_shots if shots is None else whole_number(shots, "shots", 1),
        experiment.experiment_options.rounds,
        route.limits(internals.max_circuits(experiment)),
        experiment.experiment_options.seed or 0,
    )
    copies = iter(numbered(circuits, [i for batch in batches for i in batch.circuits], twirls))
    return [([next(copies) for _ in batch.circuits], batch.shots) for batch in batches]


def submit(route: Route, job_loads: Sequence[Load]) -> tuple[list[Any], dict[str, Any]]:
    """The jobs that were sent, and by job id the labels of their circuits."""
    senders = [
        partial(route.submit, circuits, shots, route.seed_of_job(number))
        for number, (circuits, shots) in enumerate(job_loads)
    ]
    jobs = send_all(senders, route.backend)
    labels = {
        job.job_id(): [{KEY: label_of(circuit)} for circuit in job_loads[number][0]]
        for number, job in jobs.items()
    }
    return list(jobs.values()), labels


def send_all(senders: Sequence[Callable[[], Any]], backend: Any) -> dict[int, Any]:
    """The jobs by their position. Once one is under way, a job that is refused is only left out."""
    jobs: dict[int, Any] = {}
    refusals = []
    for number, send in enumerate(senders):
        try:
            jobs[number] = _naming_its_backend(send(), backend)
        except Exception as error:
            if not jobs:
                raise
            refusals.append(error)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"These jobs were sent: {[job.job_id() for job in jobs.values()]}.")
            raise
    if refusals:
        warn_without_raising(
            f"{len(refusals)} of {len(senders)} jobs could not be sent: {refusals[0]!r}. "
            f"These were: {[job.job_id() for job in jobs.values()]}."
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
        self._job, self._own_backend = job, backend

    def backend(self) -> Any:
        return self._own_backend

    def __getattr__(self, name: str) -> Any:
        return getattr(self._job, name)
