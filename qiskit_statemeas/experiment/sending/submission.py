"""Sending the jobs, such that no handle of a job is ever lost."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerJob
from qiskit_experiments.framework import BaseExperiment

from ...model.errors import whole_number
from .. import internals
from ..labels import KEY, is_reference, label_of
from .routes import Route, choose_route
from .schedule import schedule

#: A job's circuits, and the shots of each.
Load = tuple[list[QuantumCircuit], int]


@dataclass(frozen=True)
class Sending:
    """A job that is ready to go. `send` gives a list, as the library's experiments do."""

    circuits: list[QuantumCircuit]
    backend: Any
    send: Callable[[], list[Any]]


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
    sendings = sendings_of(route, job_loads)
    jobs, labels = [], {}
    for sending, sent in zip(sendings, send_all(sendings), strict=True):
        for job in sent:
            jobs.append(job)
            labels[job.job_id()] = [{KEY: label_of(circuit)} for circuit in sending.circuits]
    return jobs, labels


def sendings_of(route: Route, job_loads: Sequence[Load]) -> list[Sending]:
    """One for each job."""

    def send(number: int) -> list[Any]:
        return [route.submit(*job_loads[number], route.seed_of_job(number))]

    return [
        Sending(circuits, route.backend, partial(send, number))
        for number, (circuits, _) in enumerate(job_loads)
    ]


def sendings_for_a_parent(
    experiment: BaseExperiment,
    circuits: Sequence[QuantumCircuit],
    sampler: Any,
    options: Mapping[str, Any],
) -> list[Sending]:
    """The jobs of a component of a batch with `separate_jobs`, with the batch's run options."""
    chosen = {name: options.get(name) for name in internals.chosen_run_options(experiment)}
    route = choose_route(
        experiment.backend, sampler, internals.backend_run_choice(experiment), chosen
    )
    loads = planned_loads(experiment, circuits, route, options.get("shots"), route.twirls)
    return sendings_of(route, loads)


def send_all(sendings: Sequence[Sending]) -> list[list[Any]]:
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
        self._job, self._own_backend = job, backend

    def backend(self) -> Any:
        return self._own_backend

    def __getattr__(self, name: str) -> Any:
        return getattr(self._job, name)
