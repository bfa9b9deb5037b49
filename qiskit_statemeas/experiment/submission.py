"""The route by which circuits reach a backend."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.primitives import BackendSamplerV2

from ..simulation.backend import FluorescenceBackend

BYPASSED = (
    "Qiskit Runtime's sampler bypasses FluorescenceBackend and simulates ideal bits. Run with "
    "`backend_run=True` and no sampler. For a ParallelExperiment or BatchExperiment, pass that "
    "to the parent: `parent.run(backend, backend_run=True)`."
)


def simulator_layout(backend: Any, physical_qubits: Sequence[int]) -> list[list[int]] | None:
    """How a FluorescenceBackend's detectors group these qubits, by their positions; else None."""
    if not isinstance(backend, FluorescenceBackend):
        return None
    groups = [
        [position for position, qubit in enumerate(physical_qubits) if qubit in group]
        for group in backend.detectors
    ]
    return sorted(group for group in groups if group) or None


def gives_bits(backend: Any, options: Mapping[str, Any]) -> bool:
    """Whether the results are known to be bits before they come."""
    is_other = backend is not None and not isinstance(backend, FluorescenceBackend)
    return is_other and options.get("meas_level") == 2


def needs_runtime_sampler(backend: Any) -> bool:
    """Whether this is IBM hardware. For any other backend that sampler only simulates."""
    return any(cls.__name__ == "IBMBackend" for cls in type(backend).__mro__)


def direct_options(backend: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Run options for `backend.run`, asking for the order of the shots where it is offered."""
    chosen = dict(options)
    if hasattr(backend.options, "memory"):
        chosen.setdefault("memory", True)
    # Bits are what a backend without levels gives anyway, and it may refuse the option.
    if not hasattr(backend.options, "meas_level") and chosen.get("meas_level") == 2:
        del chosen["meas_level"]
    return chosen


def options_of_job(backend: Any, options: Mapping[str, Any], job: int) -> dict[str, Any]:
    """Give each later job its own seed; Aer would repeat its random numbers in each."""
    seed = options.get("seed_simulator")
    if seed is None or job == 0 or isinstance(backend, FluorescenceBackend):
        return dict(options)
    return {**options, "seed_simulator": int(np.random.default_rng([job, seed]).integers(2**31))}


def configured_sampler(sampler: Any, options: Mapping[str, Any]) -> Any:
    """A BackendSamplerV2 that passes on the seed and the level, which it would drop."""
    if not isinstance(sampler, BackendSamplerV2):
        return sampler
    run_options = dict(sampler.options.run_options or {})
    if isinstance(sampler.backend, FluorescenceBackend):
        run_options["meas_level"] = 1
    elif options.get("meas_level") == 1 and hasattr(sampler.backend.options, "meas_level"):
        run_options.setdefault("meas_level", 1)
    if run_options.get("meas_level") == 1:
        run_options.setdefault("meas_return", options.get("meas_return", "single"))
    seed = options.get("seed_simulator", sampler.options.seed_simulator)
    chosen = replace(sampler.options, seed_simulator=seed, run_options=run_options)
    return type(sampler)(backend=sampler.backend, options=vars(chosen))
