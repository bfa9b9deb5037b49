"""What a backend says about its readout, as arguments of `plan`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..inference.findings import Caveat
from ..simulation.backend import FluorescenceBackend


def readout_of(
    backend: Any, qubits: Sequence[int], detectors: Sequence[Sequence[int]]
) -> tuple[dict[str, Any], list[Caveat]]:
    """No arguments if it says nothing. `detectors` holds positions in the physical `qubits`."""
    groups = [[qubits[position] for position in group] for group in detectors]
    if isinstance(backend, FluorescenceBackend):
        return _counters(backend, groups)
    target = getattr(backend, "target", None)
    measures = target["measure"] if target is not None and "measure" in target else {}
    errors = [getattr(measures.get((qubit,)), "error", None) for qubit in qubits]
    if None in errors or len(groups) < len(qubits):
        return {}, []
    return {"bit_errors": [(error, error) for error in errors]}, []


def _counters(
    backend: FluorescenceBackend, groups: list[list[int]]
) -> tuple[dict[str, Any], list[Caveat]]:
    mean_counts, warnings = [], []
    for ions in groups:
        detector = next(i for i, group in enumerate(backend.detectors) if ions[0] in group)
        bright, by_ion = np.arange(len(ions) + 1), backend._by_ion[ions]
        mean_counts.append(backend._by_number[detector][bright] + bright * by_ion.mean())
        if np.ptp(by_ion):
            warnings.append(
                Caveat(
                    code="unequal-ions",
                    message=f"The ions {ions} share a detector but differ in brightness. The "
                    "forecast, like the analysis, takes them as equally bright.",
                )
            )
    arguments = {
        "mean_counts": mean_counts,
        "bright_state": backend._bright_state,
        "bright_to_dark": backend._bright_to_dark,
        "dark_to_bright": backend._dark_to_bright,
    }
    return arguments, warnings
