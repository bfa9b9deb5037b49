"""Joint quantum-state and measurement tomography with incomplete measurements."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .model.circuit_reader import CIRCUIT_READERS, GATE_READERS
from .model.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    from .analysis import analyze, analyze_file
    from .experiment import (
        DeviceTomography,
        JointProcessTomography,
        JointTomography,
        JointTomographyAnalysis,
        dataset_from_qiskit,
    )
    from .files.manifest import read_dataset
    from .files.sources import read_array
    from .model.dataset import Dataset, Run
    from .planning.records import Plan
    from .plans import plan
    from .result import Result
    from .simulation import FluorescenceBackend
    from .surveys import Survey, survey

# Loaded on first use, so that analysing arrays or files never imports Qiskit, and the command can
# answer Ctrl-C from its start.
_LAZY = {
    "Dataset": "model.dataset",
    "DeviceTomography": "experiment",
    "FluorescenceBackend": "simulation",
    "JointProcessTomography": "experiment",
    "JointTomography": "experiment",
    "JointTomographyAnalysis": "experiment",
    "Plan": "planning.records",
    "Result": "result",
    "Run": "model.dataset",
    "Survey": "surveys",
    "analyze": "analysis",
    "analyze_file": "analysis",
    "dataset_from_qiskit": "experiment",
    "plan": "plans",
    "read_array": "files.sources",
    "read_dataset": "files.manifest",
    "survey": "surveys",
}

__all__ = [
    "ConvergenceError",
    "Dataset",
    "DeviceTomography",
    "FluorescenceBackend",
    "InputError",
    "JointProcessTomography",
    "JointTomography",
    "JointTomographyAnalysis",
    "Plan",
    "Result",
    "Run",
    "Survey",
    "analyze",
    "analyze_file",
    "dataset_from_qiskit",
    "plan",
    "read_array",
    "read_dataset",
    "survey",
]


def _circuit_state(circuit: Any, qubits: int) -> Any:
    from .experiment.conversion import plain_target

    return plain_target(circuit, qubits)


def _gate_matrix(gate: Any) -> Any:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    try:
        return Operator(gate).data
    except (QiskitError, TypeError) as error:
        raise InputError(
            "it is no unitary gate. Leave out measurements and resets, and give every parameter "
            f"a value ({error})."
        ) from None


# A circuit may stand for a state or a gate anywhere, although the model knows nothing of Qiskit.
CIRCUIT_READERS.append(_circuit_state)
GATE_READERS.append(_gate_matrix)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("qiskit-statemeas")
    if name in _LAZY:
        return getattr(import_module(f".{_LAZY[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
