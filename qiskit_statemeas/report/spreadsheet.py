"""All quantities as CSV, with every digit."""

import csv
from collections.abc import Iterable, Iterator
from io import StringIO
from unicodedata import normalize

from ..inference.findings import Findings, Quantity, quantities_by_unknown
from ..model.scans import place_of
from .tables import readout_quantities
from .wording import plain

Row = dict[str, str | float | None]

_COLUMNS = [
    *("state", "quantity", "value", "interval_low", "interval_high", "confidence_level"),
    *("identifiable", "bounds_low", "bounds_high", "systematic_down", "systematic_up"),
    *("uncorrected", "method", "detector", "warnings", "at", "curve", "status"),
]


def quantities_csv(result: Findings) -> str:
    """A row for each quantity of a state or gate, each combination and each error rate."""
    return csv_text(_COLUMNS, _rows(result))


def csv_text(columns: list[str], rows: Iterable[Row]) -> str:
    text = StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({column: _cell(value) for column, value in row.items()} for row in rows)
    return text.getvalue()


def numbers_of(quantity: Quantity) -> Row:
    """The value is left out where the settings do not determine it."""
    row: Row = {
        "value": quantity.value if quantity.identifiable else None,
        "identifiable": bool(quantity.identifiable),
        "uncorrected": quantity.uncorrected,
        "status": quantity.status,
    }
    row["interval_low"], row["interval_high"] = quantity.interval or (None, None)
    row["bounds_low"], row["bounds_high"] = quantity.bounds or (None, None)
    row["systematic_down"], row["systematic_up"] = quantity.systematic or (None, None)
    return row


def _rows(result: Findings) -> Iterator[Row]:
    for unknown, quantities in quantities_by_unknown(result).items():
        for name, quantity in quantities.items():
            yield {"state": unknown, **_row(result, unknown, name, quantity)}
    for name, quantity in (result.combinations or {}).items():
        yield _row(result, None, name, quantity)
    for name, curve in (result.curves or {}).items():
        for parameter, quantity in curve.parameters.items():
            row = _row(result, curve.state, name, quantity) | {"quantity": parameter}
            yield {"state": curve.state, "curve": name, **row}
    for detector, errors in enumerate(result.readout or []):
        for name, quantity in readout_quantities(result, detector, errors).items():
            yield {"detector": detector, **_row(result, None, name, quantity)}
    for name, by_detector in (result.calibration or {}).items():
        for detector, quantity in enumerate(by_detector):
            yield {"detector": detector, **_row(result, None, name, quantity)}


def _row(result: Findings, state: str | None, name: str, quantity: Quantity) -> Row:
    codes = [
        warning.code
        for warning in result.warnings
        if (warning.state, warning.quantity) in ((None, None), (state, None), (state, name))
    ]
    return numbers_of(quantity) | {
        "quantity": name,
        "at": (place_of(state) or (None, None))[1],
        "confidence_level": result.confidence_level,
        "method": quantity.method,
        "warnings": " ".join(dict.fromkeys(codes)),
    }


def _cell(value: str | float | None) -> str | float | None:
    if isinstance(value, bool):
        return str(value).lower()
    return _as_text(value) if isinstance(value, str) else value


def _as_text(name: str) -> str:
    """With an apostrophe in front of anything that a spreadsheet would take for a formula.

    Some spreadsheets end a cell at a semicolon, so a formula may also start after one.
    """
    parts = plain(name).split(";")
    starts = ("=", "+", "-", "@")
    return ";".join(
        f"'{part}" if normalize("NFKC", part).lstrip(' "').startswith(starts) else part
        for part in parts
    )
