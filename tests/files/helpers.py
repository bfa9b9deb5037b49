"""Files and manifests, written into the working folder."""

import json
from pathlib import Path

import numpy as np

from qiskit_statemeas import read_dataset

_RANDOM = np.random.default_rng(7)
# (runs, shots, detectors). The detectors differ, so that a swap shows.
VOLTS = _RANDOM.normal(_RANDOM.integers(0, 2, (4, 60, 2)) * [1, 3], 0.2).round(3)
PHOTONS = _RANDOM.poisson(2 + 18 * _RANDOM.integers(0, 3, (5, 200)))


def write(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def text(rows, *above, delimiter=","):
    return "\n".join([*above, *(delimiter.join(map(str, row)) for row in rows)]) + "\n"


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {toml(item)}' for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value).replace("NaN", "nan")


def manifest(runs, **top):
    """Runs probe the state "s" of two qubits, unless they or `top` say otherwise."""
    content = {"qubits": 2, "states": {"s": {}}, "defaults": {"prepare": "s"}, **top, "runs": runs}
    return write("m.toml", "".join(f"{key} = {toml(item)}\n" for key, item in content.items()))


def read(*runs, **top):
    return read_dataset(manifest(list(runs), **top))


def values(dataset):
    return [readings.values.tolist() for readings in dataset.readings]


def counts(dataset):
    """Each run's number of shots by bitstring, qubit 0 rightmost."""
    tables = []
    for readings in dataset.readings:
        tables.append({})
        for row, weight in zip(readings.values.astype(int), readings.weights, strict=True):
            key = "".join(map(str, row[::-1]))
            tables[-1][key] = tables[-1].get(key, 0) + weight
    return tables


def doubts(dataset):
    return " ".join(note.message for note in dataset.notes)
