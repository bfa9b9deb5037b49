"""All quantities as CSV, with every digit."""

import csv
from collections.abc import Iterator
from io import StringIO
from unicodedata import normalize

from ..inference.findings import Findings, Quantity
from ..model.scans import place_of
from .tables import readout_quantities
from .wording import plain

Row = dict[str, str | float | None]

_COLUMNS = [
    *("state", "quantity", "value", "interval_low", "interval_high", "confidence_level"),
    *("identifiable", "bounds_low", "bounds_high", "systematic_down", "systematic_up"),
    *("uncorrected", "method", "detector", "warnings", "at", "curve"),
]


def quantities_csv(result: Findings) -> str:
    """A row for each quantity of a state, each combination and each error rate of a detector."""
    text = StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(_rows(result))
    return text.getvalue()


def _rows(result: Findings) -> Iterator[Row]:
    for state, estimate in result.states.items():
        for name, quantity in estimate.quantities.items():
            yield {"state": _as_text(state), **_row(result, state, name, quantity)}
    for name, quantity in (result.combinations or {}).items():
        yield _row(result, None, name, quantity)
    for name, curve in (result.curves or {}).items():
        for parameter, quantity in curve.parameters.items():
            row = _row(result, curve.state, name, quantity) | {"quantity": _as_text(parameter)}
            yield {"state": _as_text(curve.state), "curve": _as_text(name), **row}
    for detector, errors in enumerate(result.readout or []):
        for name, quantity in readout_quantities(result, detector, errors).items():
            yield {"detector": detector, **_row(result, None, name, quantity)}
    for name, quantities in (result.calibration or {}).items():
        for detector, quantity in enumerate(quantities):
            yield {"detector": detector, **_row(result, None, name, quantity)}


def _row(result: Findings, state: str | None, name: str, quantity: Quantity) -> Row:
    """The value is left out where the settings do not determine it."""
    codes = [
        warning.code
        for warning in result.warnings
        if (warning.state, warning.quantity) in ((None, None), (state, None), (state, name))
    ]
    row: Row = {
        "at": (place_of(state) or (None, None))[1],
        "quantity": _as_text(name),
        "value": quantity.value if quantity.identifiable else None,
        "confidence_level": result.confidence_level,
        "identifiable": str(quantity.identifiable).lower(),
        "uncorrected": quantity.uncorrected,
        "method": _as_text(quantity.method or ""),
        "warnings": _as_text(" ".join(dict.fromkeys(codes))),
    }
    row["interval_low"], row["interval_high"] = quantity.interval or (None, None)
    row["bounds_low"], row["bounds_high"] = quantity.bounds or (None, None)
    row["systematic_down"], row["systematic_up"] = quantity.systematic or (None, None)
    return row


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
