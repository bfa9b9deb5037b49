"""Refusals of the routes on which the simulator's readout would be lost or mixed up.

Samplers do not announce themselves to a backend, so only the call stack tells who is asking.
"""

import inspect
import warnings
from collections.abc import Iterator
from types import FrameType
from typing import NoReturn

from qiskit.circuit import QuantumCircuit

from ..model.errors import InputError
from .inspection import LABEL_KEY, components

BYPASSED = (
    "Qiskit Runtime's sampler bypasses FluorescenceBackend and simulates ideal bits. Run with "
    "`backend_run=True` and no sampler. For a ParallelExperiment or BatchExperiment, pass that "
    "to the parent: `parent.run(backend, backend_run=True)`."
)


def refuse_a_sampler_of_bits() -> None:
    """BackendSamplerV2 would fail on the counts unless it is told to expect them."""
    caller = next(frame for frame in _stack() if not _is_in(frame, f"{__package__}."))
    if _is_in(caller, "qiskit.primitives."):
        _refuse(
            "this primitive expects bits, but FluorescenceBackend gives photon counts. Use "
            'BackendSamplerV2(backend=backend, options={"run_options": {"meas_level": 1}}), or '
            "run the experiment with `backend_run=True` and no sampler."
        )


def refuse_a_copy_by_runtime() -> None:
    """Runtime's local mode never calls `run`: it builds a perfect simulator from the target.

    JointTomography's circuits may pass. Their analysis refuses the bits, and unlike a failed
    job it can show the reason in ``ExperimentData.errors()``.
    """
    for frame in _stack():
        if _is_in(frame, "qiskit_ibm_runtime.") and frame.f_code.co_name == "run_quantum_program":
            notes = getattr(frame.f_locals.get("program"), "passthrough_data", None) or {}
            circuits = notes.get("post_processor", {}).get("circuits_metadata") or [{}]
            parts = [own for metadata in circuits for _, own, _ in components(metadata or {})]
            if not all(LABEL_KEY in metadata for metadata in parts):
                _refuse(BYPASSED)


def require_own_detectors(circuit: QuantumCircuit, windows: list[dict[int, int]]) -> None:
    """Refuse parallel experiments whose ions shine on one detector."""
    for _, _, clbits in components(circuit.metadata):
        for window in windows:
            if clbits is not None and 0 < len(window.keys() & set(clbits)) < len(window):
                raise InputError(
                    f"one detector sees the ions {sorted(window.values())}, which belong to "
                    "different parallel experiments, so their photons would be mixed. Give the "
                    "backend `detectors` for each experiment, or use a BatchExperiment."
                )


def _stack() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame is not None:
        yield frame
        frame = frame.f_back


def _is_in(frame: FrameType, package: str) -> bool:
    return frame.f_globals.get("__name__", "").startswith(package)


def _refuse(message: str) -> NoReturn:
    # ExperimentData does not show why a sampler's job failed.
    warnings.warn(message, stacklevel=1)
    raise InputError(message)
