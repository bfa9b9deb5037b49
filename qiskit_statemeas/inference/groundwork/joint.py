"""The paper's groundwork: joint bins, and one fit of the states and the response."""

from dataclasses import replace

from ...model.dataset import Dataset
from ...model.design import Design
from ..answering import Answers, FittedRespondent
from ..binning.bins import bin_readings
from ..checks import Evidence
from ..checks.changes.pieces import Pieces
from ..checks.changes.steadiness import drift_in_fit
from ..checks.goodness import misfit_share
from ..estimators.likelihood.bootstrap import default_resamples, resample, with_bootstrap
from ..faults import FaultBox
from ..findings import BootstrapSummary, GateEstimate
from ..fit.steps import fit_jointly
from ..options import Options
from ..problem.design_check import checked_layout
from ..problem.layout import Layout
from ..problem.posing import pose
from ..summary.gates import gate_estimate, repeated_gate_estimate
from ..summary.joint import summarise_fit
from .base import Groundwork


class JointFit(Groundwork):
    respondent: FittedRespondent

    def __init__(self, dataset: Dataset, options: Options, layout: Layout | None = None) -> None:
        problem = pose(dataset, options, layout)
        box = FaultBox(dataset, options, problem.layout)
        fitted = fit_jointly(*bin_readings(problem))
        self.respondent, self.family = FittedRespondent(fitted, box), fitted.problem.family
        self.binned = fitted.bins.runs
        self._bootstrap: BootstrapSummary | None = None
        self._n_resamples = 0

    @classmethod
    def check(cls, design: Design, options: Options, gives_bits: bool = False) -> Layout:
        layout = checked_layout(design, options, gives_bits)
        FaultBox(design, options, layout)
        return layout

    def resample(self, answers: Answers) -> Answers:
        likelihood, fitted = self.respondent.likelihood, self.respondent.fitted
        reported, options = answers.reported_linears.values(), fitted.options
        # The joint fit knows nothing of what ties the counts of repeats together.
        repeated = self.respondent.repeated
        linears = [each for each in reported if self.respondent.estimator_of(each) is not repeated]
        bounder = likelihood.bounder(linears)
        is_needed = not reported or likelihood in map(self.respondent.estimator_of, linears)
        size = options.n_resamples
        if size is None:
            size = default_resamples(fitted.fitter, bounder, likelihood.seconds, is_needed)
        self._n_resamples, resamples = size, resample(fitted, bounder, size)
        if resamples is None:
            return answers
        self._bootstrap = BootstrapSummary(
            resampling=options.resampling,
            n_resamples=size,
            n_failed=size - len(resamples),
            log_likelihood_ratios=resamples.log_likelihood_ratios,
        )
        (bounds,), _ = bounder.bounds(fitted.fit)
        found = dict(answers.linears)
        for index, linear in enumerate(linears):
            quantity, resampled = found[linear].quantity, resamples.bounds[:, index]
            quantity = with_bootstrap(quantity, bounds[index], resampled, options.confidence_level)
            found[linear] = replace(found[linear], quantity=quantity)
        return replace(answers, linears=found)

    def evidence(self, answers: Answers) -> Evidence:
        fitted = self.respondent.fitted
        findings = summarise_fit(fitted, self._bootstrap, self._n_resamples)
        fit = replace(findings.fit, misfit=misfit_share(fitted, self._bootstrap))
        gates = {name: self._gate(name) for name in fitted.dataset.gates}
        pieces = Pieces(fitted.bins.runs, fitted.bins.repeats, fitted.dataset.probes_of(None))
        return Evidence(
            findings=replace(findings, fit=fit, gates=gates or None),
            dataset=fitted.dataset,
            answers=answers,
            pieces=pieces,
            drift=drift_in_fit(fitted, pieces),
            crosstalk=fitted.bins.crosstalk if self.family.is_product else None,
            fitted=fitted,
            repeated=self.respondent.repeated,
        )

    def _gate(self, name: str) -> GateEstimate:
        fitted, repeated = self.respondent.fitted, self.respondent.repeated
        if repeated is not None and name in repeated.estimates:
            return repeated_gate_estimate(fitted, name, repeated.estimates[name])
        return gate_estimate(fitted, name, self.respondent.direct.transfer_matrix(name))
