"""What every output says of a survey."""

from collections import defaultdict

from ...inference.copies import surveyed_quantities
from ...inference.findings import Caveat, Quantity, SurveyFindings
from ..content import p_value
from ..tables import (
    Group,
    Table,
    interval_text,
    quantity_name,
    systematic_text,
    value_text,
    with_interval,
)
from ..wording import MISSING, listed, percent, plain

# Copies are said to differ below this p-value, the customary level.
_DIFFERENT = 0.05
_TELLING = ("error_per_gate", "fidelity", "process_fidelity", "symmetric_fidelity")


def heading(survey: SurveyFindings) -> str:
    total = len(survey.results) + len(survey.failures)
    what = copies_word(survey, total)
    title = f"Survey of {what}" + (f" of {plain(survey.device.name)}" if survey.device else "")
    parts = [(len(survey.failures), "without a result"), (len(survey.doubts), "doubtful")]
    remarks = ", ".join(f"{number} {kind}" for number, kind in parts if number)
    return f"{title}: {remarks}" if remarks else title


def copies_word(survey: SurveyFindings, number: int) -> str:
    one, many = ("edge", "edges") if survey.device else ("copy", "copies")
    return f"{number:,} {one if number == 1 else many}"


def alarm(means: list[Quantity]) -> str | None:
    """Why some of these means cannot be trusted."""
    if any(mean.status == "doubtful" for mean in means):
        return "Every copy behind a mean is doubtful, so its interval may not hold."
    return None


def leading(survey: SurveyFindings) -> dict[str, str]:
    """For each state or gate, the most telling quantity that has a value, or else its first."""
    chosen = {}
    for unknown, means in survey.means.items():
        telling = (name for name in _TELLING if name in means and means[name].identifiable)
        chosen[unknown] = next(telling, next(iter(means)))
    return chosen


def leading_alarm(survey: SurveyFindings) -> str | None:
    return alarm([survey.means[unknown][name] for unknown, name in leading(survey).items()])


def by_copy(survey: SurveyFindings, unknown: str, name: str) -> dict[str, Quantity]:
    """One quantity of each copy that has it."""
    found = {
        copy: surveyed_quantities(result).get(unknown, {}).get(name)
        for copy, result in survey.results.items()
    }
    return {copy: quantity for copy, quantity in found.items() if quantity is not None}


def means_table(survey: SurveyFindings) -> Table:
    """Without a gate's many angles, which the CSV has."""
    groups = []
    for unknown, means in survey.means.items():
        rows = []
        for name, mean in means.items():
            if name.startswith("angle "):
                continue
            scatter = survey.scatter[unknown][name]
            spread = MISSING if scatter.spread is None else with_interval(scatter.spread)
            cells = [value_text(mean), interval_text(mean), systematic_text(mean), spread]
            rows.append([quantity_name(name, mean), *cells, str(len(scatter.copies))])
        groups.append(Group("", plain(unknown), rows))
    headings = ["mean", interval_name(survey), "systematic", "spread", "copies"]
    return Table("quantity", headings, groups).without_empty_columns(headings[:2])


def copies_table(survey: SurveyFindings, most: int | None = None) -> Table:
    """The leading quantity of each copy; of more than `most`, only the worst."""
    groups = []
    for unknown, name in leading(survey).items():
        scatter, quantities = survey.scatter[unknown][name], by_copy(survey, unknown, name)
        title, shown = f"{plain(unknown)}: {plain(name)}", list(quantities)
        if most is not None and len(shown) > most:
            is_error = name == "error_per_gate"
            shown.sort(key=lambda copy: quantities[copy].value, reverse=is_error)
            shown = shown[: most // 4]
            title = f"{'highest' if is_error else 'lowest'} {len(shown)}, {title}"
        rows = []
        for copy in shown:
            quantity, kept = quantities[copy], survey.results[copy].share_kept
            remarks = {
                "stands out": copy in scatter.outliers,
                str(quantity.status): quantity.status in ("widened", "doubtful"),
                "not in the mean": copy in scatter.left_out,
            }
            cells = [value_text(quantity), interval_text(quantity)]
            cells.append(MISSING if kept is None else f"{kept:.1%}")
            cells.append(", ".join(word for word, applies in remarks.items() if applies) or MISSING)
            rows.append([plain(copy), *cells])
        groups.append(Group("", title, rows))
    headings = ["value", interval_name(survey), "shots kept", "remarks"]
    return Table("copy", headings, groups).without_empty_columns(headings[:2])


def interval_name(survey: SurveyFindings) -> str:
    return f"{percent(survey.confidence_level)} interval"


def statements(survey: SurveyFindings) -> list[tuple[str, str]]:
    """Whether the copies differ, and those that need a look, as pairs of topic and text."""
    said = []
    for unknown, name in leading(survey).items():
        scatter = survey.scatter[unknown][name]
        subject = f"the {plain(name)}" + (f" of {plain(unknown)}" if len(survey.means) > 1 else "")
        if scatter.p_value is not None:
            verb = "differs beyond" if scatter.p_value < _DIFFERENT else "agrees within"
            said.append(("scatter", f"{subject} {verb} shot noise ({p_value(scatter.p_value)})"))
        if scatter.outliers:
            said.append(("stand out", f"{', '.join(map(plain, scatter.outliers))}, in {subject}"))
    for topic, causes in ("doubtful", survey.doubts), ("no result", survey.failures):
        said += [(topic, f"{names}: {cause}") for cause, names in _grouped(causes).items()]
    return said


def warnings(survey: SurveyFindings) -> list[Caveat]:
    found = [
        Caveat(code=code, message=f"{names}: {cause}")
        for code, causes in (("failed-copy", survey.failures), ("doubtful-copy", survey.doubts))
        for cause, names in _grouped(causes).items()
    ]
    by_code: dict[str, dict[str, str]] = defaultdict(dict)
    for copy, result in survey.results.items():
        for warning in result.warnings:
            by_code[warning.code].setdefault(plain(copy, 30), warning.message)
    for code, messages in by_code.items():
        first, *others = messages
        also = f" So does {others[0]}." if len(others) == 1 else f" So do {listed(others)}."
        message = f"{first} has this warning.{also if others else ''} {messages[first]}"
        found.append(Caveat(code=code, message=message))
    return found


def _grouped(causes: dict[str, str]) -> dict[str, str]:
    """The names of all the copies with each cause."""
    names: dict[str, list[str]] = defaultdict(list)
    for copy, cause in causes.items():
        names[plain(cause)].append(plain(copy))
    return {cause: ", ".join(alike) for cause, alike in names.items()}
