"""The findings of a joint fit, before they get their quantities and warnings."""

from dataclasses import replace

import numpy as np

from ..estimators.likelihood.bootstrap import p_value
from ..findings import BootstrapSummary, Findings, FitSummary, ResponseEstimate, RunSummary
from ..fit.likelihood import log_likelihood_ratios
from ..fit.steps import Fitted
from .error_rates import readout_errors
from .histograms import raw_histograms
from .provenance import provenance
from .runs import run_summary
from .states import state_estimate


def summarise_fit(fitted: Fitted, bootstrap: BootstrapSummary | None, n_resamples: int) -> Findings:
    dataset, problem, bins = fitted.dataset, fitted.problem, fitted.bins
    response = ResponseEstimate(
        model=problem.family.name,
        matrix=fitted.response,
        reason=problem.family_reason,
        parameters=fitted.model.response.describe(fitted.fit.parameters[0]),
        outcomes=dataset.system.outcome_labels() if dataset.system.leakage == "own" else None,
    )
    runs = _run_summaries(fitted)
    return Findings(
        states={name: state_estimate(fitted, name) for name in dataset.targets},
        edges=bins.edges,
        response=response,
        fit=_fit_summary(fitted, runs, bootstrap),
        warnings=[],
        qubits=dataset.qubits,
        detectors=[list(group) for group in dataset.detectors] if dataset.detectors else None,
        confidence_level=fitted.options.confidence_level,
        binning=bins.summary,
        bootstrap=bootstrap,
        runs=runs,
        histograms=raw_histograms(bins.runs.readings, bins.projected, bins.edges),
        provenance=provenance(dataset, replace(fitted.options, n_resamples=n_resamples)),
        readout=readout_errors(fitted),
    )


def _fit_summary(
    fitted: Fitted, runs: list[RunSummary], bootstrap: BootstrapSummary | None
) -> FitSummary:
    # Sorted, so that the order of the runs does not change the last digit.
    ratio = min(0.0, -float(np.sort([run.deviance for run in runs]).sum()) / 2)
    resampled = np.zeros(0) if bootstrap is None else bootstrap.log_likelihood_ratios
    state_gap, response_gap = fitted.model.gaps(fitted.counts[None], fitted.fit)
    return FitSummary(
        converged=fitted.converged,
        log_likelihood_ratio=ratio,
        p_value=p_value(ratio, resampled) if len(resampled) else None,
        solver=fitted.fitter.name,
        state_space=fitted.layout.space.name,
        iterations=int(fitted.fit.iterations[0]),
        state_gap=float(state_gap[0]),
        response_gap=float(response_gap[0]),
        drift_p_value=None,
    )


def _run_summaries(fitted: Fitted) -> list[RunSummary]:
    counts = fitted.bins.counts
    probabilities = fitted.model.probabilities(fitted.fit)[0, fitted.layout.setting_of_run]
    deviances = -2 * log_likelihood_ratios(counts, probabilities)
    return [
        replace(
            run_summary(fitted.dataset, run),
            counts=counts[run],
            expected=probabilities[run] * counts[run].sum(),
            deviance=max(0.0, float(deviances[run])),
        )
        for run in range(len(counts))
    ]
