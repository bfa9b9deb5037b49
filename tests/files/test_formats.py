"""Each format gives the numbers that were put into it."""

import bz2
import gzip
import json
import lzma
import os
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from scipy.io import netcdf_file, savemat

from qiskit_statemeas import InputError, read_array
from tests.files.helpers import VOLTS, counts, doubts, read, text, values, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
RUN = VOLTS[0]
STEPS = {"i": [0, 1, 2, 3]}


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compression_around_any_format_leaves_nothing_behind(library, monkeypatch):
    os.mkdir("scratch")
    monkeypatch.setattr(tempfile, "tempdir", "scratch")
    np.save("a.npy", RUN)
    for content in (text(RUN, "q0,q1").encode("utf-16"), Path("a.npy").read_bytes()):
        assert read_array(write("a.gz", library.compress(content))).tolist() == RUN.tolist()
    with pytest.raises(InputError, match="damaged"):
        read_array(write("a.gz", library.compress(content)[:-20]))
    with pytest.raises(InputError, match="compressed twice"):
        read_array(write("a.gz", library.compress(library.compress(content))))
    assert os.listdir("scratch") == []


def test_a_zipped_table():
    pd.DataFrame(RUN).to_csv("a.csv.zip", index=False, header=False)
    assert read_array("a.csv.zip").tolist() == RUN.tolist()


def test_excel_sheets_titles_margins_and_footers():
    book = Workbook()
    book.active.title = "notes"
    sheet = book.create_sheet("XZ")
    for row in [["Scan 7"], [], ["shot", "q0", "q1"], *([n, *v] for n, v in enumerate(RUN))]:
        sheet.append([None, *row])
    sheet.append([None, "Average", 0.5, 1.5])
    book.save("a.xlsx")
    keys = {"dataset": "XZ", "columns": ["q0", "q1"]}
    with pytest.raises(InputError, match=r"line 64 is labelled 'Average'.*skip_footer = 1"):
        read_array("a.xlsx", **keys)
    assert read_array("a.xlsx", **keys, skip_footer=1).tolist() == RUN.tolist()
    with pytest.raises(InputError, match="`dataset`: 'notes', 'XZ'"):
        read_array("a.xlsx")


def test_excel_bitstrings_and_a_single_column():
    pd.DataFrame({"bits": ["01", "11"], "n": [3, 4]}).to_excel("a.xlsx", index=False)
    assert counts(read({"counts": "a.xlsx"})) == [{"01": 3, "11": 4}]
    pd.DataFrame({"volts": [1, 1.234, 2]}).to_excel("a.xlsx", index=False)
    assert read_array("a.xlsx").ravel().tolist() == [1, 1.234, 2]


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_matrices_structures_and_cells(compressed):
    cells = np.empty(2, object)
    cells[:] = [RUN, RUN[:9]]
    variables = {"volts": VOLTS, "scan": {"a": RUN[:, 0], "b": RUN[:, 1]}, "cells": cells}
    savemat("a.mat", {**variables, "bits": np.array(["01", "11"])}, do_compression=compressed)
    assert read_array("a.mat", dataset="volts", index=2).tolist() == VOLTS[2].tolist()
    assert read_array("a.mat", dataset=["scan.a", "scan/b"]).tolist() == RUN.tolist()
    assert read_array("a.mat", dataset="cells", index=1).tolist() == RUN[:9].tolist()
    assert counts(read({"shots": {"file": "a.mat", "dataset": "bits"}})) == [{"01": 1, "11": 1}]


def test_matlab_7_3_stores_its_axes_reversed():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        for name, matrix in (("run", RUN), ("scan", VOLTS[..., 0])):
            file[name] = matrix.T
            file[name].attrs["MATLAB_class"] = b"double"
    for keys in ({}, {"transpose": True}):
        assert values(read({"shots": {"file": "a.mat", "dataset": "run", **keys}})) == [
            RUN.tolist()
        ]
    scan = {"file": "a.mat", "dataset": "scan"}
    assert not read({"shots": scan | {"index": ":, 1"}}, qubits=1).notes
    assert "MATLAB shows as (4, 60)" in doubts(read({"shots": scan | {"index": "1"}}, qubits=1))


def netcdf(version, stored, **attributes):
    if version == 4:
        with h5py.File("a.nc", "w") as file:
            file["v"] = stored
            file["v"].attrs.update(attributes)
        return
    with netcdf_file("a.nc", "w") as file:
        for axis, size in enumerate(stored.shape):
            file.createDimension(f"axis{axis}", size)
        variable = file.createVariable("v", stored.dtype, [f"axis{n}" for n in range(stored.ndim)])
        variable[:] = stored
        for name, value in attributes.items():
            setattr(variable, name, value)


