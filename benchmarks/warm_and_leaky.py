"""The rows of the table of faults for initial excitation and leakage.

python -m benchmarks.warm_and_leaky [--datasets N] [--rows 0 3 ...]
"""

import argparse
from dataclasses import replace
from typing import Any

from benchmarks.faults_table import Fault, print_table
from benchmarks.leaky_lab import (
    OWN_SIGNAL,
    READS_AS_0,
    READS_AS_1,
    Counter,
    LeakyLab,
    opposed_probes,
)
from benchmarks.simulated import BELL, ghz, random_vector, with_white_noise
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.settings import collective_probes, default_references, pauli_probes

SEPARATE, SHARED = [[0], [1]], [[0, 1]]
TARGET = random_vector(4, 7)
REFERENCES = default_references(SEPARATE)
TRANSMONS = LeakyLab(
    state=with_white_noise(TARGET, 0.95),
    target=TARGET,
    detectors=SEPARATE,
    readout=READS_AS_1,
    settings=[*REFERENCES, *pauli_probes("rho", 2)],
    shots=8000,
)
IONS = LeakyLab(
    state=with_white_noise(BELL, 0.98),
    target=BELL,
    detectors=SHARED,
    readout=Counter(),
    settings=[*default_references(SHARED), *collective_probes("rho", SHARED)],
    shots=5000,
)
THREE_IONS = LeakyLab(
    state=with_white_noise(ghz(3, 0.5), 0.95),
    target=ghz(3, 0.5),
    detectors=[[0, 1, 2]],
    readout=Counter(),
    settings=[*default_references([[0, 1, 2]]), *collective_probes("rho", [[0, 1, 2]])],
    shots=5000,
)


def warm(name: str, lab: LeakyLab, excitation: Any, **declared: Any) -> Fault:
    lab = replace(lab, excitation=excitation)
    declared = {"initial_excitation": excitation} | declared
    return Fault(name, lab.dataset, lab.truth()["fidelity"], declared, assumption="initial-state")


def leaky(name: str, lab: LeakyLab, declared: dict[str, Any], **redesign: Any) -> Fault:
    return Fault(
        name,
        lab.dataset,
        lab.truth()["fidelity"],
        declared,
        codes=("poor-fit",),
        words="leakage",
        assumption="no-leakage",
        redesigned=replace(lab, **redesign).dataset,
    )


FAULTS = [
    warm("0.5% excitation, two qubits", TRANSMONS, 0.005),
    warm("2% and 1% excitation, two qubits", TRANSMONS, [0.02, 0.01]),
    warm(
        "1.3% excitation, declared as 1% ± 0.3%",
        TRANSMONS,
        0.013,
        initial_excitation=0.01,
        preparation_error=0.003,
    ),
    warm("0.5% excitation, two ions", IONS, 0.005),
    leaky("4% leakage that reads dark, two ions", replace(IONS, leaks=0.02), {"leakage": "1"}),
    leaky(
        "2% leakage that reads as 0, two qubits probed along -Z too",
        replace(
            TRANSMONS, leaks=0.01, readout=READS_AS_0, settings=[*REFERENCES, *opposed_probes(2)]
        ),
        {"leakage": "0"},
    ),
    leaky(
        "3% leakage and 1% excitation, two qubits, declared with its own signal",
        replace(TRANSMONS, leaks=[0.025, 0.005], excitation=0.01),
        {"leakage": "own", "initial_excitation": 0.01},
        readout=OWN_SIGNAL,
        settings=[*TRANSMONS.settings, Setting("22")],
    ),
    leaky(
        "3% leakage that reads dark, three ions", replace(THREE_IONS, leaks=0.01), {"leakage": "1"}
    ),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--datasets", type=int, default=100)
    parser.add_argument("--rows", type=int, nargs="+", default=range(len(FAULTS)))
    arguments = parser.parse_args()
    print_table([FAULTS[row] for row in arguments.rows], arguments.datasets)


if __name__ == "__main__":
    main()
