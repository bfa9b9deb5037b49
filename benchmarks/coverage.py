"""How often each 95% interval of the joint fit holds the truth.

python -m benchmarks.coverage [--datasets 400] [--jobs 2 | --dask ADDRESS] [CASE ...]
"""

import argparse
from collections import Counter
from contextlib import ExitStack
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config

from benchmarks.qubit_labs import spoilt
from benchmarks.simulated import (
    BELL,
    ONLY_SECOND_BRIGHT,
    Lab,
    Photons,
    X,
    Z,
    bell,
    ghz,
    paper_example,
    qubit_bits,
    with_white_noise,
)
from qiskit_statemeas import analyze

KINDS = ("interval", "plain_interval", "bootstrap_basic", "bootstrap_bias_corrected")
DIM, PUMPED = Photons([0.5, 1.5, 2.5]), Photons([2, 20, 40], (0.1, 0.03))


def ions(detectors: list[list[int]], readout: Photons, fidelity: float, **more: Any) -> Lab:
    target = ghz(sum(map(len, detectors)), 0.7)
    return Lab(with_white_noise(target, fidelity), detectors, readout, target=target, **more)


CASES = {
    "paper": paper_example(observables={"O_2": ONLY_SECOND_BRIGHT}),
    "paper-O2-at-bound": paper_example(
        state=0.99 * np.outer(BELL, BELL) + 0.0025 * np.diag([1, 0, 2, 1]),
        target=None,
        observables={"O_2": ONLY_SECOND_BRIGHT},
    ),
    "bright-1-5000": bell(1, 5000),
    "bright-1-200": bell(1, 200),
    "bright-0.999-1000": bell(0.999, 1000),
    "bright-0.9925-50000": bell(0.9925, 50_000),
    "bright-0.7-200": bell(0.7, 200),
    "dim-0.9925-50000": bell(0.9925, 50_000, readout=DIM),
    "dim-0.85-2000": bell(0.85, 2000, readout=DIM),
    "dim-0.85-200": bell(0.85, 200, readout=DIM),
    "pumped-0.95-2000": bell(0.95, 2000, readout=PUMPED),
    "coherent-0.95-5000": paper_example(state=spoilt(BELL, "coherent", 0.95)),
    "coherent-0.95-100000": paper_example(state=spoilt(BELL, "coherent", 0.95), shots=100_000),
    "separate-0.97-1000": ions(
        [[0], [1]], Photons([1, 8]), 0.97, shots=1000, observables={"XZ": np.kron(X, Z)}
    ),
    "three-ions-0.95-2000": ions([[0, 1, 2]], Photons([2, 20, 38, 56]), 0.95, shots=2000),
    "bits1-1-200": qubit_bits(1, 1, 200),
    "bits1-0.9-1000": qubit_bits(1, 0.9, 1000),
    "bits2-1-1000": qubit_bits(2, 1, 1000),
    "bits2-0.95-1000": qubit_bits(2, 0.95, 1000),
    "bits3-0.9-2000": qubit_bits(3, 0.9, 2000),
    "bits3-1-1000": qubit_bits(3, 1, 1000),
}


def analyse_one(lab: Lab, seed: int, n_resamples: int) -> dict[str, Any]:
    options = {"method": "likelihood", "n_resamples": n_resamples}
    result = analyze(lab.dataset(seed), seed=seed, progress=False, **options)
    # A missing interval counts as a miss.
    quantities = {
        name: [q.value, *(end for kind in KINDS for end in getattr(q, kind) or [np.nan] * 2)]
        for name, q in result.states["rho"].quantities.items()
    }
    codes = {warning.code for warning in result.warnings}
    return {"quantities": quantities, "bins": len(result.edges[0]) + 1, "codes": codes}


def table_rows(case: str, lab: Lab, outcomes: list[dict[str, Any]]) -> list[str]:
    bins = Counter(outcome["bins"] for outcome in outcomes).most_common(1)[0][0]
    unconverged = sum("not-converged" in outcome["codes"] for outcome in outcomes)
    rows = []
    for name, truth in lab.truth().items():
        numbers = np.array([outcome["quantities"][name] for outcome in outcomes])
        low, high = numbers[:, 1::2], numbers[:, 2::2]
        covered = 100 * ((low <= truth + 1e-9) & (truth - 1e-9 <= high)).mean(axis=0)
        widths = [
            np.median(own[own >= 0]) if (own >= 0).any() else np.nan for own in (high - low).T
        ]
        cells = [f"{c:.1f}%, {width:.2g}" for c, width in zip(covered, widths, strict=True)]
        error = (
            f"{np.sqrt(np.mean((numbers[:, 0] - truth) ** 2)):.5f}" if name == "fidelity" else ""
        )
        row = [case, name, len(outcomes), bins, *cells, f"{widths[0] / widths[1]:.2f}", error]
        rows.append("| " + " | ".join(map(str, [*row, unconverged])) + " |")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of: {', '.join(CASES)}")
    parser.add_argument("--datasets", type=int, default=400)
    parser.add_argument("--resamples", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--dask", metavar="ADDRESS", help="of a scheduler; start its workers here")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.datasets)
    print("| case | quantity | data sets | bins | `interval` | plain profile | basic ", end="")
    print("| bias-corrected | width / plain | rms error | not converged |\n" + "|---" * 11 + "|")
    with ExitStack() as stack:
        if arguments.dask:
            from dask.distributed import Client

            stack.enter_context(Client(arguments.dask))
            stack.enter_context(parallel_config("dask"))
        for case in arguments.cases or CASES:
            lab = CASES[case]
            tasks = (delayed(analyse_one)(lab, seed, arguments.resamples) for seed in seeds)
            print(*table_rows(case, lab, Parallel(arguments.jobs)(tasks)), sep="\n", flush=True)


if __name__ == "__main__":
    main()
