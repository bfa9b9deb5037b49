"""The steps of an analysis, in order. Each takes a record and returns the next."""

from dataclasses import replace

from ..model.dataset import Dataset
from ..model.imperfections import with_imperfections
from .assumptions import fitted_sensitivities, list_assumptions
from .binning.bins import bin_readings
from .checks import run_checks
from .derived.assembly import add_derived
from .findings import Findings
from .fit.steps import build_model, fit_jointly
from .options import Options
from .parallel import one_blas_thread
from .problem.posing import pose
from .summary.error_rates import add_readout_errors
from .summary.records import summarise
from .summary.views import describe_states
from .uncertainty.bootstrap import resample
from .uncertainty.estimation import bound_and_profile
from .uncertainty.systematics import add_systematics


def run_analysis(dataset: Dataset, options: Options) -> Findings:
    """Bin, fit, bound, resample and check."""
    with one_blas_thread():
        dataset = with_imperfections(dataset, options.initial_excitation, options.leakage)
        problem = pose(dataset, options)
        binned = bin_readings(problem)
        modelled = build_model(binned)
        fitted = fit_jointly(modelled)
        estimated = bound_and_profile(fitted)
        estimated = resample(estimated)
        estimated = add_systematics(estimated)
        findings = summarise(estimated)
        findings = add_derived(findings, dataset, options, estimated)
        findings = describe_states(findings, dataset)
        findings = add_readout_errors(findings, estimated)
        sensitivities = fitted_sensitivities(estimated)
        assumptions = list_assumptions(dataset, options, estimated.family, sensitivities)
        findings = replace(findings, assumptions=assumptions)
        return run_checks(findings, estimated)
