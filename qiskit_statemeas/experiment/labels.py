"""Circuit metadata that says what a circuit was: ours, and that of qiskit-experiments."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..model.design import Design, Setting
from ..model.errors import InputError
from ..simulation.inspection import LABEL_KEY, components
from .conditions import Conditions
from .conversion import as_setting
from .questions import from_portable

KEY = LABEL_KEY
DEFAULT_STATE, DEFAULT_GATE = "state", "gate"
#: The kind of the circuits that the tomography experiments of qiskit-experiments make.
LIBRARY = "library"
QUESTIONS = ("target", "observables")
# A later format is written only for circuits that an earlier reader would misread: 2 for
# conditional states, and 3 for gates.
_FORMAT = 3
_GATE_FIELDS = ("gate", "repeats", "before")
_PAULI_FIELDS = ("basis", "drawn")
_MARKS_OF_A_PREPARATION = ("preparation", "physical_qubits", "measured")


@dataclass(frozen=True, eq=False, kw_only=True)
class Label:
    """What one circuit did. Whatever its metadata does not tell is None.

    Attributes:
        setting: Its preparation and rotation.
        clbits: Where each qubit was read to.
        num_clbits: How many clbits it has in all.
        physical_qubits: Which qubit of the device each qubit is.
        detectors: The qubits that each detector sees.
        photon_counts: Whether it was made for a simulated photon counter.
        is_probe: Whether it prepares an unknown state.
        preparation: By name, marks of which at least one differs between different states.
        width: The number of qubits of the preparation.
        conditions: The clbits on which the state is conditioned.
        place: Its index among its experiment's circuits, and their number.
        sent: Its number among the circuits that were sent, and theirs. Only circuits that the
            experiment transpiled have it.
        qubits_checked: Whether `physical_qubits` are those that were really read.
        twirled: How the sampler twirled it, as `reading.twirling` describes.
        asked: The `target` and the `observables` of its experiment.
        path: Its experiment's position within composite ones.
    """

    setting: Setting
    clbits: list[int]
    num_clbits: int | None = None
    physical_qubits: list[int] | None = None
    detectors: list[list[int]] | None = None
    photon_counts: bool = False
    is_probe: bool
    preparation: Mapping[str, Any] = field(default_factory=dict)
    width: int | None = None
    conditions: Conditions = field(default_factory=dict)
    place: tuple[int, int] | None = None
    sent: tuple[int, int] | None = None
    qubits_checked: bool = False
    twirled: Any = None
    asked: Mapping[str, Any] = field(default_factory=dict)
    path: tuple[int, ...] = ()

    @property
    def unknown(self) -> Any:
        """The name of the gate or the state that a probe is about."""
        return self.setting.unknown


def labels_of(circuit: QuantumCircuit) -> dict[tuple[int, ...], dict[str, Any]]:
    """The metadata that our experiments gave this circuit, by their place in composite ones."""
    return {path: part[KEY] for path, part, _ in components(circuit.metadata) if KEY in part}


def is_reference(circuit: QuantumCircuit) -> bool:
    """For a circuit of the experiment."""
    return not circuit.metadata[KEY]["preparation"]


def is_labelled(metadata: Mapping[str, Any]) -> bool:
    """Whether `read_label` knows what kind of circuit has this metadata."""
    known = {KEY, "m_idx", "state_label"}
    return all(not known.isdisjoint(part) for _, part, _ in components(metadata))


def write_label(design: Design, index: int) -> dict[str, Any]:
    """What the metadata says of one setting, in plain JSON types, which every provider keeps."""
    setting, rotation = design.settings[index], design.rotations[index]
    assert design.detectors is not None
    label = {
        "format": 1,
        "index": index,
        "circuits": len(design.settings),
        "prepare": setting.prepare,
        "name": setting.name,
        "detectors": [list(group) for group in design.detectors],
    }
    label |= {name: getattr(setting, name) for name in _PAULI_FIELDS if getattr(setting, name)}
    if setting.gate is not None:
        before = None if setting.before is None else design.input_pulses[index][-1].angles
        label |= {"format": 3, "gate": setting.gate, "repeats": design.repeats[index]}
        label["before"] = None if before is None else before.tolist()
    if rotation.angles is not None:
        return {**label, "rotate": rotation.angles.tolist()}
    unitary = rotation.matrix() if rotation.factors is None else rotation.factors
    return {**label, "unitary": [unitary.real.tolist(), unitary.imag.tolist()]}


def read_label(
    metadata: Mapping[str, Any], experiment: Mapping[str, Any], path: tuple[int, ...]
) -> Label:
    """Recognise a circuit by its metadata.

    `experiment` is the metadata of the experiment that made it, if known, and `path` is that
    experiment's position within composite ones.
    """
    if KEY in metadata:
        try:
            return _own_label(metadata[KEY], experiment.get(KEY) or {}, path)
        except (IndexError, KeyError, TypeError) as error:
            raise InputError(f"its circuit metadata is damaged ({error!r}).") from None
    if "m_idx" in metadata:
        label = _tomography_label(metadata, experiment, path)
        return _of_a_process(label, metadata["p_idx"], experiment) if "p_idx" in metadata else label
    if "state_label" in metadata:
        return _calibration_label(metadata["state_label"], experiment)
    raise InputError(
        "its circuit metadata does not say what was prepared and how it was rotated. Say so "
        "with dataset_from_qiskit(results, settings), and pass that to analyze."
    )


def _own_label(
    label: Mapping[str, Any], experiment: Mapping[str, Any], path: tuple[int, ...]
) -> Label:
    if label["format"] > _FORMAT:
        raise InputError("a newer release of qiskit-statemeas made it. Upgrade to read it.")
    rotation = {"rotate": label.get("rotate")}
    if paulis := {name: label[name] for name in _PAULI_FIELDS if name in label}:
        rotation = paulis
    elif "unitary" in label:
        real, imaginary = np.array(label["unitary"])
        rotation = {"unitary": real + 1j * imaginary}
    marks = {name: label[name] for name in _MARKS_OF_A_PREPARATION if name in label}
    gate = {name: label[name] for name in _GATE_FIELDS if name in label}
    sent = label.get("sent")
    asked = from_portable(label.get("asked", {}))
    asked |= {name: experiment[name] for name in QUESTIONS if experiment.get(name) is not None}
    return Label(
        setting=Setting(label["prepare"], name=label["name"], **rotation, **gate),
        clbits=list(range(len(label["physical_qubits"]))),
        num_clbits=label["num_clbits"],
        physical_qubits=list(label["physical_qubits"]),
        detectors=[list(group) for group in label["detectors"]],
        photon_counts=label["photon_counts"],
        is_probe=bool(label["preparation"]),
        preparation={"kind": "JointTomography", **marks},
        width=label.get("width"),
        conditions=dict(label.get("conditions", [])),
        place=(label["index"], label["circuits"]),
        sent=None if sent is None else (sent["number"], sent["of"]),
        # Circuits that the user sent, through a sampler unknown, may have been transpiled again.
        qubits_checked=sent is not None and sent["twirled"] is not None,
        twirled=None if sent is None else sent["twirled"],
        asked=asked,
        path=path,
    )


def _tomography_label(
    metadata: Mapping[str, Any], experiment: Mapping[str, Any], path: tuple[int, ...]
) -> Label:
    if experiment.get("custom_basis") or max(metadata["m_idx"]) > 2:
        raise InputError(
            "its measurement basis is not the Pauli basis. Give each circuit's rotation in "
            "dataset_from_qiskit(results, settings)."
        )
    pauli = "".join("ZXY"[index] for index in reversed(metadata["m_idx"]))
    marks = {"circuit": experiment["circuit"]} if experiment.get("circuit") else {}
    return Label(
        setting=as_setting(DEFAULT_STATE, pauli, len(pauli)),
        clbits=list(metadata.get("clbits") or range(len(pauli))),
        physical_qubits=experiment.get("m_qubits"),
        is_probe=True,
        preparation={"kind": LIBRARY, "path": path, **marks},
        conditions=dict.fromkeys(metadata.get("cond_clbits") or []),
    )


def _of_a_process(label: Label, indices: list[int], experiment: Mapping[str, Any]) -> Label:
    """A circuit of ProcessTomography. Unless its experiment tells, the inputs are 0, 1, + and r."""
    pulses, size = experiment.get("input_pulses"), len(label.clbits)
    if len(indices) != size or experiment.get("p_qubits") != experiment.get("m_qubits"):
        raise InputError("it prepares other qubits than it measures, or in another order.")
    if label.conditions:
        raise InputError("a gate cannot be conditioned on clbits.")
    if pulses is None and max(indices) < 4:
        start: dict[str, Any] = {"prepare": "".join("01+r"[index] for index in reversed(indices))}
    elif pulses is not None and None not in pulses:
        start = {"prepare": None, "before": [pulses[q][index] for q, index in enumerate(indices)]}
    else:
        raise InputError(
            "its inputs are not known pure states. Pass the experiment's own ExperimentData, or "
            "give each circuit as a Run in dataset_from_qiskit(results, settings)."
        )
    return replace(
        label,
        setting=replace(label.setting, gate=DEFAULT_GATE, **start),
        asked=from_portable(experiment.get("asked", {})),
    )


def _calibration_label(bits: str, experiment: Mapping[str, Any]) -> Label:
    physical_qubits = experiment.get("physical_qubits")
    if physical_qubits is not None and len(physical_qubits) != len(bits):
        physical_qubits = None
    # With `m_qubits`, the calibration was added to tomography data and lost its own metadata.
    measured = experiment.get("m_qubits", physical_qubits)
    if physical_qubits != measured and physical_qubits and len(measured) == len(bits):
        raise InputError(
            f"this added reference may list the qubits as {physical_qubits} or as {measured}. "
            "Pass its ExperimentData in the option `references`, which keeps the order."
        )
    return Label(
        setting=Setting(bits, name=bits),
        clbits=list(range(len(bits))),
        num_clbits=len(bits),
        is_probe=False,
        physical_qubits=physical_qubits,
    )
