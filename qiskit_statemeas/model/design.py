"""An experiment without its data: the system, the settings and the questions asked."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from .angles import pulse_angles
from .arrays import Array
from .errors import InputError, located, reject_unknown
from .operators import (
    Matrix,
    Operator,
    Projector,
    State,
    as_known_state,
    as_observable,
    as_state,
    basis_indices,
    is_bitstring,
    is_state_table,
)
from .populations import is_leaked_label
from .rotations import Rotation
from .systems import make_system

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
    basis: str | None = None
    drawn: str | None = None

    @property
    def state(self) -> str | None:
        """The name of the unknown state that is probed, or None for a reference."""
        is_name = isinstance(self.prepare, str) and not is_bitstring(self.prepare)
        return self.prepare if is_name else None


class Design:
    """Checked settings on one system. `Dataset` describes the arguments."""

    #: The names given in `states`, which no option turns into references.
    listed_states: tuple[str, ...] = ()
    #: Each qubit's chance of starting flipped, once `with_imperfections` has declared one.
    excitation: Array | None = None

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
        self.system = make_system(qubits, detectors, povm)
        with located("initial_state"):
            self.initial_state = None if initial_state is None else self._known(initial_state)
        if not self.settings:
            raise InputError("there are no runs.")
        for index, setting in enumerate(self.settings):
            if not isinstance(setting, Setting):
                raise InputError(f"run {index + 1} must be a Run, got {type(setting).__name__}.")

        self.rotations: list[Rotation] = []
        self.known_states: list[Projector | Matrix | None] = []
        angles = pulse_angles(self.settings, self.qubits, self.label)
        for index, setting in enumerate(self.settings):
            with located(self.label(index)):
                self.rotations.append(self._rotation(setting, angles[index]))
                self.known_states.append(self._known_state(setting))
                # Only the analysis knows whether "02" is a reference or a slip.
                may_be_reference = is_leaked_label(setting.state, self.qubits)
                if states is not None and setting.state is not None and not may_be_reference:
                    reject_unknown([setting.state], states, "state")

        probed = [setting.state for setting in self.settings if setting.state is not None]
        self.listed_states = tuple(states or ())
        self.targets: dict[str, State | None] = dict.fromkeys(states or probed)
        for name in self.targets:
            if name not in probed:
                raise InputError(f"state {name!r} has no probe runs.")
        self.observables: dict[str, Operator] = {}
        self._ask(dict(states) if states else None, observables)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "system" not in state:
            # Pickles of format 1 hold the system's arguments in its place.
            arguments = [state.pop(name) for name in ("qubits", "detectors", "povm")]
            state["system"] = make_system(*arguments)
        vars(self).update(state)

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
    def qubits(self) -> int | None:
        return self.system.qubits

    @property
    def dimension(self) -> int:
        return self.system.dimension

    @property
    def detectors(self) -> tuple[tuple[int, ...], ...] | None:
        return self.system.detectors

    @property
    def povm(self) -> Array | None:
        return self.system.povm

    def probes_of(self, state: str | None) -> list[int]:
        """Indices of the runs that probe `state`, or of the references for None."""
        return [index for index, setting in enumerate(self.settings) if setting.state == state]

    def operators(self, state: str) -> dict[str, Operator]:
        """The linear quantities reported for `state`, by name."""
        target = self.targets[state]
        if target is None:
            return dict(self.observables)
        name = "target_overlap" if isinstance(target, Matrix) else "fidelity"
        return {name: target, **self.observables}

    def _ask(self, target: Any, observables: Mapping[str, Any] | None) -> None:
        if not self.targets and (target is not None or observables):
            raise InputError(
                "there are no probe runs, so a target or an observable has no state to refer to. "
                "A probe prepares a named, unknown state; a bitstring makes a reference."
            )
        if target is not None:
            self.targets = {**self.targets, **self._read_targets(target)}
        if observables is not None:
            self.observables = self._read_observables(observables)

    def _read_targets(self, target: Any) -> dict[str, State | None]:
        """From one target for all states, or a dict of them by name."""
        by_name = isinstance(target, Mapping) and any(
            key in self.targets or not (str(key).isdecimal() or is_state_table(target))
            for key in target
        )
        given = target if by_name else dict.fromkeys(self.targets, target)
        reject_unknown(given, self.targets, "state in `target`")
        targets, levels = {}, self.qubits is None
        for name, state in given.items():
            with located(f"target of state {name!r}"):
                targets[name] = None if state is None else as_state(state, self.dimension, levels)
        return targets

    def _read_observables(self, given: Mapping[str, Any]) -> dict[str, Operator]:
        if not isinstance(given, Mapping):
            raise InputError("`observables` must be a dict from names to operators.")
        observables, levels = {}, self.qubits is None
        for name, observable in given.items():
            with located(f"observable {name!r}"):
                if not isinstance(name, str) or not name or name in RESERVED_NAMES:
                    raise InputError(
                        f"its name must be text other than {', '.join(RESERVED_NAMES)}."
                    )
                observables[name] = as_observable(observable, self.dimension, levels)
        return observables

    def _rotation(self, setting: Setting, angles: Array | None) -> Rotation:
        if setting.unitary is not None:
            return Rotation.from_unitary(setting.unitary, self.dimension, self.qubits)
        return self.system.rotation(angles)

    def _known_state(self, setting: Setting) -> Projector | Matrix | None:
        prepare = setting.prepare
        if setting.state is not None:
            if not prepare:
                raise InputError("`prepare` is empty. Give a bitstring or a state's name.")
            return None
        ground = Projector(basis_indices([0], self.dimension), np.ones(1), self.dimension)
        initial = self.initial_state or ground
        if prepare is None:
            return initial
        if isinstance(prepare, str):
            return self.system.labelled_state(prepare, initial)
        if np.isscalar(prepare):
            raise InputError(f'`prepare` must be text such as "01" or a state, got {prepare!r}.')
        return self._known(prepare)

    def _known(self, state: Any) -> Projector | Matrix:
        return as_known_state(state, self.dimension, levels=self.qubits is None)
