"""What an experiment can do when a composite experiment sends its circuits for it."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit_experiments.framework import BaseExperiment, BatchExperiment, ExperimentData

from ...model.errors import InputError
from ...simulation.inspection import components
from .. import internals
from ..labels import KEY, is_reference
from ..reading import facts
from .routes import choose_route
from .schedule import spread_out
from .submission import Sending, numbered, send_all, sendings_for_a_parent

_WAY_OUT = (
    "Run the experiment on its own, or in a BatchExperiment with the experiment option "
    "separate_jobs=True."
)


def for_the_parent(
    experiment: BaseExperiment, circuits: list[QuantumCircuit]
) -> list[QuantumCircuit]:
    """The transpiled circuits as a running parent should get them; unchanged if there is none.

    A parent sends all circuits once, cuts them into jobs in order, and sets no option on a
    sampler that it is given.
    """
    running = internals.enclosing_run()
    sender = None if running is None else _sender(running.experiment, experiment)
    if running is None or sender is None or sender is experiment:
        return circuits
    parent = type(sender).__name__
    if experiment.experiment_options.rounds not in (None, 1):
        raise InputError(f"a {parent} cannot split its shots over `rounds`. {_WAY_OUT}")

    sampler = None if internals.backend_run_choice(sender) else running.sampler
    options = internals.chosen_run_options(running.experiment)
    route = choose_route(sender.backend, sampler, sampler is None, options)
    if route.unset:
        raise InputError(
            f"a {parent} does not pass the run option `{route.unset[0]}` to a sampler that it is "
            "given. Set it in the sampler's own options."
        )
    limits = route.limits(internals.max_circuits(sender))
    shots = options.get("shots") or route.default_shots
    if shots > (limits.shots_per_circuit or shots) and not _is_simulator(sender.backend):
        raise InputError(
            f"the backend takes at most {limits.shots_per_circuit} shots a circuit, and a {parent} "
            f"cannot split its {shots} over `rounds`. {_WAY_OUT}"
        )
    order: Sequence[int] = range(len(circuits))
    if limits.circuits_per_job is not None:
        order = spread_out([is_reference(c) for c in circuits], limits.circuits_per_job)
    return numbered(circuits, order, route.twirls)


def guard_the_parent(experiment: BaseExperiment) -> None:
    """Make a parent that is about to send keep every job's handle, and outlive a failed job."""
    running = internals.enclosing_run()
    if running is not None and running.data is None and _sender(running.experiment, experiment):
        internals.replace_next_sending(running.experiment, _send)


def _send(circuits: list[QuantumCircuit], sampler: Any, options: dict[str, Any]) -> list[Any]:
    """The very jobs that the parent would send, all of them checked before the first goes."""
    running = internals.enclosing_run()
    assert running is not None and running.data is not None
    sendings = _sendings(running.experiment, circuits, sampler, options)
    jobs = send_all(sendings)
    if running.will_analyse:
        internals.before_next_analysis(
            running.data, partial(_mark_losses, running.data, sendings, jobs)
        )
    return [job for own in jobs for job in own]


def _sendings(
    sender: BaseExperiment,
    circuits: list[QuantumCircuit],
    sampler: Any,
    options: dict[str, Any],
    depth: int = 0,
) -> list[Sending]:
    """`depth` is the number of batches that `sender` is nested in."""
    if _delegates(sender):
        sendings = []
        for index, part in enumerate(sender.component_experiment()):
            own = [circuit for circuit in circuits if _paths(circuit)[0][depth] == index]
            sendings += _sendings(part, own, sampler, options, depth + 1)
        return sendings
    if not hasattr(sender, "component_experiment") and _are_ours(circuits):
        return sendings_for_a_parent(sender, circuits, sampler, options)
    size = internals.max_circuits(sender) or len(circuits)
    parts = [circuits[start : start + size] for start in range(0, len(circuits), size)]
    send = partial(internals.send_as_usual, sender, sampler=sampler, options=options)
    return [Sending(part, sender.backend, partial(send, part)) for part in parts]


def _mark_losses(data: ExperimentData, sendings: list[Sending], jobs: list[list[Any]]) -> None:
    """Tell each component of its losses. One without any datum would be handed the next one's."""
    arrived = Counter(datum.get("job_id") for datum in data.data())
    for sending, own in zip(sendings, jobs, strict=True):
        ids = [job.job_id() for job in own]
        if sum(arrived[job_id] for job_id in ids) >= len(sending.circuits):
            continue
        cause, job_id = "a job could not be sent", None
        if own:
            job_id = ids[0]
            cause = f"job {job_id} {facts.bad_ending(own[0]) or 'did not give all its data'}"
        if not _are_ours(sending.circuits):
            raise InputError(
                f"{cause}, and with it circuits of another kind of experiment, whose analysis "
                "would not notice. Analyse the jobs of each component on their own."
            )
        by_components = {_paths(circuit): circuit.metadata for circuit in sending.circuits}
        for metadata in by_components.values():
            marks = {"metadata": metadata, facts.LOST_BY_PARENT: True}
            internals.append_datum(data, facts.lost(cause, job_id, circuits=None) | marks)


def _paths(circuit: QuantumCircuit) -> tuple[tuple[int, ...], ...]:
    return tuple(path for path, _, _ in components(circuit.metadata))


def _are_ours(circuits: list[QuantumCircuit]) -> bool:
    return all(KEY in own for circuit in circuits for _, own, _ in components(circuit.metadata))


def _delegates(experiment: BaseExperiment) -> bool:
    return isinstance(experiment, BatchExperiment) and experiment.experiment_options.separate_jobs


def _sender(outer: BaseExperiment, experiment: BaseExperiment) -> BaseExperiment | None:
    """The one that sends `experiment`'s jobs when `outer` runs; None if it is no part of that."""
    if outer is experiment:
        return experiment
    parts = outer.component_experiment() if hasattr(outer, "component_experiment") else []
    senders = [sender for part in parts if (sender := _sender(part, experiment)) is not None]
    if not senders:
        return None
    return senders[0] if _delegates(outer) else outer


def _is_simulator(backend: Any) -> bool:
    """Aer and the fake backends state a limit on the shots that they do not hold to."""
    return type(backend).__module__.startswith(("qiskit_aer.", "qiskit_ibm_runtime.fake_provider."))
