"""The findings where no state is fitted, before they get their quantities and warnings."""

from dataclasses import replace

from ...model.responses import ResponseFamily
from ..estimators.direct.separate.readout import Calibrated
from ..findings import (
    DetectorErrors,
    Findings,
    FitSummary,
    ResponseEstimate,
    StateEstimate,
)
from .error_rates import detector_errors
from .histograms import raw_histograms
from .provenance import provenance
from .runs import run_summary


def summarise_separate(data: Calibrated, family: ResponseFamily) -> Findings:
    dataset, options, binned = data.dataset, data.options, data.binned
    states = {
        name: StateEstimate(density_matrix=None, determined=None, spin_blocks=None, quantities={})
        for name in dataset.targets
    }
    runs = [
        replace(run_summary(dataset, run), shots=readings.n_shots)
        for run, readings in enumerate(dataset.readings)
    ]
    return Findings(
        states=states,
        edges=binned.edges,
        response=_response(data, family),
        fit=FitSummary(
            converged=True,
            log_likelihood_ratio=None,
            p_value=None,
            solver="direct",
            state_space="none",
            iterations=None,
            state_gap=None,
            response_gap=None,
            drift_p_value=None,
        ),
        warnings=[],
        qubits=dataset.qubits,
        detectors=[list(group) for group in dataset.detectors or ()],
        confidence_level=options.confidence_level,
        binning=binned.summary,
        bootstrap=None,
        runs=runs,
        histograms=raw_histograms(binned.readings, binned.projected, binned.edges),
        provenance=provenance(dataset, replace(options, n_resamples=0)),
        readout=_readout_errors(data),
    )


def _response(data: Calibrated, family: ResponseFamily) -> ResponseEstimate:
    reason = "it was asked for"
    if data.options.response_family is None:
        reason = "no state is fitted at this size, so the detectors are taken to err independently"
    return ResponseEstimate(
        model=family.name, matrix=None, reason=reason, detector_matrices=data.responses
    )


def _readout_errors(data: Calibrated) -> list[DetectorErrors] | None:
    if data.calibration is None:
        return None
    counts, level = data.reference_counts, data.options.confidence_level
    return [
        detector_errors(populations, counts[:, detector, : data.binned.shape[detector]], level)
        for detector, populations in enumerate(data.references.populations(by_run=False))
    ]
