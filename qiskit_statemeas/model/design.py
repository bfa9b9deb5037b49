"""An experiment without its data: the system, the settings and the questions asked."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from math import prod
from typing import Any, Self

import numpy as np

from .arrays import Array, dagger, finite_array
from .errors import InputError, located, reject_unknown, whole_number
from .limits import require_qubits_fit
from .operators import (
    TOLERANCE,
    Matrix,
    Operator,
    Projector,
    as_observable,
    as_state,
    hermitian_matrix,
    is_bitstring,
)
from .rotations import Rotation

# Names under which a result reports other things.
RESERVED_NAMES = (
    "fidelity",
    "model_p_value",
    "readout_response",
    "state",
    "state_fidelity",
    "target_overlap",
)


@dataclass(frozen=True, eq=False)
class Setting:
    """What was prepared and how it was rotated. `Run` describes the fields."""

    prepare: Any = None
    _: KW_ONLY
    rotate: Any = None
    rotate_deg: Any = None
    unitary: Any = None
    name: str | None = None

    @property
    def state(self) -> str | None:
        """The name of the unknown state that is probed, or None for a reference."""
        is_name = isinstance(self.prepare, str) and not is_bitstring(self.prepare)
        return self.prepare if is_name else None


class Design:
    """Checked settings on one system. `Dataset` describes the arguments.

    Hidden outcomes are numbered with detector 0 as the least significant digit; a detector's
    digit is how many of its qubits are in |1>.
    """

    def __init__(
        self,
        settings: Sequence[Setting],
        *,
        qubits: int | None = None,
        detectors: Sequence[Sequence[int]] | None = None,
        povm: Any = None,
        initial_state: Any = None,
        states: Mapping[str, Any] | None = None,
        observables: Mapping[str, Any] | None = None,
    ) -> None:
        self.settings = tuple(settings)
        self.povm = None if povm is None else _checked_povm(povm)
        self.qubits, self.dimension = _system_size(qubits, detectors, self.povm)
        self.detectors = (
            None if self.povm is not None else checked_detectors(detectors, self.qubits)
        )
        with located("initial_state"):
            self.initial_state = (
                None if initial_state is None else as_state(initial_state, self.dimension)
            )
        if not self.settings:
            raise InputError("there are no runs.")

        self.rotations: list[Rotation] = []
        self.known_states: list[Projector | Matrix | None] = []
        for index, setting in enumerate(self.settings):
            if not isinstance(setting, Setting):
                raise InputError(f"run {index + 1} must be a Run, got {type(setting).__name__}.")
            with located(self.label(index)):
                self.rotations.append(self._rotation(setting))
                self.known_states.append(self._known_state(setting))
                if states is not None and setting.state is not None:
                    reject_unknown([setting.state], states, "state")

        probed = [setting.state for setting in self.settings if setting.state is not None]
        if not probed:
            raise InputError("there are no probe runs: no run prepares a named, unknown state.")
        self.targets: dict[str, Projector | Matrix | None] = dict.fromkeys(states or probed)
        for name in self.targets:
            if name not in probed:
                raise InputError(f"state {name!r} has no probe runs.")
        self.observables: dict[str, Operator] = {}
        self._ask(dict(states) if states else None, observables)

    def asking(self, target: Any = None, observables: Mapping[str, Any] | None = None) -> Self:
        """A copy in which the targets or observables, where given, replace the present ones."""
        other = copy(self)
        other._ask(target, observables)
        return other

    def label(self, index: int) -> str:
        """How messages name a run."""
        name = self.settings[index].name
        return f"run {index + 1}" + (f" ({name})" if name else "")

    @property
    def outcome_shape(self) -> tuple[int, ...]:
        """The number of hidden outcomes of each detector; one entry for a custom POVM."""
        if self.povm is not None:
            return (len(self.povm),)
        assert self.detectors is not None
        return tuple(len(group) + 1 for group in self.detectors)

    @property
    def n_outcomes(self) -> int:
        """The number of hidden outcomes, the paper's N."""
        return prod(self.outcome_shape)

    def probes_of(self, state: str | None) -> list[int]:
        """Indices of the runs that probe `state`, or of the references for None."""
        return [index for index, setting in enumerate(self.settings) if setting.state == state]

    def operators(self, state: str) -> dict[str, Operator]:
        """The linear quantities reported for `state`, by name."""
        target = self.targets[state]
        if target is None:
            return dict(self.observables)
        name = "fidelity" if isinstance(target, Projector) else "target_overlap"
        return {name: target, **self.observables}

    def _ask(self, target: Any, observables: Mapping[str, Any] | None) -> None:
        if target is not None:
            by_name = isinstance(target, Mapping) and any(
                key in self.targets or not str(key).isdecimal() for key in target
            )
            targets = target if by_name else dict.fromkeys(self.targets, target)
            reject_unknown(targets, self.targets, "state in `target`")
            self.targets = dict(self.targets)
            for name, state in targets.items():
                with located(f"target of state {name!r}"):
                    self.targets[name] = None if state is None else as_state(state, self.dimension)
        if observables is not None:
            if not isinstance(observables, Mapping):
                raise InputError("`observables` must be a dict from names to operators.")
            self.observables = {}
            for name, observable in observables.items():
                with located(f"observable {name!r}"):
                    if not isinstance(name, str) or not name or name in RESERVED_NAMES:
                        raise InputError(
                            f"its name must be text other than {', '.join(RESERVED_NAMES)}."
                        )
                    self.observables[name] = as_observable(observable, self.dimension)

    def _rotation(self, setting: Setting) -> Rotation:
        keys = ("rotate", "rotate_deg", "unitary")
        given = [key for key in keys if getattr(setting, key) is not None]
        if len(given) > 1:
            raise InputError(f"give only one of `{'` and `'.join(given)}`.")
        if setting.unitary is not None:
            return Rotation.from_unitary(setting.unitary, self.dimension, self.qubits)
        if self.qubits is None:
            if given:
                raise InputError(f"`{given[0]}` is for qubits. Give this system a `unitary`.")
            return Rotation(full=np.eye(self.dimension, dtype=complex))
        if setting.rotate_deg is not None:
            angles = np.radians(finite_array(setting.rotate_deg, "`rotate_deg`"))
            return Rotation.from_angles(angles, self.qubits)
        return Rotation.from_angles(setting.rotate if given else (0, 0), self.qubits)

    def _known_state(self, setting: Setting) -> Projector | Matrix | None:
        prepare = setting.prepare
        if setting.state is not None:
            if not prepare:
                raise InputError("`prepare` is empty. Give a bitstring or a state's name.")
            return None
        initial = self.initial_state or Projector(np.array([0]), np.ones(1), self.dimension)
        if prepare is None or (self.qubits is None and isinstance(prepare, str) and prepare == "0"):
            return initial
        if np.isscalar(prepare) and not isinstance(prepare, str):
            raise InputError(f'`prepare` must be text such as "01" or a state, got {prepare!r}.')
        if not isinstance(prepare, str):
            return as_state(prepare, self.dimension)
        if self.qubits is None:
            raise InputError(
                f"`prepare` = {prepare!r} is a bitstring, but the system is not made of qubits. "
                "Leave `prepare` out and give the reference a `unitary`."
            )
        if len(prepare) != self.qubits:
            raise InputError(f"`prepare` = {prepare!r} must have {self.qubits} bits, one a qubit.")
        flips = int(prepare, 2)
        if isinstance(initial, Projector):
            return Projector(initial.indices ^ flips, initial.amplitudes, self.dimension)
        order = np.arange(self.dimension) ^ flips
        return Matrix(initial.entries[np.ix_(order, order)])


