"""A simulator of ions that are read by photon counters."""

import hashlib
import json
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import fields
from typing import Any
from uuid import uuid4

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.result import Result
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from ..model.arrays import Array
from ..model.errors import InputError, reject_unknown, whole_number
from ..model.systems import checked_detectors
from . import guards
from .arguments import brightness, count_levels, share
from .counters import Counters, Window
from .fingerprints import fingerprint
from .inspection import LABEL_KEY, components, detection_windows
from .leaks import LEAK_GATE, leaked_readings
from .photons import pumping_rate
from .projection import projected_bits


class FluorescenceBackend(BackendV2):
    """Runs circuits on Aer and reads the ions with Poissonian photon counters.

    Results are level-1 memory (shots, clbits, 2), with the count in I and zero in Q. A detector
    sees those of its ions that are measured together, with no barrier in between, and repeats
    their total in each of their clbits. With ``meas_level=2`` the memory is the same, and
    where each detector sees one ion the result also has ``counts`` by the best threshold.
    Control flow acts on the ion's projected state, not on the count.

    Other experiments need ``backend_run=True``, and a ``BackendSamplerV2`` needs
    ``run_options={"meas_level": 1}``. Qiskit Runtime's sampler cannot use this backend.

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
        leakage: The probability that an ion which the preparation acts on ends in a third
            level. The preparation is what precedes the barrier in front of the rotation. The gate
            ``Gate("leak", 1, [])`` puts an ion there for certain.
        leaked_counts: What a leaked ion adds to the mean count. By default 0: it is dark.
        intensity_noise: The relative standard deviation of the ions' light from shot to shot.
            All detectors share each shot's factor.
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
        leakage: float = 0.0,
        leaked_counts: float = 0.0,
        intensity_noise: float = 0.0,
        noise_model: NoiseModel | None = None,
        method: str = "automatic",
        seed: int | None = None,
    ) -> None:
        super().__init__(name="fluorescence_simulator", backend_version="1")
        ions = whole_number(num_qubits, "num_qubits", 1)
        groups = checked_detectors([range(ions)] if detectors is None else detectors, ions)
        by_number, by_ion = brightness(groups, mean_counts, background, counts_per_ion)
        if bright_state not in (0, 1):
            raise InputError(f"`bright_state` must be 0 or 1, got {bright_state!r}.")
        self._counters = Counters(
            detectors=groups,
            by_number=by_number,
            by_ion=by_ion,
            bright_state=bright_state,
            bright_to_dark=pumping_rate(bright_to_dark, "bright_to_dark"),
            dark_to_bright=pumping_rate(dark_to_bright, "dark_to_bright"),
            leaked_counts=float(count_levels(leaked_counts, 0, "leaked_counts", 1)[0]),
            intensity_noise=share(intensity_noise, "intensity_noise"),
        )
        self._leakage = share(leakage, "leakage")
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
        self._target.add_instruction(LEAK_GATE)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_counters" not in state:
            # A pickle of release 0.1.0, where the backend held the counters' fields itself.
            names = [field.name for field in fields(Counters) if f"_{field.name}" in state]
            self._counters = Counters(**{name: state.pop(f"_{name}") for name in names})
            self._leakage = 0.0
        self.__dict__.update(state)

    @property
    def detectors(self) -> list[list[int]]:
        """The ions that each detector sees."""
        return [list(group) for group in self._counters.detectors]

    @property
    def leakage(self) -> float:
        """The probability that an ion which the preparation acts on leaks."""
        return self._leakage

    @property
    def target(self) -> Target:
        """Aer's operations, between any ions."""
        return self._target

    @property
    def coupling_map(self) -> CouplingMap | None:
        """All pairs of ions."""
        guards.refuse_a_copy_by_runtime()
        # Aer's `from_backend` fails on None, but the transpiler takes no map beside wider gates.
        if any(not isinstance(op, type) and op.num_qubits > 2 for op in self._target.operations):
            return None
        return CouplingMap.from_full(self.num_qubits)

    @property
    def max_circuits(self) -> None:
        """A job may hold any number of circuits."""
        return None

    def readout_arguments(
        self, groups: Sequence[Sequence[int]], outcomes: Sequence[Sequence[str]] | None = None
    ) -> dict[str, Any]:
        """The readout as arguments of ``plan``, for the measured ions of each detector.

        With each detector's `outcomes`, such as "02", there is one mean count for each.
        """
        return self._counters.plan_arguments(groups, outcomes)

    def equally_bright(self, ions: Sequence[int]) -> bool:
        """Whether each of these ions adds the same to its detector's mean count."""
        return not np.ptp(self._counters.by_ion[list(ions)])

    def faults(self) -> list[str]:
        """The arguments in use that :meth:`readout_arguments` cannot describe."""
        sizes = {"leakage": self._leakage, "intensity_noise": self._counters.intensity_noise}
        return [name for name, size in sizes.items() if size]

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
            guards.refuse_a_sampler_of_bits()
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
            windows = self._windows(circuit)
            bits = projected_bits(self._simulator, circuit, shots, rng)
            leaked = leaked_readings(circuit, self._leakage, shots, rng)
            counts = self._counters.draw(bits, leaked, windows, rng)
            memory = np.stack([counts, np.zeros_like(counts)], axis=-1)
            # Nested lists, since BackendSamplerV2 fails on an array.
            data = {"memory": (memory if meas_return == "single" else memory.mean(0)).tolist()}
            # JointTomography is run with the library's default level, but reads the memory.
            if chosen["meas_level"] == 2 and not _is_labelled(circuit):
                data |= self._thresholded(counts, windows)
            results.append(
                {
                    "shots": shots,
                    "success": True,
                    "meas_level": 1,
                    "meas_return": meas_return,
                    "header": {
                        "name": circuit.name,
                        "memory_slots": circuit.num_clbits,
                        **_registers(circuit),
                        "metadata": deepcopy(circuit.metadata),
                    },
                    "data": data,
                }
            )
        about = {"backend_name": self.name, "backend_version": self.backend_version}
        content = {**about, "job_id": str(uuid4()), "success": True, "results": results}
        return _FinishedJob(self, Result.from_dict(content), circuits)

    def _windows(self, circuit: QuantumCircuit) -> list[Window]:
        if circuit.num_qubits > self.num_qubits:
            raise InputError(
                f"circuit {circuit.name!r} has {circuit.num_qubits} qubits, "
                f"but the backend has {self.num_qubits}."
            )
        windows = detection_windows(circuit, self._counters.detectors)
        if not windows:
            raise InputError(f"circuit {circuit.name!r} measures nothing.")
        guards.require_own_detectors(circuit, windows)
        return windows

    def _thresholded(self, counts: Array, windows: list[Window]) -> dict[str, Any]:
        """The ``counts`` of a result, for experiments that take only bits."""
        if any(len(window) > 1 for window in windows):
            warnings.warn(
                "FluorescenceBackend gives no `counts` of bits here, only photon counts: a shared "
                "detector cannot tell which ion is bright. JointTomographyAnalysis reads those. "
                "For other analyses, give each ion its own detector.",
                stacklevel=1,
            )
            return {}
        return {"counts": self._counters.thresholded(counts, windows)}


