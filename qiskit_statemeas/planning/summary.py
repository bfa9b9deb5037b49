"""The parts of a plan as text."""

from textwrap import fill
from typing import Any

import numpy as np

from ..inference.findings import Caveat
from ..report.wording import MISSING, Rounding, counted, percent, plain
from .parts import QuantityPlan, StatePlan

_LINE_WIDTH = 100
_INDENT = " " * 10
_MAX_LISTED = 30


def table(states: dict[str, StatePlan], confidence_level: float) -> str:
    """A row for each quantity, without the columns that have no figure."""
    headings = ["determined", "expected", f"{percent(confidence_level)} width", "wanted"]
    headings.append("shots a run")
    rows = []
    for state, own in states.items():
        if own.quantities:
            rows.append([f"state {plain(state, 40)}", *headings])
        rows += [[f"  {plain(name, 40)}", *_cells(q)] for name, q in own.quantities.items()]
    columns = [column for column in zip(*rows, strict=True) if set(column) - {MISSING, *headings}]
    widths = [max(map(len, column)) for column in columns]
    lines = ["  ".join(map(str.ljust, row, widths)) for row in zip(*columns, strict=True)]
    return "\n".join(line.rstrip() for line in lines)


def notes(states: dict[str, StatePlan], readout: str | None, warnings: list[Caveat]) -> str:
    """What would determine the open quantities, what the plan assumes, and its warnings."""
    advice, assumed = [], []
    for state, own in states.items():
        for name, quantity in own.quantities.items():
            if not quantity.identifiable:
                advice.append(_note("add", _advice(f"{plain(name)} of {plain(state)}", quantity)))
        if own.expected:
            assumed.append(_note("expected", f"{plain(state)}: {own.expected}"))
    if readout:
        assumed.append(_note("readout", readout))
    warned = [_note("warning", plain(warning.message)) for warning in warnings]
    return "\n".join([*advice, *assumed, *warned])


def _note(topic: str, text: str) -> str:
    """Wrapped beside its topic. Lines do not break at a no-break space."""
    topic = topic.ljust(len(_INDENT))
    wrapped = fill(
        text, _LINE_WIDTH, initial_indent=topic, subsequent_indent=_INDENT, break_long_words=False
    )
    return wrapped.replace("\xa0", " ")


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
