"""Tables as labs lay them out give the clean readings, or the cause is named."""

import json

import numpy as np
import pandas as pd
import pytest

from qiskit_statemeas import InputError, read_array
from tests.files.helpers import PHOTONS, VOLTS, counts, doubts, read, text, values, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
RUN = VOLTS[0]
ONE_COUNTER = {"detectors": [[0, 1]]}
COUNTS = {"00": 40, "01": 7, "10": 300, "11": 1}


def files_of(tables, **keys):
    return [{"shots": {"file": write(f"{n}.csv", each), **keys}} for n, each in enumerate(tables)]


@pytest.mark.parametrize(
    ("labels", "wanted"),
    [
        (["XX", "XY", "00", "01"], None),
        (["00", "01", "XX", "XY"], None),
        (["0", "00", "01", "001"], ["00", "01", "001"]),
        ([0.0, 22.5, 45.0, 90.0], [0, "22.5", "45", 90]),
    ],
)
@pytest.mark.parametrize("interleaved", [False, True])
def test_long_tables(labels, wanted, interleaved):
    rows = [[label, *shot] for label, run in zip(labels, VOLTS, strict=True) for shot in run]
    rows = [rows[60 * (n % 4) + n // 4] for n in range(240)] if interleaved else rows
    write("a.csv", text(rows, "setting,q0,q1"))
    runs = [{"shots": {"file": "a.csv", "where": {"setting": w}}} for w in wanted or labels]
    dataset = read(*runs)
    assert values(dataset) == VOLTS[-len(runs) :].tolist()
    assert not dataset.notes


@pytest.mark.parametrize(
    ("content", "where", "message"),
    [
        ("s,v\nXX,1\nXY,2\n", {"s": "ZZ"}, "no row has s = 'ZZ'. There are 'XX', 'XY'"),
        ("s,v\nXX,1\n,2\n,3\nXY,4\n", {"s": "XX"}, "line 3: the column 's' is empty"),
        ("s,v\nXX,1\nxx,2\nXX,3\n", {"s": "XX"}, "'xx' differs from 'XX'"),
        ("s,v\nXX,1\nXY,2\n", {"z": "XX"}, "unknown column 'z'"),
        ("s,t,v\nX,a,1\nY,b,2\n", {"s": "X", "t": "b"}, "no row meets all"),
    ],
)
def test_labels_that_would_lose_shots(content, where, message):
    with pytest.raises(InputError, match=message):
        read_array(write("a.csv", content), where=where)


@pytest.mark.parametrize("lengths", [(200, 150, 20), (20, 200, 150), (200, 198, 199)])
@pytest.mark.parametrize(("delimiter", "filler"), [(",", ""), ("\t", ""), (";", ""), (" ", "nan")])
def test_columns_of_unequal_length(lengths, delimiter, filler):
    runs = [run[:length] for run, length in zip(PHOTONS, lengths, strict=False)]
    table = pd.DataFrame({f"r{n}": pd.Series(run, dtype="Int64") for n, run in enumerate(runs)})
    write("a.csv", table.to_csv(index=False, sep=delimiter, na_rep=filler))
    for keys in ({"columns": ["r{i}"]}, {"index": ":, {i}"}):
        scan = {"scan": {"i": [0, 1, 2]}, "shots": {"file": "a.csv", **keys}}
        assert values(read(scan, **ONE_COUNTER)) == [run[:, None].tolist() for run in runs]


def test_short_rows_are_placed_only_where_that_is_sure():
    rows = [PHOTONS[0, :30], PHOTONS[1, :12], PHOTONS[2, :40]]
    write("a.csv", text(rows))
    assert [read_array("a.csv", index=n).tolist() for n in range(3)] == [r.tolist() for r in rows]
    with pytest.raises(InputError, match=r"line \d: found"):
        read_array("a.csv", index=":, 1")
    write("a.csv", "a;b\n1;2\n3;4\n5\n6\n7\n")
    dataset = read({"shots": {"file": "a.csv", "columns": ["b"]}}, **ONE_COUNTER)
    assert values(dataset) == [[[2], [4]]]
    assert "taken to belong to the first columns" in doubts(dataset)


@pytest.mark.parametrize("label", ["Mean", "avg:", "Std. Dev.", "TOTAL", "Mittelwert", "whatever"])
def test_a_labelled_summary_row_is_refused(label):
    rows = [*([n, *shot] for n, shot in enumerate(RUN)), [label, 0.4, 1.2]]
    with pytest.raises(InputError, match=f"line 62 is labelled '{label}'.*skip_footer = 1"):
        read(*files_of([text(rows, "shot,q0,q1")], columns=["q0", "q1"]))


@pytest.mark.parametrize(
    "summary",
    [
        lambda run: [run.mean(0)],
        lambda run: [run.mean(0).round(3), run.std(0).round(3)],
        lambda run: [run.sum(0).round(3)],
    ],
)
def test_an_unlabelled_summary_row_is_pointed_out(summary):
    runs = files_of(text([*run, *summary(run)]) for run in VOLTS)
    assert "the mean or the sum" in doubts(read(*runs))


@pytest.mark.parametrize(
    "labels", [[0, 45, 90, 135, 180], [0, 0.785, 1.571, 2.356, 3.142], [100, 110, 120, 130, 140]]
)
@pytest.mark.parametrize("end", ["first", "last"])
def test_a_scans_labels_beside_its_shots_are_pointed_out(labels, end):
    write("a.csv", text(np.c_[labels, PHOTONS] if end == "first" else np.c_[PHOTONS, labels]))
    scan = {"rotate_deg": {"theta": 90, "phi": {"from": 0, "to": 180, "step": 45}}}

    def doubts_with(index):
        return doubts(
            read({"scan": scan, "shots": {"file": "a.csv", "index": index}}, **ONE_COUNTER)
        )

    assert f"{end} column follows the scan's angle" in doubts_with("{i}")
    assert not doubts_with("{i}, 1:" if end == "first" else "{i}, :-1")


def test_a_header_of_bitstrings_names_the_columns():
    write("a.csv", text(PHOTONS[:4].T, "00,01,10,11"))
    assert read_array("a.csv", index=":, 2").tolist() == PHOTONS[2].tolist()
    assert read_array("a.csv", columns=["01"]).ravel().tolist() == PHOTONS[1].tolist()


def test_padding_and_counters_are_pointed_out():
    np.save("a.npy", np.r_[PHOTONS[0], np.zeros(50)])
    assert "trailing zeros" in doubts(read({"shots": "a.npy"}, **ONE_COUNTER))
    np.save("a.npy", np.c_[np.cumsum(PHOTONS[0] + 0.5), PHOTONS[1]])
    assert "column 0 rises with every shot" in doubts(read({"shots": "a.npy"}))


def test_a_labs_own_marker_is_pointed_out():
    np.save("a.npy", np.insert(PHOTONS[0], [9, 70], 4095))
    assert "missing = 4095" in doubts(read({"shots": "a.npy"}, **ONE_COUNTER))


def test_row_numbers_before_a_comma_are_no_whole_part_of_a_reading():
    write("a.csv", pd.Series(["01", "11", "00"] * 4, name="bits").to_csv())
    assert values(read({"shots": "a.csv"}, **ONE_COUNTER)) == [[[1], [2], [0]] * 4]
    with pytest.raises(InputError, match="the first counts up by one"):
        read({"shots": write("a.csv", text(enumerate([11, 25, 17] * 4)))}, **ONE_COUNTER)


def test_clean_data_raise_no_doubt():
    random = np.random.default_rng(0)
    scan = {"rotate_deg": {"theta": 90, "phi": [0, 1, 2, 45]}}
    for _ in range(10):
        bits = random.random((4, 100, 1)) < random.random((4, 1, 1)) ** 4
        photons = random.poisson(0.2 + 8 * bits)
        for shots in (bits, photons, np.sort(photons, axis=1), random.normal(bits, 0.2).round(2)):
            np.save("a.npy", shots)
            run = {"scan": scan, "shots": {"file": "a.npy", "index": "{i}"}}
            assert not read(run, qubits=1).notes


@pytest.mark.parametrize(
    ("written", "missing"), [("9.9E+37", 9.9e37), ("OVL", "OVL"), ("", np.nan)]
)
def test_marked_shots_are_left_out_only_on_request_and_with_a_warning(written, missing):
    table = text([*RUN[:30], [written, 0.1], *RUN[30:]])
    with pytest.raises(InputError, match="missing = "):
        read(*files_of([table]))
    dataset = read(*files_of([table], missing=missing))
    assert values(dataset) == [RUN.tolist()]
    assert [note.code for note in dataset.notes] == ["missing-data"]


@pytest.mark.parametrize(
    ("header", "advice"),
    [
        ("I0,I1,Q0,Q1", '"I0", "Q0", "I1", "Q1"'),
        ("q0_re,q1_re,q0_im,q1_im", '"q0_re", "q0_im", "q1_re", "q1_im"'),
        ("I_q1,Q_q1,I_q0,Q_q0", '"I_q0", "Q_q0", "I_q1", "Q_q1"'),
        ("I,I,Q,Q", "must stand side by side"),
        ("q1,q0", '"q0", "q1"'),
        ("# Ion 2 (V),Ion 1 (V)", r'"Ion 1 \(V\)", "Ion 2 \(V\)"'),
    ],
)
def test_a_header_against_the_columns_order_is_refused(header, advice):
    is_iq = header.count(",") == 3
    table = text(np.hstack(VOLTS[:2]) if is_iq else RUN, header)
    with pytest.raises(InputError, match=advice):
        read(*files_of([table]), signal="iq" if is_iq else "scalar")


@pytest.mark.parametrize(
    ("header", "doubt", "remedy"),
    [
        ("I,Q", "names I and Q", {}),
        ("q7,q3", "count by position", {"columns": ["q7", "q3"]}),
        ("phase,pmt", "column 'phase'", {"columns": ["phase", "pmt"]}),
    ],
)
def test_a_header_that_casts_doubt_is_pointed_out(header, doubt, remedy):
    assert doubt in doubts(read(*files_of([text(RUN, header)])))
    assert not read(*files_of([text(RUN, header)], **remedy), signal="scalar").notes


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (text(COUNTS.items()), {}),
        (text(COUNTS.items(), "bitstring,count"), {}),
        (text(COUNTS.items(), delimiter=": "), {}),
        (text(([n, key] for key, n in COUNTS.items()), "n,state"), {}),
        (text(([f"|{key}>", n] for key, n in COUNTS.items()), delimiter="\t"), {}),
        (text([int(key), n] for key, n in COUNTS.items()), {}),
        (text([int(key, 2), float(n)] for key, n in COUNTS.items()), {}),
        (text([hex(int(key, 2)), n] for key, n in COUNTS.items()), {}),
        (text([s, key, n] for s in "XY" for key, n in COUNTS.items()), {"where": {"0": "Y"}}),
        (text([COUNTS.values()]), {}),
        (text([n] for n in COUNTS.values()), {}),
        (text([[1, 300, 7, 40]], "11,10,01,00"), {}),
        (text([[1, 300, 7, 40]], "P(11),P(10),P(01),P(00)"), {}),
        ("basis,00,10,01,11\nXX,1,2,3,4\nZZ,40,300,7,1\n", {"where": {"basis": "ZZ"}}),
        (str(COUNTS), {}),
        (json.dumps({"shots": 348, "counts": COUNTS}), {}),
        (json.dumps(list(COUNTS.values())), {}),
        (text([key] for key, n in COUNTS.items() for _ in range(n)), {}),
    ],
    ids=range(18),
)
def test_counts_in_either_bit_order(content, keys):
    run = {"counts": {"file": write("a.txt", content), **keys}}
    assert counts(read(run)) == [COUNTS]
    reversed_counts = {key[::-1]: n for key, n in COUNTS.items()}
    assert counts(read(run, bit_order="qubit_0_first")) == [reversed_counts]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("110\n100\n", {}),
        ("outcome\n'110'\n'100'\n", {}),
        ("0x6\n0x4\n", {}),
        ("shot,bits\n0,110\n1,100\n", {"columns": ["bits"]}),
        ('["1 10", "1 00"]', {}),
    ],
)
def test_a_column_of_bitstrings_in_either_bit_order(content, keys):
    run = {"shots": {"file": write("a.txt", content), **keys}}
    assert values(read(run, qubits=3)) == [[[0, 1, 1], [0, 0, 1]]]
    first = {"qubits": 3, "detectors": [[0, 1], [2]], "bit_order": "qubit_0_first"}
    assert values(read(run, **first)) == [[[2, 0], [1, 0]]]


