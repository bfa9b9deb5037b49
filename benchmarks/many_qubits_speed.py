"""Time and memory of the default analysis of separately read qubits, and two peers beside it.

python -m benchmarks.many_qubits_speed [wide] [tomography] [mthree]

Each timed row runs in a process of its own. Times are CPU seconds on one thread.
"""

import argparse
import resource
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from math import ceil
from multiprocessing import get_context
from time import process_time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.many_qubits import covered, print_table, width
from benchmarks.qubit_labs import Detectors, WideGhz, with_parity
from qiskit_statemeas import Dataset, Run, analyze

# A peer is stopped once it has taken this many times as long, and at least this many seconds.
_PATIENCE, _LEAST_SECONDS = 3, 10
_PARITY = 0.85


def in_own_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(on_one_thread, work, *arguments).result()


def on_one_thread(work: Callable[..., Any], *arguments: Any) -> Any:
    with threadpool_limits(1):
        return work(*arguments)


def wide_row(lab: WideGhz) -> list[str]:
    runs = lab.dataset(0).runs
    start = process_time()
    target = {"0" * lab.qubits: 1, "1" * lab.qubits: 1}
    result = analyze(Dataset(runs, qubits=lab.qubits), target=target, progress=False)
    seconds = process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    found = result.states["rho"].quantities["fidelity"]
    return [
        str(lab.qubits),
        lab.detectors.signal,
        f"{lab.shots:,}",
        f"{sum(run.shots for run in result.runs):,}",
        f"{seconds:.1f}",
        f"{peak:.0f}",
        "{:.3f} [{:.3f}, {:.3f}]".format(found.value, *found.interval),
    ]


def wide() -> Iterator[list[str]]:
    yield ["qubits", "signal", "shots a phase", "shots in all", "seconds", "peak MB", "fidelity"]
    for lab in (
        WideGhz(100, 1000, 20_000),
        WideGhz(100, 10_000, 200_000),
        WideGhz(156, 1000, 20_000),
        WideGhz(100, 200, 4000, Detectors("iq")),
    ):
        yield in_own_process(wide_row, lab)


def our_analysis(qubits: int) -> tuple[float, str]:
    """From the peer's own results to value and interval, with every option at its default."""
    from benchmarks.speed import peer_experiment
    from qiskit_statemeas import dataset_from_qiskit

    def work(data: Any, target: Any) -> Any:
        return analyze(dataset_from_qiskit(data, target=target), progress=False)

    # Neither side is charged for its imports.
    work(*peer_experiment(2, 100)[1:])
    _, data, target = peer_experiment(qubits, 1000)
    start = process_time()
    (state,) = work(data, target).states.values()
    found = state.quantities["fidelity"]
    return process_time() - start, "{:.3f} [{:.3f}, {:.3f}]".format(found.value, *found.interval)


def peer_seconds(qubits: int, fitter: str, limit: float) -> float:
    from benchmarks.speed import peer_analysis, peer_experiment, seconds

    peer_analysis(*peer_experiment(2, 100), fitter, 0)
    experiment = peer_experiment(qubits, 1000)
    end = ceil(process_time() + limit)
    resource.setrlimit(resource.RLIMIT_CPU, (end, end))
    return seconds(partial(peer_analysis, *experiment, fitter, 100))


def tomography() -> Iterator[list[str]]:
    from benchmarks.speed import PEER_FITTERS

    yield ["qubits", "fidelity", "seconds", *(f"`{fitter}`" for fitter in PEER_FITTERS)]
    for qubits in range(2, 7):
        ours, fidelity = in_own_process(our_analysis, qubits)
        row, limit = [str(qubits), fidelity, f"{ours:.2f}"], max(_PATIENCE * ours, _LEAST_SECONDS)
        for fitter in PEER_FITTERS:
            try:
                row.append(f"{in_own_process(peer_seconds, qubits, fitter, limit):.2f}")
            except BrokenProcessPool:
                row.append(f"stopped at {limit:.0f}")
        yield row


def both_corrections(qubits: int, seed: int) -> list[list[float]]:
    """Our value and interval for one parity, and mthree's value with two of its errors."""
    from mthree import M3Mitigation

    rng, lab = (
        np.random.default_rng([seed, 6]),
        WideGhz(qubits, 4000, 4000, Detectors(errors=(0.02, 0.04))),
    )
    references = lab.references(rng)
    bits = lab.detectors.read(with_parity(qubits, _PARITY, lab.shots, rng), rng)
    rows, shots = np.unique(bits[:, ::-1].astype(int), axis=0, return_counts=True)
    counts = {"".join(map(str, row)): int(own) for row, own in zip(rows, shots, strict=True)}

    dataset = Dataset([*references, Run("rho", basis="X" * qubits, counts=counts)], qubits=qubits)
    result = analyze(dataset, observables={"parity": "X" * qubits}, progress=False)
    ours = result.states["rho"].quantities["parity"]

    ones = np.transpose([run.shots.mean(axis=0) for run in references])
    mitigation = M3Mitigation()
    mitigation.cals_from_matrices([np.array([1 - own, own], dtype=np.float32) for own in ones])
    corrected = mitigation.apply_correction(counts, range(qubits), return_mitigation_overhead=True)
    value, error = corrected.expval_and_stddev()
    return [[ours.value, *ours.interval], [value, value - 2 * error, value + 2 * error]]


def mthree() -> Iterator[list[str]]:
    columns = ["mean", "covered", "median width"]
    yield ["qubits", "data sets", *columns, *(f"mthree: {column}" for column in columns)]
    for qubits, size in ((7, 100), (10, 40), (14, 15), (20, 15)):
        found = np.array([both_corrections(qubits, seed) for seed in range(size)])
        row = [str(qubits), str(size)]
        for rows in found.swapaxes(0, 1):
            row += [
                f"{rows[:, 0].mean():.3f}",
                str(covered(rows, _PARITY).sum()),
                f"{width(rows):.3f}",
            ]
        yield row


def main() -> None:
    tables = {table.__name__: table for table in (wide, tomography, mthree)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of: {', '.join(tables)}")
    for name in parser.parse_args().tables or tables:
        on_one_thread(print_table, tables[name]())


if __name__ == "__main__":
    main()
