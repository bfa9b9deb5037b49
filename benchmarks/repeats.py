"""Coverage and width of the error per gate, how often heating is noticed, and the time.

python -m benchmarks.repeats [DATA SETS A CELL] [THE SAME FOR TWO QUBITS]
"""

import sys
from dataclasses import replace
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from benchmarks.repeated_lab import CZ, SX, RepeatedLab
from qiskit_statemeas import analyze, analyze_file
from qiskit_statemeas.inference.findings import GateEstimate

SANDIA = Path(__file__).parents[2] / "shared/cases/sandia_repeated_pulse/experiment.toml"
CONDITIONS: dict[str, dict[str, Any]] = {
    "sound": {},
    "100 reference shots": {"reference_shots": 100},
    "2% warm": {"warm": 0.02},
}


def pulse(error: float) -> RepeatedLab:
    """About this error per gate: white noise, decay, a tilted axis and a tenth from an angle."""
    repeats = [8**power for power in range(6) if 8**power < 0.15 / error] + [round(0.3 / error)]
    angles = {"X": (0.6 * error) ** 0.5, "Z": 0.01}
    return RepeatedLab(SX, 1.2 * error, repeats, angles, damping=0.9 * error)


def entangler() -> RepeatedLab:
    return RepeatedLab(CZ, 4e-3, (1, 3, 9, 27), {"ZZ": 0.02, "IZ": -0.01}, damping=2e-3, shots=300)


def gate_of(lab: RepeatedLab, seed: int) -> GateEstimate:
    return (analyze(lab.dataset(seed), n_resamples=0, progress=False).gates or {})["g"]


def row(lab: RepeatedLab, seeds: range) -> str:
    found = [gate_of(lab, seed).quantities["error_per_gate"] for seed in seeds]
    truth = lab.error_per_gate()
    low, high = np.transpose([each.interval or (np.nan, np.nan) for each in found])
    statuses = [each.status for each in found]
    cells = [
        f"{len(found)}",
        f"{np.mean((low <= truth) & (truth <= high)):.0%}",
        f"{np.mean([each.value for each in found]) / truth - 1:+.1%}",
        f"{np.median(high - low) / truth:.0%}",
        *(f"{statuses.count(status) / len(found):.0%}" for status in ("widened", "doubtful")),
    ]
    return " | ".join(cells)


def seconds(analysis: Any, *arguments: Any) -> float:
    start = process_time()
    analysis(*arguments, progress=False)
    return process_time() - start


def main(size: int = 32, two_qubit_size: int = 40) -> None:
    print("| gate | condition | data sets | coverage | bias | width | widened | doubtful |")
    print("|---" * 8 + "|")
    labs = {f"pulse, {error:.0e}": (pulse(error), size) for error in (1e-2, 1e-3, 1e-4, 1e-5)}
    labs["CZ, 4e-03"] = entangler(), two_qubit_size
    first = 0
    for name, (lab, count) in labs.items():
        for condition, changes in CONDITIONS.items():
            seeds, first = range(first, first + count), first + count
            print(f"| {name} | {condition} | {row(replace(lab, **changes), seeds)} |", flush=True)
    heated = replace(pulse(1e-3), aging=lambda repeats: 1 + 2 * repeats / 300)
    print(f"| pulse, 1e-03 | heating | {row(heated, range(size // 2))} |")
    print(f"\nTwo qubits at four counts: {seconds(analyze, entangler().dataset(0)):.1f} s")
    if SANDIA.exists():
        print(f"Sandia's pulse: {seconds(analyze_file, SANDIA):.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
