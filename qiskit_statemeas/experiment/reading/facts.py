"""What jobs and experiments know beyond the readings, kept beside each circuit's data."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import PrimitiveResult
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library.tomography.basis import PauliMeasurementBasis

from ...simulation.fingerprints import fingerprint
from ...simulation.inspection import components, measured_qubits
from .. import internals
from ..labels import KEY, QUESTIONS, is_labelled

Datum = dict[str, Any]

# The keys that a datum gains.
READOUT = "qubit_by_clbit"
_JOINT_READOUT = "qubit_by_joint_clbit"
START = "start_of_circuit"
TWIRLED = "twirled"
DEVICE = "device"
EXPERIMENT = "experiment"
LOST = "lost"
LOST_BY_PARENT = "lost_by_parent"


def lost(cause: str, job_id: Any, circuits: int | None) -> Datum:
    """Stands for this many circuits that gave no data; None if their number is not known."""
    return {LOST: {"cause": cause, "circuits": circuits}, "job_id": job_id}


def are_known(datum: Datum) -> bool:
    """Whether the job has nothing to add. Asking it may mean a download."""
    if TWIRLED in datum or LOST in datum:
        return True
    parts = components(datum.get("metadata") or {})
    sent = [metadata.get(KEY, {}).get("sent") for _, metadata, _ in parts]
    return all(own is not None and own["twirled"] is not None for own in sent)


def add_from_job(job: Any, by_circuit: list[list[Datum]], twirled: bool) -> None:
    """Note which qubits were really read, and what was prepared, where the job can tell."""
    if all(are_known(datum) and not twirled for data in by_circuit for datum in data):
        return
    circuits = _circuits_of(job)
    if len(circuits) != len(by_circuit):
        circuits = [None] * len(by_circuit)
    device = _device_of(job)
    for circuit, data in zip(circuits, by_circuit, strict=True):
        for datum in data:
            datum[TWIRLED] = twirled or datum.get(TWIRLED, False)
            if device is not None:
                datum[DEVICE] = device
            # With neither a device nor a layout, the circuit's qubits are no physical ones.
            if circuit is not None and (device is not None or circuit.layout is not None):
                _add_from_circuit(datum, circuit)


def is_twirled(result: Any) -> bool:
    """Whether a sampler's result says that gates or measurements were twirled."""
    if not isinstance(result, PrimitiveResult):
        return False
    twirling = (result.metadata.get("options") or result.metadata).get("twirling") or {}
    said = bool(twirling.get("enable_measure") or twirling.get("enable_gates"))
    return said or any(pub.metadata.get("num_randomizations") for pub in result)


def bad_ending(job: Any) -> str | None:
    """How a job ended without a result, in words; None if it is not known to have."""
    with suppress(Exception):
        status = job.status()
        return {"ERROR": "failed", "CANCELLED": "was cancelled"}.get(
            getattr(status, "name", status)
        )
    return None


def of_experiment(data: ExperimentData) -> dict[str, Any]:
    """What `read_label` needs to know of the experiment, and of each of its components."""
    return _about(data.metadata, data.experiment)


def _about(metadata: Mapping[str, Any], experiment: Any) -> dict[str, Any]:
    about = {name: metadata[name] for name in ("physical_qubits", "m_qubits") if name in metadata}
    if KEY in metadata:
        about[KEY] = {name: metadata[KEY].get(name) for name in (*QUESTIONS, "preparations")}
    basis = internals.measurement_basis(experiment)
    if basis is not None:
        about["custom_basis"] = not isinstance(basis, PauliMeasurementBasis)
        circuit = internals.tomography_circuit(experiment)
        order = [experiment.physical_qubits.index(qubit) for qubit in about.get("m_qubits", [])]
        about["circuit"] = f"{fingerprint(circuit)}{order}"
    children = metadata.get("component_metadata") or []
    parts = getattr(experiment, "component_experiment", lambda: [None] * len(children))()
    about["components"] = [_about(*pair) for pair in zip(children, parts, strict=False)]
    return about


def _add_from_circuit(datum: Datum, circuit: QuantumCircuit) -> None:
    if not is_labelled(datum.get("metadata") or {}) and is_labelled(circuit.metadata or {}):
        datum["metadata"] = circuit.metadata
    qubit_of = measured_qubits(circuit)
    datum[READOUT] = list(qubit_of.items())
    parts = list(components(datum.get("metadata") or {}))
    if any(clbits is not None for _, _, clbits in parts):
        # A composite analysis hands each part the whole datum, but renumbers its clbits.
        datum[_JOINT_READOUT] = datum.pop(READOUT)
    elif "m_idx" in parts[0][1]:
        datum[START] = _fingerprint_of_preparation(circuit)


def readout_of(datum: Datum) -> dict[int, int]:
    """The physical qubit that each of the datum's clbits was read from, as far as known."""
    parts = components(datum.get("metadata") or {})
    is_parallel = any(clbits is not None for _, _, clbits in parts)
    return dict(datum.get(_JOINT_READOUT if is_parallel else READOUT, ()))


def _fingerprint_of_preparation(circuit: QuantumCircuit) -> str | None:
    """In StateTomography's circuits, the rotation stands between the last two barriers."""
    barriers = [place for place, step in enumerate(circuit.data) if step.name == "barrier"]
    if len(barriers) < 2:
        return None
    start = circuit.copy()
    del start.data[barriers[-2] :]
    return fingerprint(start)


def _circuits_of(job: Any) -> list[Any]:
    # No interface promises the circuits. Without them the result says what was not checked.
    with suppress(Exception):
        if callable(getattr(job, "circuits", None)):
            return list(job.circuits())
        inputs = getattr(job, "inputs", None) or {"pubs": internals.pubs_of_job(job)}
        if isinstance(inputs, Mapping):
            inputs = inputs.get("quantum_program") or inputs["pubs"]
        return [_circuit_of_pub(pub) for pub in getattr(inputs, "items", inputs)]
    return []


def _circuit_of_pub(pub: Any) -> QuantumCircuit:
    if isinstance(pub, QuantumCircuit):
        return pub
    return pub.circuit if hasattr(pub, "circuit") else pub[0]


def _device_of(job: Any) -> str | None:
    with suppress(Exception):
        return str(job.backend().name)
    return None
