"""Size limits, checked before any memory is taken."""

from .errors import InputError

MAX_DENSE_QUBITS = 6
MAX_DENSE_DIMENSION = 2**MAX_DENSE_QUBITS
MAX_IONS = 24
MAX_QUBITS = 1000
# A gate's Choi matrix is as large as the density matrix of twice its qubits.
MAX_GATE_QUBITS = MAX_DENSE_QUBITS // 2
# Entries in any one array of the fit; eight bytes each.
MAX_ENTRIES = 40_000_000

_WAY_OUT = (
    f"Up to {MAX_IONS} qubits work with one detector for all, collective rotations, and targets "
    "and observables that are symmetric under permutations. With one detector for each qubit, "
    f'up to {MAX_QUBITS:,} work with the settings of rotations="target", for a GHZ-type, product '
    "or stabiliser state or a sum of Paulis. Otherwise measure fewer qubits."
)


def require_qubits_allowed(qubits: int) -> None:
    """Refuse more qubits than any analysis takes."""
    if qubits > MAX_QUBITS:
        raise InputError(f"{qubits:,} qubits are too many; the limit is {MAX_QUBITS:,}.")


def require_qubits_fit(qubits: int) -> None:
    """Refuse a number of qubits that no state space holds."""
    if qubits > MAX_IONS:
        parameters = (qubits + 1) * (qubits + 2) * (qubits + 3) // 6
        raise InputError(
            f"{qubits} qubits are too many: even a permutation-symmetric state has "
            f"{parameters:,} parameters. {_WAY_OUT}"
        )


def require_gate_fits(qubits: int | None) -> None:
    """Refuse a gate on a system that is too large, or not made of qubits."""
    if qubits is None:
        raise InputError("a gate is for qubits. Give `qubits` beside the `povm`.")
    if qubits > MAX_GATE_QUBITS:
        raise InputError(
            f"a gate on {qubits} qubits is too large: the limit is {MAX_GATE_QUBITS} qubits. Take "
            "the fidelity of states that it prepares, or measure it on fewer qubits."
        )


def require_dense_fits(dimension: int, reason: str) -> None:
    """Refuse a full density matrix past the limit. `reason` says why one is needed."""
    if dimension > MAX_DENSE_DIMENSION:
        raise InputError(
            f"{reason}, so the fit needs the full density matrix. At dimension {dimension:,} "
            f"that is {dimension**2:,} parameters; the limit is dimension {MAX_DENSE_DIMENSION} "
            f"(6 qubits). {_WAY_OUT}"
        )


def require_entries_fit(entries: int, what: str, way_out: str) -> None:
    """Refuse an array of more than MAX_ENTRIES numbers."""
    if entries > MAX_ENTRIES:
        raise InputError(
            f"{what} would take {8 * entries / 1e9:.2g} GB in one array; the limit is "
            f"{8 * MAX_ENTRIES / 1e9:.2g} GB. {way_out}"
        )
