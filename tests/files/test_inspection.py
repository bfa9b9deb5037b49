"""`statemeas inspect`."""

import h5py
import pytest

from qiskit_statemeas import InputError
from qiskit_statemeas.files.inspection import inspection
from tests.files.helpers import manifest, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
TABLE = "Scan 7\nq0;q1\n1,5;2\n# relocked\n2,5;4\n"


def shown(path):
    return [" ".join(line.split()) for line in inspection(path)]


def test_a_text_table():
    assert shown(write("a.csv", TABLE)) == [
        "a.csv: a text table",
        "shape (2, 2), from line 3",
        "columns: 'q0', 'q1'",
        "1,5 2",
        "2,5 4",
        "passed over line 1: 'Scan 7'",
        "passed over line 4: '# relocked'",
    ]


def test_datasets_of_any_size_and_kind():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("scan/v", (13, 10**9, 2), "i2", chunks=(1, 8, 2))[0, 0] = [3, 5]
        file["scan/v"].attrs["scale_factor"] = 0.5
        file["title"] = "Bell"
    lines = shown("a.h5")
    assert lines[1:5] == ["dataset 'scan/v'", "shape (13, 1000000000, 2)", "at index 0:", "1.5 2.5"]
    assert "applied scale_factor = 0.5" in lines
    assert lines[-1].startswith("not readable as numbers")


def test_json():
    lines = shown(write("a.json", '{"c": {"01": 3}, "runs": [{"v": [1]}, {"v": [1, 2]}]}'))
    assert lines[1:4] == ["dataset 'c'", "a table of 1 keys: '01': 3", "dataset 'runs'"]


def test_a_manifest_shows_what_each_run_read():
    runs = [{"basis": "XZ", "shots": write("a.csv", TABLE)}, {"prepare": "01", "counts": {"01": 3}}]
    assert shown(manifest(runs))[2:5] == [
        "1 s XZ 2 2, 3 a.csv: q0, q1",
        "2 01 no rotation 3 1, 0 the manifest",
        "run 1: passed over line 1: 'Scan 7'",
    ]


def test_a_manifest_shows_the_faults_of_all_runs():
    with pytest.raises(InputError, match=r"run 1 \(a\): there is no .*\nrun 2 \(b\): there is no"):
        shown(manifest([{"shots": "a"}, {"shots": "b"}]))
