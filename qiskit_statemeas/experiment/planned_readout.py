"""What a backend says about its readout, as arguments of `plan`."""

from collections.abc import Sequence
from typing import Any

from ..inference.findings import Caveat
from ..simulation.backend import FluorescenceBackend


def readout_of(
    backend: Any, qubits: Sequence[int], detectors: Sequence[Sequence[int]]
) -> tuple[dict[str, Any], list[Caveat]]:
    """The arguments, if any, and caveats. `detectors` holds positions in the physical `qubits`."""
    groups = [[qubits[position] for position in group] for group in detectors]
    if isinstance(backend, FluorescenceBackend):
        unequal = [ions for ions in groups if not backend.equally_bright(ions)]
        return backend.readout_arguments(groups), [_unequal_ions(ions) for ions in unequal]
    target = getattr(backend, "target", None)
    measures = target["measure"] if target is not None and "measure" in target else {}
    errors = [getattr(measures.get((qubit,)), "error", None) for qubit in qubits]
    if None in errors or len(groups) < len(qubits):
        return {}, []
    return {"bit_errors": [(error, error) for error in errors]}, []


def _unequal_ions(ions: list[int]) -> Caveat:
    return Caveat(
        code="unequal-ions",
        message=f"The ions {ions} share a detector but differ in brightness. The "
        "forecast, like the analysis, takes them as equally bright.",
    )
