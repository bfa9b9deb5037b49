"""The quantities and the readout errors as tables of text, for every output to lay out."""

from dataclasses import dataclass, replace

from ..inference.findings import DetectorErrors, Findings, Quantity
from . import system
from .scans import scanned_names, series_of
from .wording import MISSING, Rounding, percent, plain

NOT_IDENTIFIABLE = "not identifiable"
WHOLE_CIRCLE = "whole circle"
_BOOTSTRAPS = ["basic bootstrap", "bias-corrected"]
# With more states than this, each quantity lists its states, so that they can be compared.
FEW_STATES = 3


@dataclass(frozen=True)
class Group:
    """Rows that belong together, each a name and its cells. Its title is `kind` and `name`."""

    kind: str
    name: str
    rows: list[list[str]]

    @property
    def title(self) -> str:
        return self.name if self.kind in ("", self.name) else f"{self.kind} {self.name}"


@dataclass(frozen=True)
class Table:
    """Groups of rows under one set of column headings. `corner` says what the rows' names are."""

    corner: str
    headings: list[str]
    groups: list[Group]

    @property
    def n_rows(self) -> int:
        return sum(len(group.rows) for group in self.groups)

    def only(self, headings: list[str]) -> "Table":
        """The table with just these of its columns."""
        kept = [0, *(1 + self.headings.index(title) for title in headings)]
        groups = [
            replace(group, rows=[[row[index] for index in kept] for row in group.rows])
            for group in self.groups
        ]
        return Table(self.corner, headings, groups)

    def without_empty_columns(self, always: list[str]) -> "Table":
        rows = [row[1:] for group in self.groups for row in group.rows]
        used = {t for row in rows for t, c in zip(self.headings, row, strict=True) if c != MISSING}
        return self.only([title for title in self.headings if title in used or title in always])

    def split(self) -> list["Table"]:
        """The columns to publish, and apart from them those of the bootstrap, if any."""
        main = self.only([title for title in self.headings if title not in _BOOTSTRAPS])
        rest = self.only([title for title in self.headings if title in _BOOTSTRAPS])
        groups = [
            replace(group, rows=[row for row in group.rows if set(row[1:]) - {MISSING}])
            for group in rest.groups
        ]
        groups = [group for group in groups if group.rows]
        return [main, replace(rest, groups=groups)] if groups else [main]


def interval_name(result: Findings) -> str:
    return f"{percent(result.confidence_level)} interval"


def quantity_name(name: str, quantity: Quantity) -> str:
    return plain(name) if quantity.period is None else f"{plain(name)} (rad)"


def value_text(quantity: Quantity) -> str:
    if not quantity.identifiable:
        return NOT_IDENTIFIABLE
    return MISSING if is_whole_circle(quantity) else Rounding.of(quantity).number(quantity.value)


def interval_text(quantity: Quantity) -> str:
    return WHOLE_CIRCLE if is_whole_circle(quantity) else _range(quantity, quantity.interval)


def systematic_text(quantity: Quantity) -> str:
    """Such as "[-0.0012, +0.0201]"."""
    if quantity.systematic is None:
        return MISSING
    down, up = (Rounding.of(quantity).number(abs(end)) for end in quantity.systematic)
    return f"[-{down}, +{up}]"


def with_interval(quantity: Quantity) -> str:
    """Such as "0.9900 [0.9856, 0.9938]"."""
    if quantity.interval is None:
        return value_text(quantity)
    return f"{value_text(quantity)} {interval_text(quantity)}"


def parameter_text(quantity: Quantity) -> str:
    """The same for a curve's parameter, of which one limit may be all that is known."""
    (low, high), number = quantity.interval or quantity.spectrum, Rounding.of(quantity).number
    if quantity.identifiable:
        return with_interval(quantity)
    limits = [f"above {number(low)}"] if low > quantity.spectrum[0] else []
    limits += [f"below {number(high)}"] if high < quantity.spectrum[1] else []
    return " and ".join(limits) or "not determined"


def is_whole_circle(quantity: Quantity) -> bool:
    """Whether the quantity is an angle of which the data tell nothing."""
    return _range(quantity, quantity.interval) == WHOLE_CIRCLE


