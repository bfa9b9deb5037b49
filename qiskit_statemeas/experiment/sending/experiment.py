"""The half of the experiment that sends its circuits."""

from collections.abc import Mapping
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import Backend
from qiskit.providers import Options as QiskitOptions
from qiskit_experiments.framework import BaseAnalysis, BaseExperiment, ExperimentData

from ... import internals
from ...model.errors import InputError, whole_number
from ..labels import KEY
from .composite import guard_the_parent
from .loads import planned_loads
from .routes import choose_route
from .submission import sendings_of, submit, warn_without_raising
from .transpiling import transpiled


class ScheduledExperiment(BaseExperiment):
    """An experiment whose references and probes run on the same qubits, in the same jobs."""

    def job_circuits(self, shots: int | None = None) -> list[tuple[list[QuantumCircuit], int]]:
        """What :meth:`run` would send, for sending it yourself: each job's circuits and shots.

        The circuits are transpiled for the backend, and read the same physical qubits.

        Args:
            shots: For each circuit, over all rounds. By default the run option.
        """
        if self.backend is None:
            raise InputError("the circuits of the jobs depend on the backend. Set one first.")
        shots = self.run_options.get("shots") if shots is None else shots
        route = choose_route(self.backend, None, None, {})
        circuits, most = self._transpiled_circuits(), internals.max_circuits(self)
        loads = planned_loads(self, circuits, route, shots, circuits_per_job=most, is_final=False)
        return [(load.circuits, load.shots) for load in loads]

    def job_info(self, backend: Backend | None = None) -> dict[str, Any]:
        """The numbers of circuits and of jobs, with all rounds, for the run option `shots`."""
        experiment = self if backend is None else self._changed(backend, None, {})
        info = BaseExperiment.job_info(experiment)
        jobs = experiment.job_circuits()
        return info | {
            "Total number of circuits in the experiment": sum(len(job) for job, _ in jobs),
            "Total number of jobs": len(jobs),
        }

    def run(
        self,
        backend: Backend | None = None,
        sampler: Any = None,
        analysis: BaseAnalysis | str | None = "default",
        timeout: float | None = None,
        backend_run: bool | None = None,
        **run_options: Any,
    ) -> ExperimentData:
        """Send the jobs and return without waiting. Once a job is sent, nothing is raised.

        Args:
            backend: Replaces the experiment's.
            sampler: Sends the jobs, to its own backend. Its options stay as they are.
            analysis: Replaces the experiment's; ``None`` for no analysis.
            timeout: Seconds after which jobs that have not finished are cancelled.
            backend_run: Whether to use the backend's own ``run`` and no sampler.
            run_options: Such as `shots`. Each reaches the backend or the sampler, or is refused.

        Raises:
            InputError: The design or an option cannot be used.
        """
        if backend_run is None:
            backend_run = internals.backend_run_choice(self)
        if sampler is not None and not (backend_run and backend is not None):
            backend = internals.backend_of_sampler(sampler) or backend
        experiment = self._changed(backend, analysis, run_options)
        if experiment.backend is None and (sampler is None or backend_run):
            raise QiskitError("Cannot run experiment, no backend has been set.")
        experiment._finalize()
        options = internals.chosen_run_options(experiment)
        route = choose_route(experiment.backend, sampler, backend_run, options)
        circuits, most = experiment._transpiled_circuits(), internals.max_circuits(experiment)
        loads = planned_loads(
            experiment, circuits, route, options.get("shots"), circuits_per_job=most
        )
        data = ExperimentData(experiment=experiment)

        jobs, record = submit(sendings_of(route, loads))
        data.metadata[KEY].update(record)
        try:
            data.add_jobs(jobs, timeout=timeout)
            if analysis and experiment.analysis:
                return experiment.analysis.run(data)
        except Exception as error:
            ids = list(data.metadata[KEY]["jobs"])
            warn_without_raising(f"the jobs {ids} were sent, but then came {error!r}.")
        return data

    def set_experiment_options(self, **fields: Any) -> None:
        """Set ``rounds``, ``seed`` or ``max_circuits``."""
        for name, least in (("rounds", 1), ("max_circuits", 1), ("seed", 0)):
            if fields.get(name) is not None:
                fields[name] = whole_number(fields[name], name, least)
        super().set_experiment_options(**fields)

    @classmethod
    def _default_experiment_options(cls) -> QiskitOptions:
        options = super()._default_experiment_options()
        options.update_options(rounds=None, seed=0)
        return options

    def _changed(self, backend: Any, analysis: Any, run_options: Mapping[str, Any]) -> Any:
        experiment = self.copy()
        if backend is not None:
            experiment.backend = backend
        if isinstance(analysis, BaseAnalysis):
            experiment.analysis = analysis
        experiment.set_run_options(**run_options)
        return experiment

    def _metadata(self) -> dict[str, Any]:
        # A parent asks for this as its ExperimentData are made, just before it sends.
        guard_the_parent()
        return super()._metadata()

    def _transpiled_circuits(self) -> list[QuantumCircuit]:
        options = dict(self.transpile_options)
        return transpiled(self.circuits(), self.backend, self.physical_qubits, options)
