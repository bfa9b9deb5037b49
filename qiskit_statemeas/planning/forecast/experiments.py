"""What the analysis makes of simulated data sets, without its checks and summaries."""

from dataclasses import dataclass, replace

import numpy as np

from ...inference import calibration
from ...inference.answering import FittedRespondent, Respondent, answer
from ...inference.calibration import FittedErrors, with_uncertainties
from ...inference.findings import Quantity
from ...inference.groundwork import groundwork_for
from ...inference.options import Options
from ...inference.questions import Question
from ...inference.sampling import stream
from ...model.errors import ConvergenceError
from ...model.imperfections import with_imperfections
from ...model.responses import ResponseFamily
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
        return [float(np.ptp(np.array(each.interval))) for each in self.quantities]

    @property
    def plain(self) -> list[float]:
        """The same without the calibration of a profile, which not every trial gets."""
        return [
            float(np.ptp(np.array(each.plain_interval)))
            if each.method == "likelihood" and each.plain_interval is not None
            else width
            for each, width in zip(self.quantities, self.reported, strict=True)
        ]


class Experiments:
    """Numbered simulated experiments of one design."""

    def __init__(self, simulator: Simulator, options: Options) -> None:
        self._simulator, self.max_shots = simulator, simulator.max_shots
        self._design = simulator.design
        # A width holds the sampling error alone.
        area = options.pulse_area_error if options.fits_area else 0
        self._options = replace(options, progress=False, preparation_error=0, pulse_area_error=area)
        if simulator.readout.binned:
            edges = [[value + 0.5 for value in range(size - 1)] for size in simulator.readout.shape]
            self._options = replace(self._options, bins=None, edges=edges)
        self._families: dict[str, ResponseFamily] = {}
        self._quantities: dict[tuple[int, int, Question], Quantity] = {}

    def trial(self, shots: int, number: int, questions: list[Question], calibrated: bool) -> Trial:
        """Raises what the analysis raises, and a ConvergenceError for a missing interval."""
        # Without a fit, the searches for the shots come back to the largest data sets.
        found = {each: self._quantities.get((shots, number, each)) for each in questions}
        missing = [question for question, quantity in found.items() if quantity is None]
        readings = max(shots, self.max_shots // 4) * self._simulator.readings_a_shot
        seconds = 0.2 + _SECONDS_A_READING * readings
        if missing:
            respondent, errors = self._respondent(shots, number)
            answers = answer(missing, respondent, plain=not calibrated)
            new = with_uncertainties(answers, errors, None).quantities
            found |= new
            if isinstance(respondent, FittedRespondent):
                seconds = _seconds(respondent.fitted.fitter.cost, new)
                seconds += 0 if respondent.repeated is None else respondent.repeated.seconds
            else:
                self._quantities |= {(shots, number, each): new[each] for each in new}
        quantities = [quantity for quantity in found.values() if quantity and quantity.interval]
        if len(quantities) < len(questions):
            raise ConvergenceError("the fits behind an interval did not converge.")
        return Trial(quantities, seconds)

    def loose_responses(self) -> list[str]:
        """The response models that were used although the references barely determine them."""
        layout = self._simulator.layout
        return [
            name
            for name, family in sorted(self._families.items())
            if layout is not None and family.is_loose(self._design.system, layout.references)
        ]

    def _respondent(self, shots: int, number: int) -> tuple[Respondent, FittedErrors | None]:
        rng = stream(self._options.seed, "plan", shots, number)
        dataset = self._simulator.dataset(shots, rng)
        options = replace(self._options, seed=int(rng.integers(2**31)))
        dataset = with_imperfections(dataset, options.initial_excitation, options.leakage)
        dataset, errors = calibration.calibrated(dataset, options)
        layout = None if errors else self._simulator.layout
        groundwork = groundwork_for(dataset)(dataset, options, layout)
        self._families[groundwork.family.name] = groundwork.family
        return groundwork.respondent, errors


def _seconds(one_fit: float, quantities: dict[Question, Quantity]) -> float:
    """Of one trial beside a fit. Measures and ceilings are calibrated every time."""
    one_profile, seconds = 0.025 + 40 * one_fit, 0.0
    for question, quantity in quantities.items():
        if quantity.method == "likelihood":
            seconds += one_profile if question.linear else 1 + 8 * one_profile
        elif question.linear is None or quantity.ceiling is not None:
            seconds += 0.2
    is_profiled = any(
        each.linear and quantities[each].method == "likelihood" for each in quantities
    )
    return seconds + (one_profile if is_profiled else 0.2 + 4 * one_fit)
