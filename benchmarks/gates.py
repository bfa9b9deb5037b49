"""Process fidelity beside the fitters of MitigatedProcessTomography, on the same counts.

python -m benchmarks.gates [--datasets 100] [--peer-datasets 10] [CASE ...]
python -m benchmarks.gates --ions | --speed
"""

import argparse
import time
import tracemalloc
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator, process_fidelity
from qiskit_experiments.data_processing import LocalReadoutMitigator
from qiskit_experiments.library.tomography import basis, fitters
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

from benchmarks.gate_lab import CX, GateLab, global_pulses, pauli, pauli_settings, random_gate
from benchmarks.simulated import Photons
from qiskit_statemeas import Dataset, analyze
from qiskit_statemeas.inference.answering import answer
from qiskit_statemeas.inference.groundwork.joint import JointFit
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.questions import questions_of

PEER_FITTERS = ("linear_inversion", "cvxpy_linear_lstsq", "cvxpy_gaussian_lstsq")


def lab(target: Any, fidelity: float, inputs: str = "01+-rl", **more: Any) -> GateLab:
    """With white noise, 72,000 probe shots, and the peer's two references."""
    qubits = len(target).bit_length() - 1
    settings, noise = pauli_settings(qubits, inputs), (1 - fidelity) / (1 - 4.0**-qubits)
    more = {"shots": 72_000 // len(settings), "references": ["0" * qubits, "1" * qubits]} | more
    return GateLab(target, noise, settings=settings, **more)


CASES = {
    "cx-0.98": lab(CX, 0.98),
    "cx-0.98-four-inputs": lab(CX, 0.98, "01+r"),
    "cx-0.9999": lab(CX, 0.9999),
    "random-0.8": lab(random_gate(2, 0), 0.8),
    "random-coherent": lab(random_gate(2, 1), 0.99, angles={"ZZ": 0.15, "IX": -0.1}, damping=0.02),
    "cx-500-reference-shots": lab(CX, 0.98, reference_shots=500),
    "cx-warm": lab(CX, 0.98, warm=0.02),
    "one-qubit-0.9999": lab(random_gate(1, 0), 0.9999),
    "one-qubit-coherent": lab(random_gate(1, 0), 0.99, angles={"X": 0.1}, warm=0.02),
}
IONS = GateLab(
    expm(-0.25j * np.pi * pauli("XX")),
    white_noise=0.02,
    settings=global_pulses(),
    shots=1000,
    photons=Photons([1, 26, 51]),
)


def peer_fidelity(dataset: Dataset, fitter: str) -> float:
    """The steps of MitigatedTomographyAnalysis, without its threads and containers."""
    qubits, probes = dataset.qubits or 0, [run for run in dataset.runs if run.gate]

    def table(run: Any) -> list[int]:
        return [run.counts.get(f"{index:0{qubits}b}", 0) for index in range(2**qubits)]

    bits = np.arange(2**qubits) >> np.arange(qubits)[:, None] & 1
    ones = np.array([bits @ table(run) / sum(table(run)) for run in dataset.runs[:2]]).T
    mitigator = LocalReadoutMitigator([np.array([1 - chances, chances]) for chances in ones])
    has_six = any("-" in run.prepare for run in probes)
    letters = "01+-rl" if has_six else "01+r"
    counts = np.array([table(run) for run in probes])
    fits, metadata = getattr(fitters, fitter)(
        counts[None],
        counts.sum(axis=1),
        np.array([["ZXY".index(letter) for letter in run.basis[::-1]] for run in probes]),
        np.array([[letters.index(letter) for letter in run.prepare[::-1]] for run in probes]),
        measurement_basis=basis.PauliMeasurementBasis(mitigator=mitigator),
        preparation_basis=(
            basis.Pauli6PreparationBasis if has_six else basis.PauliPreparationBasis
        )(),
    )
    (choi,), _ = fitters.postprocess_fitter(
        fits, metadata, make_positive=True, trace="auto", qpt=True
    )
    target = Operator(dataset.gates["g"])
    return process_fidelity(choi, target, require_cp=False, require_tp=False)


def truths(case: GateLab) -> dict[str, float]:
    """The angles of a case are those of its nearest unitary, since damping turns nothing."""
    turn = sum((angle * pauli(p) for p, angle in case.angles.items()), 0 * case.target)
    fidelity, best = map(case.process_fidelity, (None, expm(-0.5j * turn) @ case.target))
    share = len(turn) / (len(turn) + 1)
    return {
        "process_fidelity": fidelity,
        "coherent_error": share * (best - fidelity),
        "incoherent_error": share * (1 - best),
    }


def compare(name: str, n_datasets: int, n_peer: int) -> None:
    case, values, widths, held = CASES[name], [], [], []
    (main, truth), *others = truths(case).items()
    for seed in range(n_datasets):
        gate = analyze(case.dataset(seed), n_resamples=0, progress=False).gates["g"]
        pairs = [(gate.quantities[key], true) for key, true in [(main, truth), *others]]
        pairs += [(angle, case.angles.get(label, 0)) for label, angle in gate.angles.items()]
        held.append([q.interval[0] - 1e-12 <= true <= q.interval[1] + 1e-12 for q, true in pairs])
        values.append(gate.quantities[main].value)
        widths.append(np.ptp(gate.quantities[main].interval))
    shares = np.mean(held, axis=0)
    parts = [*shares[1:3], shares[3:].mean()]
    cells = [f"{shares[0]:.0%}", f"{np.median(widths):.4f}", " / ".join(f"{s:.0%}" for s in parts)]
    columns = [values]
    for fitter in PEER_FITTERS if n_peer else ():
        columns.append([peer_fidelity(case.dataset(seed), fitter) for seed in range(n_peer)])
    for errors in (np.array(column) - truth for column in columns):
        cells.append(f"{errors.mean():+.4f}, {np.sqrt(np.mean(errors**2)):.4f}")
    print(f"| {name} | {truth:.4f} | {' | '.join(cells)} |", flush=True)


def show_ions(n_datasets: int) -> None:
    """Only `symmetric_fidelity` is answered, since the bounds on the rest take seconds."""
    options, found = Options.from_mapping({"progress": False}), []
    for seed in range(n_datasets):
        dataset = IONS.dataset(seed)
        asked = [q for q in questions_of(dataset, options) if q.name == "symmetric_fidelity"]
        found += answer(asked, JointFit(dataset, options).respondent).quantities.values()
    truth = 1 - IONS.white_noise * 11 / 12
    errors, ends = np.array([q.value for q in found]) - truth, np.array([q.interval for q in found])
    print(f"truth {truth:.4f}, bias {errors.mean():+.4f}, rms {np.sqrt(np.mean(errors**2)):.4f}")
    covers = np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1]))
    print(f"covers {covers:.0%}, width {np.median(np.ptp(ends, axis=1)):.4f}")


