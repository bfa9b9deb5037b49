"""Labels decide, quotes follow RFC 4180, and nothing is dropped without a word."""

import json
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import netcdf_file

from qiskit_statemeas import InputError, read_array
from qiskit_statemeas.files.inspection import inspection
from tests.files.helpers import PHOTONS, counts, doubts, read, text, values, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
PAIRS = PHOTONS[:2, :50].T
PHASES = [90.0, 0, 135, 45]
SCAN = {"scan": {"rotate_deg": {"theta": 90, "phi": [0, 45, 90, 135]}}}


def save_scan(name, shots, phases):
    if name == "a.npz":
        np.savez(name, counts=shots, phase=phases)
    elif name == "a.json":
        write(name, json.dumps({"counts": shots.tolist(), "phase": list(phases)}))
    elif name == "a.nc":
        with netcdf_file(name, "w") as file:
            file.createDimension("phase", 4)
            file.createDimension("shot", shots.shape[1])
            file.createVariable("counts", "i", ("phase", "shot"))[:] = shots
            file.createVariable("phase", "d", ("phase",))[:] = phases
    else:
        with h5py.File(name, "w") as file:
            file["counts"], file["phase"] = shots, phases
            if name == "scale.h5":
                file["phase"].make_scale("phase")
                file["counts"].dims[0].attach_scale(file["phase"])


@pytest.mark.parametrize("name", ["a.npz", "a.json", "a.nc", "a.h5", "scale.h5"])
def test_a_shuffled_scan_goes_by_its_labels(name):
    source = {"file": name, "dataset": "counts"}
    save_scan(name, PHOTONS[:4], PHASES)
    by_label = read(SCAN | {"shots": source | {"where": {"phase": "{phi}"}}}, qubits=1)
    assert np.squeeze(values(by_label)).tolist() == PHOTONS[[1, 3, 0, 2]].tolist()
    for phases in (PHASES, np.radians(PHASES).round(3)):
        save_scan(name, PHOTONS[:4], phases)
        with pytest.raises(InputError, match=r"run 1 .* labels these shots phase = (90|1.571)"):
            read(SCAN | {"shots": source | {"index": "{i}"}}, qubits=1)
    save_scan(name, PHOTONS[:4], np.radians(sorted(PHASES)))
    assert not read(SCAN | {"shots": source | {"index": "{i}"}}, qubits=1).notes


def test_ndscan_has_a_label_for_each_shot():
    axis, shots = (f"datasets/ndscan.rid_7.points.{name}" for name in ("axis_0", "channel_n"))
    phases = np.tile(PHASES, 50)
    with h5py.File("a.h5", "w") as file:
        file[axis], file[shots] = phases, PHOTONS[0]
    for keys in ({"dataset": shots}, {"dataset": [axis, shots]}):
        found = read_array("a.h5", where={"axis_0": 135}, **keys)
        assert found.ravel().tolist() == PHOTONS[0, 2::4].tolist()
    source = {"file": "a.h5", "dataset": shots, "index": "{i}*50:({i}+1)*50"}
    with pytest.raises(InputError, match="labels these shots axis_0"):
        read(SCAN | {"shots": source}, qubits=1)


def test_numeric_coordinates_of_outcomes_and_of_qubits():
    with h5py.File("a.nc", "w") as file:
        file["n"], file["outcome"], file["v"], file["qubit"] = (
            [1, 2, 3, 4],
            [0, 2, 1, 3],
            PAIRS,
            [1, 0],
        )
        for array, axis, scale in (("n", 0, "outcome"), ("v", 1, "qubit")):
            file[scale].make_scale(scale)
            file[array].dims[axis].attach_scale(file[scale])
    found = counts(read({"counts": {"file": "a.nc", "dataset": "n"}}))
    assert found == [{"00": 1, "10": 2, "01": 3, "11": 4}]
    with pytest.raises(InputError, match="the header is qubit1, qubit0"):
        read({"shots": {"file": "a.nc", "dataset": "v"}})


@pytest.mark.parametrize("orient", ["columns", "split"])
def test_json_counts_go_by_their_keys(orient):
    table = {"00": 9, "11": 1, "01": 5, "10": 4}
    pd.DataFrame({"XX": table, "ZZ": table}).to_json("a.json", orient=orient)
    assert counts(read({"counts": {"file": "a.json", "columns": ["XX"]}})) == [table]


def test_json_columns_are_lined_up_by_their_keys():
    write("a.json", json.dumps({"a": {"0": 1, "1": 2}, "b": {"1": 20, "0": 10}}))
    assert read_array("a.json", columns=["a", "b"]).tolist() == [[1, 10], [2, 20]]


def test_merged_labels_count_for_each_row_and_labels_written_once_are_refused():
    frame = pd.DataFrame(PAIRS, columns=["q0", "q1"])
    frame = frame.assign(state="bell", basis=np.repeat(["XX", "ZZ"], 25), shot=[*range(25)] * 2)
    frame.set_index(["state", "basis", "shot"]).to_excel("a.xlsx")
    keys = {"where": {"state": "bell", "basis": "ZZ"}, "columns": ["q0", "q1"]}
    assert read_array("a.xlsx", **keys).tolist() == PAIRS[25:].tolist()
    pd.read_excel("a.xlsx").to_csv("a.csv", index=False)
    with pytest.raises(InputError, match="line 3, column 1 is empty"):
        read_array("a.csv", **keys)


