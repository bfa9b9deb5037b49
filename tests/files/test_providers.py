"""Providers' own result files. In each, qubit 0 is 1 twice as often as qubit 2."""

import json

import numpy as np
import pandas as pd
import pytest

from qiskit_statemeas import InputError, read_array
from tests.files.helpers import counts, read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
SHOTS = [[1, 0, 0], [1, 0, 1], [0, 0, 0], [0, 0, 0]]
TRUTH = {"001": 1, "101": 1, "000": 2}
FIRST = {"100": 0.25, "101": 0.25, "000": 0.5}
BRAKET = {
    "braketSchemaHeader": {"name": "braket.task_result.gate_model_task_result", "version": "1"},
    "measuredQubits": [0, 1, 2],
    "taskMetadata": {"shots": 4},
}
BITS = [["c", [bit]] for bit in range(3)]


def packed(*bytes_of_shots):
    return {"width": 3, "array": [[byte] for byte in bytes_of_shots]}


def cirq(**keys):
    records = {
        key: {"packed_digits": digits, "binary": True, "dtype": "int8", "shape": [4, 1, width]}
        for key, (digits, width) in keys.items()
    }
    return {"cirq_type": "ResultDict", "params": {}, "records": records}


RESULTS = [
    BRAKET | {"measurements": SHOTS},
    BRAKET | {"measurements": [row[::-1] for row in SHOTS], "measuredQubits": [7, 5, 2]},
    BRAKET | {"measurementProbabilities": FIRST},
    {"0": 2, "1": 1, "5": 1},
    ["1", "5", "0", "0"],
    {"status": "completed", "qubits": 3, "shots": 4}
    | {"data": {"histogram": {"0": 0.5, "1": 0.25, "5": 0.25}}},
    {"histogram": {"registers": {"output_all": {"100": 1, "101": 1, "000": 2}, "c": {"0": 4}}}},
    {"shots": [{"registers": {"output_all": row}} for row in SHOTS]},
    {"qubits": [], "bits": BITS, "shots": packed(128, 160, 0, 0)},
    {"qubits": [], "bits": BITS[::-1], "shots": packed(32, 160, 0, 0)},
    {
        "bits": BITS,
        "counts": [{"outcome": packed(b), "count": n} for b, n in ((128, 1), (160, 1), (0, 2))],
    },
    cirq(m=("9400", 3)),
    cirq(q10=("40", 1), q0=("c0", 1), q9=("00", 1)),
]


@pytest.mark.parametrize("result", RESULTS)
def test_a_result_needs_no_hints(result):
    write("a.json", json.dumps(result))
    write("sweep.json", json.dumps({"notes": "x" * 600, "results": [RESULTS[0], result]}))
    assert counts(read({"counts": "a.json"}, qubits=3)) == [TRUTH]
    if result not in RESULTS[3:5]:
        source = {"file": "sweep.json", "dataset": "results", "index": "1"}
        assert counts(read({"counts": source}, qubits=3)) == [TRUTH]


def test_parts_of_a_result():
    write("a.json", json.dumps(cirq(data=("9400", 3), flag=("30", 1))))
    with pytest.raises(InputError, match="'data', 'flag'"):
        read({"shots": "a.json"}, qubits=3)
    with pytest.raises(InputError, match="Pick each shot's qubits with `columns`"):
        read({"shots": {"file": "a.json", "dataset": "data"}})
    source = {"file": "a.json", "dataset": "data", "columns": [0, 2]}
    assert counts(read({"shots": source | {"where": {"flag": {"below": 1}}}})) == [
        {"01": 1, "11": 1}
    ]


def test_a_stated_bit_order_must_be_the_formats():
    write("a.json", json.dumps(RESULTS[2]))
    run = {"counts": {"file": "a.json", "dataset": "measurementProbabilities"}, "total": 4}
    assert counts(read(run, qubits=3, bit_order="qubit_0_first")) == [TRUTH]
    with pytest.raises(InputError, match="qubit 0 leftmost"):
        read(run, qubits=3, bit_order="qubit_0_last")
    with pytest.raises(InputError, match="3 bits, but `qubits` is 4"):
        read(run, qubits=4)


def test_numbered_outcomes_are_not_taken_for_a_counter():
    with pytest.raises(InputError, match="may be a number"):
        read({"counts": write("a.json", '{"0": 5, "10": 5}')}, qubits=4)
    for content in ("[0, 3, 1, 3]", "[0, 192, 64, 128]"):
        with pytest.raises(InputError, match="outcomes as numbers") as caught:
            read({"shots": write("a.json", content)})
        assert "detectors = " not in str(caught.value)


def test_pygsti_names_its_outcomes_with_qubit_0_first():
    header = "## Columns = 00 count, 10 count, 01 count, 11 count"
    write("a.txt", f"{header}\n{{}}@(0,1)  9 4 5 1\nGx:0@(0,1)  45  50  2  3  # {{'a': 1}}\n")
    dataset = read({"counts": {"file": "a.txt", "where": {"0": "Gx:0@(0,1)"}}})
    assert counts(dataset) == [{"00": 45, "01": 50, "10": 2, "11": 3}]


@pytest.mark.parametrize("save", ["to_parquet", "to_feather"])
def test_parquet_and_feather(save):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"prepare": ["01", "s", "01"], "q0": [3, 4, 5], "q1": [0.5, 1.5, 2.5]})
    getattr(frame.set_index("prepare") if save == "to_parquet" else frame, save)("a")
    assert read_array("a", where={"prepare": "01"}).tolist() == [[3, 0.5], [5, 2.5]]
    assert [run.prepare for run in read({"table": "a"}).runs] == ["01", "s"]
    getattr(pd.DataFrame({"basis": ["XX", "ZZ"], "shots": [["01", "01"], ["10"]]}), save)("a")
    assert counts(read({"table": "a"})) == [{"01": 2}, {"10": 1}]


@pytest.mark.parametrize(
    "start, name",
    [
        (b"CDF\x05", "CDF-5"),
        (b"SQLite format 3\0", "SQLite"),
        (b"ARROW1\0\0", "Feather"),
        (b"II*\0", "TIFF"),
    ],
)
def test_other_formats_are_named(start, name):
    with pytest.raises(InputError, match=name) as caught:
        read_array(write("a.dat", start + bytes(np.arange(64, dtype="u1"))))
    assert "damaged" not in str(caught.value)
