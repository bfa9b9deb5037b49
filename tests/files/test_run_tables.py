"""Manifests of gates and scans, and tables that describe their own runs."""

import json

import numpy as np
import pandas as pd
import pytest

from qiskit_statemeas import InputError, read_dataset
from tests.files.helpers import counts, doubts, read, text, values, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
GATE = {"states": {}, "defaults": {}, "gates": {"g": {"target": "cx"}}}
HEADER = "prepare,repeats,basis,00,01,10,11"
ROWS = [["01", 0, "ZZ", 1, 90, 0, 9], ["-r", 2, "XY", 10, 20, 30, 40], ["--", 1, "ZX", 4, 3, 2, 1]]


def settings(dataset, *keys):
    return [tuple(getattr(run, key) for key in keys) for run in dataset.runs]


def test_keys_of_a_gate():
    runs = [
        {"prepare": "00", "gate": "g", "before_deg": [90, 45], "repeats": 3, "counts": {"00": 5}},
        {"prepare": "0+", "repeats": 0, "before": ["pi", 0], "counts": {"01": 5}},
    ]
    dataset = read(*runs, **GATE | {"defaults": {"before_deg": [10, 0]}})
    assert dataset.repeats == [3, 0] and dataset.gates["g"][3, 1] == pytest.approx(1)
    assert np.allclose(dataset.input_pulses[0][0].angles[0], [np.pi / 2, np.pi / 4])
    assert np.allclose(dataset.input_pulses[1][1].angles[0], [np.pi, 0])


def test_outer_steps_repeat_a_scan():
    for at in (0, 2.5, 5):
        write(f"t{at}.csv", text([[int(2 * at), 1], [int(2 * at), 2]]))
    scan = {"basis": ["X", "Y"], "outer": {"at": {"from": 0, "to": 5, "steps": 3}}}
    source = {"file": "t{at}.csv", "index": "{i}:{i}+1", "delimiter": ",", "skip_rows": 0}
    dataset = read({"scan": scan, "shots": source})
    assert settings(dataset, "at", "basis")[1:4] == [(0, "Y"), (2.5, "X"), (2.5, "Y")]
    assert values(dataset)[1:4] == [[[0, 2]], [[5, 1]], [[5, 2]]]
    assert list(dataset.targets) == ["s@0", "s@2.5", "s@5"]


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.xlsx", "a.json", "b.json", "c.json"])
def test_a_row_of_counts_is_a_run(name):
    frame = pd.DataFrame(ROWS, columns=HEADER.split(","))
    write("a.csv", text(ROWS, "gate,cx", HEADER))
    write("a.tsv", text(ROWS, HEADER.upper().replace(",", "\t"), delimiter="\t"))
    frame.to_excel("a.xlsx")
    frame.to_json("a.json", orient="records")
    frame.to_json("b.json")
    records = [
        row | {"counts": frame.iloc[at, 3:].to_dict()}
        for at, row in frame.iloc[:, :3].to_dict("index").items()
    ]
    write("c.json", json.dumps(records))
    dataset = read({"gate": "g", "table": name}, **GATE)
    assert settings(dataset, "prepare", "repeats", "basis") == [tuple(row[:3]) for row in ROWS]
    assert counts(dataset)[1] == {"00": 10, "01": 20, "10": 30, "11": 40}
    assert not dataset.notes


def test_a_tables_labels_have_its_bit_order():
    write("a.csv", text(ROWS, HEADER))
    dataset = read({"gate": "g", "table": "a.csv"}, **GATE, bit_order="qubit_0_first")
    assert settings(dataset, "prepare", "basis")[:2] == [("10", "ZZ"), ("r-", "YX")]
    assert counts(dataset)[0] == {"00": 1, "10": 90, "11": 9}


def test_shots_in_any_order():
    rows = ["s,90,pi,1,5,6", "01,,,2,7,8", "s,90.0,45,3,9,10", "s,90,45,4,11,12", "01,,,5,2,3"]
    write("a.csv", "\n".join(["prepare,theta_deg,phi_deg,shot,a,b", *rows[1:]]))
    dataset = read({"table": "a.csv"})
    assert settings(dataset, "prepare", "rotate_deg") == [("01", None), ("s", [90, 45])]
    assert values(dataset) == [[[7, 8], [2, 3]], [[9, 10], [11, 12]]]
    write("a.csv", "\n".join(["prepare,theta_deg,phi_deg,shot,a,b", *rows]))
    with pytest.raises(InputError, match=r"line 2, column 3: 'pi' is in radians"):
        read({"table": "a.csv"})


@pytest.mark.parametrize(
    "content",
    [
        "basis,outcome,count\nXX,01,2\nZZ,11,1\nXX,10,1",
        "basis,bits\nXX,01\nZZ,11\nXX,10\nXX,01",
        "basis,a,b,shots\nXX,1,0,2\nZZ,1,1,1\nXX,0,1,1",
        "basis,shots,P(01),P(10),P(11)\nXX,3,0.666667,0.333333,0\nZZ,1,0,0,1",
        "basis;01;10;11\nXX;2;1;\nZZ;;;1",
    ],
)
def test_other_forms_of_a_table(content):
    dataset = read({"table": write("a.csv", content)})
    assert counts(dataset) == [{"01": 2, "10": 1}, {"11": 1}]
    assert ("taken as zero" in doubts(dataset)) == (";" in content)


@pytest.mark.parametrize(
    "content, cause",
    [
        ("a,b\n1,2\n3,4", "header that names settings"),
        ("basis,repeat,00,11\nXX,2,3,4", "'repeat' is neither a setting nor a bitstring"),
        ("phi_deg,00,11\n45,3,4", "line 2: it has `phi_deg` but no `theta_deg`"),
        ("basis,a,b\nXX,1,2\n,3,4\n,5,6\nZZ,1,2\n,3,4", "written once"),
        ("basis,00,11\nXX,3,4\nXQ,3,4", r"run 2 \(a.csv\[line 3\]\): `basis` must be"),
        ("basis,00,11\nXX,3,x", "line 2, column 3"),
    ],
)
def test_faults_of_a_table(content, cause):
    with pytest.raises(InputError, match=cause):
        read({"table": write("a.csv", content)})


def test_a_few_rows_without_their_label_are_pointed_out():
    rows = ["XX,1,2", "xx,3,4", "ZZ,5,6"] * 20 + [",7,8"]
    dataset = read({"table": write("a.csv", "\n".join(["basis,a,b", *rows]))})
    assert [readings.n_shots for readings in dataset.readings] == [40, 20, 1]
    assert "In run 3 (a.csv), there are far fewer shots" in doubts(dataset)


def test_outside_tables(cases):
    dataset = read_dataset(cases / "belem_two_qubit_circuit" / "experiment.toml")
    assert (len(dataset.probes_of(None)), len(dataset.probes_of("circuit"))) == (36, 324)
    dataset = read_dataset(cases / "sandia_repeated_pulse" / "experiment.toml")
    assert max(dataset.repeats) >= 8192 and not dataset.notes
