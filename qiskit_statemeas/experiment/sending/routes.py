"""The ways to a device. On each, a run option either arrives or is refused by name."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2

from ... import internals
from ...model.errors import InputError, whole_number
from ...simulation.backend import FluorescenceBackend
from ...simulation.guards import BYPASSED
from .schedule import Limits, Twirl

# IBM's guide "Job limits", by which a backend's `max_shots` is no longer enforced.
_RUNTIME_SHOTS_PER_JOB = 10_000_000
_USUAL_SHOTS = 1024
_MODULES_OF_SIMULATORS = (
    "qiskit.providers.",
    "qiskit_aer.",
    "qiskit_experiments.test.",
    "qiskit_ibm_runtime.fake_provider.",
    "qiskit_statemeas.",
)


@dataclass(frozen=True)
class Load:
    """A job's circuits, the shots of each, and those of one randomisation if it is twirled."""

    circuits: list[QuantumCircuit]
    shots: int
    block: int | None = None


class Route(ABC):
    """A backend or a sampler, with the run options that the user set, apart from `shots`."""

    #: The shots of a circuit if the user names none.
    default_shots = _USUAL_SHOTS
    #: The seed of a simulator that would use the same one for every job.
    seed: int | None = None
    twirl: Twirl | None = None
    shots_per_job: int | None = None

    def __init__(self, backend: Any, sampler: Any, options: Mapping[str, Any]) -> None:
        self.backend, self.sampler = backend, sampler
        self.options = {name: value for name, value in options.items() if value is not None}
        self.options.pop("shots", None)
        if sampler is not None:
            # A sampler always returns each shot.
            self.options.pop("memory", None)
            self.options.pop("meas_return", None)
        self._take_options()

    @property
    def is_hardware(self) -> bool:
        """Whatever is no known simulator."""
        is_simulator = type(self.backend).__module__.startswith(_MODULES_OF_SIMULATORS)
        return not (self.backend is None or is_simulator or internals.takes_seed(self.sampler))

    @property
    def gives_bits(self) -> bool:
        return self.options.get("meas_level") != 1

    def limits(self, circuits_per_job: int | None) -> Limits:
        # Simulators and IBM's devices state a limit for a circuit that they do not hold to.
        is_enforced = self.is_hardware and not needs_runtime_sampler(self.backend)
        shots_per_circuit = _shots_per_circuit(self.backend) if is_enforced else None
        return Limits(circuits_per_job, shots_per_circuit, self.shots_per_job)

    def shots(self, asked: Any) -> int:
        """What each circuit gets in all, given the run option."""
        return self.default_shots if asked is None else whole_number(asked, "shots", 1)

    def warn_if_not_reset(self) -> None:
        if not self._resets():
            warnings.warn(
                "`init_qubits` is off, so a shot may start in the state that the last one left. "
                "The method trusts the initial state, and its values can then be wrong unseen. "
                "Turn it on, or wait long enough with `rep_delay`.",
                stacklevel=1,
            )

    def _resets(self) -> bool:
        offered = getattr(getattr(self.backend, "options", None), "init_qubits", None)
        return self.options.get("init_qubits", offered) is not False

    def seed_of_job(self, number: int) -> int | None:
        """Each later job gets its own seed, since a simulator would repeat its random numbers."""
        if self.seed is None or number == 0 or isinstance(self.backend, FluorescenceBackend):
            return self.seed
        return int(np.random.default_rng([number, self.seed]).integers(2**31))

    @abstractmethod
    def submit(self, load: Load, seed: int | None) -> Any:
        """Send one job."""

    @abstractmethod
    def _take_options(self) -> None:
        """Check the options, and find the default shots and the seed."""

    def _refusal(self, name: str) -> InputError:
        return InputError(
            f"the run option `{name}` cannot be passed to a {type(self.sampler).__name__} on this "
            "backend. Set it on the sampler if that has such an option, or leave it out."
        )


def choose_route(
    backend: Any, sampler: Any, backend_run: bool | None, options: Mapping[str, Any]
) -> Route:
    """`options` are only those that the user set, so that a sampler keeps its own otherwise."""
    if backend_run is None:
        backend_run = sampler is None and not needs_runtime_sampler(backend)
    if backend_run:
        return _Direct(backend, None, options)
    if sampler is None:
        if isinstance(backend, FluorescenceBackend):
            raise InputError(BYPASSED)
        from qiskit_ibm_runtime import SamplerV2

        sampler = SamplerV2(backend)
    if isinstance(sampler, BackendSamplerV2):
        return _BackendSampler(backend, sampler, options)
    if hasattr(getattr(sampler, "options", None), "execution"):
        if isinstance(backend, FluorescenceBackend):
            raise InputError(BYPASSED)
        return _Runtime(backend, sampler, options)
    return _OtherSampler(backend, sampler, options)


def needs_runtime_sampler(backend: Any) -> bool:
    """Whether this is IBM hardware. For any other backend that sampler only simulates."""
    return any(cls.__name__ == "IBMBackend" for cls in type(backend).__mro__)


class _Direct(Route):
    """The backend's own `run`, which answers for its options."""

    def _take_options(self) -> None:
        offered = self.backend.options
        self.default_shots = _whole(getattr(offered, "shots", None)) or _USUAL_SHOTS
        self.seed = self.options.pop("seed_simulator", getattr(offered, "seed_simulator", None))
        # The order of the shots shows drift.
        if hasattr(offered, "memory"):
            self.options.setdefault("memory", True)
        # Bits are what a backend without levels gives anyway, and it may refuse the option.
        if hasattr(offered, "meas_level"):
            self.options.setdefault("meas_level", 2)
        elif self.options.get("meas_level") == 2:
            del self.options["meas_level"]
        if self.options.get("meas_level") == 1:
            self.options.setdefault("meas_return", "single")

    def submit(self, load: Load, seed: int | None) -> Any:
        seeded = {} if seed is None else {"seed_simulator": seed}
        return self.backend.run(load.circuits, shots=load.shots, **seeded, **self.options)


