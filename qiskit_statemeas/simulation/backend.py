"""A simulator of ions that are read by photon counters."""

import hashlib
import inspect
import json
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from typing import Any
from uuid import uuid4

import numpy as np
from qiskit.circuit import Barrier, Gate, QuantumCircuit
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.result import Result
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerError, AerSimulator
from qiskit_aer.noise import NoiseModel

from ..model.arrays import Array, finite_array
from ..model.errors import InputError, reject_unknown, whole_number
from ..model.systems import checked_detectors
from .inspection import components, detection_windows, fingerprint
from .photons import draw_photon_counts, pumping_rate

# Shots that drew the same errors share one state vector, which is several times faster.
_BRANCHING = {
    "shot_branching_enable": True,
    "shot_branching_sampling_enable": True,
    "max_memory_mb": 1024,
}


class FluorescenceBackend(BackendV2):
    """Runs circuits on Aer and reads the ions with Poissonian photon counters.

    Results are level-1 memory (shots, clbits, 2), with the count in I and zero in Q. A detector
    sees those of its ions that are measured together, with no barrier in between, and repeats
    their total in each of their clbits. A counter has no bits to give, so ``meas_level=2`` gives
    photon counts too. Control flow acts on the ion's projected state, not on the count.
    A ``BackendSamplerV2`` needs ``run_options={"meas_level": 1}`` to accept the counts.

    Args:
        num_qubits: The number of ions.
        detectors: The ions that each detector sees; by default one detector for all.
        mean_counts: A detector's mean count with 0, 1, ... of its ions bright, or one such list
            per detector. It replaces `background` and `counts_per_ion`.
        background: The mean count with no ion bright, or one per detector; 2.
        counts_per_ion: What a bright ion adds to that, or one number per ion; 30.
        bright_state: The state that fluoresces, 0 or 1.
        bright_to_dark: A bright ion's pumping rate times the length of the detection window.
        dark_to_bright: The same for a dark ion.
        noise_model: An Aer noise model. As on Aer, circuits are transpiled to its basis gates.
        method: Aer's simulation method.
        seed: Seeds the whole series of jobs, each with its own stream. The run option
            ``seed_simulator`` seeds one job instead.

    Raises:
        InputError: An argument cannot be used.
    """

    def __init__(
        self,
        num_qubits: int,
        *,
        detectors: Sequence[Sequence[int]] | None = None,
        mean_counts: Sequence[float] | Sequence[Sequence[float]] | None = None,
        background: float | Sequence[float] | None = None,
        counts_per_ion: float | Sequence[float] | None = None,
        bright_state: int = 0,
        bright_to_dark: float = 0.0,
        dark_to_bright: float = 0.0,
        noise_model: NoiseModel | None = None,
        method: str = "automatic",
        seed: int | None = None,
    ) -> None:
        super().__init__(name="fluorescence_simulator", backend_version="1")
        ions = whole_number(num_qubits, "num_qubits", 1)
        self._detectors = checked_detectors([range(ions)] if detectors is None else detectors, ions)
        if mean_counts is None:
            levels = _levels(background, 2, "background", len(self._detectors))
            self._by_number = [np.full(ions + 1, level) for level in levels]
            self._by_ion = _levels(counts_per_ion, 30, "counts_per_ion", ions)
        elif background is None and counts_per_ion is None:
            self._by_number = _tables(mean_counts, self._detectors)
            self._by_ion = np.zeros(ions)
        else:
            raise InputError("give `mean_counts`, or `background` and `counts_per_ion`, not both.")
        if bright_state not in (0, 1):
            raise InputError(f"`bright_state` must be 0 or 1, got {bright_state!r}.")
        self._bright_state = bright_state
        self._bright_to_dark = pumping_rate(bright_to_dark, "bright_to_dark")
        self._dark_to_bright = pumping_rate(dark_to_bright, "dark_to_bright")
        self._seeds = np.random.default_rng(None if seed is None else whole_number(seed, "seed", 0))

        if not isinstance(noise_model, NoiseModel | None):
            raise InputError(f"`noise_model` must be an Aer NoiseModel, got {noise_model!r:.60}.")
        reject_unknown([method], AerSimulator().available_methods(), "method")
        self._simulator = AerSimulator(method=method, noise_model=noise_model)
        self._target = Target(num_qubits=ions)
        offered = self._simulator.target
        noisy = [] if noise_model is None else noise_model.noise_instructions
        for name in sorted(offered.operation_names):
            operation = offered.operation_from_name(name)
            widest = ions if name in noisy else min(ions, 2)
            if isinstance(operation, type) or operation.num_qubits <= widest:
                self._target.add_instruction(operation, name=name)

    @property
    def detectors(self) -> list[list[int]]:
        """The ions that each detector sees."""
        return [list(group) for group in self._detectors]

    @property
    def target(self) -> Target:
        """Aer's operations, between any ions."""
        return self._target

    @property
    def coupling_map(self) -> CouplingMap | None:
        """All pairs of ions."""
        # Aer's `from_backend` fails on None, but the transpiler takes no map beside wider gates.
        if any(not isinstance(op, type) and op.num_qubits > 2 for op in self._target.operations):
            return None
        return CouplingMap.from_full(self.num_qubits)

    @property
    def max_circuits(self) -> None:
        """A job may hold any number of circuits."""
        return None

    def readout_arguments(self, groups: Sequence[Sequence[int]]) -> dict[str, Any]:
        """The readout as arguments of ``plan``, for the measured ions of each detector."""
        mean_counts = []
        for ions in map(list, groups):
            bright = np.arange(len(ions) + 1)
            mean_counts.append(self._means_of(ions)[bright] + bright * self._by_ion[ions].mean())
        return {
            "mean_counts": mean_counts,
            "bright_state": self._bright_state,
            "bright_to_dark": self._bright_to_dark,
            "dark_to_bright": self._dark_to_bright,
        }

    def equally_bright(self, ions: Sequence[int]) -> bool:
        """Whether each of these ions adds the same to its detector's mean count."""
        return not np.ptp(self._by_ion[list(ions)])

    def _means_of(self, ions: Sequence[int]) -> Array:
        """The mean counts of the detector that sees these ions, by the number that are bright."""
        detector = next(i for i, group in enumerate(self._detectors) if ions[0] in group)
        return self._by_number[detector]

    @classmethod
    def _default_options(cls) -> Options:
        return Options(
            shots=1024, meas_level=1, meas_return="single", memory=True, seed_simulator=None
        )

    def run(self, run_input: QuantumCircuit | Iterable[QuantumCircuit], **options: Any) -> JobV1:
        """Simulate circuits and return the finished job.

        Args:
            run_input: One circuit or several.

        Keyword Args:
            shots: Shots per circuit; 1024.
            seed_simulator: The same seed, circuit and circuit metadata give the same shots,
                however the circuits are split into jobs. Repeats within a job differ.
            meas_return: ``"single"`` (default) or ``"avg"``.

        Raises:
            InputError: An option or a circuit cannot be used.
        """
        reject_unknown(options, self.options, "run option")
        if options.get("meas_level") != 1:
            _refuse_a_sampler_of_bits()
        chosen = {**self.options, **{key: v for key, v in options.items() if v is not None}}
        shots = whole_number(chosen["shots"], "shots", 1)
        meas_return = getattr(chosen["meas_return"], "value", chosen["meas_return"])
        reject_unknown([meas_return], ("single", "avg"), "meas_return")
        if chosen["meas_level"] not in (1, 2):
            raise InputError(f"`meas_level` must be 1 or 2, got {chosen['meas_level']!r}.")
        seed = chosen["seed_simulator"]
        seed = self._seeds.integers(2**63) if seed is None else seed
        seed = whole_number(seed, "seed_simulator", 0)
        circuits = [run_input] if isinstance(run_input, QuantumCircuit) else list(run_input)

        results = []
        for circuit, rng in zip(circuits, _streams(circuits, seed), strict=True):
            counts = self._photon_counts(circuit, shots, rng)
            memory = np.stack([counts, np.zeros_like(counts)], axis=-1)
            results.append(
                {
                    "shots": shots,
                    "success": True,
                    "meas_level": 1,
                    "meas_return": meas_return,
                    "header": {
                        "name": circuit.name,
                        "memory_slots": circuit.num_clbits,
                        "metadata": deepcopy(circuit.metadata),
                    },
                    # Nested lists, since BackendSamplerV2 fails on an array.
                    "data": {
                        "memory": (memory if meas_return == "single" else memory.mean(0)).tolist()
                    },
                }
            )
        about = {"backend_name": self.name, "backend_version": self.backend_version}
        content = {**about, "job_id": str(uuid4()), "success": True, "results": results}
        return _FinishedJob(self, Result.from_dict(content))

    def _photon_counts(
        self, circuit: QuantumCircuit, shots: int, rng: np.random.Generator
    ) -> Array:
        if circuit.num_qubits > self.num_qubits:
            raise InputError(
                f"circuit {circuit.name!r} has {circuit.num_qubits} qubits, "
                f"but the backend has {self.num_qubits}."
            )
        windows = detection_windows(circuit, self._detectors)
        if not windows:
            raise InputError(f"circuit {circuit.name!r} measures nothing.")
        _require_own_detectors(circuit, windows)
        bits = self._projected_bits(circuit, shots, rng)
        counts = np.zeros(bits.shape)
        for window in windows:
            clbits, ions = list(window), list(window.values())
            counts[:, clbits] = draw_photon_counts(
                bits[:, clbits] == self._bright_state,
                self._means_of(ions),
                rng,
                extra_counts=self._by_ion[ions],
                bright_to_dark=self._bright_to_dark,
                dark_to_bright=self._dark_to_bright,
            )[:, None]
        return counts

    def _projected_bits(
        self, circuit: QuantumCircuit, shots: int, rng: np.random.Generator
    ) -> Array:
        try:
            options = _BRANCHING if self._may_branch(circuit) else {}
            seed = int(rng.integers(2**62))
            result = self._simulator.run(
                circuit, shots=shots, seed_simulator=seed, **options
            ).result()
            if not result.success:
                raise AerError(result.status)
        except AerError as error:
            raise InputError(
                f"Aer could not run circuit {circuit.name!r}: {error}. "
                "Is it bound and transpiled for this backend?"
            ) from None
        outcomes = sorted((int(key, 16), n) for key, n in result.data(0)["counts"].items())
        rows = [[key >> clbit & 1 for clbit in range(circuit.num_clbits)] for key, _ in outcomes]
        return rng.permutation(np.repeat(rows, [n for _, n in outcomes], axis=0))

    def _may_branch(self, circuit: QuantumCircuit) -> bool:
        """Only for many ions under gate noise: Aer's branching gets noisy measurements wrong."""
        noise_model = self._simulator.options.noise_model
        if noise_model is None or "measure" in noise_model.noise_instructions:
            return False
        gates = circuit.remove_final_measurements(inplace=False).data
        ions = {qubit for gate in gates for qubit in gate.qubits}
        unitary = all(isinstance(gate.operation, Gate | Barrier) for gate in gates)
        return unitary and 8 <= len(ions) <= 22


