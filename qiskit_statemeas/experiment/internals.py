"""All that we use of qiskit-experiments' private attributes. Each use has a test of its own."""

from concurrent.futures import Future
from copy import copy
from typing import Any

from qiskit_experiments.framework import BaseAnalysis, BaseExperiment, ExperimentData


def job_futures(data: ExperimentData) -> list[Future[Any]]:
    """The downloads of the jobs' results that nobody has waited for yet."""
    return list(data._job_futures.values())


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


def backend_run_choice(experiment: BaseExperiment) -> bool | None:
    """The `backend_run` that the experiment was made or run with."""
    return experiment._backend_run


def max_circuits(experiment: BaseExperiment) -> int | None:
    """The most circuits in a job that both the backend and the experiment's option allow."""
    return experiment._max_circuits()


def send(
    experiment: BaseExperiment, circuits: list[Any], sampler: Any, direct: bool, **options: Any
) -> list[Any]:
    """Submit as the library does: through the backend's own `run` if `direct`."""
    runner = copy(experiment)
    runner._backend_run = direct
    return BaseExperiment._run_jobs(runner, circuits, sampler, **options)
