"""Whether the parts of a loaded result fit each other, as those of any analysis do."""

from math import prod
from typing import Any, get_args, get_origin

import numpy as np

from ..inference.copies import surveyed_quantities
from ..inference.findings import (
    Curve,
    Findings,
    GateEstimate,
    Quantity,
    RawHistogram,
    StateEstimate,
    SurveyFindings,
)
from ..model.errors import InputError

# Stands for any length in a shape.
_ANY = None


def require_consistent(result: Findings) -> None:
    """Raise InputError for a shape, a range or a name that no analysis gives."""
    _require(0 < result.confidence_level < 1, "confidence_level is not between 0 and 1")
    _require(bool(result.runs), "there are no runs")
    _require(bool(result.edges), "there are no edges")
    for edges in result.edges:
        _require(np.isfinite(edges).all() and (np.diff(edges) > 0).all(), "edges do not rise")
    if result.detectors is not None:
        seen = sorted(qubit for group in result.detectors for qubit in group)
        _require(
            len(seen) == result.qubits and all(result.detectors), "detectors do not fit qubits"
        )
        _require(seen == list(range(len(seen))), "detectors do not hold each qubit once")
        _require(len(result.detectors) == len(result.edges), "edges do not fit detectors")
    _require(result.qubits is None or 0 < result.qubits < 10**4, "qubits is out of range")
    _check_response(result)
    _check_runs(result)
    _check_options(result.provenance.options)
    for name, state in result.states.items():
        _check_state(state, f"states[{name!r}]", result.qubits)
    for name, gate in (result.gates or {}).items():
        _check_gate(gate, f"gates[{name!r}]", result.qubits)
    for name, quantity in (result.combinations or {}).items():
        _check_quantity(quantity, f"combinations[{name!r}]")
    for points in (result.scans or {}).values():
        known = {*result.states, *(result.gates or {})}
        _require(points.keys() <= known, "a point of a scan is missing")
    for name, curve in (result.curves or {}).items():
        _check_curve(curve, f"curves[{name!r}]", result)
    for histogram in result.histograms:
        _check_histogram(histogram, len(result.runs), len(result.edges))
    if result.bootstrap is not None:
        _shape(result.bootstrap.log_likelihood_ratios, (_ANY,), "log_likelihood_ratios")
        _require(
            0 <= result.bootstrap.n_failed <= result.bootstrap.n_resamples, "n_failed is wrong"
        )


def require_consistent_survey(survey: SurveyFindings) -> None:
    """The same for each result of a survey, and for its means and its map."""
    _require(bool(survey.results), "there are no results")
    for result in survey.results.values():
        require_consistent(result)
    surveyed = {
        (unknown, name)
        for result in survey.results.values()
        for unknown, quantities in surveyed_quantities(result).items()
        for name in quantities
    }
    for table in survey.means, survey.scatter:
        named = {(unknown, name) for unknown in table for name in table[unknown]}
        _require(named == surveyed and all(table.values()), "the means do not fit the results")
    if (device := survey.device) is not None:
        named_edges = {*survey.results, *survey.failures, *survey.doubts, *device.reported_errors}
        _require(named_edges <= set(device.edges), "the device lacks an edge")
        qubits = {qubit for edge in [*device.couplings, *device.edges.values()] for qubit in edge}
        _require(qubits <= set(range(len(device.positions))), "the device lacks a qubit")


