"""The width of intervals, found by analysing simulated experiments as real ones would be."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from tqdm import tqdm

from ..inference.binning.bins import bin_readings
from ..inference.fit.steps import Modelled, build_model, fit_jointly
from ..inference.options import Options
from ..inference.problem.layout import Layout
from ..inference.problem.posing import pose
from ..inference.quantities import Expectation
from ..inference.sampling import stream
from ..inference.uncertainty.estimation import bound_and_profile
from ..model.arrays import Array
from ..model.dataset import Dataset, Run
from ..model.errors import ConvergenceError, InputError
from ..model.responses import ResponseFamily
from ..report.wording import counted
from .readout import Readout

_MIN_SHOTS, _FIRST_SHOTS = 20, 2000
# The relative standard error of a mean width, less the bounds', at which simulation stops.
_PRECISION, _ROUGH_PRECISION = 0.03, 0.12
_MIN_SIMULATIONS, _MAX_SIMULATIONS = 12, 100
_SECONDS = 12
_MAX_STEPS = 8


@dataclass(frozen=True)
class Point:
    """One question's mean width at one number of shots."""

    shots: int
    width: float
    calibration: float
    careful: bool


@dataclass(frozen=True, eq=False)
class Widths:
    """By question: the mean, the standard deviation, and the factor that calibration adds."""

    mean: Array
    spread: Array
    calibration: Array

    def point(self, shots: int, index: int) -> Point:
        return Point(shots, float(self.mean[index]), float(self.calibration[index]), careful=True)


