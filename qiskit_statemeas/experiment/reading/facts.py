"""What jobs and experiments know beyond the readings, kept beside each circuit's data."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library.tomography.basis import PauliMeasurementBasis, PauliPreparationBasis

from ... import internals
from ...model.errors import InputError
from ...model.operators import as_gate
from ...simulation.fingerprints import fingerprint
from ...simulation.inspection import components, measured_qubits
from ..ideal import ideal_gate, pulses_to
from ..labels import KEY, QUESTIONS, is_labelled
from ..questions import to_portable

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

_QUBIT_LISTS = ("physical_qubits", "m_qubits", "p_qubits")
_TWIRLING_UNKNOWN = {"flips": None, "block": None}


def lost(cause: str, job_id: Any, circuits: int | None) -> Datum:
    """Stands for this many circuits that gave no data; None if their number is not known."""
    return {LOST: {"cause": cause, "circuits": circuits}, "job_id": job_id}


def are_known(datum: Datum) -> bool:
    """Whether the job has nothing to add. Asking it may mean a download."""
    has_twirling = datum.get(TWIRLED, _TWIRLING_UNKNOWN) != _TWIRLING_UNKNOWN
    return has_twirling or LOST in datum or was_sent_by_us(datum)


def was_sent_by_us(datum: Datum) -> bool:
    """Then its label says which qubits it read, and how it was twirled."""
    parts = components(datum.get("metadata") or {})
    sent = [metadata.get(KEY, {}).get("sent") for _, metadata, _ in parts]
    return all(each is not None and each["twirled"] is not None for each in sent)


def add_from_job(job: Any, by_circuit: list[list[Datum]]) -> None:
    """Note which qubits were really read, and what was prepared, where the job can tell."""
    circuits = _circuits_of(job)
    if len(circuits) != len(by_circuit):
        circuits = [None] * len(by_circuit)
    device = _device_of(job)
    for circuit, data in zip(circuits, by_circuit, strict=True):
        for datum in data:
            if device is not None:
                datum[DEVICE] = device
            # With neither a device nor a layout, the circuit's qubits are no physical ones.
            if circuit is not None and (device is not None or circuit.layout is not None):
                _add_from_circuit(datum, circuit)


def twirling_of_job(job: Any) -> Any:
    """ExperimentData drops the result's metadata, so the job has to be asked again."""
    if internals.sampler_notes(program := program_of(job)):
        return twirling_of(program)
    try:
        return twirling_of(job.result())
    except Exception:
        return dict(_TWIRLING_UNKNOWN)


def twirling_of(source: Any) -> Any:
    """How a sampler's result or program was twirled, as `twirling` describes."""
    is_result = isinstance(source, PrimitiveResult)
    notes = source.metadata if is_result else internals.sampler_notes(source)
    options = (notes.get("options") or notes).get("twirling")
    options = options if isinstance(options, Mapping) else {}
    if "options" in notes and "shots" in notes:
        # The sampler that works on the client states the shots of one randomisation.
        is_twirled = options.get("enable_measure") or options.get("enable_gates")
        flips = bool(options.get("enable_measure"))
        return {"flips": flips, "block": notes["shots"]} if is_twirled else False
    found = twirling_of_pub(source[0]) if is_result and len(source) else False
    if not (found or options.get("enable_measure") or options.get("enable_gates")):
        return False
    block = found["block"] if isinstance(found, dict) else None
    return {"flips": options.get("enable_measure") is not False, "block": block}


def twirling_of_pub(pub: PubResult) -> Any:
    """It does not say what was twirled, so that may be the measurements."""
    randomizations = pub.metadata.get("num_randomizations")
    if not randomizations:
        return False
    register = next(iter(pub.data.values()))
    shots = register.num_shots if isinstance(register, BitArray) else register.shape[-2]
    return {"flips": True, "block": max(shots // randomizations, 1)}


def program_of(job: Any) -> Any:
    """What a job of Runtime was given, or the PUBs of another sampler's; None if unknown."""
    with suppress(Exception):
        inputs = getattr(job, "inputs", None) or {"pubs": internals.pubs_of_job(job)}
        if isinstance(inputs, Mapping):
            return inputs.get("quantum_program") or inputs["pubs"]
        return inputs
    return None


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
    about = {name: metadata[name] for name in _QUBIT_LISTS if name in metadata}
    if KEY in metadata:
        about[KEY] = {name: metadata[KEY].get(name) for name in (*QUESTIONS, "preparations")}
    basis = internals.measurement_basis(experiment)
    if basis is not None:
        about["custom_basis"] = not isinstance(basis, PauliMeasurementBasis)
        circuit = internals.tomography_circuit(experiment)
        order = [experiment.physical_qubits.index(qubit) for qubit in about.get("m_qubits", [])]
        about["circuit"] = f"{fingerprint(circuit)}{order}"
        if internals.preparation_basis(experiment) is not None:
            about |= _about_a_process(experiment, about.get("p_qubits", []), order)
    children = metadata.get("component_metadata") or []
    parts = getattr(experiment, "component_experiment", lambda: [None] * len(children))()
    about["components"] = [_about(*pair) for pair in zip(children, parts, strict=False)]
    return about


def _about_a_process(experiment: Any, qubits: list[int], measured: list[int]) -> dict[str, Any]:
    """Its target, and each qubit's inputs where they are not the usual ones."""
    about: dict[str, Any] = {}
    basis = internals.preparation_basis(experiment)
    if type(basis) is not PauliPreparationBasis:
        sizes = zip(qubits, basis.index_shape(qubits), strict=True)
        states = [[basis.matrix([k], [qubit]) for k in range(size)] for qubit, size in sizes]
        about["input_pulses"] = list(map(pulses_to, states))
    with suppress(InputError):
        given = getattr(getattr(experiment.analysis, "options", None), "target", None)
        circuit = internals.tomography_circuit(experiment)
        target = ideal_gate(circuit, measured) if given is None else as_gate(given, len(measured))
        about["asked"] = to_portable({"target": target})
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
    elif "m_idx" in parts[0][1] and "p_idx" not in parts[0][1]:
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
        program = program_of(job)
        return [_circuit_of_pub(pub) for pub in getattr(program, "items", program)]
    return []


def _circuit_of_pub(pub: Any) -> QuantumCircuit:
    if isinstance(pub, QuantumCircuit):
        return pub
    return pub.circuit if hasattr(pub, "circuit") else pub[0]


def _device_of(job: Any) -> str | None:
    with suppress(Exception):
        return str(job.backend().name)
    return None
