"""Whether the interval covers while the readout drifts, and when a sampler twirls it.

python -m benchmarks.rounds [--data-sets N]
"""

import argparse
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector

from qiskit_statemeas import JointTomography, analyze, dataset_from_qiskit

SHOTS = 8000
ERRORS = np.array([0.02, 0.05])
# Under twirling: (qubit, true bit).
UNEQUAL_ERRORS = np.array([[0.01, 0.07], [0.02, 0.05]])
TARGET = {"01": 1, "10": 1j}
FIDELITY = (1 + np.sin(1.2) * np.sin(0.7)) / 2
BITSTRINGS = np.array(["00", "01", "10", "11"])

Data = list[dict[str, Any]]


class Hardware(GenericBackendV2):
    """As it is no known simulator, one pass runs there and back."""


@cache
def jobs(kind: type, **options: int) -> list[list[tuple[dict[str, Any], np.ndarray, int]]]:
    """Each circuit's metadata, chances and shots, for cos(0.6)|01> + e^(0.7i) sin(0.6)|10>."""
    circuit = QuantumCircuit(2)
    circuit.ry(1.2, 0)
    circuit.p(0.7, 0)
    circuit.cx(0, 1)
    circuit.x(0)
    rotations, backend = ["ZZ", "XY", "YX", "XX"], kind(2, noise_info=False, seed=0)
    experiment = JointTomography(circuit, backend, rotations=rotations, target=TARGET)
    experiment.set_experiment_options(**options)
    return [
        [(circuit.metadata, chances(circuit), shots) for circuit in circuits]
        for circuits, shots in experiment.job_circuits(SHOTS)
    ]


def chances(circuit: QuantumCircuit) -> np.ndarray:
    return Statevector(circuit.remove_final_measurements(inplace=False)).probabilities()


def drifting(rng: np.random.Generator, rise: float, kind: type = Hardware, **options: int) -> Data:
    """Each shot is misread at the rates of its moment, which grow by `rise` in all."""
    # Ten orders of the rounds are enough, and each takes a transpilation.
    planned = jobs(kind, seed=int(rng.integers(10)), **options)
    total = sum(shots for job in planned for _, _, shots in job)
    data: Data = []
    taken = 0
    for number, job in enumerate(planned):
        for metadata, probabilities, shots in job:
            outcomes = rng.choice(4, shots, p=probabilities)
            moments = (taken + np.arange(shots)) / total
            misread = rng.random((shots, 2)) < ERRORS + rise * moments[:, None]
            memory = BITSTRINGS[outcomes ^ (misread @ [1, 2])].tolist()
            data.append({"memory": memory, "metadata": metadata, "job_id": str(number)})
            taken += shots
    return data


def twirled(rng: np.random.Generator, randomizations: int) -> Data:
    """Each block of shots is read under its own random flips, which are then undone."""
    block = SHOTS // randomizations
    data: Data = []
    for metadata, probabilities, shots in jobs(GenericBackendV2)[0]:
        outcomes = rng.choice(4, shots, p=probabilities)
        flipped = outcomes ^ rng.integers(4, size=randomizations).repeat(block)
        misread = rng.random((shots, 2)) < UNEQUAL_ERRORS[[0, 1], flipped[:, None] >> [0, 1] & 1]
        memory = BITSTRINGS[outcomes ^ (misread @ [1, 2])].tolist()
        twirl = {"flips": True, "block": block}
        data.append({"memory": memory, "metadata": metadata, "job_id": "0", "twirled": twirl})
    return data


ROWS: dict[str, Callable[[np.random.Generator], Data]] = {
    "Steady, there and back": partial(drifting, rise=0),
    "Steady, `rounds=4`": partial(drifting, rise=0, rounds=4),
    "Drift, references first only": partial(drifting, rise=0.04, kind=GenericBackendV2),
    "Drift, there and back": partial(drifting, rise=0.04),
    "Drift, `rounds=4`": partial(drifting, rise=0.04, rounds=4),
    "Drift, `rounds=10`": partial(drifting, rise=0.04, rounds=10),
    "Twirled, 32 randomisations": partial(twirled, randomizations=32),
    "Twirled, 4 randomisations": partial(twirled, randomizations=4),
}


def study(make: Callable[[np.random.Generator], Data], data_sets: int) -> str:
    """The cells of one row."""
    errors, widths, covered, doubtful, warned = [], [], 0, 0, 0
    for seed in range(data_sets):
        dataset = dataset_from_qiskit(make(np.random.default_rng(seed)))
        result = analyze(dataset, n_resamples=0, progress=False)
        fidelity = result.states["state"].quantities["fidelity"]
        assert fidelity.interval is not None
        lower, upper = fidelity.interval
        errors.append(fidelity.value - FIDELITY)
        widths.append(upper - lower)
        covered += lower <= FIDELITY <= upper
        doubtful += fidelity.status == "doubtful"
        warned += any(caveat.code != "unchecked-qubits" for caveat in result.warnings)
    return f"{np.mean(errors):+.4f} | {np.median(widths):.3f} | {covered} | {warned} | {doubtful}"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100)
    data_sets = parser.parse_args().data_sets
    print(f"| Case | Mean error | Median width | Covered, of {data_sets} | Warned | Doubtful |")
    print("|---|---|---|---|---|---|")
    for name, make in ROWS.items():
        print(f"| {name} | {study(make, data_sets)} |", flush=True)


if __name__ == "__main__":
    main()