def simulator_layout(backend: Any, physical_qubits: Sequence[int]) -> list[list[int]] | None:
    """How a FluorescenceBackend's detectors group these qubits, by their positions; else None."""
    if not isinstance(backend, FluorescenceBackend):
        return None
    groups = [
        [position for position, qubit in enumerate(physical_qubits) if qubit in group]
        for group in backend.detectors
    ]
    return sorted(group for group in groups if group) or None


def is_clifford(backend: Any) -> bool:
    """Whether this simulator takes Clifford gates only."""
    simulator = backend._simulator if isinstance(backend, FluorescenceBackend) else backend
    return isinstance(simulator, AerSimulator) and simulator.options.method == "stabilizer"


class _FinishedJob(JobV1):
    _async = False

    def __init__(self, backend: BackendV2, result: Result, circuits: list[QuantumCircuit]) -> None:
        super().__init__(backend, result.job_id)
        self._result, self._circuits = result, circuits

    def circuits(self) -> list[QuantumCircuit]:
        return self._circuits

    def submit(self) -> None:
        """The job ran when it was made."""

    def result(self, timeout: float | None = None) -> Result:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE


def _registers(circuit: QuantumCircuit) -> dict[str, Any]:
    """Qiskit spaces the keys of counts by these, and would cut off clbits that are in none."""
    if [clbit for register in circuit.cregs for clbit in register] != circuit.clbits:
        return {}
    return {"creg_sizes": [[register.name, register.size] for register in circuit.cregs]}


def _is_labelled(circuit: QuantumCircuit) -> bool:
    return all(LABEL_KEY in metadata for _, metadata, _ in components(circuit.metadata))


def _streams(circuits: list[QuantumCircuit], seed: int) -> Iterator[np.random.Generator]:
    """A generator per circuit, keyed by content: by position, split jobs would share streams."""
    seen: Counter[bytes] = Counter()
    for circuit in circuits:
        metadata = json.dumps(circuit.metadata, skipkeys=True, default=lambda v: type(v).__name__)
        key = hashlib.sha256((fingerprint(circuit) + metadata).encode()).digest()
        seen[key] += 1
        yield np.random.default_rng([int.from_bytes(key), seen[key], seed])
