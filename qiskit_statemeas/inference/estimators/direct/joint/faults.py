"""How far a direct estimate moves if qubits start flipped, or if pulses are too long."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np

from .....model.arrays import Array
from .....model.operators import Operator, PureState
from ....faults import Fault, faulty_layout
from ....fit.likelihood import JointModel
from ....fit.steps import Fitted
from ....problem.layout import Layout
from ....questions.gates import gate_operators
from .solution import Solution
from .unknowns import Unknowns

# Warm qubits move a gate's inputs and its references by far more than its fidelity, since the two
# cancel. After three orders, 2% on two qubits leave an error of about 1e-5.
_GATE_ORDERS = 3


class FaultySolutions:
    """The solution for each fault is found once, and serves all questions."""

    def __init__(self, fitted: Fitted, unknowns: Sequence[Unknowns], solution: Solution) -> None:
        self._fitted, self._unknowns, self._solution = fitted, unknowns, solution
        self._layout_with = cache(partial(faulty_layout, fitted.layout))
        self._solution_with = cache(self._solve)
        settings, shots = fitted.layout.setting_of_run, fitted.bins.counts.sum(axis=1)
        # Of each run in the shots of its setting, whose runs the faults may part.
        self._shares = shots / np.bincount(settings, shots)[settings]

    def shifts(self, operators: Mapping[int, Array], fault: Fault) -> Array:
        """A range, since wrong pulses mix in parts of the state that may not be determined."""
        if not any(fault.flips + fault.stretches):
            return np.zeros(2)
        nominal, solution = self._solution.estimate(operators), self._solution_with(fault)
        shifts = np.full(2, solution.estimate(operators).value - nominal.value)
        for index, name in enumerate(self._fitted.layout.names):
            is_gate = name in self._fitted.layout.gate_names
            # What a gate's probes missed is itself measured with the fault, and so on.
            basis, orders = (solution, _GATE_ORDERS) if is_gate else (self._solution, 1)
            found = basis.estimate(operators) if is_gate else nominal
            for _ in range(orders if is_gate or any(fault.stretches) else 0):
                missed = self._missed(
                    self._layout_with(fault), index, found.weights @ basis.response.T
                )
                found = solution.estimate({index: missed})
                shifts += found.value + self.open_part(index, missed)
        return shifts

    def _solve(self, fault: Fault) -> Solution:
        """With the references as this fault makes them."""
        fitted, faulty = self._fitted, self._layout_with(fault)
        model, runs = fitted.model, fitted.dataset.probes_of(None)
        populations = self._shares[runs, None] * faulty.references[faulty.setting_of_run[runs]]
        references = np.zeros_like(model.references)
        np.add.at(references, fitted.layout.setting_of_run[runs], populations)
        moved = JointModel(references, model.probes, model.response)
        return Solution(moved, self._unknowns, fitted.counts, fitted.fit)

    def _missed(self, faulty: Layout, state: int, outcome_weights: Array) -> Array:
        """The operator that this state's probes were meant to measure, less the one they did."""
        layout = self._fitted.layout
        runs = layout.runs_probing(layout.names[state])
        by_outcome = outcome_weights[layout.setting_of_run[runs]]
        operators = []
        for version in (layout, faulty):
            settings = version.setting_of_run[runs]
            weights = np.zeros((len(version.probes[state]), by_outcome.shape[1]))
            np.add.at(weights, settings - settings.min(), self._shares[runs, None] * by_outcome)
            operators.append(version.probes[state].map.adjoint(weights[None])[0])
        return np.asarray(operators[0] - operators[1])

    def open_part(self, state: int, operator: Array) -> Array:
        """The range of what the settings leave open of this operator's expectation value.

        A state near its target can have little else in it, which narrows that range.
        """
        layout = self._fitted.layout
        name, space, span = (
            layout.names[state],
            layout.probes[state].space,
            layout.probes[state].span,
        )
        if span.basis is None:
            return np.zeros(2)
        rest = span.remainder(operator)
        values = space.eigenvalues(rest)
        extremes = np.array([values.min(), values.max()])
        target = layout.design.targets.get(name)
        pure: Operator | None = target if isinstance(target, PureState) else None
        if name in layout.design.gates:
            pure = gate_operators(layout.design, name).get("process_fidelity")
        projector = None if pure is None else space.operator(pure)
        if projector is None or not span.determines(projector):
            return extremes
        fidelity = float(np.clip(self._solution.estimate({state: projector}).value, 0, 1))
        # An estimate may reach 1 by luck, so the state is granted the infidelity of the fit too.
        fidelity = min(fidelity, float(self._fitted.point_of(name) @ projector))
        on_target = rest @ projector
        square = space.coordinates([block @ block for block in space.blocks(rest)]) @ projector
        across = 2 * np.sqrt(max(fidelity * (1 - fidelity) * (square - on_target**2), 0))
        near = fidelity * on_target + (1 - fidelity) * extremes + np.array([-across, across])
        return np.asarray(near.clip(*extremes))
