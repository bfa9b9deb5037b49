"""The steps of a plan, in order."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from ..inference.findings import Caveat
from ..inference.fit.likelihood import Estimate, JointModel
from ..inference.options import Options
from ..inference.parallel import one_blas_thread, progress_bar
from ..inference.problem.design_check import checked_layout
from ..inference.problem.layout import Layout
from ..inference.quantities import Expectation, questions_of
from ..inference.uncertainty.bounds import Bounder
from ..model.arrays import Array
from ..model.design import Design
from ..model.errors import InputError, reject_unknown
from ..model.responses.known import KnownResponse
from ..model.systems.qubits import QubitRegister
from .expected import PURE_TARGET, Expected
from .extra_rotations import Completer
from .forecast import Forecaster
from .parts import QuantityPlan, StatePlan
from .readout import Readout
from .records import Plan


def make_plan(
    design: Design,
    options: Options,
    expected: dict[str, Expected],
    readout: Readout | None,
    shots: int | None,
    width: Any,
) -> Plan:
    """Say what is determined and, with `shots` or `width`, simulate the experiment."""
    with one_blas_thread():
        planner = _Planner(checked_layout(design, options), options, expected, readout)
        if shots is not None or width is not None:
            planner.forecast(shots, width)
    states = {
        name: StatePlan(expected=getattr(expected.get(name), "description", None), quantities={})
        for name in design.targets
    }
    for question, quantity in zip(planner.questions, planner.quantities, strict=True):
        states[planner.layout.state_names[question.state]].quantities[question.name] = quantity
    return Plan(
        states=states,
        n_runs=len(design.settings),
        shots=shots,
        readout=None if readout is None else readout.description,
        confidence_level=options.confidence_level,
        warnings=planner.warnings,
    )


class _Planner:
    def __init__(
        self,
        layout: Layout,
        options: Options,
        expected: dict[str, Expected],
        readout: Readout | None,
    ) -> None:
        self.layout, self._options = layout, options
        self._expected, self._readout = expected, readout
        self.questions = questions_of(layout)
        if not self.questions:
            raise InputError("there is nothing to plan for. Give a target or an observable.")
        self.warnings: list[Caveat] = []
        design = layout.design
        self._response = readout.distinctions() if readout else np.eye(design.system.n_outcomes)
        self._completers = [Completer(design, probes) for probes in layout.probes]
        self.quantities = [self._with_bounds(q, self._determination(q)) for q in self.questions]

    def forecast(self, shots: int | None, width: Any) -> None:
        names = [question.name for question in self.questions]
        wanted = {} if width is None else _wanted_widths(width, names)
        if self._readout is None:
            raise InputError(
                "a forecast of widths needs the readout. Give `mean_counts`, `bit_errors` or "
                "`readout_matrix`."
            )
        with progress_bar(None, "simulations", "fit", self._options.progress) as bar:
            forecaster = Forecaster(
                self.layout, self._options, self._readout, self._populations(), bar
            )
            floors = np.array([np.ptp(own.bounds or 0) for own in self.quantities])
            widths = None if shots is None else forecaster.widths(shots, self.questions, floors)
            for index, question in enumerate(self.questions):
                own, known = self.quantities[index], None
                if shots is not None and widths is not None:
                    known, spread = widths.point(shots, index), float(widths.spread[index])
                    own = replace(own, width=known.width)
                    own = replace(own, width_spread=None if np.isnan(spread) else spread)
                goal = wanted.get(question.name)
                own = replace(own, wanted_width=goal)
                if goal is not None and own.bounds is not None:
                    own = replace(own, reachable=bool(goal > floors[index]))
                    if own.reachable:
                        needed = forecaster.shots_needed(question, goal, floors[index], known)
                        own = replace(own, shots_needed=needed)
                self.quantities[index] = own
        self._qualify_forecast(forecaster, shots)

    def _determination(self, question: Expectation) -> QuantityPlan:
        probes, operator = self.layout.probes[question.state], question.operator
        takes_angles = isinstance(self.layout.design.system, QubitRegister)
        if probes.span_through(self._response).determines(operator):
            suffices = True if takes_angles else None
            return QuantityPlan(identifiable=True, extra_rotations=[], collective_suffices=suffices)
        if probes.span.determines(operator):
            self._warn(
                "not-identifiable",
                f"The rotations would determine {self._label(question)}, but the "
                "readout does not tell all outcomes apart.",
            )
        if probes.span.determines(operator) or not takes_angles:
            return QuantityPlan(identifiable=False, extra_rotations=None, collective_suffices=None)
        extra, suffices = self._completers[question.state].fewest(operator)
        return QuantityPlan(identifiable=False, extra_rotations=extra, collective_suffices=suffices)

    def _with_bounds(self, question: Expectation, quantity: QuantityPlan) -> QuantityPlan:
        expected = self._expected.get(self.layout.state_names[question.state])
        if expected is None:
            return quantity
        state = expected.coordinates(self.layout.design, self.layout.space)
        states = np.tile(state, (1, len(self.layout.probes), 1))
        estimate = Estimate(states, np.zeros((1, 0)))
        model = JointModel.of(self.layout, KnownResponse(self._response))
        bounder = Bounder(model, [question], self._options.sdp_solver)
        quantity = replace(quantity, value=float(bounder.values(estimate)[0, 0]))
        low, high = bounder.bounds(estimate)[0][0, 0].tolist()
        if not np.isnan([low, high]).any():
            return replace(quantity, bounds=(low, high))
        self._warn(
            "not-converged",
            f"The SDP for the bounds of {self._label(question)} did not converge, so "
            "which widths it can reach is not known.",
        )
        return quantity

    def _populations(self) -> Array:
        design = self.layout.design
        for name in design.targets:
            if name not in self._expected:
                raise InputError(
                    f"a forecast of widths needs to know what to expect, but state {name!r} has "
                    "no target. Give `expected_state`."
                )
        rows = []
        for run, (setting, rotation) in enumerate(
            zip(design.settings, design.rotations, strict=True)
        ):
            known = design.known_states[run]
            if known is None:
                rows.append(self._expected[setting.prepare].populations(design, rotation))
            else:
                rows.append(design.system.populations(known, rotation))
        return np.array(rows)

    def _qualify_forecast(self, forecaster: Forecaster, shots: int | None) -> None:
        for question, own in zip(self.questions, self.quantities, strict=True):
            if own.reachable is False:
                self._warn(
                    "unreachable",
                    f"No number of shots gives {self._label(question)} a width of "
                    f"{own.wanted_width:g}: its bounds alone are "
                    f"{np.ptp(np.array(own.bounds)):.3g} wide.",
                )
        if any(own.description == PURE_TARGET for own in self._expected.values()):
            self._warn(
                "ideal-state",
                "The forecast is for the exact target. Any noise widens the interval of a "
                "fidelity, often several times: give `expected_fidelity` or `expected_state`.",
            )
        for model, family in sorted(forecaster.responses.items()):
            if family.is_loose(self.layout.design.system, self.layout.references):
                self._warn(
                    "bias",
                    f"The references barely determine the {model} response, so the "
                    "intervals can miss. Add references that prepare each outcome alone.",
                )
        if forecaster.failures:
            self._warn(
                "failed-simulations",
                f"The analysis failed on {len(forecaster.failures)} simulated data "
                f"set(s), which the forecast leaves out: {forecaster.failures[0]}",
            )
        most = max(shots or 0, *(own.shots_needed or 0 for own in self.quantities))
        if most > forecaster.max_shots:
            self._warn(
                "extrapolated",
                f"Figures for more than {forecaster.max_shots:,} shots a run are "
                "extrapolated, not simulated.",
            )

    def _warn(self, code: str, message: str) -> None:
        self.warnings.append(Caveat(code=code, message=message))

    def _label(self, question: Expectation) -> str:
        return f"{question.name} of {self.layout.state_names[question.state]!r}"


def _wanted_widths(width: Any, names: list[str]) -> dict[str, float]:
    """By quantity, from one number for all or a dict of them."""
    wanted = width if isinstance(width, Mapping) else dict.fromkeys(names, width)
    reject_unknown(wanted, dict.fromkeys(names), "quantity in `width`")
    for goal in wanted.values():
        if isinstance(goal, bool) or not isinstance(goal, Real) or not isfinite(goal) or goal <= 0:
            raise InputError(f"`width` must be a positive number, got {goal!r}.")
    return {name: float(goal) for name, goal in wanted.items()}
