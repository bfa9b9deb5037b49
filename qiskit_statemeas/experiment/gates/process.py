"""The experiment on a gate: its arguments, and the design and circuits that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import Backend
from qiskit_experiments.framework import BaseAnalysis, ExperimentConfig

from ...model.errors import InputError, located, whole_number
from ...model.limits import require_gate_fits
from ...planning.records import Plan
from .. import arguments
from ..base import JointExperiment
from ..conversion import original_qubits
from ..forecast import plan_of_gates
from ..ideal import ideal_gate
from ..labels import DEFAULT_GATE
from ..scans import targets_by_point
from ..sending.transpiling import scheduled
from .circuits import Pieces, labels_for
from .request import GateRequest


class JointProcessTomography(JointExperiment):
    """Tomography of a gate on one to three qubits, and of the detector that reads them.

    Each probe prepares a known input, applies the gate, and measures after a trusted rotation.
    Routes, ``rounds`` and composites are those of :class:`JointTomography`, and so are `backend`,
    `physical_qubits`, `scan`, `references`, `leaked_references`, `detectors` and `analysis`. A gate
    takes no `observables` and no `conditional_circuit_clbits`.

    The gate runs as it is written. It is translated for the backend once, by itself and without
    optimisation, and barriers part it from the trusted pulses and from its own repeats.

    Args:
        circuit: The gate, as a circuit, an instruction or an operator, or a dict of them by name.
            A single one is called "gate".
        measurement_indices: The qubits that the gate is taken to act on. Others start in 0.
        inputs: ``"pauli"`` is the six eigenstates of X, Y and Z on each qubit, and ``"minimal"``
            the four states 0, 1, + and r. ``"collective"`` uses global pulses only. In a list, an
            input is a label such as ``"0+"``, ``(theta, phi)`` of a pulse on all qubits, one such
            pair per qubit, or a product state or its circuit.
        rotations: ``"target"`` gives the narrowest interval for the fidelity. For a Clifford target
            it keeps only the settings that the fidelity needs, which leave the gate's matrix and
            angles open. ``"pauli"`` measures every input in every Pauli basis, and determines the
            whole gate. ``"collective"`` uses global pulses only, for the inputs too, and gives
            ``symmetric_fidelity``. A list is as in :class:`JointTomography`.
        repeats: How often the gate is applied in a row: a number, or a list such as ``[1, 4, 16]``
            for ``error_per_gate``. With repeats, ``"target"`` takes every Pauli basis.
        reference_repeats: By default the references get a third to two thirds of the probes' shots.
        target: The unitary to report the fidelity to, in any form of ``Dataset(gates=...)``, or a
            dict of them by name. By default what the circuit does, if that is unitary.

    Raises:
        InputError: An argument cannot be used, or the gate is too large.
    """

    def __init__(
        self,
        circuit: Any,
        backend: Backend | None = None,
        physical_qubits: Sequence[int] | None = None,
        measurement_indices: Sequence[int] | None = None,
        *,
        scan: Mapping[Any, Sequence[float]] | None = None,
        inputs: str | Sequence[Any] = "auto",
        rotations: str | Sequence[Any] = "target",
        repeats: int | Sequence[int] = 1,
        references: str | Sequence[Any] = "auto",
        reference_repeats: int | None = None,
        leaked_references: Mapping[str, QuantumCircuit] | None = None,
        detectors: Sequence[Sequence[int]] | None = None,
        conditional_circuit_clbits: Any = False,
        target: Any = None,
        observables: Any = None,
        analysis: BaseAnalysis | str | None = "default",
    ) -> None:
        gates = arguments.checked_preparations(circuit, scan, DEFAULT_GATE)
        if not gates:
            raise InputError("`circuit` must be the gate. JointTomography runs references alone.")
        if conditional_circuit_clbits:
            raise InputError(
                "a gate cannot be conditioned on clbits: selected shots do not preserve the trace."
            )
        if measurement_indices is None:
            measurement_indices = original_qubits(next(iter(gates.values())))
        self._inputs = arguments.checked_choice(
            inputs, "inputs", ("auto", "pauli", "minimal", "collective")
        )
        self._rotations = arguments.checked_choice(
            rotations, "rotations", ("target", "pauli", "collective")
        )
        self._repeats = checked_repeats(repeats)
        super().__init__(
            gates,
            backend,
            physical_qubits,
            measurement_indices,
            references=references,
            reference_repeats=reference_repeats,
            leaked_references=leaked_references,
            detectors=detectors,
            analysis=analysis,
        )
        require_gate_fits(len(self._measured))
        for name, gate in gates.items():
            if arguments.ends_by_measuring(gate, self._measured):
                raise InputError(
                    f"the circuit of {name!r} ends by measuring its qubits. Call "
                    "remove_final_measurements() on it."
                )
        if isinstance(target, str) and target == "default":
            with located("the default target"):
                target = {name: ideal_gate(gate, self._measured) for name, gate in gates.items()}
        self._ask(targets_by_point(target, gates), observables)
        self._request().design  # noqa: B018

    def circuits(self) -> list[QuantumCircuit]:
        """The references and then the probes, with metadata that suffices to analyse them."""
        request = self._request()
        return self._circuits_of(request, Pieces.of(request))

    def plan(self, **arguments: Any) -> Plan:
        """Say what this experiment will determine, and how well, as `JointTomography.plan` does."""
        shots = self.run_options.get("shots")
        request = self._request()
        return plan_of_gates(
            request, request.design, self.backend, self._read_qubits(), shots, arguments
        )

    def config(self) -> ExperimentConfig:
        """The configuration, with the analysis options and the simulator's detector layout."""
        config = super().config()
        settled = {"inputs": self._inputs, "rotations": self._rotations, "repeats": self._repeats}
        # The stored circuits are those of a scan's points.
        return replace(config, kwargs={**config.kwargs, **settled, "scan": None})

    def _transpiled_circuits(self) -> list[QuantumCircuit]:
        request, options = self._request(), dict(self.transpile_options)
        pieces = Pieces.of(request).transpiled(self.backend, self.physical_qubits, options)
        circuits = self._circuits_of(request, pieces)
        return scheduled(circuits, self.backend, self._read_qubits(), options)

    def _circuits_of(self, request: GateRequest, pieces: Pieces) -> list[QuantumCircuit]:
        design = request.checked_design()
        labels = labels_for(request, self.physical_qubits, self._is_simulated())
        return pieces.circuits(design, labels)

    def _request(self) -> GateRequest:
        return GateRequest(
            **self._setup(),
            inputs=self._inputs,
            rotations=self._rotations,
            repeats=self._repeats,
            **self._asked(),
        )


def checked_repeats(given: Any) -> list[int]:
    listed = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    # The references stand for no application at all.
    repeats = sorted({whole_number(each, "repeats", 0) for each in listed} - {0})
    if not repeats:
        raise InputError(f"`repeats` must apply the gate at least once, got {given!r}.")
    return repeats
