"""The quantities as a LaTeX table, which needs no package."""

import re
from unicodedata import normalize

from ..inference.findings import Findings
from .content import alarm
from .tables import Table, quantity_table, readout_table
from .wording import MISSING, spelt_out

_GREEK = (
    "α alpha β beta γ gamma δ delta ε varepsilon ζ zeta η eta θ theta ι iota κ kappa λ lambda μ mu "
    "µ mu ν nu ξ xi π pi ρ rho σ sigma τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi ω omega Γ Gamma "
    "Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega ⟨ langle ⟩ rangle ± pm × times "
    "⊗ otimes ↑ uparrow ↓ downarrow → rightarrow √ surd † dagger"
)
_ESCAPES = {
    **{char: rf"\{char}" for char in "#$%&_{}"},
    **{char: rf"$\{command}$" for char, command in re.findall(r"(\S) (\w+)", _GREEK)},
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
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]\d+)?"


def quantities_latex(result: Findings) -> str:
    """A `tabular` to `\\input`. Of references alone, it holds the readout errors."""
    table = quantity_table(result).split()[0]
    if not table.n_rows:
        table = readout_table(result) or table
    columns = 1 + len(table.headings)
    lines = [rf"\begin{{tabular}}{{l{'c' * len(table.headings)}}}", r"\hline\hline"]
    if reason := alarm(result):
        lines.append(rf"\multicolumn{{{columns}}}{{l}}{{\textbf{{{reason}}}}} \\")
    lines.append(_line([escaped(title) for title in (table.corner, *table.headings)]))
    lines += _body(table, columns)
    return "\n".join([*lines, r"\hline\hline", r"\end{tabular}", ""])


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


def _body(table: Table, columns: int) -> list[str]:
    lines = []
    for group in table.groups:
        if not group.rows:
            continue
        lines.append(r"\hline")
        if group.name:
            lines.append(rf"\multicolumn{{{columns}}}{{l}}{{\textit{{{escaped(group.title)}}}}} \\")
        lines += [_line([escaped(name), *map(_cell, cells)]) for name, *cells in group.rows]
    return lines


def _cell(text: str) -> str:
    """Numbers and ranges as mathematics, so that a minus is one."""
    if text == MISSING:
        return "--"
    if not re.search(_NUMBER, text):
        return escaped(text)
    powers = re.sub(r"e([-+]\d+)", lambda found: rf"\times10^{{{int(found[1])}}}", text)
    return "$" + powers.replace(" [", r"\ [") + "$"


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
