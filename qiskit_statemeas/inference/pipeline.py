"""The steps of an analysis, in order. Each takes a record and returns the next."""

from dataclasses import replace

from ..model.dataset import Dataset
from .binning.bins import bin_readings
from .checks import run_checks
from .findings import Findings
from .fit.steps import build_model, fit_jointly
from .options import Options
from .parallel import one_blas_thread
from .problem.posing import pose
from .summary.error_rates import readout_errors
from .summary.records import summarise
from .uncertainty.bootstrap import resample
from .uncertainty.estimation import bound_and_profile
from .uncertainty.systematics import add_systematics


def run_analysis(dataset: Dataset, options: Options) -> Findings:
    """Bin, fit, bound, resample and check."""
    with one_blas_thread():
        problem = pose(dataset, options)
        binned = bin_readings(problem)
        modelled = build_model(binned)
        fitted = fit_jointly(modelled)
        estimated = bound_and_profile(fitted)
        estimated = resample(estimated)
        estimated = add_systematics(estimated)
        findings = summarise(estimated)
        findings = replace(findings, readout=readout_errors(estimated))
        return run_checks(findings, estimated)
