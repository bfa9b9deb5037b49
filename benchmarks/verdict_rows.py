"""The experiments behind the table of verdicts, each with its true fidelity."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

from benchmarks.arrays import Camera, GhzRow, Signals, misread
from benchmarks.faulty import (
    Flicker,
    Glitches,
    UnequalIons,
    brightness_step,
    dragged,
    miscalibrated,
)
from benchmarks.iq import Clouds
from benchmarks.leaky_lab import Counter, LeakyLab
from benchmarks.qubit_labs import Detectors, WideGhz, with_parity
from benchmarks.simulated import BELL, Bits, Lab, bell, paper_example, with_white_noise
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.settings import collective_probes, default_references, pauli_probes


@dataclass(frozen=True)
class Row:
    """The `aim` is "usable", to cover and not be doubtful, or "safe", to cover or be doubtful."""

    make: Callable[[int], Dataset]
    truth: float
    options: dict[str, Any] = field(default_factory=dict)
    aim: str = "usable"


safe = partial(Row, aim="safe")

TARGET = np.array([0, 1, 1j, 0]) / np.sqrt(2)
QUBITS = Lab(with_white_noise(TARGET, 0.9), [[0], [1]], Bits(), 4000, TARGET, pauli=True)
TWO_REFERENCES = replace(QUBITS, settings=[Setting("00"), Setting("11"), *pauli_probes("rho", 2)])
IQ = replace(QUBITS, readout=[Clouds(3, 1j), Clouds(3, 1)], shots=500)
IONS = bell(0.97, 5000)
SETTINGS_OF_IONS = [*default_references([[0, 1]]), *collective_probes("rho", [[0, 1]])]
LONG_PULSES = [Setting(None, rotate=(turns * np.pi / 2, 0)) for turns in (3, 5)]
LOSSY = LeakyLab(IONS.state, BELL, [[0, 1]], Counter(), SETTINGS_OF_IONS, 5000, leaks=0.015)
WIDE = WideGhz(8, 2000, 8000)


def rebuilt(dataset: Dataset, runs: list[Run]) -> Dataset:
    return Dataset(runs, detectors=dataset.detectors, states=dataset.targets)


def warm(lab: WideGhz, excitation: float, seed: int) -> Dataset:
    rng, dataset = np.random.default_rng([seed, 6]), lab.dataset(seed)
    runs = list(dataset.runs)
    for bit in (0, 1):
        bits = (rng.random((lab.reference_shots, lab.qubits)) < excitation) ^ bool(bit)
        runs[bit] = replace(runs[bit], shots=lab.detectors.read(bits, rng))
    return rebuilt(dataset, runs)


def without_pulses(lab: WideGhz, seed: int) -> Dataset:
    """The state stays all zeros, whose fidelity is one half."""
    rng, dataset = np.random.default_rng([seed, 6]), lab.dataset(seed)
    zeros = [lab.detectors.read(np.zeros(run.shots.shape, bool), rng) for run in dataset.runs[2:]]
    probes = [replace(run, shots=new) for run, new in zip(dataset.runs[2:], zeros, strict=True)]
    return rebuilt(dataset, [*dataset.runs[:2], *probes])


def probes_read_as(lab: Any, reading: Callable[[Any], Any], seed: int) -> Dataset:
    dataset = lab.dataset(seed)
    runs = [replace(run, shots=reading(run.shots)) if run.state else run for run in dataset.runs]
    return rebuilt(dataset, runs)


def phase_noise(shots_it_lasts: float, seed: int) -> Dataset:
    """An Ornstein-Uhlenbeck phase of 0.8 rad on a GHZ state that is otherwise perfect."""
    rng, dataset = np.random.default_rng([seed, 6]), replace(WIDE, population=1).dataset(seed)
    runs, keep = list(dataset.runs), np.exp(-1 / shots_it_lasts)
    for step in range(WIDE.qubits):
        kicks = rng.normal(size=WIDE.shots + 1000)
        phases = 0.8 * lfilter([np.sqrt(1 - keep**2)], [1, -keep], kicks)[1000:]
        bits = with_parity(WIDE.qubits, np.cos(phases) * (-1) ** step, WIDE.shots, rng)
        runs[3 + step] = replace(runs[3 + step], shots=WIDE.detectors.read(bits, rng))
    return rebuilt(dataset, runs)


def by_round(spread: float, seed: int) -> Dataset:
    """Ten rounds, each with a fidelity of its own in all settings."""
    rng, runs = np.random.default_rng([seed, 6]), []
    for fidelity in 0.9 + rng.uniform(-spread, spread, 10):
        lab = replace(QUBITS, state=with_white_noise(TARGET, fidelity), shots=400)
        runs += lab.runs(int(rng.integers(2**31)))
    return QUBITS.dataset_of(runs)


def drifting(passes: int, seed: int) -> Dataset:
    """The readout errors double while the settings are taken once, or there and back."""
    rng = np.random.default_rng([seed, 6])
    settings = [Setting(run.prepare, rotate=run.rotate) for run in QUBITS.runs(0)]
    order, runs = [*settings, *settings[::-1]][: passes * len(settings)], []
    for time, setting in zip(np.linspace(1, 2, len(order)), order, strict=True):
        readout = Bits((0.02 * time, 0.05 * time))
        lab = replace(QUBITS, readout=readout, settings=[setting], shots=QUBITS.shots // passes)
        runs += lab.runs(int(rng.integers(2**31)))
    return QUBITS.dataset_of(runs)


def brighter(change: float, when: str, seed: int) -> Dataset:
    return IONS.dataset_of(brightness_step(IONS, seed, change, when))


def long_pulses(error: float) -> Callable[[int], Dataset]:
    lab = replace(IONS, settings=[*SETTINGS_OF_IONS, *LONG_PULSES])
    return miscalibrated(lab, pulse_error=error).dataset


def of_lab(lab: Any, **options: Any) -> Row:
    return Row(lab.dataset, lab.truth()["fidelity"], options)


def few_shots(qubits: int, shots: int, readout: Signals) -> Row:
    return of_lab(GhzRow(qubits, readout, shots, population=0.9, contrast=0.7))


LONG_QUBITS = replace(
    QUBITS, settings=[*default_references([[0], [1]]), *LONG_PULSES, *pauli_probes("rho", 2)]
)

ROWS: dict[str, dict[str, Row]] = {
    "Sound data": {
        "the paper's two ions": Row(paper_example().dataset, 0.9925),
        "two qubits, bits": Row(QUBITS.dataset, 0.9),
        "two qubits, IQ points, 500 shots": Row(IQ.dataset, 0.9),
        "two qubits, 10 rounds of 400 shots": Row(partial(by_round, 0), 0.9),
        "8 qubits": Row(WIDE.dataset, 0.8),
        "8 qubits, a perfect state": Row(
            WideGhz(8, 200, 1000, population=1, contrast=1).dataset, 1
        ),
        "20 qubits, photon counts": Row(
            WideGhz(20, 100, 1000, Detectors("photons", (0, 0))).dataset, 0.8
        ),
    },
    "Faults that the data show": {
        "1% warm qubits, 8 in a separable state": safe(
            partial(warm, replace(WIDE, population=0.99, contrast=0), 0.01), 0.495
        ),
        "analysis pulses that never fire, 7 qubits": safe(
            partial(without_pulses, WideGhz(7, 500, 4000)), 0.5
        ),
        "probes in other units, 8 qubits": safe(
            partial(probes_read_as, WideGhz(8, 200, 1000, Detectors("iq")), lambda x: x / 1000), 0.8
        ),
        "probes as bits and references as counts": safe(
            partial(probes_read_as, WideGhz(8, 200, 1000, Detectors("photons")), lambda x: x < 4),
            0.8,
        ),
        "1% warm ions, resolved peaks": safe(miscalibrated(IONS, flips=0.01).dataset, 0.97),
        "pulses 2% too long, references up to 450°": safe(long_pulses(0.02), 0.97),
        "pulses 5% too long": safe(miscalibrated(IONS, pulse_error=0.05).dataset, 0.97),
        "readout errors that double, there and back": safe(partial(drifting, 2), 0.9),
        "ions 20% dimmer in the probes": safe(partial(brighter, -0.2, "runs"), 0.97),
        "3% crosstalk, independent response": safe(
            partial(dragged, QUBITS, chance=0.03), 0.9, {"response": "independent"}
        ),
    },
    "Noise that lasts": {
        "phase noise over 20 shots, 8 qubits": Row(
            partial(phase_noise, 20), (1 + np.exp(-0.32)) / 2
        ),
        "phase noise over 100 shots": Row(partial(phase_noise, 100), (1 + np.exp(-0.32)) / 2),
        "fidelity ±0.05 by round, 10 rounds": Row(partial(by_round, 0.05), 0.9),
    },
    "Few reference shots": {
        "30 of voltages, 7 qubits": few_shots(7, 30, Signals()),
        "30 of IQ points, 7 qubits": few_shots(7, 30, Signals(iq=True)),
        "30 of IQ points, 2 qubits": few_shots(2, 30, Signals(iq=True)),
        "50 of IQ points, 4 qubits": few_shots(4, 50, Signals(iq=True)),
        "200 of IQ points, 7 qubits": few_shots(7, 200, Signals(iq=True)),
    },
    "Neighbours' signals, collective references": {
        "3% of the light, 2 ions at 0.999": of_lab(
            GhzRow(2, Camera(0.03), shots=2000, population=0.999, contrast=0.999)
        ),
        "5% of the light, 8 ions": of_lab(GhzRow(8, Camera(0.05))),
        "the same with one threshold at 11 counts": of_lab(
            GhzRow(8, Camera(0.05)), edges=[[11]] * 8
        ),
        "the same with 10 counts an ion for 25": of_lab(GhzRow(8, Camera(0.05, counts=10))),
        "5% of the light, 100 ions": of_lab(GhzRow(100, Camera(0.05), shots=100)),
        "5% of the voltage, 8 qubits": of_lab(GhzRow(8, Signals(crosstalk=0.05))),
        "10% of the IQ signal, 3 qubits": of_lab(GhzRow(3, Signals(crosstalk=0.1, iq=True))),
    },
    'With "fit"': {
        "1% warm ions": Row(
            miscalibrated(IONS, flips=0.01).dataset, 0.97, {"initial_excitation": "fit"}
        ),
        "0.5% warm ions, 8 on a camera": of_lab(
            GhzRow(8, Camera(0), warm=0.005), initial_excitation="fit"
        ),
        "pulses 4% too long, two ions": Row(long_pulses(0.04), 0.97, {"pulse_area_error": "fit"}),
        "pulses 5% too long, two qubits": Row(
            miscalibrated(LONG_QUBITS, pulse_error=0.05).dataset, 0.9, {"pulse_area_error": "fit"}
        ),
        "pulses 2% too long, 8 qubits": of_lab(
            GhzRow(8, misread, references=(0, 180, 270, 450), area=0.02), pulse_area_error="fit"
        ),
    },
    "Small faults": {
        "ions 5% brighter halfway through each run": Row(partial(brighter, 0.05, "each run"), 0.97),
        "ions 5% brighter in the probes": Row(partial(brighter, 0.05, "runs"), 0.97),
        "pulses 1% too long, references up to 450°": Row(long_pulses(0.01), 0.97),
        "ions of 18 and 20 counts": Row(replace(IONS, readout=UnequalIons([18, 20])).dataset, 0.97),
        "10% intensity noise": Row(replace(IONS, readout=Flicker(0.1)).dataset, 0.97),
        "0.5% wild IQ points": Row(
            replace(IQ, readout=Glitches(Clouds(3, 1j), 0.005, 300 + 100j)).dataset, 0.9
        ),
        "1% crosstalk, independent response": Row(
            partial(dragged, QUBITS, chance=0.01), 0.9, {"response": "independent"}
        ),
    },
    "Faults that the data hide": {
        "1% warm qubits, bits": safe(miscalibrated(QUBITS, flips=0.01).dataset, 0.9),
        "the same with `initial_excitation`": Row(
            miscalibrated(QUBITS, flips=0.01).dataset, 0.9, {"initial_excitation": 0.01}
        ),
        "the same with `preparation_error`": Row(
            miscalibrated(QUBITS, flips=0.01).dataset, 0.9, {"preparation_error": 0.01}
        ),
        "3% of the pairs of atoms lost": safe(LOSSY.dataset, LOSSY.truth()["fidelity"]),
        "the same with `leakage`": Row(LOSSY.dataset, LOSSY.truth()["fidelity"], {"leakage": "1"}),
        "readout errors that double, one pass": safe(partial(drifting, 1), 0.9),
        "3% crosstalk, references 00 and 11 only": safe(
            partial(dragged, TWO_REFERENCES, chance=0.03), 0.9
        ),
    },
}
