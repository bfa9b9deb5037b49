"""How often the 95% intervals of the measures and combinations hold the truth.

python -m benchmarks.measures [--datasets N] [--jobs 2] [CASE ...]

The true values are worked out plainly here, and share no code with the analysis.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.simulated import (
    BELL,
    Array,
    Bits,
    Lab,
    Photons,
    Y,
    ghz,
    random_vector,
    unitary_of,
    with_white_noise,
)
from qiskit_statemeas import Dataset, Run, analyze
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.settings import default_references

COHERENCE = ["population", "contrast", "phase", "phase_free_fidelity"]
ALL = [*COHERENCE, "purity", "concurrence", "negativity"]
COLUMNS = [*ALL, "other"]
TURNED = np.array([np.cos(0.6), 0, 0, np.sin(0.6) * np.exp(0.7j)])


def true_coherence(state: Array, target: Array) -> dict[str, float]:
    a, b = np.flatnonzero(target)
    size_a, size_b = np.abs(target[[a, b]])
    diagonal = size_a**2 * state[a, a].real + size_b**2 * state[b, b].real
    return {
        "population": (state[a, a] + state[b, b]).real,
        "contrast": 2 * abs(state[b, a]),
        "phase": np.angle(state[b, a]),
        "phase_free_fidelity": diagonal + 2 * size_a * size_b * abs(state[b, a]),
    }


def true_negativity(state: Array) -> float:
    transposed = np.empty_like(state)
    for row, column in np.ndindex(state.shape):
        transposed[row, column] = state[row & ~1 | column & 1, column & ~1 | row & 1]
    return (np.abs(np.linalg.eigvalsh(transposed)).sum() - 1) / 2


def true_concurrence(state: Array) -> float:
    flipped = np.kron(Y, Y) @ state.conj() @ np.kron(Y, Y)
    roots = np.sort(np.sqrt(np.abs(np.linalg.eigvals(state @ flipped))))
    return max(0.0, roots[-1] - roots[:-1].sum())


def true_mixed_fidelity(state: Array, target: Array) -> float:
    return np.sqrt(np.abs(np.linalg.eigvals(state @ target))).sum() ** 2


def true_measures(state: Array, target: Array) -> dict[str, float]:
    truth = {"purity": np.trace(state @ state).real}
    if len(state) >= 4:
        truth["negativity"] = true_negativity(state)
    if len(state) == 4:
        truth["concurrence"] = true_concurrence(state)
    if target.ndim == 2:
        truth["fidelity"] = true_mixed_fidelity(state, target)
    elif np.count_nonzero(target) == 2:
        truth |= true_coherence(state, target)
    return truth


def pure(vector: Array) -> Array:
    return np.outer(vector, vector.conj())


def dephased(qubits: int, contrast: float, population: float = 0.95) -> Array:
    """A GHZ state of phase 3, near where the phase wraps, with white noise elsewhere."""
    size = 2**qubits
    state = np.eye(size, dtype=complex) * (1 - population) / (size - 2)
    state[0, 0] = state[-1, -1] = population / 2
    state[-1, 0], state[0, -1] = contrast / 2 * np.exp([3j, -3j])
    return state


def product_vector(qubits: int) -> Array:
    return reduce(np.kron, [random_vector(2, seed) for seed in range(qubits)])


def parity_scan(qubits: int, phases: int) -> list[Setting]:
    scan = [Setting("rho", rotate=(np.pi / 2, np.pi * k / phases)) for k in range(phases)]
    return [Setting("rho"), *scan]


def tomography(state: Array, shots: int, target: Array | None = None) -> Lab:
    """All Pauli settings, on bits that are misread with 2% and 5%."""
    qubits = len(state).bit_length() - 1
    target = ghz(qubits) if target is None else target
    return Lab(state, [[qubit] for qubit in range(qubits)], Bits(), shots, target, pauli=True)


def two_ions(state: Array, shots: int, phases: int = 4) -> Lab:
    settings = [*default_references([[0, 1]]), *parity_scan(2, phases)]
    return Lab(state, [[0, 1]], Photons([2, 20, 40]), shots, BELL, settings=settings)


def ghz_bits(qubits: int, contrast: float, shots: int, seed: int) -> Dataset:
    """A GHZ state of phase 3 and population 0.9 on bits misread with 0.5% and 1%."""
    rng, runs = np.random.default_rng([seed, 4]), []

    def read(bits: Array) -> Array:
        return bits ^ (rng.random(bits.shape) < np.take((0.005, 0.01), bits))

    for bit in (0, 1):
        runs.append(Run(str(bit) * qubits, shots=read(np.full((20 * shots, qubits), bit))))
    bits = np.repeat(rng.integers(2, size=(10 * shots, 1)), qubits, axis=1)
    wrong = np.flatnonzero(rng.random(len(bits)) > 0.9)
    bits[wrong, rng.integers(qubits, size=len(wrong))] ^= 1
    runs.append(Run("rho", shots=read(bits)))
    for setting in parity_scan(qubits, qubits + 1)[1:]:
        gate = unitary_of(setting.rotate, 1)
        measured = gate.conj().T @ np.diag([1, -1]) @ gate
        parity = (contrast * np.exp(3j) * measured[0, 1] ** qubits).real
        bits = rng.integers(2, size=(shots, qubits))
        bits[:, 0] ^= bits.sum(axis=1) % 2 ^ (rng.random(shots) > (1 + parity) / 2)
        runs.append(Run("rho", rotate=setting.rotate, shots=read(bits)))
    return Dataset(runs, qubits=qubits, states={"rho": {"0" * qubits: 1, "1" * qubits: 1}})


def ghz_counter(ions: int, contrast: float, shots: int, seed: int) -> Dataset:
    """A GHZ state of phase 3 with 10% white noise, on one counter with 30 counts an ion."""
    rng, runs = np.random.default_rng([seed, 5]), []
    ones, ways = np.arange(ions + 1), reduce(np.convolve, [[1.0, 1.0]] * ions)
    for setting in [*default_references([range(ions)]), *parity_scan(ions, ions + 1)]:
        gate = unitary_of(setting.rotate, 1)
        from_zeros, from_ones = (gate[0, b] ** (ions - ones) * gate[1, b] ** ones for b in (0, 1))
        weights = np.abs(from_zeros) ** 2
        if setting.prepare == "rho":
            fringe = contrast * (np.exp(3j) * from_ones * from_zeros.conj()).real
            weights = 0.45 * (weights + np.abs(from_ones) ** 2) + fringe + 0.1 * 2.0**-ions
        dark = rng.choice(ions + 1, shots, p=ways * weights / (ways @ weights))
        counts = rng.poisson(2 + 30 * (ions - dark))
        runs.append(Run(setting.prepare, rotate=setting.rotate, shots=counts))
    return Dataset(runs, detectors=[range(ions)], states={"rho": {"0" * ions: 1, "1" * ions: 1}})


def several_states(labs: Sequence[Lab], seed: int) -> Dataset:
    """The states s0, s1, ... of these labs, with the references of the first."""
    runs = [run for run in labs[0].runs(seed) if run.prepare != "rho"]
    for index, lab in enumerate(labs):
        probes = [run for run in lab.runs(seed + 10**6 * (index + 1)) if run.prepare == "rho"]
        runs += [replace(run, prepare=f"s{index}") for run in probes]
    targets = {f"s{index}": lab.target for index, lab in enumerate(labs)}
    return Dataset(runs, detectors=labs[0].detectors, states=targets)


@dataclass(frozen=True)
class Case:
    """`datasets` is the default number of them."""

    dataset: Callable[[int], Dataset]
    truth: dict[str, float]
    datasets: int
    options: dict[str, Any] = field(default_factory=dict)


def measured(lab: Lab, names: Sequence[str], datasets: int, **options: Any) -> Case:
    truth = true_measures(lab.state, lab.target)
    options["measures"] = [name for name in names if name != "fidelity"]
    return Case(lab.dataset, {name: truth[name] for name in names}, datasets, options)


def large(
    dataset: Callable[..., Dataset], size: int, contrast: float, shots: int, datasets: int
) -> Case:
    population = 0.9 + (0.2 * 2.0**-size if dataset is ghz_counter else 0)
    values = [population, contrast, 3.0, (population + contrast) / 2]
    truth = dict(zip(COHERENCE, values, strict=True))
    return Case(partial(dataset, size, contrast, shots), truth, datasets, {"measures": COHERENCE})


def combined(qubits: int, fidelities: Sequence[float], datasets: int) -> Case:
    targets = [random_vector(2**qubits, seed) for seed in range(len(fidelities))]
    labs = [
        tomography(with_white_noise(target, fidelity), 1000, target)
        for target, fidelity in zip(targets, fidelities, strict=True)
    ]
    combinations = {
        "mean": {f"s{index}": {"fidelity": 1 / len(labs)} for index in range(len(labs))},
        "difference": {"s0": {"fidelity": 1}, "s1": {"fidelity": -1}},
    }
    truth = {"mean": float(np.mean(fidelities)), "difference": fidelities[0] - fidelities[1]}
    return Case(partial(several_states, labs), truth, datasets, {"combinations": combinations})


def cases() -> dict[str, Case]:
    whole, many = ["purity", "concurrence", "negativity"], [*COHERENCE, "purity", "negativity"]
    noisy, damped = with_white_noise(TURNED, 0.925), 0.9 * pure(TURNED) + np.diag([0, 0.1, 0, 0])
    werner, incoherent = with_white_noise(BELL, 0.9), dephased(2, 0, population=1)
    fitted = {"method": "likelihood"}
    return {
        "2-noisy": measured(tomography(noisy, 1000), ALL, 200),
        "2-noisy-100-shots": measured(tomography(noisy, 100), ALL, 200),
        "2-pure": measured(tomography(pure(TURNED), 1000), ALL, 100),
        "2-damped": measured(tomography(damped, 1000), whole, 100),
        "2-dephased": measured(tomography(incoherent, 1000), ALL, 300),
        "2-product": measured(tomography(pure(product_vector(2)), 1000), whole, 100),
        "2-barely-separable": measured(tomography(with_white_noise(BELL, 0.5), 1000), whole, 100),
        "2-fully-mixed": measured(tomography(np.eye(4) / 4, 1000), whole, 100),
        "2-pure-likelihood": measured(tomography(pure(TURNED), 1000), whole, 100, **fitted),
        "2-dephased-likelihood": measured(tomography(incoherent, 1000), whole, 100, **fitted),
        "mixed-target": measured(tomography(noisy, 1000, werner), ["fidelity"], 100),
        "mixed-target-met": measured(tomography(werner, 1000, werner), ["fidelity"], 100),
        "mixed-target-pure": measured(tomography(pure(TURNED), 5000, werner), ["fidelity"], 200),
        "ions": measured(two_ions(noisy, 2000), COHERENCE, 200),
        "ions-faint": measured(two_ions(dephased(2, 0.05), 2000), COHERENCE, 200),
        "ions-dephased": measured(two_ions(dephased(2, 0), 2000), COHERENCE, 200),
        "ions-open": measured(two_ions(with_white_noise(BELL, 0.9), 2000, phases=2), ALL[1:], 60),
        "4-ions": large(ghz_counter, 4, 0.6, 1000, 30),
        "3-pure": measured(tomography(pure(ghz(3, 0.7)), 1000), many, 100),
        "4-noisy": measured(tomography(dephased(4, 0.8, 0.9), 1000), many, 500),
        "4-dephased": measured(tomography(dephased(4, 0, population=1), 1000), many, 60),
        "4-product": measured(tomography(pure(product_vector(4)), 1000), many[-2:], 60),
        "5-noisy": measured(tomography(dephased(5, 0.8, 0.9), 300), many[-2:], 20),
        "32-qubits": large(ghz_bits, 32, 0.6, 200, 300),
        "32-dephased": large(ghz_bits, 32, 0, 200, 200),
        "100-qubits": large(ghz_bits, 100, 0.6, 200, 250),
        "four-states": combined(2, [0.95, 0.9, 0.97, 0.85], 200),
        "two-pure-states": combined(1, [1, 1], 200),
    }


def analyse_one(case: Case, seed: int) -> dict[str, tuple[bool, float]]:
    """Whether each quantity's interval holds the truth, and that interval's width."""
    result = analyze(case.dataset(seed), seed=seed, n_resamples=0, progress=False, **case.options)
    quantities = result.combinations or result.states["rho"].quantities
    outcome = {}
    for name, truth in case.truth.items():
        found = quantities[name]
        # A missing interval counts as a miss.
        low, high = found.interval or (np.nan, np.nan)
        if found.period:
            truth += found.period * round((found.value - truth) / found.period)
        holds = low - 1e-6 <= truth <= high + 1e-6
        if found.period and case.truth["contrast"] == 0:
            holds = high - low > found.period - 1e-6
        outcome[name] = (holds, high - low)
    return outcome


def main() -> None:
    known = cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of: {', '.join(known)}")
    parser.add_argument("--datasets", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    print("| case | data sets |", " | ".join(COLUMNS), "|\n" + "|---" * (2 + len(COLUMNS)) + "|")
    for label in arguments.cases or known:
        case = known[label]
        seeds = arguments.first_seed + np.arange(arguments.datasets or case.datasets)
        outcomes = Parallel(arguments.jobs)(delayed(analyse_one)(case, seed) for seed in seeds)
        cells: dict[str, list[str]] = {column: [] for column in COLUMNS}
        for name in case.truth:
            holds, widths = np.array([outcome[name] for outcome in outcomes]).T
            cell = f"{holds.mean():.1%}, {np.nanmedian(widths):.3f}"
            cells[name if name in ALL else "other"].append(cell)
        row = " | ".join("; ".join(own) for own in cells.values())
        print(f"| {label} | {len(seeds)} | {row} |", flush=True)


if __name__ == "__main__":
    main()
