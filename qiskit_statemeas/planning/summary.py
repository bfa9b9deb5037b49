"""The parts of a plan as text."""

from collections import defaultdict
from textwrap import fill
from typing import Any

import numpy as np

from ..inference.findings import Caveat
from ..report.wording import MISSING, Rounding, counted, percent, plain
from .parts import QuantityPlan, StatePlan

_LINE_WIDTH = 100
_INDENT = " " * 10
_MAX_NAMED = 6
_MAX_LISTED = 30
# Rotations with a pair of angles for each of more qubits than this are not printed.
_MAX_PAIRS = 6
_ADVICE_FOR_GATES = (
    "more inputs or rotations. With a detector for each qubit, the inputs 0, 1, +, -, r and l in "
    "every Pauli basis determine all of a gate that does not leak."
)


def table(
    states: dict[str, StatePlan],
    gates: dict[str, StatePlan],
    combinations: dict[str, QuantityPlan] | None,
    confidence_level: float,
) -> str:
    """A row for each quantity, without the columns that have no figure."""
    width = f"{percent(confidence_level)} width"
    headings = ["determined", "expected", width, "wanted", "shots a run", "method"]
    groups = [(f"state {plain(state, 40)}", plan.quantities) for state, plan in states.items()]
    groups += [(f"gate {plain(name, 40)}", gate.quantities) for name, gate in gates.items()]
    rows = []
    for title, quantities in [*groups, ("combinations", combinations or {})]:
        if quantities:
            rows.append([title, *headings])
        rows += [
            [f"  {plain(name, 40)}", *_cells(quantity)] for name, quantity in quantities.items()
        ]
    columns = [column for column in zip(*rows, strict=True) if set(column) - {MISSING, *headings}]
    widths = [max(map(len, column)) for column in columns]
    lines = ["  ".join(map(str.ljust, row, widths)) for row in zip(*columns, strict=True)]
    return "\n".join(line.rstrip() for line in lines)


def notes(
    states: dict[str, StatePlan],
    gates: dict[str, StatePlan],
    readout: str | None,
    warnings: list[Caveat],
) -> str:
    """What would determine the open quantities, what the plan assumes, and its warnings."""
    # What several quantities or states share is said once.
    needing, expecting = defaultdict(list), defaultdict(list)
    for state, plan in (states | gates).items():
        for name, quantity in plan.quantities.items():
            if not quantity.identifiable:
                text = _ADVICE_FOR_GATES if state in gates else _advice(quantity)
                needing[text].append(f"{plain(name, 40)} of {plain(state, 40)}")
        if plan.expected:
            expecting[plan.expected].append(plain(state, 40))
    advice = [_note("add", f"{_some(names)}: {text}") for text, names in needing.items()]
    advice += [
        _note("repeats", f"{plain(name, 40)}: {gate.repeats} suit its error per gate.")
        for name, gate in gates.items()
        if gate.repeats
    ]
    assumed = [_note("expected", f"{_some(names)}: {text}") for text, names in expecting.items()]
    if readout:
        assumed.append(_note("readout", readout))
    warned = [_note("warning", plain(warning.message)) for warning in warnings]
    return "\n".join([*advice, *assumed, *warned])


def _some(names: list[str]) -> str:
    if len(names) <= _MAX_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[: _MAX_NAMED - 1])} and {len(names) - _MAX_NAMED + 1} more"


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
        # An error per gate keeps two digits.
        is_small = 1e-9 < size < 1e-3 and quantity.identifiable
        rounding = Rounding(
            2 - int(np.log10(size)) if is_small else 4 - int(np.log10(max(size, 1)))
        )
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
    determined = "yes" if quantity.identifiable else "no"
    return [determined, expected, width, wanted, needed, quantity.method or MISSING]


def _advice(quantity: QuantityPlan) -> str:
    rotations = quantity.extra_rotations
    if quantity.extra_drawn is not None:
        return (
            f"{len(quantity.extra_drawn)} stabilisers drawn at random. `extra_drawn` has them, "
            'each for the `drawn` of one run, and rotations="target" builds them.'
        )
    if rotations is None:
        if quantity.collective_suffices is None:
            return "no rotation can be suggested."
        return "no collective rotation can determine it, and no Pauli setting."
    text = counted(len(rotations), "more rotation")
    if quantity.collective_suffices is False:
        text = "no collective rotation can determine it. "
        text += f"{counted(len(rotations), 'rotation')} of single qubits would"
    if any(np.size(angles) > 2 * _MAX_PAIRS for angles in rotations):
        return f'{text}. `extra_rotations` has the angles, and rotations="target" builds them.'
    listed = ", ".join(map(_degrees, rotations[:_MAX_LISTED]))
    if len(rotations) > _MAX_LISTED:
        listed += ", ... (`extra_rotations` has all)"
    return f"{text}, rotate_deg = {listed}"


def _degrees(angles: Any) -> str:
    """As a manifest takes them, with all the digits that matter. It stays on one line."""
    if np.ndim(angles) > 1:
        return "[" + ",\xa0".join(map(_degrees, angles)) + "]"
    return "[{:.8g},\xa0{:.8g}]".format(*np.degrees(angles))
