"""The experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import Backend
from qiskit_aer import AerJob
from qiskit_experiments.framework import BaseAnalysis, BaseExperiment, ExperimentConfig

from ..inference.findings import Caveat
from ..inference.options import Options, overridden
from ..inference.problem.design_check import check_design
from ..model.design import Design, Setting
from ..model.errors import InputError, located, reject_unknown, whole_number
from ..model.limits import require_qubits_fit
from ..model.operators import is_bitstring
from ..model.settings import (
    collective_probes,
    collective_references,
    default_references,
    pauli_probes,
)
from ..model.systems import checked_detectors
from ..planning.records import Plan
from ..planning.request import READOUT_ARGUMENTS, plan
from ..simulation.backend import FluorescenceBackend
from . import internals, submission
from .analysis import JointTomographyAnalysis, fit_options
from .circuits import build_circuits, require_same_readout
from .conversion import as_circuit, as_setting, ideal_state, plain_observables, plain_target
from .labels import DEFAULT_STATE, KEY
from .planned_readout import readout_of


class JointTomography(BaseExperiment):
    """Tomography of states and of the detector that reads them, in one experiment.

    Reference circuits measure known states, and probe circuits measure the unknown ones, each
    after a trusted rotation. A design that cannot determine the response, is too large, or is
    routed onto other qubits raises :class:`InputError` before any job is sent.

    IBM hardware is reached through Qiskit Runtime's sampler and every other backend through its
    own ``run``, unless ``run`` is given a `sampler` or `backend_run`. A ``ParallelExperiment`` or
    ``BatchExperiment`` chooses for itself, and needs ``backend_run=True`` on a
    :class:`FluorescenceBackend`.

    Args:
        circuit: The preparation, or a dict of them by name. A single one is called "state".
        backend: The backend to run on.
        physical_qubits: The device's qubit for each qubit of the circuit.
        measurement_indices: The circuit's qubits to measure; by default all. Rotations,
            detectors, targets and observables number the qubits in this order.
        rotations: ``"collective"`` measures populations and a parity scan, which determine the
            fidelity to a GHZ state. Two ions on one detector get the paper's four rotations,
            which do so for a real phase only. ``"pauli"`` is all 3^n Pauli settings. In a list,
            a rotation is ``(theta, phi)`` of ``RGate`` on all qubits, one such pair per qubit
            (qubit 0 first), a Pauli label such as ``"XZ"``, or a circuit, gate or complex
            matrix on one qubit or on all.
        references: ``"collective"`` rotates the initial state as a whole and addresses no
            single qubit. In a list, a reference is a bitstring to prepare or a rotation of the
            initial state. ``"auto"`` takes basis states for a few detectors, which also reveal
            crosstalk, and ``"collective"`` otherwise. On a detector shared by all qubits, it
            takes a list of `rotations` for the references too, as the paper does.
        detectors: The qubits that each detector sees. By default a FluorescenceBackend's own
            layout, otherwise one detector per qubit.
        target: The state or circuit to report the fidelity to, or a dict of them by state
            name. ``"default"`` is the state that the preparation would make without errors.
        observables: Operators by name. A state or circuit stands for its projector.
        analysis: By default a :class:`JointTomographyAnalysis`; ``None`` for no analysis.

    Raises:
        InputError: An argument cannot be used, or the problem is too large.
    """

    def __init__(
        self,
        circuit: Any,
        backend: Backend | None = None,
        physical_qubits: Sequence[int] | None = None,
        measurement_indices: Sequence[int] | None = None,
        *,
        rotations: str | Sequence[Any] = "collective",
        references: str | Sequence[Any] = "auto",
        detectors: Sequence[Sequence[int]] | None = None,
        target: Any = None,
        observables: Mapping[str, Any] | None = None,
        analysis: BaseAnalysis | str | None = "default",
    ) -> None:
        self._preparations = _preparations(circuit)
        width = next(iter(self._preparations.values())).num_qubits
        physical_qubits = _indices(physical_qubits, "physical_qubits", width)
        if len(physical_qubits) != width:
            raise InputError(
                f"`physical_qubits` must list {width} qubits, like the circuit, "
                f"got {physical_qubits}."
            )
        self._measured = _indices(measurement_indices, "measurement_indices", width)
        if max(self._measured) >= width:
            raise InputError(f"`measurement_indices` must be below {width}, got {self._measured}.")
        size = len(self._measured)
        require_qubits_fit(size)
        self._rotations = _choice(rotations, "rotations", ("collective", "pauli"))
        self._references = _choice(references, "references", ("auto", "collective"))
        self._detectors = None if detectors is None else checked_detectors(detectors, size)
        if not isinstance(backend, Backend | None):
            raise InputError(f"`backend` must be a Qiskit backend, got {type(backend).__name__}.")

        if isinstance(analysis, str):
            reject_unknown([analysis], ["default"], "analysis")
            analysis = JointTomographyAnalysis()
        if isinstance(target, str) and target == "default":
            target = self._ideal_targets()
        self._questions = {"target": target, "observables": observables}
        if isinstance(analysis, JointTomographyAnalysis):
            analysis.set_options(**{k: v for k, v in self._questions.items() if v is not None})
        # With backend_run=None the route is left to `_run_jobs`.
        super().__init__(physical_qubits, analysis=analysis, backend=backend, backend_run=None)
        self._design()

    def circuits(self) -> list[QuantumCircuit]:
        """The references and then the probes, with metadata that suffices to analyse them."""
        return build_circuits(
            self._checked_design(),
            self._preparations,
            self._measured,
            self.physical_qubits,
            photon_counts=isinstance(self.backend, FluorescenceBackend),
        )

    def plan(self, **arguments: Any) -> Plan:
        """Say what this experiment will determine, and how well, without running it.

        Args:
            arguments: Those of :func:`~qiskit_statemeas.plan`. By default the options are the
                analysis's, and `shots` is the run option. The readout is a FluorescenceBackend's
                own, or the measurement errors that another backend reports. The expected state
                is the target, or else what the circuit makes; a noise model plays no part.

        Raises:
            InputError: An argument cannot be used, or the experiment could not be analysed.
        """
        design, size = self._checked_design(), len(self._measured)
        options = dict(vars(self._fit_options()))
        for name in ("target", "expected_state"):
            arguments[name] = plain_target(arguments.get(name), size)
        arguments["observables"] = plain_observables(arguments.get("observables"), size)
        has_readout = any(arguments.get(name) is not None for name in READOUT_ARGUMENTS)
        warnings: list[Caveat] = []
        if not has_readout:
            readout, warnings = readout_of(self.backend, self._read_qubits(), self._layout())
            options |= readout
            has_readout = bool(readout)
        if has_readout:
            options["shots"] = self.run_options.get("shots")
        arguments = overridden(options, arguments)
        targets = design.asking(arguments["target"]).targets
        forecasts = arguments.get("shots") is not None or arguments.get("width") is not None
        if forecasts and arguments["expected_state"] is None and None in targets.values():
            ideal = self._ideal_targets()
            arguments["expected_state"] = {n: ideal[n] for n in targets if targets[n] is None}
        found = plan(design, **arguments)
        return replace(found, warnings=found.warnings + warnings) if forecasts else found

    def config(self) -> ExperimentConfig:
        """The configuration, with the analysis options and the simulator's detector layout."""
        config = super().config()
        has_layout = self._detectors is not None or isinstance(self.backend, FluorescenceBackend)
        arguments = {
            **config.kwargs,
            **self._asked(),
            "physical_qubits": list(self.physical_qubits),
            "measurement_indices": self._measured,
            "rotations": self._rotations,
            "references": self._references,
            "detectors": [list(group) for group in self._layout()] if has_layout else None,
            "analysis": self.analysis.copy() if self.analysis else None,
        }
        return replace(config, args=(dict(self._preparations),), kwargs=arguments)

    def _design(self) -> Design:
        """The settings and questions on the present backend, without circuits or data."""
        size, detectors, asked = len(self._measured), self._layout(), self._asked()
        probes = [probe for state in self._preparations for probe in self._probes(state, detectors)]
        design = Design(self._reference_settings(detectors) + probes, detectors=detectors)
        return design.asking(
            plain_target(asked["target"], size), plain_observables(asked["observables"], size)
        )

    def _checked_design(self) -> Design:
        design = self._design()
        gives_bits = submission.gives_bits(self.backend, self.run_options)
        try:
            check_design(design, self._fit_options(), gives_bits)
        except InputError as error:
            if self._lists_references(self._layout()) and "reference" in str(error):
                raise InputError(
                    f"{error} The references are the listed `rotations`; "
                    'references="collective" takes a complete set instead.'
                ) from None
            raise
        return design

    def _fit_options(self) -> Options:
        if isinstance(self.analysis, JointTomographyAnalysis):
            return fit_options(self.analysis.options)
        return Options()

    def _asked(self) -> dict[str, Any]:
        if isinstance(self.analysis, JointTomographyAnalysis):
            return {key: self.analysis.options[key] for key in self._questions}
        return dict(self._questions)

    def _ideal_targets(self) -> dict[str, Any]:
        targets = {}
        for name, circuit in self._preparations.items():
            with located(f"the default target of state {name!r}"):
                targets[name] = ideal_state(circuit, self._measured)
        return targets

    def _read_qubits(self) -> list[int]:
        return [self.physical_qubits[index] for index in self._measured]

    def _layout(self) -> tuple[tuple[int, ...], ...]:
        available = getattr(self.backend, "num_qubits", None)
        if available is not None and max(self.physical_qubits) >= available:
            raise InputError(
                f"the experiment uses qubit {max(self.physical_qubits)}, but the backend has "
                f"only {available} qubit(s)."
            )
        simulated = submission.simulator_layout(self.backend, self._read_qubits())
        if self._detectors is None:
            return checked_detectors(simulated, len(self._measured))
        if simulated is not None and simulated != sorted(map(sorted, self._detectors)):
            raise InputError(
                f"`detectors` is {[list(group) for group in self._detectors]}, but the simulator "
                f"reads these qubits as {simulated}. Give the layout to the FluorescenceBackend."
            )
        return self._detectors

    def _probes(self, state: str, detectors: Sequence[Sequence[int]]) -> list[Setting]:
        if self._rotations == "collective":
            return collective_probes(state, detectors)
        if self._rotations == "pauli":
            return pauli_probes(state, len(self._measured))
        return self._listed(state, self._rotations, "rotations")

    def _reference_settings(self, detectors: Sequence[Sequence[int]]) -> list[Setting]:
        if self._lists_references(detectors):
            return self._listed(None, self._rotations, "rotations")
        if self._references == "auto":
            return default_references(detectors)
        if self._references == "collective":
            return collective_references(detectors)
        return self._listed(None, self._references, "references")

    def _lists_references(self, detectors: Sequence[Sequence[int]]) -> bool:
        shared = len(detectors) == 1 and len(self._measured) > 1
        return shared and self._references == "auto" and isinstance(self._rotations, list)

    def _listed(self, prepare: str | None, entries: Sequence[Any], argument: str) -> list[Setting]:
        settings = []
        for index, entry in enumerate(entries):
            with located(f"`{argument}`[{index}]"):
                if argument == "references" and is_bitstring(entry):
                    settings.append(Setting(entry))
                else:
                    settings.append(as_setting(prepare, entry, len(self._measured)))
        return settings

    def _metadata(self) -> dict[str, Any]:
        return {**super()._metadata(), KEY: self._asked()}

    def _finalize(self) -> None:
        for name in self.run_options:
            if name in Options.names() and not hasattr(self.backend.options, name):
                raise InputError(
                    f"`{name}` is an option of the analysis, not of the run. Set it with "
                    f"`experiment.analysis.set_options({name}=...)`."
                )
        if self.run_options.get("meas_level") == 1 and self.run_options.get("meas_return") == "avg":
            raise InputError('averaged data cannot be analysed. Run with meas_return="single".')

    def _transpiled_circuits(self) -> list[QuantumCircuit]:
        circuits = super()._transpiled_circuits()
        require_same_readout(circuits, self._read_qubits())
        return circuits

    def _run_jobs(
        self, circuits: list[QuantumCircuit], sampler: Any = None, **run_options: Any
    ) -> list[Any]:
        direct = internals.backend_run_choice(self)
        if direct is None:
            direct = sampler is None and not submission.needs_runtime_sampler(self.backend)
        if direct:
            run_options = submission.direct_options(self.backend, run_options)
        elif sampler is None and isinstance(self.backend, FluorescenceBackend):
            raise InputError(submission.BYPASSED)
        if run_options.get("meas_level") == 1:
            run_options.setdefault("meas_return", "single")
        size = internals.max_circuits(self) or len(circuits)
        jobs = []
        for number, start in enumerate(range(0, len(circuits), size)):
            options = submission.options_of_job(self.backend, run_options, number)
            own_sampler = submission.configured_sampler(sampler, options)
            part = circuits[start : start + size]
            jobs += internals.send(self, part, own_sampler, direct, **options)
        for job in jobs:
            # A fake backend's job names the Aer behind it, which ExperimentData would adopt.
            if isinstance(job, AerJob):
                job._backend = self.backend
        return jobs


