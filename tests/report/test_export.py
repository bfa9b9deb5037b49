import csv
import re
import shutil
import subprocess
from dataclasses import replace
from io import StringIO
from xml.etree import ElementTree

import pytest
from matplotlib.text import Text

from qiskit_statemeas import InputError
from qiskit_statemeas.inference.findings import Caveat
from qiskit_statemeas.inference.summary.views import completed
from qiskit_statemeas.report.figures import column_figures
from qiskit_statemeas.report.latex import escaped, quantities_latex
from qiskit_statemeas.report.spreadsheet import quantities_csv

pytestmark = pytest.mark.filterwarnings("error")

FORMULAS = ["=1+1", "+x", "-x", "@SUM(A1)", " =x", "＝x", "a;=b"]
COMMANDS = [r"\input{absent}", "[1cm]", "*a_b^c", "50% & $5 #1 ~{", "^^5cbad", "|ψ⟩ é 量", "a\nb"]


@pytest.fixture(scope="module")
def result(make_result):
    return make_result()


def named(result, names):
    state = result.states["bell"]
    state = replace(state, quantities=dict.fromkeys(names, state.quantities["fidelity"]))
    return replace(result, states=dict.fromkeys(names[:2], state))


def rows_of(result):
    return list(csv.DictReader(StringIO(quantities_csv(result))))


def test_an_export_holds_vector_figures_tables_and_the_sentence(large, tmp_path):
    folder = tmp_path / "new" / "paper"
    paths = large.export(folder)
    figures = [f"{name}.{suffix}" for name in large.figures() for suffix in ("pdf", "svg")]
    names = {"quantities.csv", "quantities.tex", "sentences.txt", *figures}
    assert {path.name for path in paths} == {path.name for path in folder.iterdir()} == names
    assert (folder / "sentences.txt").read_text(encoding="utf-8") == large.sentence() + "\n"
    for path in folder.glob("*.pdf"):
        content = path.read_bytes()
        assert content.startswith(b"%PDF-") and b"/Type3" not in content
        svg = ElementTree.parse(path.with_suffix(".svg")).getroot()
        assert svg.get("width") == "243pt"
        assert not svg.findall(".//{*}image")


@pytest.mark.parametrize("which", ["result", "large"])
def test_figures_for_a_column_are_legible_and_whole(request, which):
    for name, figure in column_figures(completed(request.getfixturevalue(which))):
        figure.draw_without_rendering()
        width, height = figure.get_size_inches()
        assert width < 3.4 and height < 9, name
        sizes = {text.get_fontsize() for text in figure.findobj(Text) if text.get_text()}
        assert min(sizes) >= 7 and max(sizes) <= 8, name
        drawn = figure.get_tightbbox()
        assert drawn.x0 > -0.01 and drawn.x1 < width + 0.01, name


def test_each_state_gets_its_own_page(large):
    three = replace(large, states=dict.fromkeys("abc", large.states["bell"]))
    names = [name for name, _ in column_figures(three) if name.startswith("fringe")]
    assert names == ["fringe", "fringe-2", "fringe-3"]


def test_every_quantity_is_on_some_page(large, make_estimate):
    quantities = {f"q{index}": make_estimate(0.5, 0.1) for index in range(3)}
    state = replace(large.states["bell"], quantities=quantities, fringe=None)
    states = {f"s{index}": state for index in range(14)}
    many = replace(large, states=states, combinations={"q0": make_estimate(0.7, 0.1)})
    pages = [figure for name, figure in column_figures(many) if name.startswith("quantities")]
    labels = [[axes.get_xlabel() for axes in figure.axes] for figure in pages]
    assert labels == [["q0", "q1"], ["q2"], ["q0: 0.70 [0.60, 0.80]"]]


def test_the_spreadsheet_has_every_digit_and_no_undetermined_value(result, make_estimate):
    warnings = [Caveat(code="not-identifiable", message="", state="bell", quantity="xz")]
    more = replace(result, warnings=warnings, combinations={"gap": make_estimate(-0.25, 0.125)})
    fidelity, xz, gap = rows_of(more)
    assert (fidelity["value"], fidelity["interval_low"]) == ("0.989961", "0.985632")
    assert (xz["value"], xz["bounds_low"], xz["identifiable"]) == ("", "-0.07", "false")
    assert (fidelity["warnings"], xz["warnings"]) == ("", "not-identifiable")
    assert (gap["state"], gap["quantity"], gap["value"]) == ("", "gap", "-0.25")


def test_the_spreadsheet_lists_each_detector(large):
    last = rows_of(large)[-2]
    assert (last["detector"], last["quantity"], last["value"]) == ("99", "error on |1>", "0.02")


def test_no_name_is_a_formula(result):
    rows = rows_of(named(result, FORMULAS))
    for row in rows:
        for part in re.split("[;\t]", f"{row['state']};{row['quantity']}"):
            assert part.strip()[0] not in "=+-@＝"
    assert [row["quantity"].replace("'", "") for row in rows[: len(FORMULAS)]] == FORMULAS


def test_the_latex_table(result):
    assert quantities_latex(result).splitlines()[2:7] == [
        r"quantity & value & bounds & 95\% interval \\",
        r"\hline",
        r"\multicolumn{4}{l}{\textit{state bell}} \\",
        r"fidelity & $0.9900$ & -- & $[0.9856, 0.9938]$ \\",
        r"xz & not identifiable & $[-0.070, 0.061]$ & $[-0.148, 0.143]$ \\",
    ]


def test_a_long_table_is_broken_into_pages(large):
    tabulars = quantities_latex(replace(large, states={})).split(r"\par")
    rows = [re.findall(r"(?m)^(\d+) &", tabular) for tabular in tabulars]
    assert [len(page) for page in rows] == [40, 40, 20]
    assert [int(qubit) for page in rows for qubit in page] == list(range(100))


def test_no_name_is_a_command(result):
    table = quantities_latex(named(result, COMMANDS))
    structure = {"begin", "end", "hline", "multicolumn", "textit"}
    signs = {"textbackslash", "textasciicircum", "textasciitilde", "textbar", "psi", "rangle"}
    assert set(re.findall(r"\\([a-zA-Z]+)", table)) == structure | signs
    assert table.isascii() and "^" not in table and "\n[" not in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(result, large, make_estimate, tmp_path):
    tiny = {"tiny": make_estimate(1.2e-12, 1e-13, spectrum=(0, 1e-11))}
    spoilt = replace(result, combinations=tiny, warnings=[Caveat(code="drift", message="")])
    results = [named(spoilt, COMMANDS), replace(large, states={})]
    body = "\n".join(map(quantities_latex, results))
    page = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("method", "name", "message"),
    [
        ("save_report", "r.pdf", r"must end in \.html"),
        ("save_report", "r.JSON", r"must end in \.html"),
        ("save", "r.html", r"must end in \.json"),
        ("save", "r.csv", r"must end in \.json"),
        ("export", "r.pdf", "a folder"),
    ],
)
def test_a_wrong_suffix_is_refused(result, tmp_path, method, name, message):
    with pytest.raises(InputError, match=message):
        getattr(result, method)(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["result", "detuning_0.5"])
def test_a_name_that_promises_no_format_is_taken(result, tmp_path, name):
    result.save(tmp_path / name)
    assert (tmp_path / name).exists()


def test_the_usual_names_of_bell_states_are_typeset():
    assert escaped("Φ⁺ Ψ− ρ₁") == r"$\Phi$$^{+}$ $\Psi$$-$ $\rho$$_{1}$"
