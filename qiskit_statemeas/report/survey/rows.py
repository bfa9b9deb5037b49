"""A survey as rows with every digit, for a DataFrame or a spreadsheet."""

from ...inference.copies import surveyed_quantities
from ...inference.findings import SurveyFindings
from ..spreadsheet import Row, numbers_of

_NUMBERS = [
    *("value", "interval_low", "interval_high", "status", "identifiable", "bounds_low"),
    *("bounds_high", "systematic_down", "systematic_up", "uncorrected"),
]
MEAN_COLUMNS = [
    *("state", "quantity", *_NUMBERS, "confidence_level"),
    *("copies", "spread", "spread_low", "spread_high", "p_value"),
]


def copy_columns(survey: SurveyFindings) -> list[str]:
    """`state` also holds the name of a gate."""
    reported = ["reported_error"] if survey.device else []
    remarks = ["outlier", "in_mean", "share_kept", *reported, "warnings", "failure"]
    return ["copy", "state", "quantity", *_NUMBERS, *remarks]


def copy_rows(survey: SurveyFindings) -> list[Row]:
    rows: list[Row] = []
    for copy, result in survey.results.items():
        codes = " ".join(dict.fromkeys(warning.code for warning in result.warnings))
        about: Row = {"copy": copy, "share_kept": result.share_kept, "warnings": codes}
        if survey.device:
            about["reported_error"] = survey.device.reported_errors.get(copy)
        for unknown, quantities in surveyed_quantities(result).items():
            for name, quantity in quantities.items():
                scatter = survey.scatter[unknown][name]
                marks = {"outlier": copy in scatter.outliers, "in_mean": copy in scatter.copies}
                rows.append(
                    {**about, "state": unknown, "quantity": name, **numbers_of(quantity), **marks}
                )
    failed: Row = {"status": "failed", "identifiable": False, "outlier": False, "in_mean": False}
    return rows + [
        {"copy": copy, "failure": why, **failed} for copy, why in survey.failures.items()
    ]


def mean_rows(survey: SurveyFindings) -> list[Row]:
    rows = []
    for unknown, means in survey.means.items():
        for name, mean in means.items():
            scatter = survey.scatter[unknown][name]
            row: Row = {"state": unknown, "quantity": name, **numbers_of(mean)}
            row |= {"copies": len(scatter.copies), "p_value": scatter.p_value}
            if scatter.spread is not None and scatter.spread.interval is not None:
                row["spread"] = scatter.spread.value
                row["spread_low"], row["spread_high"] = scatter.spread.interval
            rows.append(row | {"confidence_level": survey.confidence_level})
    return rows