def _preparations(circuit: Any) -> dict[str, QuantumCircuit]:
    named = circuit if isinstance(circuit, Mapping) else {DEFAULT_STATE: circuit}
    preparations = {}
    for name, preparation in named.items():
        if not isinstance(name, str) or not name or is_bitstring(name):
            raise InputError(f"a state's name must be text and no bitstring, got {name!r}.")
        with located(f"the preparation of {name!r}"):
            preparations[name] = as_circuit(preparation)
    widths = {name: preparation.num_qubits for name, preparation in preparations.items()}
    if len(set(widths.values())) != 1 or not all(widths.values()):
        raise InputError(f"`circuit` must hold circuits on the same qubits, got sizes {widths}.")
    return preparations


def _indices(given: Any, name: str, width: int) -> list[int]:
    if given is None:
        return list(range(width))
    indices = [whole_number(index, name, 0) for index in given] if np.iterable(given) else []
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"`{name}` must be a list of different qubits, got {given!r}.")
    return indices


def _choice(given: Any, name: str, words: Sequence[str]) -> str | list[Any]:
    if isinstance(given, str):
        reject_unknown([given], words, name)
        return given
    if not isinstance(given, list | tuple | np.ndarray) or not len(given):
        raise InputError(f"`{name}` must be {', '.join(words)} or a list, got {given!r:.60}.")
    return list(given)
