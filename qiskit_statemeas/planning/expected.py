"""The state that a plan expects."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..model.arrays import Array, dagger
from ..model.design import Design
from ..model.errors import InputError, located, reject_unknown
from ..model.operators import Matrix, Projector
from ..model.rotations import Rotation
from ..model.spaces import StateSpace
from . import axes

PURE_TARGET = "the target, without noise"


@dataclass(frozen=True, eq=False)
class Expected:
    """`state`, with the share `noise` replaced by the fully mixed one."""

    state: Projector | Matrix
    noise: float
    description: str

    def populations(self, design: Design, rotation: Rotation) -> Array:
        white = design.system.white_noise_populations()
        own = design.system.populations(self.state, rotation)
        return (1 - self.noise) * own + self.noise * white

    def coordinates(self, design: Design, space: StateSpace) -> Array:
        weights = np.repeat(space.copies, np.square(space.sizes))
        own = space.operator(self.state)
        own = _permutation_average(design, space, self.state) if own is None else own * weights
        return (1 - self.noise) * own + self.noise * weights * space.identity / design.dimension


def expected_states(design: Design, states: Any, fidelity: Any) -> dict[str, Expected]:
    """By name, for the states that have one given or a target."""
    try:
        chosen = design.asking(states).targets
    except InputError as error:
        cause = str(error).replace("`target`", "`expected_state`")
        raise InputError(cause.replace("target of state", "`expected_state` of")) from None
    fidelities = fidelity if isinstance(fidelity, dict) else dict.fromkeys(chosen, fidelity)
    reject_unknown(fidelities, chosen, "state in `expected_fidelity`")
    expected = {}
    for name, state in chosen.items():
        if state is not None:
            with located(f"state {name!r}"):
                is_target = state is design.targets[name]
                expected[name] = _noisy(state, fidelities.get(name), design.dimension, is_target)
    return expected


def _noisy(state: Projector | Matrix, fidelity: Any, dimension: int, is_target: bool) -> Expected:
    name = "the target" if is_target else "the given state"
    if fidelity is None:
        return Expected(
            state, 0, PURE_TARGET if is_target and isinstance(state, Projector) else name
        )
    if not isinstance(state, Projector):
        raise InputError("`expected_fidelity` adds noise to a pure state, but this one is mixed.")
    is_number = isinstance(fidelity, Real) and not isinstance(fidelity, bool)
    if not is_number or not 1 / dimension <= fidelity <= 1:
        raise InputError(
            f"`expected_fidelity` must be a number from {1 / dimension:.3g}, that of white noise, "
            f"to 1, got {fidelity!r}."
        )
    words = f"{name} with white noise, fidelity {fidelity}"
    return Expected(state, float((1 - fidelity) / (1 - 1 / dimension)), words)


def _permutation_average(design: Design, space: StateSpace, state: Projector | Matrix) -> Array:
    """Read off the populations under all collective rotations, which needs no 4^n matrix."""
    qubits = design.system.n_outcomes - 1
    rotations = [Rotation.from_angles(pair, qubits) for pair in axes.complete(qubits)]
    effects = space.effects(rotations).reshape(-1, space.n_coordinates)
    populations = np.concatenate([design.system.populations(state, r) for r in rotations])
    average = np.linalg.solve(effects.T @ effects, effects.T @ populations)
    spectra = [np.linalg.eigh(block) for block in space.blocks(average)]
    return space.coordinates([(v * weights.clip(0)) @ dagger(v) for weights, v in spectra])
