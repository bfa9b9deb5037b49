"""What a file's labels say is followed, or the disagreement is named."""

import h5py
import numpy as np
import pandas as pd
import pytest

from qiskit_statemeas import InputError
from tests.files.helpers import PHOTONS, VOLTS, counts, doubts, read, text, values, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
# Not in the order of the bitstrings' values.
COUNTS = {"11": 40, "00": 30, "10": 20, "01": 5}
SHOTS = VOLTS[0]
ONE_COUNTER = {"detectors": [[0, 1]]}


def read_table(content, kind="shots", top=None, **source):
    return read({kind: {"file": write("a.csv", content), **source}}, **(top or {}))


@pytest.mark.parametrize(
    ("content", "source"),
    [
        (text(COUNTS.items(), "b,n"), {"columns": ["n"]}),
        (text([[key, 7, n] for key, n in COUNTS.items()]), {"index": ":, 2"}),
        (text([[int(key), n] for key, n in COUNTS.items()], "outcome,n"), {"columns": ["n"]}),
        (pd.Series(COUNTS).to_csv(), {}),
        (pd.Series(COUNTS, name="count").to_csv(), {}),
        (pd.DataFrame({"a": [40, 30, 20, 5], "b": 9}, [3, 0, 2, 1]).to_csv(), {"columns": ["a"]}),
        (text([COUNTS.values()], ",".join(f"{key}_counts" for key in COUNTS)), {}),
        (text([[30, 5, 20, 40]], "HH,HV,VH,VV"), {}),
        ('"","x"\n"1",30\n"2",5\n"3",20\n"4",40\n', {}),
    ],
)
def test_counts_go_by_their_labels(content, source):
    assert counts(read_table(content, "counts", **source)) == [COUNTS]


def test_counts_go_by_an_attribute():
    with h5py.File("a.h5", "w") as file:
        file["n"] = [list(COUNTS.values())] * 3
        file["n"].attrs["outcomes"] = list(COUNTS)
    assert counts(read({"counts": {"file": "a.h5", "index": "1"}})) == [COUNTS]


def test_histogram_from_value_counts():
    table = pd.Series(PHOTONS[0]).value_counts().to_csv()
    (readings,) = read_table(table, "histogram", ONE_COUNTER).readings
    assert sorted(np.repeat(readings.values, readings.weights)) == sorted(PHOTONS[0])


@pytest.mark.parametrize(
    ("content", "kind", "cause"),
    [
        ("gg,eg,ge,ee\n5,6,7,8\n", "counts", "the header is gg, eg"),
        ("ee,eg,ge,gg\n5,6,7,8\n", "counts", "the header is ee, eg"),
        ("q0,q1,n\n0,0,5\n0,1,6\n1,0,7\n1,1,8\n", "counts", "as `histogram`"),
        ("0,10,1,11\n5,6,7,8\n", "counts", "lost their leading zeros"),
        (",17\n5,20\n6,30\n7,10\n", "histogram", "rows of value and number"),
        ("0,5\n1,6\n10,7\n11,8\n", "shots", "as `counts`"),
        ("outcome,count\n0,5\n3,6\n", "shots", "as `counts`"),
    ],
)
def test_tables_of_another_kind_are_refused(content, kind, cause):
    with pytest.raises(InputError, match=cause):
        read_table(content, kind)


def test_any_word_below_time_stamps_is_a_footer():
    rows = [*([f"12:00:{n:02}", *shot] for n, shot in enumerate(SHOTS)), ["Streuung", 1, 1]]
    with pytest.raises(InputError, match=r"Streuung.*skip_footer = 1"):
        read_table(text(rows), columns=[1, 2])


@pytest.mark.parametrize(
    "header",
    [
        ["q1 (mV)  q0 (V)"],
        ["q1 q0", "mV/div mV/div"],
        ["# columns: q1 q0"],
        ["# q1 q0", ""],
        ['# "q1" "q0"', "# 60"],
    ],
)
def test_the_order_of_the_qubits_shows_in_any_header(header):
    with pytest.raises(InputError, match="detector 0 first"):
        read_table(text(SHOTS, *header, delimiter=" "))


@pytest.mark.parametrize(
    "header",
    [
        ["X1,X2,Y1,Y2"],
        ["mag0,mag1,phase0,phase1"],
        ["inphase0,inphase1,quadrature0,quadrature1"],
        ["I,I,Q,Q", "a,b,a,b"],
    ],
)
def test_grouped_quadratures_under_other_names(header):
    with pytest.raises(InputError, match="side by side"):
        read_table(text(np.hstack(VOLTS[:2]), *header), top={"signal": "iq"})


