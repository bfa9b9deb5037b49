"""NumPy, HDF5 and JSON files, and the index."""

import json
import os
import pickle
import zipfile

import h5py
import numpy as np
import pytest

from qiskit_statemeas import InputError, read_array

SCAN = np.arange(48).reshape(16, 3) ** 2


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", SCAN)
    np.savez_compressed("a.npz", counts=SCAN, other=[1])
    np.savetxt("a.txt", SCAN)
    with h5py.File("a.h5", "w") as file:
        file["datasets/counts"] = SCAN.astype(">u2")
        file["expid"] = "{}"
    write_json({"datasets": {"counts": SCAN.tolist()}, "expid": 1})


def write_json(content):
    with open("a.json", "w") as file:
        json.dump(content, file)


@pytest.mark.parametrize(
    ("file", "dataset"),
    [
        ("a.npy", None),
        ("a.txt", None),
        ("a.npz", "counts"),
        ("a.h5", "datasets/counts"),
        ("a.h5", "/datasets/counts"),
        ("a.json", "datasets/counts"),
    ],
)
@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (None, SCAN),
        ("3::8", SCAN[3::8]),
        (" 3::8 , 1:3", SCAN[3::8, 1:3]),
        (2, SCAN[2]),
        ("0", SCAN[0]),
        ("-1", SCAN[-1]),
        ("..., ::-1", SCAN[:, ::-1]),
        (":, [2, 0]", SCAN[:, [2, 0]]),
        ("1*4:(1+1)*4", SCAN[4:8]),
    ],
)
def test_index_selects_as_numpy_does(file, dataset, index, expected):
    assert read_array(file, dataset=dataset, index=index).tolist() == expected.tolist()


def test_content_decides_the_format_and_a_lone_array_needs_no_name():
    np.savez("one.npz", SCAN)
    os.rename("one.npz", "one.dat")
    assert read_array("one.dat").tolist() == SCAN.tolist()


def test_hdf5_complex_compound_ragged_and_side_by_side():
    records = np.array([(b"x", 1, 2.5), (b"y", 3, 4.5)], [("tag", "S1"), ("a", int), ("b", float)])
    with h5py.File("b.h5", "w") as file:
        file["iq"] = [1 + 2j, 3 - 4j]
        file["records"] = records
        file["i"], file["q"] = [[1, 2], [3, 4]], [[5, 6], [7, 8]]
        ragged = file.create_dataset("ragged", (2,), h5py.vlen_dtype(int))
        ragged[0], ragged[1] = [1, 2, 3], [4, 5]
    assert read_array("b.h5", dataset="iq").tolist() == [1 + 2j, 3 - 4j]
    assert read_array("b.h5", dataset="records", columns=["b", "a"]).tolist() == [
        [2.5, 1],
        [4.5, 3],
    ]
    assert read_array("b.h5", dataset=["i", "q"], index=1).tolist() == [[3, 7], [4, 8]]
    assert read_array("b.h5", dataset="ragged", index=1).tolist() == [4, 5]


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ([[1, 2, 3], [4, 5]], {"index": 1}, [4, 5]),
        ({"runs": [{"shots": [1]}, {"shots": [2, 3]}]}, {"dataset": "runs/1/shots"}, [2, 3]),
        ([{"a": 1, "b": 2, "t": "x"}, {"b": 4, "a": 3}], {"columns": ["b", "a"]}, [[2, 1], [4, 3]]),
        ({"real": [1, 2], "imag": [3, 4]}, {}, [1 + 3j, 2 + 4j]),
        (["1+2j", 3], {}, [1 + 2j, 3]),
    ],
)
def test_json_shapes(content, keys, expected):
    write_json(content)
    assert read_array("a.json", **keys).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[1, 2], [3, null]]", r"entry \[1, 1\]"),
        ('["01", "10"]', "'01' is a bitstring"),
        ('["7", "3"]', r"entry \[0\] is .*text"),
        ("[[1, 2], [3]]", r"differ in length: entry \[1\]"),
        ('{"a": [1], "a": [2]}', "'a' comes twice"),
        ('{"a": [1], "b": [2]}', "`dataset`: 'a', 'b'"),
        ("[1,\n2", "line 2: not valid JSON"),
    ],
)
def test_bad_json(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_array("a.json")


@pytest.mark.parametrize(
    ("file", "keys", "message"),
    [
        ("a.h5", {"dataset": "datasets/count"}, "Did you mean 'datasets/counts'"),
        ("a.h5", {"dataset": "datasets"}, "is a group.*'counts'"),
        ("a.h5", {"dataset": "expid"}, "must hold numbers"),
        ("a.h5", {}, "which array.*'datasets/counts', 'expid'"),
        ("a.npz", {"dataset": "count"}, "Did you mean 'counts'"),
        ("a.json", {"dataset": "datasets/count"}, "Did you mean 'counts'"),
        ("a.npy", {"dataset": "counts"}, "holds one table"),
        ("a.npy", {"decimal": ","}, "text tables only"),
        ("a.npy", {"index": "16"}, r"does not suit shape \(16, 3\)"),
        ("a.npy", {"index": "::0"}, "does not suit"),
        ("a.npy", {"index": "20:"}, "selects no shots"),
        ("a.npy", {"index": "1.5"}, "whole numbers and slices"),
        ("a.npy", {"columns": [3]}, "no column 3"),
        ("missing.csv", {}, "no such file"),
        (".", {}, "folder"),
    ],
)
def test_bad_selections(file, keys, message):
    with pytest.raises(InputError, match=message):
        read_array(file, **keys)


@pytest.mark.parametrize("keep", [0, 20, 200])
@pytest.mark.parametrize("file", ["a.npy", "a.npz", "a.h5"])
def test_cut_files(file, keep):
    os.truncate(file, keep)
    with pytest.raises(InputError, match="damaged"):
        read_array(file)


def test_nan_is_placed_in_the_file_and_matters_only_if_selected():
    np.save("a.npy", np.where(SCAN[11, 2] == SCAN, np.nan, SCAN))
    assert read_array("a.npy", index="2::8").tolist() == SCAN[2::8].tolist()
    with pytest.raises(InputError, match=r"entry \[11, 2\] is NaN"):
        read_array("a.npy", index="3::8, 1:")


def test_another_kind_of_spreadsheet_is_named_as_one():
    with zipfile.ZipFile("a.ods", "w") as book:
        book.writestr("content.xml", "<document/>")
    with pytest.raises(InputError, match="save the table as CSV"):
        read_array("a.ods")


class LeavesAMark:
    def __reduce__(self):
        return os.mkdir, ("mark",)


def test_nothing_read_is_executed(tmp_path):
    objects = np.array([LeavesAMark()])
    np.save("b.npy", objects)
    np.savez("b.npz", counts=objects)
    (tmp_path / "b.pkl").write_bytes(pickle.dumps(LeavesAMark()))
    for file in ("b.npy", "b.npz", "b.pkl"):
        with pytest.raises(InputError, match="pickle"):
            read_array(file)
    for index in ("__import__('os').mkdir('mark')", "0][0", "2**3"):
        with pytest.raises(InputError, match="`index` must be"):
            read_array("a.npy", index=index)
    assert not (tmp_path / "mark").exists()
