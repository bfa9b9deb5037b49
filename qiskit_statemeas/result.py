"""The findings of an analysis, with their outputs.

Figures and pages are imported where they are used, so that Matplotlib and Jinja load only then.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from .files.atomic import write_text
from .files.saved import from_json_types, read_result, to_json_types, write_json
from .inference.findings import Findings
from .report.text import summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Findings):
    """Everything that one analysis found. Attributes mirror the keys of :meth:`to_dict`.

    Attributes:
        states: Each unknown state by name, with its density matrix and its quantities.
        edges: The inner bin edges of each detector.
        response: The fitted response, its model and why that model was used.
        fit: Convergence and goodness of fit.
        warnings: Each with a `code` and a `message`.
        qubits: The number of qubits, or None for another kind of system.
        detectors: The qubits that each detector sees, or None for a custom POVM.
        confidence_level: Of all intervals.
        binning: How the edges were found.
        bootstrap: The resampling, or None without it.
        runs: Each run's binned counts against the fit.
        histograms: The raw readings on a fine grid, for figures.
        provenance: Options, versions and a hash of the data.
        assumptions: What the analysis trusted and could not test.
        combinations: Each weighted sum over states, by name.
        readout: Each detector's error rates, or None if the references do not determine them.
    """

    def to_dict(self) -> dict[str, Any]:
        """The whole result as plain JSON types, with a format version."""
        return to_json_types(self)

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> "Result":
        """Invert :meth:`to_dict`."""
        return from_json_types(content, cls)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result as JSON. The file appears whole or not at all."""
        write_json(self.to_dict(), path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Result":
        """Read a result that this or an earlier release saved."""
        return read_result(path, cls)

    def figures(self) -> dict[str, "Figure"]:
        """New Matplotlib figures by name: all those of :meth:`plot` that apply to this result."""
        from .report.figures import all_figures

        return all_figures(self)

    def plot(self, name: str, *, runs: Iterable[int] | None = None) -> "Figure":
        """Make one Matplotlib figure. A notebook shows it; elsewhere call its ``savefig``.

        Args:
            name: ``"histograms"`` (each run's readings, the bin edges and the fit),
                ``"response"``, ``"quantities"`` (values, bounds, intervals and likelihood
                profiles), ``"state"``, ``"residuals"`` or ``"likelihood_ratio"``.
            runs: For ``"histograms"``, the runs to show, numbered from 1 as in messages. By
                default all, or those that fit worst if there are too many for one figure.

        Raises:
            InputError: There is no such figure, or this result lacks what it shows.
        """
        from .report.figures import one_figure

        return one_figure(self, name, runs)

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML page that needs no network. The file appears whole or not at all.

        It holds the verdict and warnings, tables, all figures, and what reproduces the analysis.
        """
        from .report.pages import report_page

        write_text(report_page(self), path)

    def _repr_html_(self) -> str:
        from .report.pages import notebook_table

        return notebook_table(self)

    def __repr__(self) -> str:
        return summary(self)

    # The protocol of qiskit-experiments' ExperimentEncoder and ExperimentDecoder.
    def __json_encode__(self) -> dict[str, Any]:
        return self.to_dict()

    @classmethod
    def __json_decode__(cls, content: dict[str, Any]) -> "Result":
        return cls.from_dict(content)
