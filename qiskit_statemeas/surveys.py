"""Many independent copies of one experiment: the edges of a chip, or the pairs of an array."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .analysis import analyze
from .files.atomic import write_folder, write_text
from .files.saved import from_json_types, read_result, to_json_types, write_json
from .inference.copies import gathered
from .inference.findings import Caveat, SurveyFindings
from .inference.options import Options, overridden
from .model.dataset import Dataset
from .model.errors import ConvergenceError, InputError, reject_unknown
from .report.suffixes import require_folder_name, require_html_name, require_json_name
from .report.survey import content, rows, text
from .result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Survey(SurveyFindings):
    """The results of many copies, and what they say together.

    Attributes:
        results: The :class:`Result` of each copy, by name.
        means: By state or gate and then by quantity, the mean over the copies. Its interval holds
            the shot noise and the scatter between copies. A gate's angles are named like
            ``"angle ZZ"``, and combinations stand under ``"combinations"``.
        scatter: For each mean, the ``spread`` of the copies' true values, the ``p_value`` of their
            being equal, the ``outliers``, and the copies that are ``left_out``.
        doubts: By copy, why some of its numbers are left out of the means.
        failures: By copy, why it has no result.
        confidence_level: Of all intervals.
        device: The map of a :class:`DeviceTomography`'s backend, or None.
    """

    results: dict[str, Result]

    @property
    def warnings(self) -> list[Caveat]:
        """One for each failed or doubtful copy, and one for each code among the results."""
        return content.warnings(self)

    def table(self) -> "DataFrame":
        """A row for each quantity of each copy, and one for each copy that failed."""
        from pandas import DataFrame

        return DataFrame(rows.copy_rows(self), columns=rows.copy_columns(self))

    def plot(
        self,
        name: str | None = None,
        *,
        state: str | None = None,
        quantity: str | None = None,
        column: bool = False,
    ) -> "Figure":
        """Make one Matplotlib figure.

        Args:
            name: ``"copies"`` draws each copy's interval against the mean. ``"map"``, the default
                for a device, draws each edge's error beside the one that the backend reported.
            state: For ``"copies"``, the state or gate; by default the first.
            quantity: For ``"copies"``, its quantity; by default the fidelity.
            column: Lay it out for one column of a journal.

        Raises:
            InputError: There is no such figure, state or quantity.
        """
        from .report.survey.figures import one_figure

        return one_figure(self, name, state, quantity, column)

    def to_dict(self) -> dict[str, Any]:
        """The whole survey as plain JSON types, with a format version."""
        return to_json_types(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the survey with all its results as JSON, as :meth:`Result.save` does."""
        require_json_name(path)
        write_json(self.to_dict(), path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Survey":
        """Read what :meth:`save` wrote."""
        return read_result(path, cls)

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML page that needs no network, as :meth:`Result.save_report` does."""
        from .report.survey.outputs import report_page

        require_html_name(path)
        write_text(report_page(self), path)

    def export(self, folder: str | PathLike[str]) -> list[Path]:
        """Write what goes into a paper, and return the paths.

        These are the figures as PDF and SVG, ``copies`` and ``means`` as CSV and LaTeX, and
        ``sentences.txt``.
        """
        from .report.survey.outputs import exported_files

        require_folder_name(folder)
        return write_folder(exported_files(self), folder)

    def _repr_html_(self) -> str:
        from .report.survey.outputs import notebook_table

        return notebook_table(self)

    def __repr__(self) -> str:
        return text.summary(self)

    # The protocol of qiskit-experiments' ExperimentEncoder and ExperimentDecoder.
    def __json_encode__(self) -> dict[str, Any]:
        return self.to_dict()

    @classmethod
    def __json_decode__(cls, saved: dict[str, Any]) -> "Survey":
        return from_json_types(saved, cls)


def survey(results: Mapping[str, Any] | str | PathLike[str], **options: Any) -> Survey:
    """Gather independent copies of an experiment. One that fails does not stop the others.

    Args:
        results: A manifest with ``copies``, or a dict by name. Each of its entries is a
            :class:`Result`, a :class:`Dataset` to analyse, or the exception that came in its place.
        options: Those of :func:`analyze`, for the copies that are still to be analysed. They
            override a manifest's. `n_jobs` workers share out the copies.

    Raises:
        InputError: An argument cannot be used, or no copy has a result.
    """
    if not isinstance(results, str | PathLike):
        return _survey_of(_checked_copies(results, options), options)
    from .files.manifest import in_manifest, read_copies

    copies = read_copies(results)
    unread = {name: InputError(cause) for name, cause in copies.failures.items()}
    with in_manifest(results):
        return _survey_of(copies.datasets | unread, overridden(copies.options, options))


def _survey_of(copies: Mapping[str, Any], options: Mapping[str, Any]) -> Survey:
    from .inference.parallel import run_tasks

    reject_unknown(options, [*Options.names(), "target", "observables"], "option")
    checked = Options.from_mapping({name: options.get(name) for name in Options.names()})
    alone = {**options, "n_jobs": None, "progress": False}
    datasets = {name: each for name, each in copies.items() if isinstance(each, Dataset)}
    analysed = run_tasks(
        (partial(_attempt, dataset, alone) for dataset in datasets.values()),
        [1] * len(datasets),
        n_jobs=checked.n_jobs,
        progress=checked.progress,
        description="copies",
    )
    outcomes = {**copies, **dict(zip(datasets, analysed, strict=True))}
    results = {name: each for name, each in outcomes.items() if isinstance(each, Result)}
    failures = {name: _cause(each) for name, each in outcomes.items() if name not in results}
    if not results:
        name, cause = next(iter(failures.items()))
        raise InputError(f"no copy has a result. The first, {name!r}, failed: {cause}")
    return Survey(**vars(gathered(results, failures)))


def _checked_copies(given: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            "`results` must be a dict of at least one result by name, or the path of a manifest "
            f"with `copies`, got {'an empty dict' if given == {} else type(given).__name__}."
        )
    copies = {str(name): each for name, each in given.items()}
    if len(copies) < len(given):
        raise InputError("the names of two copies read the same.")
    for name, each in copies.items():
        if not isinstance(each, Result | Dataset | Exception):
            raise InputError(
                f"copy {name!r} must be a Result or a Dataset, got {type(each).__name__}. "
                'Qiskit\'s data hold theirs in artifacts("result").data.'
            )
    if options and not any(isinstance(each, Dataset) for each in copies.values()):
        raise InputError(f"the copies are analysed already, so {list(options)} cannot apply.")
    return copies


def _attempt(dataset: Dataset, options: Mapping[str, Any]) -> Result | Exception:
    try:
        return analyze(dataset, **options)
    except Exception as error:
        return error


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | ConvergenceError) else repr(error)
