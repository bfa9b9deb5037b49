"""Which cause fits the pattern of a poor fit.

Each candidate is a wider model. It is judged by how much more deviance it removes than its further
parameters would by chance. A particular cause is named if it removes most of the misfit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.imperfections import with_imperfections
from ...model.preparation import flip_obstacle, pulse_obstacle
from ...model.responses.free import FreeResponse
from ...model.spaces import choose_space
from ..estimators.likelihood.bounds import Bounder
from ..faults import Fault, faulty_layout
from ..faults.small import follows
from ..fit.likelihood import Estimate, JointModel
from ..fit.steps import Fitted
from ..problem.expectation import expectation_of
from ..problem.layout import Layout
from ..questions import Linear
from .deviance import (
    Misfit,
    deviances,
    least_freedom,
    response_freedom,
    state_freedom,
    usual_deviances,
)

BETWEEN_REPEATS = "a state or a readout that changes between repeats of a setting"

_CAUSE_LEVEL = 0.01
_MOST_OF_IT = 0.8
_MAX_NAMED = 2
_PULSE_STEP, _MAX_PULSE_ERROR = 0.03, 0.3
_EXCITATION_STEP, _MAX_EXCITATION = 0.003, 0.1
# A first-order fit stops gaining long before it meets the usual stopping bounds.
_LOOSE_THRESHOLD = 30
# Beyond these sizes the wider models would take longer than the analysis.
_MAX_LEAKY_QUBITS, _MAX_FREE_PARAMETERS = 3, 600


@dataclass(frozen=True)
class Cause:
    """A candidate, with the deviance that it removes and what chance alone would.

    `wider` is the fit that allows for it, if it is a particular one. `fault` is what it allows
    for, in a design with gates.
    """

    words: str
    gain: float
    degrees: float
    tries: int = 1
    wider: Fitted | None = None
    fault: Fault | None = None

    def shifts(self, fitted: Fitted, linear: Linear) -> list[float]:
        """Of the question's bounds, from the analysis's fit to the wider one."""
        # What only a fit of repeats gives has a check of its own.
        if self.wider is None or expectation_of(linear, fitted.layout) is None:
            return []
        return list(_bounds(self.wider, linear) - _bounds(fitted, linear))

    @property
    def excess(self) -> float:
        """Zero unless the gain is significant."""
        degrees = max(self.degrees, 1)
        is_clear = self.tries * chdtrc(degrees, max(self.gain, 0)) < _CAUSE_LEVEL
        return self.gain - degrees if is_clear else 0.0


def _bounds(fitted: Fitted, linear: Linear) -> Array:
    question = expectation_of(linear, fitted.layout)
    if question is None:
        return np.full(2, np.nan)
    bounder = Bounder(fitted.model, [question], fitted.options.sdp_solver)
    bounds = bounder.bounds(fitted.fit)[0][0, 0]
    return np.where(np.isnan(bounds), bounder.values(fitted.fit)[0], bounds)


def likely_causes(fitted: Fitted, misfit: Misfit) -> list[Cause]:
    """The best one or two; none if no candidate stands out."""
    trials = _Trials(fitted)
    if warmth := trials.warmth():
        return [warmth]
    particular = [*trials.pulses(), *trials.leakage(), *trials.response(), *trials.one_run()]
    general = [*trials.repeats(), *_populations_and_shapes(misfit)]
    most = max(trials.surely_excess(), *(cause.excess for cause in [*particular, *general]))
    good = [cause for cause in particular if cause.excess > _MOST_OF_IT * most]
    if not good:
        best = max(cause.excess for cause in general)
        good = [cause for cause in general if cause.excess > _MOST_OF_IT * best]
    return sorted(good, key=lambda cause: -cause.excess)[:_MAX_NAMED]


class _Trials:
    """Each method gives its candidates, if they have a meaning for this design."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self._model, self._layout = fitted, fitted.model, fitted.layout
        self._counts, self._settings = fitted.bins.counts, fitted.layout.setting_of_run
        self._expected = self._model.probabilities(fitted.fit)[0]
        self._by_run = deviances(self._counts, self._expected[self._settings])

    def surely_excess(self) -> float:
        """The deviance that shot noise cannot account for."""
        usual = usual_deviances(self._counts, self._expected[self._settings]).sum()
        return float(self._by_run.sum() - usual - 2 * np.sqrt(2 * usual))

    def pulses(self) -> Iterator[Cause]:
        design = self._layout.design
        if pulse_obstacle(design) is not None:
            return
        trials = {0.0: (0.0, self._fitted)}

        def gain(error: float) -> float:
            if error not in trials:
                trials[error] = self._with_fault(Fault(stretches=(error,)))
            return trials[error][0]

        # Outward while it helps, and then to the top of the parabola through the best three.
        error = max((-_PULSE_STEP, _PULSE_STEP), key=gain)
        while error == max(trials, key=gain) and abs(2 * error) < _MAX_PULSE_ERROR:
            error *= 2
            gain(error)
        best = max(trials, key=gain)
        near = sorted(trials, key=lambda error: abs(error - best))[:3]
        curvature, slope, _ = np.polyfit(near, list(map(gain, near)), 2)
        if curvature < 0 and abs(top := -slope / (2 * curvature)) < _MAX_PULSE_ERROR:
            gain(top)
        best = max(trials, key=gain)
        words = f"pulses whose area is off by about {abs(best):.1%} (see `pulse_area_error`)"
        fault = Fault(stretches=(best,)) if design.gates else None
        yield Cause(words, gain(best), degrees=2, wider=trials[best][1], fault=fault)

    def warmth(self) -> Cause | None:
        """Undeclared, it turns a gate's data into those of a map that may not be positive.

        It is named only if the fit that allows for it is no longer poor.
        """
        design = self._layout.design
        if not design.gates or flip_obstacle(design, "initial_excitation"):
            return None
        trial = cache(lambda flips: self._with_fault(Fault(flips=(flips,))))
        if trial(_EXCITATION_STEP)[0] <= 0:
            return None
        search = {"method": "bounded", "options": {"xatol": _EXCITATION_STEP / 5, "maxiter": 8}}
        best = minimize_scalar(lambda x: -trial(x)[0], bounds=(0, _MAX_EXCITATION), **search).x
        gain, wider = trial(best)
        usual = usual_deviances(self._counts, self._expected[self._settings]).sum()
        degrees = max(usual - least_freedom(wider.model, wider.fit), 1)
        if chdtrc(degrees, self._by_run.sum() - gain) < _CAUSE_LEVEL:
            return None
        words = f"qubits that start excited by about {best:.1%} (see `initial_excitation`)"
        cause = Cause(words, gain, degrees=2, wider=wider, fault=Fault(flips=(best,)))
        return cause if cause.excess else None

    def leakage(self) -> Iterator[Cause]:
        design, options = self._layout.design, self._fitted.options
        if design.system.leakage is not None or (design.qubits or np.inf) > _MAX_LEAKY_QUBITS:
            return
        causes = []
        for level in ("0", "1"):
            try:
                leaky = with_imperfections(design, options.initial_excitation, level)
                layout = Layout(leaky, choose_space(leaky, "auto"))
            except InputError:
                return
            model = JointModel.of(layout, self._model.response)
            start = Estimate(model.start(layout.merged(self._counts)).states, self._parameters)
            words = f'leakage to a level that reads as {level} (try leakage="{level}")'
            degrees = state_freedom(model) - state_freedom(self._model)
            gain, wider = self._refit(layout, model, start)
            causes.append(Cause(words, gain, degrees, tries=2, wider=wider))
        yield max(causes, key=lambda cause: cause.excess)

    def response(self) -> Iterator[Cause]:
        family, model = self._fitted.problem.family, self._model
        free = JointModel(model.references, model.probes, FreeResponse(*model.response.shape))
        degrees = response_freedom(free) - response_freedom(model)
        if degrees <= 0 or free.response.n_parameters > _MAX_FREE_PARAMETERS:
            return
        start = Estimate(
            self._fitted.fit.states, model.response.matrix(self._parameters).reshape(1, -1)
        )
        faults = []
        if not family.is_fitted:
            faults.append("a response other than the given one")
        if family.is_fitted and len(self._fitted.bins.shape) > 1:
            faults.append("crosstalk between the detectors")
        if family.needs_photon_counts:
            faults.append(f"peaks of a shape that the {family.name} model cannot take")
        words = f'{" or ".join(faults)} (try response="free")'
        gain, wider = self._refit(self._layout, free, free.blended(start, 1e-3))
        yield Cause(words, gain, degrees, wider=wider)

    def one_run(self) -> Iterator[Cause]:
        usual = usual_deviances(self._counts, self._expected[self._settings])
        run = int(np.argmax((self._by_run - usual) / np.sqrt(usual.clip(1))))
        weights = np.where(np.arange(len(usual)) == run, 1e-3, 1)[:, None]
        gain, wider = self._refit(self._layout, self._model, self._fitted.fit, weights)
        words = f"a fault in {self._layout.design.label(run)} alone, such as a wrong label"
        yield Cause(words, gain, usual[run], tries=len(usual), wider=wider)

    def repeats(self) -> Iterator[Cause]:
        merged = self._fitted.counts
        gain = self._by_run.sum() - deviances(merged, self._expected).sum()
        usual = usual_deviances(self._counts, self._expected[self._settings]).sum()
        yield Cause(BETWEEN_REPEATS, gain, usual - usual_deviances(merged, self._expected).sum())

    @property
    def _parameters(self) -> Array:
        return self._fitted.fit.parameters

    def _with_fault(self, fault: Fault) -> tuple[float, Fitted]:
        layout = faulty_layout(self._layout, fault)
        if not follows(layout):
            return 0.0, self._fitted
        return self._refit(layout, JointModel.of(layout, self._model.response), self._fitted.fit)

    def _refit(
        self, layout: Layout, model: JointModel, start: Estimate, weights: Array | int = 1
    ) -> tuple[float, Fitted]:
        """The deviance that a fit of this model to the weighted runs removes, and that fit."""
        counts = weights * self._counts
        fitter = replace(self._fitted.fitter.exact().rough(), model=model)
        if not fitter.uses_newton:
            loose = {"state_threshold": _LOOSE_THRESHOLD, "response_threshold": _LOOSE_THRESHOLD}
            fitter = replace(fitter, stopping=replace(fitter.stopping, **loose))
        fit = fitter.fit(layout.merged(counts)[None], start)
        probabilities = model.probabilities(fit)[0, layout.setting_of_run]
        gain = float(np.nan_to_num(self._by_run.sum() - deviances(counts, probabilities).sum()))
        problem = replace(self._fitted.problem, layout=layout)
        return gain, Fitted(problem, self._fitted.bins, fitter, fit)


def _populations_and_shapes(misfit: Misfit) -> Iterator[Cause]:
    """What any populations for each setting can explain, and what is left."""
    yield Cause(
        "populations that no state gives under these rotations, as from wrong angles or "
        "phases, leakage, or a state that changes between settings",
        misfit.removed.sum(),
        misfit.usual_removed.sum(),
    )
    yield Cause(
        "readings whose shape the response does not give in every run, as from a detector "
        "that changed, unequal ions, or a third level with a signal of its own",
        misfit.left.sum(),
        misfit.usual_left.sum(),
    )
