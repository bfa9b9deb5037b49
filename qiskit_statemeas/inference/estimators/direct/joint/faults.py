"""How far a direct estimate moves within the stated `preparation_error` and `pulse_area_error`."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from .....model.arrays import Array
from .....model.operators import PureState
from ....findings import Range
from ....fit.likelihood import JointModel
from ....fit.steps import Fitted
from ....problem.layout import Layout
from .solution import Solution, Weighted
from .unknowns import Unknowns

Point = tuple[float, ...]


class FaultSearch:
    """Over the box of `Faults`. What is found at a point serves all questions."""

    def __init__(self, fitted: Fitted, unknowns: Sequence[Unknowns], solution: Solution) -> None:
        self._fitted, self._unknowns, self._solution = fitted, unknowns, solution
        self._layout_at = cache(lambda point: fitted.faults.layout(np.array(point)))
        self._solution_at = cache(self._solve)
        settings, shots = fitted.layout.setting_of_run, fitted.bins.counts.sum(axis=1)
        # Of each run in the shots of its setting, whose runs the faults may part.
        self._shares = shots / np.bincount(settings, shots)[settings]

    def shifts(self, operators: Mapping[int, Array]) -> Range:
        """The most down and up.

        The errors are small, so each is first varied alone and the worst values are combined.
        Errors that all qubits share add up to more than that, and are tried too.
        """
        faults, nominal = self._fitted.faults, self._solution.estimate(operators)
        is_pulse = np.arange(faults.size) < faults.n_pulses
        points = {
            tuple(np.where(is_pulse, pulse, flip))
            for pulse in (-1.0, 0.0, 1.0)
            for flip in faults.flip_ends
        }
        downs, ups = [], []
        for unit, pulse in zip(np.eye(faults.size), is_pulse, strict=True):
            levels = (-1.0, 1.0) if pulse else faults.flip_ends
            alone = [self._shifts_at(tuple(level * unit), operators, nominal) for level in levels]
            downs.append(levels[int(np.argmin(np.transpose(alone)[0]))])
            ups.append(levels[int(np.argmax(np.transpose(alone)[1]))])
        points |= {tuple(downs), tuple(ups)}
        shifts = [self._shifts_at(point, operators, nominal) for point in points]
        return float(np.min(shifts, initial=0)), float(np.max(shifts, initial=0))

    def _shifts_at(self, point: Point, operators: Mapping[int, Array], nominal: Weighted) -> Range:
        """A range, since wrong pulses mix in parts of the state that may not be determined."""
        if not any(point):
            return 0.0, 0.0
        solution = self._solution_at(point)
        shifts = np.full(2, solution.estimate(operators).value - nominal.value)
        if any(point[: self._fitted.faults.n_pulses]):
            for state in range(len(self._unknowns)):
                missed = self._missed(self._layout_at(point), state, nominal)
                shifts += solution.estimate({state: missed}).value + self._open_part(state, missed)
        return float(shifts[0]), float(shifts[1])

    def _solve(self, point: Point) -> Solution:
        """With the references as they are at this point."""
        fitted, faulty = self._fitted, self._layout_at(point)
        model, runs = fitted.model, fitted.dataset.probes_of(None)
        populations = self._shares[runs, None] * faulty.references[faulty.setting_of_run[runs]]
        references = np.zeros_like(model.references)
        np.add.at(references, fitted.layout.setting_of_run[runs], populations)
        moved = JointModel(model.space, references, model.probes, model.response)
        return Solution(moved, self._unknowns, fitted.counts, fitted.maxima[[0]])

    def _missed(self, faulty: Layout, state: int, nominal: Weighted) -> Array:
        """The operator that this state's probes were meant to measure, less the one they did."""
        layout = self._fitted.layout
        runs = layout.design.probes_of(layout.state_names[state])
        by_outcome = nominal.weights[layout.setting_of_run[runs]] @ self._solution.response.T
        operators = []
        for own in (layout, faulty):
            settings = own.setting_of_run[runs]
            weights = np.zeros((len(own.probes[state]), by_outcome.shape[1]))
            np.add.at(weights, settings - settings.min(), self._shares[runs, None] * by_outcome)
            operators.append(own.probes[state].map.adjoint(weights[None])[0])
        return np.asarray(operators[0] - operators[1])

    def _open_part(self, state: int, operator: Array) -> Array:
        """The range of what the settings leave open of this operator's expectation value.

        A state near its target can have little else in it, which narrows that range.
        """
        layout = self._fitted.layout
        space, span = layout.space, layout.probes[state].span
        rest = span.remainder(operator)
        values = space.eigenvalues(rest)
        extremes = np.array([values.min(), values.max()])
        target = layout.design.targets[layout.state_names[state]]
        projector = space.operator(target) if isinstance(target, PureState) else None
        if projector is None or not span.determines(projector):
            return extremes
        fidelity = float(np.clip(self._solution.estimate({state: projector}).value, 0, 1))
        # An estimate may reach 1 by luck, so the state is granted the infidelity of the fit too.
        fidelity = min(fidelity, float(self._fitted.maxima.states[0, state] @ projector))
        on_target = rest @ projector
        square = space.coordinates([block @ block for block in space.blocks(rest)]) @ projector
        across = 2 * np.sqrt(max(fidelity * (1 - fidelity) * (square - on_target**2), 0))
        near = fidelity * on_target + (1 - fidelity) * extremes + np.array([-across, across])
        return np.asarray(near.clip(*extremes))
