"""Mean widths over simulated data sets, and the search for the shots that give a wanted one."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from tqdm import tqdm

from ...inference.questions import Question
from ...model.arrays import Array
from ...model.errors import ConvergenceError, InputError
from ...report.wording import counted
from .experiments import Experiments, Trial

_MIN_SHOTS, _FIRST_SHOTS = 20, 2000
# The relative standard error of a mean width, less the bounds', at which simulation stops.
_PRECISION, _ROUGH_PRECISION = 0.03, 0.12
_MIN_SIMULATIONS, _MAX_SIMULATIONS = 12, 100
_SECONDS = 12
_MAX_STEPS = 8
# How many times too wide an interval is taken to be where the analysis fails.
_EXCESS_OF_A_FAILURE = 4


@dataclass(frozen=True)
class Point:
    """One quantity's forecast at one number of shots.

    `width` is the mean and `spread` the standard deviation, NaN from too few data sets.
    `calibration` is the factor that calibrating the interval adds.
    """

    shots: int
    width: float
    spread: float = np.nan
    calibration: float = 1.0
    method: str | None = None
    careful: bool = True


class Forecaster:
    """Forecasts for one design. It remembers why analyses failed."""

    def __init__(self, experiments: Experiments, bar: tqdm) -> None:
        self._experiments, self._bar = experiments, bar
        self.max_shots = experiments.max_shots
        self.failures: list[str] = []

    def widths(self, shots: int, asked: list[Question], floors: list[float]) -> list[Point]:
        """`floors` are the widths that more shots do not narrow, such as those of the bounds."""
        points = self._simulated(min(shots, self.max_shots), asked, floors, rough=False)
        if shots <= self.max_shots:
            return points
        factor = np.sqrt(self.max_shots / shots)
        return [
            replace(
                point,
                width=floor + factor * max(point.width - floor, 0),
                spread=factor * point.spread,
            )
            for point, floor in zip(points, floors, strict=True)
        ]

    def shots_needed(
        self, asked: Question, wanted: float, floor: float, known: Point | None
    ) -> int:
        """Shots a run for a mean width, by rough steps and then a careful one near the answer."""

        def excess(point: Point) -> float:
            if np.isnan(point.width):
                return _EXCESS_OF_A_FAILURE
            return max((point.width - floor) / (wanted - floor), 0.02)

        if known is None or not _MIN_SHOTS <= known.shots < self.max_shots:
            known = self._point(_FIRST_SHOTS, asked, floor, careful=False, calibration=1)
        points = [known]
        while True:
            last = points[-1]
            power = _power(np.log([(point.shots, excess(point)) for point in points]))
            guess = last.shots * excess(last) ** (1 / power)
            if guess > self.max_shots == last.shots:
                guess = last.shots * excess(last) ** 2
            shots = round(np.clip(min(guess, 1000 * last.shots), _MIN_SHOTS, self.max_shots))
            is_late = len(points) >= _MAX_STEPS
            if last.careful and (shots == last.shots or 0.8 < excess(last) < 1.25 or is_late):
                return max(_MIN_SHOTS, int(float(f"{guess:.1e}")))
            careful = is_late or 1 / 4 < shots / last.shots < 4
            points.append(self._point(shots, asked, floor, careful, last.calibration))

    def _point(
        self, shots: int, asked: Question, floor: float, careful: bool, calibration: float
    ) -> Point:
        """One step of the search. A rough one borrows the last `calibration`."""
        shots = min(shots, self.max_shots)
        try:
            (point,) = self._simulated(shots, [asked], [floor], rough=not careful)
        except (InputError, ConvergenceError):
            if shots >= min(1000, self.max_shots):
                raise
            # Too few shots to analyse tell nothing.
            return Point(shots, np.nan, calibration=calibration, careful=careful)
        if careful:
            return point
        return Point(shots, point.width * calibration, calibration=calibration, careful=False)

    def _simulated(
        self, shots: int, asked: list[Question], floors: list[float], rough: bool
    ) -> list[Point]:
        """Calibration takes most of the time and varies little, so few data sets get it."""
        trials: list[Trial] = []
        calibrated: list[Trial] = []
        errors: list[Exception] = []
        most = _MAX_SIMULATIONS
        for number in count():
            if len(errors) > 2 + len(trials):
                raise errors[0]
            calibrate = not rough and (len(trials) % 4 == 0 or len(trials) < most // 12)
            try:
                trial = self._experiments.trial(shots, number, asked, calibrate)
            except (InputError, ConvergenceError) as error:
                errors.append(type(error)(f"with {counted(shots, 'shot')} a run, {error}"))
                continue
            finally:
                self._bar.update()
            most = int(np.clip(_SECONDS / trial.seconds, 2, _MAX_SIMULATIONS))
            trials.append(trial)
            if calibrate:
                calibrated.append(trial)
            if _is_enough(np.array([done.plain for done in trials]) - floors, most, rough):
                break
        if not rough:
            self.failures += map(str, errors)
        return [_averaged(shots, trials, calibrated, index) for index in range(len(asked))]


def _averaged(shots: int, trials: list[Trial], calibrated: list[Trial], index: int) -> Point:
    first = trials[0].quantities[index]
    plain = [trial.plain[index] for trial in trials]
    before = sum(trial.plain[index] for trial in calibrated)
    factor = sum(trial.reported[index] for trial in calibrated) / before if before else 1.0
    return Point(
        shots=shots,
        width=float(min(factor * np.mean(plain), np.ptp(first.spectrum))),
        spread=float(factor * np.std(plain, ddof=1)) if len(plain) > 3 else np.nan,
        calibration=factor,
        method=first.method,
    )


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
