"""The steps of a plan, in order."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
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
from .expected import PURE_TARGET, Expected
from .extra_rotations import Completer
from .forecast import Forecaster
from .readout import Readout
from .records import Plan, QuantityPlan, StatePlan


def make_plan(
    design: Design,
    options: Options,
    expected: dict[str, Expected],
    readout: Readout | None,
    shots: int | None,
    width: float | dict[str, float] | None,
) -> Plan:
    """Say what is determined and, with `shots` or `width`, simulate the experiment."""
    with one_blas_thread():
        planner = _Planner(checked_layout(design, options), options, expected, readout)
        if shots is not None or width is not None:
            planner.forecast(shots, width)
    layout = planner.layout
    quantities: dict[str, dict[str, QuantityPlan]] = {name: {} for name in design.targets}
    for question, quantity in zip(planner.questions, planner.quantities, strict=True):
        quantities[layout.state_names[question.state]][question.name] = quantity
    return Plan(
        states={
            name: StatePlan(
                expected=expected[name].description if name in expected else None, quantities=own
            )
            for name, own in quantities.items()
        },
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
        self._response = (
            np.eye(design.system.n_outcomes) if readout is None else readout.distinctions()
        )
        self._completers = (
            [Completer(design, probes) for probes in layout.probes] if design.qubits else []
        )
        self._states = {
            layout.state_names.index(name): own.coordinates(design, layout.space)
            for name, own in expected.items()
        }
        self.quantities = [self._with_bounds(q, self._determination(q)) for q in self.questions]

    def forecast(self, shots: int | None, width: float | dict[str, float] | None) -> None:
        names = [question.name for question in self.questions]
        wanted = width if isinstance(width, Mapping) else dict.fromkeys(names, width)
        reject_unknown(wanted, dict.fromkeys(names), "quantity in `width`")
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
                found: dict[str, Any] = {}
                known = None
                if shots is not None and widths is not None:
                    known = widths.point(shots, index)
                    spread = float(widths.spread[index])
                    found |= {"width": known.width, "width_spread": spread if spread >= 0 else None}
                if (goal := wanted.get(question.name)) is not None:
                    found["wanted_width"] = goal
                    if self.quantities[index].bounds is not None:
                        found["reachable"] = bool(goal > floors[index])
                    if found.get("reachable"):
                        needed = forecaster.shots_needed(question, goal, floors[index], known)
                        found["shots_needed"] = needed
                self.quantities[index] = replace(self.quantities[index], **found)
        self.warnings += self._about_the_forecast(forecaster, shots)

    def _determination(self, question: Expectation) -> QuantityPlan:
        probes, operator = self.layout.probes[question.state], question.operator
        for_qubits = True if self._completers else None
        if probes.span_through(self._response).determines(operator):
            return QuantityPlan(
                identifiable=True, extra_rotations=[], collective_suffices=for_qubits
            )
        if probes.span.determines(operator):
            self.warnings.append(
                Caveat(
                    code="not-identifiable",
                    message=f"The rotations would determine {self._label(question)}, but the "
                    "readout does not tell all outcomes apart.",
                )
            )
        if probes.span.determines(operator) or not self._completers:
            return QuantityPlan(identifiable=False, extra_rotations=None, collective_suffices=None)
        completer = self._completers[question.state]
        found = [completer.collective(operator)]
        if found[0] is None or not all(rotation.collective for rotation in probes.rotations):
            found.append(completer.individual(operator))
        return QuantityPlan(
            identifiable=False,
            extra_rotations=min((own for own in found if own), key=len, default=None),
            collective_suffices=found[0] is not None,
        )

    def _with_bounds(self, question: Expectation, quantity: QuantityPlan) -> QuantityPlan:
        if question.state not in self._states:
            return quantity
        states = np.tile(self._states[question.state], (1, len(self.layout.probes), 1))
        estimate = Estimate(states, np.zeros((1, 0)))
        model = JointModel.of(self.layout, KnownResponse(self._response))
        bounder = Bounder(model, [question], self._options.sdp_solver)
        quantity = replace(quantity, value=float(bounder.values(estimate)[0, 0]))
        # At an exactly pure state the SDP has no interior, and a trace of noise gives it one.
        for noise in (0, 1e-9):
            low, high = bounder.bounds(model.blended(estimate, noise))[0][0, 0].tolist()
            if not np.isnan([low, high]).any():
                return replace(quantity, bounds=(low, high))
        self.warnings.append(
            Caveat(
                code="not-converged",
                message=f"The SDP for the bounds of {self._label(question)} did not converge, so "
                "which widths it can reach is not known. Expect a state with some noise.",
            )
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
        return np.array(
            [
                self._expected[setting.prepare].populations(design, rotation)
                if known is None
                else design.system.populations(known, rotation)
                for setting, known, rotation in zip(
                    design.settings, design.known_states, design.rotations, strict=True
                )
            ]
        )

    def _about_the_forecast(self, forecaster: Forecaster, shots: int | None) -> Iterator[Caveat]:
        for question, own in zip(self.questions, self.quantities, strict=True):
            if own.reachable is False:
                yield Caveat(
                    code="unreachable",
                    message=f"No number of shots gives {self._label(question)} a width of "
                    f"{own.wanted_width:g}: its bounds alone are "
                    f"{np.ptp(np.array(own.bounds)):.3g} wide.",
                )
        if any(own.description == PURE_TARGET for own in self._expected.values()):
            yield Caveat(
                code="ideal-state",
                message="The forecast is for the exact target. Any noise widens the interval of a "
                "fidelity, often several times: give `expected_fidelity` or `expected_state`.",
            )
        for model, family in sorted(forecaster.responses.items()):
            if family.is_loose(self.layout.design.system, self.layout.references):
                yield Caveat(
                    code="bias",
                    message=f"The references barely determine the {model} response, so the "
                    "intervals can miss. Add references that prepare each outcome alone.",
                )
        if forecaster.failures:
            yield Caveat(
                code="failed-simulations",
                message=f"The analysis failed on {len(forecaster.failures)} simulated data "
                f"set(s), which the forecast leaves out: {forecaster.failures[0]}",
            )
        most = max(shots or 0, *(own.shots_needed or 0 for own in self.quantities))
        if most > forecaster.max_shots:
            yield Caveat(
                code="extrapolated",
                message=f"Figures for more than {forecaster.max_shots:,} shots a run are "
                "extrapolated, not simulated.",
            )

    def _label(self, question: Expectation) -> str:
        return f"{question.name} of {self.layout.state_names[question.state]!r}"
