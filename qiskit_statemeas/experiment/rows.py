"""A Result as the rows of qiskit-experiments' table."""

from collections.abc import Mapping
from math import isnan, nan, ulp
from statistics import NormalDist
from typing import Any

from qiskit.quantum_info import Choi, DensityMatrix
from qiskit_experiments.framework import AnalysisResultData
from uncertainties import ufloat

from ..inference.findings import Quantity, quantities_by_unknown
from ..model.scans import place_of
from ..report.content import alarm
from ..result import Result
from ..surveys import Survey


def result_rows(
    result: Result, shares: Mapping[str, float] | None = None
) -> list[AnalysisResultData]:
    """The rows that `JointTomographyAnalysis` describes. `shares` are the conditional states'."""
    rows = []
    for state, estimate in result.states.items():
        columns: dict[str, Any] = {"state": state}
        if shares and state in shares:
            columns["share"] = shares[state]
        matrix = estimate.density_matrix
        value = estimate.spin_blocks if matrix is None else DensityMatrix(matrix)
        if value is not None:
            complete = estimate.determined is not None and bool(estimate.determined.all())
            quality = "good" if complete else "unknown"
            rows.append(_row(result, "state", value, quality, identifiable=complete, **columns))
        for name, quantity in estimate.quantities.items():
            rows.append(_quantity_row(result, name, quantity, **columns))
    for gate, found in (result.gates or {}).items():
        complete = bool(found.determined.all())
        quality = "good" if complete else "unknown"
        rows.append(
            _row(result, "choi", Choi(found.choi), quality, identifiable=complete, gate=gate)
        )
        for name, quantity in quantities_by_unknown(result)[gate].items():
            rows.append(_quantity_row(result, name, quantity, gate=gate))
    for name, quantity in (result.combinations or {}).items():
        rows.append(_quantity_row(result, name, quantity))
    rows += _curve_rows(result)
    rows += _readout_rows(result)
    p_value = result.fit.p_value
    rows.append(_row(result, "model_p_value", p_value, "unknown" if p_value is None else "good"))
    return rows


def survey_rows(survey: Survey) -> list[AnalysisResultData]:
    """The quantities of each edge, and their means under names such as "mean_process_fidelity"."""
    rows, reported = [], survey.device.reported_errors if survey.device else {}
    for edge, result in survey.results.items():
        for gate, found in (result.gates or {}).items():
            columns: dict[str, Any] = {
                "gate": gate,
                "edge": edge,
                "reported_error": reported.get(edge),
            }
            for name, quantity in found.quantities.items():
                rows.append(_quantity_row(result, name, quantity, **columns))
    for gate, name in dict.fromkeys((row.extra["gate"], row.name) for row in rows):
        mean = survey.means[gate][name]
        extra = {"gate": gate, "interval": mean.interval, "status": mean.status}
        value = _ufloat(mean, survey.confidence_level)
        rows.append(AnalysisResultData(f"mean_{name}", value, quality=_quality(mean), extra=extra))
    return rows


def _quality(quantity: Quantity) -> str:
    return "good" if quantity.identifiable and quantity.status != "doubtful" else "bad"


def _curve_rows(result: Result) -> list[AnalysisResultData]:
    rows = []
    for name, curve in (result.curves or {}).items():
        columns = {"state": curve.state, "curve": name, "p_value": curve.p_value}
        for parameter, quantity in curve.parameters.items():
            rows.append(_quantity_row(result, name, quantity, **columns))
            rows[-1].name = parameter
    return rows


def _readout_rows(result: Result) -> list[AnalysisResultData]:
    response, level = result.response, result.confidence_level
    detectors = result.readout or []
    rates = [[_ufloat(rate, level) for rate in errors.error_rates] for errors in detectors]
    fidelities = [errors.assignment_fidelity for errors in detectors]
    rows = []
    if not result.states and not result.gates:
        for detector, fidelity in enumerate(fidelities):
            columns = {"detector": detector, "error_rates": rates[detector]}
            rows.append(_quantity_row(result, "assignment_fidelity", fidelity, **columns))
    for name, quantities in (result.calibration or {}).items():
        rows += [
            _quantity_row(result, name, quantity, detector=detector)
            for detector, quantity in enumerate(quantities)
        ]
    whole = _row(
        result,
        "readout_response",
        response.detector_matrices if response.matrix is None else response.matrix,
        error_rates=rates,
        assignment_fidelity=[_ufloat(fidelity, level) for fidelity in fidelities],
    )
    return [*rows, whole]


def _quantity_row(
    result: Result, name: str, quantity: Quantity, **columns: Any
) -> AnalysisResultData:
    row = _row(
        result,
        name,
        _ufloat(quantity, result.confidence_level),
        _quality(quantity),
        status=quantity.status,
        bounds=quantity.bounds,
        interval=quantity.interval,
        systematic=quantity.systematic,
        identifiable=bool(quantity.identifiable),
        method=quantity.method,
        uncorrected=quantity.uncorrected,
        bootstrap_basic=quantity.bootstrap_basic,
        bootstrap_bias_corrected=quantity.bootstrap_bias_corrected,
        **columns,
    )
    if name == "fidelity" and "state" in columns:
        row.name = "state_fidelity"
    return row


def _row(
    result: Result, name: str, value: Any, quality: str = "good", **columns: Any
) -> AnalysisResultData:
    unknown = columns.get("state", columns.get("gate"))
    codes = _codes_concerning(result, unknown, name)
    if place := place_of(unknown):
        columns["at"] = place[1]
    # What has no status of its own is as good as the numbers that have.
    if not columns.get("status") and alarm(result):
        quality = "bad"
    return AnalysisResultData(name, value, quality=quality, extra={**columns, "warnings": codes})


def _codes_concerning(result: Result, state: str | None, name: str) -> list[str]:
    """A combination inherits the warnings of its terms."""
    subjects = {(None, None), (state, None), (state, name)}
    terms = (result.provenance.options.get("combinations") or {}).get(name, {})
    for term_state, weights in terms.items() if state is None else ():
        subjects |= {(term_state, quantity) for quantity in (None, *weights)}
    concerning = [
        caveat for caveat in result.warnings if (caveat.state, caveat.quantity) in subjects
    ]
    return list(dict.fromkeys(caveat.code for caveat in concerning))


def _ufloat(quantity: Quantity, confidence_level: float) -> Any:
    """The error reaches the farther end of the interval within two steps, whatever its level."""
    if quantity.interval is None or isnan(quantity.value):
        return ufloat(quantity.value, nan)
    reach = max(abs(end - quantity.value) for end in quantity.interval)
    steps = min(2, NormalDist().inv_cdf((1 + confidence_level) / 2))
    # The library warns of an error of exactly zero, which a constant observable has.
    return ufloat(quantity.value, max(reach / steps, ulp(quantity.value)))
