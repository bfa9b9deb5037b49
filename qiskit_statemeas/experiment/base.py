"""What the experiments on states and on gates share: their qubits, readout and analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import Backend
from qiskit_experiments.framework import BaseAnalysis, BaseExperiment, ExperimentConfig

from ..inference.options import Options
from ..model.errors import InputError, reject_unknown
from ..model.systems import checked_detectors
from ..simulation.backend import FluorescenceBackend, simulator_layout
from ..simulation.fingerprints import fingerprint
from . import arguments
from .analysis import JointTomographyAnalysis, fit_options
from .conversion import storable
from .labels import KEY, QUESTIONS
from .sending.experiment import ScheduledExperiment


class JointExperiment(ScheduledExperiment):
    """Unknown circuits by name, with references that are read by the same detectors.

    `JointTomography` describes the arguments.
    """

    def __init__(
        self,
        preparations: dict[str, QuantumCircuit],
        backend: Backend | None,
        physical_qubits: Sequence[int] | None,
        measurement_indices: Sequence[int] | None,
        *,
        references: str | Sequence[Any],
        reference_repeats: int | None,
        leaked_references: Mapping[str, QuantumCircuit] | None,
        detectors: Sequence[Sequence[int]] | None,
        analysis: BaseAnalysis | str | None,
    ) -> None:
        if not isinstance(backend, Backend | None):
            raise InputError(f"`backend` must be a Qiskit backend, got {type(backend).__name__}.")
        self._preparations = preparations
        physical_qubits = arguments.checked_physical_qubits(physical_qubits, preparations)
        self._measured = arguments.checked_measured(measurement_indices, len(physical_qubits))
        arguments.warn_of_idle_qubits(preparations, self._measured)
        size = len(self._measured)
        self._detectors = None if detectors is None else checked_detectors(detectors, size)
        self._references = arguments.checked_choice(
            references, "references", ("auto", "collective")
        )
        self._reference_repeats = arguments.checked_repeats(reference_repeats)
        self._leaked_references = arguments.checked_leaked_references(leaked_references, size)
        self._questions: dict[str, Any] = dict.fromkeys(QUESTIONS)
        if isinstance(analysis, str):
            reject_unknown([analysis], ["default"], "analysis")
            analysis = JointTomographyAnalysis()
        # With backend_run=None the route is left to `choose_route`.
        super().__init__(physical_qubits, analysis=analysis, backend=backend, backend_run=None)

    @property
    def analysis(self) -> BaseAnalysis | None:
        """The analysis. The target and the observables stay when it is replaced."""
        return super().analysis

    @analysis.setter
    def analysis(self, analysis: BaseAnalysis | None) -> None:
        self._questions = self._asked()
        BaseExperiment.analysis.fset(self, analysis)

    def config(self) -> ExperimentConfig:
        """The configuration, with the analysis options and the simulator's detector layout."""
        config = super().config()
        has_layout = self._detectors is not None or self._is_simulated()
        settled = {
            **config.kwargs,
            **self._asked(),
            "physical_qubits": list(self.physical_qubits),
            "measurement_indices": self._measured,
            "references": self._references,
            "detectors": [list(group) for group in self._layout()] if has_layout else None,
            "analysis": self.analysis.copy() if self.analysis else None,
        }
        settled.pop("circuit", None)
        return replace(config, args=(dict(self._preparations),), kwargs=settled)

    def _ask(self, target: Any, observables: Any) -> None:
        self._questions = {
            "target": storable(target),
            "observables": storable(observables, is_observable=True),
        }
        if isinstance(self.analysis, JointTomographyAnalysis):
            given = {name: each for name, each in self._questions.items() if each is not None}
            self.analysis.set_options(**given)

    def _setup(self) -> dict[str, Any]:
        """The fields of a `Setup`, with the present backend and options."""
        gives_other = self.backend is not None and not self._is_simulated()
        return {
            "preparations": self._preparations,
            "measured": self._measured,
            "detectors": self._layout(),
            "references": self._references,
            "leaked_references": self._leaked_references,
            "reference_repeats": self._reference_repeats,
            "options": self._fit_options(),
            "gives_bits": gives_other and self.run_options.get("meas_level") == 2,
        }

    def _fit_options(self) -> Options:
        is_ours = isinstance(self.analysis, JointTomographyAnalysis)
        chosen = self.analysis.options if self.analysis and is_ours else {}
        return fit_options(chosen, bool(self._leaked_references))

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
        arguments.check_run_options(self.run_options, self.backend, self._is_conditional())

    def _is_conditional(self) -> bool:
        return False
