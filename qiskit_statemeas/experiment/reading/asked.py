"""The targets and observables of a dataset: those given, or else those of its experiments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...model.dataset import Note
from ...model.errors import InputError, reject_unknown
from ..conditions import base_name, is_kept, value_of
from ..conversion import plain_observables, plain_target
from ..labels import Label
from ..questions import is_by_name, target_of
from .provenance import MISSING


@dataclass(frozen=True)
class Asked:
    """Each state's target or None, the observables, and notes on targets that have no data."""

    targets: dict[str, Any]
    observables: Any
    notes: list[Note]


def asked_of(
    labels: Sequence[Label],
    target: Any,
    observables: Any,
    is_incomplete: bool,
) -> Asked:
    """If jobs are missing, so that the data are incomplete, a target may name an absent state."""
    probes = [label for label in labels if label.is_probe]
    states = list(dict.fromkeys(label.setting.prepare for label in probes))
    if target is not None and not states and not is_incomplete:
        raise InputError("there are no probe runs for the `target`: every result is a reference.")
    notes = []
    if is_by_name(target, states):
        known = [*states, *map(base_name, states)]
        absent = [name for name in target if name not in known]
        if not is_incomplete:
            unknown = [name for name in absent if not _could_occur(name, probes)]
            reject_unknown(unknown, dict.fromkeys(known), "state in `target`")
        notes = [Note(MISSING, f"There are no shots of the state {name!r}.") for name in absent]

    size = len(labels[0].clbits)
    measured = probes[0].preparation.get("measured") if probes else None
    targets = {}
    for state in states:
        own = target
        if target is None:
            own = _inherited([p for p in probes if p.setting.prepare == state], "target")
        targets[state] = target_of(state, own, states)
    if observables is None:
        observables = _inherited(probes, "observables")
    return Asked(
        plain_target(targets, size, measured=measured),
        plain_observables(observables, size),
        notes,
    )


def _inherited(probes: Sequence[Label], question: str) -> Any:
    return next((label.asked[question] for label in probes if question in label.asked), None)


def _could_occur(name: Any, probes: Sequence[Label]) -> bool:
    """Whether this is a conditional state whose bits merely never came up."""
    return base_name(name) != name and any(
        base_name(label.setting.prepare) == base_name(name)
        and label.conditions
        and is_kept(value_of(name), label.conditions)
        for label in probes
    )
