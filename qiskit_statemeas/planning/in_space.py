"""What the settings leave open of each quantity, for a design whose states can be fitted."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache

import numpy as np

from ..inference.estimators.direct.draws import Draws, random_sample
from ..inference.estimators.likelihood.bounds import Bounder
from ..inference.findings import Range
from ..inference.fit.likelihood import Estimate, JointModel
from ..inference.options import Options
from ..inference.problem.expectation import expectation_of
from ..inference.problem.layout import Layout
from ..inference.questions import Linear, Question, Rescaled
from ..model.arrays import Array
from ..model.responses.known import KnownResponse
from ..model.systems.qubits import QubitRegister
from .expected import Expected
from .extra_rotations import Completer, Completion, Wanted
from .judge import Judge
from .parts import QuantityPlan
from .repeats import Repeats

_WITH_LEAKAGE = ("fidelity", "leakage", "fidelity_unleaked")


class InSpace(Judge):
    """Judges by the span of each unknown's probes. `response` is what the readout tells apart."""

    def __init__(
        self,
        layout: Layout,
        options: Options,
        expected: dict[str, Expected],
        response: Array | None = None,
    ) -> None:
        super().__init__(expected)
        self._coordinates = cache(
            lambda state: expected[state].coordinates(layout.design, layout.probes_of(state).space)
        )
        self._layout, self._options = layout, options
        self._design, self._space = layout.design, layout.space
        self._response = np.eye(self._design.system.n_outcomes) if response is None else response
        self._model = JointModel.of(layout, KnownResponse(self._response))
        self._completers = [
            Completer(self._design, layout.state_probes(n)) for n in layout.state_names
        ]
        self._repeats = Repeats(layout, expected, self._response)
        self._completions: dict[Hashable, Completion] = {}

    def is_determined(self, question: Question, through_readout: bool = True) -> bool:
        parts = self.parts(question)
        if all(self._repeats.covers(part) and self._repeats.determines(part) for part in parts):
            return True
        for state, operator in self._needed(question):
            probes = self._layout.probes[state]
            span = probes.span_through(self._response) if through_readout else probes.span
            if operator is None:
                return False
            if not span.determines(operator):
                is_sampled = (
                    question.linear is not None and self._sample(state, operator) is not None
                )
                if not is_sampled or span is not probes.span:
                    return False
        return True

    def draws_behind(self, question: Question) -> Draws | None:
        """The random stabilisers that give the quantity, if any do."""
        if question.state is None or question.linear is None:
            return None
        ((state, operator),) = self._needed(question)
        if operator is None or self._layout.probes[state].span.determines(operator):
            return None
        return self._sample(state, operator)

    def judge(self, question: Question) -> QuantityPlan:
        found, value = self._determination(question), self.value(question)
        if value is None:
            return found
        if found.identifiable:
            return replace(found, value=value, bounds=(value, value))
        form = self.form(question)
        bounds = self._bounds(form) if isinstance(form, Linear) else None
        if isinstance(form, Rescaled):
            bounds = form.range_from(self._bounds(form.parts[0]))
        return replace(found, value=value, bounds=bounds)

    def expectation(self, linear: Linear) -> float:
        if self._repeats.covers(linear):
            return self._repeats.expectation(linear)
        posed = expectation_of(linear, self._layout)
        return np.nan if posed is None else float(posed.value(self._states(linear))[0])

    def density_matrix(self, state: str) -> Array:
        return self._space.density_matrix(self._coordinates(state))

    def _sample(self, state: int, operator: Array) -> Draws | None:
        """The draws from which the direct estimate takes a multiple of the target's projector."""
        name = self._layout.names[state]
        target = self._design.targets.get(name)
        if (
            target is None
            or self._options.method == "likelihood"
            or not self._space.reads_each_qubit
        ):
            return None
        projector = np.asarray(self._space.operator(target))
        is_multiple = np.allclose(operator, (operator @ projector) * projector)
        return random_sample(self._design, name, target) if is_multiple else None

    def _determination(self, question: Question) -> QuantityPlan:
        takes_angles = isinstance(self._design.system, QubitRegister)
        if self.is_determined(question):
            suffices = True if takes_angles else None
            return QuantityPlan(identifiable=True, extra_rotations=[], collective_suffices=suffices)
        found = QuantityPlan(identifiable=False, extra_rotations=None, collective_suffices=None)
        is_of_a_state = question.state in self._design.targets
        if not is_of_a_state or not takes_angles or self.is_determined(question, False):
            return found
        state = self._index(str(question.state))
        needed = [operator for _, operator in self._needed(question) if operator is not None]
        if not needed:
            return found
        completion = self._completion(state, needed)
        target = self._design.targets[str(question.state)]
        if (
            self._space.unleaked is not None
            and target is not None
            and question.name in _WITH_LEAKAGE
        ):
            # One set of rotations closes all three, unless collective ones do for this one alone.
            both = [np.asarray(self._space.operator(target)), self._space.unleaked]
            joint = self._completion(state, both)
            if joint.rotations and (
                joint.collective_suffices or not completion.collective_suffices
            ):
                completion = joint
        extra, suffices = completion
        return replace(found, extra_rotations=extra, collective_suffices=suffices)

    def _completion(self, state: int, operators: list[Array]) -> Completion:
        """States that are probed alike, and quantities that need the same, share one search."""
        rotations = self._layout.probes[state].key
        key = (rotations, np.array(operators).tobytes())
        if key not in self._completions:
            self._completions[key] = self._completers[state].fewest(Wanted(operators))
        return self._completions[key]

    def _needed(self, question: Question) -> list[tuple[int, Array | None]]:
        """The operators whose expectations give the quantity, each with the index of its state.

        One that the state space cannot hold is None.
        """
        needed: list[tuple[int, Array | None]] = []
        for part in self.parts(question):
            posed = expectation_of(part, self._layout)
            needed += [(0, None)] if posed is None else posed.operators.items()
        return needed

    def _states(self, linear: Linear) -> Array:
        """(1, states, coordinates), with the expected states that the question is about."""
        states = np.zeros((1, *self._model.spaces.centre.shape))
        for term in linear.terms:
            self._model.unknown(states, self._index(term.state))[:] = self._coordinates(term.state)
        return states

    def _bounds(self, linear: Linear) -> Range | None:
        """None if an SDP fails. Nothing bounds what only repeats could have given."""
        posed = expectation_of(linear, self._layout)
        if posed is None:
            return linear.spectrum or (0.0, 1.0)
        states = self._states(linear)
        bounder = Bounder(self._model, [posed], self._options.sdp_solver)
        bounds = bounder.bounds(Estimate(states, np.zeros((1, 0))))[0][0, 0]
        return None if np.isnan(bounds).any() else (float(bounds[0]), float(bounds[1]))

    def _index(self, state: str) -> int:
        return self._layout.names.index(state)
