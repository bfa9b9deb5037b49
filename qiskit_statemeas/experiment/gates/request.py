"""From what the user asked of process tomography to a checked design."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace

from ...inference.pipeline import check_analysable
from ...model.angles import is_input_label
from ...model.arrays import Array, finite_array
from ...model.design import Design, Setting
from ...model.errors import InputError, located, reject_unknown
from ...model.scans import scan_name
from ..conversion import plain_gate, plain_target
from ..designs import Setup
from ..ideal import ideal_gate, pulses_to
from ..questions import is_by_name, target_of
from . import settings as standard

# The references' shots over the probes'. The first gives the narrowest interval at readout errors
# of a few percent (docs/benchmarks/devices.md). A whole gate's probes need more of the shots.
_REFERENCES_FOR_A_FIDELITY, _REFERENCES_FOR_A_WHOLE_GATE = 2 / 3, 1 / 3


@dataclass(frozen=True, kw_only=True)
class GateRequest(Setup):
    """With the other arguments of a `JointProcessTomography`. Its `preparations` are the gates."""

    inputs: str | list[Any]
    rotations: str | list[Any]
    repeats: list[int]
    target: Any
    observables: Any

    @cached_property
    def design(self) -> Design:
        """One setting per circuit."""
        probes = [probe for gate in self.preparations for probe in self._probes(gate)]
        once = self._each_reference() + [Setting(label) for label in self.leaked_references]
        is_whole = None in map(self._clifford_settings, self.preparations)
        share = _REFERENCES_FOR_A_WHOLE_GATE if is_whole else _REFERENCES_FOR_A_FIDELITY
        # Repeats hardly lean on the readout, so they add no references.
        repeats = self.reference_repeats or round(
            share * len(probes) / len(self.repeats) / len(once)
        )
        return Design(
            once * max(repeats, 1) + probes,
            detectors=self.detectors,
            gates=self.targets,
            observables=self.observables,
        )

    def checked_design(self) -> Design:
        """Raises if no data could make it analysable."""
        check_analysable(self.design, self.options, self.gives_bits)
        return self.design

    @cached_property
    def targets(self) -> dict[str, Array | None]:
        """Those given, or else what each circuit does, if that is unitary."""
        targets: dict[str, Array | None] = dict.fromkeys(self.preparations)
        if is_by_name(self.target, targets):
            reject_unknown(self.target, [*targets, *map(scan_name, targets)], "gate in `target`")
        for gate, circuit in self.preparations.items():
            if self.target is None:
                with suppress(InputError):
                    targets[gate] = ideal_gate(circuit, self.measured)
            else:
                with located(f"target of gate {gate!r}"):
                    given = target_of(gate, self.target, targets)
                    targets[gate] = plain_gate(given, len(self.measured), self.measured)
        return targets

    def _probes(self, gate: str) -> list[Setting]:
        pairs = self._pairs(gate)
        return [
            replace(ending, prepare=start.prepare, before=start.before, gate=gate, repeats=repeats)
            for repeats in self.repeats
            for start, ending in pairs
        ]

    def _pairs(self, gate: str) -> list[tuple[Setting, Setting]]:
        """Each input with each measurement, unless few of them carry the fidelity."""
        if (needed := self._clifford_settings(gate)) is None:
            return list(product(self._inputs(), self._measurements()))
        return [
            (Setting(label), ending)
            for label, basis in needed
            for ending in standard.pauli_measurements(basis, self.detectors)
        ]

    def _clifford_settings(self, gate: str) -> list[tuple[str, str]] | None:
        is_default = self.inputs in ("auto", "pauli") and self.rotations == "target"
        # The error per gate comes from eigenvalues, which need the whole gate.
        if not is_default or (target := self.targets[gate]) is None or self.repeats != [1]:
            return None
        return standard.clifford_settings(target)

    def _inputs(self) -> list[Setting]:
        size, inputs = len(self.measured), self.inputs
        if inputs == "auto":
            inputs = "collective" if self.rotations == "collective" else "pauli"
        if inputs == "collective":
            return [Setting(before=angles) for angles in standard.collective_inputs(size)]
        if isinstance(inputs, str):
            return list(map(Setting, standard.words(standard.INPUT_LETTERS[inputs], size)))
        settings = []
        for index, entry in enumerate(inputs):
            with located(f"`inputs`[{index}]"):
                settings.append(_as_input(entry, size))
        return settings

    def _measurements(self) -> Sequence[Setting]:
        size = len(self.measured)
        if not isinstance(self.rotations, str):
            return self._listed(None, self.rotations, "rotations")
        if "collective" in (self.rotations, self.inputs) and self.rotations != "pauli":
            return [Setting(rotate=angles) for angles in standard.collective_axes(size)]
        bases = standard.words("ZXY", size)
        return [each for b in bases for each in standard.pauli_measurements(b, self.detectors)]


def _as_input(entry: Any, qubits: int) -> Setting:
    if isinstance(entry, str):
        if not is_input_label(entry) or len(entry) != qubits:
            raise InputError(
                f"an input must be known: give {qubits} letter(s) out of 0, 1, +, -, r and l, "
                f"not {entry!r}."
            )
        return Setting(entry)
    if not isinstance(entry, QuantumCircuit | Instruction | Statevector):
        angles = finite_array(entry, "the input's angles")
        if angles.shape not in ((2,), (qubits, 2)):
            raise InputError(f"angles must be (theta, phi), once or for each of {qubits} qubit(s).")
        return Setting(before=angles)
    if entry.num_qubits != qubits:
        raise InputError(f"it has {entry.num_qubits} qubit(s), but {qubits} are measured.")
    state, every = DensityMatrix(np.asarray(plain_target(entry, qubits))), set(range(qubits))
    pulses = pulses_to([partial_trace(state, list(every - {q})).data for q in range(qubits)])
    if pulses is None:
        raise InputError("it is entangled, but only pulses on single qubits are trusted.")
    return Setting(before=pulses)