class _Runtime(Route):
    """Qiskit Runtime's sampler, whose options stand in groups."""

    shots_per_job = _RUNTIME_SHOTS_PER_JOB

    def _take_options(self) -> None:
        # The user's sampler keeps its options. The copy shares its session.
        chosen = deepcopy(self.sampler.options)
        self.sampler = internals.sampler_with(self.sampler, options=chosen)
        for name, value in self.options.items():
            field = name
            if name == "meas_level" and value in (1, 2):
                field, value = "meas_type", "kerneled" if value == 1 else "classified"
            groups = [g for g in (chosen.execution, chosen.simulator, chosen) if hasattr(g, field)]
            if not groups:
                raise self._refusal(name)
            try:
                setattr(groups[0], field, value)
            except (TypeError, ValueError) as error:
                raise InputError(f"the sampler refuses the run option `{name}`: {error}") from None
        if chosen.execution.meas_type == "avg_kerneled":
            raise InputError('averaged data cannot be analysed. Set meas_type = "kerneled".')
        self.default_shots = _whole(chosen.default_shots) or 4096
        self.seed = _whole(chosen.simulator.seed_simulator)
        twirling = chosen.twirling
        if True in (twirling.enable_measure, twirling.enable_gates):
            sizes = (twirling.num_randomizations, twirling.shots_per_randomization)
            self.twirl = Twirl(twirling.enable_measure is True, *map(_whole, sizes))

    @property
    def is_hardware(self) -> bool:
        return needs_runtime_sampler(self.backend)

    @property
    def gives_bits(self) -> bool:
        return bool(self.sampler.options.execution.meas_type != "kerneled")

    def shots(self, asked: Any) -> int:
        twirl = self.twirl
        if twirl is None or not (twirl.randomizations and twirl.shots_per_randomization):
            return super().shots(asked)
        fixed = twirl.randomizations * twirl.shots_per_randomization
        if asked not in (None, fixed):
            warnings.warn(
                f"the sampler's `num_randomizations` and `shots_per_randomization` fix the shots "
                f"of a circuit at {fixed}, so shots={asked} has no effect.",
                stacklevel=1,
            )
        return fixed

    def _resets(self) -> bool:
        return self.sampler.options.execution.init_qubits is not False

    def submit(self, load: Load, seed: int | None) -> Any:
        chosen = deepcopy(self.sampler.options)
        if seed is not None:
            chosen.simulator.seed_simulator = seed
        if load.block is not None:
            chosen.twirling.shots_per_randomization = load.block
            chosen.twirling.num_randomizations = load.shots // load.block
        return internals.sampler_with(self.sampler, options=chosen).run(
            load.circuits, shots=load.shots
        )


class _BackendSampler(Route):
    """Qiskit's BackendSamplerV2, which hands its `run_options` on to the backend."""

    def _take_options(self) -> None:
        held, offered = self.sampler.options, self.backend.options
        self.default_shots = held.default_shots
        self.seed = self.options.pop("seed_simulator", held.seed_simulator)
        if self.seed is None:
            self.seed = getattr(offered, "seed_simulator", None)
        self.options = {**(held.run_options or {}), **self.options}
        if isinstance(self.backend, FluorescenceBackend):
            self.options["meas_level"] = 1
        elif not hasattr(offered, "meas_level"):
            level = self.options.pop("meas_level", 2)
            if level != 2:
                raise self._refusal("meas_level")
        if self.options.get("meas_level") == 1:
            self.options.setdefault("meas_return", "single")

    def submit(self, load: Load, seed: int | None) -> Any:
        chosen = replace(self.sampler.options, seed_simulator=seed, run_options=self.options)
        return internals.sampler_with(self.sampler, options=chosen).run(
            load.circuits, shots=load.shots
        )


class _OtherSampler(Route):
    """Any other sampler. Qiskit's and Aer's simulating ones take a seed, and none takes more."""

    def _take_options(self) -> None:
        if self.options.get("meas_level") == 2:
            del self.options["meas_level"]
        takes_seed = internals.takes_seed(self.sampler)
        for name in self.options:
            if name != "seed_simulator" or not takes_seed:
                raise self._refusal(name)
        held_seed = _whole(self.sampler.seed) if takes_seed else None
        self.seed = self.options.get("seed_simulator", held_seed)
        self.default_shots = _whole(getattr(self.sampler, "default_shots", None)) or _USUAL_SHOTS

    def submit(self, load: Load, seed: int | None) -> Any:
        sampler = self.sampler if seed is None else internals.sampler_with(self.sampler, seed=seed)
        return sampler.run(load.circuits, shots=load.shots)


def _shots_per_circuit(backend: Any) -> int | None:
    """Qiskit has no common name for this limit, so each provider's is tried."""
    stated = [getattr(backend, "MAX_SHOTS", None), getattr(backend, "max_shots", None)]
    allowed = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
    if isinstance(allowed, tuple):
        stated.append(allowed[1])
    if callable(getattr(backend, "configuration", None)):
        stated.append(getattr(backend.configuration(), "max_shots", None))
    return min(filter(None, map(_whole, stated)), default=None)


def _whole(value: Any) -> int | None:
    """None for whatever a provider puts in place of a number that is not set."""
    return int(value) if isinstance(value, Integral) else None
