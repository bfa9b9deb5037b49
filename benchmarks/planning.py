"""Forecasts of `plan` against the mean width of `analyze` on independently simulated shots.

python -m benchmarks.planning [CASE ...]
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.qubit_labs import Detectors, Tomography, WideCluster, WideGhz
from benchmarks.simulated import (
    ONLY_SECOND_BRIGHT,
    Bits,
    Lab,
    Photons,
    bell,
    ghz_ions,
    paper_example,
    qubit_bits,
)
from qiskit_statemeas import Dataset, analyze, plan

REFERENCE_REPEATS = 20


@dataclass(frozen=True)
class Case:
    """`simulate(seed, shots)` gives data with one quantity; `expected` tells `plan` the same."""

    simulate: Callable[[int, int], Dataset]
    expected: dict[str, Any]
    shots: int
    wanted: float
    datasets: int


def case_of(lab: Lab, wanted: float, datasets: int = 24) -> Case:
    expected: dict[str, Any] = {"expected_state": lab.state}
    if isinstance(lab.readout, Photons):
        expected["mean_counts"] = lab.readout.mean_counts
        expected["bright_to_dark"], expected["dark_to_bright"] = lab.readout.pumping
    elif isinstance(lab.readout, Bits):
        expected["bit_errors"] = lab.readout.errors

    def simulate(seed: int, shots: int) -> Dataset:
        return replace(lab, shots=shots).dataset(seed)

    return Case(simulate, expected, lab.shots, wanted, datasets)


def ions(number: int, wanted: float, datasets: int) -> Case:
    expected = {"expected_fidelity": 0.9, "mean_counts": 2 + 30 * np.arange(number + 1)}
    return Case(
        lambda seed, shots: ghz_ions(number, seed, shots=shots), expected, 2000, wanted, datasets
    )


def tomography(qubits: int, wanted: float, datasets: int) -> Case:
    lab = Tomography(qubits, "w", "white", 0.9)
    expected = {"expected_fidelity": lab.fidelity, "bit_errors": lab.errors}
    return Case(
        lambda seed, shots: replace(lab, shots=shots).dataset(seed),
        expected,
        1000,
        wanted,
        datasets,
    )


def wide(kind: str, qubits: int, wanted: float, datasets: int) -> Case:
    """A "ghz" state, or a cluster state with "white" noise or with one error that "dominates"."""

    def simulate(seed: int, shots: int) -> Dataset:
        sizes = (qubits, shots, REFERENCE_REPEATS * shots)
        if kind == "ghz":
            lab: WideGhz | WideCluster = WideGhz(*sizes)
        else:
            lab = WideCluster(*sizes, fidelity=1 if kind == "white" else 0.8, draws=100)
        dataset, rng, runs = lab.dataset(seed), np.random.default_rng([seed, 9]), []
        for run in dataset.runs:
            bits = run.shots
            if kind == "white" and run.state is not None:
                bits = bits ^ (rng.random((shots, 1)) < 0.2) & (rng.random(bits.shape) < 0.5)
            runs += [replace(run, shots=part) for part in np.split(bits, len(bits) // shots)]
        return Dataset(runs, qubits=qubits, states=dataset.targets)

    errors = np.outer(np.linspace(0.5, 1.5, qubits), Detectors().errors)
    return Case(simulate, {"expected_fidelity": 0.8, "bit_errors": errors}, 1000, wanted, datasets)


CASES = {
    "paper": case_of(paper_example(), 0.004),
    "paper-O2": case_of(paper_example(target=None, observables={"O_2": ONLY_SECOND_BRIGHT}), 0.01),
    "bright-1": case_of(bell(1, 1000), 0.002, 40),
    "dim-0.85": case_of(bell(0.85, 2000, readout=Photons([0.5, 1.5, 2.5])), 0.05),
    "pumped-0.7": case_of(bell(0.7, 500, readout=Photons([2, 20, 40], (0.1, 0.03))), 0.03, 12),
    "bits1-1": case_of(qubit_bits(1, 1, 200), 0.005, 100),
    "bits2-0.95": case_of(qubit_bits(2, 0.95, 1000), 0.01, 12),
    "w4-0.9": tomography(4, 0.02, 6),
    "w6-0.9": tomography(6, 0.03, 2),
    "ghz10-0.8": wide("ghz", 10, 0.01, 8),
    "ghz32-0.8": wide("ghz", 32, 0.015, 6),
    "ghz100-0.8": wide("ghz", 100, 0.05, 4),
    "ghz156-0.8": wide("ghz", 156, 0.2, 3),
    "cluster50-0.8": wide("white", 50, 0.025, 4),
    "cluster50-z-0.8": wide("dominates", 50, 0.025, 4),
    "ions4-0.9": ions(4, 0.02, 5),
    "ions8-0.9": ions(8, 0.015, 4),
    "ions12-0.9": ions(12, 0.02, 3),
}


def compared(case: Case, shots: int, forecast: float) -> list[str]:
    """The simulated mean width with its standard error, and the forecast's deviation from it."""
    widths = []
    for seed in range(case.datasets):
        result = analyze(case.simulate(seed, shots), seed=seed, n_resamples=0, progress=False)
        (quantity,) = result.states["rho"].quantities.values()
        widths.append(np.ptp(quantity.interval))
    mean, error = np.mean(widths), np.std(widths, ddof=1) / np.sqrt(len(widths))
    return [f"{mean:.3g} ± {error / mean:.0%}", f"{forecast / mean - 1:+.0%}"]


def table_row(name: str, case: Case) -> str:
    start = time.process_time()
    found = plan(
        case.simulate(0, 10), shots=case.shots, width=case.wanted, progress=False, **case.expected
    )
    seconds = time.process_time() - start
    (own,) = found.states["rho"].quantities.values()
    cells = [name, case.datasets, f"{case.shots:,}", f"{own.width:.3g}"]
    cells += compared(case, case.shots, own.width)
    cells += [case.wanted, f"{own.shots_needed:,}"]
    cells += compared(case, own.shots_needed, case.wanted)
    return "| " + " | ".join(map(str, [*cells, f"{seconds:.0f} s"])) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of: {', '.join(CASES)}")
    print(
        "| case | data sets | shots | forecast | simulated | off by | wanted | shots needed ",
        end="",
    )
    print("| simulated there | off by | time of the plan |\n" + "|---" * 11 + "|")
    for name in parser.parse_args().cases or CASES:
        print(table_row(name, CASES[name]), flush=True)


if __name__ == "__main__":
    main()