@pytest.mark.parametrize("version", [3, 4])
def test_packing_and_fill_values(version):
    stored = np.array([[10, -20], [30, 40], [-1, -1]], "i2")
    netcdf(version, stored, scale_factor=0.5, add_offset=1.0, _FillValue=np.int16(-1))
    assert read_array("a.nc").tolist() == [[6, -9], [16, 21]]
    netcdf(version, stored[::-1], missing_value=np.int16(-1))
    with pytest.raises(InputError, match=r"entry \[0, 0\] is .*fill value"):
        read_array("a.nc")
    for limit in ({"valid_range": np.array([0, 40], "i2")}, {"valid_max": np.int16(40)}):
        netcdf(version, np.array([3, 40, 999], "i2"), **limit)
        assert read_array("a.nc").tolist() == [3, 40]
    netcdf(version, np.array([3, -56], "i1"), _Unsigned="true")
    assert read_array("a.nc").tolist() == [3, 200]
    netcdf(version, abs(stored), gain=0.25)
    assert "`gain`" in doubts(read({"shots": "a.nc"}))


def test_hdf5_attributes_that_label_columns_and_settings():
    with h5py.File("a.h5", "w") as file:
        file["v"] = VOLTS
        file["v"].attrs.update(channels=["a", "b"], order=["XX", "XY", "YX", "YY"])
    run = {"scan": {"basis": ["XX", "XY", "YX", "YY"]}}
    run["shots"] = {"file": "a.h5", "index": "{i}", "columns": ["b", "a"]}
    assert values(read(run)) == VOLTS[..., ::-1].tolist()
    assert not read(run).notes
    run["scan"] = {"basis": ["XX", "YX", "XY", "YY"]}
    assert "labels the selected data 'XY', not 'YX'" in doubts(read(run))


@pytest.mark.parametrize(
    ("dtype", "keys"),
    [
        ("f8", {"index": "2, :60"}),
        ("f8", {"index": "-2, 0:60:1, :2"}),
        ("f8", {"index": "2, :60", "columns": [0, 1]}),
        ([("a", "f8"), ("b", "f8")], {"index": "2, :60", "columns": ["a", "b"]}),
    ],
)
def test_only_the_selected_part_of_a_large_dataset_is_read(dtype, keys):
    stored = RUN if dtype == "f8" else RUN.view(dtype)[:, 0]
    with h5py.File("a.h5", "w") as file:
        shape = (4, 10**10, *stored.shape[1:])
        file.create_dataset("v", shape, dtype, chunks=(1, 64, *shape[2:]))[2, :60] = stored
    assert values(read({"shots": {"file": "a.h5", **keys}})) == [RUN.tolist()]
    with pytest.raises(InputError, match=r"too large.*`index`"):
        read_array("a.h5", index=2)


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (lines(VOLTS.tolist()), {"index": "{i}"}),
        (lines({"n": n, "v": run} for n, run in enumerate(VOLTS.tolist())), {"index": "{i}"}),
        (
            lines({"n": n, "v": run, "tags": []} for n, run in enumerate(VOLTS.tolist())),
            {"where": {"n": "{i}"}, "dataset": "v"},
        ),
        (
            lines({"n": n, "v": shot} for n in range(4) for shot in VOLTS[n].tolist()),
            {"where": {"n": "{i}"}},
        ),
        (
            lines({"n": f"r{n}", "b": b, "a": a} for n in range(4) for a, b in VOLTS[n]),
            {"where": {"n": "r{i}"}, "columns": ["a", "b"]},
        ),
        *(
            (
                pd.DataFrame(
                    [[n, *shot] for n in range(4) for shot in VOLTS[n]], columns=[*"nab"]
                ).to_json(orient=orient),
                {"where": {"n": "{i}"}},
            )
            for orient in ("columns", "split", "records")
        ),
    ],
    ids=range(8),
)
def test_json_lines_and_records(content, keys):
    dataset = read({"scan": STEPS, "shots": {"file": write("a.json", content), **keys}})
    assert values(dataset) == VOLTS.tolist()


def test_counts_in_records_add_up():
    records = [{"basis": basis, "counts": {"01": 2, "10": n}} for n, basis in enumerate("XYX")]
    source = {"file": write("a.jsonl", lines(records)), "where": {"basis": "X"}}
    assert counts(read({"counts": source})) == [{"01": 4, "10": 2}]
    with pytest.raises(InputError, match="line 4: not valid JSON"):
        read_array(write("a.jsonl", lines(records) + '{"basis": '))


