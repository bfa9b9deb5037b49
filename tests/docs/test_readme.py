"""The README's commands and example."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")
NUMBER = r"-?\d[\d,]*\.?\d*"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", README, re.DOTALL | re.MULTILINE)


def test_ci_runs_the_test_command():
    (command,) = [block.strip() for block in blocks("sh") if "pytest" in block]
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8")


def test_links_lead_to_files():
    targets = re.findall(r"\]\((?!https:)([^)#]+)", README)
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


# Other library versions may draw other shots, which can raise a false alarm.
@pytest.mark.filterwarnings("ignore:poor-fit", "ignore:drift")
def test_the_example_prints_what_is_shown(tmp_path, monkeypatch, capsys):
    (code,), (shown,) = blocks("python"), blocks("text")
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    printed = capsys.readouterr().out

    def wording(text):
        return re.sub(NUMBER, "#", text[: text.index("warnings")]).split()

    def row(text, name):
        (line,) = re.findall(rf"^  {name} .*", text, re.MULTILINE)
        return [float(number.rstrip(",")) for number in re.findall(NUMBER, line)]

    assert wording(printed) == wording(shown)
    for name in ("fidelity", "zz"):
        assert row(printed, name) == pytest.approx(row(shown, name), abs=0.015)
    assert (tmp_path / "histograms.png").stat().st_size > 10_000