class _FinishedJob(JobV1):
    _async = False

    def __init__(self, backend: BackendV2, result: Result) -> None:
        super().__init__(backend, result.job_id)
        self._result = result

    def submit(self) -> None:
        """The job ran when it was made."""

    def result(self, timeout: float | None = None) -> Result:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE


def _refuse_a_sampler_of_bits() -> None:
    """BackendSamplerV2 would fail on the counts, and only the call stack tells that it asks."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") == __name__:
        frame = frame.f_back
    if frame and frame.f_globals.get("__name__", "").startswith("qiskit.primitives."):
        message = (
            "this primitive expects bits, but FluorescenceBackend gives photon counts. Use "
            'BackendSamplerV2(backend=backend, options={"run_options": {"meas_level": 1}}), or '
            "run the experiment with `backend_run=True` and no sampler."
        )
        # ExperimentData does not show why a sampler's job failed.
        warnings.warn(message, stacklevel=1)
        raise InputError(message)


def _streams(circuits: list[QuantumCircuit], seed: int) -> Iterator[np.random.Generator]:
    """A generator per circuit, keyed by content: by position, split jobs would share streams."""
    seen: Counter[bytes] = Counter()
    for circuit in circuits:
        metadata = json.dumps(circuit.metadata, skipkeys=True, default=lambda v: type(v).__name__)
        key = hashlib.sha256((fingerprint(circuit) + metadata).encode()).digest()
        seen[key] += 1
        yield np.random.default_rng([int.from_bytes(key), seen[key], seed])


def _require_own_detectors(circuit: QuantumCircuit, windows: list[dict[int, int]]) -> None:
    for _, _, clbits in components(circuit.metadata):
        for window in windows:
            if clbits is not None and 0 < len(window.keys() & set(clbits)) < len(window):
                raise InputError(
                    f"one detector sees the ions {sorted(window.values())}, which belong to "
                    "different parallel experiments, so their photons would be mixed. Give the "
                    "backend `detectors` for each experiment, or use a BatchExperiment."
                )


def _levels(value: Any, default: float, name: str, count: int) -> Array:
    levels = finite_array(default if value is None else value, f"`{name}`")
    if levels.shape not in ((), (count,)) or (levels < 0).any():
        raise InputError(f"`{name}` must be one number or {count}, none negative, got {value!r}.")
    return np.broadcast_to(levels, count)


def _tables(mean_counts: Any, detectors: Sequence[Sequence[int]]) -> list[Array]:
    per_detector = np.iterable(mean_counts) and all(np.iterable(row) for row in mean_counts)
    rows = mean_counts if per_detector else [mean_counts] * len(detectors)
    tables = [finite_array(row, "`mean_counts`") for row in rows]
    needed = [len(group) + 1 for group in detectors]
    if [table.shape for table in tables] != [(size,) for size in needed]:
        raise InputError(
            "`mean_counts` must give the mean count for 0, 1, ... bright ions, which takes "
            f"{' and '.join(map(str, needed))} numbers for these detectors, got {mean_counts!r}."
        )
    if any((table < 0).any() for table in tables):
        raise InputError(f"`mean_counts` must not be negative, got {mean_counts!r}.")
    return tables