def _check_response(result: Findings) -> None:
    response, binning = result.response, result.binning
    bins = [len(edges) + 1 for edges in result.edges]
    _shape(response.matrix, (_ANY, prod(bins)), "response.matrix", finite=True)
    if response.matrix is not None:
        sums = response.matrix.sum(axis=1)
        _require(np.allclose(sums, 1, atol=1e-3), "the rows of response.matrix do not sum to one")
        if result.detectors is not None and response.outcomes is None:
            outcomes = prod(len(group) + 1 for group in result.detectors)
            _shape(response.matrix, (outcomes, _ANY), "response.matrix")
    per_detector: dict[str, Any] = {
        "response.parameters": response.parameters,
        "response.detector_matrices": response.detector_matrices,
        "response.outcomes": response.outcomes,
        "binning.information_kept": binning.information_kept,
        "binning.planes": binning.planes,
        "readout": result.readout,
    }
    for name, entries in per_detector.items():
        _require(entries is None or len(entries) == len(bins), f"{name} does not fit detectors")
    for matrix in response.detector_matrices or []:
        _shape(matrix, (_ANY, _ANY), "response.detector_matrices", finite=True)
    _require((binning.iq_axes is None) == (binning.iq_origins is None), "an IQ axis has no origin")
    for points in (binning.iq_axes, binning.iq_origins):
        _shape(points, (len(bins),), "binning.iq_axes or iq_origins", real=False)
    _shape(binning.crosstalk, (len(bins), len(bins)), "binning.crosstalk", finite=True)
    for plane in filter(None, binning.planes or []):
        _shape(plane.centres, (_ANY,), "binning.planes", real=False, finite=True)
        _shape(plane.covariances, (len(plane.centres), 2, 2), "binning.planes", finite=True)
        _shape(plane.shares, (_ANY, len(plane.centres)), "binning.planes", finite=True)
    for name, quantities in (result.calibration or {}).items():
        _require(name in ("pulse_area", "initial_excitation"), "calibration has an unknown key")
        _require(len(quantities) == len(bins), "calibration does not fit detectors")
        for quantity in quantities:
            _check_quantity(quantity, "calibration")
    for errors in result.readout or []:
        _require(len(errors.error_rates) > 1, "readout lacks error rates")
        for quantity in (*errors.error_rates, errors.assignment_fidelity):
            _check_quantity(quantity, "readout")


def _check_runs(result: Findings) -> None:
    matrix, fit = result.response.matrix, result.fit
    for number, run in enumerate(result.runs):
        name = f"runs[{number}]"
        is_probed = run.gate in (result.gates or {}) if run.gate else run.prepare in result.states
        _require(run.reference or is_probed, f"the gate or state of {name} is missing")
        _shape(run.axis, (3,), f"{name}.axis")
        fitted = (run.expected, run.deviance, fit.iterations, fit.state_gap, fit.response_gap)
        if matrix is not None or any(part is not None for part in fitted):
            is_whole = all(part is not None for part in (*fitted, fit.log_likelihood_ratio))
            _require(is_whole, f"a part of the fit, or of {name}, is missing")
            _require(run.counts is not None and (run.counts >= 0).all(), f"{name} has no counts")
            bins = (prod(len(edges) + 1 for edges in result.edges),)
            _shape(run.counts, bins, f"{name}.counts", finite=True)
            _shape(run.expected, bins, f"{name}.expected", finite=True)


def _check_options(options: dict[str, Any]) -> None:
    """Those that the outputs read. Their values are not judged, since limits differ by release."""
    is_per_qubit = isinstance(options.get("initial_excitation"), list)
    kinds: dict[str, Any] = {
        "measures": list[str],
        "combinations": dict[str, dict[str, dict[str, float]]],
        "preparation_error": float,
        "pulse_area_error": float,
        "initial_excitation": list[float] if is_per_qubit else float,
    }
    for name, kind in kinds.items():
        may_be_fitted = name in ("pulse_area_error", "initial_excitation")
        if options.get(name) is not None and not (may_be_fitted and options[name] == "fit"):
            _require(_is_a(options[name], kind), f"the option {name} has the wrong type")


def _is_a(value: Any, kind: Any) -> bool:
    if kind is float:
        return isinstance(value, int | float) and abs(value) < 1e300
    if not isinstance(value, get_origin(kind) or kind):
        return False
    if kind is str:
        return True
    items = value.values() if isinstance(value, dict) else value
    return all(_is_a(item, get_args(kind)[-1]) for item in items)


