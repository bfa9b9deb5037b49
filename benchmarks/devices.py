"""Whole devices and surveys: the time and the coverage of every edge, and of means over copies.

Run as `python -m benchmarks.devices [device|designs|means]`.
"""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Operator
from qiskit_experiments.framework import ExperimentData
from qiskit_ibm_runtime.fake_provider import FakeTorino

from qiskit_statemeas import (
    Dataset,
    DeviceTomography,
    JointProcessTomography,
    Run,
    analyze,
    survey,
)
from qiskit_statemeas.inference.findings import Quantity

SHOTS = 1000


def edge_chances(circuit: Any, pairs: list[tuple[int, int]], backend: Any) -> Iterator[Any]:
    """Each pair's chances of its four outcomes, from the transpiled circuit's own instructions.

    The gate has white noise of the reported size, and each qubit its reported readout errors.
    """
    place = {qubit: (k, side) for k, pair in enumerate(pairs) for side, qubit in enumerate(pair)}
    vectors, kept = np.tile(np.eye(4, dtype=complex)[0], (len(pairs), 1)), np.ones(len(pairs))
    for step in circuit.data:
        if step.name in ("barrier", "measure"):
            continue
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        (k, side), matrix = place[qubits[0]], step.matrix
        if len(qubits) == 2:
            assert qubits == pairs[k]
            kept[k] *= 1 - 4 / 3 * backend.target[step.name][qubits].error
        else:
            matrix = np.kron(matrix, np.eye(2)) if side else np.kron(np.eye(2), matrix)
        vectors[k] = matrix @ vectors[k]
    properties = backend.properties()
    for pair, vector, share in zip(pairs, vectors, kept, strict=True):
        responses = []
        for qubit in reversed(pair):
            up, down = (
                properties.qubit_property(qubit, name)[0]
                for name in ("prob_meas1_prep0", "prob_meas0_prep1")
            )
            responses.append([[1 - up, up], [down, 1 - down]])
        yield (share * abs(vector) ** 2 + (1 - share) / 4) @ np.kron(*responses)


def device() -> None:
    backend, started = FakeTorino(), time.process_time()
    experiment = DeviceTomography(backend)
    ((circuits, shots),) = experiment.job_circuits(SHOTS)
    print(f"{len(circuits)} circuits of {shots} shots in {time.process_time() - started:.1f} s")
    print(
        f"layers of {list(map(len, experiment.layers))} edges; skipped {list(experiment.skipped)}"
    )
    chances = []
    for circuit in circuits:
        labels = circuit.metadata["composite_metadata"]
        pairs = [tuple(label["statemeas"]["physical_qubits"]) for label in labels]
        chances.append(list(edge_chances(circuit, pairs, backend)))
    print(
        "| data set | edges | CPU time | cover | median width | not sound |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for seed, has_order in enumerate([False, True, False]):
        rng, data = np.random.default_rng(seed), ExperimentData(experiment=experiment)
        for circuit, by_pair in zip(circuits, chances, strict=True):
            digits = np.array(["00", "01", "10", "11"])[
                [rng.choice(4, shots, p=p) for p in by_pair]
            ]
            memory = list(map("".join, digits[::-1].T.tolist()))
            datum = {"counts": dict(Counter(memory)), "metadata": circuit.metadata}
            data.add_data(datum | {"memory": memory} if has_order else datum)
        started = time.process_time()
        found = (
            experiment.analysis.run(data, progress=False)
            .block_for_results()
            .artifacts("survey")
            .data
        )
        seconds = time.process_time() - started
        fidelities = {
            name: result.gates["cz"].quantities["average_gate_fidelity"]
            for name, result in found.results.items()
        }
        held = [holds(q, 1 - found.device.reported_errors[name]) for name, q in fidelities.items()]
        widths = [width(each) for each in fidelities.values()]
        flagged = sum(each.status != "sound" for each in fidelities.values())
        kind = "shots in order" if has_order else "counts"
        print(
            f"| {kind} | {len(held)} | {seconds:.0f} s | {np.mean(held):.1%} | "
            f"{np.median(widths):.4f} | {flagged} |",
            flush=True,
        )


def designs() -> None:
    """Forecast widths for a CX of process fidelity 0.98, at 100,000 shots in all."""
    print("| design | circuits | width |\n|---|---|---|")
    choices: list[dict[str, Any]] = [
        {},
        *({"reference_repeats": repeats} for repeats in (1, 3, 12)),
        {"rotations": "pauli"},
        {"rotations": "pauli", "inputs": "minimal"},
    ]
    for choice in choices:
        experiment = JointProcessTomography(Operator(CXGate()), **choice)
        size = len(experiment.circuits())
        found = experiment.plan(
            shots=100_000 // size, bit_errors=(0.02, 0.05), expected_fidelity=0.98, progress=False
        )
        forecast = found.gates["gate"].quantities["process_fidelity"]
        print(f"| {choice or 'default'} | {size} | {forecast.width:.4f} |", flush=True)


def means(sets: int = 1000, pool: int = 300) -> None:
    """Each survey draws its copies from a pool of analysed qubits, of known mean fidelity."""
    print("| fidelities | copies | cover | median width |\n|---|---|---|---|")
    rng = np.random.default_rng(0)
    populations = {
        "all 0.94": np.full(pool, 0.94),
        "all 0.999": np.full(pool, 0.999),
        "normal, 0.9 ± 0.03": rng.normal(0.9, 0.03, pool),
        "log-normal errors about 2%": 1 - rng.lognormal(np.log(0.02), 0.7, pool),
    }
    for title, truths in populations.items():
        results = [_analysed(rng, truth) for truth in truths]
        for copies in (2, 10, 40):
            chosen = (rng.choice(pool, copies, replace=False) for _ in range(sets))
            found = [survey({str(k): results[k] for k in each}).means["s"] for each in chosen]
            cover = np.mean([holds(each["fidelity"], truths.mean()) for each in found])
            widths = [width(each["fidelity"]) for each in found]
            print(f"| {title} | {copies} | {cover:.1%} | {np.median(widths):.4f} |", flush=True)


def holds(quantity: Quantity, truth: float) -> bool:
    return quantity.interval is not None and quantity.interval[0] <= truth <= quantity.interval[1]


def width(quantity: Quantity) -> float:
    return float(np.ptp(quantity.interval or quantity.spectrum))


def _analysed(rng: np.random.Generator, fidelity: float) -> Any:
    up, down = rng.uniform(0.005, 0.05, 2)
    runs = []
    for name, population in {"0": 0, "1": 1, "s": fidelity}.items():
        ones = rng.binomial(3 * SHOTS, population * (1 - down) + (1 - population) * up)
        runs.append(Run(name, counts={"0": 3 * SHOTS - ones, "1": ones}))
    return analyze(Dataset(runs, qubits=1), target={"1": 1}, n_resamples=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or ["device", "designs", "means"]:
        {"device": device, "designs": designs, "means": means}[name]()
