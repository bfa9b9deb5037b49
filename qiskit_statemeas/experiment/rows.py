"""A Result as the rows of qiskit-experiments' table."""

from math import nan
from statistics import NormalDist
from typing import Any

from qiskit.quantum_info import DensityMatrix
from qiskit_experiments.framework import AnalysisResultData
from uncertainties import ufloat

from ..inference.findings import Quantity
from ..result import Result

_SPOILING = {"bias", "drift", "not-converged", "poor-fit", "reused-shots"}


def result_rows(result: Result) -> list[AnalysisResultData]:
    """The rows that `JointTomographyAnalysis` describes."""
    codes = list(dict.fromkeys(caveat.code for caveat in result.warnings))

    def row(name: str, value: Any, quality: str = "good", **columns: Any) -> AnalysisResultData:
        quality = quality if _SPOILING.isdisjoint(codes) else "bad"
        extra = {**columns, "warnings": list(codes)}
        return AnalysisResultData(name, value, quality=quality, extra=extra)

    rows = []
    for state, estimate in result.states.items():
        matrix = estimate.density_matrix
        value = estimate.spin_blocks if matrix is None else DensityMatrix(matrix)
        complete = estimate.determined is not None and bool(estimate.determined.all())
        quality = "good" if complete else "unknown"
        rows.append(row("state", value, quality, state=state, identifiable=complete))
        for name, quantity in estimate.quantities.items():
            rows.append(
                row(
                    "state_fidelity" if name == "fidelity" else name,
                    ufloat(quantity.value, _deviation(quantity, result.confidence_level)),
                    "good" if quantity.identifiable else "bad",
                    state=state,
                    bounds=quantity.bounds,
                    interval=quantity.interval,
                    systematic=quantity.systematic,
                    identifiable=bool(quantity.identifiable),
                )
            )
    rows.append(row("readout_response", result.response.matrix))
    rows.append(row("model_p_value", result.fit.p_value))
    return rows


def _deviation(quantity: Quantity, confidence_level: float) -> float:
    if quantity.standard_error is not None:
        return quantity.standard_error
    if quantity.interval is None:
        return nan
    lower, upper = quantity.interval
    return (upper - lower) / 2 / NormalDist().inv_cdf((1 + confidence_level) / 2)
