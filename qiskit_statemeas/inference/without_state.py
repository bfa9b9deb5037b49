"""The steps of an analysis of more separately read qubits than a density matrix can hold."""

from dataclasses import replace

import numpy as np

from ..model.dataset import Dataset
from ..model.design import Design
from ..model.responses import FAMILIES
from .answering.assembly import add_derived
from .assumptions import list_assumptions
from .assumptions.sensitivity import EXCITATION_STEP, PULSE_STEP, Sensitivities
from .checks import run_checks_without_fit
from .estimators.direct.caveats import unused_draws
from .estimators.direct.separate.design_check import (
    check_separate_design,
    check_something_is_measured,
)
from .estimators.direct.separate.estimator import SeparateEstimator
from .estimators.direct.separate.readout import calibrate
from .findings import Findings
from .options import Options
from .problem.design_check import check_bins
from .problem.requests import check_derived
from .questions import Linear, Term
from .summary.direct import summarise_without_state
from .summary.views import describe_states


def analyse_without_state(dataset: Dataset, options: Options) -> Findings:
    """Calibrate each detector, weigh the shots, and check."""
    _check_options(dataset, options)
    data = calibrate(dataset, options)
    estimator, questions = SeparateEstimator(data), linear_questions(dataset)
    answers = {key: estimator.find(linear) for key, linear in questions.items()}
    family = options.response_family or FAMILIES["independent"]
    findings = summarise_without_state(data, family, answers)
    for (state, name), answer in answers.items():
        if name == "fidelity" and not answer.is_determined:
            findings.warnings.extend(unused_draws(dataset, state))
    findings = add_derived(findings, dataset, options, None, estimator)
    findings = describe_states(findings, dataset, data.shot_values)
    sensitivities = _sensitivities(estimator, questions)
    findings = replace(
        findings, assumptions=list_assumptions(dataset, options, family, sensitivities)
    )
    references = data.references
    return run_checks_without_fit(
        findings, dataset, data.binned, data.settings, references.runs, references.populations()
    )


def check_design_without_state(design: Design, options: Options) -> None:
    """Raise an InputError if taking data for this design would be in vain."""
    _check_options(design, options)
    check_something_is_measured(design)


def _check_options(design: Design, options: Options) -> None:
    check_separate_design(design, options)
    check_derived(design, options)
    check_bins(design.system, len(design.system.outcome_shape), options)


def linear_questions(design: Design) -> dict[tuple[str, str], Linear]:
    """The fidelities and observables, by the names of the state and of the quantity."""
    return {
        (state, name): Linear(name, (Term(state, operator),))
        for state in design.targets
        for name, operator in design.operators(state).items()
    }


def _sensitivities(
    estimator: SeparateEstimator, questions: dict[tuple[str, str], Linear]
) -> Sensitivities:
    found = Sensitivities()
    for key, linear in questions.items():
        found.excitation[key] = -estimator.excitation_shift(linear, EXCITATION_STEP)
        found.pulse_area[key] = float(np.abs(estimator.shifts(linear, 0, PULSE_STEP)).max())
    return found
