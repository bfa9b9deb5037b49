"""The steps of an analysis, in order. Each takes a record and returns the next."""

from dataclasses import replace

from ..model.dataset import Dataset
from ..model.design import Design
from ..model.imperfections import with_imperfections
from .answering.assembly import add_derived
from .assumptions import fitted_sensitivities, list_assumptions
from .binning.bins import bin_readings
from .checks import run_checks
from .estimators.direct.choice import fits_a_state
from .estimators.direct.joint.estimator import JointEstimator
from .estimators.likelihood.bootstrap import resample
from .estimators.likelihood.estimation import bound_and_profile
from .estimators.likelihood.systematics import add_systematics
from .findings import Findings
from .fit.steps import build_model, fit_jointly
from .options import Options
from .parallel import one_blas_thread
from .problem.design_check import check_design
from .problem.posing import pose
from .summary.direct import add_direct_estimates
from .summary.error_rates import add_readout_errors
from .summary.records import summarise
from .summary.views import describe_states
from .without_state import analyse_without_state, check_design_without_state


def run_analysis(dataset: Dataset, options: Options) -> Findings:
    """Bin, fit, bound, resample and check; or go without a state where none can be held."""
    dataset = with_imperfections(dataset, options.initial_excitation, options.leakage)
    analyse = _analyse_with_state if fits_a_state(dataset) else analyse_without_state
    with one_blas_thread():
        return analyse(dataset, options)


def check_analysable(design: Design, options: Options, gives_bits: bool = False) -> None:
    """Raise an InputError if no data could make this design analysable with these options.

    `gives_bits` says that the readings will be bits, which rules out some response models.
    """
    design = with_imperfections(design, options.initial_excitation, options.leakage)
    if fits_a_state(design):
        check_design(design, options, gives_bits)
    else:
        check_design_without_state(design, options)


def _analyse_with_state(dataset: Dataset, options: Options) -> Findings:
    problem = pose(dataset, options)
    binned = bin_readings(problem)
    modelled = build_model(binned)
    fitted = fit_jointly(modelled)
    direct = JointEstimator(fitted)

    estimated = bound_and_profile(fitted, skip=direct.replaces)
    estimated = resample(estimated, skip=direct.replaces)
    estimated = add_systematics(estimated, skip=direct.replaces)

    findings = summarise(estimated)
    findings = add_direct_estimates(findings, estimated, direct)
    findings = add_derived(findings, dataset, options, estimated, direct)
    findings = describe_states(findings, dataset)
    findings = add_readout_errors(findings, estimated)
    sensitivities = fitted_sensitivities(estimated, direct)
    assumptions = list_assumptions(dataset, options, estimated.family, sensitivities)
    return run_checks(replace(findings, assumptions=assumptions), estimated)
