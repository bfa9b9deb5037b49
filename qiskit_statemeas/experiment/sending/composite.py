"""What an experiment can do when a composite experiment sends its circuits for it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit_experiments.framework import BaseExperiment, BatchExperiment

from ...model.errors import InputError
from .. import internals
from ..labels import is_reference
from .routes import choose_route
from .schedule import spread_out
from .submission import numbered, send_all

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
    # The user's own object is left alone: an error before sending would leave it wrapped.
    if running.is_copy:
        internals.wrap_next_sending(sender, partial(_send, sender.backend, limits.circuits_per_job))
    order: Sequence[int] = range(len(circuits))
    if limits.circuits_per_job is not None:
        order = spread_out([is_reference(c) for c in circuits], limits.circuits_per_job)
    return numbered(circuits, order, route.twirls)


def _send(
    backend: Any, room: int | None, send: Callable[..., list[Any]], circuits: list[QuantumCircuit]
) -> list[Any]:
    """The very jobs that the parent would send, but so that none of their handles is lost."""
    size = room or len(circuits)
    parts = [circuits[start : start + size] for start in range(0, len(circuits), size)]
    senders = [partial(lambda part: send(part)[0], part) for part in parts]
    return list(send_all(senders, backend).values())


def _sender(outer: BaseExperiment, experiment: BaseExperiment) -> BaseExperiment | None:
    """The one that sends `experiment`'s jobs when `outer` runs; None if it is no part of that."""
    if outer is experiment:
        return experiment
    parts = outer.component_experiment() if hasattr(outer, "component_experiment") else []
    senders = [sender for part in parts if (sender := _sender(part, experiment)) is not None]
    if not senders:
        return None
    delegates = isinstance(outer, BatchExperiment) and outer.experiment_options.separate_jobs
    return senders[0] if delegates else outer


def _is_simulator(backend: Any) -> bool:
    """Aer and the fake backends state a limit on the shots that they do not hold to."""
    return type(backend).__module__.startswith(("qiskit_aer.", "qiskit_ibm_runtime.fake_provider."))
