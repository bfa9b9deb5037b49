"""An experiment without its data: the system, the settings and the questions asked."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from .angles import equator_angles, is_input_label, pulse_angles
from .arrays import Array
from .errors import InputError, located, reject_unknown, whole_number
from .limits import require_gate_fits
from .operators import (
    Matrix,
    Operator,
    Projector,
    State,
    as_gate,
    as_known_state,
    as_observable,
    as_state,
    basis_indices,
    is_bitstring,
    is_state_table,
    named_observables,
)
from .populations import is_leaked_label
from .rotations import Rotation
from .scans import Scans, inherited, point_name, scans_of, with_points
from .systems import System, make_system

# Names under which a result reports other things.
RESERVED_NAMES = (
    "fidelity",
    "model_p_value",
    "readout_response",
    "state",
    "state_fidelity",
    "target_overlap",
)
# A reference that is no product of single qubits is followed as a full matrix, up to this size.
MAX_MATRIX_QUBITS = 8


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
    gate: str | None = None
    before: Any = None
    before_deg: Any = None
    repeats: int | None = 1
    at: float | None = None

    @property
    def state(self) -> str | None:
        """The name of the unknown state that is probed, such as "bell" or "bell@3"; or None."""
        if not isinstance(self.prepare, str) or is_bitstring(self.prepare):
            return None
        # Elsewhere "r" and "+" are free to be the names of states.
        if (self.gate is not None or self.repeats == 0) and is_input_label(self.prepare):
            return None
        return self.prepare if self.repeats == 0 else point_name(self.prepare, self.at)

    @property
    def applied_gate(self) -> str | None:
        """The name of the unknown gate that is probed, such as "cz" or "cz@3"; or None."""
        return None if self.gate is None or self.repeats == 0 else point_name(self.gate, self.at)

    @property
    def has_before(self) -> bool:
        return self.before is not None or self.before_deg is not None

    @property
    def unknown(self) -> str | None:
        """The name of the state or gate that is probed, or None for a reference."""
        return self.applied_gate or self.state


class _SharedRotations:
    """Equal angles give one object, so that the thousands of runs of a gate share their work."""

    def __init__(self, system: System) -> None:
        self._system, self._made = system, dict[object, Rotation]()

    def rotation(self, angles: Array | None) -> Rotation:
        key = None if angles is None else (angles.shape, angles.tobytes())
        if key not in self._made:
            self._made[key] = self._system.rotation(angles)
        return self._made[key]


class Design:
    """Checked settings on one system. `Dataset` describes the arguments.

    Attributes:
        rotations: Each run's last rotation.
        known_states: What each run's `prepare` gives ahead of its `input_pulses`; None for the
            probe of a state.
        input_pulses: Each run's pulses for the +, -, r and l of its label, and then its `before`.
        repeats: How often each run applies a gate; zero if it applies none.
        targets: Of each unknown state, by name.
        gates: The target unitary of each unknown gate, by name.
        scans: For each scanned state or gate, its points' names with their values of `at`.
    """

    #: The names given in `states`, which no option turns into references.
    listed_states: tuple[str, ...] = ()
    #: Each qubit's chance of starting flipped, once `with_imperfections` has declared one.
    excitation: Array | None = None
    #: The factor on each qubit's angles, once the references have shown one.
    stretches: Array | None = None
    # Points of scans that were given a target of their own.
    _points_with_targets: frozenset[str] = frozenset()
    _grouped: tuple[tuple[Setting, ...], dict[str | None, list[int]]] | None = None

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
        gates: Mapping[str, Any] | None = None,
    ) -> None:
        self.settings = tuple(settings)
        self.system = make_system(qubits, detectors, povm)
        with located("initial_state"):
            self.initial_state = None if initial_state is None else self._known(initial_state)
        if not self.settings:
            raise InputError("there are no runs.")
        if gates is not None and not isinstance(gates, Mapping):
            raise InputError('`gates` must be a dict from names to targets, such as {"g": "cz"}.')
        self.repeats: list[int] = []
        for index, setting in enumerate(self.settings):
            if not isinstance(setting, Setting):
                raise InputError(f"run {index + 1} must be a Run, got {type(setting).__name__}.")
            with located(self.label(index)):
                self.repeats.append(self._repeats(setting, states or {}))
                self._require_listed(setting, states, gates)

        self.rotations: list[Rotation] = []
        self.known_states: list[Projector | Matrix | None] = []
        self.input_pulses: list[tuple[Rotation, ...]] = []
        shared = _SharedRotations(self.system)
        angles = pulse_angles(self.settings, self.qubits, self.label)
        befores = pulse_angles(self.settings, self.qubits, self.label, "before")
        for index, setting in enumerate(self.settings):
            with located(self.label(index)):
                self.rotations.append(self._rotation(setting, angles[index], shared))
                self.known_states.append(self._known_state(setting))
                self.input_pulses.append(self._input_pulses(setting, befores[index], shared))

        self.scans: Scans = scans_of(name for name in self._runs_by_unknown() if name is not None)
        self.listed_states = tuple(states or ())
        self.targets: dict[str, State | None] = dict.fromkeys(self._names("state", states))
        self.gates: dict[str, Array | None] = dict.fromkeys(self._names("gate", gates))
        for name in self.targets.keys() & self.gates.keys():
            raise InputError(f"{name!r} names both a state and a gate. Rename one of them.")
        self.observables: dict[str, Operator] = {}
        given = {**(states or {}), **(gates or {})}
        self._ask(given or None, observables)
        points = {point for scan in self.scans.values() for point in scan}
        self._points_with_targets = frozenset(p for p in points if given.get(p) is not None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "system" not in state:
            # Pickles of format 1 hold the system's arguments in its place.
            arguments = [state.pop(name) for name in ("qubits", "detectors", "povm")]
            state["system"] = make_system(*arguments)
        # Those of formats 1 and 2 know no gates or scans.
        n_runs = len(state["settings"])
        vars(self).update(gates={}, scans={}, repeats=[0] * n_runs, input_pulses=[()] * n_runs)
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

    def probes_of(self, name: str | None) -> list[int]:
        """Indices of the runs that probe this state or gate, or of the references for None."""
        return list(self._runs_by_unknown().get(name, ()))

    def repeated_gates(self) -> dict[str, list[int]]:
        """Those that some run applies more than once, each with its counts of repeats, rising."""
        runs = self._runs_by_unknown()
        counts = {gate: sorted({self.repeats[run] for run in runs[gate]}) for gate in self.gates}
        return {gate: found for gate, found in counts.items() if found[-1] > 1}

    def operators(self, state: str) -> dict[str, Operator]:
        """The linear quantities reported for `state`, by name."""
        target = self.targets[state]
        if target is None:
            return dict(self.observables)
        name = "target_overlap" if isinstance(target, Matrix) else "fidelity"
        return {name: target, **self.observables}

    def _runs_by_unknown(self) -> dict[str | None, list[int]]:
        """Kept until the settings are replaced, since a scan asks once for each point."""
        if self._grouped is None or self._grouped[0] is not self.settings:
            runs: dict[str | None, list[int]] = {}
            for index, setting in enumerate(self.settings):
                runs.setdefault(setting.unknown, []).append(index)
            self._grouped = self.settings, runs
        return self._grouped[1]

    def _repeats(self, setting: Setting, states: Mapping[str, Any]) -> int:
        """How often the run applies a gate, once its keys are seen to fit one another."""
        repeats = 1 if setting.repeats is None else whole_number(setting.repeats, "repeats", 0)
        point_name("", setting.at)
        if setting.gate is None and repeats > 1:
            raise InputError("`repeats` says how often a gate is applied, so give `gate` too.")
        if setting.gate is not None:
            if not isinstance(setting.gate, str) or not setting.gate:
                raise InputError(
                    f"`gate` must be a name, got {setting.gate!r:.60}. Its target goes in `gates`."
                )
            require_gate_fits(self.qubits)
        if setting.gate is not None or repeats == 0 or setting.has_before:
            is_leaked_reference = repeats == 0 and is_leaked_label(setting.prepare, self.qubits)
            is_listed = isinstance(setting.prepare, str) and setting.prepare in states
            if is_listed or (setting.state is not None and not is_leaked_reference):
                raise InputError(
                    f"`prepare` = {setting.prepare!r} is an unknown state, but with `gate`, "
                    "`before` or `repeats` the input must be known. Give a label of 0, 1, +, -, r "
                    "and l (with repeats = 0 if there is no gate), a vector or a density matrix."
                )
        return 0 if setting.gate is None else repeats

    def _require_listed(
        self, setting: Setting, states: Mapping[str, Any] | None, gates: Mapping[str, Any] | None
    ) -> None:
        if gates and setting.gate is not None and point_name(setting.gate, setting.at) not in gates:
            reject_unknown([setting.gate], gates, "gate")
        # Only the analysis knows whether "02" is a reference or a slip.
        may_be_reference = is_leaked_label(setting.state, self.qubits)
        is_listed = states is None or setting.state is None or setting.state in states
        if not is_listed and not may_be_reference:
            reject_unknown([setting.prepare], states or (), "state")

    def _names(self, kind: str, listed: Mapping[str, Any] | None) -> list[str]:
        """The states or the gates, in the order listed or else first probed."""
        names = (s.state if kind == "state" else s.applied_gate for s in self.settings)
        probed = dict.fromkeys(name for name in names if name is not None)
        scan_of = {point: name for name, scan in self.scans.items() for point in scan}
        order = [scan_of.get(name, name) for name in listed or probed]
        for name in listed or ():
            if not any(each in probed for each in with_points([name], self.scans)):
                raise InputError(f"{kind} {name!r} has no probe runs.")
        return [name for name in with_points(order, self.scans) if name in probed]

    def _ask(self, target: Any, observables: Any) -> None:
        observables = None if observables is None else named_observables(observables)
        if not self.targets and self.gates and observables:
            raise InputError(
                "an observable refers to an unknown state, but these runs probe only gates. A "
                "gate's `ptm` gives its action on every Pauli operator."
            )
        if not self.targets and not self.gates and (target is not None or observables):
            raise InputError(
                "there are no probe runs, so a target or an observable has no state to refer to. "
                "A probe prepares a named, unknown state; a bitstring makes a reference."
            )
        if target is not None:
            self._set_targets(target)
        if observables is not None:
            self.observables = self._read_observables(observables)

    def _set_targets(self, target: Any) -> None:
        """From a dict by name, or one target for all states or, without any, for all gates."""
        names = dict.fromkeys([*self.targets, *self.gates, *self.scans])
        by_name = isinstance(target, Mapping) and any(
            key in names or not (str(key).isdecimal() or is_state_table(target)) for key in target
        )
        given = target if by_name else dict.fromkeys(self.targets or self.gates, target)
        reject_unknown(given, names, f"{'state' if self.targets else 'gate'} in `target`")
        self.targets, self.gates = dict(self.targets), dict(self.gates)
        for name, each in inherited(given, self.scans).items():
            if name in self._points_with_targets and name not in given:
                continue
            with located(f"target of {'gate' if name in self.gates else 'state'} {name!r}"):
                if name in self.gates:
                    self.gates[name] = None if each is None else as_gate(each, self.qubits or 0)
                elif name in self.targets:
                    self.targets[name] = (
                        None if each is None else as_state(each, self.dimension, not self.qubits)
                    )

    def _read_observables(self, given: Mapping[str, Any]) -> dict[str, Operator]:
        observables, levels = {}, self.qubits is None
        for name, observable in given.items():
            with located(f"observable {name!r}"):
                if not isinstance(name, str) or not name or name in RESERVED_NAMES:
                    raise InputError(
                        f"its name must be text other than {', '.join(RESERVED_NAMES)}."
                    )
                observables[name] = as_observable(observable, self.dimension, levels)
        return observables

    def _rotation(
        self, setting: Setting, angles: Array | None, shared: _SharedRotations
    ) -> Rotation:
        if setting.unitary is not None:
            return Rotation.from_unitary(setting.unitary, self.dimension, self.qubits)
        return shared.rotation(angles)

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
            if not is_bitstring(prepare) and len(prepare) != self.qubits:
                raise InputError(f"`prepare` = {prepare!r} must have one character a qubit.")
            bits = "".join("1" if letter == "1" else "0" for letter in prepare)
            return self.system.labelled_state(bits, initial)
        if np.isscalar(prepare):
            raise InputError(f'`prepare` must be text such as "01" or a state, got {prepare!r}.')
        return self._known(prepare)

    def _input_pulses(
        self, setting: Setting, before: Array | None, shared: _SharedRotations
    ) -> tuple[Rotation, ...]:
        is_label = setting.state is None and isinstance(setting.prepare, str)
        angles = [] if before is None else [before]
        if is_label and not is_bitstring(setting.prepare):
            angles.insert(0, equator_angles(setting.prepare))
        is_product = self.initial_state is None and isinstance(setting.prepare, str | None)
        if angles and not is_product and (self.qubits or 0) > MAX_MATRIX_QUBITS:
            raise InputError(
                f"above {MAX_MATRIX_QUBITS} qubits, `before` and the labels +, -, r and l need "
                "the default `initial_state`, and a label as `prepare`."
            )
        return tuple(shared.rotation(each) for each in angles)

    def _known(self, state: Any) -> Projector | Matrix:
        return as_known_state(state, self.dimension, levels=self.qubits is None)
