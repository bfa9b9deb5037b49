"""The experiment: its arguments, and the design and circuits that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import Backend
from qiskit_experiments.framework import BaseAnalysis, BaseExperiment, ExperimentConfig

from ..inference.options import Options
from ..model.design import Design
from ..model.errors import InputError, reject_unknown
from ..model.systems import checked_detectors
from ..planning.records import Plan
from ..simulation.backend import FluorescenceBackend, simulator_layout
from ..simulation.fingerprints import fingerprint
from . import arguments
from .analysis import JointTomographyAnalysis, fit_options
from .circuits import build_circuits
from .conditions import checked_conditions
from .conversion import storable
from .designs import Request
from .forecast import plan_of
from .labels import KEY, QUESTIONS
from .sending.experiment import ScheduledExperiment


class JointTomography(ScheduledExperiment):
    """Tomography of states and of the detector that reads them, in one experiment.

    Reference circuits measure known states, and probe circuits measure the unknown ones, each
    after a trusted rotation. If a preparation needs routing, the references are put on the qubits
    where it ends. A design that cannot determine the response or is too large raises
    :class:`InputError` before any job is sent.

    IBM hardware is reached through Qiskit Runtime's sampler and every other backend through its
    own ``run``, unless ``run`` is given a `sampler` or `backend_run`. A ``ParallelExperiment`` or
    ``BatchExperiment`` chooses for itself, and needs ``backend_run=True`` on a
    :class:`FluorescenceBackend`.

    Besides ``max_circuits`` there are two experiment options. ``rounds`` splits `shots` over that
    many passes through all settings, each in its own random order and its own jobs, so that a
    slow drift acts on all settings alike. By default there is one pass, or as many as the
    provider's limit on shots demands, and at least four if a pass takes several jobs. ``seed``
    seeds those orders and any draw of stabilisers; 0.

    Args:
        circuit: The preparation, or a dict of them by name. A single one is called "state".
            ``None`` runs the references alone, on `physical_qubits`.
        backend: The backend to run on.
        physical_qubits: The device's qubit for each qubit of the circuit.
        measurement_indices: The circuit's qubits to measure. Rotations, detectors, targets and
            observables number the qubits in this order. By default all, or for a circuit that
            was transpiled to more than six qubits, those of the circuit that it was before.
        rotations: ``"collective"`` measures populations and a parity scan, which determine the
            fidelity to a GHZ state. Two ions on one detector get the paper's four rotations,
            which do so for a real phase only. ``"target"`` takes the fewest kinds of setting
            that determine the fidelity and the observables. ``"pauli"`` is all 3^n Pauli
            settings. In a list, a rotation is ``(theta, phi)`` of ``RGate`` on all qubits, one
            such pair per qubit (qubit 0 first), a Pauli label such as ``"XZ"``, or a circuit,
            gate or complex matrix on one qubit or on all.
        references: ``"auto"`` takes basis states where there are several detectors, which also
            reveal crosstalk. ``"collective"`` rotates the initial state as a whole and addresses
            no single qubit. It is the default on a detector shared by all qubits, where a list
            of `rotations` serves for the references too, as in the paper. In a list, a reference
            is a bitstring to prepare or a rotation of the initial state.
        reference_repeats: How often each reference is run. By default once for one or two
            qubits, and otherwise as often as helps most, at no more than twice the shots in all.
        leaked_references: Further references that prepare the third level: circuits on the
            measured qubits, by a label such as ``"02"``. With them, `leakage` is "own" by default.
        detectors: The qubits that each detector sees. By default a FluorescenceBackend's own
            layout, otherwise one detector per qubit.
        conditional_circuit_clbits: Clbits of the preparation, or True for all. Each value that
            they take gives a state such as ``"state|c=2"``, with the first clbit as the least
            significant bit. A dict such as ``{0: 1}`` keeps only the shots with those bits. The
            bits are taken as read, without a correction.
        target: The state or circuit to report the fidelity to, or a dict of them by state name.
            By default the state that the preparation would make without errors, if that can be
            computed and the settings determine the fidelity to it. ``"default"`` insists on that
            state, and ``{"state": None}`` asks for no fidelity.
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
        reference_repeats: int | None = None,
        leaked_references: Mapping[str, QuantumCircuit] | None = None,
        detectors: Sequence[Sequence[int]] | None = None,
        conditional_circuit_clbits: Any = False,
        target: Any = None,
        observables: Mapping[str, Any] | None = None,
        analysis: BaseAnalysis | str | None = "default",
    ) -> None:
        if not isinstance(backend, Backend | None):
            raise InputError(f"`backend` must be a Qiskit backend, got {type(backend).__name__}.")
        self._preparations = arguments.checked_preparations(circuit)
        physical_qubits = arguments.checked_physical_qubits(physical_qubits, self._preparations)
        has_layout = detectors is not None or isinstance(backend, FluorescenceBackend)
        if measurement_indices is None and not has_layout:
            measurement_indices = arguments.qubits_before_transpiling(self._preparations)
        self._measured = arguments.checked_measured(measurement_indices, len(physical_qubits))
        size = len(self._measured)
        self._detectors = None if detectors is None else checked_detectors(detectors, size)
        self._rotations = arguments.checked_choice(
            rotations, "rotations", ("collective", "pauli", "target")
        )
        self._references = arguments.checked_choice(
            references, "references", ("auto", "collective")
        )
        self._reference_repeats = arguments.checked_repeats(reference_repeats)
        self._leaked_references = arguments.checked_leaked_references(leaked_references, size)
        self._conditions = {
            name: checked_conditions(conditional_circuit_clbits, preparation)
            for name, preparation in self._preparations.items()
        }
        self._questions: dict[str, Any] = dict.fromkeys(QUESTIONS)
        if isinstance(analysis, str):
            reject_unknown([analysis], ["default"], "analysis")
            analysis = JointTomographyAnalysis()
        # With backend_run=None the route is left to `choose_route`.
        super().__init__(physical_qubits, analysis=analysis, backend=backend, backend_run=None)

        if isinstance(target, str) and target == "default":
            target = {name: self._request().ideal_state(name) for name in self._preparations}
        self._questions = {
            "target": storable(target),
            "observables": storable(observables, is_observable=True),
        }
        if isinstance(analysis, JointTomographyAnalysis):
            analysis.set_options(**{k: v for k, v in self._questions.items() if v is not None})
        self._design()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_conditions" not in state:
            # A pickle of release 0.1.0.
            self._conditions = {name: {} for name in state["_preparations"]}
            self._leaked_references, self._reference_repeats = {}, None
            state["_experiment_options"].update_options(rounds=None, seed=0)
        self.__dict__.update(state)

    @property
    def analysis(self) -> BaseAnalysis | None:
        """The analysis. The target and the observables stay when it is replaced."""
        return super().analysis

    @analysis.setter
    def analysis(self, analysis: BaseAnalysis | None) -> None:
        self._questions = self._asked()
        BaseExperiment.analysis.fset(self, analysis)

    def circuits(self) -> list[QuantumCircuit]:
        """The references and then the probes, with metadata that suffices to analyse them."""
        request = self._request()
        request.checked_design()
        if isinstance(self.analysis, JointTomographyAnalysis):
            request.require_a_question()
        return build_circuits(request, self.physical_qubits, self._is_simulated())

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
        shots = self.run_options.get("shots")
        return plan_of(self._request(), self.backend, self._read_qubits(), shots, arguments)

    def config(self) -> ExperimentConfig:
        """The configuration, with the analysis options and the simulator's detector layout."""
        config = super().config()
        has_layout = self._detectors is not None or self._is_simulated()
        settled = {
            **config.kwargs,
            **self._asked(),
            "physical_qubits": list(self.physical_qubits),
            "measurement_indices": self._measured,
            "rotations": self._rotations,
            "references": self._references,
            "detectors": [list(group) for group in self._layout()] if has_layout else None,
            "analysis": self.analysis.copy() if self.analysis else None,
        }
        settled.pop("circuit", None)
        given = settled.get("conditional_circuit_clbits")
        if given is not None and not isinstance(given, bool) and self._conditions:
            # Neither a Clbit nor a dict with numbers for keys survives JSON.
            first = next(iter(self._conditions.values()))
            settled["conditional_circuit_clbits"] = [list(pair) for pair in first.items()]
        return replace(config, args=(dict(self._preparations),), kwargs=settled)

    def _request(self) -> Request:
        gives_other = self.backend is not None and not self._is_simulated()
        return Request(
            preparations=self._preparations,
            conditions=self._conditions,
            measured=self._measured,
            detectors=self._layout(),
            rotations=self._rotations,
            references=self._references,
            leaked_references=self._leaked_references,
            reference_repeats=self._reference_repeats,
            options=self._fit_options(),
            gives_bits=gives_other and self.run_options.get("meas_level") == 2,
            seed=self.experiment_options.seed or 0,
            **self._asked(),
        )

    def _fit_options(self) -> Options:
        is_ours = isinstance(self.analysis, JointTomographyAnalysis)
        chosen = self.analysis.options if self.analysis and is_ours else {}
        return fit_options(chosen, bool(self._leaked_references))

    def _design(self) -> Design:
        return self._request().design()

    def _asked(self) -> dict[str, Any]:
        """The analysis's target and observables, or else the last that the experiment had."""
        is_ours = isinstance(self.analysis, JointTomographyAnalysis)
        chosen = self.analysis.config().options if self.analysis and is_ours else {}
        return {name: chosen.get(name, self._questions[name]) for name in QUESTIONS}

    def _is_simulated(self) -> bool:
        return isinstance(self.backend, FluorescenceBackend)

    def _read_qubits(self) -> list[int]:
        return [self.physical_qubits[index] for index in self._measured]

    def _layout(self) -> tuple[tuple[int, ...], ...]:
        available = getattr(self.backend, "num_qubits", None)
        if available is not None and max(self.physical_qubits) >= available:
            raise InputError(
                f"the experiment uses qubit {max(self.physical_qubits)}, but the backend has "
                f"only {available} qubit(s)."
            )
        simulated = simulator_layout(self.backend, self._read_qubits())
        if self._detectors is None:
            return checked_detectors(simulated, len(self._measured))
        if simulated is not None and simulated != sorted(map(sorted, self._detectors)):
            raise InputError(
                f"`detectors` is {[list(group) for group in self._detectors]}, but the simulator "
                f"reads these qubits as {simulated}. Give the layout to the FluorescenceBackend."
            )
        return self._detectors

    def _metadata(self) -> dict[str, Any]:
        marks = [fingerprint(circuit) for circuit in self._preparations.values()]
        return {**super()._metadata(), KEY: {**self._asked(), "preparations": marks}}

    def _finalize(self) -> None:
        is_conditional = any(self._conditions.values())
        arguments.check_run_options(self.run_options, self.backend, is_conditional)