def _check_state(state: StateEstimate, name: str, qubits: int | None) -> None:
    size = None if qubits is None else 2**qubits
    if (matrix := state.density_matrix) is not None:
        size = size or len(matrix)
        _shape(matrix, (size, size), f"{name}.density_matrix", real=False, finite=True)
        _require(size > 1, f"{name}.density_matrix is too small")
    _shape(state.determined, (2, size, size), f"{name}.determined")
    if state.determined is not None:
        _require(state.determined.dtype == bool, f"{name}.determined is not true or false")
    for block in state.spin_blocks or []:
        _shape(block, (len(block), len(block)), f"{name}.spin_blocks", real=False, finite=True)
    for key, quantity in state.quantities.items():
        _check_quantity(quantity, f"{name}.quantities[{key!r}]")
    if (fringe := state.fringe) is not None:
        for points in (fringe.phases, fringe.parities, fringe.errors):
            _shape(points, (len(fringe.phases),), f"{name}.fringe")
        _require(not (fringe.errors < 0).any(), f"{name}.fringe has a negative error")
        _shape(fringe.curve, (_ANY, 2), f"{name}.fringe.curve")
    if (populations := state.populations) is not None:
        for values in (populations.values, populations.errors, populations.fitted):
            _shape(values, (len(populations.labels),), f"{name}.populations")
        if populations.errors is not None:
            _require(not (populations.errors < 0).any(), f"{name}.populations has a negative error")


def _check_curve(curve: Curve, name: str, result: Findings) -> None:
    _require(curve.state in (result.scans or {}), f"the scan of {name} is missing")
    _require(bool(curve.points and curve.parameters), f"{name} has no points or parameters")
    _shape(curve.x, (len(curve.points),), f"{name}.x", finite=True)
    for numbers in (curve.values, curve.errors):
        _shape(numbers, curve.x.shape, f"{name}.values or errors")
    _shape(curve.line, (_ANY, 2), f"{name}.line")
    for quantity in (*curve.points, *curve.parameters.values()):
        _check_quantity(quantity, name)


def _check_gate(gate: GateEstimate, name: str, qubits: int | None) -> None:
    _require(gate.qubits == qubits, f"{name} does not fit qubits")
    d = 2**gate.qubits
    _shape(gate.target, (d, d), f"{name}.target", real=False, finite=True)
    _shape(gate.choi, (d * d, d * d), f"{name}.choi", real=False, finite=True)
    for field in ("ptm", "ptm_direct", "ptm_errors", "determined"):
        _shape(getattr(gate, field), (d * d, d * d), f"{name}.{field}")
    for key, quantity in [
        *(gate.quantities | gate.angles).items(),
        *(gate.amplified or {}).items(),
    ]:
        _check_quantity(quantity, f"{name}[{key!r}]")


def _check_quantity(quantity: Quantity, name: str) -> None:
    _shape(quantity.profile, (_ANY, 2), f"{name}.profile")
    _shape(quantity.resampled_bounds, (_ANY, 2), f"{name}.resampled_bounds")
    lowest, highest = quantity.spectrum
    _require(lowest <= highest, f"{name}.spectrum does not rise")
    if quantity.period is None:
        slack = 1e-3 * max(highest - lowest, abs(highest), 1e-6)
        numbers = [quantity.value, *(quantity.bounds or ()), *(quantity.interval or ())]
        outside = [n for n in numbers if n < lowest - slack or n > highest + slack]
        _require(not outside, f"{name} lies outside its spectrum")


def _check_histogram(histogram: RawHistogram, runs: int, detectors: int) -> None:
    axes = {"values": (1, 1), "pair": (2, 2), "iq": (2, 1)}.get(histogram.kind)
    _require(axes == (len(histogram.grid), len(histogram.detectors)), "a histogram's kind is wrong")
    _require(set(histogram.detectors) <= set(range(detectors)), "a histogram has no such detector")
    for grid in histogram.grid:
        _shape(grid, (_ANY,), "histograms.grid", finite=True)
        _require(len(grid) > 1 and (np.diff(grid) >= 0).all(), "histograms.grid does not rise")
    cells = [len(grid) - 1 for grid in histogram.grid]
    _shape(histogram.counts, (runs, *cells), "histograms.counts", finite=True)
    _shape(histogram.outside, (runs,), "histograms.outside", finite=True)


def _shape(
    array: Any, shape: tuple[int | None, ...], name: str, *, real: bool = True, finite: bool = False
) -> None:
    if array is None:
        return
    fits = array.ndim == len(shape) and all(
        wanted in (_ANY, found) for found, wanted in zip(array.shape, shape, strict=True)
    )
    _require(fits, f"{name} has the wrong shape, {array.shape}")
    _require(not (real and np.iscomplexobj(array)), f"{name} is complex")
    _require(not finite or np.isfinite(array).all(), f"{name} is not finite")


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise InputError(f"{fault}.")
