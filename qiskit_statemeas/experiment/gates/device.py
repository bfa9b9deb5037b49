"""The experiment on every edge of a device, and its analysis."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import Backend
from qiskit.providers import Options as QiskitOptions
from qiskit_experiments.database_service import Qubit
from qiskit_experiments.framework import (
    ArtifactData,
    BaseAnalysis,
    ExperimentConfig,
    ExperimentData,
    FigureData,
)

from ... import internals
from ...inference.findings import DeviceMap
from ...model.dataset import Dataset
from ...model.errors import InputError, reject_unknown
from ...simulation.backend import FluorescenceBackend
from ...surveys import Survey, survey
from .. import arguments
from ..analysis import JointTomographyAnalysis, fit_options
from ..figures import deferred_figure
from ..labels import KEY
from ..reading.datasets import dataset_of_runs
from ..reading.matching import Labelled, arrived, causes_of_losses, label_by_metadata
from ..reading.records import read_records
from ..rows import survey_rows
from ..sending.experiment import ScheduledExperiment
from ..sending.transpiling import scheduled
from .circuits import Pieces, labels_for, relabelled
from .edges import Edge, circuit_of, couplings, device_map, edges_of, layers_of, named_gate
from .process import checked_repeats
from .request import GateRequest


class DeviceTomography(ScheduledExperiment):
    """Process tomography of the two-qubit gate on every edge of a device.

    Edges that share no qubit run together in a layer, each with the circuits of a
    :class:`JointProcessTomography` and so with references of its own. An edge that the backend
    marks as faulty is skipped, and listed in :attr:`skipped` and in the survey's ``failures``.

    The artifact ``"survey"`` is a :class:`Survey` whose results are named like ``"0-1"``. The
    figure ``"map"`` draws each edge's error beside the one that the backend reported. Each edge's
    quantities and their means are also rows. The analysis takes the options of :func:`analyze`,
    with `n_jobs` workers over the edges and by default no resamples.

    Args:
        backend: The device.
        edges: Pairs of qubits; by default every coupled pair, once. A gate that has a direction
            runs in its own.
        gate: A gate's name, or a gate or circuit on two qubits. By default the native one.
        idle_neighbours: Whether the qubits next to a running edge stay idle. That takes more
            layers, and shows the gates without their crosstalk.
        inputs: As in :class:`JointProcessTomography`: ``"pauli"`` or ``"minimal"``.
        rotations: Likewise. ``"pauli"`` also gives the angles.
        repeats: Likewise. Several give ``error_per_gate``.
        reference_repeats: Likewise.
        rounds: Sets the experiment option of that name.
        analysis: ``None`` for no analysis.
        stored: Only for :meth:`config`: the edges as they were found.

    Raises:
        InputError: An argument cannot be used, or every edge is faulty.
    """

    def __init__(
        self,
        backend: Backend,
        edges: Sequence[Sequence[int]] | None = None,
        gate: Any = None,
        *,
        idle_neighbours: bool = False,
        inputs: str = "pauli",
        rotations: str = "target",
        repeats: int | Sequence[int] = 1,
        reference_repeats: int | None = None,
        rounds: int | None = None,
        analysis: BaseAnalysis | str | None = "default",
        stored: dict[str, Any] | None = None,
    ) -> None:
        reject_unknown([str(rotations)], ("target", "pauli"), "rotations")
        reject_unknown([str(inputs)], ("pauli", "minimal"), "inputs")
        self._inputs, self._rotations, self._repeats = inputs, rotations, checked_repeats(repeats)
        self._reference_repeats = arguments.checked_repeats(reference_repeats)
        self._layout = stored or _layout_of(backend, edges, gate, idle_neighbours)
        if isinstance(analysis, str):
            reject_unknown([analysis], ["default"], "analysis")
            analysis = DeviceTomographyAnalysis()
        qubits = sorted({qubit for layer in self.layers for pair in layer for qubit in pair})
        super().__init__(qubits, analysis=analysis, backend=backend, backend_run=None)
        if rounds is not None:
            self.set_experiment_options(rounds=rounds)

    @property
    def layers(self) -> list[list[tuple[int, int]]]:
        """The edges that run together, each with its qubits in the gate's order."""
        edges = self._layout["map"]["edges"]
        return [[tuple(edges[name]) for name in names] for _, names in self._layout["layers"]]

    @property
    def skipped(self) -> dict[str, str]:
        """Why each faulty edge is not measured, by name."""
        return dict(self._layout["skipped"])

    def circuits(self) -> list[QuantumCircuit]:
        """Layer by layer, on the device's qubits."""
        return self._circuits(is_transpiled=False)

    def config(self) -> ExperimentConfig:
        """The configuration, with the edges as they were found, so that it needs no backend."""
        config = super().config()
        settled = {
            "backend": self.backend,
            "inputs": self._inputs,
            "rotations": self._rotations,
            "repeats": self._repeats,
            "reference_repeats": self._reference_repeats,
            "analysis": self.analysis.copy() if self.analysis else None,
            "stored": self._layout,
        }
        return replace(config, args=(), kwargs=settled)

    def _transpiled_circuits(self) -> list[QuantumCircuit]:
        return self._circuits(is_transpiled=True)

    def _circuits(self, is_transpiled: bool) -> list[QuantumCircuit]:
        number = {name: index for index, name in enumerate(self._layout["map"]["edges"])}
        options, circuits = dict(self.transpile_options), []
        counts_photons = isinstance(self.backend, FluorescenceBackend)
        for (gate, names), pairs in zip(self._layout["layers"], self.layers, strict=True):
            request, qubits = self._request(gate), [qubit for pair in pairs for qubit in pair]
            design, pieces = request.checked_design(), Pieces.of(request).side_by_side(len(pairs))
            # As a ParallelExperiment writes it, which sending and reading know.
            metadata = [
                {
                    "composite_index": [number[name] for name in names],
                    "composite_clbits": [[2 * k, 2 * k + 1] for k in range(len(pairs))],
                    "composite_metadata": [relabelled(label, pair) for pair in pairs],
                }
                for label in labels_for(request, (0, 1), counts_photons)
            ]
            if is_transpiled:
                layer = pieces.transpiled(self.backend, qubits, options).circuits(design, metadata)
                circuits += scheduled(layer, self.backend, qubits, options)
            else:
                circuits += pieces.placed(qubits).circuits(design, metadata)
        return circuits

    def _request(self, gate: str) -> GateRequest:
        is_ours = isinstance(self.analysis, JointTomographyAnalysis)
        chosen = self.analysis.options if is_ours else {}
        counts_photons = isinstance(self.backend, FluorescenceBackend)
        return GateRequest(
            preparations={gate: self._layout["gates"][gate]},
            measured=(0, 1),
            detectors=((0,), (1,)),
            references="auto",
            leaked_references={},
            reference_repeats=self._reference_repeats,
            options=fit_options(chosen),
            gives_bits=not counts_photons and self.run_options.get("meas_level") == 2,
            inputs=self._inputs,
            rotations=self._rotations,
            repeats=self._repeats,
            target=chosen.get("target"),
            observables=None,
        )

    def _metadata(self) -> dict[str, Any]:
        about = {name: self._layout[name] for name in ("map", "skipped")}
        return {**super()._metadata(), KEY: about}

    def _finalize(self) -> None:
        arguments.check_run_options(self.run_options, self.backend, False)
        is_simulated = isinstance(self.backend, FluorescenceBackend)
        if is_simulated and any(len(group) > 1 for group in self.backend.detectors):
            raise InputError(
                "edges that run together need a detector for each qubit. For ions that share "
                "one, run a JointProcessTomography for each pair."
            )


