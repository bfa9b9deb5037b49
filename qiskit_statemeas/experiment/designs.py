"""From what the user asked of the experiment to a checked design."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit

from ..inference.calibration import missing_references
from ..inference.options import Options
from ..inference.pipeline import check_analysable
from ..inference.problem.design_check import fits_a_state
from ..inference.questions import MEASURES
from ..model import settings as standard
from ..model.design import Design, Setting
from ..model.errors import InputError, located, reject_unknown
from ..model.operators import is_bitstring
from ..model.scans import scan_name
from ..planning.determination import is_determined
from ..planning.target_settings import target_probes
from .conditions import Conditions, base_name, conditional_name, is_kept, lowest_kept, value_of
from .conversion import as_setting, plain_observables, plain_target
from .ideal import IdealState, ideal_state
from .questions import is_by_name, target_of, to_portable

# A target that nobody asked for must not cost minutes.
_MAX_DEFAULT_VECTOR_QUBITS = 16


@dataclass(frozen=True, kw_only=True)
class Setup:
    """An experiment's circuits and readout, with its present backend and analysis options."""

    preparations: Mapping[str, QuantumCircuit]
    measured: Sequence[int]
    detectors: tuple[tuple[int, ...], ...]
    references: str | list[Any]
    leaked_references: Mapping[str, QuantumCircuit]
    reference_repeats: int | None
    options: Options
    gives_bits: bool

    def _each_reference(self) -> list[Setting]:
        """Once each, without those that prepare the third level."""
        if self.references == "auto":
            return self._completed(standard.default_references(self.detectors))
        if self.references == "collective":
            return self._completed(standard.collective_references(self.detectors))
        return self._completed(self._listed(None, self.references, "references"))

    def _completed(self, references: list[Setting]) -> list[Setting]:
        """With those that a fit of the pulse area needs."""
        if not self.options.fits_area or not references:
            return references
        design = Design(references, detectors=self.detectors)
        return references + missing_references(design)

    def _listed(self, prepare: str | None, entries: Sequence[Any], argument: str) -> list[Setting]:
        settings = []
        for index, entry in enumerate(entries):
            with located(f"`{argument}`[{index}]"):
                if argument == "references" and is_bitstring(entry):
                    settings.append(Setting(entry))
                else:
                    settings.append(as_setting(prepare, entry, len(self.measured)))
        return settings


