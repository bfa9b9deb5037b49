"""Coverage of the parameters of curves, and the time of a long scan.

python -m benchmarks.curves [data sets]
"""

import sys
from dataclasses import replace
from time import process_time
from typing import Any, NamedTuple

import numpy as np

from benchmarks.scan_lab import ScanLab, bell_like, werner
from qiskit_statemeas import analyze
from qiskit_statemeas.inference.answering import answer
from qiskit_statemeas.inference.curves import fit_curves
from qiskit_statemeas.inference.findings import Curve
from qiskit_statemeas.inference.groundwork import JointFit
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.parallel import one_blas_thread
from qiskit_statemeas.inference.questions import questions_of


class Case(NamedTuple):
    lab: ScanLab
    curve: dict[str, Any]
    truth: dict[str, float]


def ringing(t: float) -> float:
    return 0.5 + 0.4 * np.cos(2 * np.pi * 0.11 * t + 0.7) * np.exp(-t / 15)


CASES = {
    "linear, near 1": Case(
        ScanLab(lambda k: werner(0.999 - 0.001 * k), (1, 3, 5, 9, 15)),
        {"quantity": "fidelity", "model": "linear"},
        {"start": 0.999, "slope": -0.001},
    ),
    "linear, one counter, moving phase": Case(
        ScanLab(lambda k: werner(0.99 - 0.003 * k, 0.2 * k), (1, 5, 11, 21), counter=True),
        {"quantity": "phase_free_fidelity", "model": "linear"},
        {"start": 0.99, "slope": -0.003},
    ),
    "quadratic": Case(
        ScanLab(lambda k: werner(0.98 - 0.002 * k - 3e-4 * k**2), (1, 5, 9, 13, 17, 21)),
        {"quantity": "fidelity", "model": "quadratic"},
        {"start": 0.98, "slope": -0.002, "curvature": -3e-4},
    ),
    "exponential": Case(
        ScanLab(lambda t: werner(0.25 + 0.72 * np.exp(-t / 20)), (0, 5, 10, 20, 30, 45, 60)),
        {"quantity": "fidelity", "model": "exponential"},
        {"start": 0.97, "floor": 0.25, "time": 20, "slope": -0.036},
    ),
    "gaussian, contrast to 0": Case(
        ScanLab(
            lambda t: bell_like(0.96, 0.9 * np.exp(-((t / 20) ** 2)), 0.3 * t), range(0, 72, 8)
        ),
        {"quantity": "contrast", "model": "gaussian"},
        {"start": 0.9, "floor": 0, "time": 20},
    ),
    "exponential, purity to 1/4": Case(
        ScanLab(lambda t: werner(0.25 + 0.72 * np.exp(-t / 20)), (0, 4, 8, 15, 25, 40, 60, 90)),
        {"quantity": "purity", "model": "exponential"},
        {"start": 0.25 + 0.75 * 0.96**2, "floor": 0.25, "time": 10, "slope": -0.075 * 0.96**2},
    ),
    "oscillation": Case(
        ScanLab(lambda t: werner(ringing(t)), range(0, 24, 2)),
        {"quantity": "fidelity", "model": "oscillation"},
        {"amplitude": 0.4, "frequency": 0.11, "phase": 0.7, "floor": 0.5, "time": 15},
    ),
}
CONDITIONS: dict[str, dict[str, Any]] = {
    "sound": {},
    "100 reference shots": {"reference_shots": 100},
    "2% warm": {"warm": 0.02},
}


def fitted(case: Case, seed: int, **options: Any) -> Curve:
    """Without the checks, which can only widen an interval."""
    dataset, chosen = (
        case.lab.dataset(seed),
        Options.from_mapping({"curves": {"s": case.curve}} | options),
    )
    answers = answer(questions_of(dataset, chosen), JointFit(dataset, chosen).respondent)
    return (fit_curves(dataset, chosen, answers)[0] or {})["s"]


def coverage(case: Case, seeds: range) -> str:
    curves, cells = [fitted(case, seed) for seed in seeds], []
    for name, truth in case.truth.items():
        ends = np.array([curve.parameters[name].interval or (np.nan,) * 2 for curve in curves])
        cells.append(f"{name} {np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])):.0%}")
    alarms = np.mean([any(q.status != "sound" for q in c.parameters.values()) for c in curves])
    return f"{', '.join(cells)} | {alarms:.0%}"


def seconds(points: int, counter: bool) -> float:
    lab = ScanLab(lambda t: werner(0.25 + 0.73 * np.exp(-2 * t / points)), range(points))
    dataset, start = replace(lab, counter=counter).dataset(0), process_time()
    analyze(dataset, curves={"s": {"quantity": "fidelity", "model": "exponential"}}, progress=False)
    return process_time() - start


@one_blas_thread()
def main(size: int = 60) -> None:
    print("| case | condition | coverage | said not to fit |\n|---|---|---|---|")
    first = 0
    for name, case in CASES.items():
        for condition, changes in CONDITIONS.items():
            changed = case._replace(lab=replace(case.lab, **changes))
            seeds, first = range(first, first + size), first + size
            print(f"| {name} | {condition} | {coverage(changed, seeds)} |", flush=True)
    print("\n| readout | 100 points | 1000 points |\n|---|---|---|")
    for name, counter in ("bits", False), ("one counter", True):
        print(f"| {name} | {seconds(100, counter):.1f} | {seconds(1000, counter):.1f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