def test_bitstrings_of_156_qubits():
    bits = np.random.default_rng(0).integers(0, 2, (30, 156))
    keys = ["".join(map(str, row[::-1])) for row in bits]
    shots = [{"shots": write(f"{n}.txt", "\n".join(keys))} for n in range(3)]
    write("counts.csv", text([key, 1] for key in keys))
    dataset = read(*shots, {"counts": "counts.csv"}, qubits=156)
    assert values(dataset) == [bits.tolist()] * 4


@pytest.mark.parametrize(
    ("kind", "content", "top", "message"),
    [
        ("histogram", text(COUNTS.items()), ONE_COUNTER, "'00' is a bitstring.*as `counts`"),
        ("histogram", "0;40\n1;7\n10;3\n11;1\n", ONE_COUNTER, "lost their leading zeros"),
        ("shots", "0\n1\n10\n11\n0\n", ONE_COUNTER, "lost their leading zeros"),
        ("shots", "0\n1\n10\n11\n0\n", {}, "leading zeros"),
        ("shots", "01\n11\n1\n00\n", {}, "line 3: '1' is not a bitstring of 2"),
        ("shots", "011\n110\n", {}, "is a bitstring"),
        ("shots", "q0q1\n01\n11\n", {}, 'bit_order = "qubit_0_first"'),
        ("counts", "00,4\n11,5\nTotal,9\n", {}, "line 3: 'Total' is no bitstring"),
        ("counts", "00,4\n11,5\n00,9\n", {}, "'00' comes more than once"),
        ("counts", "0;4\n10;5\n11;9\n", {"qubits": 4}, "may be a number, or a bitstring"),
        ("counts", "0;480\n", {"qubits": 1}, "may be an outcome and its count"),
        ("counts", "0,1,2,3\n", {}, "the outcomes' numbers"),
        ("counts", "00\n01\n10\n11\n", {}, "each bitstring once, but no counts"),
        ("counts", "00,4,0.4\n11,6,0.6\n", {}, "Pick them with `columns`"),
        ("counts", "00;4\n01;6\n11;lost\n", {}, "'lost' is not a finite number. Mend the file.$"),
        ("counts", "1,2,3\n", {}, "or 4 numbers"),
        ("counts", "00,0.25\n11,0.75\n", {}, "`total`"),
    ],
)
def test_bitstrings_are_never_taken_for_numbers(kind, content, top, message):
    with pytest.raises(InputError, match=message):
        read({kind: write("a.csv", content)}, **top)


