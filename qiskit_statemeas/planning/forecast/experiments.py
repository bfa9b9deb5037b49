"""What the analysis makes of simulated data sets, without its checks and summaries."""

from dataclasses import dataclass, replace

import numpy as np

from ...inference.answering.answers import Respondent
from ...inference.answering.assembly import derive
from ...inference.binning.bins import bin_readings
from ...inference.estimators.direct.joint.estimator import JointEstimator
from ...inference.estimators.direct.separate.estimator import SeparateEstimator
from ...inference.estimators.direct.separate.readout import calibrate
from ...inference.estimators.likelihood.estimation import bound_and_profile
from ...inference.findings import Quantity
from ...inference.fit.steps import build_model, fit_jointly
from ...inference.options import Options
from ...inference.problem.layout import Layout
from ...inference.problem.posing import pose
from ...inference.questions import Linear
from ...inference.sampling import stream
from ...inference.summary.records import quantity_of
from ...model.dataset import Dataset
from ...model.errors import ConvergenceError
from ...model.imperfections import with_imperfections
from ...model.responses import ResponseFamily
from ..asked import Asked
from .datasets import Simulator

_SECONDS_A_READING = 2e-7


@dataclass(frozen=True)
class Trial:
    """One data set's quantities, and rough `seconds` from sizes alone, so that plans repeat."""

    quantities: list[Quantity]
    seconds: float

    @property
    def reported(self) -> list[float]:
        """The widths of the intervals."""
        return [float(np.ptp(np.array(own.interval))) for own in self.quantities]

    @property
    def plain(self) -> list[float]:
        """The same without the calibration of a profile, which not every trial gets."""
        return [
            float(np.ptp(np.array(own.plain_interval)))
            if own.method == "likelihood" and own.plain_interval is not None
            else width
            for own, width in zip(self.quantities, self.reported, strict=True)
        ]


class Experiments:
    """Numbered simulated experiments of one design."""

    def __init__(self, simulator: Simulator, options: Options) -> None:
        self._simulator, self.max_shots = simulator, simulator.max_shots
        self._design = simulator.design
        # A width holds the sampling error alone.
        self._options = replace(options, progress=False, preparation_error=0, pulse_area_error=0)
        if simulator.readout.binned:
            edges = [[value + 0.5 for value in range(size - 1)] for size in simulator.readout.shape]
            self._options = replace(self._options, bins=None, edges=edges)
        self._families: dict[str, ResponseFamily] = {}
        self._trials: dict[tuple[int, int, Asked], Quantity] = {}

    def trial(self, shots: int, number: int, asked: list[Asked], calibrated: bool) -> Trial:
        """Raises what the analysis raises, and a ConvergenceError for a missing interval."""
        layout = self._simulator.layout
        if layout is None:
            trial = self._without_state(shots, number, asked)
        else:
            trial = self._with_state(*self._data(shots, number), layout, asked, calibrated)
        if any(own.interval is None for own in trial.quantities):
            raise ConvergenceError("the fits behind an interval did not converge.")
        return trial

    def loose_responses(self) -> list[str]:
        """The response models that were used although the references barely determine them."""
        layout = self._simulator.layout
        return [
            name
            for name, family in sorted(self._families.items())
            if layout is not None and family.is_loose(self._design.system, layout.references)
        ]

    def _data(self, shots: int, number: int) -> tuple[Dataset, Options]:
        options = self._options
        rng = stream(options.seed, "plan", shots, number)
        dataset = self._simulator.dataset(shots, rng)
        dataset = with_imperfections(dataset, options.initial_excitation, options.leakage)
        return dataset, replace(options, seed=int(rng.integers(2**31)))

    def _without_state(self, shots: int, number: int, asked: list[Asked]) -> Trial:
        """Answers are kept, since the searches for the shots come back to the largest data sets."""
        missing = [own for own in asked if (shots, number, own) not in self._trials]
        if missing:
            dataset, options = self._data(shots, number)
            respondent = Respondent(None, SeparateEstimator(calibrate(dataset, options)))
            linear = {own: _linear(own) for own in missing if own.is_linear}
            answers = respondent.answer(linear.values())
            found = {own: answers[question] for own, question in linear.items()}
            found |= _derived(missing, dataset, options, respondent)
            self._trials |= {(shots, number, own): quantity for own, quantity in found.items()}
        readings = max(shots, self.max_shots // 4) * self._simulator.readings_a_shot
        quantities = [self._trials[shots, number, own] for own in asked]
        return Trial(quantities, 0.2 + _SECONDS_A_READING * readings)

    def _with_state(
        self,
        dataset: Dataset,
        options: Options,
        layout: Layout,
        asked: list[Asked],
        calibrated: bool,
    ) -> Trial:
        fitted = fit_jointly(build_model(bin_readings(pose(dataset, options, layout))))
        self._families[fitted.family.name] = fitted.family
        direct = JointEstimator(fitted)
        found: dict[Asked, Quantity] = {}
        profiled = {}
        for own in (own for own in asked if own.is_linear):
            question = _linear(own).expectation(layout)
            assert question is not None, "the space was chosen to hold every operator"
            if direct.replaces(question):
                found[own] = direct.solve(question).quantity(options.confidence_level)
            else:
                profiled[own] = question
        if profiled:
            estimated = bound_and_profile(fitted, list(profiled.values()), calibrated)
            found |= {own: quantity_of(estimated, index) for index, own in enumerate(profiled)}
        seconds = 0.2 + 4 * fitted.fitter.cost
        one_profile = 0.025 + 40 * fitted.fitter.cost
        if profiled:
            seconds = one_profile * (1 + len(profiled))
        if len(found) < len(asked):
            estimated = bound_and_profile(fitted, skip=lambda question: True)
            derived = _derived(asked, dataset, options, Respondent(estimated, direct))
            # These come calibrated every time, so their plain widths are the reported ones.
            found |= {own: replace(q, plain_interval=None) for own, q in derived.items()}
            is_direct = all(own.method == "direct" for own in derived.values())
            seconds += len(derived) * (0.2 if is_direct else 1 + 8 * one_profile)
        return Trial([found[own] for own in asked], seconds)


def _linear(asked: Asked) -> Linear:
    """Without its offset, which no width depends on."""
    return Linear(asked.name, asked.terms)


def _derived(
    asked: list[Asked], dataset: Dataset, options: Options, respondent: Respondent
) -> dict[Asked, Quantity]:
    """Those of `asked` that are not linear."""
    asked = [own for own in asked if not own.is_linear]
    if not asked:
        return {}
    measures = [name for name in options.measures or () if any(own.name == name for own in asked)]
    by_state, _ = derive(
        dataset, replace(options, measures=measures, combinations=None), respondent
    )
    return {own: by_state[str(own.state)][own.name] for own in asked}
