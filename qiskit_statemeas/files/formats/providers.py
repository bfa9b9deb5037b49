"""Results as Braket, IonQ, pytket and Cirq save them in JSON. None of their libraries is used.

Each becomes bits with a column per qubit, or counts by bitstring, with qubit 0 first.
"""

import io
import re
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.readings.shot_numbers import shot_numbers
from ..table import Table
from .json_file import JsonFile
from .nested import Record

_MARKS = (b"gate_model_task_result", b'"cirq_type"', b'"width"', b'"registers"', b'"histogram"')


class ProviderFile(JsonFile):
    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return JsonFile.mentions(path, start, *_MARKS)

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.content = self._decoded(self.content)

    def _decoded(self, content: Any) -> Any:
        """Results may stand anywhere, as in a list for a sweep or a dict by setting."""
        if isinstance(content, list) and content and isinstance(content[0], list | dict):
            return [self._decoded(item) for item in content]
        if not isinstance(content, dict):
            return content
        for provider, decode in _PROVIDERS.items():
            if (record := decode(content)) is not None:
                self.description, self.bit_order = f"a result of {provider}", "qubit_0_first"
                return record
        return {key: self._decoded(item) for key, item in content.items()}


def _braket(content: dict[str, Any]) -> Record | None:
    """GateModelTaskResult: columns and characters are in the order of `measuredQubits`."""
    if "gate_model_task_result" not in str(content.get("braketSchemaHeader")):
        return None
    qubits = content.get("measuredQubits") or []
    if not all(isinstance(qubit, int) for qubit in qubits):
        raise InputError("the file is damaged: `measuredQubits` must be the qubits' numbers.")
    order = np.argsort(qubits)
    entries = dict(content)
    data: Any = None
    for key in ("measurementProbabilities", "measurementCounts"):
        if table := content.get(key):
            entries[key] = {_reordered(bits, order): number for bits, number in table.items()}
            data = _as_counts(entries[key], content.get("taskMetadata", {}).get("shots"))
    if content.get("measurements"):
        bits = np.array(content["measurements"])
        entries["measurements"] = Table(bits, [f"q{qubit}" for qubit in qubits])
        data = _bits(bits[:, order] if qubits else bits)
    if data is None:
        raise InputError("this Braket result holds no shots, only exact values.")
    return Record(entries, data)


def _ionq(content: dict[str, Any]) -> Record | None:
    """Version 2 has qubit 0 first. A job of version 1 has numbers, with qubit 0 the lowest bit."""
    match content:
        case {"histogram": {"registers": {"output_all": dict(counts)}}}:
            return Record(content, counts)
        case {"probabilities": {"registers": {"output_all": dict(probabilities)}}}:
            return Record(content, probabilities)
        case {"shots": [{"registers": {"output_all": list()}}, *_] as shots}:
            if any(any(shot.get("leakage_bits") or ()) for shot in shots):
                raise InputError(
                    "IonQ marks leaked qubits in these shots. Save them as counts with a 2 for "
                    "each such qubit, and set `leakage`."
                )
            return Record(content, _bits([shot["registers"]["output_all"] for shot in shots]))
        case {"qubits": int(qubits), "data": {"histogram": dict(table)}} if "status" in content:
            table = {f"{int(key):0{qubits}b}"[::-1]: number for key, number in table.items()}
            entries = content | {"data": content["data"] | {"histogram": table}}
            return Record(entries, _as_counts(table, content.get("shots")))
    return None


def _pytket(content: dict[str, Any]) -> Record | None:
    """BackendResult.to_dict: bits are packed into bytes, in the order of `bits`."""

    def unpacked(outcomes: dict[str, Any]) -> Array:
        bits = np.unpackbits(np.array(outcomes["array"], np.uint8), axis=-1)[:, : outcomes["width"]]
        names = content["bits"]
        return _bits(bits[:, sorted(range(len(names)), key=names.__getitem__)] if names else bits)

    match content:
        case {"bits": list(), "shots": {"width": int(), "array": list()} as shots}:
            return Record(content | {"shots": (bits := unpacked(shots))}, bits)
        case {"bits": list(), "counts": [{"outcome": {"width": int()}}, *_] as entries}:
            keys = ["".join(map(str, 1 * unpacked(each["outcome"])[0])) for each in entries]
            counts = dict(zip(keys, (each["count"] for each in entries), strict=True))
            return Record(content | {"counts": counts}, counts)
    return None


def _cirq(content: dict[str, Any]) -> Record | dict[str, Any] | None:
    """cirq.to_json of a Result: for each key, (repetitions, instances, qubits) packed as hex."""
    if content.get("cirq_type") not in ("ResultDict", "Result", "TrialResult"):
        return None
    records = {}
    for key, packed in (content.get("records") or content["measurements"]).items():
        stored = bytes.fromhex(packed["packed_digits"])
        if packed["binary"]:
            bits = np.unpackbits(np.frombuffer(stored, np.uint8))[: prod(packed["shape"])]
            digits = _bits(bits.reshape(packed["shape"]))
        else:
            digits = np.load(io.BytesIO(stored), allow_pickle=False)
        records[key] = digits[:, 0] if digits.ndim == 3 and digits.shape[1] == 1 else digits
    # Keys that differ only by a number, such as q(0) and q(1), show their order.
    if len({re.sub("[0-9]+", "0", key) for key in records}) > 1:
        return records
    keys = sorted(records, key=lambda key: [*map(int, re.findall("[0-9]+", key))])
    return Record(records, np.concatenate([records[key] for key in keys], axis=-1))


def _bits(values: Any) -> Array:
    if not np.isin(values, (0, 1)).all():
        raise InputError("the file is damaged: a measured bit is neither 0 nor 1.")
    return np.asarray(values, bool)


def _reordered(bits: str, order: Array) -> str:
    return "".join(bits[at] for at in order) if len(order) else bits


def _as_counts(table: dict[str, Any], shots: Any) -> dict[str, Any]:
    """Probabilities that are not whole shots stay, for `total` to judge."""
    try:
        counts = shot_numbers(list(table.values()), shots)
    except InputError:
        return table
    is_exact = np.allclose(
        counts / counts.sum(), list(table.values()), rtol=0, atol=0.5 / counts.sum()
    )
    return dict(zip(table, counts.tolist(), strict=True)) if is_exact else table


_PROVIDERS = {"Amazon Braket": _braket, "IonQ": _ionq, "pytket": _pytket, "Cirq": _cirq}