def test_results_saved_by_qiskit_runtime():
    from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
    from qiskit_ibm_runtime import RuntimeEncoder

    def save(*pubs):
        result = PrimitiveResult([SamplerPubResult(pub) for pub in pubs])
        return write("job.json", json.dumps(result, cls=RuntimeEncoder))

    shots = ["0000000011", "1000000000", "0000000011"]
    bits, other = BitArray.from_samples(shots, 10), BitArray.from_samples(["1" * 10] * 3)
    expected = [{"0000000011": 2, "1000000000": 1}]
    swept = BitArray(np.stack([other.array, bits.array]), 10)
    for pubs, keys in [
        ([DataBin(meas=bits)], {}),
        ([DataBin(meas=other), DataBin(meas=bits)], {"index": 1}),
        ([DataBin(flag=other, c=bits)], {"dataset": "c", "index": 0}),
        ([DataBin(meas=swept, shape=(2,))], {"index": "0, 1"}),
    ]:
        for kind in ("shots", "counts"):
            assert counts(read({kind: {"file": save(*pubs), **keys}}, qubits=10)) == expected
    for pubs, top, message in [
        ([DataBin(flag=other, c=bits)], {}, "`dataset`: 'flag', 'c'"),
        ([DataBin(c=bits)] * 2, {}, "2 PUBs"),
        ([DataBin(c=bits)], {"bit_order": "qubit_0_first"}, "Leave `bit_order` out"),
        ([DataBin(c=bits)], {"qubits": 9}, "bitstring"),
    ]:
        with pytest.raises(InputError, match=message):
            read({"counts": save(*pubs)}, **{"qubits": 10, **top})


@pytest.mark.parametrize("x_columns", ["One", "No"])
@pytest.mark.parametrize(("delimiter", "decimal"), [("\t", "."), ("\t", ","), (",", ".")])
def test_labview_segments_and_comments(delimiter, decimal, x_columns):
    separator = "Tab" if delimiter == "\t" else "Comma"
    rows = ["LabVIEW Measurement|", f"Separator|{separator}", f"Decimal_Separator|{decimal}"]
    rows += [f"X_Columns|{x_columns}", "***End_of_Header***|"]
    for segment in np.split(RUN, 2):
        rows += ["|", "Channels|2||", "Samples|30|30|", "X0|0|0|", "***End_of_Header***|||"]
        rows.append("X_Value|q0|q1|Comment")
        for n, (a, b) in enumerate(segment):
            time = n / 10 if x_columns == "One" else ""
            rows.append(f"{time}|{a}|{b}{'' if n else '|relocked'}".replace(".", decimal))
    write("a.lvm", "\r\n".join(rows).replace("|", delimiter))
    assert values(read({"shots": "a.lvm"})) == [RUN.tolist()]
    assert read_array("a.lvm", columns=["q1"]).tolist() == RUN[:, 1:].tolist()


@pytest.mark.parametrize(
    "header",
    [
        ["Time\tq0\tq1", "ms\tV\tV"],
        ["Time\tq0\tq1", "(s)\t\t"],
        ["A\tB\tC", "Time\tq0\tq1", "s\tmV\tmV", "clock\tleft ion\tright ion"],
        ["# Time q0 q1"],
    ],
)
def test_names_among_the_header_rows_of_origin_and_numpy(header):
    write("a.dat", text(np.c_[np.arange(60) / 4, RUN], *header, delimiter="\t"))
    assert read_array("a.dat", columns=["q0", "q1"]).tolist() == RUN.tolist()


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame(RUN, columns=["q0", "q1"]).to_csv(),
        pd.DataFrame(RUN, columns=["q0", "q1"]).to_csv(sep=" "),
        pd.DataFrame(RUN, columns=["q0", "q1"], index=range(500, 380, -2)).to_csv(sep="\t"),
        pd.DataFrame(RUN).to_csv(sep=";", decimal=","),
        pd.DataFrame(RUN, index=range(500, 380, -2)).to_csv(),
        text(([f'"{n}"', *shot] for n, shot in enumerate(RUN, 1)), '"q0" "q1"', delimiter=" "),
    ],
    ids=range(6),
)
def test_row_numbers_of_pandas_and_r_are_no_detector(content):
    assert values(read({"shots": write("a.csv", content)})) == [RUN.tolist()]
    assert read_array("a.csv")[:, 1:].tolist() == RUN.tolist()
