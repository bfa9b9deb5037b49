"""All that we use of the private parts of Qiskit and qiskit-experiments. Each has its own test."""

import inspect
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_experiments.framework import BaseAnalysis, BaseExperiment, ExperimentData


def job_futures(data: ExperimentData) -> dict[str, Future[Any]]:
    """By job id, the downloads of results that failed or that nobody has waited for yet."""
    return dict(data._job_futures.items())


@contextmanager
def despite_failed_jobs(data: ExperimentData) -> Iterator[None]:
    """An analysis that is started inside waits for all jobs, but is not cancelled with one."""
    real = data._job_futures
    forgiving = type(real)()
    for job_id, future in job_futures(data).items():
        forgiving[job_id] = _success_after(future, job_id)
    data._job_futures = forgiving
    try:
        yield
    finally:
        data._job_futures = real


def _success_after(future: Future[Any], job_id: str) -> Future[Any]:
    success: Future[Any] = Future()
    future.add_done_callback(lambda _: success.set_result((job_id, True)))
    return success


def restore_result_table(data: ExperimentData) -> None:
    """Through ExperimentEncoder an empty table loses its columns, and then takes no rows."""
    if data._analysis_results._data.columns.empty:
        data._analysis_results.clear()


def figure_policy(analysis: BaseAnalysis) -> str:
    """What a composite analysis asks of its component: "always", "selective" or "never"."""
    return getattr(analysis, "_generate_figures", "always")


def measurement_basis(experiment: Any) -> Any:
    """That of a tomography experiment of the library; None for any other."""
    return getattr(experiment, "_meas_circ_basis", None)


def tomography_circuit(experiment: Any) -> Any:
    """The preparation of a tomography experiment of the library; None for any other."""
    return getattr(experiment, "_circuit", None)


def backend_run_choice(experiment: BaseExperiment) -> bool | None:
    """The `backend_run` that the experiment was made or run with."""
    return experiment._backend_run


def chosen_run_options(experiment: BaseExperiment) -> dict[str, Any]:
    """The run options that were set, without those that are only defaults."""
    return {name: experiment.run_options[name] for name in sorted(experiment._set_run_options)}


def max_circuits(experiment: BaseExperiment) -> int | None:
    """The most circuits in a job that both the backend and the experiment's option allow."""
    if experiment.backend is None:
        return experiment.experiment_options.max_circuits
    return experiment._max_circuits()


@dataclass(frozen=True)
class Running:
    """A call of the library's `run` that is under way. `data` is None until it has made them."""

    experiment: BaseExperiment
    sampler: Any
    will_analyse: bool
    data: ExperimentData | None


def enclosing_run() -> Running | None:
    """A composite experiment tells its components nothing, so the call stack has to."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_code is not BaseExperiment.run.__code__:
        frame = frame.f_back
    if frame is None:
        return None
    names = frame.f_locals
    experiment = names["experiment"]
    will_analyse = bool(names["analysis"] and experiment.analysis)
    return Running(experiment, names["sampler"], will_analyse, names.get("experiment_data"))


def replace_next_sending(experiment: BaseExperiment, send: Callable[..., list[Any]]) -> None:
    """Once, the experiment's jobs come from `send(circuits, sampler, run_options)`."""

    def run_jobs(circuits: list[Any], sampler: Any = None, **options: Any) -> list[Any]:
        del experiment._run_jobs
        return send(circuits, sampler, options)

    experiment._run_jobs = run_jobs


def send_as_usual(
    experiment: BaseExperiment, circuits: list[Any], sampler: Any, options: dict[str, Any]
) -> list[Any]:
    """The jobs that the experiment makes of these transpiled circuits."""
    return experiment._run_jobs(circuits, sampler, **options)


def before_next_analysis(data: ExperimentData, prepare: Callable[[], None]) -> None:
    """The next analysis outlives failed jobs, and calls `prepare` when all jobs have ended."""

    def add_analysis_callback(callback: Callable[..., None], **arguments: Any) -> None:
        del data.add_analysis_callback

        @wraps(callback)
        def prepared(*given: Any, **named: Any) -> None:
            prepare()
            callback(*given, **named)

        with despite_failed_jobs(data):
            data.add_analysis_callback(prepared, **arguments)

    data.add_analysis_callback = add_analysis_callback


def append_datum(data: ExperimentData, datum: dict[str, Any]) -> None:
    """As `add_data`, which complains if an analysis is under way."""
    data._result_data.append(datum)


def backend_of_sampler(sampler: Any) -> Any:
    """None for a sampler that has none, such as StatevectorSampler."""
    backend = getattr(sampler, "_backend", None) or getattr(sampler, "backend", None)
    return backend() if callable(backend) else backend


def takes_seed(sampler: Any) -> bool:
    """Whether `sampler_with` can give this sampler a seed."""
    return isinstance(sampler, StatevectorSampler | AerSampler)


def sampler_with(sampler: Any, *, options: Any = None, seed: int | None = None) -> Any:
    """A copy of a sampler with other options, or of a simulating one with another seed."""
    other = copy(sampler)
    if options is not None:
        is_read_only = isinstance(getattr(type(sampler), "options", None), property)
        setattr(other, "_options" if is_read_only else "options", options)
    if seed is not None:
        # Given a number, StatevectorSampler would draw the same random numbers for each circuit.
        is_exact = isinstance(sampler, StatevectorSampler)
        other._seed = np.random.default_rng(seed) if is_exact else seed
    return other


def set_backend_of_job(job: Any, backend: Any) -> None:
    """Make `job.backend()` answer, where the job is built on Qiskit's JobV1."""
    with suppress(AttributeError):
        job._backend = backend


def pubs_of_job(job: Any) -> Any:
    """The PUBs of a job of one of Qiskit's own samplers."""
    return job._args[0]
