"""The state or gate that a plan expects."""

import re
from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np

from ..model.arrays import Array, dagger
from ..model.design import Design
from ..model.errors import InputError, located, reject_unknown
from ..model.operators import Matrix, Projector, State, as_known_state, choi_vector
from ..model.rotations import Rotation
from ..model.spaces import Space, StateSpace
from . import axes


@dataclass(frozen=True, eq=False)
class Expected:
    """`state`, with the share `noise` replaced by the fully mixed one.

    After that each qubit leaks with the chance `leakage`. A gate is held as its Choi state.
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
        pure = np.array([design.system.populations(state, rotation) for rotation in rotations])
        return (1 - self.noise) * pure + self.noise * design.system.white_noise_populations()

    def coordinates(self, design: Design, space: Space) -> Array:
        if space.unleaked is not None or not isinstance(space, StateSpace):
            size = space.sizes[0]
            noisy = (1 - self.noise) * self.state.matrix() + self.noise * np.eye(size) / size
            blocks = _blocks_after_leaking(noisy, design.qubits or 0, self.leakage)
            return space.coordinates(blocks[: len(space.sizes)])
        state = as_known_state(self.state, design.dimension)
        weights = np.repeat(space.copies, np.square(space.sizes))
        found = space.operator(state)
        found = _permutation_average(design, space, state) if found is None else found * weights
        return (1 - self.noise) * found + self.noise * weights * space.identity / design.dimension


def expected_states(
    design: Design, states: Any, fidelity: Any, leakage: Any
) -> dict[str, Expected]:
    """By name, for the states and gates that have one given or a target."""
    try:
        asked = design.asking(states)
    except InputError as error:
        cause = str(error).replace("`target`", "`expected_state`")
        raise InputError(re.sub("target of (state|gate)", "`expected_state` of", cause)) from None
    chosen = asked.targets | {name: _choi_state(gate) for name, gate in asked.gates.items()}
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
        if name in design.gates:
            kind, size, is_target = (
                "gate",
                design.dimension**2,
                asked.gates[name] is design.gates[name],
            )
        else:
            kind, size, is_target = "state", design.dimension, state is design.targets[name]
        with located(f"{kind} {name!r}"):
            noisy = _noisy(state, fidelities.get(name), size, None if is_target else kind)
        if leakage:
            words = f"{noisy.description}; then each qubit leaks with probability {leakage:g}"
            noisy = replace(noisy, leakage=float(leakage), description=words, is_exact_target=False)
        expected[name] = noisy
    return expected


def _choi_state(unitary: Array | None) -> Projector | None:
    if unitary is None:
        return None
    return Projector(np.arange(unitary.size), choi_vector(unitary), unitary.size)


def _noisy(state: State, fidelity: Any, dimension: int, given: str | None) -> Expected:
    """`given` is the kind of thing that was given in place of the target, if any."""
    name, white = f"the given {given}" if given else "the target", 1 / dimension
    if fidelity is None and not given and not isinstance(state, Matrix):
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


def _blocks_after_leaking(matrix: Array, qubits: int, chance: float) -> list[Array]:
    """For each set of the lowest `qubits`, smallest first: its chance times the rest's state."""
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
