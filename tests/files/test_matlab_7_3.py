"""MATLAB 7.3 against the same variables in version 5, which SciPy writes and reads."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from qiskit_statemeas import InputError, read_array
from qiskit_statemeas.files.formats import hdf5
from tests.files.helpers import VOLTS, counts, doubts, read, values

pytestmark = pytest.mark.usefixtures("in_tmp_path")
UNITARY = np.array([[1, 1j], [-1, 1j]]) / np.sqrt(2)
VARIABLES = {
    "shots": VOLTS[0],
    "wide": VOLTS[0].T,
    "column": VOLTS[0, :, :1],
    "iq": VOLTS[0] + 1j * VOLTS[1],
    "cube": VOLTS,
    "unitary": UNITARY,
    "unitaries": np.stack([np.eye(2), UNITARY, np.eye(2)], axis=-1),
    "bits": np.array(["01", "11", "01"]),
    "nothing": np.empty((0, 2)),
    "scan": {"counts": VOLTS[1], "phase": 3.0},
    "cells": [VOLTS[0], VOLTS[1, :30]],
}


def store(group, name, value):
    kind = b"double"
    if isinstance(value, dict):
        kind, inner = b"struct", group.create_group(name)
        for key, item in value.items():
            store(inner, key, item)
    elif isinstance(value, list):
        kind, hidden = b"cell", group.file.require_group("#refs#")
        cells = [store(hidden, f"{name}{at}", item).ref for at, item in enumerate(value)]
        group[name] = np.array(cells, h5py.ref_dtype)[:, None]
    elif not np.size(value):
        group[name] = np.array(value.shape, "u8")
        group[name].attrs["MATLAB_empty"] = np.uint8(1)
    elif np.asarray(value).dtype.kind == "U":
        kind, group[name] = b"char", np.array([[*map(ord, row)] for row in value], "u2").T
    else:
        stored = np.ascontiguousarray(np.atleast_2d(value).T)
        group[name] = stored.view([("real", "f8"), ("imag", "f8")] if stored.imag.any() else "f8")
    group[name].attrs["MATLAB_class"] = np.bytes_(kind)
    return group[name]


@pytest.fixture(autouse=True)
def both_versions(in_tmp_path):
    savemat("5.mat", VARIABLES | {"cells": np.array(VARIABLES["cells"], dtype=object)})
    with h5py.File("7.mat", "w", userblock_size=512) as file:
        for name, value in VARIABLES.items():
            store(file, name, value)


@pytest.mark.parametrize("large_bytes", [10, 10**6])
def test_numbers_read_as_in_version_5(large_bytes, monkeypatch):
    monkeypatch.setattr(hdf5, "LARGE_BYTES", large_bytes)
    for keys in [
        *({"dataset": name} for name in ("shots", "column", "iq", "cube", "unitary")),
        *({"dataset": path} for path in ("scan", "scan.counts", "scan/counts", "cells/1")),
        {"dataset": "iq", "columns": [1]},
        {"dataset": "wide", "transpose": True},
        {"dataset": "cube", "index": "2, 5:20", "axes": "matlab"},
        {"dataset": "cells", "index": "1, :9"},
    ]:
        np.testing.assert_array_equal(read_array("7.mat", **keys), read_array("5.mat", **keys))


@pytest.mark.parametrize("file", ["5.mat", "7.mat"])
def test_text_and_empty_matrices(file):
    assert counts(read({"shots": {"file": file, "dataset": "bits"}})) == [{"01": 2, "11": 1}]
    with pytest.raises(InputError, match="no shots"):
        read({"shots": {"file": file, "dataset": "nothing"}})


@pytest.mark.parametrize(
    "keys",
    [
        {"dataset": "unitary"},
        {"dataset": "unitaries", "index": "1"},
        {"dataset": "unitaries", "index": "1", "transpose": True},
        {"dataset": "unitaries", "index": ":, :, 1", "axes": "matlab"},
    ],
)
def test_a_unitary_is_not_transposed(keys):
    dataset = read({"unitary": {"file": "7.mat", **keys}, "counts": {"0": 1}}, qubits=1)
    np.testing.assert_allclose(dataset.runs[0].unitary, UNITARY)


def test_index_keeps_the_stored_axes_and_says_where_that_matters():
    def source(dataset, **keys):
        return {"file": "7.mat", "dataset": dataset, **keys}

    first_rows = source("shots", index="0:20")
    assert "MATLAB shows as (60, 2)" in doubts(read({"shots": first_rows}))
    dataset = read({"shots": first_rows | {"axes": "matlab"}})
    assert values(dataset) == [VOLTS[0, :20].tolist()] and not dataset.notes
    dataset = read({"shots": source("shots", index=":, 0:20", axes="stored")})
    assert values(dataset) == [VOLTS[0, :20].tolist()] and not dataset.notes
    assert values(read({"shots": source("wide", columns=[1, 0])})) == [VOLTS[0, :, ::-1].tolist()]
    with pytest.warns(UserWarning, match="stored shape"):
        assert read_array("7.mat", dataset="unitary", index="0").tolist() == [*UNITARY[:, 0]]
    run = {"unitary": source("unitary", transpose=True), "counts": {"0": 1}}
    assert "`transpose` turns" in doubts(read(run, qubits=1))