def test_a_title_above_the_header_is_not_doubted():
    assert not doubts(read_table(text(SHOTS, "Date,Tuesday", "q0,q1")))


@pytest.mark.parametrize("row", [0, 1, 30])
@pytest.mark.parametrize(
    ("header", "note"), [("q0,q1,comment", ["relock"]), ("q0,q1,,,", ["", "mean", 0.4])]
)
def test_notes_beside_the_shots(row, header, note):
    rows = [[*shot, *(note if n == row else [""] * len(note))] for n, shot in enumerate(SHOTS)]
    assert values(read_table(text(rows, header), columns=["q0", "q1"])) == [SHOTS.tolist()]


def test_advice_never_keeps_or_drops_the_wrong_rows():
    with pytest.raises(InputError, match="skip_rows = 3") as error:
        read_table(text(SHOTS, "shots,window", "60,200", "q0,q1"))
    assert "missing" not in str(error.value)
    with pytest.raises(InputError, match='missing = "OVL"') as error:
        read_table(text([*SHOTS[:3], ["OVL", 0.5], *SHOTS[3:]]))
    assert "skip_rows" not in str(error.value)
    with pytest.raises(InputError, match="percentages"):
        read({"counts": {"00": 40, "11": 60}, "total": 500})


@pytest.mark.parametrize(
    ("labels", "scan"),
    [
        (["XX", "YY"], {"basis": ["XX", "YY"]}),
        (["ref_01", "ref_10"], {"prepare": ["01", "10"]}),
        (["phi=0", "phi=90"], {"rotate_deg": [[90, 0], [90, 90]]}),
    ],
)
@pytest.mark.parametrize("index", [":, {i}", "{i}, 1:"])
def test_a_scan_against_the_order_of_its_labels(labels, scan, index):
    def doubts_with(labels):
        rows = [[label, *run] for label, run in zip(labels, PHOTONS, strict=False)]
        table = text(PHOTONS[:2].T, ",".join(labels)) if index[0] == ":" else text(rows)
        source = {"file": write("a.csv", table), "index": index}
        probe = {"shots": PHOTONS[2].tolist()}
        return doubts(read({"scan": scan, "shots": source}, probe, **ONE_COUNTER))

    assert not doubts_with(labels)
    assert "the file labels the selected data" in doubts_with(labels[::-1])


def test_rows_of_several_states_in_one_run():
    rows = [["XX", state, *shot] for state, run in zip("ab", VOLTS, strict=False) for shot in run]
    table, source = text(rows, "basis,state,q0,q1"), {"columns": ["q0", "q1"]}
    assert "differ in the column 'state'" in doubts(
        read_table(table, where={"basis": "XX"}, **source)
    )
    assert not doubts(read_table(table, where={"state": "a"}, **source))


def test_a_mistyped_label_loses_no_shot():
    table = text([["XX." if n == 9 else "XX", *shot] for n, shot in enumerate(SHOTS)], "b,q0,q1")
    with pytest.raises(InputError, match=r"line 11: the label 'XX\.' is nearly 'XX'"):
        read_table(table, where={"b": "XX"})
    assert values(read_table(table, where={"b": ["XX", "XX."]})) == [SHOTS.tolist()]


def test_rows_set_apart_at_the_end():
    table = text([*SHOTS, [], np.median(SHOTS, axis=0)])
    assert "skip_footer = 1" in doubts(read_table(table))
    assert values(read_table(table, skip_footer=1)) == [SHOTS.tolist()]


def test_markers_that_are_not_huge():
    assert "missing = 15" in doubts(read_table(text([*SHOTS[:9], *[[15.0, 0.5]] * 3, *SHOTS[9:]])))
    assert "missing = 9" in doubts(read_table(text([*(SHOTS > 0.5) * 1, [9, 0], [1, 1]])))


def test_a_pattern_that_finds_a_copy():
    write("a - Copy.csv", text(SHOTS))
    write("a.csv", text(SHOTS))
    assert "the same shots in a - Copy.csv and a.csv" in doubts(read({"shots": "a*.csv"}))


def test_packing_on_the_group():
    with h5py.File("a.h5", "w") as file:
        file["run/volts"] = (SHOTS * 1000).astype(int)
        file["run"].attrs["scale_factor"] = 0.001
    assert "`scale_factor`" in doubts(read({"shots": "a.h5"}, signal="voltage"))
