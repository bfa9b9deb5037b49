"""Refusals of the routes on which the simulator's readout would be lost or mixed up."""

import warnings
from typing import NoReturn

from qiskit.circuit import QuantumCircuit

from .. import internals
from ..model.errors import InputError
from .inspection import LABEL_KEY, components

BYPASSED = (
    "Qiskit Runtime's sampler bypasses FluorescenceBackend and simulates ideal bits. Run with "
    "`backend_run=True` and no sampler. For a composite experiment, pass that to the parent: "
    "`parent.run(backend, backend_run=True)`."
)


def refuse_a_sampler_of_bits() -> None:
    """BackendSamplerV2 would fail on the counts unless it is told to expect them."""
    if internals.is_called_by_a_primitive():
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
    program = internals.program_of_local_runtime()
    if program is None:
        return
    circuits = internals.sampler_notes(program).get("circuits_metadata") or [{}]
    parts = [part for metadata in circuits for _, part, _ in components(metadata or {})]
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


def _refuse(message: str) -> NoReturn:
    # ExperimentData does not show why a sampler's job failed.
    warnings.warn(message, stacklevel=1)
    raise InputError(message)
