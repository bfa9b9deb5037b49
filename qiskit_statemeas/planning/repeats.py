"""What the counts of a repeated gate will determine, and which counts to take."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from ..inference.estimators.repeated.determination import Determination
from ..inference.estimators.repeated.errors import GateErrors
from ..inference.estimators.repeated.form import GateForm
from ..inference.estimators.repeated.likelihood import SequenceModel
from ..inference.estimators.repeated.sequences import sequences_of
from ..inference.problem.layout import Layout
from ..inference.questions import Linear
from ..inference.questions.repeats import obstacle_to_repeats
from ..model.arrays import Array
from ..model.design import Design
from ..model.responses.known import KnownResponse
from ..model.spaces import ChoiSpace
from .expected import Expected

# What is determined hardly depends on the shots, but the test of it needs some.
_NOMINAL_SHOTS = 10_000
_NEWTON_STEPS = 12
# The information on a decay p, (k exp(-k p))^2 over the variance, peaks near k p = 0.8. A gate may
# well be worse than expected, so the advice stops short of that. At 3, a twentieth of it is left.
_ADVISED_DECAY, _LOST_DECAY = 0.5, 3
# k gates and N shots give an angle to 1 / (k sqrt(N)), and the next count has an alias 2 pi / k'
# away. At k' / k = sqrt(N) that is six standard errors, so this step is safe down to 16 shots.
_STEP = 4
_MOST_ADVISED = 100_000


class Repeats:
    """Judges the questions about the repeated gates of a layout."""

    def __init__(self, layout: Layout, expected: dict[str, Expected], response: Array) -> None:
        self._layout, self._expected, self._response = layout, expected, response
        self._gates = layout.design.repeated_gates()
        self._errors = cache(
            lambda gate: GateErrors(GateForm(np.asarray(layout.design.gates[gate])))
        )
        self._determination, self._values = cache(self._determine), cache(self._expect)

    def covers(self, linear: Linear) -> bool:
        return all(term.state in self._gates for term in linear.terms)

    def determines(self, linear: Linear) -> bool:
        return all(
            self._determination(term.state).holds(self._errors(term.state).weights(term.operator))
            for term in linear.terms
        )

    def expectation(self, linear: Linear) -> float:
        values = (
            term.weight * self._errors(term.state).weights(term.operator) @ self._values(term.state)
            for term in linear.terms
        )
        return round(linear.offset + float(sum(values)), 13)

    def _determine(self, gate: str) -> Determination:
        errors, bins = self._errors(gate), self._response.shape[1]
        counts = np.full((self._layout.setting_of_run.max() + 1, bins), _NOMINAL_SHOTS / bins)
        model = SequenceModel(errors.form, KnownResponse(self._response), np.zeros(0))
        return Determination(model, errors, sequences_of(self._layout, gate, counts))

    def _expect(self, gate: str) -> Array:
        errors = self._errors(gate)
        wanted = _transfer_matrix(self._layout.design, self._expected[gate])
        form, parameters = errors.form, np.zeros(errors.form.n_parameters)
        for _ in range(_NEWTON_STEPS):
            slopes = form.power_slopes(parameters).reshape(len(parameters), -1)
            parameters += np.linalg.lstsq(slopes.T, (wanted - form.power(parameters)).ravel())[0]
        return np.asarray(errors.of(parameters[None])[0])


def repeated_populations(layout: Layout, gate: str, expected: Expected) -> Array:
    """(runs of the gate, outcomes)."""
    design = layout.design
    populations = np.zeros((layout.setting_of_run.max() + 1, design.system.n_outcomes))
    for each in sequences_of(layout, gate, populations)[1:]:
        power = np.linalg.matrix_power(_transfer_matrix(design, expected), each.repeats)
        populations[each.settings] = np.tensordot(each.effects, power, 2).clip(0)
    return np.asarray(populations[layout.setting_of_run[design.probes_of(gate)]])


def advised_repeats(design: Design, gate: str, expected: Expected | None) -> list[int] | None:
    """None without an expected noise, or where repeats could not be fitted or would not help."""
    if expected is None or not expected.noise or obstacle_to_repeats(design, gate, 1):
        return None
    longest = min(int(float(f"{_ADVISED_DECAY / expected.noise:.1e}")), _MOST_ADVISED)
    if longest < 2:
        return None
    steps = int(np.ceil(np.log(longest) / np.log(_STEP)))
    return np.unique(np.geomspace(1, longest, steps + 1).round().astype(int)).tolist()


def flaws_of_repeats(
    design: Design, expected: dict[str, Expected], shots: int | None
) -> Iterator[str]:
    """Counts that are too far apart, or too long for the expected noise."""
    for gate, counts in design.repeated_gates().items():
        for shorter, longer in pairwise(counts):
            if longer / shorter > max(np.sqrt(shots or _NOMINAL_SHOTS), _STEP):
                yield (
                    f"The step from {shorter:,} to {longer:,} repeats of {gate!r} may leave its "
                    f"angles ambiguous. Take at most {_STEP} times as many from count to count."
                )
        noise = expected[gate].noise if gate in expected else 0.0
        if lost := [count for count in counts if count * noise > _LOST_DECAY]:
            yield (
                f"From {lost[0]:,} repeats on, {gate!r} is expected to keep almost no contrast. "
                "Spend those shots on shorter sequences."
            )


def _transfer_matrix(design: Design, expected: Expected) -> Array:
    space = ChoiSpace.for_system(design.system)
    return space.pauli_transfer(expected.coordinates(design, space))
