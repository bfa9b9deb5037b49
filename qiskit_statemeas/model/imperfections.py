"""A design whose qubits are declared to start warm, or to leak."""

from collections.abc import Sequence
from copy import copy
from dataclasses import fields
from typing import TypeVar

import numpy as np

from .arrays import Array
from .design import Design, Setting
from .errors import InputError, located
from .operators import Projector, basis_indices
from .populations import is_leaked_label
from .preparation import flip_obstacle, qubit_populations, refuse
from .systems import LeakyQubits

AnyDesign = TypeVar("AnyDesign", bound=Design)

_LEAKAGE_QUANTITIES = ("leakage", "fidelity_unleaked")


class _LeakedReference(Setting):
    """A setting whose label, such as "02", gives the qubits' levels and is no state's name."""

    @property
    def state(self) -> None:
        return None


def with_imperfections(
    design: AnyDesign, initial_excitation: float | Sequence[float] | str | None, leakage: str | None
) -> AnyDesign:
    """A copy of the design as these two options describe it. "fit" declares nothing yet."""
    design = copy(design)
    if leakage is not None:
        _declare_leakage(design, leakage)
    _refuse_undeclared_levels(design)
    if not isinstance(initial_excitation, str | None):
        design.excitation = _checked_excitation(design, np.array(initial_excitation, dtype=float))
    return design


def _checked_excitation(design: Design, excitation: Array) -> Array | None:
    if excitation.any():
        refuse(flip_obstacle(design, "initial_excitation"))
    if excitation.shape not in ((), (design.qubits,)):
        raise InputError(
            f"`initial_excitation` must be one number, or one for each of the {design.qubits} "
            f"qubit(s), got {excitation.tolist()}."
        )
    return np.full(design.qubits or 0, excitation) if excitation.any() else None


def _declare_leakage(design: Design, leakage: str) -> None:
    if design.detectors is None:
        raise InputError(
            "`leakage` is for qubits on detectors. With a `povm`, make the third level part of "
            "the system."
        )
    for run, rotation in enumerate(design.rotations):
        if rotation.factors is None:
            raise InputError(
                f"{design.label(run)}: a unitary on the whole system does not say what happens to "
                "the other qubits when one has leaked. With `leakage`, give angles or one 2 x 2 "
                "matrix per qubit."
            )
    for name in _LEAKAGE_QUANTITIES:
        if name in design.observables:
            raise InputError(f"`leakage` adds a quantity called {name!r}. Rename that observable.")
    design.system = LeakyQubits(design.detectors, leakage)
    _read_leaked_references(design)


def _read_leaked_references(design: Design) -> None:
    """Turn the probes of "02" and the like into references, unless `states` lists that name."""
    settings, design.known_states = list(design.settings), list(design.known_states)
    ground = basis_indices([0], design.dimension)
    initial = design.initial_state or Projector(ground, np.ones(1), design.dimension)
    for run, setting in enumerate(settings):
        label = setting.state
        if label is None or label in design.listed_states:
            continue
        if not is_leaked_label(label, len(label)):
            continue
        with located(design.label(run)):
            bits = label.replace("2", "0")
            if len(label) != design.qubits:
                raise InputError(
                    f"`prepare` = {label!r} must have {design.qubits} digits, one a qubit. If it "
                    "is the name of a state, list it in `states`."
                )
            design.known_states[run] = design.system.labelled_state(bits, initial)
        given = {field.name: getattr(setting, field.name) for field in fields(Setting)}
        settings[run] = _LeakedReference(**given)
        if qubit_populations(design, run) is None:
            raise InputError(
                f"{design.label(run)}: a reference with a leaked qubit needs a basis state as "
                "`initial_state`."
            )
    design.settings = tuple(settings)
    probed = {setting.state for setting in settings}
    if not probed & set(design.targets) and (design.observables or any(design.targets.values())):
        raise InputError(
            f"there are no probe runs: with `leakage`, {', '.join(map(repr, design.targets))} "
            "prepare the third level as references. List the names of states in `states`."
        )
    design.targets = {name: target for name, target in design.targets.items() if name in probed}


def _refuse_undeclared_levels(design: Design) -> None:
    for run, setting in enumerate(design.settings):
        if setting.state is not None and setting.state not in design.targets:
            raise InputError(
                f"{design.label(run)}: unknown state {setting.state!r}. If it is a reference "
                'with a qubit in the third level, set leakage = "own".'
            )
    if getattr(design, "reads_third_level", False) and design.system.leakage != "own":
        raise InputError(
            'the counts hold the digit 2, so the third level has a signal: set leakage = "own".'
        )
