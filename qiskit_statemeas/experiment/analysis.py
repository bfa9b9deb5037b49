"""The analysis, as qiskit-experiments runs it."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from qiskit.providers import Options as QiskitOptions
from qiskit_experiments.database_service import Qubit
from qiskit_experiments.framework import ArtifactData, BaseAnalysis, ExperimentData, FigureData

from .. import internals
from ..analysis import analyze
from ..inference.options import Options
from ..inference.pipeline import check_analysable
from ..model.errors import InputError, reject_unknown
from ..result import Result
from .conversion import storable
from .figures import figures_of
from .labels import QUESTIONS
from .reading.datasets import QiskitDataset, dataset_from_qiskit
from .reading.facts import LOST_BY_PARENT
from .reading.provenance import MISSING
from .reading.results import circuit_data
from .rows import result_rows

_DATA_OPTIONS = ("target", "observables", "references", "detectors")


def fit_options(chosen: Mapping[str, Any], has_leaked_references: bool = False) -> Options:
    """Those of an analysis's options that `analyze` takes, checked."""
    given = {name: chosen.get(name) for name in Options.names()}
    if has_leaked_references and given["leakage"] is None:
        given["leakage"] = "own"
    return Options.from_mapping(given)


class JointTomographyAnalysis(BaseAnalysis):
    """Fits states, gates and detector response to Qiskit results, as :func:`analyze` does.

    It reads whatever :func:`dataset_from_qiskit` knows by its metadata, such as the data of a
    :class:`JointTomography`, a :class:`JointProcessTomography`, a ``MitigatedStateTomography`` or a
    ``MitigatedProcessTomography``.

    Its options are those of :func:`analyze`; `target`, `observables`, `references` and
    `detectors` of :func:`dataset_from_qiskit`; and `plot`, which attaches the figures. Each is
    drawn when it is first used or stored.

    The rows are ``state``, ``state_fidelity``, each observable, measure and combination under
    its name, ``readout_response`` and ``model_p_value``. The column ``state`` names the state
    that a row belongs to, and ``warnings`` holds the codes of the warnings that concern it. A
    quantity has the columns ``bounds``, ``interval``, ``systematic``, ``identifiable``,
    ``method``, ``uncorrected``, ``bootstrap_basic`` and ``bootstrap_bias_corrected``.
    Publish the ``interval``, with ``systematic`` beside it. The
    ufloat's error is such that the value +- 2 errors spans the interval. A conditional state's
    rows have the ``share`` of the shots that it kept.

    In the total-spin space above six qubits the value of ``state`` is the list of blocks, and
    where no state is fitted there is no such row. ``readout_response`` has each detector's
    ``error_rates`` and ``assignment_fidelity`` as columns. References alone give a row
    ``assignment_fidelity`` for each detector. So does ``"fit"`` of ``pulse_area`` and of
    ``initial_excitation``.

    A gate's rows are ``choi``, its quantities and its angles, such as ``process_fidelity`` and
    ``angle ZZ``, with its name in the column ``gate``.

    The points of a scan have the column ``at``. A curve's parameters are rows under their own
    names, with the columns ``curve`` and ``p_value``.

    The whole :class:`Result` is ``data.artifacts("result").data``.
    """

    @classmethod
    def _default_options(cls) -> QiskitOptions:
        options = super()._default_options()
        options.update_options(**vars(Options()), **dict.fromkeys(_DATA_OPTIONS), plot=True)
        return options

    def set_options(self, **fields: Any) -> None:
        """Set options, refusing unknown names and values that cannot be used."""
        # A composite analysis hands its own switch down to its components.
        fields.pop("broadcast", None)
        if "measurement_basis" in fields:
            raise InputError(
                "there is no option `measurement_basis`: the readout is fitted. Run a "
                "MitigatedStateTomography as it is, and then JointTomographyAnalysis().run(data)."
            )
        if hasattr(fields.get("response"), "assignment_matrix"):
            raise InputError(
                "`response` takes no mitigator. Give `references` the data it came from, so that "
                "their sampling error counts, or pass mitigator.assignment_matrix().T as exact."
            )
        reject_unknown(fields, self._default_options(), "option")
        fit_options({**self.options, **fields})
        for name in fields.keys() & set(QUESTIONS):
            fields[name] = storable(fields[name], is_observable=name == "observables")
        super().set_options(**fields)

    def run(
        self, experiment_data: Any, replace_results: bool = False, **options: Any
    ) -> ExperimentData:
        """Start the analysis.

        Args:
            experiment_data: ExperimentData, or jobs, ``Result`` or ``PrimitiveResult`` objects.
            replace_results: Whether earlier results are replaced, or the data copied.
            options: Options for this analysis only.

        Raises:
            InputError: An option cannot be used, or data that have arrived cannot. While jobs
                are pending, such an error becomes a warning and appears in ``errors()``.
        """
        analysis = self.copy()
        analysis.set_options(**options)
        if not isinstance(experiment_data, ExperimentData):
            data = circuit_data(experiment_data)
            experiment_data = ExperimentData()
            experiment_data.experiment_type = "JointTomography"
            experiment_data.add_data(data)
        internals.restore_result_table(experiment_data)
        # Raised here, an error reaches the caller, or fails a parent analysis. But within
        # `experiment.run` it would cost the caller the data, so then it waits for the thread.
        # So it does after a parent lost a job, which must not cost the other components.
        # Data that are asked for while jobs are pending make the framework log a warning.
        has_arrived = not internals.job_futures(experiment_data)
        if has_arrived and not any(LOST_BY_PARENT in datum for datum in experiment_data.data()):
            analysis._check(experiment_data)
        with internals.despite_failed_jobs(experiment_data):
            return BaseAnalysis.run(analysis, experiment_data, replace_results)

    def _check(self, experiment_data: ExperimentData) -> None:
        dataset = self._dataset(experiment_data)
        with _naming_what_is_missing(dataset):
            check_analysable(dataset, fit_options(self.options, dataset.has_leaked_references))

    def _dataset(self, experiment_data: ExperimentData) -> QiskitDataset:
        options = {name: self.options[name] for name in _DATA_OPTIONS}
        dataset = dataset_from_qiskit(experiment_data, **options)
        if not dataset.probes_of(None) and fit_options(self.options).needs_references:
            raise InputError(
                "there are no reference runs to learn the readout from. Give the option "
                "`references` the data of a LocalReadoutError or CorrelatedReadoutError "
                'experiment, or counts by prepared bitstring, such as {"00": ..., "11": ...}. '
                'Or set `response` to a known matrix, or to "ideal" to trust the readout. '
                + _missing(dataset)
            )
        return dataset

    def _run_analysis(self, experiment_data: ExperimentData) -> tuple[list[Any], list[FigureData]]:
        try:
            return self._outputs(experiment_data)
        except Exception as error:
            # The framework only logs this, and a parent experiment would not even record it.
            cause = error if isinstance(error, InputError) else repr(error)
            warnings.warn(f"{type(self).__name__} failed: {cause}", stacklevel=1)
            raise

    def _outputs(self, experiment_data: ExperimentData) -> tuple[list[Any], list[FigureData]]:
        dataset = self._dataset(experiment_data)
        with _naming_what_is_missing(dataset):
            options = fit_options(self.options, dataset.has_leaked_references)
            result = analyze(dataset, **vars(options))
        for caveat in result.warnings:
            warnings.warn(f"{caveat.code}: {caveat.message}", stacklevel=1)
        outputs = [*result_rows(result, dataset.shares), ArtifactData(name="result", data=result)]
        for output in outputs:
            output.device_components = [Qubit(qubit) for qubit in dataset.physical_qubits or []]
        return outputs, self._figures(result, experiment_data)

    def _figures(self, result: Result, experiment_data: ExperimentData) -> list[FigureData]:
        wanted = internals.figure_policy(self)
        if not self.options.plot or wanted == "never":
            return []
        if wanted == "selective" and not result.warnings:
            return []
        about = {
            "qubits": experiment_data.metadata.get("physical_qubits"),
            "experiment_type": experiment_data.experiment_type,
        }
        return figures_of(result, about)


def _missing(dataset: QiskitDataset) -> str:
    return " ".join(note.message for note in dataset.notes if note.code == MISSING)


@contextmanager
def _naming_what_is_missing(dataset: QiskitDataset) -> Iterator[None]:
    """A lost job is the likely cause if the rest cannot be analysed."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} {_missing(dataset)}".strip()) from None