class DeviceTomographyAnalysis(JointTomographyAnalysis):
    """Analyses each edge of a :class:`DeviceTomography` by itself, and surveys them."""

    @classmethod
    def _default_options(cls) -> QiskitOptions:
        options = super()._default_options()
        options.update_options(n_resamples=0)
        return options

    def _check(self, experiment_data: ExperimentData) -> None:
        if "map" not in experiment_data.metadata.get(KEY, {}):
            raise InputError(
                "these data do not say which edges they hold. Add the jobs to "
                "ExperimentData(experiment=...) of their DeviceTomography."
            )

    def _outputs(self, experiment_data: ExperimentData) -> tuple[list[Any], list[FigureData]]:
        self._check(experiment_data)
        stored = experiment_data.metadata[KEY]["map"]
        device = DeviceMap(
            **stored
            | {name: list(map(tuple, stored[name])) for name in ("positions", "couplings")}
            | {"edges": {name: tuple(pair) for name, pair in stored["edges"].items()}}
        )
        found = survey(self._copies(experiment_data, device), **vars(fit_options(self.options)))
        found = replace(found, device=device)
        for caveat in found.warnings:
            warnings.warn(f"{caveat.code}: {caveat.message}", stacklevel=1)
        rows = survey_rows(found)
        for row in rows:
            qubits = device.edges.get(row.extra.get("edge"))
            row.device_components = None if qubits is None else list(map(Qubit, qubits))
        return [*rows, ArtifactData(name="survey", data=found)], self._survey_figures(found)

    def _copies(self, data: ExperimentData, device: DeviceMap) -> dict[str, Dataset | Exception]:
        found = read_records(data)
        losses, skipped = causes_of_losses(found), data.metadata[KEY]["skipped"]
        runs: dict[int, list[Labelled]] = defaultdict(list)
        for label, record in label_by_metadata(arrived(found)):
            runs[label.path[-1]].append((label, record))
        copies: dict[str, Dataset | Exception] = {}
        options = {name: self.options[name] for name in ("target", "observables", "references")}
        for index, name in enumerate(device.edges):
            try:
                if not any(label.is_probe for label, _ in runs[index]):
                    why = "; ".join(losses) or "its probes are not among the results"
                    raise InputError(f"skipped, since {skipped[name]}" if name in skipped else why)
                first = runs[index][0][0]
                is_whole = first.sent is not None and first.sent[1] == len(runs[index])
                copies[name] = dataset_of_runs(runs[index], [] if is_whole else losses, **options)
            except InputError as error:
                copies[name] = error
        return copies

    def _survey_figures(self, found: Survey) -> list[FigureData]:
        if not self.options.plot or internals.figure_policy(self) == "never":
            return []
        return [deferred_figure(name, partial(found.plot, name), {}) for name in ("map", "copies")]


def _layout_of(backend: Any, given: Any, gate: Any, idle_neighbours: bool) -> dict[str, Any]:
    """What the backend says of the edges, in types that ExperimentEncoder keeps."""
    if not isinstance(backend, Backend):
        raise InputError(f"`backend` must be a Qiskit backend, got {type(backend).__name__}.")
    name, circuit = named_gate(gate)
    if name is not None and circuit is None:
        circuit = circuit_of(name, backend)
    edges = edges_of(backend, given, name)
    working: list[Edge] = [edge for edge in edges if edge.fault is None]
    if not working:
        raise InputError(f"no edge can be measured. On {edges[0].name}, {edges[0].fault}.")
    if idle_neighbours and not couplings(backend):
        layers = [[edge] for edge in working]
    else:
        layers = layers_of(working, couplings(backend) if idle_neighbours else [])
    names = dict.fromkeys(edge.gate for edge in working)
    return {
        "gates": {
            each: circuit_of(each, backend) if circuit is None else circuit for each in names
        },
        "layers": [(layer[0].gate, [edge.name for edge in layer]) for layer in layers],
        "skipped": {edge.name: edge.fault for edge in edges if edge.fault is not None},
        "map": asdict(device_map(backend, edges)),
    }
