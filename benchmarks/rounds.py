"""Whether the interval covers while the readout drifts, in one pass and in rounds.

python -m benchmarks.rounds [--data-sets N]
"""

import argparse
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector

from qiskit_statemeas import JointTomography, analyze, dataset_from_qiskit

SHOTS = 8000
ERRORS = np.array([0.02, 0.05])
TARGET = {"01": 1, "10": 1j}
FIDELITY = (1 + np.sin(1.2) * np.sin(0.7)) / 2
BITSTRINGS = np.array(["00", "01", "10", "11"])
# The rise of each error rate from the first shot to the last, and the experiment's options.
ROWS: list[tuple[float, dict[str, int]]] = [
    (0.0, {"rounds": 1}),
    (0.0, {"rounds": 4}),
    (0.04, {"rounds": 1}),
    (0.04, {"rounds": 4}),
    (0.04, {"rounds": 10}),
    (0.04, {"max_circuits": 5}),
]


def experiment_with(**options: int) -> JointTomography:
    """Four references and four probes of cos(0.6)|01> + e^(0.7i) sin(0.6)|10>."""
    circuit = QuantumCircuit(2)
    circuit.ry(1.2, 0)
    circuit.p(0.7, 0)
    circuit.cx(0, 1)
    circuit.x(0)
    rotations = ["ZZ", "XY", "YX", "XX"]
    backend = GenericBackendV2(2, noise_info=False, seed=0)
    experiment = JointTomography(circuit, backend, rotations=rotations, target=TARGET)
    experiment.set_experiment_options(**options)
    return experiment


def drifting_data(
    experiment: JointTomography, rise: float, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """The shots of the experiment's jobs, each misread at the error rates of its moment."""
    loads = experiment.job_circuits(SHOTS)
    total = sum(len(circuits) * shots for circuits, shots in loads)
    data: list[dict[str, Any]] = []
    taken = 0
    for job, (circuits, shots) in enumerate(loads):
        for circuit in circuits:
            state = Statevector(circuit.remove_final_measurements(inplace=False))
            outcomes = rng.choice(4, shots, p=state.probabilities())
            moments = (taken + np.arange(shots)) / total
            misread = rng.random((shots, 2)) < ERRORS + rise * moments[:, None]
            memory = BITSTRINGS[outcomes ^ (misread @ [1, 2])].tolist()
            data.append({"memory": memory, "metadata": circuit.metadata, "job_id": str(job)})
            taken += shots
    return data


def study(rise: float, options: dict[str, int], data_sets: int) -> str:
    """One row of the table."""
    errors, widths, covered, warned = [], [], 0, 0
    for seed in range(data_sets):
        experiment = experiment_with(seed=seed, **options)
        dataset = dataset_from_qiskit(drifting_data(experiment, rise, np.random.default_rng(seed)))
        result = analyze(dataset, n_resamples=0, progress=False)
        fidelity = result.states["state"].quantities["fidelity"]
        assert fidelity.interval is not None
        lower, upper = fidelity.interval
        errors.append(fidelity.value - FIDELITY)
        widths.append(upper - lower)
        covered += lower <= FIDELITY <= upper
        warned += any(caveat.code in ("drift", "poor-fit") for caveat in result.warnings)
    ((name, value),) = options.items()
    return (
        f"| {rise:.0%} | `{name}={value}` | {np.mean(errors):+.4f} | {np.median(widths):.3f} "
        f"| {covered} | {warned} |"
    )


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=40)
    data_sets = parser.parse_args().data_sets
    print(f"| Rise | Option | Mean error | Median width | Covered, of {data_sets} | Warned |")
    print("|---|---|---|---|---|---|")
    for rise, options in ROWS:
        print(study(rise, options, data_sets), flush=True)


if __name__ == "__main__":
    main()
