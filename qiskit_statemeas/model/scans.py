"""Runs with `at`: each value of the scanned variable makes an unknown of its own."""

from collections.abc import Iterable, Mapping
from math import inf
from numbers import Real
from typing import Any

from .errors import InputError

#: For each scanned state or gate, its points' names with their values, by rising value.
Scans = dict[str, dict[str, float]]


def point_name(name: str, at: Any) -> str:
    """Such as "bell@3". Fifteen digits make one point of 0.3 and 3 * 0.1."""
    if at is None:
        return name
    if isinstance(at, bool) or not isinstance(at, Real) or not abs(float(at)) < inf:
        raise InputError(f"`at` must be a finite number, got {at!r:.60}.")
    return f"{name}@{float(at) + 0.0:.15g}"


def place_of(point: Any) -> tuple[str, float] | None:
    """The name and the value of `at` that `point_name` made this of, or None."""
    name, _, number = str(point).rpartition("@")
    try:
        return (name, float(number)) if name and point_name(name, float(number)) == point else None
    except ValueError:
        return None


def scan_name(name: Any) -> Any:
    """That of the scan if this is a point of one, or else the name itself."""
    return (place_of(name) or (name,))[0]


def scans_of(names: Iterable[str]) -> Scans:
    """Whatever is named like a point is one, so a name is all that a circuit need carry."""
    scans: Scans = {}
    for point in names:
        if place := place_of(point):
            scans.setdefault(place[0], {})[point] = place[1]
    return {name: dict(sorted(scan.items(), key=lambda p: p[1])) for name, scan in scans.items()}


def with_points(names: Iterable[str], scans: Scans) -> list[str]:
    """The names, with each scan's points after its own."""
    return list(dict.fromkeys(each for name in names for each in (name, *scans.get(name, ()))))


def inherited(targets: Mapping[str, Any], scans: Scans) -> dict[str, Any]:
    """The targets, with a scan's given to each of its points that has none of its own."""
    found = dict(targets)
    for name in scans.keys() & targets.keys():
        found |= {point: targets[name] for point in scans[name] if targets.get(point) is None}
    return found