class Forecaster:
    """Simulates one design. It remembers why analyses failed, and the response models used."""

    def __init__(
        self, layout: Layout, options: Options, readout: Readout, populations: Array, bar: tqdm
    ) -> None:
        self._layout, self._readout, self._populations = layout, readout, populations
        self._options, self._bar = replace(options, progress=False), bar
        if readout.binned:
            edges = [[value + 0.5 for value in range(size - 1)] for size in readout.shape]
            self._options = replace(self._options, bins=None, edges=edges)
        self.max_shots = readout.max_shots(len(populations))
        self.failures: list[str] = []
        self.responses: dict[str, ResponseFamily] = {}

    def widths(self, shots: int, questions: list[Expectation], floors: Array) -> Widths:
        """`floors` are the widths of the bounds, which more shots do not narrow."""
        widths = self._simulated(min(shots, self.max_shots), questions, floors, rough=False)
        if shots <= self.max_shots:
            return widths
        factor = np.sqrt(self.max_shots / shots)
        mean = floors + factor * (widths.mean - floors).clip(0)
        return replace(widths, mean=mean, spread=factor * widths.spread)

    def shots_needed(
        self, question: Expectation, wanted: float, floor: float, known: Point | None
    ) -> int:
        """Shots a run for a mean width, by rough steps and then a careful one near the answer."""

        def excess(point: Point) -> float:
            return max((point.width - floor) / (wanted - floor), 0.02)

        if known is None or not _MIN_SHOTS <= known.shots <= self.max_shots:
            known = self._point(_FIRST_SHOTS, question, floor, careful=False, calibration=1)
        points = [known]
        while True:
            last = points[-1]
            power = _power(np.log([(point.shots, excess(point)) for point in points]))
            guess = last.shots * excess(last) ** (1 / power)
            shots = round(np.clip(min(guess, 1000 * last.shots), _MIN_SHOTS, self.max_shots))
            is_late = len(points) >= _MAX_STEPS
            if last.careful and (shots == last.shots or 0.8 < excess(last) < 1.25 or is_late):
                return max(_MIN_SHOTS, int(float(f"{guess:.1e}")))
            careful = is_late or 1 / 4 < shots / last.shots < 4
            points.append(self._point(shots, question, floor, careful, last.calibration))

    def _point(
        self, shots: int, question: Expectation, floor: float, careful: bool, calibration: float
    ) -> Point:
        """One step of the search. A rough one borrows the last `calibration`."""
        shots = min(shots, self.max_shots)
        try:
            widths = self._simulated(shots, [question], np.array([floor]), rough=not careful)
        except (InputError, ConvergenceError):
            if shots >= 1000:
                raise
            # Too few shots to analyse tell nothing.
            return Point(shots, 2 * float(np.ptp(question.spectrum)), calibration, careful)
        if careful:
            return widths.point(shots, 0)
        return Point(shots, float(widths.mean[0]) * calibration, calibration, careful)

    def _simulated(
        self, shots: int, questions: list[Expectation], floors: Array, rough: bool
    ) -> Widths:
        """Calibration takes most of the time and varies little, so few data sets get it."""
        plain: list[Array] = []
        calibrated: list[Array] = []
        errors: list[Exception] = []
        most = _MAX_SIMULATIONS
        for number in count():
            if len(errors) > 2 + len(plain):
                raise errors[0]
            calibrate = not rough and (len(plain) % 4 == 0 or len(plain) < most // 12)
            try:
                analysis = self._analysis(shots, number)
                seconds = (0.05 + 80 * analysis.fitter.cost) * (1 + len(questions)) / 2
                most = int(np.clip(_SECONDS / seconds, 2, _MAX_SIMULATIONS))
                both = _interval_widths(analysis, questions, calibrate)
            except (InputError, ConvergenceError) as error:
                errors.append(type(error)(f"with {counted(shots, 'shot')} a run, {error}"))
                continue
            finally:
                self._bar.update()
            self.responses[analysis.family.name] = analysis.family
            plain.append(both[0])
            if calibrate:
                calibrated.append(both)
            if _is_enough(np.array(plain) - floors, most, rough):
                break
        if not rough:
            self.failures += map(str, errors)
        factor = np.ones(len(questions))
        if calibrated:
            before, after = np.sum(calibrated, axis=0) + 1e-300
            factor = after / before
        spread = np.std(plain, axis=0, ddof=1) if len(plain) > 3 else np.nan * factor
        most_wide = [np.ptp(question.spectrum) for question in questions]
        mean = np.minimum(factor * np.mean(plain, axis=0), most_wide)
        return Widths(mean, factor * spread, factor)

    def _analysis(self, shots: int, number: int) -> Modelled:
        design, rng = self._layout.design, stream(self._options.seed, "plan", shots, number)
        runs = [
            Run(
                setting.prepare,
                rotate=setting.rotate,
                rotate_deg=setting.rotate_deg,
                unitary=setting.unitary,
                **self._readout.draw(populations, shots, rng),  # type: ignore[arg-type]
            )
            for setting, populations in zip(design.settings, self._populations, strict=True)
        ]
        dataset = Dataset(
            runs,
            qubits=design.qubits,
            detectors=design.detectors,
            povm=design.system.povm,
            initial_state=design.initial_state,
        )
        options = replace(self._options, seed=int(rng.integers(2**31)))
        return build_model(bin_readings(pose(dataset, options, self._layout)))


def _interval_widths(analysis: Modelled, questions: list[Expectation], calibrate: bool) -> Array:
    """(2, questions): of the plain and of the reported interval."""
    intervals = bound_and_profile(fit_jointly(analysis), questions, calibrate).intervals
    ends = [[own.plain_interval for own in intervals], [own.interval for own in intervals]]
    if any(None in row for row in ends):
        raise ConvergenceError("the fits behind an interval did not converge.")
    return np.ptp(np.array(ends), axis=-1)


def _is_enough(widths: Array, most: int, rough: bool) -> bool:
    least, precision = _MIN_SIMULATIONS, _PRECISION
    if rough:
        least, precision, most = 3, _ROUGH_PRECISION, most // 6
    if len(widths) < least:
        return len(widths) >= most
    error = widths.std(axis=0, ddof=1) / np.sqrt(len(widths))
    return len(widths) >= most or bool((error <= precision * widths.mean(axis=0)).all())


def _power(points: Array) -> float:
    """The p of width ~ shots^-p near the last of the (log shots, log width) points.

    It is 1/2 as a rule, up to 1 at a pure state, and down to 1/4 beside bounds at the boundary.
    """
    steps, changes = (points - points[-1]).T
    weights = 1 / (1 + steps**2) ** 1.5
    # The rule counts as much as a point at a factor of 1.4, so close points add no noise.
    power = (0.05 - weights @ (steps * changes)) / (0.1 + weights @ steps**2)
    return float(np.clip(power, 0.25, 1))
