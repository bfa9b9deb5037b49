"""The findings of an analysis, with their outputs.

Figures and pages are imported where they are used, so that Matplotlib and Jinja load only then.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .files.atomic import write_folder, write_text
from .files.saved import from_json_types, read_result, to_json_types, write_json
from .inference.findings import Findings
from .inference.summary.views import completed
from .report.sentence import sentence
from .report.suffixes import require_folder_name, require_html_name, require_json_name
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
        gates: Each unknown gate by name, with its quantities, angles and matrices.
        calibration: Under "pulse_area" and "initial_excitation", each detector's fitted value, if
            the option was "fit". The pulse area is a relative error. None if neither was fitted.
        share_kept: The share of the shots that met the thresholds in a manifest's `where`, or None.
        scans: For each scanned state or gate, its points' names with their values of `at`.
        curves: Each fitted curve by name, with its points and parameters.
    """

    def to_dict(self) -> dict[str, Any]:
        """The whole result as plain JSON types, with a format version."""
        return to_json_types(self)

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> "Result":
        """Invert :meth:`to_dict`."""
        return from_json_types(content, cls)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result as JSON. The file appears whole or not at all.

        Raises:
            InputError: The name has the suffix of another format, or cannot be written.
        """
        require_json_name(path)
        write_json(self.to_dict(), path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Result":
        """Read a result that this or an earlier release saved."""
        return read_result(path, cls)

    def figures(self) -> dict[str, "Figure"]:
        """New Matplotlib figures by name: all those of :meth:`plot` that apply to this result."""
        from .report.figures import all_figures

        return all_figures(completed(self))

    def plot(
        self,
        name: str,
        *,
        runs: Iterable[int] | None = None,
        states: Iterable[str] | None = None,
        column: bool = False,
    ) -> "Figure":
        """Make one Matplotlib figure. A notebook shows it; elsewhere call its ``savefig``.

        Args:
            name: ``"fringe"`` (populations, and the parity of a phase scan), ``"quantities"``
                (values, bounds and intervals), ``"state"``, ``"gate"`` (the transfer matrix less
                its target), ``"angles"``, ``"readout"`` (error rates),
                ``"response"``, ``"histograms"`` (each run's readings, the bin edges and the fit),
                ``"residuals"``, ``"likelihood_ratio"`` or ``"curves"`` (a scan, with any fit).
            runs: For ``"histograms"``, the runs to show, numbered from 1 as in messages. By
                default all, or those that fit worst if there are too many for one figure.
            states: For a figure of states or gates, those to show. By default as many as one
                figure holds.
            column: Lay it out for one column of a journal, 86 mm wide, as :meth:`export` does.

        Raises:
            InputError: There is no such figure, or this result lacks what it shows.
        """
        from .report.figures import one_figure

        return one_figure(completed(self), name, runs, states, column)

    def sentence(self, state: str | None = None, quantity: str | None = None) -> str:
        """Text for a paper: the value, its interval, the shots, what was trusted, the citation.

        Args:
            state: Which state or gate, if there are several.
            quantity: Which of its quantities; by default the fidelity. Without `state`, this may
                name a combination. If `state` names a curve, this is one of its parameters.
        """
        return sentence(completed(self), state, quantity)

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML page that needs no network. The file appears whole or not at all.

        It opens with each fidelity and whether it certifies entanglement. The assumptions and
        warnings follow, then text for a paper, all tables and figures, and what reproduces them.

        Raises:
            InputError: The name has the suffix of another format, or cannot be written.
        """
        from .report.pages import report_page

        require_html_name(path)
        write_text(report_page(completed(self)), path)

    def export(self, folder: str | PathLike[str]) -> list[Path]:
        """Write what goes into a paper, and return the paths.

        The folder is made if need be. It gets each figure as PDF and SVG for one column of a
        journal, ``quantities.csv``, ``quantities.tex``, ``sentences.txt`` and a gate's
        ``angles.tex``. Files of these names are replaced, and others are left alone.

        Raises:
            InputError: `folder` names a file, or cannot be written.
        """
        from .report.export import exported_files

        require_folder_name(folder)
        return write_folder(exported_files(completed(self)), folder)

    def _repr_html_(self) -> str:
        from .report.pages import notebook_table

        return notebook_table(completed(self))

    def __repr__(self) -> str:
        return summary(completed(self))

    # The protocol of qiskit-experiments' ExperimentEncoder and ExperimentDecoder.
    def __json_encode__(self) -> dict[str, Any]:
        return self.to_dict()

    @classmethod
    def __json_decode__(cls, content: dict[str, Any]) -> "Result":
        return cls.from_dict(content)
