from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from benchmarks.simulated import qubit_bits
from qiskit_statemeas import InputError, analyze
from qiskit_statemeas.inference.findings import Caveat

NAME = '<script>alert("x")</script> & $\\bad{$ {{ 7 * 7 }}'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def result(make_result, make_state, make_quantity):
    base = make_result(n_runs=5)
    return replace(
        base,
        states={NAME: make_state(quantities={NAME: make_quantity()})},
        runs=[replace(run, label=NAME, prepare=NAME) for run in base.runs],
        warnings=[Caveat(code="bias", message=f"Mind {NAME}.")],
        response=replace(base.response, reason=NAME),
    )


@pytest.fixture(scope="module")
def html(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "out.html"
    result.save_report(path)
    return path.read_text(encoding="utf-8")


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr("qiskit_statemeas.report.figures.all_figures", lambda result: {})


def test_the_page_holds_its_figures_and_refers_to_nothing_else(html):
    tags = Page(html).tags
    links = [value for _, attrs in tags for key, value in attrs.items() if key in ("src", "href")]
    assert len(links) == 7
    for link in links:
        kind, data = link.split(",")
        assert kind == "data:image/png;base64"
        assert b64decode(data).startswith(b"\x89PNG")
    assert not any(word in html for word in ("url(", "@import", "://"))


def test_the_page_goes_from_the_answer_to_what_reproduces_it(large, without_figures, tmp_path):
    warned = replace(large, warnings=[Caveat(code="scatter", message="Mind the gap.")])
    warned.save_report(tmp_path / "a.html")
    html = (tmp_path / "a.html").read_text(encoding="utf-8")
    marks = [
        *("(|0…0⟩ + |1…1⟩)/√2", "0.860", "[0.820, 0.900]"),
        *("Genuine 100-qubit entanglement is certified", "from 0.310 to 0.860"),
        *("Cold <samp>qubits</samp>.", "Mind the gap.", "We use the squared convention"),
        *("0.0200 [0.0180, 0.0220]", "ab" * 32, ">1234<", "2.0.1"),
    ]
    places = [html.index(mark) for mark in marks]
    assert places == sorted(places)


def test_many_warnings_of_one_kind_are_folded_but_kept(result):
    warnings = [Caveat(code="bias", message=f"Mind {index}.") for index in range(30)]
    page = Page(replace(result, warnings=warnings)._repr_html_())
    assert all(warning.message in page.texts for warning in warnings)
    assert "28 more" in page.texts


def test_names_stay_text(result, html):
    for page in Page(html), Page(result._repr_html_()):
        assert "script" not in [tag for tag, _ in page.tags]
        assert page.texts.count(NAME) >= 2
        assert f"Mind {NAME}." in page.texts
    assert "mathjax_ignore" in page.tags[0][1]["class"]


def test_the_notebook_table_gives_no_value_for_what_is_not_identifiable(make_result):
    texts = [text for text in Page(make_result(n_runs=5)._repr_html_()).texts if text]
    row = texts.index("xz")
    assert texts[row : row + 4] == ["xz", "not identifiable", "[-0.070, 0.061]", "[-0.148, 0.143]"]


def test_the_systematic_error_stands_beside_the_interval(
    result, make_state, make_quantity, without_figures, tmp_path
):
    quantities = {"q": make_quantity(systematic=(-0.00123, 0.0201))}
    shifted = replace(result, states={"s": make_state(quantities=quantities)})
    shifted.save_report(tmp_path / "a")
    for html in shifted._repr_html_(), (tmp_path / "a").read_text(encoding="utf-8"):
        texts = [text for text in Page(html).texts if text]
        assert texts[texts.index("[0.9856, 0.9938]") + 1] == "[-0.0012, +0.0201]"
    axes = shifted.plot("quantities").axes[0]
    assert axes.get_title().endswith("[0.9856, 0.9938]\nsystematic [-0.0012, +0.0201]")
    (bar,) = (line for line in axes.lines if line.get_label() == "interval + systematic")
    assert bar.get_xdata() == pytest.approx([0.984402, 1])


@pytest.mark.parametrize(
    ("fit", "codes", "expected"),
    [
        ({}, [], 'good">The fit converged, with p-value 0.31. There are no warnings.'),
        ({"p_value": None}, [], 'caution">The fit converged. Without resamples, only'),
        ({"p_value": 1 / 198}, [], 'caution">The fit converged, with p-value 0.0051 or less. No'),
        ({}, ["poor-fit"], 'bad">The data do not follow the model'),
        ({}, ["bias", "drift"], 'bad">The data do not follow the model'),
        ({"converged": False}, [], 'bad">The fit did not converge.'),
    ],
)
def test_the_verdict(result, without_figures, tmp_path, fit, codes, expected):
    warnings = [Caveat(code=code, message="") for code in codes]
    replace(result, fit=replace(result.fit, **fit), warnings=warnings).save_report(tmp_path / "a")
    assert expected in (tmp_path / "a").read_text(encoding="utf-8")


@pytest.mark.parametrize(("qubits", "untested"), [(1, True), (2, False)])
def test_a_fit_with_a_parameter_for_each_count_is_called_untested(
    without_figures, tmp_path, qubits, untested
):
    found = analyze(qubit_bits(qubits, 0.8, 1000).dataset(0), n_resamples=40, progress=False)
    found.save_report(tmp_path / "a.html")
    assert ("model is untested" in (tmp_path / "a.html").read_text(encoding="utf-8")) == untested


@pytest.mark.parametrize("code", ["poor-fit", "scatter"])
def test_a_misfit_is_shown_only_if_it_is_clear(result, without_figures, tmp_path, code):
    fit, warnings = replace(result.fit, misfit=0.0123), [Caveat(code=code, message="")]
    replace(result, fit=fit, warnings=warnings).save_report(tmp_path / "a.html")
    shown = "1.23% of the shots" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert shown == (code == "poor-fit")


def test_a_missing_folder_is_named(result, without_figures, tmp_path):
    with pytest.raises(InputError, match="no folder"):
        result.save_report(tmp_path / "absent" / "out.html")
