"""A gate in the summary, the sentence, the page, the export and the figures."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from qiskit.quantum_info import PTM, Choi, Operator

from benchmarks.gate_lab import GateLab, random_gate
from qiskit_statemeas import Dataset, InputError, Result, Run, analyze
from qiskit_statemeas.inference.findings import Quantity
from qiskit_statemeas.report.gates import quoted, target_name

NAME = "<i>$g$"
LAB = GateLab(random_gate(1, 3), 0.01, {"Y": 0.1}, shots=20_000)


@pytest.fixture(scope="module")
def result():
    runs = [replace(run, gate=run.gate and NAME) for run in LAB.runs(0)]
    return analyze(Dataset(runs, qubits=1, gates={NAME: LAB.target}), n_resamples=0)


def with_gate(result, **fields):
    return replace(result, gates={NAME: replace(result.gates[NAME], **fields)})


@pytest.mark.parametrize(
    ("value", "down", "up", "text"),
    [
        (8.2e-4, 7.8e-4, 7.9e-4, "8(4) x 10^-4"),
        (7.43e-5, 1.37e-5, 1.37e-5, "7.4(7) x 10^-5"),
        (1.234e-3, 2.35e-4, 2.35e-4, "1.23(12) x 10^-3"),
        (9.97e-4, 9.8e-5, 9.8e-5, "1.00(5) x 10^-3"),
        (0.1816, 0.0073, 0.0074, "0.182(4)"),
        (3e-4, 3e-4, 8e-4, None),
    ],
)
def test_an_error_as_papers_quote_it(value, down, up, text):
    interval = (value - down, value + up)
    error = Quantity(
        value=value, bounds=None, identifiable=True, interval=interval, spectrum=(0, 1)
    )
    assert quoted(error, 0.95) == text


def test_the_summary_and_the_sentence_say_which_fidelity_is_which(result):
    summary, sentence = " ".join(str(result).split()), result.sentence()
    assert summary.startswith("Joint process tomography of 1 qubit: 1 detector, 14 runs, 280,000")
    assert "(d F + 1) / (d + 1)" in summary
    assert re.search(r"angles Y 0\.(09|10)\d* \[[^]]*\] stands out", summary)
    error = 1 - result.gates[NAME].quantities["average_gate_fidelity"].value
    assert f"average gate infidelity {1000 * error:.1f}(" in summary
    assert sentence.startswith("The process fidelity") and "from 240,000 shots" in sentence
    assert "The average gate fidelity is" in sentence and "× 10⁻³" in sentence
    assert " rad " in result.sentence(quantity="angle Y")
    with pytest.raises(InputError, match="gate"):
        result.sentence("other")


def test_only_a_standard_gate_is_named(result):
    gate = result.gates[NAME]
    assert target_name(gate) is None
    assert target_name(replace(gate, target=1j * np.diag([1, 1j]))) == "S"


def test_a_doubtful_number_marks_every_output(result):
    quantities = {
        k: replace(q, status="doubtful") for k, q in result.gates[NAME].quantities.items()
    }
    doubtful = with_gate(result, quantities=quantities)
    for text in str(doubtful), doubtful.sentence(), doubtful.plot("gate").get_suptitle():
        assert "may not hold" in text.replace("\n", " ")
    assert "may not hold" not in result.sentence()


def test_the_transfer_matrix_less_its_target_hides_what_is_open(result):
    determined = np.arange(16).reshape(4, 4) != 6
    mesh = with_gate(result, determined=determined).plot("gate").axes[0].findobj(QuadMesh)[0]
    expected = PTM(Choi(LAB.choi())).data.real - PTM(Operator(LAB.target)).data.real
    np.testing.assert_allclose(mesh.get_array().filled(0), expected * determined, atol=0.035)
    assert (mesh.get_array().mask == ~determined).all()


def test_the_page_and_the_export(result, tmp_path):
    result.save_report(tmp_path / "gate.html")
    page = (tmp_path / "gate.html").read_text()
    assert NAME not in page and "Average gate fidelity <b>" in page and "Figure: angles" in page
    assert {"gate.pdf", "angles.svg", "angles.tex"} < {p.name for p in result.export(tmp_path)}
    rows = csv.DictReader((tmp_path / "quantities.csv").read_text().splitlines())
    values = {row["quantity"]: row["value"] for row in rows if row["state"] == NAME}
    assert float(values["angle Y"]) == result.gates[NAME].angles["Y"].value
    assert r"process\_fidelity" in (tmp_path / "quantities.tex").read_text()


def test_a_gate_beside_a_state():
    runs = [*LAB.runs(1), Run("s", counts={"0": 30, "1": 970})]
    dataset = Dataset(runs, qubits=1, gates={"g": LAB.target}, states={"s": {"1": 1}})
    both = analyze(dataset, n_resamples=0)
    assert "state s" in str(both) and "gate g" in str(both)
    assert "from 1,000 shots" in both.sentence("s") and "“g”" in both.sentence("g")
    assert len(both.plot("quantities", states="g", column=True).axes) == 4


def test_a_damaged_gate_is_refused(result):
    with pytest.raises(InputError, match="ptm has the wrong shape"):
        Result.from_dict(with_gate(result, ptm=np.eye(3)).to_dict())