@pytest.mark.parametrize(
    "header, row",
    [
        ("shot #,q0,q1", "7,{},{}"),
        ("label,q0,q1", "run #3,{},{}"),
        ("label,q0,q1", '"#3",{},{}'),
        ("q0\tlabel\tq1", "{}\t#3\t{}"),
        ("q0,q1,note", '{},{},"ion #2 dark"'),
        ("q0,q1,note", '{},{},"a;b|c"'),
        ("q0,note,q1", '{},"said ""so"",\nand # went on",{}'),
        ("q0,q1 # the detectors", "{},{} # 2 ions, both there"),
        ("q0 q1", "{} {} #note"),
    ],
)
def test_marks_within_cells(header, row):
    write("a.csv", "\n".join([header, *(row.format(*pair) for pair in PAIRS)]))
    assert read_array("a.csv", columns=["q0", "q1"]).tolist() == PAIRS.tolist()


@pytest.mark.parametrize("empty", [slice(20), slice(40), slice(1), slice(10, None)])
def test_rows_with_an_empty_last_cell_are_data(empty):
    frame = pd.DataFrame({"basis": "XX", "q0": PAIRS[:, 0], "q1": PAIRS[:, 1], "phi": 45.0})
    frame.iloc[empty, 3] = np.nan
    frame.to_csv("a.csv", index=False)
    assert read_array("a.csv", columns=["q0", "q1"]).tolist() == PAIRS.tolist()


def test_a_named_column_finds_the_header_above_mixed_labels():
    write("a.csv", "input,q0,q1\nbell,1,2\n00,3,4\n11,5,6\n00,7,8\n")
    assert read_array("a.csv", where={"input": "bell"}).tolist() == [[1, 2]]


def test_what_was_never_stored_is_no_padding():
    book = openpyxl.Workbook()
    for number, row in enumerate(PAIRS.tolist()):
        book.active.append([f"={cell}+0" for cell in row] if number >= 40 else row)
    book.save("a.xlsx")
    with pytest.raises(InputError, match="line 41, column 1: its formula has no stored value"):
        read_array("a.xlsx")
    layout = h5py.VirtualLayout((50, 2), "i8")
    layout[:] = h5py.VirtualSource("b.h5", "counts", (50, 2))
    with h5py.File("a.h5", "w") as file:
        file.create_virtual_dataset("counts", layout)
    with pytest.raises(InputError, match="virtual dataset, and its source 'counts' in b"):
        read_array("a.h5")
    with h5py.File("b.h5", "w") as file:
        file["counts"] = PAIRS
    assert read_array("a.h5").tolist() == PAIRS.tolist()


def test_several_arrays_in_one_npy():
    with open("a.npy", "wb") as file:
        np.save(file, PAIRS[:20])
        np.save(file, PAIRS[20:])
    with pytest.raises(InputError, match="2 arrays"):
        read_array("a.npy")
    assert read_array("a.npy", dataset="1").tolist() == PAIRS[20:].tolist()
    assert read_array("a.npy", dataset="*").tolist() == PAIRS.tolist()


def test_the_default_fill_of_classic_netcdf_is_no_reading():
    with netcdf_file("a.nc", "w") as file:
        file.createDimension("shot", 3)
        variable = file.createVariable("volts", "h", ("shot",))
        variable[:], variable.scale_factor = [4, 8, -32767], 0.25
    assert read_array("a.nc").tolist() == [1, 2]


def test_doubts_about_lost_rows_rounded_probabilities_and_spaced_bits():
    source = {"file": write("a.csv", text(PAIRS[1:], "a,b")), "index": "{i}::2"}
    scan = {"scan": {"basis": ["X", "Y"]}}
    assert "out of step" in doubts(read(scan | {"shots": source}))
    assert not read(scan | {"shots": source | {"index": "{i}:48:2"}}).notes
    assert "rounded" in doubts(read({"counts": [0.48, 0.02, 0.01, 0.49], "total": 1024}))
    assert not read({"counts": [0.48, 0.02, 0.01, 0.49], "total": 100}).notes
    write("a.txt", text(PAIRS % 2, delimiter=" "))
    assert "reverse order" in doubts(read({"shots": "a.txt"}, bit_order="qubit_0_last"))


def test_counts_as_programs_write_them():
    with pytest.raises(InputError, match="thousands"):
        read({"counts": write("a.csv", '00,"4,000"\n01,"1,000"\n10,"2,000"\n11,"3,000"\n')})
    write("a.csv", "".join(f"1+0i,{number}+0i\n" for number in (4, 1, 2, 3)))
    found = counts(read({"counts": {"file": "a.csv", "columns": [1]}}))
    assert found == [{"00": 4, "01": 1, "10": 2, "11": 3}]


def test_a_value_deep_in_each_json_line():
    write("raw", "\n".join(json.dumps([{"0": [int(n)]}, None, 1.7e9]) for n in PHOTONS[0]))
    assert read_array("raw", dataset="*/0/0").ravel().tolist() == PHOTONS[0].tolist()


def test_a_zip_from_the_finder():
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("a.csv", text(PAIRS, delimiter=";"))
        archive.writestr("__MACOSX/._a.csv", b"\0\5\x16\7")
    assert read_array("a.zip").tolist() == PAIRS.tolist()


def test_inspect_shows_the_likely_shots_first():
    with h5py.File("a.h5", "w") as file:
        for number in range(45):
            file[f"config/{number}"] = [1.0]
        file["waveform"], file["z/single shots"] = np.zeros(10**4), PAIRS
    shown = [line for line in inspection("a.h5") if line.startswith("  dataset")]
    assert shown[:2] == ["  dataset 'z/single shots'", "  dataset 'waveform'"]
