"""A composite experiment sends its components' circuits as a lone experiment sends its own."""

from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit_experiments.framework import BaseExperiment, BatchExperiment, ExperimentData

from ... import internals
from ..labels import KEY, labels_of
from .loads import Path, are_ours, component, paths_of, planned_loads
from .losses import mark_losses
from .routes import choose_route
from .submission import Sending, sendings_of, submit


def guard_the_parent() -> None:
    """If a parent's data are being made, they outlive a failed job, and we send any new jobs."""
    data = internals.data_being_made()
    if data is None or not _is_composite(data.experiment):
        return
    internals.before_each_analysis(data, mark_losses)
    running = internals.enclosing_run()
    if running is not None and running.experiment is data.experiment:
        internals.replace_next_sending(running.experiment, partial(_send, running, data))


def _send(
    running: internals.Running,
    data: ExperimentData,
    circuits: list[QuantumCircuit],
    sampler: Any,
    options: dict[str, Any],
) -> list[Any]:
    """All jobs are checked before the first goes."""
    jobs, record = submit(_sendings(running, (), circuits, sampler, options))
    data.metadata.setdefault(KEY, {}).update(record)
    return jobs


def _sendings(
    running: internals.Running,
    path: Path,
    circuits: list[QuantumCircuit],
    sampler: Any,
    options: dict[str, Any],
) -> list[Sending]:
    """The jobs of the component at `path`. The run options are always the outermost parent's."""
    sender = component(running.experiment, path)
    if isinstance(sender, BatchExperiment) and sender.experiment_options.separate_jobs:
        sendings = []
        for index in range(sender.num_experiments):
            part = [circuit for circuit in circuits if paths_of(circuit)[0][len(path)] == index]
            sendings += _sendings(running, (*path, index), part, sampler, options)
        return sendings
    most = internals.max_circuits(sender)
    if not any(map(labels_of, circuits)) or not internals.sends_as_the_library_does(sender):
        size = most or len(circuits)
        parts = [circuits[start : start + size] for start in range(0, len(circuits), size)]
        send = partial(internals.send_as_usual, sender, sampler=sampler, options=options)
        return [Sending(part, sender.backend, partial(send, part)) for part in parts]

    backend_run = internals.backend_run_choice(sender) or running.backend_run
    if not are_ours(circuits):
        # Other experiments expect the library's route, which is Runtime's sampler.
        backend_run = bool(backend_run)
    chosen = internals.chosen_run_options(running.experiment)
    route = choose_route(sender.backend, sampler, backend_run, chosen)
    shots = chosen.get("shots")
    return sendings_of(
        route, planned_loads(running.experiment, circuits, route, shots, circuits_per_job=most)
    )


def _is_composite(experiment: BaseExperiment | None) -> bool:
    return hasattr(experiment, "component_experiment")
