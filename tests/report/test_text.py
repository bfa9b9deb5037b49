import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest


@pytest.fixture(scope="module")
def result(make_result):
    return make_result()


def test_the_summary(result):
    assert repr(result) == str(result)
    assert str(result).splitlines() == [
        "Joint tomography of 2 qubits: 1 detector, 8 runs, 4,200 shots",
        "",
        "state bell  value             bounds           95% interval",
        "  fidelity  0.9900            -                [0.9856, 0.9938]",
        "  xz        not identifiable  [-0.070, 0.061]  [-0.148, 0.143]",
        "",
        "readout    assignment fidelity of 0.9660",
        "",
        "fit        converged, log-likelihood ratio -11.76, p-value 0.31",
        "response   free: the references determine it",
        "bins       3 (optimal edges from 200 training shots), information kept 97.3%",
        "resamples  197 used, 3 failed (parametric)",
        "warnings   not-identifiable",
    ]


def test_only_the_pages_show_the_bootstrap_intervals(result, make_state, make_quantity):
    quantities = {"a_really_rather_long_name": make_quantity(systematic=(-0.00123, 0.0201))}
    lines = str(replace(result, states={"bell": make_state(quantities=quantities)})).splitlines()
    assert max(map(len, lines)) <= 100
    assert lines[2].endswith("95% interval      systematic")
    assert lines[3].endswith("[0.9856, 0.9938]  [-0.0012, +0.0201]")
    assert "[0.9861, 0.9944]" not in str(result) and "[0.9861, 0.9944]" in result._repr_html_()


@pytest.mark.parametrize("code", ["poor-fit", "drift", "crosstalk", "reused-shots", "twirling"])
def test_a_spoilt_interval_is_the_first_thing_said(result, code):
    spoilt = replace(result, warnings=[replace(result.warnings[0], code=code)])
    first = str(spoilt).splitlines()[0]
    assert "so the intervals" in first
    assert first in spoilt._repr_html_()
    assert spoilt.plot("likelihood_ratio").get_suptitle().startswith(first)


@pytest.mark.parametrize(("as_bad", "text"), [(0, "0.0051 or less"), (1, "0.010")])
def test_the_lowest_p_value_that_the_resamples_allow_is_a_limit(result, as_bad, text):
    poor = replace(result, fit=replace(result.fit, p_value=(1 + as_bad) / 198))
    assert f"p-value {text}\n" in str(poor)


def test_a_failed_fit_says_so_first(result, make_state, make_quantity):
    nothing = dict.fromkeys(["bounds", "interval", "bootstrap_basic", "bootstrap_bias_corrected"])
    quantities = {"xz": make_quantity(identifiable=False, **nothing)}
    text = str(
        replace(
            result,
            fit=replace(result.fit, converged=False, p_value=None),
            states={"bell": make_state(quantities=quantities)},
            bootstrap=None,
        )
    )
    assert text.startswith("The fit did not converge.")
    assert "p-value not computed" in text
    assert "bootstrap" not in text
    assert "0.99" not in text


def test_a_state_without_quantities(result, make_state):
    text = str(replace(result, states={"bell": make_state(quantities={})}))
    assert "state bell: no target or observable was given" in text


def test_odd_names_keep_the_columns_aligned(result, make_state, make_quantity):
    short = make_quantity(bootstrap_basic=None, bootstrap_bias_corrected=None)
    quantities = dict.fromkeys(["a\nb\x1b", "n" * 5000, "量子"], short)
    lines = str(replace(result, states={"s": make_state(quantities=quantities)})).splitlines()
    assert all(line.isprintable() and len(line) <= 100 for line in lines)
    rows = [line.replace("量子", "wide") for line in lines if "0.9900" in line]
    assert [row.index("0.9900") for row in rows] == [lines[2].index("value")] * 3


def test_a_hundred_qubits(large):
    assert str(large).splitlines() == [
        "Joint tomography of 100 qubits: 100 detectors, 5 runs, 5,000 shots",
        "",
        "state bell  value  95% interval    uncorrected",
        "  fidelity  0.860  [0.820, 0.900]  0.310",
        "",
        "target     (|0...0> + |1...1>)/sqrt(2)",
        "verdict    genuine 100-qubit entanglement is certified: the 95% interval of the fidelity "
        "lies above",
        "           1/2",
        "correction raises the fidelity from 0.310 to 0.860, so 64% of the value rests on it, "
        "and so does the",
        "           entanglement",
        "readout    assignment fidelity from 0.9860 (qubit 99) to 0.9930 (qubit 0)",
        "trusted    cold qubits; no leakage",
        "",
        "method     direct estimate from the shots, with no fitted state behind it",
        "fit        no state is fitted",
        "response   independent: each qubit has its own detector",
        "bins       2 for each detector (the readings as they are)",
        "warnings   none",
    ]


def test_an_ideal_readout_is_not_said_to_correct_anything(large):
    ideal = replace(large, response=replace(large.response, model="ideal"), readout=None)
    assert "correct" not in str(ideal) + ideal.sentence()


def test_a_widened_interval_says_by_how_much(result, make_state, make_quantity):
    state = make_state(quantities={"fidelity": make_quantity(scatter_factor=1.618)})
    assert "widened by a factor of 1.62" in " ".join(
        str(replace(result, states={"s": state})).split()
    )


def test_thirty_states_take_a_line_each(result, make_scan, make_estimate):
    states = {
        f"s{index}": make_scan(2, quantities={"fidelity": make_estimate(0.8 - index / 100, 0.025)})
        for index in range(30)
    }
    many = replace(result, states=states, combinations={"mean": make_estimate(0.655, 0.005)})
    lines = str(many).splitlines()
    assert [line.split()[0] for line in lines[2:35]] == [
        "fidelity",
        *states,
        "combinations",
        "mean",
    ]
    assert len(lines) < 50
    assert "not certified for s28 and s29" in " ".join(str(many).split())


@pytest.mark.parametrize(
    ("half_width", "expected"), [(0.25, "3.10 [2.85, 3.35]"), (np.pi, "- whole circle")]
)
def test_a_phase_wraps(result, make_state, make_estimate, half_width, expected):
    phase = make_estimate(3.1, half_width, period=2 * np.pi, spectrum=(3.1 - np.pi, 3.1 + np.pi))
    text = str(replace(result, states={"s": make_state(quantities={"phase": phase})}))
    assert " ".join(text.splitlines()[3].split()) == f"phase (rad) {expected}"


def test_references_alone_print_their_error_rates(large):
    three = replace(large, states={}, readout=large.readout[:3], edges=large.edges[:3])
    heading, _, titles, first, *_ = str(three).splitlines()
    assert heading.startswith("Readout calibration")
    assert titles.split("  ")[:2] == ["qubit", "error on |0>"]
    assert first.split()[:5] == ["0", "0.0040", "[0.0020,", "0.0060]", "0.0100"]
    assert len(str(replace(large, states={})).splitlines()) < 15


def test_the_summary_and_the_table_load_no_plotting():
    code = (
        "import sys, qiskit_statemeas.report.text, qiskit_statemeas.report.pages;"
        "print(sorted({'matplotlib', 'qiskit'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
