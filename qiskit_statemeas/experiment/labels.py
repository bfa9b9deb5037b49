"""Circuit metadata that says what a circuit was: ours, and that of qiskit-experiments."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.design import Design, Setting
from ..model.errors import InputError
from .conversion import as_setting

KEY = "statemeas"
DEFAULT_STATE = "state"
_FORMAT = 1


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
        preparation: Differs between probes that prepare different states.
        place: Its index among its experiment's circuits, and their number.
    """

    setting: Setting
    clbits: list[int]
    num_clbits: int | None = None
    physical_qubits: list[int] | None = None
    detectors: list[list[int]] | None = None
    photon_counts: bool = False
    preparation: Any = None
    place: tuple[int, int] | None = None


def write_label(design: Design, index: int) -> dict[str, Any]:
    """What the metadata says of one setting, in plain JSON types, which every provider keeps."""
    setting, rotation = design.settings[index], design.rotations[index]
    assert design.detectors is not None
    label = {
        "format": _FORMAT,
        "index": index,
        "circuits": len(design.settings),
        "prepare": setting.prepare,
        "name": setting.name,
        "detectors": [list(group) for group in design.detectors],
    }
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
        return _own_label(metadata[KEY])
    if "p_idx" in metadata:
        raise InputError("it is process tomography, and only states can be analysed.")
    if "m_idx" in metadata:
        return _tomography_label(metadata, experiment, path)
    if "state_label" in metadata:
        return _calibration_label(metadata["state_label"], experiment)
    raise InputError(
        "its circuit metadata does not say what was prepared and how it was rotated. Say so "
        "with dataset_from_qiskit(results, settings), and pass that to analyze."
    )


def _own_label(label: Mapping[str, Any]) -> Label:
    if label["format"] > _FORMAT:
        raise InputError("a newer release of qiskit-statemeas made it. Upgrade to read it.")
    unitary = None
    if "unitary" in label:
        real, imaginary = np.array(label["unitary"])
        unitary = real + 1j * imaginary
    return Label(
        setting=Setting(
            label["prepare"], rotate=label.get("rotate"), unitary=unitary, name=label["name"]
        ),
        clbits=list(range(len(label["physical_qubits"]))),
        num_clbits=label["num_clbits"],
        physical_qubits=list(label["physical_qubits"]),
        detectors=[list(group) for group in label["detectors"]],
        photon_counts=label["photon_counts"],
        preparation=label["preparation"],
        place=(label["index"], label["circuits"]),
    )


def _tomography_label(
    metadata: Mapping[str, Any], experiment: Mapping[str, Any], path: tuple[int, ...]
) -> Label:
    if metadata.get("cond_clbits"):
        raise InputError(
            "it is conditioned on clbits, which defines several states. Split the counts by "
            "condition and name each state in dataset_from_qiskit(results, settings)."
        )
    if experiment.get("custom_basis") or max(metadata["m_idx"]) > 2:
        raise InputError(
            "its measurement basis is not the Pauli basis. Give each circuit's rotation in "
            "dataset_from_qiskit(results, settings)."
        )
    pauli = "".join("ZXY"[index] for index in reversed(metadata["m_idx"]))
    return Label(
        setting=as_setting(DEFAULT_STATE, pauli, len(pauli)),
        clbits=list(metadata.get("clbits") or range(len(pauli))),
        physical_qubits=experiment.get("m_qubits"),
        preparation=path,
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
        physical_qubits=physical_qubits,
    )
