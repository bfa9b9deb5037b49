"""What reproduces an analysis."""

import hashlib
import platform
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version

import numpy as np

from ...model.arrays import Array
from ...model.dataset import Dataset
from ..findings import Provenance
from ..options import Options
from ..questions.curves import storable_curves


def provenance(dataset: Dataset, options: Options) -> Provenance:
    """The hash covers each run's preparation, rotation and readings, in any order of the runs."""
    digests = []
    for run, readings in enumerate(dataset.readings):
        rotation, known = dataset.rotations[run], dataset.known_states[run]
        arrays = [rotation.full if rotation.factors is None else rotation.factors]
        arrays += [pulse.factors for pulse in dataset.input_pulses[run]]
        digest = hashlib.sha256(repr(dataset.settings[run].unknown).encode())
        if dataset.repeats[run]:
            digest.update(repr(dataset.repeats[run]).encode())
        for part in [*arrays, *(vars(known).values() if known else ())]:
            digest.update(_rounded_bytes(np.asarray(part)))
        digest.update(np.ascontiguousarray(readings.values).data)
        if not readings.ordered:
            digest.update(readings.weights.tobytes())
        digests.append(digest.digest())
    options = replace(options, curves=storable_curves(options.curves))
    # How the work was split and shown has no bearing on the result.
    used = {k: v for k, v in asdict(options).items() if k not in ("n_jobs", "progress")}
    return Provenance(
        options=used,
        versions=dict(_versions()),
        data_sha256=hashlib.sha256(b"".join(sorted(digests))).hexdigest(),
    )


def _rounded_bytes(array: Array) -> bytes:
    if array.dtype == object:
        # Basis indices of many qubits have more digits than a float.
        return repr(array.tolist()).encode()
    return (np.round(array.astype(complex), 9) + 0.0).tobytes()


@cache
def _versions() -> dict[str, str]:
    packages = ("qiskit-statemeas", "numpy", "scipy", "cvxpy")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}
