"""What goes into each job, for a lone experiment and for the components of a composite one."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit_experiments.framework import BaseExperiment

from ...model.errors import InputError
from ...simulation.inspection import components
from ..conditions import NEEDS_BITS
from ..labels import KEY, labels_of
from .routes import Load, Route
from .schedule import Limits, schedule

#: An experiment's position within composite ones.
Path = tuple[int, ...]


def planned_loads(
    experiment: BaseExperiment,
    circuits: Sequence[QuantumCircuit],
    route: Route,
    shots: int | None,
    *,
    circuits_per_job: int | None,
    is_final: bool = True,
) -> list[Load]:
    """The jobs of these transpiled circuits of `experiment`, which may be a composite one.

    The route is not final if the user is to send them.
    """
    labels = [label for circuit in circuits for label in labels_of(circuit).values()]
    if not route.gives_bits and any("conditions" in label for label in labels):
        raise InputError(NEEDS_BITS)
    route.warn_if_not_reset()
    shots = route.shots(shots)
    groups = list(_groups(circuits))
    parts = [[component(experiment, path) for path in paths] for _, paths in groups]
    stated = [part.experiment_options.max_circuits for group in parts for part in group]
    limits = route.limits(min(filter(None, [circuits_per_job, *stated]), default=None))
    by_group = [
        _loads_of_a_group(group, owners, route, shots, limits)
        for (group, _), owners in zip(groups, parts, strict=True)
    ]
    loads = [load for turn in zip_longest(*by_group) for load in _packed(turn, limits)]
    return _numbered(loads, route, is_final)


def component(experiment: BaseExperiment, path: Path) -> Any:
    """The experiment at this position; `experiment` itself if it has no components."""
    for index in path:
        if not hasattr(experiment, "component_experiment"):
            break
        experiment = experiment.component_experiment(index)
    return experiment


def paths_of(circuit: QuantumCircuit) -> list[Path]:
    """The experiments that have a part in this circuit."""
    return [path for path, _, _ in components(circuit.metadata)]


def are_ours(circuits: Sequence[QuantumCircuit]) -> bool:
    """Whether no other kind of experiment has a part in them."""
    return all(KEY in part for circuit in circuits for _, part, _ in components(circuit.metadata))


def _groups(
    circuits: Sequence[QuantumCircuit],
) -> Iterator[tuple[list[QuantumCircuit], list[Path]]]:
    """The circuits of experiments that run in parallel, with those experiments."""
    group: list[QuantumCircuit] = []
    paths: set[Path] = set()
    for circuit in circuits:
        if group and paths.isdisjoint(paths_of(circuit)):
            yield group, sorted(paths)
            group, paths = [], set()
        group.append(circuit)
        paths.update(paths_of(circuit))
    yield group, sorted(paths)


def _loads_of_a_group(
    circuits: list[QuantumCircuit],
    experiments: list[BaseExperiment],
    route: Route,
    shots: int,
    limits: Limits,
) -> list[Load]:
    options = [experiment.experiment_options for experiment in experiments]
    asked = {each.get("rounds") for each in options} - {None}
    if len(asked) > 1:
        raise InputError(f"parallel experiments need the same `rounds`, got {sorted(asked)}.")
    rounds = max(asked, default=None)
    is_reference = [
        any(not label["preparation"] for label in labels_of(circuit).values())
        for circuit in circuits
    ]
    if are_ours(circuits):
        seed = options[0].seed or 0
        batches = schedule(
            is_reference,
            shots,
            rounds,
            limits,
            seed,
            may_drift=route.is_hardware,
            twirl=route.twirl,
        )
    else:
        _require_one_pass(rounds, shots, limits)
        batches = schedule(is_reference, shots, 1, limits, 0, twirl=route.twirl)
        if sum(len(batch.circuits) for batch in batches) > len(circuits):
            batches = schedule([False] * len(circuits), shots, 1, limits, 0, twirl=route.twirl)
    return [Load([circuits[i] for i in b.circuits], b.shots, b.block) for b in batches]


def _require_one_pass(rounds: int | None, shots: int, limits: Limits) -> None:
    """Another experiment's analysis may take a repeated circuit for a new one, or drop it."""
    most = min(limits.shots_per_circuit or shots, limits.shots_per_job or shots)
    if shots > most:
        raise InputError(
            f"the backend takes at most {most} shots a circuit, and another kind of experiment "
            f"cannot split its {shots} over `rounds`. Take fewer, or run it apart."
        )
    if rounds not in (None, 1):
        raise InputError(
            "`rounds` would repeat the circuits of another kind of experiment, which runs in "
            "parallel. Put the two into a BatchExperiment instead."
        )


def _packed(loads: Sequence[Load | None], limits: Limits) -> list[Load]:
    """Neighbours share a job where they can."""
    packed: list[Load] = []
    for load in filter(None, loads):
        if packed and (packed[-1].shots, packed[-1].block) == (load.shots, load.block):
            both = packed[-1].circuits + load.circuits
            if limits.allow(len(both), load.shots):
                packed[-1] = replace(load, circuits=both)
                continue
        packed.append(load)
    return packed


def _numbered(loads: list[Load], route: Route, is_final: bool) -> list[Load]:
    """With copies of the circuits, whose numbers show later which of them were lost."""
    loads = [replace(load, circuits=[each.copy() for each in load.circuits]) for load in loads]
    totals = Counter(path for load in loads for each in load.circuits for path in labels_of(each))
    numbers: Counter[Path] = Counter()
    for load in loads:
        twirled: Any = False if is_final else None
        if route.twirl is not None:
            twirled = {"flips": route.twirl.flips, "block": load.block}
        for circuit in load.circuits:
            for path, label in labels_of(circuit).items():
                label["sent"] = {"number": numbers[path], "of": totals[path], "twirled": twirled}
                numbers[path] += 1
    return loads
