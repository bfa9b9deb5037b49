"""What is found of one unknown gate."""

from dataclasses import dataclass

from ...model.arrays import Array
from .quantities import Quantity


@dataclass(frozen=True, eq=False, kw_only=True)
class GateEstimate:
    """One unknown gate. Its matrices follow the conventions of ``qiskit.quantum_info``.

    Attributes:
        quantities: By name. With a target: ``process_fidelity``, ``average_gate_fidelity`` and,
            if the settings determine the whole gate, ``coherent_error`` and ``incoherent_error``.
            With collective settings also ``symmetric_fidelity``, with `leakage` also ``leakage``,
            and with several `repeats` also ``error_per_gate``, which the two parts then sum to.
        angles: In radians, by Pauli label: the nearest unitary is exp(-i sum angle P / 2) times
            the target. Empty without a target, or if the settings leave that unitary open.
        choi: The Choi matrix, of trace 2^n, of one of the maps that fit best. It is completely
            positive, and preserves the trace apart from leakage.
        ptm: The Pauli transfer matrix of the same map, Tr[P_i G(P_j)] / 2^n, with the Paulis in
            the order II, IX, IY, IZ, XI, ...
        ptm_direct: The same by linear inversion; NaN where it is not determined. It is unbiased,
            while positivity pulls `ptm` away from a good gate's target.
        ptm_errors: The standard error of each element of `ptm_direct`, from shot noise in probes
            and references; NaN where it is not determined. `ptm` scatters less.
        determined: Booleans: whether the settings determine each element of `ptm`.
        target: The unitary that the fidelities refer to, or None.
        qubits: The number of qubits that the gate acts on.
        repeats: The numbers of times in a row that its runs apply it, rising.
        amplified: With `repeats`, the angles that add up from gate to gate, in radians. They belong
            to the sums of Paulis that commute with the target, such as "ZZ" or "XX + YY". Other
            `angles` only tilt the gate's axes, and are known no better than from one gate.
    """

    quantities: dict[str, Quantity]
    angles: dict[str, Quantity]
    choi: Array
    ptm: Array
    ptm_errors: Array
    determined: Array
    target: Array | None
    qubits: int
    repeats: list[int]
    ptm_direct: Array | None = None
    amplified: dict[str, Quantity] | None = None
