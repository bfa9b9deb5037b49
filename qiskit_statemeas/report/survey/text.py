"""A survey's printed summary, and its sentences for a paper."""

from ...inference.findings import SurveyFindings
from ..sentence import credit, what_is_trusted
from ..tables import with_interval
from ..text import statement, table_lines
from ..wording import Rounding, percent, plain
from . import content

# More copies than this are not all printed.
_MAX_ROWS = 40


def summary(survey: SurveyFindings) -> str:
    opening = [line for line in (content.leading_alarm(survey), content.heading(survey)) if line]
    codes = [warning.code for result in survey.results.values() for warning in result.warnings]
    said = [*content.statements(survey), ("warnings", ", ".join(dict.fromkeys(codes)) or "none")]
    blocks = [
        opening,
        table_lines(content.means_table(survey)),
        table_lines(content.copies_table(survey, _MAX_ROWS)),
        [statement(topic, plain(text)) for topic, text in said],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def sentences(survey: SurveyFindings) -> list[str]:
    """For the leading quantity of each state or gate."""
    return [_sentence(survey, unknown, name) for unknown, name in content.leading(survey).items()]


def _sentence(survey: SurveyFindings, unknown: str, name: str) -> str:
    mean, scatter = survey.means[unknown][name], survey.scatter[unknown][name]
    number, first = Rounding.of(mean).number, next(iter(survey.results.values()))
    subject = f"the mean {plain(name).replace('_', ' ')} of “{plain(unknown)}”"
    claim = f"is {number(mean.value)}" if mean.identifiable else "is only bounded"
    if mean.interval is not None:
        low, high = map(number, mean.interval)
        claim += (
            f" ({percent(survey.confidence_level)} confidence interval: {low} to {high}, "
            "from shot noise and the scatter between them)"
        )
    parts = [f"Over {content.copies_word(survey, len(scatter.copies))}, {subject} {claim}."]
    if scatter.spread is not None:
        spread = with_interval(scatter.spread)
        parts.append(f"Without shot noise, their standard deviation is {spread}.")
    if missing := len(scatter.left_out) + len(survey.failures):
        parts.append(f"We leave out {content.copies_word(survey, missing)} with no sound result.")
    if reason := content.alarm([mean]):
        parts.insert(0, f"[Not for publication. {reason}]")
    return " ".join(filter(None, [*parts, what_is_trusted(first), credit(first)]))
