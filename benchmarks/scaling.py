"""Time and peak memory against the number of ions on one counter, and the accuracy at eight ions.

python -m benchmarks.scaling [ions] [accuracy]

Each row runs in a process of its own. Times are CPU seconds on one thread.
"""

import argparse
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.simulated import ghz_ions
from qiskit_statemeas import Dataset, analyze
from qiskit_statemeas.inference.binning.bins import bin_readings
from qiskit_statemeas.inference.fit.steps import fit_jointly
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.problem.posing import pose

TRUE_FIDELITY = 0.9


def fit_seconds(dataset: Dataset) -> float:
    """For checking the design, binning and the joint fit from all its starts."""
    start = process_time()
    fitted = fit_jointly(*bin_readings(pose(dataset, Options())))
    assert fitted.maxima.converged[0]
    return process_time() - start


def with_interval(dataset: Dataset) -> list[str]:
    start = process_time()
    (state,) = analyze(dataset, n_resamples=0, progress=False).states.values()
    fidelity = state.quantities["fidelity"]
    low, high = fidelity.interval
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    estimate = f"{fidelity.value:.3f} [{low:.3f}, {high:.3f}]"
    return [f"{process_time() - start:.0f}", f"{peak:.0f}", estimate]


def ion_row(ions: int) -> list[str]:
    dataset = ghz_ions(ions, 0, TRUE_FIDELITY)
    return [str(ions), f"{fit_seconds(dataset):.1f}", *with_interval(dataset)]


def accuracy_row(ions: int) -> list[str]:
    results = [
        analyze(ghz_ions(ions, seed, TRUE_FIDELITY), seed=seed, n_resamples=0, progress=False)
        for seed in range(100)
    ]
    found = [result.states["rho"].quantities["fidelity"] for result in results]
    errors = np.array([own.value for own in found]) - TRUE_FIDELITY
    low, high = np.array([own.interval or (np.nan, np.nan) for own in found]).T
    covered = ((low <= TRUE_FIDELITY) & (high >= TRUE_FIDELITY)).sum()
    cells = [f"{errors.mean():+.4f}", f"{errors.std():.4f}", f"{covered} of {len(found)}"]
    return [str(ions), *cells, f"{np.nanmedian(high - low):.3f}"]


COLUMNS = ["fit, s", "fit and interval, s", "peak MB", "fidelity"]
TABLES = {
    "ions": (ion_row, [4, 8, 12, 16, 20], ["ions", *COLUMNS]),
    "accuracy": (accuracy_row, [8], ["ions", "mean error", "spread", "covered", "median width"]),
}


def on_one_thread(row: Callable[[int], list[str]], size: int) -> list[str]:
    with threadpool_limits(1):
        return row(size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of: {', '.join(TABLES)}")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in parser.parse_args().tables or TABLES:
            row, sizes, header = TABLES[name]
            print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
            for cells in pool.map(partial(on_one_thread, row), sizes):
                print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
