"""The time of a bootstrap resample beside qiskit-experiments', and how time and memory grow.

python -m benchmarks.speed

Times are CPU seconds on one thread, and each is the best of several repeats.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library import MitigatedStateTomography
from threadpoolctl import threadpool_limits
from uncertainties import nominal_value

from benchmarks.simulated import paper_example
from qiskit_statemeas import Dataset, JointTomography, analyze, dataset_from_qiskit

PEER_FITTERS = ("linear_inversion", "cvxpy_gaussian_lstsq")


def seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peer_experiment(qubits: int, shots: int) -> tuple[Any, ExperimentData, Statevector]:
    """Mitigated tomography of a noisy GHZ state, run but not yet analysed."""
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    circuit.cx(range(qubits - 1), range(1, qubits))
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
    noise.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.05, 0.95]]))
    backend = AerSimulator(noise_model=noise)
    experiment = MitigatedStateTomography(circuit, backend=backend)
    data = experiment.run(shots=shots, analysis=None, backend_run=True, seed_simulator=1)
    data.block_for_results()
    return experiment, data, Statevector(circuit)


def peer_analysis(
    experiment: Any, data: ExperimentData, target: Statevector, fitter: str, resamples: int
) -> None:
    analysis = experiment.analysis.copy()
    analysis.set_options(fitter=fitter, target=target, target_bootstrap_samples=resamples)
    analysed = analysis.run(data.copy(), replace_results=True).block_for_results()
    (fidelity,) = analysed.analysis_results("state_fidelity", dataframe=True).value
    assert nominal_value(fidelity) > 0.8


def our_analysis(dataset: Dataset, resamples: int) -> None:
    result = analyze(dataset, n_resamples=resamples, progress=False)
    assert result.fit.converged and (not resamples or not result.bootstrap.n_failed)


def per_resample(analyses: dict[str, tuple[Callable[[int], None], int]]) -> dict[str, float]:
    """What the resamples add to each analysis. Taking turns exposes all to the same load."""
    times: dict[str, list[list[float]]] = {name: [] for name in analyses}
    for _ in range(4):
        for name, (analysis, size) in analyses.items():
            times[name].append([seconds(partial(analysis, n)) for n in (0, size)])
    return {name: np.ptp(np.min(times[name], axis=0)) / analyses[name][1] for name in analyses}


def compare_with_peer() -> None:
    experiment, data, target = peer_experiment(2, 5000)
    peer = partial(peer_analysis, experiment, data, target)
    ours = {
        "the peer's counts": dataset_from_qiskit(data, target=target),
        "the paper's example": paper_example().dataset(0),
    }
    times = per_resample(
        {fitter: (partial(peer, fitter), 100) for fitter in PEER_FITTERS}
        | {name: (partial(our_analysis, dataset), 2000) for name, dataset in ours.items()}
    )
    print("| fit | ms a resample | against linear inversion | against cvxpy |\n|---|---|---|---|")
    for fitter in PEER_FITTERS:
        print(f"| `MitigatedStateTomography`, `{fitter}` | {1e3 * times[fitter]:.1f} | | |")
    for name in ours:
        ratios = " | ".join(f"{times[fitter] / times[name]:.0f} x" for fitter in PEER_FITTERS)
        print(f"| joint fit, {name} | {1e3 * times[name]:.2f} | {ratios} |")


def show_growth() -> None:
    print("\n| shots a run | resamples | seconds | peak MB, beyond the data |\n|---|---|---|---|")
    for shots, resamples in ((5000, 1000), (5000, 10_000), (10**5, 1000), (10**6, 1000)):
        work = partial(our_analysis, paper_example(shots=shots).dataset(0), resamples)
        best = min(seconds(work) for _ in range(2))
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {shots:,} | {resamples:,} | {best:.1f} | {peak / 1e6:.0f} |")


def show_qiskit_analysis() -> None:
    peer = peer_experiment(2, 1)[0]
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    print("\n| `rotations` | resamples | seconds |\n|---|---|---|")
    for rotations in ("pauli", "collective"):
        experiment = JointTomography(bell, peer.backend, rotations=rotations)
        data = experiment.run(shots=1024, seed_simulator=1).block_for_results()
        best = min(seconds(partial(qiskit_analysis, experiment, data)) for _ in range(5))
        resamples = data.artifacts("result").data.bootstrap.n_resamples
        print(f'| `"{rotations}"` | {resamples:,} | {best:.2f} |')


def qiskit_analysis(experiment: JointTomography, data: ExperimentData) -> None:
    assert experiment.analysis.run(data, replace_results=True).block_for_results().figure_names


if __name__ == "__main__":
    with threadpool_limits(1):
        compare_with_peer()
        show_growth()
        show_qiskit_analysis()
