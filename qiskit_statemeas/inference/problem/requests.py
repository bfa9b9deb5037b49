"""The measures and combinations that the options ask for, checked against the design."""

from ...model.design import Design
from ...model.errors import InputError, located, reject_unknown
from ...model.limits import MAX_DENSE_DIMENSION
from ...model.operators import Matrix, Projector
from ..options import Options

#: These need the whole density matrix. The other measures need a target of two amplitudes.
WHOLE_STATE_MEASURES = ("purity", "concurrence", "negativity")


def check_derived(design: Design, options: Options) -> None:
    """Raise an InputError for a measure or a combination that this design cannot have."""
    for name in options.measures or ():
        with located(f"measure {name!r}"):
            if not design.targets:
                raise InputError("no run prepares an unknown state.")
            if name in design.observables:
                raise InputError("an observable has the same name. Rename the observable.")
            if name in WHOLE_STATE_MEASURES:
                _check_whole_state(name, design, options)
            else:
                for state in design.targets:
                    two_amplitudes(design, state)
    for name, weights in (options.combinations or {}).items():
        with located(f"combination {name!r}"):
            reject_unknown(weights, design.targets, "state")
            for state, quantities in weights.items():
                for quantity in quantities:
                    _check_linear(quantity, state, design, options)
    state_space_for(design, options)


def state_space_for(design: Design, options: Options) -> str:
    """The option `state_space`, or "dense" where a measure is not that of the averaged state."""
    name = next((name for name in options.measures or () if not _is_symmetric(name, design)), None)
    if name is None:
        return options.state_space
    if options.state_space == "spin":
        raise InputError(
            f'measure {name!r} cannot be used with state_space = "spin", which holds the state '
            'averaged over permutations of the qubits and not the qubits\' own. Use "auto".'
        )
    return "dense" if design.dimension <= MAX_DENSE_DIMENSION else options.state_space


def two_amplitudes(design: Design, state: str) -> Projector:
    """The state's target, which must lie on two basis states."""
    target = design.targets[state]
    if not isinstance(target, Projector) or len(target.indices) != 2:
        raise InputError(
            'it needs a target of two amplitudes, such as {"00": 1, "11": 1}, but state '
            f"{state!r} has {'no' if target is None else 'another kind of'} target."
        )
    return target


def _is_symmetric(measure: str, design: Design) -> bool:
    """Whether the measure is that of the state averaged over permutations of the qubits."""
    if measure in WHOLE_STATE_MEASURES:
        return False
    pairs = [sorted(two_amplitudes(design, state).indices) for state in design.targets]
    return all(pair == [0, design.dimension - 1] for pair in pairs)


def _check_whole_state(name: str, design: Design, options: Options) -> None:
    if options.leakage is not None:
        raise InputError("it is not defined here for qubits that leak. Leave out it or `leakage`.")
    has = "a system without qubits" if design.qubits is None else f"{design.qubits}"
    if name == "concurrence" and design.qubits != 2:
        raise InputError(f"it is defined for two qubits, but this is {has}.")
    if name == "negativity" and (design.qubits or 0) < 2:
        raise InputError(f"it needs at least two qubits, but this is {has}.")
    if design.dimension > MAX_DENSE_DIMENSION:
        raise InputError(
            f"it needs the full density matrix, whose limit is dimension {MAX_DENSE_DIMENSION} (6 "
            "qubits). For a GHZ state, a `fidelity` or `phase_free_fidelity` above 1/2 shows "
            "entanglement at any size."
        )


def _check_linear(quantity: str, state: str, design: Design, options: Options) -> None:
    linear = design.operators(state)
    if quantity in linear:
        return
    if quantity == "fidelity" and design.targets[state] is None:
        raise InputError(f"state {state!r} has no target, and so no fidelity.")
    if quantity == "fidelity" and isinstance(design.targets[state], Matrix):
        raise InputError(
            f"the target of {state!r} is mixed, so its fidelity is not linear. Use target_overlap."
        )
    if quantity in (*(options.measures or ()), "leakage", "fidelity_unleaked"):
        raise InputError(f"only fidelities and observables can be combined, not {quantity!r}.")
    reject_unknown([quantity], linear, f"quantity of state {state!r}")
