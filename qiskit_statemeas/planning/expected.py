"""The state that a plan expects."""

from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np

from ..model.arrays import Array, dagger
from ..model.design import Design
from ..model.errors import InputError, located, reject_unknown
from ..model.operators import Matrix, Projector, State, as_known_state
from ..model.rotations import Rotation
from ..model.spaces import StateSpace
from . import axes


@dataclass(frozen=True, eq=False)
class Expected:
    """`state`, with the share `noise` replaced by the fully mixed one.

    After that each qubit leaks with the chance `leakage`.
    """

    state: State
    description: str
    noise: float = 0.0
    leakage: float = 0.0
    is_exact_target: bool = False

    def populations(self, design: Design, space: StateSpace, rotations: list[Rotation]) -> Array:
        """(rotations, outcomes)."""
        if self.leakage:
            return (space.effects(rotations) @ self.coordinates(design, space)).clip(0)
        state = as_known_state(self.state, design.dimension)
        own = np.array([design.system.populations(state, rotation) for rotation in rotations])
        return (1 - self.noise) * own + self.noise * design.system.white_noise_populations()

    def coordinates(self, design: Design, space: StateSpace) -> Array:
        state = as_known_state(self.state, design.dimension)
        if space.unleaked is not None:
            white = np.eye(design.dimension) / design.dimension
            noisy = (1 - self.noise) * state.matrix() + self.noise * white
            return space.coordinates(_blocks_after_leaking(noisy, self.leakage))
        weights = np.repeat(space.copies, np.square(space.sizes))
        own = space.operator(state)
        own = _permutation_average(design, space, state) if own is None else own * weights
        return (1 - self.noise) * own + self.noise * weights * space.identity / design.dimension


def expected_states(
    design: Design, states: Any, fidelity: Any, leakage: Any
) -> dict[str, Expected]:
    """By name, for the states that have one given or a target."""
    try:
        chosen = design.asking(states).targets
    except InputError as error:
        cause = str(error).replace("`target`", "`expected_state`")
        raise InputError(cause.replace("target of state", "`expected_state` of")) from None
    fidelities = fidelity if isinstance(fidelity, dict) else dict.fromkeys(chosen, fidelity)
    reject_unknown(fidelities, chosen, "state in `expected_fidelity`")
    if leakage is not None and not (_is_number(leakage) and 0 <= leakage < 1):
        raise InputError(f"`expected_leakage` must be a probability below 1, got {leakage!r}.")
    if leakage and design.system.leakage is None:
        raise InputError("`expected_leakage` needs the option `leakage`, which says how it reads.")
    expected = {}
    for name, state in chosen.items():
        if state is None:
            continue
        with located(f"state {name!r}"):
            own = _noisy(state, fidelities.get(name), design, state is design.targets[name])
        if leakage:
            words = f"{own.description}; then each qubit leaks with probability {leakage:g}"
            own = replace(own, leakage=float(leakage), description=words, is_exact_target=False)
        expected[name] = own
    return expected


def _noisy(state: State, fidelity: Any, design: Design, is_target: bool) -> Expected:
    name, white = "the target" if is_target else "the given state", 1 / design.dimension
    if fidelity is None and is_target and not isinstance(state, Matrix):
        return Expected(state, "the target, without noise", is_exact_target=True)
    if fidelity is None:
        return Expected(state, name)
    if isinstance(state, Matrix):
        raise InputError("`expected_fidelity` adds noise to a pure state, but this one is mixed.")
    if not _is_number(fidelity) or not white <= fidelity <= 1:
        raise InputError(
            f"`expected_fidelity` must be a number from {white:.3g}, that of white noise, "
            f"to 1, got {fidelity!r}."
        )
    words = f"{name} with white noise, fidelity {fidelity}"
    return Expected(state, words, noise=float((1 - fidelity) / (1 - white)))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _blocks_after_leaking(matrix: Array, chance: float) -> list[Array]:
    """For each set of leaked qubits, smallest first: its chance times the state of the others."""
    qubits = len(matrix).bit_length() - 1
    blocks = []
    for count in range(qubits + 1):
        for leaked in combinations(range(qubits), count):
            block = matrix
            for qubit in reversed(leaked):
                above = len(block) >> (qubit + 1)
                parts = block.reshape(above, 2, 2**qubit, above, 2, 2**qubit)
                block = np.einsum("aibcid->abcd", parts).reshape(len(block) // 2, -1)
            blocks.append(chance**count * (1 - chance) ** (qubits - count) * block)
    return blocks


def _permutation_average(design: Design, space: StateSpace, state: Projector | Matrix) -> Array:
    """Read off the populations under all collective rotations, which needs no 4^n matrix."""
    qubits = design.system.n_outcomes - 1
    rotations = [Rotation.from_angles(pair, qubits) for pair in axes.complete(qubits)]
    effects = space.effects(rotations).reshape(-1, space.n_coordinates)
    populations = np.concatenate([design.system.populations(state, r) for r in rotations])
    average = np.linalg.solve(effects.T @ effects, effects.T @ populations)
    spectra = [np.linalg.eigh(block) for block in space.blocks(average)]
    return space.coordinates([(v * weights.clip(0)) @ dagger(v) for weights, v in spectra])
