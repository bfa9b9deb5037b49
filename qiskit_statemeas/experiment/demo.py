"""The paper's two-ion example, run through the Qiskit experiment."""

from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, depolarizing_error

from ..analysis import analyze
from ..inference.findings import Range
from ..inference.options import Options
from ..result import Result
from ..simulation.backend import FluorescenceBackend
from .reading.datasets import dataset_from_qiskit
from .tomography import JointTomography

_WHITE_NOISE = 0.01
# Heading, name in the result, and the expectation in the simulated state.
_COLUMNS = (
    ("O_1 (Bell fidelity)", "fidelity", 1 - 3 * _WHITE_NOISE / 4),
    ("O_2 (only second ion bright)", "O_2", _WHITE_NOISE / 4),
)


def run_demo(**options: Any) -> Result:
    """Simulate and analyse the example: a Bell state with 1% white noise on one photon counter.

    `options` are those of `analyze`; 5 bins by default. `seed` also seeds the simulation.
    """
    if options.get("bins") is None and options.get("edges") is None:
        options["bins"] = 5
    seed = Options.from_mapping(options).seed
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(_WHITE_NOISE, 2), "cx")
    experiment = JointTomography(
        {"bell": bell},
        backend=FluorescenceBackend(2, mean_counts=[2, 20, 40], noise_model=noise),
        target=bell,
        # |0> is bright, and the second ion is qubit 1.
        observables={"O_2": {"projector": {"01": 1}}},
        analysis=None,
    )
    # Analysed in this thread, so that errors and interrupts reach the caller.
    data = experiment.run(shots=5000, seed_simulator=seed)
    return analyze(dataset_from_qiskit(data), **options)


def paper_table(result: Result) -> str:
    """The paper's Table I for a result of `run_demo`, with the profile interval added."""
    level = f"{100 * result.confidence_level:g}%"
    ranges = {
        "Bounds (SDPs)": "bounds",
        f"Basic bootstrap, {level}": "bootstrap_basic",
        f"Bias-corrected bootstrap, {level}": "bootstrap_bias_corrected",
        f"Profile interval, {level}": "interval",
    }
    columns = [["Observable", "True value", "Maximum likelihood", *ranges]]
    for heading, name, truth in _COLUMNS:
        quantity = result.states["bell"].quantities[name]
        cells = [_range(getattr(quantity, field)) for field in ranges.values()]
        columns.append([heading, f"{truth:.5f}", f"{quantity.value:.5f}", *cells])
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("   ".join(row).rstrip() for row in zip(*padded, strict=True))


def _range(ends: Range | None) -> str:
    return "not computed" if ends is None else f"[{ends[0]:.5f}, {ends[1]:.5f}]"
