"""The findings, from the estimates."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ..estimators.likelihood.bootstrap import basic_interval, bias_corrected_interval, p_value
from ..estimators.likelihood.estimates import Estimated
from ..estimators.likelihood.repeats import allow_for_scatter
from ..findings import (
    BootstrapSummary,
    Findings,
    FitSummary,
    Quantity,
    ResponseEstimate,
    RunSummary,
    StateEstimate,
)
from ..fit.likelihood import log_likelihood_ratios
from ..problem.layout import Layout
from .histograms import raw_histograms
from .provenance import provenance
from .states import state_estimate


def summarise(estimated: Estimated) -> Findings:
    """Everything but what the checks add."""
    dataset, bins, model, fit = estimated.dataset, estimated.bins, estimated.model, estimated.fit
    matrix = np.array(model.response.matrix(fit.parameters)[0])
    response = ResponseEstimate(
        model=estimated.family.name,
        matrix=matrix,
        reason=estimated.family_reason,
        parameters=model.response.describe(fit.parameters[0]),
        outcomes=dataset.system.outcome_labels() if dataset.system.leakage == "own" else None,
    )
    runs = _run_summaries(estimated.layout, bins.counts, model.probabilities(fit)[0])
    return Findings(
        states={name: _state(estimated, name, matrix) for name in dataset.targets},
        edges=bins.edges,
        response=response,
        fit=_fit_summary(estimated, runs),
        warnings=[],
        qubits=dataset.qubits,
        detectors=[list(group) for group in dataset.detectors] if dataset.detectors else None,
        confidence_level=estimated.options.confidence_level,
        binning=bins.summary,
        bootstrap=_bootstrap_summary(estimated),
        runs=runs,
        histograms=raw_histograms(bins.runs.readings, bins.projected, bins.edges),
        provenance=provenance(dataset, estimated.options),
    )


def _state(estimated: Estimated, name: str, response: Array) -> StateEstimate:
    state = estimated.layout.state_names.index(name)
    quantities = {
        question.name: quantity_of(estimated, index)
        for index, question in enumerate(estimated.bounder.questions)
        if question.state == state
    }
    coordinates = estimated.fit.states[0, state]
    return state_estimate(estimated.layout, state, coordinates, response, quantities)


def quantity_of(estimated: Estimated, index: int) -> Quantity:
    """The likelihood's answer to the question with this index."""
    question = estimated.bounder.questions[index]
    low, high = estimated.bounds[index].tolist()
    value = float(question.value(estimated.fit.states)[0].clip(*question.spectrum))
    quantity = Quantity(
        value=value,
        fitted_value=value,
        method="likelihood",
        bounds=None if np.isnan([low, high]).any() else (low, high),
        identifiable=bool(estimated.identifiable[index]),
        spectrum=question.spectrum,
        systematic=estimated.systematics[index] if estimated.systematics else None,
        **vars(estimated.intervals[index]),
    )
    quantity = allow_for_scatter(quantity, question, estimated)
    if quantity.bounds is None or estimated.resamples is None or len(estimated.resamples) < 2:
        return quantity
    resampled, level = estimated.resamples.bounds[:, index], estimated.options.confidence_level
    low, high = np.clip(basic_interval(quantity.bounds, resampled, level), *question.spectrum)
    spread = float(resampled.mean(axis=1).std(ddof=1))
    return replace(
        quantity,
        standard_error=spread if quantity.identifiable else None,
        bootstrap_basic=(float(low), float(high)),
        bootstrap_bias_corrected=bias_corrected_interval(quantity.bounds, resampled, level),
        resampled_bounds=resampled,
    )


def _fit_summary(estimated: Estimated, runs: list[RunSummary]) -> FitSummary:
    fit, resamples = estimated.fit, estimated.resamples
    # Sorted, so that the order of the runs does not change the last digit.
    ratio = min(0.0, -float(np.sort([run.deviance for run in runs]).sum()) / 2)
    state_gap, response_gap = estimated.model.gaps(estimated.counts[None], fit)
    return FitSummary(
        converged=estimated.converged,
        log_likelihood_ratio=ratio,
        p_value=p_value(ratio, resamples.log_likelihood_ratios) if resamples else None,
        solver=estimated.fitter.name,
        state_space=estimated.layout.space.name,
        iterations=int(fit.iterations[0]),
        state_gap=float(state_gap[0]),
        response_gap=float(response_gap[0]),
        drift_p_value=None,
    )


def _bootstrap_summary(estimated: Estimated) -> BootstrapSummary | None:
    options, resamples = estimated.options, estimated.resamples
    if resamples is None or options.n_resamples is None:
        return None
    return BootstrapSummary(
        resampling=options.resampling,
        n_resamples=options.n_resamples,
        n_failed=options.n_resamples - len(resamples),
        log_likelihood_ratios=resamples.log_likelihood_ratios,
    )


def _run_summaries(layout: Layout, counts: Array, probabilities: Array) -> list[RunSummary]:
    design, probabilities = layout.design, probabilities[layout.setting_of_run]
    deviances = -2 * log_likelihood_ratios(counts, probabilities)
    summaries = []
    for run, (setting, rotation) in enumerate(zip(design.settings, design.rotations, strict=True)):
        prepare = "initial state" if setting.prepare is None else setting.state or setting.prepare
        summaries.append(
            RunSummary(
                label=design.label(run),
                prepare=prepare if isinstance(prepare, str) else "known state",
                rotation=rotation.describe(),
                axis=np.asarray(rotation.axes())[0] if rotation.collective else None,
                reference=setting.unknown is None,
                gate=setting.applied_gate,
                repeats=design.repeats[run] or None,
                before=design.input_pulses[run][-1].describe() if setting.has_before else None,
                counts=counts[run],
                expected=probabilities[run] * counts[run].sum(),
                deviance=max(0.0, float(deviances[run])),
            )
        )
    return summaries