def checked_detectors(detectors: Any, qubits: int | None) -> tuple[tuple[int, ...], ...]:
    """Groups of qubits that hold every qubit once; by default one group per qubit."""
    assert qubits is not None
    if detectors is None:
        return tuple((qubit,) for qubit in range(qubits))
    groups = _groups(detectors)
    if sorted(qubit for group in groups for qubit in group) != list(range(qubits)):
        raise InputError(
            f"`detectors` must hold each of the qubits 0 to {qubits - 1} once, got {detectors!r}."
        )
    return groups


def _groups(detectors: Any) -> tuple[tuple[int, ...], ...]:
    try:
        groups = tuple(
            tuple(whole_number(qubit, "qubit", 0) for qubit in group) for group in detectors
        )
    except (TypeError, InputError):
        groups = ()
    if not groups or not all(groups):
        raise InputError(
            f"`detectors` must be lists of qubits, such as [[0, 1]] or [[0], [1]], "
            f"got {detectors!r}."
        )
    return groups


def _system_size(qubits: Any, detectors: Any, povm: Array | None) -> tuple[int | None, int]:
    if qubits is not None:
        qubits = whole_number(qubits, "qubits", 1)
    if povm is not None:
        if detectors is not None:
            raise InputError("give `detectors` or `povm`, not both: each defines the outcomes.")
        if qubits is not None and 2**qubits != povm.shape[-1]:
            raise InputError(
                f"the POVM has dimension {povm.shape[-1]}, not that of {qubits} qubits."
            )
        return qubits, povm.shape[-1]
    if qubits is None:
        if detectors is None:
            raise InputError("say what was measured: give `qubits`, `detectors` or a `povm`.")
        qubits = sum(len(group) for group in _groups(detectors))
    require_qubits_fit(qubits)
    return qubits, 2**qubits


def _checked_povm(povm: Any) -> Array:
    elements = finite_array(povm, "`povm`", complex)
    if elements.ndim != 3 or len(elements) < 2:
        raise InputError(f"`povm` must be two or more square matrices, got shape {elements.shape}.")
    dimension = elements.shape[-1]
    for index, element in enumerate(elements):
        with located(f"POVM element {index}"):
            elements[index] = hermitian_matrix(element, dimension)
            if np.linalg.eigvalsh(elements[index])[0] < -TOLERANCE:
                raise InputError("it has a negative eigenvalue.")
    defect = np.abs(elements.sum(axis=0) - np.eye(dimension)).max()
    if defect > TOLERANCE:
        raise InputError(
            f"the POVM elements must sum to the identity, but are off by {defect:.3g}."
        )
    # Remove the rounding of typed digits: the fit relies on probabilities that sum to one.
    weights, vectors = np.linalg.eigh(elements)
    elements = (vectors * weights.clip(0)[:, None]) @ dagger(vectors)
    weights, vectors = np.linalg.eigh(elements.sum(axis=0))
    inverse_root = (vectors / np.sqrt(weights)) @ dagger(vectors)
    return inverse_root @ elements @ inverse_root
