"""A plan as text."""

from textwrap import fill
from typing import Any

import numpy as np

from ..report.wording import MISSING, Rounding, counted, percent, plain
from .records import Plan, QuantityPlan

_LINE, _TOPIC = 100, 10
_MAX_LISTED = 30


def summary(plan: Plan) -> str:
    """A table of the quantities, what would determine the others, and the assumptions."""
    shots = "" if plan.shots is None else f" of {counted(plan.shots, 'shot')}"
    notes = [
        ("add", _advice(f"{plain(name)} of {plain(state)}", quantity))
        for state, own in plan.states.items()
        for name, quantity in own.quantities.items()
        if not quantity.identifiable
    ]
    notes += [
        ("expected", f"{plain(state)}: {own.expected}")
        for state, own in plan.states.items()
        if own.expected
    ]
    notes += [("readout", plan.readout)] if plan.readout else []
    notes += [("warning", plain(warning.message)) for warning in plan.warnings]
    lines = [
        fill(
            text,
            _LINE,
            initial_indent=topic.ljust(_TOPIC),
            subsequent_indent=" " * _TOPIC,
            break_long_words=False,
        )
        for topic, text in notes
    ]
    blocks = [[f"Plan for {counted(plan.n_runs, 'run')}{shots}"], _table(plan), lines]
    return "\n\n".join("\n".join(block) for block in blocks if block).replace("\xa0", " ")


def _table(plan: Plan) -> list[str]:
    width = f"{percent(plan.confidence_level)} width"
    headings = ["determined", "expected", width, "wanted", "shots a run"]
    cells = {
        state: {name: _cells(quantity) for name, quantity in own.quantities.items()}
        for state, own in plan.states.items()
    }
    everything = [row for rows in cells.values() for row in rows.values()]
    kept = [i for i in range(len(headings)) if any(row[i] != MISSING for row in everything)]
    rows = []
    for state, own in cells.items():
        rows += [[f"state {plain(state, 40)}", *(headings[i] for i in kept)]] * bool(own)
        rows += [[f"  {plain(name, 40)}", *(row[i] for i in kept)] for name, row in own.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _cells(quantity: QuantityPlan) -> list[str]:
    expected = width = wanted = needed = MISSING
    if quantity.bounds is not None:
        size = max(map(abs, quantity.bounds))
        rounding = Rounding(4 - int(np.log10(max(size, 1))))
        expected = (
            rounding.number(quantity.value)
            if quantity.identifiable
            else rounding.range(quantity.bounds)
        )
    if quantity.width is not None:
        width = f"{float(f'{quantity.width:.1e}'):g}"
    if quantity.wanted_width is not None:
        wanted = f"{quantity.wanted_width:g}"
    if quantity.reachable is not None:
        needed = f"{quantity.shots_needed:,}" if quantity.reachable else "unreachable"
    return ["yes" if quantity.identifiable else "no", expected, width, wanted, needed]


def _advice(label: str, quantity: QuantityPlan) -> str:
    rotations = quantity.extra_rotations
    if rotations is None:
        if quantity.collective_suffices is None:
            return f"{label}: no rotation can be suggested."
        return f"{label}: no collective rotation can determine it, and no Pauli setting."
    listed = ", ".join(map(_degrees, rotations[:_MAX_LISTED]))
    if len(rotations) > _MAX_LISTED:
        listed += ", ... (`extra_rotations` has all)"
    if quantity.collective_suffices:
        return f"{label}: {counted(len(rotations), 'more rotation')}, rotate_deg = {listed}"
    return (
        f"{label}: no collective rotation can determine it. "
        f"{counted(len(rotations), 'rotation')} of single qubits would, rotate_deg = {listed}"
    )


def _degrees(angles: Any) -> str:
    """As a manifest takes them, with all the digits that matter. It stays on one line."""
    if np.ndim(angles) > 1:
        return "[" + ",\xa0".join(map(_degrees, angles)) + "]"
    return "[{:.8g},\xa0{:.8g}]".format(*np.degrees(angles))
