"""What the settings leave open of each quantity, for a design whose states can be fitted."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..inference.estimators.direct.draws import Draws, random_sample
from ..inference.estimators.likelihood.bounds import Bounder
from ..inference.findings import Range
from ..inference.fit.likelihood import Estimate, JointModel
from ..inference.options import Options
from ..inference.problem.layout import Layout, rotation_key
from ..inference.questions import Linear
from ..inference.sampling import stream
from ..model.arrays import Array, dagger
from ..model.operators import Matrix
from ..model.responses.known import KnownResponse
from ..model.systems.qubits import QubitRegister
from .asked import Asked
from .expected import Expected
from .extra_rotations import Completer, Completion, Wanted
from .parts import QuantityPlan

_WITH_LEAKAGE = ("fidelity", "leakage", "fidelity_unleaked")


class InSpace:
    """Judges by the span of each state's probes. `response` is what the readout tells apart."""

    def __init__(self, layout: Layout, options: Options, response: Array | None = None) -> None:
        self._layout, self._options = layout, options
        self._design, self._space = layout.design, layout.space
        self._response = np.eye(self._design.system.n_outcomes) if response is None else response
        self._completers = [Completer(self._design, probes) for probes in layout.probes]
        self._completions: dict[Hashable, Completion] = {}

    def is_determined(self, asked: Asked, through_readout: bool = True) -> bool:
        for state, operator in self._needed(asked):
            probes = self._layout.probes[state]
            span = probes.span_through(self._response) if through_readout else probes.span
            if operator is None:
                return False
            if not span.determines(operator):
                is_sampled = asked.is_linear and self._sample(state, operator) is not None
                if not is_sampled or span is not probes.span:
                    return False
        return True

    def draws_behind(self, asked: Asked) -> Draws | None:
        """The random stabilisers that give the quantity, if any do."""
        if asked.state is None or not asked.is_linear:
            return None
        ((state, operator),) = self._needed(asked)
        if operator is None or self._layout.probes[state].span.determines(operator):
            return None
        return self._sample(state, operator)

    def judge(self, asked: Asked, expected: dict[str, Expected]) -> QuantityPlan:
        """All of the quantity's plan that does not depend on the shots."""
        found = self._determination(asked)
        if not asked.states <= set(expected):
            return found
        coordinates = np.zeros((1, len(self._layout.probes), self._space.n_coordinates))
        for name, own in expected.items():
            if name in asked.states:
                coordinates[0, self._index(name)] = own.coordinates(self._design, self._space)
        if asked.is_linear and not found.identifiable:
            found = replace(found, bounds=self._bounds(asked, coordinates))
        value = self._value(asked, coordinates[0])
        return replace(
            found, value=value, bounds=(value, value) if found.identifiable else found.bounds
        )

    def _sample(self, state: int, operator: Array) -> Draws | None:
        """The draws from which the direct estimate takes a multiple of the target's projector."""
        name = self._layout.state_names[state]
        target = self._design.targets[name]
        if (
            target is None
            or self._options.method == "likelihood"
            or not self._space.reads_each_qubit
        ):
            return None
        projector = np.asarray(self._space.operator(target))
        is_multiple = np.allclose(operator, (operator @ projector) * projector)
        return random_sample(self._design, name, target) if is_multiple else None

    def _determination(self, asked: Asked) -> QuantityPlan:
        takes_angles = isinstance(self._design.system, QubitRegister)
        if self.is_determined(asked):
            suffices = True if takes_angles else None
            return QuantityPlan(identifiable=True, extra_rotations=[], collective_suffices=suffices)
        found = QuantityPlan(identifiable=False, extra_rotations=None, collective_suffices=None)
        if asked.state is None or not takes_angles or self.is_determined(asked, False):
            return found
        state = self._index(asked.state)
        needed = [operator for _, operator in self._needed(asked) if operator is not None]
        if not needed:
            return found
        completion = self._completion(state, needed)
        target = self._design.targets[asked.state]
        if self._space.unleaked is not None and target is not None and asked.name in _WITH_LEAKAGE:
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
        rotations = tuple(map(rotation_key, self._layout.probes[state].rotations))
        key = (rotations, np.array(operators).tobytes())
        if key not in self._completions:
            self._completions[key] = self._completers[state].fewest(Wanted(operators))
        return self._completions[key]

    def _needed(self, asked: Asked) -> list[tuple[int, Array | None]]:
        """The operators whose expectations give the quantity, each with the index of its state.

        One that the state space cannot hold is None.
        """
        if asked.is_linear:
            question = Linear(asked.name, asked.terms).expectation(self._layout)
            assert question is not None, "the space was chosen to hold every operator"
            return list(question.operators.items())
        state = self._index(str(asked.state))
        if asked.whole is None:
            return [(state, term.coordinates(self._space)) for term in asked.terms]
        # A random operator stands for all of those that the function depends on.
        support = asked.whole.support
        size = support.shape[1]
        entries = stream(0, "any operator").normal(size=(size, size, 2)) @ [1, 1j]
        matrix = support @ (entries + dagger(entries)) @ dagger(support)
        return [(state, self._space.operator(Matrix(matrix)))]

    def _value(self, asked: Asked, states: Array) -> float:
        if asked.whole is not None:
            matrix = self._space.density_matrix(states[self._index(str(asked.state))])
            return float(np.clip(asked.whole.value(matrix), *asked.whole.spectrum))
        parts = [
            float(np.asarray(term.coordinates(self._space)) @ states[self._index(term.state)])
            for term in asked.terms
        ]
        return asked.value(parts)

    def _bounds(self, asked: Asked, states: Array) -> Range | None:
        """None if an SDP fails."""
        question = Linear(asked.name, asked.terms).expectation(self._layout)
        assert question is not None
        model = JointModel.of(self._layout, KnownResponse(self._response))
        bounder = Bounder(model, [question], self._options.sdp_solver)
        bounds = asked.offset + bounder.bounds(Estimate(states, np.zeros((1, 0))))[0][0, 0]
        return None if np.isnan(bounds).any() else (float(bounds[0]), float(bounds[1]))

    def _index(self, state: str) -> int:
        return self._layout.state_names.index(state)
