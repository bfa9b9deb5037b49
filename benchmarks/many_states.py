"""Time, coverage and width with many unknown states in one analysis.

python -m benchmarks.many_states
"""

from dataclasses import replace
from time import process_time

import numpy as np

from benchmarks.simulated import BELL, Bits, Lab, paper_example, random_vector, with_white_noise
from qiskit_statemeas import Dataset, analyze

SHOTS = 2000


def lab_of(kind: str, index: int) -> Lab:
    other = random_vector(4, index)
    if kind == "qubits":
        return Lab(with_white_noise(other, 0.95), [[0], [1]], Bits(), SHOTS, other, pauli=True)
    error = 0.02 + 0.03 * (index % 7)
    state = (1 - error) * np.outer(BELL, BELL) + error * np.outer(other, other.conj())
    return paper_example(state=state, shots=SHOTS)


def many_states(kind: str, n_states: int, seed: int) -> tuple[Dataset, dict[str, float]]:
    """Unlike states of two "ions" or two "qubits" with shared references, and their fidelities."""
    labs = {f"s{index:03}": lab_of(kind, index) for index in range(n_states)}
    runs = [run for run in lab_of(kind, 0).runs(1000 * seed + 999) if run.state is None]
    for index, (name, lab) in enumerate(labs.items()):
        runs += [replace(run, prepare=name) for run in lab.runs(1000 * seed + index) if run.state]
    targets = {name: lab.target for name, lab in labs.items()}
    dataset = Dataset(runs, detectors=lab_of(kind, 0).detectors, states=targets)
    return dataset, {name: lab.truth()["fidelity"] for name, lab in labs.items()}


def seconds(kind: str, n_states: int) -> float:
    dataset, _ = many_states(kind, n_states, 0)
    start = process_time()
    analyze(dataset, progress=False)
    return process_time() - start


def accuracy(kind: str, method: str, n_states: int, n_datasets: int) -> str:
    rows = []
    for seed in range(n_datasets):
        dataset, truths = many_states(kind, n_states, seed)
        result = analyze(dataset, method=method, n_resamples=0, progress=False)
        for name, truth in truths.items():
            found = result.states[name].quantities["fidelity"]
            low, high = found.interval
            rows.append((low <= truth <= high, high - low, found.value - truth))
    covered, widths, errors = np.transpose(rows)
    return (
        f"| {kind} | {method} | {n_datasets} | {covered.mean():.1%} | {np.median(widths):.4f} | "
        f"{errors.mean():+.4f} | {np.sqrt((errors**2).mean()):.4f} |"
    )


def main() -> None:
    print("| system | 3 states | 10 | 30 | 100 |\n|---|---|---|---|---|")
    for kind in ("ions", "qubits"):
        seconds(kind, 1)
        times = " | ".join(f"{seconds(kind, n_states):.1f}" for n_states in (3, 10, 30, 100))
        print(f"| {kind} | {times} |", flush=True)
    print("\n| system | method | data sets | coverage | median width | bias | rms error |")
    print("|---|---|---|---|---|---|---|")
    print(accuracy("ions", "auto", 10, 40))


if __name__ == "__main__":
    main()
