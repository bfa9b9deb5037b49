"""The steps of an analysis, in order, for every size."""

from dataclasses import replace

from ..model.dataset import Dataset
from ..model.design import Design
from ..model.imperfections import with_imperfections
from ..model.preparation import is_too_large_to_follow
from .answering import answer
from .assumptions import Sensitivities, list_assumptions, sensitivities_of
from .calibration import calibrated, check_calibration, with_uncertainties
from .checks import run_checks
from .curves import fit_curves
from .findings import Findings
from .groundwork import groundwork_for
from .options import Options
from .parallel import one_blas_thread
from .questions import questions_of
from .summary.error_rates import with_blocked_rates
from .summary.quantities import with_quantities
from .summary.views import describe_states


@one_blas_thread()
def run_analysis(dataset: Dataset, options: Options) -> Findings:
    """Bin and fit, answer the questions, check the data, fit the curves, and report."""
    dataset = with_imperfections(dataset, options.initial_excitation, options.leakage)
    dataset, errors = calibrated(dataset, options)
    groundwork = groundwork_for(dataset)(dataset, options)
    answers = answer(questions_of(dataset, options), groundwork.respondent)
    answers = with_uncertainties(answers, errors, groundwork.binned.gain_error)
    evidence = groundwork.evidence(groundwork.resample(answers))
    answers, warnings = run_checks(evidence)
    curves, about_curves = fit_curves(dataset, options, answers)

    findings = with_quantities(evidence.findings, answers.quantities)
    findings = with_blocked_rates(findings, dataset)
    findings = describe_states(findings, dataset, groundwork.shot_values)
    sensitivities = Sensitivities()
    if findings.fit.converged and not is_too_large_to_follow(dataset):
        sensitivities = sensitivities_of(
            answers, groundwork.family.is_fitted or bool(dataset.gates)
        )
    drift_p_value = None if evidence.drift is None else evidence.drift.p_value
    return replace(
        findings,
        fit=replace(findings.fit, drift_p_value=drift_p_value),
        assumptions=list_assumptions(dataset, options, groundwork.family, sensitivities),
        calibration=None if errors is None else errors.quantities(),
        warnings=warnings + about_curves,
        scans=dataset.scans or None,
        curves=curves,
    )


def check_analysable(design: Design, options: Options, gives_bits: bool = False) -> None:
    """Raise an InputError if no data could make this design analysable with these options.

    `gives_bits` says that the readings will be bits, which rules out some response models.
    """
    design = with_imperfections(design, options.initial_excitation, options.leakage)
    groundwork_for(design).check(design, options, gives_bits)
    check_calibration(design, options, gives_bits)
