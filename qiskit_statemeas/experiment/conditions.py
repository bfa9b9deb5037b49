"""States that depend on what a measurement inside the preparation gave."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit import Clbit, QuantumCircuit

from ..model.errors import InputError, whole_number

#: By clbit, least significant first: the only value that is kept, or None to keep both.
Conditions = dict[int, int | None]

NEEDS_BITS = (
    "`conditional_circuit_clbits` takes the conditioning bits as read, so it needs bits and not "
    "level-1 data or photon counts."
)
_SEPARATOR = "|c="
_ARGUMENT = "conditional_circuit_clbits"


def conditional_name(state: str, value: int) -> str:
    """The name of `state` given this value of the conditioning clbits."""
    return f"{state}{_SEPARATOR}{value}"


def base_name(name: Any) -> Any:
    """The name of the preparation behind a state's name."""
    state, separator, value = str(name).rpartition(_SEPARATOR)
    return state if separator and value.isdecimal() else name


def value_of(name: str) -> int:
    """The value of the conditioning clbits in a conditional state's name."""
    return int(name.rpartition(_SEPARATOR)[2])


def is_kept(value: int, conditions: Conditions) -> bool:
    """Whether the clbits can have this value, and post-selection keeps it."""
    wanted = enumerate(conditions.values())
    fits = value < 2 ** len(conditions)
    return fits and all(bit in (None, value >> place & 1) for place, bit in wanted)


def lowest_kept(conditions: Conditions) -> int:
    """The lowest value that `is_kept`."""
    return sum(1 << place for place, bit in enumerate(conditions.values()) if bit)


def checked_conditions(given: Any, preparation: QuantumCircuit) -> Conditions:
    """Read `conditional_circuit_clbits` for one preparation."""
    if isinstance(given, bool | np.bool_) or given is None:
        given = preparation.clbits if given else []
    if isinstance(given, Mapping):
        pairs: list[Any] = list(given.items())
    elif np.iterable(given) and not isinstance(given, str):
        # A stored configuration holds a dict as its pairs.
        pairs = [entry if isinstance(entry, list | tuple) else (entry, None) for entry in given]
    else:
        raise InputError(f"`{_ARGUMENT}` must be True, a list of clbits or a dict, got {given!r}.")

    conditions: Conditions = {}
    for clbit, value in pairs:
        index = _index(clbit, preparation)
        if index in conditions:
            raise InputError(f"`{_ARGUMENT}` lists clbit {index} twice.")
        if value not in (None, 0, 1):
            raise InputError(f"`{_ARGUMENT}` must keep 0 or 1 of clbit {index}, got {value!r}.")
        conditions[index] = None if value is None else int(value)
    if conditions and any(len(preparation.find_bit(c).registers) > 1 for c in preparation.clbits):
        raise InputError(f"`{_ARGUMENT}` needs classical registers that share no clbit.")
    return conditions


def _index(clbit: Any, preparation: QuantumCircuit) -> int:
    if isinstance(clbit, Clbit):
        if clbit not in preparation.clbits:
            raise InputError(f"`{_ARGUMENT}` lists {clbit}, which the circuit does not have.")
        return preparation.find_bit(clbit).index
    index = whole_number(clbit, _ARGUMENT, 0)
    if index >= preparation.num_clbits:
        raise InputError(
            f"`{_ARGUMENT}` lists clbit {index}, but the circuit has {preparation.num_clbits}."
        )
    return index
