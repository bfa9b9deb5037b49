"""The steps of an analysis, in order."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.dataset import Dataset
from ..model.errors import InputError
from .binning import BinnedData, bin_dataset
from .bootstrap import Resampler, Resamples, basic_interval, bias_corrected_interval, p_value
from .bounds import Bounder, Question
from .caveats import caveats
from .design_check import check_design
from .drift import check_drift
from .estimation import bounds_and_intervals
from .faults import Faults
from .findings import (
    BootstrapSummary,
    Findings,
    FitSummary,
    Quantity,
    Range,
    ResponseEstimate,
    RunSummary,
)
from .fitting import Fitter
from .histograms import raw_histograms
from .intervals import Interval
from .layout import Layout
from .likelihood import Fit, JointModel, Stopping, log_likelihood_ratios
from .options import Options
from .parallel import one_blas_thread
from .provenance import provenance
from .response_choice import build_response, choose_response, is_poorly_determined
from .sampling import stream
from .state_estimates import state_estimate
from .systematics import systematic_ranges

_MAX_RESAMPLES, _MIN_RESAMPLES = 1000, 20
_SECONDS_FOR_RESAMPLES = 60


def run_analysis(dataset: Dataset, options: Options) -> Findings:
    """Bin, fit, bound, resample and check."""
    with one_blas_thread():
        return Analysis(dataset, options).findings()


class Analysis:
    """One dataset, binned and with its model chosen.

    Many datasets of one checked design can share its `layout`, and ask fewer `questions`.
    """

    def __init__(
        self,
        dataset: Dataset,
        options: Options,
        layout: Layout | None = None,
        questions: list[Question] | None = None,
    ) -> None:
        self.dataset, self.options = dataset, options
        self.layout = layout = layout or check_design(dataset, options)
        self.faults = Faults(layout, options)
        self.response_name, self.response_reason = choose_response(dataset, layout, options)
        self.binned = bin_dataset(dataset, layout, self.response_name, options)
        self.counts = layout.merged(self.binned.counts)
        self.model = layout.model(
            build_response(self.response_name, dataset, layout, self.binned.edges, options)
        )
        _require_possible_counts(layout, self.model, self.binned)
        stopping = Stopping(
            options.state_threshold, options.response_threshold, options.max_iterations
        )
        self.fitter = Fitter(self.model, stopping, options.solver == "alternating")
        self.bounder = Bounder(self.model, questions or layout.questions(), options.sdp_solver)

    def findings(self) -> Findings:
        dataset, options, layout = self.dataset, self.options, self.layout
        fit, bounds, identifiable, intervals = self.fit_and_intervals()
        n_resamples = options.n_resamples
        if n_resamples is None:
            cost = self.fitter.cost + self.bounder.cost
            cost *= 20 if self.fitter.alternating else 1
            n_resamples = int(
                np.clip(round(_SECONDS_FOR_RESAMPLES / cost, -1), _MIN_RESAMPLES, _MAX_RESAMPLES)
            )
        resamples = self._resample(fit, n_resamples) if n_resamples and fit.converged[0] else None
        quantities: dict[int, dict[str, Quantity]] = {i: {} for i in range(len(layout.probes))}
        values = self.bounder.values(fit)[0]
        systematics = self._systematics(fit)
        for index, question in enumerate(self.bounder.questions):
            quantity = _quantity(
                question,
                values[index],
                bounds[index],
                identifiable[index],
                intervals[index],
                None if resamples is None else resamples.bounds[:, index],
                options.confidence_level,
            )
            quantities[question.state][question.name] = replace(
                quantity, systematic=systematics[index]
            )
        matrix = np.array(self.model.response.matrix(fit.parameters)[0])
        indices = {name: layout.state_names.index(name) for name in dataset.targets}
        runs = _run_summaries(layout, self.binned.counts, self.model.probabilities(fit)[0])
        populations = self.model.populations(fit.states)[0, layout.setting_of_run]
        drift = check_drift(dataset, layout, self.binned, populations, self.response_name)
        findings = Findings(
            states={
                name: state_estimate(layout, index, fit.states[0, index], matrix, quantities[index])
                for name, index in indices.items()
            },
            edges=self.binned.edges,
            response=ResponseEstimate(
                model=self.response_name,
                matrix=matrix,
                reason=self.response_reason,
                parameters=self.model.response.describe(fit.parameters[0]),
            ),
            fit=self._fit_summary(fit, runs, resamples, None if drift is None else drift.p_value),
            warnings=[],
            qubits=dataset.qubits,
            detectors=None if dataset.detectors is None else [list(g) for g in dataset.detectors],
            confidence_level=options.confidence_level,
            binning=self.binned.summary,
            bootstrap=None
            if resamples is None
            else BootstrapSummary(
                resampling=options.resampling,
                n_resamples=n_resamples,
                n_failed=n_resamples - len(resamples),
                log_likelihood_ratios=resamples.log_likelihood_ratios,
            ),
            runs=runs,
            histograms=raw_histograms(dataset.readings, self.binned.projected, self.binned.edges),
            provenance=provenance(dataset, replace(options, n_resamples=n_resamples)),
        )
        loose = is_poorly_determined(self.response_name, dataset, layout)
        return replace(findings, warnings=caveats(findings, drift, loose))

    def fit_and_intervals(self, calibrate: bool = True) -> tuple[Fit, Array, Array, list[Interval]]:
        """The reported fit, its bounds, which are identifiable, and the intervals."""
        options, questions, exact = self.options, self.bounder.questions, self.fitter.exact()
        maxima = self.fitter.maxima(self.counts, stream(options.seed, "starts"))
        fit = maxima[[0]]
        intervals = [Interval()] * len(questions)
        if not fit.converged[0]:
            return fit, np.full((len(questions), 2), np.nan), self.bounder.determined, intervals
        if self.fitter.alternating:
            maxima = exact.maxima(self.counts, stream(options.seed, "starts"))
        best, bounds, identifiable, intervals = bounds_and_intervals(
            exact, self.bounder, self.counts, maxima, options, calibrate
        )
        if not self.fitter.alternating:
            return best, bounds, identifiable, intervals
        (bounds,), (identifiable,) = self.bounder.bounds(fit)
        return fit, bounds, identifiable, intervals

    def _systematics(self, fit: Fit) -> list[Range | None]:
        options, questions = self.options, self.bounder.questions
        if not fit.converged[0] or not (options.preparation_error or options.pulse_area_error):
            return [None] * len(questions)
        return systematic_ranges(
            self.faults, self.fitter.exact(), self.binned.counts, fit, questions, options
        )

    def _resample(self, fit: Fit, n_resamples: int) -> Resamples:
        """The resamples that succeeded."""
        options = self.options
        resampler = Resampler(
            self.fitter,
            self.bounder,
            self.layout,
            self.binned.counts,
            fit,
            options.resampling == "parametric",
            options.seed,
        )
        resamples = resampler.run(n_resamples, options.n_jobs, options.progress)
        return resamples[resamples.succeeded]

    def _fit_summary(
        self, fit: Fit, runs: list[RunSummary], resamples: Resamples | None, drift: float | None
    ) -> FitSummary:
        ratio = min(0.0, -float(np.sort([run.deviance for run in runs]).sum()) / 2)
        state_gap, response_gap = self.model.gaps(self.counts[None], fit)
        return FitSummary(
            converged=bool(fit.converged[0]),
            log_likelihood_ratio=ratio,
            p_value=p_value(ratio, resamples.log_likelihood_ratios) if resamples else None,
            solver=self.fitter.name,
            state_space=self.layout.space.name,
            iterations=int(fit.iterations[0]),
            state_gap=float(state_gap[0]),
            response_gap=float(response_gap[0]),
            drift_p_value=drift,
        )


def _require_possible_counts(layout: Layout, model: JointModel, binned: BinnedData) -> None:
    """A known response may rule out shots that were seen, whatever the state."""
    if model.response.n_parameters:
        return
    probabilities = model.probabilities(model.start(layout.merged(binned.counts)))[0]
    impossible = (probabilities[layout.setting_of_run] < 1e-14) & (binned.counts > 0)
    if impossible.any():
        run, column = np.argwhere(impossible)[0]
        raise InputError(
            f"{layout.design.label(run)}: {binned.counts[run, column]} shot(s) fall in bin "
            f'{column}, which the given response makes impossible. Use response="auto".'
        )


def _quantity(
    question: Question,
    value: float,
    bounds: Array,
    identifiable: bool,
    interval: Interval,
    resampled: Array | None,
    confidence_level: float,
) -> Quantity:
    pair = None if np.isnan(bounds).any() else (float(bounds[0]), float(bounds[1]))
    extras: dict[str, Any] = {}
    if pair is not None and resampled is not None and len(resampled) > 1:
        low, high = np.clip(basic_interval(pair, resampled, confidence_level), *question.spectrum)
        extras = {
            "standard_error": float(resampled.mean(axis=1).std(ddof=1)) if identifiable else None,
            "bootstrap_basic": (float(low), float(high)),
            "bootstrap_bias_corrected": bias_corrected_interval(pair, resampled, confidence_level),
            "resampled_bounds": resampled,
        }
    return Quantity(
        value=float(value),
        bounds=pair,
        identifiable=bool(identifiable),
        spectrum=question.spectrum,
        **vars(interval),
        **extras,
    )


def _run_summaries(layout: Layout, counts: Array, probabilities: Array) -> list[RunSummary]:
    design, probabilities = layout.design, probabilities[layout.setting_of_run]
    deviances = -2 * log_likelihood_ratios(counts, probabilities)
    summaries = []
    for run, (setting, rotation) in enumerate(zip(design.settings, design.rotations, strict=True)):
        prepare = "initial state" if setting.prepare is None else setting.prepare
        summaries.append(
            RunSummary(
                label=design.label(run),
                prepare=prepare if isinstance(prepare, str) else "known state",
                rotation=rotation.describe(),
                axis=np.asarray(rotation.axes())[0] if rotation.collective else None,
                reference=setting.state is None,
                counts=counts[run],
                expected=probabilities[run] * counts[run].sum(),
                deviance=max(0.0, float(deviances[run])),
            )
        )
    return summaries