@dataclass(frozen=True, kw_only=True)
class Request(Setup):
    """With the other arguments of a `JointTomography`."""

    conditions: Mapping[str, Conditions]
    rotations: str | list[Any]
    target: Any
    observables: Any
    seed: int

    def design(self, targets: Mapping[str, Any] | None = None) -> Design:
        """As the analysis will see it; by default with the targets that were given."""
        probes = [
            replace(probe, prepare=state)
            for state in self.states
            for probe in self._probes[self.preparation_of(state)]
        ]
        design = self._design(self._references + probes, self.states)
        return design.asking(dict(targets or self._given_targets) or None, self.plain_observables)

    def design_of_circuits(self) -> Design:
        """One setting per circuit. The conditional states of a preparation share theirs."""
        probes = [probe for listed in self._probes.values() for probe in listed]
        return self._design(self._references + probes, list(self.preparations))

    def checked_design(self) -> Design:
        """With the default targets too. Raises if no data could make it analysable."""
        design = self.design(self.targets)
        try:
            check_analysable(design, self.options, self.gives_bits)
        except InputError as error:
            if self._lists_references and "reference" in str(error):
                raise InputError(
                    f"{error} The references are the listed `rotations`; "
                    'references="collective" takes a complete set instead.'
                ) from None
            raise
        return design

    def require_a_question(self) -> None:
        """Where no state is fitted, probes without a target or an observable give nothing."""
        design = self.design(self.targets)
        idle = [state for state in design.targets if not design.operators(state)]
        if idle and self.target is None and not fits_a_state(design):
            raise InputError(
                f"{design.qubits} qubits are too many for the full density matrix, so only a "
                f"fidelity or observables can be found, and none is asked of {idle[0]!r}. Its "
                "ideal state cannot be computed, or the settings do not determine the fidelity to "
                'it. Use rotations="target", or give `target` or `observables`. For the bounds '
                'that these settings leave on the fidelity, give target="default".'
            )

    def ideal_state(self, state: str, **limits: int) -> IdealState:
        """What the preparation of `state` makes without errors."""
        with located(f"the default target of state {state!r}"):
            if self.conditions[self.preparation_of(state)]:
                raise InputError("a conditional state has none. Give a dict of targets by name.")
            circuit = self.preparations[state]
            return ideal_state(circuit, self.measured, **limits)

    def preparation_of(self, state: str) -> str:
        """The name of the preparation that makes a state, which may be a conditional one."""
        return state if state in self.preparations else base_name(state)

    def plain(self, target: Any) -> Any:
        """A target, or a dict of them, as the model takes it."""
        size = len(self.measured)
        return plain_target(target, size, measured=self.measured, width=self._width)

    @cached_property
    def plain_target(self) -> Any:
        return self.plain(self.target)

    @cached_property
    def plain_observables(self) -> Any:
        size = len(self.measured)
        return plain_observables(self.observables, size, measured=self.measured, width=self._width)

    @property
    def _width(self) -> int | None:
        return next((circuit.num_qubits for circuit in self.preparations.values()), None)

    @cached_property
    def states(self) -> list[str]:
        """Conditional states count if they are named, and otherwise one stands for all."""
        named = [*self.target] if is_by_name(self.target, self.preparations) else []
        named += [state for terms in (self.options.combinations or {}).values() for state in terms]
        states = []
        for state, conditions in self.conditions.items():
            values = {value_of(name) for name in named if base_name(name) == state != name}
            kept = sorted(value for value in values if is_kept(value, conditions))
            names = [conditional_name(state, value) for value in kept or [lowest_kept(conditions)]]
            states += names if conditions else [state]
        return states

    @cached_property
    def targets(self) -> dict[str, Any]:
        """Those given or, without any, each ideal state whose fidelity the design determines."""
        if self.target is not None:
            return self._given_targets
        ideal = self._default_targets
        if any(MEASURES[name].needs != "state" for name in self.options.measures or ()):
            # These measures refer to the target, whatever the settings leave open of it.
            return ideal
        return {name: ideal[name] for name in ideal if self._determines(name, ideal[name])}

    @cached_property
    def _given_targets(self) -> dict[str, Any]:
        plain = self.plain_target
        if plain is not None and not self.preparations:
            raise InputError("there is no `circuit`, so the `target` has no state to refer to.")
        if is_by_name(plain, self.preparations):
            known = dict.fromkeys([*self.states, *self.preparations, *map(scan_name, self.states)])
            reject_unknown(plain, known, "state in `target`")
        return {state: target_of(state, plain, self.preparations) for state in self.states}

    @cached_property
    def ideal_states(self) -> dict[str, Any]:
        """By state name, those that can be computed quickly."""
        ideal = {}
        for state in self.preparations:
            with suppress(InputError):
                ideal[state] = self.ideal_state(state, max_vector_qubits=_MAX_DEFAULT_VECTOR_QUBITS)
        return ideal

    @cached_property
    def _default_targets(self) -> dict[str, Any]:
        """These reach the analysis in the circuits' metadata, so they must fit there."""
        portable = to_portable(self.ideal_states)
        return {name: state for name, state in self.ideal_states.items() if name in portable}

    def _determines(self, state: str, target: Any) -> bool:
        # Whoever declares leakage wants the bounds that it leaves on a fidelity.
        leakage = self.options.leakage if self.leaked_references else None
        options = replace(
            self.options, measures=None, combinations=None, curves=None, leakage=leakage
        )
        try:
            design = self._design(self._references + self._probes[state], [state])
            return is_determined(design.asking({state: target}), options, state)
        except InputError:
            return False

    def _design(self, settings: Sequence[Setting], states: Sequence[str]) -> Design:
        return Design(settings, detectors=self.detectors, states=dict.fromkeys(states))

    @cached_property
    def _probes(self) -> dict[str, list[Setting]]:
        return {state: self._probes_of(state) for state in self.preparations}

    def _probes_of(self, state: str) -> list[Setting]:
        if self.rotations == "collective":
            return standard.collective_probes(state, self.detectors)
        if self.rotations == "pauli":
            return standard.pauli_probes(state, len(self.measured))
        if self.rotations in ("target", "stabilizers"):
            with located(f'rotations="{self.rotations}" for {state!r}'):
                return self._target_probes(state)
        return self._listed(state, self.rotations, "rotations")

    def _target_probes(self, state: str) -> list[Setting]:
        if self.target is not None:
            return self._probes_for(state, self._given_targets)
        try:
            return self._probes_for(state, self._default_targets)
        except InputError:
            if not self.plain_observables:
                raise
        # A fidelity that nobody asked for must not stand in the way of the observables.
        return self._probes_for(state, {})

    def _probes_for(self, state: str, targets: Mapping[str, Any]) -> list[Setting]:
        lists = []
        for name in (name for name in self.states if self.preparation_of(name) == state):
            asked = self._design([Setting(state)], [state])
            asked = asked.asking({state: targets.get(name)}, self.plain_observables)
            if operators := asked.operators(state):
                measures, leakage = self.options.measures, self.options.leakage
                asking = (operators, self.detectors, self.seed, measures, leakage)
                paulis_only = self.rotations == "stabilizers"
                lists.append(target_probes(state, *asking, paulis_only=paulis_only))
        if not lists:
            raise InputError('it needs a `target`, such as "default", or `observables`.')
        if len(lists) > 1 and any(probe.drawn for probes in lists for probe in probes):
            raise InputError(
                "stabilisers are drawn for one target, but all conditional states share their "
                "settings. Name the target of one of them."
            )
        return [probe for probes in lists for probe in probes]

    @cached_property
    def _references(self) -> list[Setting]:
        if self._lists_references:
            once = self._completed(self._listed(None, self.rotations, "rotations"))
        else:
            once = self._each_reference()
        leaked = [Setting(label) for label in self.leaked_references]
        repeats = self.reference_repeats
        if repeats is None:
            probes = [probe for listed in self._probes.values() for probe in listed]
            design = self._design(once + probes, list(self.preparations))
            repeats = standard.default_reference_repeats(design) if probes else 1
        return (once + leaked) * repeats

    @property
    def _lists_references(self) -> bool:
        """The paper takes one list of rotations for references and probes."""
        is_shared = len(self.detectors) == 1 and len(self.measured) > 1
        return is_shared and self.references == "auto" and isinstance(self.rotations, list)
