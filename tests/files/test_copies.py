"""Many copies in each shot, thresholds on a loading image, and sums over pixels."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest

from qiskit_statemeas import InputError, Result, analyze, read_array, read_dataset
from qiskit_statemeas.files.inspection import inspection
from qiskit_statemeas.files.manifest import input_files, read_copies
from tests.files.helpers import counts, doubts, manifest, read, text, values, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
_RANDOM = np.random.default_rng(3)
SITES = _RANDOM.poisson([3, 9, 15, 21], (60, 4))
LOADING = np.where(_RANDOM.random((60, 4)) < 0.8, 40, 2)
COPIES = {"left": [0, 1], "right": [3, 2]}
LOADED = {"loading": {"at_least": 20}}
NAMES = [f"q{site}" for site in range(4)]


def copies(run, **top):
    return read_copies(manifest([run], **{"copies": COPIES, **top}))


def loaded(columns):
    return SITES[(LOADING[:, columns] >= 20).all(axis=1)][:, columns].tolist()


@pytest.fixture
def array_files(in_tmp_path):
    with h5py.File("a.h5", "w") as file:
        file["run/final"], file["run/loading"] = SITES, LOADING
        file["both"] = np.stack([LOADING, SITES], axis=1)
        # Each site's light falls on two rows of two pixels.
        for name, light in (("final", SITES), ("loading", LOADING)):
            file[f"images/{name}"] = np.kron(light[:, None, :], [[0.5, 0.25], [0.25, 0]])
    np.save("final.npy", SITES)
    np.save("loading.npy", LOADING)
    frame = pd.DataFrame(np.c_[LOADING, SITES], columns=[f"loading_{n}" for n in range(4)] + NAMES)
    frame.to_csv("a.csv", index=False)
    frame.assign(basis="XX").to_csv("table.csv", index=False)


@pytest.mark.parametrize(
    "run",
    [
        {"shots": {"file": "a.h5", "dataset": "run/final", "where": LOADED}},
        {"shots": "a.csv", "where": LOADED},
        {"table": "table.csv", "where": LOADED},
        {
            "shots": {"file": "a.h5", "dataset": "run/final"},
            "where": {"loading": {"at_least": 20, "index": ":, :4"}},
        },
        {"shots": "final.npy", "where": {"loading": {"at_least": 20, "file": "loading.npy"}}},
        {
            "shots": {"file": "a.h5", "dataset": "both", "index": ":, 1"},
            "where": {"loading": {"at_least": 20, "index": ":, 0"}},
        },
        {
            "shots": {"file": "a.h5", "dataset": "images/final", "where": LOADED}
            | {"sum": [f":, {2 * site}:{2 * site + 2}" for site in range(4)]}
        },
    ],
)
def test_each_copy_keeps_the_shots_in_which_it_is_loaded(array_files, run):
    found = copies(run)
    assert not found.failures
    for name, columns in COPIES.items():
        dataset = found.datasets[name]
        assert values(dataset) == [loaded(columns)]
        assert dataset.share_kept == len(loaded(columns)) / 60
        assert [f"kept {dataset.share_kept:.1%}" in note.message for note in dataset.notes] == [
            True
        ]


def test_columns_by_name_or_in_the_whole_file(array_files):
    run = {"shots": "a.csv", "where": LOADED}
    for columns in (["q3", "q2"], [7, 6]):
        assert values(copies(run, copies={"a": columns}).datasets["a"]) == [loaded([3, 2])]
    write("b.csv", text(np.c_[LOADING[:, 0], SITES], "loading,a,b,c,d"))
    with pytest.raises(InputError, match="may count all the file's columns"):
        copies({"shots": "b.csv", "where": LOADED}, copies={"a": [1, 2]})


def test_a_condition_and_a_file_of_each_copy(array_files):
    keys = {"columns": ["q0", "q1"], "where": {"loading_2": {"below": 20}}}
    dataset = copies({"shots": "a.csv"}, copies={"a": keys}).datasets["a"]
    assert values(dataset) == [SITES[LOADING[:, 2] < 20, :2].tolist()]
    np.save("left.npy", SITES[:, :2])
    found = copies({"shots": "{copy}.npy"}, copies={"left": {}, "right": {}})
    assert values(found.datasets["left"]) == [SITES[:, :2].tolist()]
    assert "no such file" in found.failures["right"]
    assert {path.name for path in input_files("m.toml")} == {"m.toml", "left.npy", "right.npy"}


@pytest.mark.parametrize(
    "run",
    [
        {"counts": {"10001": 2, "00100": 1}},
        {"counts": "a.json"},
        {"counts": "a.csv"},
        {"shots": "b.csv"},
        {"table": "c.csv"},
        {"histogram": [[1, 0, 0, 0, 2], [0, 0, 1, 0, 1]]},
    ],
)
def test_copies_in_bitstrings(run):
    write("a.json", json.dumps({"10001": 2, "00100": 1}))
    write("a.csv", "10001,2\n00100,1\n")
    write("b.csv", "10001\n00100\n10001\n")
    write("c.csv", "basis,10001,00100\nXX,2,1\n")
    left, right = copies(run).datasets.values()
    assert (counts(left), counts(right)) == ([{"01": 2, "00": 1}], [{"00": 2, "10": 1}])


def test_one_copys_bad_cell_does_not_stop_the_others():
    rows = SITES.astype(object)
    rows[5, 2] = "ERR"
    found = copies({"shots": write("a.csv", text(rows))})
    assert values(found.datasets["left"]) == [SITES[:, :2].tolist()]
    assert "line 6, column 3" in found.failures["right"]
    assert "copy 'right' cannot be read" in list(inspection("m.toml"))[-1]
    with pytest.raises(InputError, match="Give it to `survey`"):
        read_dataset("m.toml")
    with pytest.raises(InputError, match="the column 1 twice"):
        copies({"shots": "a.csv"}, copies={"a": [0, 1], "b": [1, 2]})


def test_a_threshold_leaves_interleaved_runs_in_step(array_files):
    source = {"file": "a.csv", "columns": ["q0", "q1"], "where": {"loading_0": {"at_least": 20}}}
    run = {"scan": {"basis": ["X", "Y"]}, "shots": {"where": {"loading_1": {"below": 99}}}}
    run["shots"]["index"] = "{i}::2"
    dataset = read(run, defaults={"prepare": "s", "shots": source})
    assert values(dataset)[1] == SITES[1::2][LOADING[1::2, 0] >= 20, :2].tolist()


def test_the_result_gives_the_share_kept():
    write("a.csv", text([[40, 0], [40, 1], [3, 1], [40, 0]] * 5, "loading,bit"))
    dataset = read({"shots": "a.csv", "where": LOADED}, qubits=1)
    result = analyze(dataset, observables={"z": "Z"}, response="ideal", n_resamples=0)
    result.save("r.json")
    assert Result.load("r.json").share_kept == 0.75 and "75.0%" in str(result)
    assert result.states["s"].quantities["z"].value == pytest.approx(1 / 3, abs=0.01)


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"where": {"loading": {"at_least": 99}}}, "none meets the threshold"),
        (
            {"where": {"loadin": {"at_least": 1}}, "columns": [4]},
            "no column or dataset beside the shots is named 'loadin'",
        ),
        ({"where": {"loading": {"above": 1}}}, "unknown key of a threshold"),
        ({"where": LOADED, "columns": ["q0", "q1"]}, r"shape \(60, 4\), but a threshold needs"),
        ({"sum": [[0, 9]]}, "no column 9"),
        ({"sum": ["9:12"]}, "is empty"),
    ],
)
def test_faults_of_thresholds_and_sums(array_files, keys, cause):
    with pytest.raises(InputError, match=cause):
        read_array("a.csv", **keys)


def test_a_sum_over_columns_leaves_out_a_marked_shot():
    pixels = SITES.astype(np.uint8) + 100
    pixels[7, 3] = 255
    np.save("a.npy", pixels)
    expected = np.delete(SITES + 100, 7, axis=0) @ [[1, 0], [0, 1], [1, 0], [0, 1]]
    dataset = read({"shots": {"file": "a.npy", "sum": [[0, 2], [1, 3]], "missing": 255}})
    assert values(dataset) == [expected.tolist()] and "left out 1 shots" in doubts(dataset)


def test_a_file_per_detector():
    for site in (0, 1):
        write(f"pmt{site}.csv", text(SITES[:, [site]], "counts"))
    source = {"file": "pmt*.csv", "side_by_side": True}
    assert values(read({"shots": source})) == [SITES[:, :2].tolist()]
    with pytest.raises(InputError, match="set side_by_side = true"):
        read({"shots": "pmt*.csv"})
    write("pmt1.csv", text(SITES[1:, [1]]))
    with pytest.raises(InputError, match=r"differ in shape: \(60, 1\) and \(59, 1\)"):
        read({"shots": source})
