"""Whatever comes in, the parsers give a value or an InputError, and limits are met at once."""

import gzip
import json
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from qiskit_statemeas import InputError, read_array, read_dataset
from qiskit_statemeas.files import limits
from qiskit_statemeas.files.formats.text.cells import parse_text
from qiskit_statemeas.files.indexing import parse_index
from qiskit_statemeas.files.manifest.document import parse_document
from qiskit_statemeas.files.manifest.entries import TOP_KEYS
from qiskit_statemeas.files.selection import select
from qiskit_statemeas.files.source import Source
from qiskit_statemeas.files.table import Table
from tests.files.helpers import VOLTS, manifest, read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
seeded = settings(
    max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
CUBE = np.arange(60).reshape(3, 4, 5)


def text_of(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=30).map("".join)


def read_or_refuse(read, *arguments, **keys):
    """A library's error passes for damage, but none may come from our own code."""
    try:
        read(*arguments, **keys)
    except InputError as error:
        assert "damaged or cannot be read" not in str(error)


@seeded
@given(text_of(*"0129:,[]()+-* ", "...", "9" * 30))
def test_any_index(index):
    np.save("a.npy", CUBE)
    read_or_refuse(read_array, "a.npy", index=index)


NUMBER = st.integers(-6, 6)
AXIS = (
    NUMBER.map(str)
    | st.lists(NUMBER, min_size=1, max_size=3).map(str)
    | st.lists(NUMBER.map(str) | st.just(""), min_size=2, max_size=3).map(":".join)
    | st.just("...")
)


@settings(seeded, max_examples=200)
@given(st.lists(AXIS, min_size=1, max_size=3).map(", ".join), st.sampled_from([None, (4, 1, 2)]))
def test_reading_a_block_first_selects_as_numpy_does(index, columns):
    axes, source = parse_index(index), Source(("a",), columns=columns, index=index)
    try:
        expected = (CUBE if columns is None else CUBE[..., list(columns)])[axes]
    except (IndexError, ValueError):
        expected = np.empty(0)
    if not expected.size:
        with pytest.raises(InputError):
            select(Table(CUBE), source, axes, readings_only=False)
        return
    selection = select(Table(CUBE), source, axes, readings_only=False)
    np.testing.assert_array_equal(selection.values, expected, strict=True)
    assert (CUBE[tuple(selection.positions(axis) for axis in range(3))] == expected).all()


TABLE_TEXT = text_of(
    *',,;\t |"#.-µ\xa0\0',
    *["\n"] * 4,
    "0",
    "1",
    "01",
    "2.5",
    "1e999",
    "nan",
    "q0",
    "at",
    "Mean",
    "1j",
)
SELECTIONS = [{}, {"columns": [0]}, {"index": "0"}, {"where": {"0": 1}}, {"missing": 0}]


@settings(seeded, max_examples=150)
@given(
    TABLE_TEXT,
    st.sampled_from(["shots", "counts", "histogram", "table"]),
    st.sampled_from(SELECTIONS),
    st.integers(1, 2),
)
def test_any_text_table(text, kind, keys, qubits):
    with suppress(InputError):
        assert all(len(table.lines) == table.shape[0] for table in parse_text(text))
    run = {kind: {"file": write("a.csv", text), **keys}}
    read_or_refuse(read, run, qubits=qubits)


WORDS = ["s", "00", "01", "X", "XZ", "pi/2", "all", "a.npy", "{i}", "*", "", "iq", "qubit_0_first"]
KEYS = [
    *("prepare", "basis", "rotate", "rotate_deg", "unitary", "drawn", "name", "total", "shots"),
    *("gate", "before_deg", "repeats", "at", "table", "outer", "sum", "side_by_side", "at_least"),
    *("counts", "histogram", "scan", "states", "i", "s", "each_qubit", "file", "dataset", "where"),
    *("columns", "index", "missing", "theta", "phi", "from", "to", "step", "steps", "real", "imag"),
    *("target", "00", "1"),
]
ANYTHING = st.recursive(
    st.sampled_from([*WORDS, True, -1, 0, 1, 2, 0.5, 1e300, 2**62]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=6,
)
TOP = [key for key in TOP_KEYS if key != "runs"]


@settings(seeded, max_examples=200)
@given(st.sampled_from([*KEYS[:33], *TOP]), ANYTHING, st.sampled_from(["run", "scan", "source"]))
def test_any_manifest(key, value, place):
    np.save("a.npy", VOLTS)
    run = {"shots": {"file": "a.npy", "index": "{i}"}, "scan": {"i": [0, 1]}}
    if key in TOP and place != "scan":
        read_or_refuse(read, run, **{key: value})
        return
    {"run": run, "scan": run["scan"], "source": run["shots"]}[place][key] = value
    read_or_refuse(read, run)


@seeded
@given(ANYTHING, st.sampled_from(["shots", "counts", "histogram"]), st.sampled_from(SELECTIONS))
def test_any_json(content, kind, keys):
    read_or_refuse(read, {kind: {"file": write("a.json", json.dumps(content)), **keys}})


@pytest.mark.parametrize("name", ["a.xlsx", "a.mat", "a.h5"])
def test_cut_files(name):
    pd.DataFrame(VOLTS[0]).to_excel("a.xlsx")
    savemat("a.mat", {"v": VOLTS[0]}, do_compression=True)
    with h5py.File("a.h5", "w") as file:
        file["v"] = VOLTS[0]
    content = Path(name).read_bytes()
    for length in (0, 30, 140, len(content) - 30):
        with pytest.raises(InputError):
            read_array(write(name, content[:length]))


@pytest.mark.parametrize(
    "scan",
    [
        {"i": {"from": 0, "to": 10**12}},
        {"rotate_deg": {"theta": 90, "phi": {"from": 0, "to": 1, "steps": 10**12}}},
        {"rotate_deg": {"theta": {"from": 0, "to": 999}, "phi": {"from": 0, "to": 999}}},
        {"states": ["s"] * 300, "i": {"from": 0, "to": 300}},
    ],
)
def test_the_limit_on_runs(scan):
    with pytest.raises(InputError, match="too many runs: the limit is 50,000"):
        read({"scan": scan})


@pytest.mark.parametrize(
    ("key", "step"), [('"prepare"', '"a]"'), ("rotate_deg", "[90, 0]"), ("rotate.phi", "0.5")]
)
def test_an_endless_scan_is_refused_before_the_slow_parser_sees_it(key, step):
    with pytest.raises(InputError, match="too many runs"):
        parse_document(f"not TOML\nscan.{key} = [{f'{step}, ' * 300_000}]")


def test_commas_outside_a_scans_own_list_are_no_steps():
    commas = "," * 300_000
    text = f'name = ["{commas}"] # {commas}\nshots = [{"0," * 210_000}]'
    assert len(parse_document(text)["shots"]) == 210_000


@pytest.mark.parametrize("depth", [70, 100_000])
def test_the_limit_on_nesting(depth):
    nested = "[" * depth + "]" * depth
    with pytest.raises(InputError, match="nested too deeply"):
        read_array(write("a.json", nested))
    with pytest.raises(InputError, match="nested too deeply"):
        read_dataset(write("m.toml", Path(manifest([{}])).read_text() + f"povm = {nested}"))


def test_the_limit_on_unpacked_size(monkeypatch):
    monkeypatch.setattr(limits.require_unpacked_fits, "__defaults__", (10**6,))
    savemat("a.mat", {"s": {"v": np.zeros(10**6)}}, do_compression=True)
    for name in (write("a.gz", gzip.compress(b"0\n" * 10**6)), "a.mat"):
        with pytest.raises(InputError, match="unpacked size is past the limit of 1 MB"):
            read_array(name)
