"""Coverage of the direct estimate from 2 to 100 qubits, and the choice between the two methods.

python -m benchmarks.many_qubits [--keep FOLDER] [--scale 1] [tomography] [choice] [wide]

With `--keep`, every analysis is stored there, and a second run goes on where the first one stopped.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from joblib import Memory
from threadpoolctl import threadpool_limits

from benchmarks.coverage import CASES as FITTED_CASES
from benchmarks.qubit_labs import Detectors, Tomography, WideCluster, WideGhz
from benchmarks.simulated import Array
from qiskit_statemeas import Dataset
from qiskit_statemeas.inference.answering import FittedRespondent, answer
from qiskit_statemeas.inference.binning.bins import bin_readings
from qiskit_statemeas.inference.estimators.direct.choice import preference
from qiskit_statemeas.inference.faults import FaultBox
from qiskit_statemeas.inference.fit.likelihood import Fit
from qiskit_statemeas.inference.fit.steps import Fitted, build_fitter
from qiskit_statemeas.inference.groundwork import SeparateReadout
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.problem.posing import pose
from qiskit_statemeas.inference.questions import questions_of

# By name: how to make a data set from a seed, and the true fidelity.
CASES: dict[str, tuple[Callable[[int], Dataset], float]] = {}
KINDS, NOISES = ("ghz", "w", "random"), ("white", "dephasing", "coherent")
# Data sets of each kind and noise, by number of qubits.
TOMOGRAPHY = {2: 100, 3: 100, 4: 25, 5: 25, 6: 12}
# From here on the fit plays no part in the direct estimate of bits but to weigh the references.
_QUBITS_WITHOUT_FIT = 5


def _add(name: str, lab: Any) -> str:
    truth = lab.fidelity if hasattr(lab, "fidelity") else lab.truth()["fidelity"]
    CASES[name] = lab.dataset, truth
    return name


for _qubits, _kind, _noise in product(range(2, 7), KINDS, NOISES):
    _add(f"{_qubits} qubits, {_kind}, {_noise}", Tomography(_qubits, _kind, _noise))

# The data sets that give the two rms errors.
CHOICE = {
    _add("the paper's two ions", FITTED_CASES["paper"]): 200,
    _add("three ions", FITTED_CASES["three-ions-0.95-2000"]): 100,
    _add("1 qubit, random, coherent", Tomography(1, "random", "coherent")): 200,
    _add("2 qubits, ghz, no error", Tomography(2, "ghz", "white", 1)): 200,
    "2 qubits, ghz, white": 200,
    "3 qubits, w, dephasing": 100,
    "4 qubits, random, coherent": 30,
}

_PERFECT = {"population": 1.0, "contrast": 1.0}
WIDE = {
    _add("GHZ, 10 qubits", WideGhz(10, 1000, 1000)): 600,
    _add("GHZ, 10 qubits, 5 shots", WideGhz(10, 5, 50)): 600,
    _add("GHZ, 10 qubits, fidelity 1", WideGhz(10, 100, 1000, **_PERFECT)): 600,
    _add("GHZ, 32 qubits", WideGhz(32, 300, 3000)): 400,
    _add("GHZ, 32 qubits, photons", WideGhz(32, 100, 1000, Detectors("photons"))): 200,
    _add("GHZ, 32 qubits, IQ points", WideGhz(32, 100, 1000, Detectors("iq"))): 200,
    _add("GHZ, 100 qubits", WideGhz(100, 200, 10_000)): 300,
    _add("cluster, 10 qubits, 10 draws", WideCluster(10, 300, 3000, draws=10)): 400,
    _add("cluster, 32 qubits, 30 draws", WideCluster(32, 100, 3000)): 200,
    _add("cluster, 100 qubits, 30 draws", WideCluster(100, 200, 5000)): 100,
}


def beside_a_fit(case: str, seed: int, fits: bool) -> dict[str, Any]:
    """The direct estimate, the fitted value, and which of them "auto" takes."""
    dataset, options = CASES[case][0](seed), Options(method="direct")
    problem, bins = bin_readings(pose(dataset, options))
    fitter, counts = build_fitter(problem, bins), problem.layout.merged(bins.counts)
    start = fitter.model.start(counts)
    fit = Fit(start.states, start.parameters, np.ones(1, bool), np.zeros(1, int))
    if fits:
        fit = fitter.fit(counts[None], start)
    respondent = FittedRespondent(Fitted(problem, bins, fitter, fit), FaultBox(dataset, options))
    (found,) = answer(questions_of(dataset, options)[:1], respondent).quantities.values()
    is_direct, _ = preference(replace(problem, options=Options()))
    return {
        "direct": [found.value, *found.interval],
        "fitted": found.fitted_value,
        "auto": "direct" if is_direct else "likelihood",
    }


def without_state(case: str, seed: int) -> list[float]:
    dataset = CASES[case][0](seed)
    respondent = SeparateReadout(dataset, Options()).respondent
    (found,) = answer(questions_of(dataset, Options()), respondent).quantities.values()
    return [found.value, *found.interval, found.uncorrected]


def covered(rows: Array, truth: float) -> Array:
    """Rows begin with the value and the ends of the interval. A missing one is a miss."""
    return (rows[:, 1] <= truth + 1e-9) & (truth - 1e-9 <= rows[:, 2])


def rms(values: Array, truth: float) -> float:
    return float(np.sqrt(np.mean((values - truth) ** 2)))


def width(rows: Array) -> float:
    return float(np.nanmedian(rows[:, 2] - rows[:, 1]))


def accuracy(rows: Array, truth: float) -> list[str]:
    bias, error = rows[:, 0].mean() - truth, rms(rows[:, 0], truth)
    return [
        f"{covered(rows, truth).mean():.1%}",
        f"{bias:+.4f}",
        f"{error:.4f}",
        f"{width(rows):.3f}",
    ]


class Study:
    """Each method yields a table's header and then its rows."""

    def __init__(self, memory: Memory, scale: float) -> None:
        self._beside_a_fit = memory.cache(beside_a_fit)
        self._without_state = memory.cache(without_state)
        self._scale = scale

    def tomography(self) -> Iterator[list[str]]:
        yield ["qubits", "data sets", "covered", "bias", "rms error", "median width"]
        for qubits, size in TOMOGRAPHY.items():
            found = []
            for number, (kind, noise) in enumerate(product(KINDS, NOISES)):
                case, fits = f"{qubits} qubits, {kind}, {noise}", qubits < _QUBITS_WITHOUT_FIT
                seeds = self._seeds(size, number)
                found += [self._beside_a_fit(case, seed, fits)["direct"] for seed in seeds]
            yield [str(qubits), str(len(found)), *accuracy(np.array(found), CASES[case][1])]

    def choice(self) -> Iterator[list[str]]:
        yield ["case", "data sets", "auto takes", "rms error: direct", "likelihood"]
        for case, size in CHOICE.items():
            truth, seeds = CASES[case][1], self._seeds(size, _stream_of(case))
            found = [self._beside_a_fit(case, seed, True) for seed in seeds]
            values = np.array([[each["direct"][0], each["fitted"]] for each in found])
            (auto,) = {each["auto"] for each in found}
            yield [case, str(len(found)), auto, *(f"{rms(each, truth):.4f}" for each in values.T)]

    def wide(self) -> Iterator[list[str]]:
        yield ["case", "data sets", "covered", "bias", "rms error", "median width", "uncorrected"]
        for number, (case, size) in enumerate(WIDE.items()):
            rows = np.array([self._without_state(case, seed) for seed in self._seeds(size, number)])
            yield [
                case,
                str(len(rows)),
                *accuracy(rows, CASES[case][1]),
                f"{rows[:, 3].mean():.2f}",
            ]

    def _seeds(self, size: int, stream: int) -> range:
        """Cases that are pooled must not share their references' luck."""
        return range(100_000 * stream, 100_000 * stream + max(1, round(size * self._scale)))


def _stream_of(case: str) -> int:
    """That of the same case in the table of tomography, whose analyses then serve twice."""
    names = [f"{kind}, {noise}" for kind, noise in product(KINDS, NOISES)]
    return next((number for number, name in enumerate(names) if case.endswith(name)), 0)


def print_table(rows: Iterator[list[str]]) -> None:
    header = next(rows)
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def main() -> None:
    tables = ["tomography", "choice", "wide"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of: {', '.join(tables)}")
    parser.add_argument("--keep", metavar="FOLDER")
    parser.add_argument("--scale", type=float, default=1, help="times the numbers of data sets")
    arguments = parser.parse_args()
    study = Study(Memory(arguments.keep, verbose=0), arguments.scale)
    with threadpool_limits(1):
        for name in arguments.tables or tables:
            print_table(getattr(study, name)())


if __name__ == "__main__":
    main()
