"""A design as it would be if its preparation and its pulses were off by the stated errors."""

from copy import copy

import numpy as np

from ...model.arrays import Array, dagger, little_endian_kron
from ...model.design import Design
from ...model.errors import InputError
from ...model.limits import MAX_DENSE_DIMENSION
from ...model.operators import Matrix, is_bitstring
from ...model.populations import independent_qubit_populations
from ...model.rotations import Rotation, r_gate
from ..options import Options
from .layout import Layout


class Faults:
    """The stated errors, as a box with `size` axes.

    The first `n_pulses` axes are pulse-area errors from -1 to 1, and the others preparation errors
    from 0 to 1, each as a share of its option. An axis belongs to one qubit, or to all if they are
    interchangeable. An error that has no meaning for the design raises an InputError.
    """

    def __init__(self, layout: Layout, options: Options) -> None:
        self._design, self._space, self._options = layout.design, layout.space, options
        self.n_pulses = n_flips = 0
        if options.preparation_error:
            n_flips = _count_flip_axes(layout.design)
        if options.pulse_area_error:
            self.n_pulses = _count_pulse_axes(layout)
        self.size = self.n_pulses + n_flips

    def layout(self, point: Array) -> Layout:
        """Of the design with the errors at this point of the box."""
        design = copy(self._design)
        stretches, flips = np.ones(design.qubits or 0), np.zeros(design.qubits or 0)
        if self.n_pulses:
            stretches += self._options.pulse_area_error * point[: self.n_pulses]
        if self.size > self.n_pulses:
            flips += self._options.preparation_error * point[self.n_pulses :]
        design.rotations = [_stretched(rotation, stretches) for rotation in design.rotations]
        rows = [_populations(design, run, stretches, flips) for run in design.probes_of(None)]
        return Layout(design, self._space, np.reshape(rows, (len(rows), design.system.n_outcomes)))


def _populations(design: Design, run: int, stretches: Array, flips: Array) -> Array:
    """Of a reference: qubits flip by chance, a pi pulse makes each 1, and the rotation follows."""
    known, rotation, bits = design.known_states[run], design.rotations[run], _bits(design, run)
    assert known is not None
    if bits is None:
        return design.system.populations(known, rotation)
    pulses = r_gate(np.column_stack([np.pi * bits * stretches, np.zeros(len(bits))]))
    if design.detectors and design.initial_state is None and rotation.factors is not None:
        transitions = np.abs(rotation.factors @ pulses) ** 2
        found = np.einsum("qij,jq->qi", transitions, [1 - flips, flips])
        return independent_qubit_populations(list(found), design.detectors)
    state = known.matrix()
    # The known state has had perfect pi pulses, which a certain flip undoes.
    for qubit, chance in enumerate(np.where(bits, 1 - flips, flips)):
        flipped = np.arange(design.dimension) ^ (1 << qubit)
        state = (1 - chance) * state + chance * state[np.ix_(flipped, flipped)]
    unitary = little_endian_kron(pulses)
    return design.system.populations(Matrix(unitary @ state @ dagger(unitary)), rotation)


def _bits(design: Design, run: int) -> Array | None:
    """The bit that a reference prepares on each qubit; None if it is a known state of its own."""
    prepare = design.settings[run].prepare
    if prepare is not None and not is_bitstring(prepare):
        return None
    return (int(prepare or "0", 2) >> np.arange(design.qubits or 0)) & 1


def _count_flip_axes(design: Design) -> int:
    qubits = _checked_qubits(design, "preparation_error")
    references = design.probes_of(None)
    interchangeable = design.system.has_one_shared_detector and design.initial_state is None
    for run in references:
        bits = _bits(design, run)
        if bits is None:
            raise InputError(
                f"{design.label(run)}: `preparation_error` flips qubits of the initial state, but "
                "this reference is a known state of its own. Give it as a bitstring and a rotation."
            )
        if len(set(bits)) > 1 or not design.rotations[run].collective:
            interchangeable = False
    if not references:
        return 0
    return 1 if interchangeable else qubits


def _count_pulse_axes(layout: Layout) -> int:
    design = layout.design
    qubits = _checked_qubits(design, "pulse_area_error")
    for run, rotation in enumerate(design.rotations):
        if rotation.angles is None and not _is_identity(rotation):
            raise InputError(
                f"{design.label(run)}: `pulse_area_error` scales a rotation's angle, but this "
                "one is given as a unitary, which has none. Give it as (theta, phi)."
            )
        must_stay_collective = layout.space.collective_only and design.settings[run].state
        if must_stay_collective and not _stretched(rotation, np.full(qubits, 1.1)).collective:
            raise InputError(
                f"{design.label(run)}: with a `pulse_area_error` its qubits no longer "
                'share one axis. Give them the same angles, or set state_space = "dense".'
            )
    one_beam = all(rotation.collective for own in layout.probes for rotation in own.rotations)
    return 1 if one_beam and len(design.system.outcome_shape) == 1 else qubits


def _checked_qubits(design: Design, option: str) -> int:
    if design.qubits is None:
        raise InputError(
            f"`{option}` is for qubits, and this system is not made of them. Analyse again "
            "with another `initial_state` or other unitaries, and compare."
        )
    if design.initial_state is not None and design.dimension > 4 * MAX_DENSE_DIMENSION:
        raise InputError(f"above 8 qubits, `{option}` needs the default `initial_state`.")
    return design.qubits


def _stretched(rotation: Rotation, stretches: Array) -> Rotation:
    if rotation.angles is None:
        return rotation
    thetas, phis = rotation.angles.T
    return Rotation.from_angles(np.column_stack([thetas * stretches, phis]), len(stretches))


def _is_identity(rotation: Rotation) -> bool:
    """Up to a phase."""
    matrices = np.asarray(rotation.full if rotation.factors is None else rotation.factors)
    return bool(np.allclose(matrices, matrices[..., :1, :1] * np.eye(matrices.shape[-1])))
