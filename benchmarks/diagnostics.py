"""Detection of drift and wrong pulses, and coverage with systematic errors.

python -m benchmarks.diagnostics [--datasets 20] [warnings | systematics]
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.faulty import brightness_step, miscalibrated
from benchmarks.simulated import (
    Bits,
    Lab,
    Photons,
    paper_example,
    random_vector,
    with_white_noise,
)
from qiskit_statemeas import Dataset, analyze

CODES = ("poor-fit", "drift")
RESAMPLES = 79
# Without a target there is no interval to wait for.
PAPER = paper_example(target=None)
DIM = replace(PAPER, readout=Photons([0.5, 1.5, 2.5]))


def stepped(change: float, when: str, seed: int) -> Dataset:
    return PAPER.dataset_of(brightness_step(PAPER, seed, change, when))


def either_sign(make: Callable[[float, int], Dataset], size: float) -> Callable[[int], Dataset]:
    return lambda seed: make(size * (-1) ** seed, seed)


def pulses(lab: Lab, error: float, seed: int) -> Dataset:
    return miscalibrated(lab, pulse_error=error).dataset(seed)


FAULTS: dict[str, tuple[Callable[[int], Dataset], dict[str, Any]]] = {
    **{
        f"brightness ±10%, {words}": (either_sign(lambda c, s, w=when: stepped(c, w, s), 0.1), {})
        for when, words in [
            ("each run", "halfway through each run"),
            ("runs", "between references and probes"),
            ("interleaved", "halfway through interleaved runs"),
        ]
    },
    "pulse area ±5%": (either_sign(partial(pulses, PAPER), 0.05), {}),
    "pulse area ±2%": (either_sign(partial(pulses, PAPER), 0.02), {}),
    "pulse area ±5%, mean counts 0.5, 1.5, 2.5": (either_sign(partial(pulses, DIM), 0.05), {}),
    "preparation error 0.2%": (miscalibrated(PAPER, flips=0.002).dataset, {}),
}


def warning_row(name: str, make: Callable[[int], Dataset], datasets: int, **options: Any) -> str:
    raised = []
    for seed in range(datasets):
        dataset = make(seed)
        both = [
            analyze(own, seed=seed, n_resamples=resamples, progress=False, **options).warnings
            for own, resamples in [(dataset, RESAMPLES), (dataset.asking({"rho": None}, {}), 0)]
        ]
        full, quick = ([any(w.code == code for w in own) for code in CODES] for own in both)
        raised.append([*full, any(full), any(quick)])
    shares = [f"{share:.1%}".replace(".0%", "%") for share in np.mean(raised, axis=0)]
    return "| " + " | ".join([name, str(datasets), *shares]) + " |"


def study_warnings(datasets: int) -> None:
    print("| data | data sets | `poor-fit` | `drift` | any | any, without bootstrap |")
    print("|---" * 6 + "|")
    for name, (make, options) in FAULTS.items():
        print(warning_row(name, make, datasets, **options), flush=True)


def noisy(target: Any, detectors: list[list[int]], readout: Any, **more: Any) -> Lab:
    return Lab(with_white_noise(target, 0.9), detectors, readout, 20_000, target, **more)


# The lab, its real errors, and the stated preparation and pulse-area errors.
SYSTEMATICS = {
    "paper, preparation 1%": (paper_example(), {"flips": 0.01}, (0.01, 0)),
    "paper, pulse +5%": (paper_example(), {"pulse_error": 0.05}, (0, 0.05)),
    "paper, pulse -3% of 5% stated, preparation 0.5% of 1%": (
        paper_example(),
        {"pulse_error": -0.03, "flips": 0.005},
        (0.01, 0.05),
    ),
    "two qubits, Pauli settings, pulses +4% and -4%, preparation 2%": (
        noisy(random_vector(4, 3), [[0], [1]], Bits(), pauli=True),
        {"pulse_error": np.array([0.04, -0.04]), "flips": 0.02},
        (0.02, 0.04),
    ),
}


def study_systematics(datasets: int) -> None:
    print("| errors | data sets | error of the value | in `interval` | with `systematic` ", end="")
    print("| mean `systematic` |\n" + "|---" * 6 + "|")
    for name, (lab, errors, (flips, pulse)) in SYSTEMATICS.items():
        rows, truth = [], lab.truth()["fidelity"]
        for seed in range(datasets):
            result = analyze(
                miscalibrated(lab, **errors).dataset(seed),
                preparation_error=flips,
                pulse_area_error=pulse,
                n_resamples=0,
                seed=seed,
                progress=False,
            )
            own = result.states["rho"].quantities["fidelity"]
            ranges = own.interval, np.add(own.interval, own.systematic)
            held = [low <= truth <= high for low, high in ranges]
            rows.append([own.value - truth, *held, *own.systematic])
        error, alone, together, down, up = np.mean(rows, axis=0)
        cells = f"{error:+.4f} | {alone:.0%} | {together:.0%} | {down:+.4f}, {up:+.4f}"
        print(f"| {name} | {datasets} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", choices=["warnings", "systematics"])
    parser.add_argument("--datasets", type=int, default=20)
    arguments = parser.parse_args()
    if arguments.study != "systematics":
        study_warnings(arguments.datasets)
    if arguments.study != "warnings":
        study_systematics(arguments.datasets)


if __name__ == "__main__":
    main()
