"""Checks of the experiment's arguments."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..inference.options import Options
from ..model.errors import InputError, located, reject_unknown, whole_number
from ..model.limits import MAX_DENSE_DIMENSION
from ..model.operators import is_bitstring
from ..model.populations import is_leaked_label
from ..simulation.backend import FluorescenceBackend
from .conditions import NEEDS_BITS
from .conversion import as_circuit, original_qubits
from .labels import DEFAULT_STATE
from .scans import by_point, scanned

_MAX_REPEATS = 10_000


def checked_preparations(
    circuit: Any, scan: Any = None, default_name: str = DEFAULT_STATE
) -> dict[str, QuantumCircuit]:
    """Circuits of one width by state name; none for an experiment of references alone."""
    if circuit is None and scan is None:
        return {}
    named = by_point(
        circuit if isinstance(circuit, Mapping) else {default_name: circuit}, default_name
    )
    if scan is not None:
        named = scanned(named, scan)
    preparations = {}
    for name, preparation in named.items():
        if not isinstance(name, str) or not name or is_bitstring(name):
            raise InputError(f"a state's name must be text and no bitstring, got {name!r}.")
        with located(f"the preparation of {name!r}"):
            preparations[name] = as_circuit(preparation)
    widths = {name: preparation.num_qubits for name, preparation in preparations.items()}
    if len(set(widths.values())) > 1 or not all(widths.values()):
        raise InputError(f"`circuit` must hold circuits on the same qubits, got sizes {widths}.")
    return preparations


def checked_physical_qubits(given: Any, preparations: Mapping[str, QuantumCircuit]) -> list[int]:
    """One for each qubit of the preparations."""
    if not preparations:
        if given is None:
            raise InputError("without a `circuit`, give the `physical_qubits` to calibrate.")
        return _indices(given, "physical_qubits")
    width = next(iter(preparations.values())).num_qubits
    qubits = _indices(range(width) if given is None else given, "physical_qubits")
    if len(qubits) != width:
        raise InputError(
            f"`physical_qubits` must list {width} qubits, like the circuit, got {qubits}."
        )
    return qubits


def checked_measured(given: Any, width: int) -> list[int]:
    """The `measurement_indices`; by default all."""
    measured = _indices(range(width) if given is None else given, "measurement_indices")
    if max(measured) >= width:
        raise InputError(f"`measurement_indices` must be below {width}, got {measured}.")
    return measured


def qubits_before_transpiling(preparations: Mapping[str, QuantumCircuit]) -> list[int] | None:
    """For circuits that were transpiled to a large device, where their own qubits end."""
    if all(2**circuit.num_qubits <= MAX_DENSE_DIMENSION for circuit in preparations.values()):
        return None
    places = {name: original_qubits(circuit) for name, circuit in preparations.items()}
    first, *others = places.values()
    if any(other != first for other in others):
        raise InputError(
            f"the transpiled circuits end on different qubits, {places}. Give them as they were "
            "before transpiling, or say in `measurement_indices` which qubits to measure."
        )
    return first


def warn_of_idle_qubits(preparations: Mapping[str, QuantumCircuit], measured: list[int]) -> None:
    """A transpiled circuit is as wide as the device, and its indices are the device's."""
    for name, circuit in preparations.items():
        places = original_qubits(circuit)
        if places is None:
            continue
        if idle := sorted(set(measured) - set(last_operations(circuit)) - set(places)):
            warnings.warn(
                f"the transpiled circuit {name!r} leaves the measured qubits {idle} idle. Its own "
                f"qubits end on {places}, so `measurement_indices` should be among those.",
                stacklevel=1,
            )


def ends_by_measuring(circuit: QuantumCircuit, measured: Sequence[int]) -> bool:
    last = last_operations(circuit)
    return all(last.get(qubit) == "measure" for qubit in measured)


def last_operations(circuit: QuantumCircuit) -> dict[int, str]:
    """By the index of each qubit that is not idle."""
    steps = (step for step in circuit.data if step.name not in ("barrier", "delay"))
    return {circuit.find_bit(qubit).index: step.name for step in steps for qubit in step.qubits}


def checked_choice(given: Any, name: str, words: Sequence[str]) -> str | list[Any]:
    """One of the words, or a list."""
    if isinstance(given, str):
        reject_unknown([given], words, name)
        return given
    if not isinstance(given, list | tuple | np.ndarray) or not len(given):
        raise InputError(f"`{name}` must be {', '.join(words)} or a list, got {given!r:.60}.")
    return list(given)


def checked_repeats(given: Any) -> int | None:
    """The `reference_repeats`."""
    if given is None:
        return None
    repeats = whole_number(given, "reference_repeats", 1)
    if repeats > _MAX_REPEATS:
        raise InputError(f"`reference_repeats` must be at most {_MAX_REPEATS}, got {repeats}.")
    return repeats


def check_run_options(options: Mapping[str, Any], backend: Any, is_conditional: bool) -> None:
    """Refuse options that are misplaced, or whose data could not be analysed."""
    for name in options:
        if hasattr(getattr(backend, "options", None), name):
            continue
        if name in Options.names():
            raise InputError(
                f"`{name}` is an option of the analysis, not of the run. Set it with "
                f"`experiment.analysis.set_options({name}=...)`."
            )
        if name in ("rounds", "max_circuits"):
            raise InputError(
                f"`{name}` is an option of the experiment, not of the run. Set it with "
                f"`experiment.set_experiment_options({name}=...)`."
            )
    is_level_one = options.get("meas_level") == 1
    if is_level_one and options.get("meas_return") == "avg":
        raise InputError('averaged data cannot be analysed. Run with meas_return="single".')
    if is_conditional and (is_level_one or isinstance(backend, FluorescenceBackend)):
        raise InputError(NEEDS_BITS)


def checked_leaked_references(given: Any, size: int) -> dict[str, QuantumCircuit]:
    """Circuits on the measured qubits, by the levels that they prepare."""
    if not isinstance(given, Mapping | None):
        raise InputError('`leaked_references` must be a dict such as {"02": circuit}.')
    references = {}
    for label, preparation in (given or {}).items():
        with located(f"`leaked_references`[{label!r}]"):
            if not isinstance(label, str) or not is_leaked_label(label, size):
                raise InputError(f"the label must be {size} digits out of 0, 1 and 2, with a 2.")
            circuit = references[label] = as_circuit(preparation)
            if circuit.num_qubits != size or circuit.num_clbits:
                raise InputError(f"the circuit must have the {size} measured qubits and no clbits.")
    return references


def _indices(given: Any, name: str) -> list[int]:
    indices = [whole_number(index, name, 0) for index in given] if np.iterable(given) else []
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"`{name}` must be a list of different qubits, got {given!r}.")
    return indices