def quantity_table(result: Findings) -> Table:
    """Value and interval, and each further column that some quantity has."""
    corner, scanned = "quantity", scanned_names(result)
    states = {name: each for name, each in result.states.items() if name not in scanned}
    if len(states) <= FEW_STATES:
        groups = []
        for state, estimate in states.items():
            rows = [_row(quantity_name(*item), item[1]) for item in estimate.quantities.items()]
            groups.append(Group("state", plain(state), rows))
    else:
        corner, rows_by_name = "state", dict[str, list[list[str]]]()
        for state, estimate in states.items():
            for name, quantity in estimate.quantities.items():
                rows = rows_by_name.setdefault(quantity_name(name, quantity), [])
                rows.append(_row(plain(state), quantity))
        groups = [Group("", name, rows) for name, rows in rows_by_name.items()]
        if bare := [plain(name) for name, each in states.items() if not each.quantities]:
            groups.append(Group("states", ", ".join(bare), []))
    for name, gate in (result.gates or {}).items():
        if name not in scanned:
            rows = [_row(plain(key), each) for key, each in gate.quantities.items()]
            groups.append(Group("gate", plain(name), rows))
    groups += _of_scans(result)
    if result.combinations:
        rows = [_row(plain(name), each) for name, each in result.combinations.items()]
        groups.append(Group("", "combinations", rows))
    return _of_quantities(result, corner, groups)


def angle_table(result: Findings) -> Table:
    """The angles of each gate's error."""
    groups = [
        Group(
            "gate", plain(name), [_row(plain(label), each) for label, each in gate.angles.items()]
        )
        for name, gate in (result.gates or {}).items()
        if gate.angles
    ]
    for name, gate in (result.gates or {}).items():
        if rows := [_row(plain(label), each) for label, each in (gate.amplified or {}).items()]:
            groups.append(Group("amplified by gate", plain(name), rows))
    return _of_quantities(result, "angle (rad)", groups).split()[0]


def _of_quantities(result: Findings, corner: str, groups: list[Group]) -> Table:
    always = ["value", interval_name(result)]
    headings = ["value", "bounds", always[1], "systematic", "uncorrected", *_BOOTSTRAPS]
    return Table(corner, headings, groups).without_empty_columns(always)


def readout_table(result: Findings) -> Table | None:
    """A row for each detector if all tell the same few outcomes apart, or else a group for each."""
    if not result.readout:
        return None
    word = system.detector_word(result)
    by_detector = [readout_quantities(result, *item) for item in enumerate(result.readout)]
    names = list(by_detector[0])
    if len(names) <= 3 and all(list(own) == names for own in by_detector):
        rows = [
            [str(detector), *map(with_interval, own.values())]
            for detector, own in enumerate(by_detector)
        ]
        return Table(word, names, [Group("", "", rows)])
    groups = []
    for detector, own in enumerate(by_detector):
        rows = [[name, value_text(each), interval_text(each)] for name, each in own.items()]
        groups.append(Group(word, str(detector), rows))
    return Table("quantity", ["value", interval_name(result)], groups)


def calibration_table(result: Findings) -> Table | None:
    """A row for each detector, with what was fitted from its references."""
    if not result.calibration:
        return None
    by_detector = enumerate(zip(*result.calibration.values(), strict=True))
    rows = [[str(detector), *map(with_interval, fitted)] for detector, fitted in by_detector]
    names = [name.replace("_", " ").replace("area", "area error") for name in result.calibration]
    return Table(system.detector_word(result), names, [Group("", "", rows)])


def readout_quantities(
    result: Findings, detector: int, errors: DetectorErrors
) -> dict[str, Quantity]:
    """One detector's error rates and its assignment fidelity, by name."""
    outcomes = system.outcome_names(result, detector, len(errors.error_rates))
    rates = {
        f"error on {plain(outcome)}": rate
        for outcome, rate in zip(outcomes, errors.error_rates, strict=True)
    }
    return {**rates, "assignment fidelity": errors.assignment_fidelity}


def _of_scans(result: Findings) -> list[Group]:
    """The curves' parameters, and then a row for each point of each scanned quantity."""
    groups, series = [], series_of(result)
    for name, curve in (result.curves or {}).items():
        rows = [_row(quantity_name(*item), item[1]) for item in curve.parameters.items()]
        groups.append(Group("curve", plain(name), rows))
    for (scan, name), points in series.items():
        title = f"{quantity_name(name, next(iter(points.values())))} of {plain(scan)} at"
        groups.append(Group("", title, [_row(f"{x:.15g}", each) for x, each in points.items()]))
    bare = [scan for scan in result.scans or {} if all(scan != each for each, _ in series)]
    return groups + [Group("scan", plain(scan), []) for scan in bare]


def _row(name: str, quantity: Quantity) -> list[str]:
    rounding = Rounding.of(quantity)
    return [
        name,
        value_text(quantity),
        MISSING if quantity.identifiable else _range(quantity, quantity.bounds),
        interval_text(quantity),
        systematic_text(quantity),
        MISSING if is_whole_circle(quantity) else rounding.number(quantity.uncorrected),
        rounding.range(quantity.bootstrap_basic),
        rounding.range(quantity.bootstrap_bias_corrected),
    ]


def _range(quantity: Quantity, ends: tuple[float, float] | None) -> str:
    if quantity.period and ends and ends[1] - ends[0] >= quantity.period * (1 - 1e-9):
        return WHOLE_CIRCLE
    return Rounding.of(quantity).range(ends)
