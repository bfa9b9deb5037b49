"""The steps of a plan, in order."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..inference.calibration import advice, check_calibration, missing_references
from ..inference.estimators.direct.draws import Draws
from ..inference.estimators.spread import Limit, Spread
from ..inference.findings import Caveat
from ..inference.options import Options
from ..inference.parallel import one_blas_thread, progress_bar
from ..inference.questions import Question, is_angle, questions_of
from ..model.design import Design
from ..model.errors import ConvergenceError, InputError, reject_unknown
from .determination import judge_of, layout_of
from .expected import Expected
from .forecast.bounds import simulated_bounds
from .forecast.datasets import Simulator
from .forecast.experiments import Experiments
from .forecast.readout import Readout
from .forecast.widths import Forecaster
from .parts import QuantityPlan, StatePlan
from .records import Plan
from .repeats import advised_repeats, flaws_of_repeats


def make_plan(
    design: Design,
    options: Options,
    expected: dict[str, Expected],
    readout: Readout | None,
    shots: int | None,
    width: Any,
) -> Plan:
    """Say what is determined and, with `shots` or `width`, simulate the experiment."""
    missing = missing_references(design, options) if options.fits_area else []
    if missing:
        options = replace(options, pulse_area_error=0.0)
    check_calibration(design, options, gives_bits=readout is not None and readout.binned)
    with one_blas_thread():
        planner = _Planner(design, options, expected, readout)
        if shots is not None or width is not None:
            planner.forecast(shots, width)
    if missing:
        message = f"As they stand, {advice()} The plan is for exact pulses."
        planner.warnings.append(Caveat(code="references", message=message))
    flaws = flaws_of_repeats(design, expected, shots)
    planner.warnings += [Caveat(code="repeats", message=flaw) for flaw in flaws]

    def plan_of(name: str) -> StatePlan:
        description = expected[name].description if name in expected else None
        counts = advised_repeats(design, name, expected.get(name)) if name in design.gates else None
        return StatePlan(
            expected=description, quantities=planner.quantities_of(name), repeats=counts
        )

    return Plan(
        states={name: plan_of(name) for name in design.targets},
        gates={name: plan_of(name) for name in design.gates} or None,
        n_runs=len(design.settings),
        shots=shots,
        readout=None if readout is None else readout.description,
        confidence_level=options.confidence_level,
        warnings=planner.warnings,
        combinations=planner.quantities_of(None) or None,
        extra_references=[setting.rotate for setting in missing] or None,
    )


class _Planner:
    def __init__(
        self,
        design: Design,
        options: Options,
        expected: dict[str, Expected],
        readout: Readout | None,
    ) -> None:
        self._design, self._options = design, options
        self._expected, self._readout = expected, readout
        self._layout = layout_of(design, options)
        self.warnings: list[Caveat] = []
        judge = self._judge = judge_of(design, self._layout, options, expected, readout)
        formed = filter(judge.form, questions_of(design, options))
        # The angles of a repeated gate would fill a page, and are planned for by its errors.
        questions = (q for q in formed if q.state not in design.gates or not is_angle(q.name))
        self._quantities = {question: judge.judge(question) for question in questions}
        if not self._quantities:
            raise InputError("there is nothing to plan for. Give a target or an observable.")
        for asked, plan in self._quantities.items():
            if not plan.identifiable and judge.is_determined(asked, through_readout=False):
                self._warn(
                    "not-identifiable",
                    f"The rotations would determine {asked.label}, but the readout does not tell "
                    "all outcomes apart.",
                )
            if (
                self._layout
                and asked.linear is not None
                and plan.value is not None
                and plan.bounds is None
            ):
                self._warn("not-converged", f"The SDP for the bounds of {asked.label} failed.")
        self._add_simulated_bounds()

    def quantities_of(self, state: str | None) -> dict[str, QuantityPlan]:
        return {
            asked.name: plan for asked, plan in self._quantities.items() if asked.state == state
        }

    def forecast(self, shots: int | None, width: Any) -> None:
        everything = list(self._quantities)
        wanted = (
            {}
            if width is None
            else _wanted_widths(width, [question.name for question in everything])
        )
        if self._readout is None:
            raise InputError(
                "a forecast of widths needs the readout. Give `mean_counts`, `bit_errors` or "
                "`readout_matrix`."
            )
        simulator = Simulator(self._design, self._layout, self._expected, self._readout)
        experiments = Experiments(simulator, self._options)
        floors = {asked: self._floor(asked) for asked in everything}
        with progress_bar(None, "simulations", "fit", self._options.progress) as bar:
            forecaster = Forecaster(experiments, bar)
            points = {}
            if shots is not None:
                found = forecaster.widths(shots, everything, list(floors.values()))
                points = dict(zip(everything, found, strict=True))
            for asked, point in points.items():
                spread = None if np.isnan(point.spread) else point.spread
                self._update(asked, width=point.width, width_spread=spread, method=point.method)
            for asked in (question for question in everything if question.name in wanted):
                goal, floor = wanted[asked.name], floors[asked]
                plan = self._quantities[asked]
                self._update(asked, wanted_width=goal)
                if plan.bounds is None and not plan.identifiable:
                    continue
                self._update(asked, reachable=goal > floor)
                if goal > floor:
                    needed = forecaster.shots_needed(asked, goal, floor, points.get(asked))
                    self._update(asked, shots_needed=needed)
                else:
                    self._warn_of_floor(asked, goal, floor)
        self._qualify_forecast(forecaster, experiments, shots)

    def _add_simulated_bounds(self) -> None:
        """Bounds that are no SDP come from the analysis of many shots that are read perfectly."""
        lacking = [
            asked
            for asked, plan in self._quantities.items()
            if not plan.identifiable and (self._layout is None or asked.linear is None)
            if asked.state not in self._design.gates
            if asked.states <= set(self._expected)
        ]
        if not lacking:
            return
        try:
            found = simulated_bounds(self._design, self._options, self._expected, lacking)
        except (InputError, ConvergenceError) as error:
            self._warn("not-converged", f"The bounds of {lacking[0].label} are not known: {error}")
            return
        for asked, bounds in zip(lacking, found, strict=True):
            self._update(asked, bounds=bounds)

    def _floor(self, asked: Question) -> float:
        """The width that is left after endless shots."""
        plan = self._quantities[asked]
        draws = self._judge.draws_behind(asked)
        if draws is None:
            return float(np.ptp(plan.bounds or 0))
        return self._width_of_the_draw(asked, draws, scatters=False)

    def _width_of_the_draw(self, asked: Question, draws: Draws, scatters: bool) -> float:
        """With white noise all stabilisers are alike. One error that flips half `scatters` most."""
        value = self._quantities[asked].value
        fidelity = 1.0 if value is None else value
        means = [1, 2 * fidelity - 1] if scatters else [fidelity]
        each = [Limit(mean, Spread()) for mean in np.resize(means, len(draws.signs))]
        error = draws.spread(each, Limit(fidelity, Spread())).standard_error
        return float(2 * ndtri((1 + self._options.confidence_level) / 2) * error)

    def _warn_of_draws(self) -> None:
        widths = [
            self._width_of_the_draw(asked, draws, scatters=True)
            for asked in self._quantities
            if (draws := self._judge.draws_behind(asked)) is not None
        ]
        if max(widths, default=0) > 0:
            self._warn(
                "drawn",
                "The forecast is for noise that lowers all stabilisers alike. If one error "
                f"dominates, the luck of the draw alone can give a width of {max(widths):.2g}, "
                "which only more stabilisers narrow.",
            )

    def _warn_of_floor(self, asked: Question, goal: float, floor: float) -> None:
        cause = f"its bounds alone are {floor:.3g} wide"
        if self._quantities[asked].identifiable:
            cause = f"the draw of the stabilisers alone gives {floor:.3g}. Draw more of them"
        self._warn(
            "unreachable", f"No number of shots gives {asked.label} a width of {goal:g}: {cause}."
        )

    def _qualify_forecast(
        self, forecaster: Forecaster, experiments: Experiments, shots: int | None
    ) -> None:
        if any(state.is_exact_target for state in self._expected.values()):
            self._warn(
                "ideal-state",
                "The forecast is for the exact target. Any noise widens the interval of a "
                "fidelity, often several times: give `expected_fidelity` or `expected_state`.",
            )
        self._warn_of_draws()
        for model in experiments.loose_responses():
            self._warn(
                "bias",
                f"The references barely determine the {model} response, so the intervals can "
                "miss. Add references that prepare each outcome alone.",
            )
        if forecaster.failures:
            self._warn(
                "failed-simulations",
                f"The analysis failed on {len(forecaster.failures)} simulated data set(s), which "
                f"the forecast leaves out: {forecaster.failures[0]}",
            )
        most = max(shots or 0, *(plan.shots_needed or 0 for plan in self._quantities.values()))
        if most > forecaster.max_shots:
            self._warn(
                "extrapolated",
                f"Figures for more than {forecaster.max_shots:,} shots a run are extrapolated, "
                "not simulated.",
            )

    def _update(self, asked: Question, **fields: Any) -> None:
        self._quantities[asked] = replace(self._quantities[asked], **fields)

    def _warn(self, code: str, message: str) -> None:
        self.warnings.append(Caveat(code=code, message=message))


def _wanted_widths(width: Any, names: list[str]) -> dict[str, float]:
    """By quantity, from one number for all or a dict of them."""
    wanted = width if isinstance(width, Mapping) else dict.fromkeys(names, width)
    reject_unknown(wanted, dict.fromkeys(names), "quantity in `width`")
    for goal in wanted.values():
        if isinstance(goal, bool) or not isinstance(goal, Real) or not isfinite(goal) or goal <= 0:
            raise InputError(f"`width` must be a positive number, got {goal!r}.")
    return {name: float(goal) for name, goal in wanted.items()}
