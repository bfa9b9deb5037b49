"""The files of an export, by name."""

from collections.abc import Iterator

from ..inference.findings import Findings
from .content import alarm
from .figures import column_figures
from .figures.style import vector_files
from .latex import quantities_latex, table_latex
from .sentence import all_sentences
from .spreadsheet import quantities_csv
from .tables import angle_table
from .wording import plain


def exported_files(result: Findings) -> Iterator[tuple[str, bytes]]:
    """The tables, the sentences and the figures. No user's text enters a file's name."""
    yield "quantities.csv", quantities_csv(result).encode()
    yield "quantities.tex", quantities_latex(result).encode()
    if (angles := angle_table(result)).groups:
        every = [each for gate in (result.gates or {}).values() for each in gate.angles.values()]
        yield "angles.tex", table_latex(angles, alarm(result, every)).encode()
    if sentences := all_sentences(result):
        warnings = [plain(f"Warning, {each.code}: {each.message}") for each in result.warnings]
        yield "sentences.txt", ("\n\n".join(sentences + warnings) + "\n").encode()
    for name, figure in column_figures(result):
        for suffix, content in vector_files(figure).items():
            yield f"{name}.{suffix}", content
