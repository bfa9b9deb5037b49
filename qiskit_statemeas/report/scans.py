"""Scans and their curves in words."""

from ..inference.findings import Curve, Findings, Quantity
from .content import p_value
from .wording import counted, plain

#: One quantity of one scan: at each value of `at`.
Series = dict[float, Quantity]

_FORMULAS = {
    "linear": "start + slope x",
    "quadratic": "start + slope x + curvature x^2",
    "exponential": "floor + (start - floor) exp(-x / time)",
    "gaussian": "floor + (start - floor) exp(-(x / time)^2)",
    "oscillation": "floor + amplitude cos(2 pi frequency x + phase) exp(-x / time)",
}


def scanned_names(result: Findings) -> set[str]:
    """The states and gates that are points of a scan."""
    return {point for points in (result.scans or {}).values() for point in points}


def series_of(result: Findings) -> dict[tuple[str, str], Series]:
    """By the names of the scan and of the quantity."""
    found: dict[tuple[str, str], Series] = {}
    for scan, points in (result.scans or {}).items():
        for point, x in points.items():
            owner = result.states.get(point) or (result.gates or {}).get(point)
            for name, quantity in owner.quantities.items() if owner else ():
                found.setdefault((scan, name), {})[x] = quantity
    return found


def formula(curve: Curve) -> str:
    """The model, with a floor that was given."""
    text = _FORMULAS.get(curve.model, f"the model {plain(curve.model)}")
    return text if curve.floor is None else f"{text}, with the floor fixed at {curve.floor:g}"


def curve_lines(result: Findings) -> list[tuple[str, str]]:
    """For the summary: what each curve is, and how well it fits."""
    lines = []
    for name, curve in (result.curves or {}).items():
        subject = f"{plain(name, 30)}: {plain(curve.quantity, 30)} = {formula(curve)}"
        lines.append(("curve", f"{subject}; {counted(len(curve.x), 'point')}, {verdict(curve)}"))
    return lines


def verdict(curve: Curve) -> str:
    """Such as "p-value 0.43"."""
    if not len(curve.line):
        return "not fitted"
    test = "none to spare for a test" if curve.p_value is None else p_value(curve.p_value)
    statuses = {each.status for each in curve.parameters.values()} - {"sound", None}
    return ", ".join([test, *map(str, statuses)])
