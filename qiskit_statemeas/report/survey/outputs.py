"""A survey's pages and exported files."""

from base64 import b64encode
from collections.abc import Iterator

from ...inference.findings import SurveyFindings
from ..latex import table_latex
from ..pages import environment
from ..spreadsheet import csv_text
from ..wording import plain
from . import content, rows
from .text import sentences


def notebook_table(survey: SurveyFindings) -> str:
    return _render("survey_summary.html.jinja", survey)


def report_page(survey: SurveyFindings) -> str:
    # Not at the top, so that the notebook table does without Matplotlib.
    from ..figures.style import png
    from .figures import all_figures

    pictures = [
        (name, round(96 * figure.get_figwidth()), b64encode(png(figure, dpi=140)).decode())
        for name, figure in all_figures(survey, column=False)
    ]
    return _render("survey.html.jinja", survey, pictures=pictures, sentences=sentences(survey))


def exported_files(survey: SurveyFindings) -> Iterator[tuple[str, bytes]]:
    from ..figures.style import vector_files
    from .figures import all_figures

    alarm = content.leading_alarm(survey)
    yield "copies.csv", csv_text(rows.copy_columns(survey), rows.copy_rows(survey)).encode()
    yield "means.csv", csv_text(rows.MEAN_COLUMNS, rows.mean_rows(survey)).encode()
    yield "copies.tex", table_latex(content.copies_table(survey), alarm).encode()
    yield "means.tex", table_latex(content.means_table(survey), alarm).encode()
    warnings = [plain(f"Warning, {each.code}: {each.message}") for each in content.warnings(survey)]
    yield "sentences.txt", ("\n\n".join(sentences(survey) + warnings) + "\n").encode()
    for name, figure in all_figures(survey, column=True):
        for suffix, drawn in vector_files(figure).items():
            yield f"{name}.{suffix}", drawn


def _render(template: str, survey: SurveyFindings, **extra: object) -> str:
    return environment().get_template(template).render(survey=survey, about=content, **extra)
