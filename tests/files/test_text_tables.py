"""Text tables give the clean file's numbers, or a message with file, line and cause."""

import codecs
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_statemeas import InputError, read_array, read_dataset

COUNTS = [[3, 181], [0, 20], [12, 7], [1, 0]]
VOLTS = [[-0.25, 1.5], [2.0, -0.125], [0.05, 3.75], [1.0, 0.5]]


@pytest.fixture
def read(tmp_path):
    """Read text as the one run of a manifest with this many detectors."""

    def read(content, detectors=2, kind="shots", keys="", top=""):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "m.toml").write_text(
            f"qubits = {detectors}\n{top}\n[states.s]\n[[runs]]\nprepare = 's'\n"
            f"{kind} = {{ file = 'a.csv'{keys and ', ' + keys} }}"
        )
        (readings,) = read_dataset(tmp_path / "m.toml").readings
        if kind == "histogram":
            return np.c_[readings.values, readings.weights].tolist()
        return readings.values.tolist()

    return read


def table(rows, delimiter=",", form="{}", decimal="."):
    cells = [[form.format(value).replace(".", decimal) for value in row] for row in rows]
    return "".join(delimiter.join(row) + "\n" for row in cells)


@pytest.mark.parametrize("header", ["", "Zähler µs;ion 1\n"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_encodings_and_line_ends(read, encoding, ending, header):
    text = (header + table(COUNTS, ";")).replace("\n", ending)
    assert read(text.encode(encoding)) == COUNTS


@pytest.mark.parametrize("form", ["{}", "{:.3f}", "{:.3E}", "{:g}", '"{}"', "{:+9.4f}"])
@pytest.mark.parametrize("delimiter", [",", ", ", ";", "; ", "\t", "\t\t", " ", "   ", "|"])
@pytest.mark.parametrize("rows", [COUNTS, VOLTS])
def test_delimiters_and_number_forms(read, rows, delimiter, form):
    assert read(table(rows, delimiter, form)) == rows
    if "," not in delimiter or '"' in form:
        assert read(table(rows, delimiter, form, decimal=",")) == rows


@pytest.mark.parametrize(
    "above",
    [
        "ion0,ion1\n",
        "ion 0 ion 1\n",
        '"counts, ion 0","counts, ion 1"\n',
        "Parity scan, run 5\n\nion0,ion1\n",
        "2024-03-05 14:22\n",
        "40Ca+ ions in trap 2\n",
        "# 1,2\n% 3,4\n// 5,6\n",
        "sep=,\n",
        "[Scan]\nshots,4\nwindow,200\nion0,ion1\n",
        ",\n  \n",
    ],
)
def test_titles_headers_and_comments(read, above):
    assert read(above + table(COUNTS)) == COUNTS


def test_blank_lines_comments_and_trailing_delimiters_within(read):
    assert read("3,181,\n\n# relocked\n0,20, # dim\n,,\n12,7,\n  1,0\n\n\n") == COUNTS


def test_typeset_forms(read):
    assert read("−0.5;\xa02\n３.５;1\n") == [[-0.5, 2], [3.5, 1]]


def test_declared_detectors_settle_the_comma(read):
    text = "1,5\n2,25\n0,75\n"
    assert read(text, detectors=2) == [[1, 5], [2, 25], [0, 75]]
    assert read(text, detectors=1) == [[1.5], [2.25], [0.75]]
    assert read(text, detectors=1, kind="histogram") == [[1, 5], [2, 25], [0, 75]]
    assert read(text, detectors=1, top="signal = 'iq'") == [[1 + 5j], [2 + 25j], [75j]]
    assert read(text, detectors=1, keys="index = '1:'") == [[2.25], [0.75]]
    assert read(text, detectors=1, keys="index = ':, 1'") == [[5], [25], [75]]
    assert read("1,5\n2\n-0,05\n", detectors=1) == [[1.5], [2], [-0.05]]
    assert read("1,81E+2\n2,00E+0\n", detectors=1) == [[181], [2]]
    assert read("12,0\n3,0\n", detectors=1) == [[12], [3]]


def test_without_detectors_the_comma_must_be_stated(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("volts\n1,5\n2,25\n")
    with pytest.raises(InputError, match=r"a\.csv: line 2: '1,5' may be .* decimal commas"):
        read_array(path)
    assert read_array(path, decimal=",").tolist() == [[1.5], [2.25]]
    assert read_array(path, delimiter=",").tolist() == [[1, 5], [2, 25]]


@pytest.mark.parametrize(
    ("text", "detectors", "message"),
    [
        ("1,2\n3,x\n5,6\n", 2, "line 2, column 2: 'x' is not a finite number"),
        ("a,b\r\r\n1,2\r\r\n\r\r\n3,nan\r\r\n", 2, "line 4, column 2: 'nan'"),
        ("1;2\n3;1e999\n", 2, "line 2, column 2"),
        ("NaN,2\n3,4\n", 2, "line 1, column 1: 'NaN'"),
        ("1O,2\n3,4\n", 2, "line 1: '1O,2' may be a damaged row"),
        ("volts\nabout 0.5\n1.5\n", 1, "line 2: .* may be a damaged row"),
        ("1,(2)\n2,(3)\n3,4\n5,6\n7,8\n", 2, "line 1: .* may be a damaged row"),
        ("1\n#N/A\n3\n", 1, "line 2: '#N/A'"),
        ('1\n""\n3\n', 1, "line 2"),
        ('""\n1\n3\n', 1, "line 1"),
        ("1,2\n,4\n5,6\n", 2, "line 2, column 1: the cell is empty"),
        ("1,2\n3,4\n5", 2, "line 3: found 1 column"),
        ("1,2\n3,4,9\n5,6\n", 2, "line 2: found 3 columns"),
        ("4\n1 2\n3 4\n5 6\n", 2, "line 1: found 1 column"),
        ("1;2\n3;4\nmean;3\n", 2, "line 3, column 1: 'mean'"),
        ("a;b\n1;2\na;b\n3;4\n", 2, "line 3, column 1: 'a'"),
        ('1;2\n"3;4\n5;6\n', 2, "line 2: a quotation mark"),
        ("1,5;2,5\n3.5;4,5\n", 2, "line 2, column 1: '3.5' does not have the file's decimal"),
        ("987\t1\n1,234\t2\n", 2, "line 2, column 1: '1,234' stands among whole numbers"),
        ("987;1\n1.234;2\n", 2, "line 2, column 1: '1.234' stands among whole numbers"),
        ("1\n2\n7\n3,4\n5\n", 1, "line 4: '3,4' stands among whole numbers"),
        ("0,3\n2,20\n1,7\n", 1, "line 2: found 2 columns in '2,20', but `detectors` lists 1"),
        ("0,0\n1,1\n0,1\n", 1, "line 2: found 2 columns"),
        ("1,50\n2,05\n", 2, "line 2: '2,05' looks like one number"),
        ("0,1\n0.5,1.5\n2.5,0.25\n", 2, "line 1: '0,1' may be a shot or the columns' numbers"),
        ("11\n01\n10\n", 1, "'11' is a bitstring"),
        ("1\n25\n", 2, r"found 1 column, but `detectors` lists 2.*detectors = \[\[0, 1\]\]"),
        ("1,2,3\n4,5,6\n7,8,9\n", 2, "found 3 columns, but `detectors` lists 2.*`columns`"),
        ("1,2,3\n4,5,6\n", 2, "transpose = true"),
        (table([[k, 50 - k] for k in range(9)]), 2, "first column counts up.*`histogram`"),
        ("", 2, "no shots"),
        ('""\n', 1, "line 1"),
        ("ion0,ion1\n", 2, "no rows of numbers"),
        ("1,2\n3,4\n\0\0\0", 2, "line 3 holds binary data"),
        (codecs.BOM_UTF16_LE + b"1\0,\0002", 2, "UTF-16 text, but is damaged"),
    ],
)
def test_nothing_is_dropped_or_misread_in_silence(read, text, detectors, message):
    with pytest.raises(InputError, match=rf"m\.toml, run 1 \(a\.csv\): .*{message}"):
        read(text, detectors)


def test_the_ways_out_that_messages_name_work(read):
    assert read("1O,2\n3,4\n", keys="skip_rows = 1") == [[3, 4]]
    assert read("0,1\n0.5,1.5\n2.5,0.25\n", keys="skip_rows = 0")[0] == [0, 1]
    assert read("987\t1\n1,234\t2\n", keys="decimal = ','") == [[987, 1], [1.234, 2]]
    assert read("0,3\n2,20\n", detectors=1, keys="decimal = ','") == [[0.3], [2.2]]
    assert read("1,50\n2,05\n", keys="delimiter = ','") == [[1, 50], [2, 5]]
    assert read("1,2,3\n4,5,6\n", keys="transpose = true") == [[1, 4], [2, 5], [3, 6]]


def test_columns_by_name_or_number_among_text(read):
    text = "Scan 7\ntime,ion 1,note,ion 0\n" + "".join(
        f"2024-03-05 14:22:0{k},{b},ok,{a}\n" for k, (a, b) in enumerate(COUNTS)
    )
    assert read(text, keys="columns = ['ion 0', 'ion 1']") == COUNTS
    assert read(text, keys="columns = [3, 1]") == COUNTS
    with pytest.raises(InputError, match=r"line 3, column 1: .*`columns`"):
        read(text)
    with pytest.raises(InputError, match="Did you mean 'ion 0'"):
        read(text, keys="columns = ['ion0', 'ion 1']")
    with pytest.raises(InputError, match="line 4, column 2: '2O'"):
        read(text.replace(",20,", ",2O,"), keys="columns = [3, 1]")


def test_gaps_in_unused_columns_cost_no_shot(read):
    assert read("nan,3,181\nnan,0,20\n1,12,7\n,1,0\n", keys="columns = [1, 2]") == COUNTS


def test_the_header_that_pandas_numbers_is_no_shot(read):
    assert read(pd.DataFrame(COUNTS).to_csv(), keys="columns = [1, 2]") == COUNTS


def test_complex_values_and_iq_pairs(read):
    points = np.array([[1 + 2j, -0.5j], [3e-3 - 1j, 4]])
    saved = io.StringIO()
    np.savetxt(saved, points)
    assert read(saved.getvalue()) == points.tolist()
    assert read("1+2i,-0.5i\n3e-3 - 1i,4\n") == points.tolist()
    assert read("1,2,0,-0.5\n3e-3,-1,4,0\n", top="signal = 'iq'") == points.tolist()


def test_histograms(read):
    text = "ion0;ion1;shots\n0;3;1,81E+2\n7;1;2,00E+0\n"
    assert read(text, kind="histogram") == [[0, 3, 181], [7, 1, 2]]
    with pytest.raises(InputError, match="last column counts up"):
        read(table([[50 - k, k] for k in range(9)]), detectors=1, kind="histogram")


def test_a_lost_row_cannot_shift_interleaved_settings(read):
    assert read("1\n2\n\n3\n4\n", detectors=1, keys="index = '1::2'") == [[2], [4]]
    with pytest.raises(InputError, match=r"line 2 holds no shot.*out of step"):
        read("1\n\n3\n4\n", detectors=1, keys="index = '1::2'")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    rows=st.integers(1, 3).flatmap(
        lambda width: st.lists(
            st.lists(st.integers(-40, 400), min_size=width, max_size=width), min_size=3, max_size=9
        )
    ),
    delimiter=st.sampled_from([";", "\t", " ", ","]),
    junk=st.sampled_from(["x", "?", "e", "--", "1.2.3"]),
    data=st.data(),
)
def test_a_damaged_cell_is_always_reported(tmp_path_factory, rows, delimiter, junk, data):
    row = data.draw(st.integers(0, len(rows) - 1))
    column = data.draw(st.integers(0, len(rows[0]) - 1))
    rows[row][column] = f"{rows[row][column]}{junk}"
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(table(rows, delimiter))
    with pytest.raises(InputError, match=r"line \d"):
        read_array(path)


def test_a_date_is_a_title_but_a_number_with_two_points_is_not(tmp_path):
    for date in ("5.3.2024", "05.03.24", "2024.03.05", "3/5/24"):
        (tmp_path / "a.txt").write_text(f"{date}\n7\n8\n")
        assert read_array(tmp_path / "a.txt").ravel().tolist() == [7, 8]
    (tmp_path / "a.txt").write_text("01.2.3\n0\n0\n")
    with pytest.raises(InputError, match=r"line 1.*damaged row"):
        read_array(tmp_path / "a.txt")
