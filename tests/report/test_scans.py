import csv
from io import StringIO

import numpy as np
import pytest

from benchmarks.repeated_lab import SX, RepeatedLab
from benchmarks.scan_lab import ScanLab, werner
from qiskit_statemeas import InputError, Result
from qiskit_statemeas.experiment.rows import result_rows
from qiskit_statemeas.report.latex import quantities_latex
from qiskit_statemeas.report.spreadsheet import quantities_csv
from tests.inference.helpers import quick

LAB = ScanLab(lambda k: werner(0.97 - 0.003 * k), (1, 5, 11, 21), 2000)


@pytest.fixture(scope="module")
def result():
    curve = {"state": "s", "quantity": "fidelity", "model": "exponential", "label": "$gates"}
    return Result.from_dict(quick(LAB.dataset(0), curves={"loss": curve}).to_dict())


def test_a_scan_without_a_fit_is_a_table_on_a_numeric_axis():
    plain = quick(LAB.dataset(0))
    lines = repr(plain).splitlines()
    assert lines[2].startswith("fidelity of s at")
    assert [line.split()[0] for line in lines[3:7]] == ["1", "5", "11", "21"]
    for name in ("curves", "quantities"):
        assert plain.plot(name).axes[0].lines[0].get_xdata().tolist() == [1, 5, 11, 21]


def test_the_outputs_give_a_curves_numbers_and_no_value_for_an_open_one(result):
    slope = result.curves["loss"].parameters["slope"]
    shown = f"{slope.value:.4f}"
    for text in (repr(result), result._repr_html_(), quantities_latex(result), result.sentence()):
        assert shown in text and "nan" not in text.lower()
    assert "the time is above" in result.sentence("loss", "time")
    rows = list(csv.DictReader(StringIO(quantities_csv(result))))
    values = {row["quantity"]: row["value"] for row in rows if row["curve"] == "loss"}
    assert float(values["slope"]) == slope.value and values["time"] == ""
    assert [row["at"] for row in rows[:2]] == ["1.0", "5.0"]
    table = {row.name: row for row in result_rows(result)}
    assert table["slope"].value.n == slope.value and table["state_fidelity"].extra["at"] == 21
    assert np.isnan(table["time"].value.n) and table["time"].quality == "bad"


def test_the_figure_draws_the_fit_through_the_points(result):
    axes = result.plot("curves", column=True).axes[0]
    x, y = axes.lines[1].get_data()
    assert np.interp(LAB.x, x, y) == pytest.approx(axes.lines[0].get_ydata(), abs=0.01)
    assert axes.get_xlabel() == "$gates"


def test_a_damaged_curve_is_refused(result):
    content = result.to_dict()
    content["curves"]["loss"]["x"].pop()
    with pytest.raises(InputError, match="damaged"):
        Result.from_dict(content)


def test_a_repeated_gate_leads_with_its_error_and_names_the_amplified_angle():
    found = quick(RepeatedLab(SX, 1e-3, (1, 30), {"X": 0.02}).dataset(0))
    assert "up to 30 in a row amplify the angle of X, and no other: X 0.0" in repr(found)
    assert found.sentence().startswith("The error per gate of SX is 0.000")
    assert "amplified X" in quantities_csv(found)
    assert "amplified X" in [row.name for row in result_rows(found)]
