"""All that we use of the private parts of Qiskit, qiskit-experiments and Runtime.

None has a public counterpart. Each has its own test, and pyproject.toml bounds the versions.
"""

import inspect
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from functools import partial, wraps
from types import FrameType
from typing import Any

import numpy as np
from qiskit.primitives import PrimitiveJob, StatevectorSampler
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_experiments.framework import (
    BaseAnalysis,
    BaseExperiment,
    BatchExperiment,
    ExperimentData,
)


def job_futures(data: ExperimentData) -> dict[str, Future[Any]]:
    """By job id, the downloads of results that failed or that nobody has waited for yet."""
    futures = dict(data._job_futures.items())
    return {job_id: getattr(future, "real", future) for job_id, future in futures.items()}


@contextmanager
def despite_failed_jobs(data: ExperimentData) -> Iterator[None]:
    """An analysis that is started inside waits for all jobs, but is not cancelled with one."""
    real = data._job_futures
    forgiving = type(real)()
    for job_id, future in job_futures(data).items():
        forgiving[job_id] = _SuccessAfter(future, job_id)
    data._job_futures = forgiving
    try:
        yield
    finally:
        data._job_futures = real


class _SuccessAfter(Future[Any]):
    """Succeeds however `real` ends. An analysis may start, and look, before that is put back."""

    def __init__(self, real: Future[Any], job_id: str) -> None:
        super().__init__()
        self.real = real
        real.add_done_callback(lambda _: self.set_result((job_id, True)))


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


def preparation_basis(experiment: Any) -> Any:
    """That of the library's process tomography; None for any other experiment."""
    return getattr(experiment, "_prep_circ_basis", None)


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
    """A call of the library's `run` that is under way, with its argument `backend_run`."""

    experiment: BaseExperiment
    backend_run: bool | None


def enclosing_run() -> Running | None:
    """A composite experiment tells its components nothing, so the call stack has to."""
    names = _names_in(BaseExperiment.run)
    return None if names is None else Running(names["experiment"], names["backend_run"])


def data_being_made() -> ExperimentData | None:
    """The ExperimentData that is asking for an experiment's metadata, if one is."""
    names = _names_in(ExperimentData.__init__)
    return None if names is None else names["self"]


def is_called_by_a_primitive(callees: tuple[str, ...] = (f"{__package__}.",)) -> bool:
    """Whether the caller of these modules is one of Qiskit's primitives, which do not say so."""
    modules = (frame.f_globals.get("__name__", "") for frame in _stack())
    return next(name for name in modules if not name.startswith(callees)).startswith(
        "qiskit.primitives."
    )


def program_of_local_runtime() -> Any:
    """What Runtime's local mode is simulating in this thread; None if nothing."""
    for frame in _stack():
        is_runtime = frame.f_globals.get("__name__", "").startswith("qiskit_ibm_runtime.")
        if is_runtime and frame.f_code.co_name == "run_quantum_program":
            return frame.f_locals["program"]
    return None


def _names_in(function: Callable[..., Any]) -> dict[str, Any] | None:
    return next((frame.f_locals for frame in _stack() if frame.f_code is function.__code__), None)


def _stack() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame is not None:
        yield frame
        frame = frame.f_back


def sampler_notes(program_or_result: Any) -> dict[str, Any]:
    """What Runtime's sampler sends along with its program; empty for any other program."""
    passed = getattr(program_or_result, "passthrough_data", None)
    notes = passed.get("post_processor") if isinstance(passed, dict) else None
    return notes if isinstance(notes, dict) and "meas_type" in notes else {}


def result_of(job: Any) -> Any:
    """Runtime's local job decodes a twirled result in place, which works only once."""
    is_local = isinstance(job, PrimitiveJob)
    if is_local and sampler_notes(getattr(job, "inputs", None)).get("twirling"):
        return PrimitiveJob.result(job)
    return job.result()


def sends_as_the_library_does(experiment: BaseExperiment) -> bool:
    """False for a subclass with its own way to a device."""
    return type(experiment)._run_jobs in (BaseExperiment._run_jobs, BatchExperiment._run_jobs)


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


def before_each_analysis(data: ExperimentData, prepare: Callable[[ExperimentData], None]) -> None:
    """Analyses of these data outlive failed jobs, and call `prepare` when all jobs have ended."""
    data.add_analysis_callback = _AddingCallbacks(data, prepare)


class _AddingCallbacks:
    def __init__(self, data: ExperimentData, prepare: Callable[[ExperimentData], None]) -> None:
        self._data, self._prepare = weakref.ref(data), prepare

    def __call__(self, callback: Callable[..., None], **arguments: Any) -> None:
        @wraps(callback)
        def prepared(data: ExperimentData, **named: Any) -> None:
            self._prepare(data)
            callback(data, **named)

        with despite_failed_jobs(self._data()):
            ExperimentData.add_analysis_callback(self._data(), prepared, **arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle holds no jobs, and gets the library's method back.
        return partial, (ExperimentData.add_analysis_callback, self._data())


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
