"""Faults of the detectors and the pulses, and false alarms on sound data.

python -m benchmarks.detector_faults [faults | sound] [--datasets 100] [--only PATTERN]
"""

import argparse
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.faults_table import RESAMPLES, Fault, covers, print_table
from benchmarks.faulty import Flicker, Glitches, UnequalIons, dragged, in_rounds, miscalibrated
from benchmarks.iq import Clouds
from benchmarks.simulated import Bits, Lab, bell, paper_example, with_white_noise
from qiskit_statemeas import Dataset, analyze
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.settings import pauli_probes

TARGET = np.array([0, 1, 1j, 0]) / np.sqrt(2)
QUBITS = Lab(with_white_noise(TARGET, 0.9), [[0], [1]], Bits(), 8000, TARGET, pauli=True)
TWO_REFERENCES = replace(QUBITS, settings=[Setting("00"), Setting("11"), *pauli_probes("rho", 2)])
IQ = replace(QUBITS, readout=[Clouds(3, 1j), Clouds(3, 1)], shots=500)
EQUAL_IONS = bell(0.95, 1000, readout=UnequalIons([19, 19]))
IONS = {"response": "fluorescence"}


def drifting(rounds: int, seed: int) -> Dataset:
    def lab(time: float, rng: np.random.Generator) -> Lab:
        errors = (0.01 + 0.02 * time, 0.03 + 0.04 * time)
        return replace(QUBITS, readout=Bits(errors), shots=QUBITS.shots // rounds)

    if rounds > 1:
        return in_rounds(lab, rounds, seed)
    rng, size = np.random.default_rng(seed), len(QUBITS.runs(0))
    times = enumerate(np.linspace(0, 1, size))
    return QUBITS.dataset_of([lab(time, rng).runs(seed * size + run)[run] for run, time in times])


def jittering(rounds: int, seed: int) -> Dataset:
    def lab(time: float, rng: np.random.Generator) -> Lab:
        state = with_white_noise(TARGET, 0.9 + rng.uniform(-0.07, 0.07))
        return replace(QUBITS, state=state, shots=QUBITS.shots // rounds)

    return in_rounds(lab, rounds, seed)


def ions(name: str, readout: Any) -> Fault:
    """The fluorescence model needs no declaration. Left to itself, "auto" takes the free one."""
    return Fault(name, bell(0.95, 5000, readout=readout).dataset, 0.95, IONS, ("poor-fit",))


FAULTS = [
    *(
        Fault(
            f"crosstalk {chance:.0%}, independent response",
            partial(dragged, QUBITS, chance=chance),
            0.9,
            {"response": "auto"},
            ("crosstalk",),
            options={"response": "independent"},
        )
        for chance in (0.01, 0.03)
    ),
    Fault(
        "crosstalk 3%, references 00 and 11 only",
        partial(dragged, TWO_REFERENCES, chance=0.03),
        0.9,
        codes=("crosstalk", "poor-fit"),
        words="crosstalk",
        assumption="no-crosstalk",
    ),
    ions("intensity noise 10%", Flicker(0.1)),
    ions("intensity noise 25%", Flicker(0.25)),
    ions("intensity noise 20%, skewed, in the background too", Flicker(0.2, skewed=True)),
    ions("ions of 18 and 20 counts", UnequalIons([18, 20])),
    ions("ions of 15 and 23 counts", UnequalIons([15, 23])),
    Fault(
        "wild IQ points 0.5%",
        replace(IQ, readout=Glitches(Clouds(3, 1j), 0.005, 300 + 100j), shots=2000).dataset,
        0.9,
    ),
    Fault(
        "readout errors drift from 1% and 3% to 3% and 7%",
        partial(drifting, 1),
        0.9,
        {},
        ("drift", "poor-fit"),
        assumption="steady-readout",
        redesigned=partial(drifting, 10),
    ),
    Fault(
        "fidelity varies by ±0.07 from run to run",
        partial(jittering, 1),
        0.9,
        {},
        ("poor-fit",),
        "changes between",
        assumption="steady-readout",
        redesigned=partial(jittering, 10),
    ),
    Fault(
        "pulse area +3%",
        miscalibrated(bell(0.95, 5000), pulse_error=0.03).dataset,
        0.95,
        {"pulse_area_error": 0.03},
        ("poor-fit",),
        "pulses",
        assumption="rotations",
    ),
]

SOUND: dict[str, tuple[Callable[[int], Dataset], float, dict[str, Any]]] = {
    "the paper's two ions": (paper_example().dataset, 0.9925, {}),
    "two ions, fluorescence response, 1000 shots": (EQUAL_IONS.dataset, 0.95, IONS),
    "two qubits, independent response": (QUBITS.dataset, 0.9, {"response": "independent"}),
    "two qubits, IQ points, 500 shots": (IQ.dataset, 0.9, {}),
    "two qubits, 10 rounds of 100 shots": (
        partial(in_rounds, lambda time, rng: replace(QUBITS, shots=100), 10),
        0.9,
        {},
    ),
}


def print_false_alarms(names: list[str], datasets: int) -> None:
    print("| Sound data | Covers | Any warning | Which |\n" + "|---" * 4 + "|")
    for name in names:
        make, truth, options = SOUND[name]
        results = [
            analyze(make(seed), seed=seed, n_resamples=RESAMPLES, progress=False, **options)
            for seed in range(datasets)
        ]
        covered = np.mean([covers(result, truth) for result in results])
        warned = np.mean([bool(result.warnings) for result in results])
        codes = Counter(warning.code for result in results for warning in result.warnings)
        which = ", ".join(f"{count} `{code}`" for code, count in codes.most_common())
        print(f"| {name} | {covered:.1%} | {warned:.1%} | {which} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", choices=["faults", "sound"])
    parser.add_argument("--datasets", type=int, default=100)
    parser.add_argument("--only", default="", help="a pattern in the names of the rows to run")
    arguments = parser.parse_args()
    wanted = re.compile(arguments.only).search
    if arguments.study != "sound":
        print_table([own for own in FAULTS if wanted(own.name)], arguments.datasets)
    if arguments.study != "faults":
        print_false_alarms([name for name in SOUND if wanted(name)], arguments.datasets)


if __name__ == "__main__":
    main()