def test_probabilities_with_a_decimal_comma():
    run = {"counts": write("a.csv", "0,25\n0,125\n0,5\n0,125\n"), "total": 80}
    assert counts(read(run)) == [{"00": 20, "01": 10, "10": 40, "11": 10}]


def test_lists_and_patterns_of_files():
    for number, part in enumerate(np.split(RUN, 12), 1):
        write(f"data/run1_part{number}.csv", text(part, "q0,q1"))
    assert read_array("data/run1_part*.csv").tolist() == RUN.tolist()
    listed = ["data/run1_part2.csv", "data/run1_part1.csv"]
    assert read_array(listed, index=":2").tolist() == RUN[[5, 6, 0, 1]].tolist()
    overlapping = read({"shots": "data/run1_part1*"}, {"shots": "data/run1_part10*"})
    assert [note.code for note in overlapping.notes] == ["reused-shots"]
    write("data/run1_part7.csv", "q0,q1\n1,2\n3,x\n")
    for file, message in [
        ("data/run1_*", r"run1_part7.csv: line 3"),
        ("data/run2_*", "no such file"),
        ("data/RUN1_part1", "Did you mean 'run1_part1.csv'"),
        (listed * 2, "twice"),
    ]:
        with pytest.raises(InputError, match=message):
            read_array(file)


def test_a_copied_file_is_pointed_out():
    assert "repeats those of run 1" in doubts(read(*files_of([text(RUN)] * 2)))
