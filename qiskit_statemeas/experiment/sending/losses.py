"""Before a composite analysis shares out its data, each component is told what it lost."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from qiskit.result import Counts
from qiskit_experiments.framework import ExperimentData

from ... import internals
from ...model.errors import InputError
from ...simulation.inspection import components
from ..labels import KEY
from ..reading import facts
from ..reading.facts import Datum
from ..reading.results import circuit_data
from .loads import Path, component


def mark_losses(data: ExperimentData) -> None:
    """A component without any datum would otherwise be handed those of the next one."""
    found = circuit_data(data)
    arrived = [datum for datum in found if facts.LOST not in datum]
    _add_what_was_skipped(data, arrived)
    by_path: dict[Path, list[Mapping[str, Any]]] = defaultdict(list)
    for datum in arrived:
        for path, metadata, _ in components(datum.get("metadata") or {}):
            by_path[path].append(metadata)
    causes = [datum[facts.LOST]["cause"] for datum in found if facts.LOST in datum]
    if data.metadata.get(KEY, {}).get("unsent"):
        causes.append("a job could not be sent")
    if not causes and all(by_path[path] for path, _ in _innermost(data.metadata)):
        return

    causes = causes or ["a component's jobs are not among the results"]
    earlier = [datum["metadata"] for datum in data.data() if facts.LOST in datum]
    marked = {path for metadata in earlier for path, _, _ in components(metadata)}
    for path, is_ours in _innermost(data.metadata):
        if path in marked or _is_complete(by_path[path], component(data.experiment, path)):
            continue
        if not is_ours:
            raise InputError(
                f"{causes[0]}, and with it circuits of another kind of experiment, whose analysis "
                "would not notice. Analyse the jobs of each component on their own."
            )
        for cause in dict.fromkeys(causes):
            marks = {"metadata": _addressed_to(path), facts.LOST_BY_PARENT: True}
            internals.append_datum(data, facts.lost(cause, None, circuits=None) | marks)


def _add_what_was_skipped(data: ExperimentData, arrived: list[Datum]) -> None:
    """ExperimentData gives up on all that follows a circuit that failed."""
    held = Counter(datum.get("job_id") for datum in data.data() if facts.LOST not in datum)
    for datum in arrived:
        held[datum.get("job_id")] -= 1
        if held[datum.get("job_id")] < 0:
            # These facts are the parent's, and each component has its own.
            del datum[facts.EXPERIMENT]
            if "counts" in datum:
                datum["counts"] = Counts(datum["counts"], memory_slots=datum.get("memory_slots"))
            internals.append_datum(data, datum)


def _innermost(metadata: Mapping[str, Any], path: Path = ()) -> Iterator[tuple[Path, bool]]:
    """Each component that has no components, and whether it is one of ours."""
    if "component_metadata" not in metadata:
        yield path, KEY in metadata
    for index, part in enumerate(metadata.get("component_metadata", ())):
        yield from _innermost(part, (*path, index))


def _is_complete(arrived: list[Mapping[str, Any]], experiment: Any) -> bool:
    sent = arrived[0].get(KEY, {}).get("sent") if arrived else None
    return len(arrived) >= (sent["of"] if sent else len(experiment.circuits()))


def _addressed_to(path: Path) -> dict[str, Any]:
    if not path:
        return {}
    return {"composite_index": [path[0]], "composite_metadata": [_addressed_to(path[1:])]}
