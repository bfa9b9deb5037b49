"""The experiment: its arguments, and the design and circuits that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import Backend
from qiskit_experiments.framework import BaseAnalysis, ExperimentConfig

from ..model.design import Design
from ..planning.records import Plan
from ..simulation.backend import FluorescenceBackend, is_clifford
from . import arguments
from .analysis import JointTomographyAnalysis
from .base import JointExperiment
from .circuits import build_circuits
from .conditions import checked_conditions
from .designs import Request
from .forecast import plan_of
from .scans import targets_by_point


class JointTomography(JointExperiment):
    """Tomography of states and of the detector that reads them, in one experiment.

    Reference circuits measure known states, and probe circuits measure the unknown ones, each
    after a trusted rotation. If a preparation needs routing, the references are put on the qubits
    where it ends. A design that cannot determine the response or is too large raises
    :class:`InputError` before any job is sent.

    IBM hardware is reached through Qiskit Runtime's sampler and every other backend through its
    own ``run``, unless ``run`` is given a `sampler` or `backend_run`. So it is within a
    ``ParallelExperiment`` or ``BatchExperiment``.

    Besides ``max_circuits`` there are two experiment options. ``rounds`` splits `shots` over that
    many passes through all settings, each in its own random order and its own jobs, so that a
    slow drift acts on all settings alike. By default there is one pass, or as many as the
    provider's limit on shots demands, and at least four if a pass takes several jobs. On hardware
    one pass runs there and back, with half the shots each way, so references open and close it.
    ``seed`` seeds the orders and any draw of stabilisers; 0.

    Args:
        circuit: The preparation, or a dict of them by name. A single one is called "state".
            ``None`` runs the references alone, on `physical_qubits`. A dict by number, alone or
            under a name, is a scan: ``{"bell": {3: circuit}}`` gives the state "bell@3".
        backend: The backend to run on.
        physical_qubits: The device's qubit for each qubit of the circuit.
        measurement_indices: The circuit's qubits to measure. Rotations, detectors, targets and
            observables number the qubits in this order. By default all, or for a circuit that
            was transpiled to more than six qubits, those of the circuit that it was before.
        scan: ``{parameter: values}``, for one parameter of the circuit or its name. Each value
            gives a state such as "state@0.5". The analysis option `curves` fits them.
        rotations: ``"collective"`` measures populations and a parity scan, which determine the
            fidelity to a GHZ state. Two ions on one detector get the paper's four rotations,
            which do so for a real phase only, unless they are scanned.
            ``"target"`` takes the fewest kinds of setting
            that determine the fidelity and the observables. ``"stabilizers"`` does so with Pauli
            settings in place of a GHZ state's scan, as ``"target"`` does on a simulator of
            Clifford gates. ``"pauli"`` is all 3^n Pauli settings. In a list, a rotation is
            ``(theta, phi)`` of ``RGate`` on all qubits, one such pair per qubit (qubit 0 first), a
            Pauli label such as ``"XZ"``, or a circuit, gate or complex matrix on one qubit or all.
        references: ``"auto"`` takes basis states where there are several detectors, which also
            reveal crosstalk. ``"collective"`` rotates the initial state as a whole and addresses
            no single qubit. It is the default on a detector shared by all qubits, where a list
            of `rotations` serves for the references too, as in the paper. In a list, a reference
            is a bitstring to prepare or a rotation of the initial state. The analysis option
            ``pulse_area_error="fit"`` adds pulses of 270 and 450 degrees.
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
        target: The state or circuit to report the fidelity to, or a dict of them by state name,
            or for a scan also by its name or by number.
            By default the state that the preparation would make without errors, if that can be
            computed and the settings determine the fidelity to it. ``"default"`` insists on that
            state, and ``{"state": None}`` asks for no fidelity.
        observables: Operators by name, or one or a list of them, as an estimator takes them. They
            may be laid out for a transpiled circuit. A state or circuit stands for its projector.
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
        scan: Mapping[Any, Sequence[float]] | None = None,
        rotations: str | Sequence[Any] = "collective",
        references: str | Sequence[Any] = "auto",
        reference_repeats: int | None = None,
        leaked_references: Mapping[str, QuantumCircuit] | None = None,
        detectors: Sequence[Sequence[int]] | None = None,
        conditional_circuit_clbits: Any = False,
        target: Any = None,
        observables: Any = None,
        analysis: BaseAnalysis | str | None = "default",
    ) -> None:
        preparations = arguments.checked_preparations(circuit, scan)
        has_layout = detectors is not None or isinstance(backend, FluorescenceBackend)
        if measurement_indices is None and not has_layout:
            measurement_indices = arguments.qubits_before_transpiling(preparations)
        self._rotations = arguments.checked_choice(
            rotations, "rotations", ("collective", "pauli", "stabilizers", "target")
        )
        self._conditions = {
            name: checked_conditions(conditional_circuit_clbits, preparation)
            for name, preparation in preparations.items()
        }
        super().__init__(
            preparations,
            backend,
            physical_qubits,
            measurement_indices,
            references=references,
            reference_repeats=reference_repeats,
            leaked_references=leaked_references,
            detectors=detectors,
            analysis=analysis,
        )
        if isinstance(target, str) and target == "default":
            target = {name: self._request().ideal_state(name) for name in self._preparations}
        self._ask(targets_by_point(target, preparations), observables)
        self._design()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_conditions" not in state:
            # A pickle of release 0.1.0.
            self._conditions = {name: {} for name in state["_preparations"]}
            self._leaked_references, self._reference_repeats = {}, None
            state["_experiment_options"].update_options(rounds=None, seed=0)
        self.__dict__.update(state)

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
        settled = {**config.kwargs, "rotations": self._rotations}
        # The stored circuits are those of the points.
        settled.pop("scan", None)
        given = settled.get("conditional_circuit_clbits")
        if given is not None and not isinstance(given, bool) and self._conditions:
            # Neither a Clbit nor a dict with numbers for keys survives JSON.
            first = next(iter(self._conditions.values()))
            settled["conditional_circuit_clbits"] = [list(pair) for pair in first.items()]
        return replace(config, kwargs=settled)

    def _request(self) -> Request:
        is_separate = all(len(group) == 1 for group in self._layout())
        needs_paulis = self._rotations == "target" and is_separate and is_clifford(self.backend)
        return Request(
            **self._setup(),
            conditions=self._conditions,
            rotations="stabilizers" if needs_paulis else self._rotations,
            seed=self.experiment_options.seed or 0,
            **self._asked(),
        )

    def _design(self) -> Design:
        return self._request().design()

    def _is_conditional(self) -> bool:
        return any(self._conditions.values())
