"""The findings of direct estimates: beside those of a fit, or by themselves."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...model.design import Design
from ...model.responses import ResponseFamily
from ..estimators.direct.answers import Answer
from ..estimators.direct.caveats import blind_detectors, caveats_of, not_direct, unused_draws
from ..estimators.direct.joint.ceiling import with_ceiling
from ..estimators.direct.joint.estimator import JointEstimator
from ..estimators.direct.separate.readout import Calibrated
from ..estimators.likelihood.estimates import Estimated
from ..findings import (
    DetectorErrors,
    Findings,
    FitSummary,
    Quantity,
    ResponseEstimate,
    RunSummary,
    StateEstimate,
)
from .error_rates import detector_errors
from .histograms import raw_histograms
from .provenance import provenance


def add_direct_estimates(
    findings: Findings, estimated: Estimated, direct: JointEstimator
) -> Findings:
    """Each quantity gets its uncorrected value, and the direct estimate where that is chosen."""
    quantities = {name: dict(state.quantities) for name, state in findings.states.items()}
    answers, passed_over = {}, False
    for question in estimated.bounder.questions if estimated.converged else ():
        state = estimated.layout.state_names[question.state]
        quantity = quantities[state][question.name]
        if direct.replaces(question):
            answer = answers[state, question.name] = direct.solve(question)
            answer = with_ceiling(answer, question, estimated)
            quantity = _in_place_of(quantity, answer.quantity(direct.confidence_level))
        else:
            quantity = replace(quantity, uncorrected=direct.uncorrected(question, quantity.value))
            passed_over |= quantity.identifiable
        quantities[state][question.name] = quantity
    warnings = [*findings.warnings, *caveats_of(answers)]
    for state, own in quantities.items():
        if "fidelity" in own and not own["fidelity"].identifiable:
            warnings.extend(unused_draws(estimated.dataset, state))
    if passed_over and estimated.options.method == "direct":
        warnings.append(not_direct(estimated.options))
    states = {
        name: replace(own, quantities=quantities[name]) for name, own in findings.states.items()
    }
    return replace(findings, states=states, warnings=warnings)


def _in_place_of(fitted: Quantity, direct: Quantity) -> Quantity:
    """The fit's value stays beside it, and so does any bootstrap of that value."""
    return replace(
        direct,
        fitted_value=fitted.fitted_value,
        bootstrap_basic=fitted.bootstrap_basic,
        bootstrap_bias_corrected=fitted.bootstrap_bias_corrected,
        resampled_bounds=fitted.resampled_bounds,
    )


def summarise_without_state(
    data: Calibrated, family: ResponseFamily, answers: Mapping[tuple[str, str], Answer]
) -> Findings:
    """From the answers by the names of their state and their quantity."""
    dataset, options, binned = data.dataset, data.options, data.binned
    states = {
        name: StateEstimate(density_matrix=None, determined=None, spin_blocks=None, quantities={})
        for name in dataset.targets
    }
    for (state, name), answer in answers.items():
        states[state].quantities[name] = answer.quantity(options.confidence_level)
    warnings = list(caveats_of(answers))
    if data.calibration is not None:
        warnings += blind_detectors(data.references.qubits[data.calibration.blind])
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
        warnings=warnings,
        qubits=dataset.qubits,
        detectors=[list(group) for group in dataset.detectors or ()],
        confidence_level=options.confidence_level,
        binning=binned.summary,
        bootstrap=None,
        runs=[_run(dataset, run, own.n_shots) for run, own in enumerate(dataset.readings)],
        histograms=raw_histograms(binned.readings, binned.projected, binned.edges),
        provenance=provenance(dataset, replace(options, n_resamples=0)),
        readout=_readout_errors(data),
    )


def _response(data: Calibrated, family: ResponseFamily) -> ResponseEstimate:
    matrices = [np.eye(2)] * data.dataset.n_detectors
    if data.calibration is not None:
        pairs = zip(data.calibration.responses(), data.binned.shape, strict=True)
        matrices = [matrix[:, :n_bins] for matrix, n_bins in pairs]
    reason = "it was asked for"
    if data.options.response_family is None:
        reason = "no state is fitted at this size, so the detectors are taken to err independently"
    return ResponseEstimate(
        model=family.name, matrix=None, reason=reason, detector_matrices=matrices
    )


def _readout_errors(data: Calibrated) -> list[DetectorErrors] | None:
    if data.calibration is None:
        return None
    counts, level = data.reference_counts, data.options.confidence_level
    return [
        detector_errors(populations, counts[:, detector, : data.binned.shape[detector]], level)
        for detector, populations in enumerate(data.references.populations(by_run=False))
    ]


def _run(design: Design, run: int, shots: int) -> RunSummary:
    setting, rotation = design.settings[run], design.rotations[run]
    return RunSummary(
        label=design.label(run),
        prepare=setting.state or setting.prepare or "initial state",
        rotation=rotation.describe(),
        axis=np.asarray(rotation.axes())[0] if rotation.collective else None,
        reference=setting.state is None,
        counts=None,
        expected=None,
        deviance=None,
        shots=shots,
    )
