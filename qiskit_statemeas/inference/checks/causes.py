"""Which cause fits the pattern of a poor fit.

Each candidate is a wider model. It is judged by how much more deviance it removes than its further
parameters would by chance. A particular cause is named if it removes most of the misfit.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.imperfections import with_imperfections
from ...model.preparation import pulse_obstacle, reference_populations, stretched
from ...model.responses.free import FreeResponse
from ...model.spaces import choose_space
from ..estimators.likelihood.estimates import Estimated
from ..fit.likelihood import Estimate, JointModel
from ..problem.layout import Layout
from .deviance import deviances, response_freedom, state_freedom, usual_deviances

_CAUSE_LEVEL = 0.01
_MOST_OF_IT = 0.8
_MAX_NAMED = 2
_PULSE_STEP, _MAX_PULSE_ERROR = 0.03, 0.3
# Beyond these sizes the wider models would take longer than the analysis.
_MAX_LEAKY_QUBITS, _MAX_FREE_PARAMETERS = 3, 600
_EM_STEPS = 200


@dataclass(frozen=True)
class Cause:
    """A candidate, with the deviance that it removes and what chance alone would."""

    words: str
    gain: float
    degrees: float
    tries: int = 1

    @property
    def excess(self) -> float:
        """Zero unless the gain is significant."""
        degrees = max(self.degrees, 1)
        is_clear = self.tries * chdtrc(degrees, max(self.gain, 0)) < _CAUSE_LEVEL
        return self.gain - degrees if is_clear else 0.0


def likely_causes(estimated: Estimated) -> list[str]:
    """The best one or two in words; none if no candidate stands out."""
    trials = _Trials(estimated)
    particular = [*trials.pulses(), *trials.leakage(), *trials.response(), *trials.one_run()]
    general = [*trials.repeats(), *trials.populations_and_shapes()]
    most = max(trials.surely_excess(), *(cause.excess for cause in [*particular, *general]))
    good = [cause for cause in particular if cause.excess > _MOST_OF_IT * most]
    if not good:
        best = max(cause.excess for cause in general)
        good = [cause for cause in general if cause.excess > _MOST_OF_IT * best]
    return [cause.words for cause in sorted(good, key=lambda own: -own.excess)[:_MAX_NAMED]]


class _Trials:
    """Each method gives its candidates, if they have a meaning for this design."""

    def __init__(self, estimated: Estimated) -> None:
        self._estimated, self._model, self._layout = estimated, estimated.model, estimated.layout
        self._counts, self._settings = estimated.bins.counts, estimated.layout.setting_of_run
        self._fitted = self._model.probabilities(estimated.fit)[0]
        self._by_run = deviances(self._counts, self._fitted[self._settings])

    def surely_excess(self) -> float:
        """The deviance that shot noise cannot account for."""
        usual = usual_deviances(self._counts, self._fitted[self._settings]).sum()
        return float(self._by_run.sum() - usual - 2 * np.sqrt(2 * usual))

    def pulses(self) -> Iterator[Cause]:
        design = self._layout.design
        if pulse_obstacle(design) is not None:
            return
        gains = {error: self._gain_of_pulses(error) for error in (-_PULSE_STEP, _PULSE_STEP)}
        error = max(gains, key=lambda own: gains[own])
        # Outward while it helps, and then to the top of the parabola through the best three.
        gains[0.0] = 0.0
        while gains[error] == max(gains.values()) and abs(2 * error) < _MAX_PULSE_ERROR:
            error *= 2
            gains[error] = self._gain_of_pulses(error)
        best = max(gains, key=lambda own: gains[own])
        near = sorted(gains, key=lambda own: abs(own - best))[:3]
        curvature, slope, _ = np.polyfit(near, [gains[own] for own in near], 2)
        if curvature < 0 and abs(top := -slope / (2 * curvature)) < _MAX_PULSE_ERROR:
            gains[top] = self._gain_of_pulses(top)
        best = max(gains, key=lambda own: gains[own])
        words = f"pulses whose area is off by about {abs(best):.1%} (see `pulse_area_error`)"
        yield Cause(words, gains[best], degrees=2)

    def leakage(self) -> Iterator[Cause]:
        design, options = self._layout.design, self._estimated.options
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
            causes.append(Cause(words, self._gain(layout, model, start), degrees, tries=2))
        yield max(causes, key=lambda cause: cause.excess)

    def response(self) -> Iterator[Cause]:
        family, model = self._estimated.family, self._model
        free = JointModel(
            model.space, model.references, model.probes, FreeResponse(*model.response.shape)
        )
        degrees = response_freedom(free) - response_freedom(model)
        if degrees <= 0 or free.response.n_parameters > _MAX_FREE_PARAMETERS:
            return
        start = Estimate(
            self._estimated.fit.states, model.response.matrix(self._parameters).reshape(1, -1)
        )
        faults = []
        if not family.is_fitted:
            faults.append("a response other than the given one")
        if family.is_fitted and len(self._estimated.bins.shape) > 1:
            faults.append("crosstalk between the detectors")
        if family.needs_photon_counts:
            faults.append(f"peaks of a shape that the {family.name} model cannot take")
        words = f'{" or ".join(faults)} (try response="free")'
        yield Cause(words, self._gain(self._layout, free, free.blended(start, 1e-3)), degrees)

    def one_run(self) -> Iterator[Cause]:
        usual = usual_deviances(self._counts, self._fitted[self._settings])
        run = int(np.argmax((self._by_run - usual) / np.sqrt(usual.clip(1))))
        weights = np.where(np.arange(len(usual)) == run, 1e-3, 1)[:, None]
        gain = self._gain(self._layout, self._model, self._estimated.fit, weights)
        words = f"a fault in {self._layout.design.label(run)} alone, such as a wrong label"
        yield Cause(words, gain, usual[run], tries=len(usual))

    def repeats(self) -> Iterator[Cause]:
        merged = self._estimated.counts
        gain = self._by_run.sum() - deviances(merged, self._fitted).sum()
        usual = usual_deviances(self._counts, self._fitted[self._settings]).sum()
        words = "a state or a readout that changes between repeats of a setting"
        yield Cause(words, gain, usual - usual_deviances(merged, self._fitted).sum())

    def populations_and_shapes(self) -> Iterator[Cause]:
        """What any populations for each setting can explain, and what is left."""
        counts, model = self._estimated.counts, self._model
        response = model.response.matrix(self._parameters)[0]
        populations = model.populations(self._estimated.fit.states)[0].clip(0) + 1e-3
        frequencies = counts / counts.sum(axis=1, keepdims=True)
        for _ in range(_EM_STEPS):
            populations *= (frequencies / (populations @ response).clip(1e-300)) @ response.T
        left = deviances(counts, populations @ response).sum()
        usual = usual_deviances(counts, self._fitted).sum() - state_freedom(model)
        degrees = min(populations.size - len(populations) - state_freedom(model), usual)
        yield Cause(
            "populations that no state gives under these rotations, as from wrong angles or "
            "phases, leakage, or a state that changes between settings",
            deviances(counts, self._fitted).sum() - left,
            degrees,
        )
        yield Cause(
            "readings whose shape the response does not give in every run, as from a detector "
            "that changed, unequal ions, or a third level with a signal of its own",
            left,
            usual - degrees,
        )

    @property
    def _parameters(self) -> Array:
        return self._estimated.fit.parameters

    def _gain_of_pulses(self, error: float) -> float:
        design = copy(self._layout.design)
        stretches = np.full(design.qubits or 0, 1 + error)
        references = reference_populations(design, stretches=stretches)
        design.rotations = [stretched(rotation, stretches) for rotation in design.rotations]
        layout = Layout(design, self._layout.space, references)
        rotations = [rotation for probes in layout.probes for rotation in probes.rotations]
        if layout.space.collective_only and not all(own.collective for own in rotations):
            return 0.0
        return self._gain(layout, JointModel.of(layout, self._model.response), self._estimated.fit)

    def _gain(
        self, layout: Layout, model: JointModel, start: Estimate, weights: Array | int = 1
    ) -> float:
        """The deviance that a fit of this model to the weighted runs removes."""
        counts = weights * self._counts
        fitter = replace(self._estimated.fitter.exact().rough(), model=model)
        fit = fitter.fit(layout.merged(counts)[None], start)
        probabilities = model.probabilities(fit)[0, layout.setting_of_run]
        return float(np.nan_to_num(self._by_run.sum() - deviances(counts, probabilities).sum()))
