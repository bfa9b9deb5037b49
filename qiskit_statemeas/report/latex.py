"""The quantities as a LaTeX table, which needs no package."""

import re
from dataclasses import replace
from unicodedata import normalize

from ..inference.findings import Findings
from .content import alarm
from .tables import Group, Table, quantity_table, readout_table
from .wording import MISSING, spelt_out

_GREEK = (
    "α alpha β beta γ gamma δ delta ε varepsilon ζ zeta η eta θ theta ι iota κ kappa λ lambda μ mu "
    "µ mu ν nu ξ xi π pi ρ rho σ sigma τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi ω omega Γ Gamma "
    "Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega ⟨ langle ⟩ rangle ± pm × times "
    "⊗ otimes ↑ uparrow ↓ downarrow → rightarrow √ surd † dagger"
)
_SCRIPTS = "0123456789+-"
_ESCAPES = {
    **{char: rf"\{char}" for char in "#$%&_{}"},
    **{char: rf"$\{command}$" for char, command in re.findall(r"(\S) (\w+)", _GREEK)},
    **{char: f"$^{{{sign}}}$" for char, sign in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", _SCRIPTS, strict=True)},
    **{char: f"$_{{{sign}}}$" for char, sign in zip("₀₁₂₃₄₅₆₇₈₉₊₋", _SCRIPTS, strict=True)},
    "−": "$-$",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "ß": r"\ss{}",
    "°": r"$^\circ$",
    # These would join with their neighbours, or be taken for an argument of the line's end.
    **{char: f"{{{char}}}" for char in "-`[]*"},
}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u030c": "v",
}
_ROWS_PER_PAGE = 40
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]\d+)?"


def quantities_latex(result: Findings) -> str:
    """A `tabular` to `\\input`, or several if they fill more than a page.

    Of references alone, it holds the readout errors.
    """
    table = quantity_table(result).split()[0]
    if not table.n_rows:
        table = readout_table(result) or table
    return table_latex(table, alarm(result))


def table_latex(table: Table, reason_not_to_use: str | None) -> str:
    tabulars = [_tabular(table, groups, reason_not_to_use) for groups in _pages(table.groups)]
    return "\\par\\bigskip\n".join(tabulars)


def escaped(text: str) -> str:
    """Text that prints as it reads. What the standard fonts lack is spelt out."""
    return "".join(map(_escaped_character, text))


def _escaped_character(char: str) -> str:
    if char in _ESCAPES or char.isascii():
        return _ESCAPES.get(char, char)
    parts = normalize("NFD", char)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return rf"\{_ACCENTS[accent]}{{{letter}}}"
    return escaped(spelt_out(char))


def _pages(groups: list[Group]) -> list[list[Group]]:
    """LaTeX does not break a tabular, so a long one would run off the page."""
    pages: list[list[Group]] = [[]]
    for group in groups:
        for start in range(0, len(group.rows), _ROWS_PER_PAGE):
            part = replace(group, rows=group.rows[start : start + _ROWS_PER_PAGE])
            if sum(len(each.rows) + 1 for each in pages[-1]) + len(part.rows) > _ROWS_PER_PAGE:
                pages.append([])
            pages[-1].append(part)
    return pages


def _tabular(table: Table, groups: list[Group], reason_not_to_use: str | None) -> str:
    def across(style: str, text: str) -> str:
        columns = 1 + len(table.headings)
        return _line([rf"\multicolumn{{{columns}}}{{l}}{{\{style}{{{escaped(text)}}}}}"])

    lines = [rf"\begin{{tabular}}{{l{'c' * len(table.headings)}}}", r"\hline\hline"]
    if reason_not_to_use:
        lines.append(across("textbf", reason_not_to_use))
    lines.append(_line([escaped(title) for title in (table.corner, *table.headings)]))
    for group in groups:
        lines.append(r"\hline")
        if group.name:
            lines.append(across("textit", group.title))
        lines += [_line([escaped(name), *map(_cell, cells)]) for name, *cells in group.rows]
    return "\n".join([*lines, r"\hline\hline", r"\end{tabular}", ""])


def _cell(text: str) -> str:
    """Numbers and ranges as mathematics, so that a minus is one."""
    if text == MISSING:
        return "--"
    if not re.fullmatch(rf"(?:{_NUMBER}|-?inf|[][, %])+", text):
        return escaped(text)
    powers = re.sub(r"e([-+]\d+)", lambda found: rf"\times10^{{{int(found[1])}}}", text)
    return "$" + powers.replace(" [", r"\ [").replace("inf", r"\infty").replace("%", r"\%") + "$"


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
