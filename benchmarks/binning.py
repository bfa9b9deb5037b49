"""The default bins against the paper's split: precision, coverage, and what the seed does.

python -m benchmarks.binning [--datasets 60]
"""

import argparse
from typing import Any

import numpy as np

from benchmarks.simulated import Lab, bell, paper_example
from qiskit_statemeas import analyze

LABS = {"the paper's, 5000 shots": paper_example(), "fidelity 0.95, 1000 shots": bell(0.95, 1000)}
BINS = {"default": {}, "split": {"training_fraction": 0.1}}
SEEDS, DATASETS_FOR_SEEDS = 6, 3


def fidelity(lab: Lab, dataset: int, **options: Any) -> list[float]:
    """The value and the interval's two ends."""
    result = analyze(lab.dataset(dataset), n_resamples=0, progress=False, **options)
    quantity = result.states["rho"].quantities["fidelity"]
    return [quantity.value, *(quantity.interval or (np.nan, np.nan))]


def cells(lab: Lab, datasets: int, options: dict[str, Any]) -> str:
    truth = lab.truth()["fidelity"]
    values, low, high = np.array([fidelity(lab, n, seed=n, **options) for n in range(datasets)]).T
    moves = [
        np.ptp([fidelity(lab, n, seed=seed, **options)[0] for seed in range(SEEDS)])
        / (high - low)[n]
        for n in range(min(datasets, DATASETS_FOR_SEEDS))
    ]
    error, covered = (
        np.sqrt(np.mean((values - truth) ** 2)),
        ((low <= truth) & (truth <= high)).sum(),
    )
    return f"{error:.4f} | {np.median(high - low):.4f} | {covered} | {max(moves):.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=60)
    datasets = parser.parse_args().datasets
    print(f"| Two ions | Bins | RMS error | Median width | Covered, of {datasets} | Seed |")
    print("|---" * 6 + "|")
    for name, lab in LABS.items():
        for bins, options in BINS.items():
            print(f"| {name} | {bins} | {cells(lab, datasets, options)} |", flush=True)


if __name__ == "__main__":
    main()
