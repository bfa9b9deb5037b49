"""Which method answers, by the design and the shots alone. No reading has a say in it."""

from ...model.arrays import Array
from ...model.design import Design
from ...model.limits import MAX_DENSE_QUBITS
from ...model.responses import ResponseFamily
from ..options import Options
from ..problem.layout import Layout


def fits_a_state(design: Design) -> bool:
    """False for separately read qubits past a density matrix, which go without one."""
    return not design.system.reads_each_qubit or (design.qubits or 0) <= MAX_DENSE_QUBITS


def prefers_direct(layout: Layout, family: ResponseFamily, options: Options, shots: Array) -> bool:
    """For the determined quantities of a fitted design, with these shots in each setting."""
    if options.leakage is not None or options.method != "auto":
        return options.leakage is None and options.method == "direct"
    return layout.design.system.reads_each_qubit and (layout.design.qubits or 0) > 1
