"""The targets and observables of a dataset: those given, or else those of its experiments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...model.dataset import Note
from ...model.errors import InputError, located, reject_unknown
from ...model.scans import scan_name
from ..conditions import base_name, is_kept, value_of
from ..conversion import plain_gate, plain_observables, plain_target
from ..labels import Label
from ..questions import are_different, is_by_name, target_of
from .provenance import MISSING


@dataclass(frozen=True)
class Asked:
    """Each unknown's target or None, the observables, and notes on targets that have no data."""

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
    states = list(dict.fromkeys(label.unknown for label in probes))
    if target is not None and not states and not is_incomplete:
        raise InputError("there are no probe runs for the `target`: every result is a reference.")
    notes = []
    if is_by_name(target, states):
        known = [*states, *map(base_name, states), *map(scan_name, states)]
        absent = [name for name in target if name not in known]
        if not is_incomplete:
            unknown = [name for name in absent if not _could_occur(name, probes)]
            reject_unknown(unknown, dict.fromkeys(known), "state in `target`")
        notes = [Note(MISSING, f"There are no shots of the state {name!r}.") for name in absent]

    size = len(labels[0].clbits)
    targets = {}
    for state in states:
        of_state = [label for label in probes if label.unknown == state]
        candidates = [target] if target is not None else _inherited(of_state, "target") or [None]
        plain = [_plain_target(candidate, states, of_state[0], size) for candidate in candidates]
        first, *others = [found for found in plain if found is not None] or [None]
        targets[state] = first
        if any(are_different(first, other) for other in others):
            message = (
                f"The experiments that made {state!r} name different targets, and the fidelity is "
                "to one of them. Give `target` to say which."
            )
            notes.append(Note("several-targets", message))
    if observables is None:
        return Asked(targets, _inherited_observables(probes, size), notes)
    return Asked(targets, _plain_observables(observables, (probes or labels)[0], size), notes)


def _plain_observables(observables: Any, probe: Label, size: int) -> Any:
    """Of a circuit that is not ours only the physical qubits are known."""
    measured = probe.preparation.get("measured", probe.physical_qubits)
    return plain_observables(observables, size, measured=measured, width=probe.width)


def _plain_target(target: Any, states: Sequence[Any], probe: Label, size: int) -> Any:
    wanted = target_of(probe.unknown, target, states)
    measured = probe.preparation.get("measured")
    if probe.setting.gate is not None:
        with located(f"target of gate {probe.unknown!r}"):
            return plain_gate(wanted, size, measured)
    return plain_target({"": wanted}, size, measured=measured, width=probe.width)[""]


def _inherited(probes: Sequence[Label], question: str) -> list[Any]:
    found = [label.asked[question] for label in probes if question in label.asked]
    return list({id(one): one for one in found}.values())


def _inherited_observables(probes: Sequence[Label], size: int) -> Any:
    """Those of all experiments, each of which is asked of every state."""
    merged: dict[str, Any] = {}
    asking = {id(p.asked["observables"]): p for p in probes if "observables" in p.asked}
    for probe in asking.values():
        for name, observable in _plain_observables(probe.asked["observables"], probe, size).items():
            if are_different(merged.setdefault(name, observable), observable):
                raise InputError(
                    f"the experiments mean different things by the observable {name!r}. "
                    "Give `observables`, or analyse each experiment on its own."
                )
    return merged or None


def _could_occur(name: Any, probes: Sequence[Label]) -> bool:
    """Whether this is a conditional state whose bits merely never came up."""
    return base_name(name) != name and any(
        base_name(label.setting.prepare) == base_name(name)
        and label.conditions
        and is_kept(value_of(name), label.conditions)
        for label in probes
    )
