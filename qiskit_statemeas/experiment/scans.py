"""The circuits of a scan. Each is named as its point, such as "bell@3", and needs no other mark."""

from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np
from qiskit.circuit import Parameter
from qiskit.circuit.exceptions import CircuitError

from ..model.errors import InputError, located
from ..model.scans import point_name, scans_of
from .labels import DEFAULT_STATE


def by_point(named: Mapping[Any, Any], name: str = DEFAULT_STATE) -> dict[Any, Any]:
    """With each number replaced by its point's name, also in a dict that stands under a name."""
    entries: list[tuple[Any, Any]] = []
    for key, entry in named.items():
        if isinstance(key, Number):
            entries.append((point_name(name, key), entry))
        elif isinstance(entry, Mapping) and entry:
            entries += [(point_name(key, at), circuit) for at, circuit in entry.items()]
        else:
            entries.append((key, entry))
    return _distinct(entries)


def scanned(named: Mapping[Any, Any], scan: Any) -> dict[Any, Any]:
    """Each circuit that has the parameter, at each of its values."""
    if not isinstance(scan, Mapping) or len(scan) != 1:
        raise InputError(
            f"`scan` must be one parameter with its values, such as {{time: [0, 10, 20]}}, got "
            f"{scan!r:.60}. Bind any other parameter first."
        )
    ((key, values),) = scan.items()
    wanted = key.name if isinstance(key, Parameter) else key
    if isinstance(values, str) or not np.iterable(values) or not (values := list(values)):
        raise InputError(f"`scan` must give {wanted!r} a list of values, got {values!r:.60}.")
    entries = []
    for name, circuit in named.items():
        found = [each for each in getattr(circuit, "parameters", ()) if each.name == wanted]
        if not found:
            entries.append((name, circuit))
        for value in values if found else ():
            with located("`scan`"):
                point = point_name(name, np.nan if value is None else value)
                try:
                    entries.append((point, circuit.assign_parameters({found[0]: value})))
                except CircuitError as error:
                    raise InputError(f"{wanted} cannot be {value}: {error.message}") from None
    if all(name in named for name, _ in entries):
        raise InputError(f"`scan` names the parameter {wanted!r}, which no circuit has.")
    return _distinct(entries)


def targets_by_point(target: Any, preparations: Iterable[str]) -> Any:
    """Targets by number are for those points of each scan. Amplitudes by number are one state."""
    is_by_number = isinstance(target, Mapping) and all(isinstance(key, Number) for key in target)
    scans = scans_of(preparations)
    if not scans or not is_by_number or all(isinstance(each, Number) for each in target.values()):
        return target
    return {point_name(scan, at): each for scan in scans for at, each in target.items()}


def _distinct(entries: list[tuple[Any, Any]]) -> dict[Any, Any]:
    found = {}
    for name, circuit in entries:
        if name in found:
            raise InputError(f"the point {name!r} is given twice. List each value once.")
        found[name] = circuit
    return found