def show_speed() -> None:
    print("| qubits | inputs a qubit | seconds | peak MB | linear inversion | cvxpy |")
    for qubits, inputs in ((2, "01+r"), (2, "01+-rl"), (3, "01+r"), (3, "01+-rl")):
        dataset = replace(lab(random_gate(qubits, 0), 0.98, inputs), shots=500).dataset(0)
        works = [lambda d=dataset: analyze(d, progress=False)]
        for fitter in PEER_FITTERS[:: 2 if qubits == 2 else 3]:
            works.append(lambda d=dataset, f=fitter: peer_fidelity(d, f))
        seconds = [min(_seconds(work) for _ in range(3 if qubits == 2 else 1)) for work in works]
        tracemalloc.start()
        works[0]()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        peers = " | ".join(f"{each:.2f}" for each in seconds[1:])
        print(f"| {qubits} | {len(inputs)} | {seconds[0]:.2f} | {peak:.0f} | {peers} |", flush=True)


def _seconds(work: Any) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--datasets", type=int, default=100)
    parser.add_argument("--peer-datasets", type=int, default=10)
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--ions", action="store_true")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        if arguments.speed:
            show_speed()
        elif arguments.ions:
            show_ions(arguments.datasets)
        else:
            for each in arguments.cases:
                compare(each, arguments.datasets, arguments.peer_datasets)
