"""What the figures and the report show beside the quantities."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.design import Design
from ...model.responses import FAMILIES
from ..findings import Caveat, DetectorErrors, Findings, Quantity, StateEstimate
from .fringe import parity_fringe
from .populations import measured_populations, with_fitted
from .probes import Probes, ShotValues, through_joint_response
from .quantities import with_statuses
from .residuals import detector_responses
from .target import bitstrings_of, describe_target


def describe_states(
    findings: Findings, design: Design, shot_values: ShotValues | None = None
) -> Findings:
    """Give each state its target, its parity fringe and its populations.

    The readout is undone by `shot_values`, or else through the findings' joint response.
    """
    shot_values = shot_values or through_joint_response(findings)
    states = {}
    for name, state in findings.states.items():
        target = design.targets[name]
        axes = {run: design.rotations[run].axes() for run in design.probes_of(name)}
        products = {run: each for run, each in axes.items() if each is not None}
        probes = _probes(findings, products, shot_values)
        state = _with_views(findings, state, probes, bitstrings_of(target, design.qubits))
        states[name] = replace(state, target=describe_target(target, design.qubits))
    return replace(findings, states=states)


def completed(findings: Findings) -> Findings:
    """The findings as they are shown, with what they lack filled in from runs and response.

    A result of format 1 has no fringe, populations or error rates. Error rates are also missing
    where the references alone do not give them.
    """
    findings, family = with_statuses(findings), FAMILIES.get(findings.response.model)
    if family is not None and family.reads_outcomes:
        findings = _without_uncorrected(findings)
    elif findings.readout is None:
        readout = [_errors_of(response) for response in detector_responses(findings)]
        findings = replace(findings, readout=readout)
    if findings.assumptions is not None:
        return findings
    shot_values = through_joint_response(findings)
    states = {}
    for name, state in findings.states.items():
        axes = {
            index: np.tile(run.axis, (findings.qubits or 1, 1))
            for index, run in enumerate(findings.runs)
            if not run.reference and run.prepare == name and run.axis is not None
        }
        has_views = state.fringe is not None or state.populations is not None
        probes = _probes(findings, axes, shot_values)
        states[name] = state if has_views else _with_views(findings, state, probes, [])
    return replace(findings, states=states, warnings=list(map(_mended, findings.warnings)))


def _mended(warning: Caveat) -> Caveat:
    """Format 1 holds the advice to report the bounds, which leave out the sampling error."""
    message = warning.message.replace(
        "Report the range, not the value.",
        "Report the interval, which adds the sampling error to that, and no value.",
    )
    return replace(warning, message=message)


def _without_uncorrected(findings: Findings) -> Findings:
    """An ideal readout corrects nothing. Its two values differ only in how they weigh the runs."""

    def stripped(quantities: dict[str, Quantity]) -> dict[str, Quantity]:
        return {name: replace(each, uncorrected=None) for name, each in quantities.items()}

    states = {
        name: replace(state, quantities=stripped(state.quantities))
        for name, state in findings.states.items()
    }
    return replace(findings, states=states, combinations=stripped(findings.combinations or {}))


def _probes(
    findings: Findings, axes: dict[int, Array], shot_values: ShotValues | None
) -> Probes | None:
    if findings.detectors is None or shot_values is None:
        return None
    outcomes = [len(response) for response in detector_responses(findings)]
    return Probes(axes, findings.detectors, outcomes, shot_values)


def _with_views(
    findings: Findings, state: StateEstimate, probes: Probes | None, bitstrings: list[str]
) -> StateEstimate:
    fringe = populations = None
    if probes is not None:
        # The fitted state's contrast is too low where a direct estimate stands in for it, and
        # it lacks the parity that leaked qubits add.
        is_direct = any(each.method == "direct" for each in state.quantities.values())
        is_biased = is_direct and len(bitstrings) == 2
        has_leaks = findings.provenance.options.get("leakage") in ("0", "1")
        fringe = parity_fringe(probes, None if is_biased or has_leaks else state, bitstrings)
        populations = measured_populations(probes, bitstrings)
    if state.spin_blocks is not None:
        populations = with_fitted(populations, state.spin_blocks)
    return replace(state, fringe=fringe, populations=populations)


def _errors_of(response: Array) -> DetectorErrors:
    """The error rates, without intervals, when each bin is taken for its likeliest outcome."""
    assignment = response.argmax(axis=0)
    is_wrong = assignment != np.arange(len(response))[:, None]
    rates = (response * is_wrong).sum(axis=1)
    return DetectorErrors(
        assignment=assignment.tolist(),
        error_rates=[_probability(rate) for rate in rates],
        assignment_fidelity=_probability(1 - rates.mean()),
    )


def _probability(value: float) -> Quantity:
    return Quantity(value=float(value), bounds=None, identifiable=True, spectrum=(0.0, 1.0))
