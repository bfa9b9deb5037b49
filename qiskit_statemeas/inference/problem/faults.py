"""A design as it would be if its preparation and its pulses were off by the stated errors."""

from copy import copy

import numpy as np

from ...model.arrays import Array, dagger, little_endian_kron
from ...model.errors import InputError
from ...model.limits import MAX_DENSE_DIMENSION
from ...model.operators import Matrix, is_bitstring
from ...model.populations import independent_qubit_populations
from ...model.rotations import Rotation, r_gate
from ...model.systems import Qubits
from ..options import Options
from .layout import Layout


class Faults:
    """The stated errors, as coordinates that run over a box.

    The first `n_pulses` are pulse-area errors from -1 to 1, and the others preparation errors from
    0 to 1, each as a share of its option. Every qubit has its own, except that qubits share one
    pulse error under collective probes on one detector.

    Raises:
        InputError: A stated error has no meaning for this design.
    """

    def __init__(self, layout: Layout, options: Options) -> None:
        self._design, self._space = layout.design, layout.space
        self._pulse, self._flip = options.pulse_area_error, options.preparation_error
        self._references = self._design.probes_of(None)
        self.n_pulses = self.size = 0
        if not self._pulse and not self._flip:
            return
        self._check()
        design, qubits = self._design, self._qubits
        collective = all(r.collective for probes in layout.probes for r in probes.rotations)
        self._pulse_of = np.arange(qubits) * (
            not collective or len(design.system.outcome_shape) > 1
        )
        self._flip_of = np.arange(qubits) * (not self._references_are_symmetric())
        self.n_pulses = int(self._pulse_of.max() + 1) * bool(self._pulse)
        n_flips = int(self._flip_of.max() + 1) * bool(self._flip and self._references)
        self.size = self.n_pulses + n_flips
        if self._pulse and self._space.collective_only:
            self._require_collective()

    def layout(self, point: Array) -> Layout:
        """Of the design with the errors at this point of the box."""
        stretches, flips = np.ones(self._qubits), np.zeros(self._qubits)
        if self.n_pulses:
            stretches += self._pulse * point[self._pulse_of]
        if self.size > self.n_pulses:
            flips += self._flip * point[self.n_pulses + self._flip_of]
        design = copy(self._design)
        design.rotations = [_stretched(rotation, stretches) for rotation in design.rotations]
        rows = [
            self._populations(r, design.rotations[r], stretches, flips) for r in self._references
        ]
        return Layout(design, self._space, np.reshape(rows, (len(rows), design.system.n_outcomes)))

    @property
    def _qubits(self) -> int:
        assert self._design.qubits is not None
        return self._design.qubits

    def _populations(self, run: int, rotation: Rotation, stretches: Array, flips: Array) -> Array:
        """The initial state with flipped qubits, then a pi pulse for each 1, then the rotation."""
        design, known = self._design, self._design.known_states[run]
        assert known is not None
        if not self._starts_from_initial_state(run):
            return design.system.populations(known, rotation)
        ones = self._ones(run)
        pulses = r_gate(np.column_stack([np.pi * ones * stretches, np.zeros(len(ones))]))
        is_product = design.initial_state is None and rotation.factors is not None
        if is_product and isinstance(design.system, Qubits):
            chances = np.abs(rotation.factors @ pulses) ** 2
            bits = np.einsum("qij,jq->qi", chances, [1 - flips, flips])
            return independent_qubit_populations(list(bits), design.system.detectors)
        basis, state = np.arange(design.dimension), known.matrix()
        order = basis ^ int(ones @ 2 ** np.arange(len(ones)))
        state = state[np.ix_(order, order)]
        for qubit, chance in enumerate(flips):
            order = basis ^ 1 << qubit
            state = (1 - chance) * state + chance * state[np.ix_(order, order)]
        unitary = little_endian_kron(pulses)
        return design.system.populations(Matrix(unitary @ state @ dagger(unitary)), rotation)

    def _starts_from_initial_state(self, run: int) -> bool:
        prepare = self._design.settings[run].prepare
        return prepare is None or is_bitstring(prepare)

    def _ones(self, run: int) -> Array:
        prepare = self._design.settings[run].prepare
        return int(prepare or "0", 2) >> np.arange(self._qubits) & 1

    def _references_are_symmetric(self) -> bool:
        """Whether it is all one which qubit is flipped."""
        design = self._design
        shared = design.system.has_detectors and len(design.system.outcome_shape) == 1
        return (
            shared
            and design.initial_state is None
            and all(self._starts_from_initial_state(run) for run in self._references)
            and all(design.rotations[run].collective for run in self._references)
            and not any(np.ptp(self._ones(run)) for run in self._references)
        )

    def _check(self) -> None:
        design = self._design
        option = "preparation_error" if self._flip else "pulse_area_error"
        if option not in design.system.faults:
            raise InputError(
                f"`{option}` is for qubits, and this system is not made of them. Analyse again "
                "with another `initial_state` or other unitaries, and compare."
            )
        for run, rotation in enumerate(design.rotations):
            if self._pulse and rotation.angles is None and not _is_identity(rotation):
                raise InputError(
                    f"{design.label(run)}: `pulse_area_error` scales a rotation's angle, but this "
                    "one is given as a unitary, which has none. Give it as (theta, phi)."
                )
        for run in self._references:
            if self._flip and not self._starts_from_initial_state(run):
                raise InputError(
                    f"{design.label(run)}: `preparation_error` flips qubits of the initial state, "
                    "but this reference is a known state of its own. Give it as a bitstring and a "
                    "rotation."
                )
        if design.initial_state is not None and design.dimension > 4 * MAX_DENSE_DIMENSION:
            raise InputError(f"above 8 qubits, `{option}` needs the default `initial_state`.")

    def _require_collective(self) -> None:
        for run, setting in enumerate(self._design.settings):
            rotation = _stretched(self._design.rotations[run], np.full(self._qubits, 1.1))
            if setting.state is not None and not rotation.collective:
                raise InputError(
                    f"{self._design.label(run)}: with a `pulse_area_error` its qubits no longer "
                    'share one axis. Give them the same angles, or set state_space = "dense".'
                )


def _stretched(rotation: Rotation, stretches: Array) -> Rotation:
    if rotation.angles is None:
        return rotation
    thetas, phis = rotation.angles.T
    return Rotation.from_angles(np.column_stack([thetas * stretches, phis]), len(stretches))


def _is_identity(rotation: Rotation) -> bool:
    matrices = np.asarray(rotation.full if rotation.factors is None else rotation.factors)
    return bool(np.allclose(matrices, matrices[..., :1, :1] * np.eye(matrices.shape[-1])))
