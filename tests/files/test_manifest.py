"""From a manifest to a Dataset."""

import json
import time
import tomllib
from collections import Counter

import h5py
import numpy as np
import pytest

from qiskit_statemeas import InputError, read_array, read_dataset
from qiskit_statemeas.files import sources
from qiskit_statemeas.files.formats import base
from qiskit_statemeas.files.formats import text as text_format
from qiskit_statemeas.files.manifest import read_design

HEAD = "qubits = 2\n[states.s]\n"
PROBE = '[[runs]]\nprepare = "s"\ncounts = { "01" = 5 }\n'


@pytest.fixture
def manifest(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "m.toml").write_bytes(text.encode(encoding))
        return tmp_path / "m.toml"

    return write


def values(dataset):
    return [readings.values.tolist() for readings in dataset.readings]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_encodings_line_ends_and_relative_paths(manifest, tmp_path, encoding, ending):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "Zähler.csv").write_text("1;2\n")
    text = "qubits = 2 # 90°\n[states.'ü']\n[[runs]]\nprepare = 'ü'\nshots = 'data\\Zähler.csv'\n"
    dataset = read_dataset(manifest(text.replace("\n", ending), encoding))
    assert list(dataset.targets) == ["ü"]
    assert values(dataset) == [[[1, 2]]]


def test_every_form_of_data_gives_the_same_readings(manifest, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps([{"00": 9}, {"01": 2, "10": 1}]))
    (tmp_path / "h.json").write_text(json.dumps({"run": {"1,0": 2, "0,1": 1}}))
    np.save(tmp_path / "h.npy", [[1, 0, 2], [0, 1, 1]])
    forms = [
        'counts = { "01" = 2, "10" = 1, "11" = 0 }',
        'counts = { file = "c.json", index = 1 }',
        "shots = [[1, 0], [0, 1], [1, 0]]",
        "histogram = [[1, 0, 2], [0, 1, 1]]",
        'histogram = { "1 0" = 2, "0 1" = 1 }',
        'histogram = { file = "h.json", dataset = "run" }',
        'histogram = "h.npy"',
    ]
    dataset = read_dataset(manifest(HEAD + "".join(f"[[runs]]\nprepare='s'\n{f}\n" for f in forms)))
    assert len(dataset.readings) == len(forms)
    for readings in dataset.readings:
        shots = np.repeat(readings.values, readings.weights, axis=0)
        assert sorted(shots.tolist()) == [[0, 1], [1, 0], [1, 0]]


def test_iq_as_pairs_complex_values_or_two_datasets(manifest, tmp_path):
    points = np.array([[1 + 2j, 3 - 4j], [5j, 6], [7, -8j]])
    pairs = np.stack([points.real, points.imag], axis=-1)
    np.savez(tmp_path / "a.npz", z=points, pairs=pairs, i=points.real, q=points.imag)
    runs = "".join(
        f"[[runs]]\nprepare = 's'\nshots = {{ file = 'a.npz', dataset = {name} }}\n"
        for name in ("'z'", "'pairs'", "['i', 'q']")
    )
    assert values(read_dataset(manifest("signal = 'iq'\n" + HEAD + runs))) == [points.tolist()] * 3


def test_povm_initial_state_unitaries_mixed_target_and_known_response(manifest, tmp_path):
    povm = np.array([np.diag([1, 0, 0]), np.diag([0, 1, 1])])
    np.save(tmp_path / "povm.npy", povm)
    (tmp_path / "response.csv").write_text("0,9;0,1\n0,2;0,8\n")
    path = manifest("""
        povm = { file = "povm.npy" }
        initial_state = [[0.9, 0, 0], [0, 0.1, 0], [0, 0, 0]]
        states.s.target = [[0.5, "0 - 0.25j", 0], ["0.25j", 0.5, 0], [0, 0, 0]]
        observables.y.matrix.real = [[0, 0, 0], [0, 0, 0], [0, 0, 2]]
        observables.y.matrix.imag = [[0, -1, 0], [1, 0, 0], [0, 0, 0]]
        analysis.response = { file = "response.csv" }
        runs = [
          { unitary = [[0, "1j", 0], [0, 0, 1], [1, 0, 0]], shots = [0, 1] },
          { prepare = [0, 1, "1j"], shots = [1] },
          { prepare = "s", counts = { "0" = 3, "1" = 4 } },
        ]""")
    dataset, close = read_dataset(path), lambda a, b: np.testing.assert_allclose(a, b, atol=1e-12)
    close(dataset.system.povm, povm)
    close(dataset.known_states[0].matrix(), np.diag([0.9, 0.1, 0]))
    close(dataset.known_states[1].matrix()[1, 2], -0.5j)
    close(dataset.rotations[0].matrix(), [[0, 1j, 0], [0, 0, 1], [1, 0, 0]])
    close(dataset.targets["s"].matrix()[0], [0.5, -0.25j, 0])
    close(dataset.observables["y"].matrix(), [[0, -1j, 0], [1j, 0, 0], [0, 0, 2]])
    close(read_design(path)[1]["response"], [[0.9, 0.1], [0.2, 0.8]])


@pytest.mark.parametrize(
    ("scan", "shots"),
    [
        ("", "{ file = 'a.npz', dataset = 'rows', index = '{i}' }"),
        ("", "{ file = 'a.npz', dataset = 'interleaved', index = '{i}::{n}' }"),
        ("", "{ file = 'a.npz', dataset = 'blocks', index = '{i}*4:({i}+1)*4' }"),
        ("scan.i = 9", "'run{i:02}.txt'"),
        ("scan.i = ['09', 10, 11]", "'run{i}.txt'"),
    ],
)
def test_a_scan_takes_one_entry(manifest, tmp_path, scan, shots):
    rows = np.arange(12).reshape(3, 4)
    np.savez(tmp_path / "a.npz", rows=rows, interleaved=rows.T.ravel(), blocks=rows.ravel())
    for number, row in enumerate(rows, 9):
        np.savetxt(tmp_path / f"run{number:02}.txt", row)
    dataset = read_dataset(
        manifest(f"""detectors = [[0, 1]]
            [states.s]
            [[runs]]
            scan.prepare = ["00", "s", "s"]
            scan.rotate_deg = [[0, 0], [90, 0], [90, 45]]
            {scan}
            shots = {shots}""")
    )
    assert values(dataset) == rows[..., None].tolist()
    assert [run.prepare for run in dataset.runs] == ["00", "s", "s"]
    assert [run.rotate_deg for run in dataset.runs] == [[0, 0], [90, 0], [90, 45]]


def test_two_entries_replace_the_64_of_the_transmon_case(manifest, cases):
    folder = cases / "delft_two_transmons"
    shots = (
        f"shots = {{ file = '{folder / 'tomo_0.hdf5'}', dataset = 'Experimental Data/Data', "
        "index = '{i}::64, 1:3' }"
    )
    short = read_dataset(
        manifest(f"""qubits = 2
            [states.ground]
            [[runs]]
            prepare = "ground"
            scan.rotate_deg = [[0, 0], [180, 0], [90, 90], [-90, 90], [90, 0], [-90, 0]]
            scan.each_qubit = true
            {shots}
            [[runs]]
            scan.prepare = {[bits for bits in ("00", "01", "10", "11") for _ in range(7)]}
            scan.i = 36
            {shots}""")
    )
    listed = tomllib.loads((folder / "experiment.toml").read_text())["runs"]
    assert [(run.prepare, run.rotate_deg) for run in short.runs] == [
        (run["prepare"], run.get("rotate_deg")) for run in listed
    ]
    with h5py.File(folder / "tomo_0.hdf5") as file:
        table = file["Experimental Data/Data"][()]
    assert not short.notes
    assert values(short) == [table[k::64, 1:3].tolist() for k in range(64)]


@pytest.mark.parametrize("file", ["a.txt", "a.npy", "a.npz", "a.h5", "a.json"])
def test_a_file_used_by_many_runs_is_read_once(manifest, tmp_path, monkeypatch, file):
    table = np.arange(80).reshape(40, 2)
    np.savetxt(tmp_path / "a.txt", table)
    np.save(tmp_path / "a.npy", table)
    np.savez(tmp_path / "a.npz", table)
    (tmp_path / "a.json").write_text(json.dumps(table.tolist()))
    with h5py.File(tmp_path / "a.h5", "w") as store:
        store["counts"] = table
    calls = Counter()
    for module, name in ((sources, "open_file"), (text_format, "parse_text"), (base, "as_table")):
        step = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=step: calls.update([f]) or f(*a))
    runs = "".join(
        f"[[runs]]\nprepare = 's'\nshots = {{ file = '{'./' * k}{file}', index = '{k}::20' }}\n"
        for k in range(20)
    )
    assert values(read_dataset(manifest(HEAD + runs)))[19] == table[19::20].tolist()
    assert list(calls.values()) == [1, 1]


@pytest.mark.parametrize("line", ["1" * 200_000 + "x", " " * 200_000 + "x", "1," * 100_000 + "x"])
def test_long_lines_do_not_take_quadratic_time(tmp_path, line):
    (tmp_path / "a.txt").write_text(f"1;2\n{line}\n3;4\n#\n")
    start = time.process_time()
    with pytest.raises(InputError, match="line 2"):
        read_array(tmp_path / "a.txt")
    assert time.process_time() - start < 10  # Quadratic work would take many minutes.


def test_files_must_agree_on_the_order_of_named_columns(manifest, tmp_path):
    (tmp_path / "0.csv").write_text("a;b\n1;2\n")
    (tmp_path / "1.csv").write_text("b;a\n2;1\n")
    text = HEAD + "[[runs]]\nprepare = 's'\nscan.i = [0, 1]\nshots.file = '{i}.csv'\n"
    with pytest.raises(InputError, match=r"run 2 \(1.csv\): its columns are .* those of 0.csv"):
        read_dataset(manifest(text))
    assert values(read_dataset(manifest(text + "shots.columns = ['a', 'b']"))) == [[[1, 2]]] * 2


def test_a_design_needs_no_data(manifest):
    design, options = read_design(
        manifest(f"""{HEAD}
            [analysis]
            bins = 4
            [[runs]]
            prepare = "00"
            shots = "not_taken_yet.csv"
            [[runs]]
            prepare = "s"
            scan.rotate = [[0, 0], [1.5, 0.5]]""")
    )
    assert options == {"bins": 4}
    assert design.probes_of("s") == [1, 2]
    assert design.rotations[2].angles.tolist() == [[1.5, 0.5]] * 2


def run(*lines):
    return HEAD + PROBE + "[[runs]]\n" + "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": there are no runs"),
        ("qubits = \n", r": not valid TOML: .*line 1"),
        (run("rotate = [pi/2, 0]"), ": not valid TOML.*pi in quotes"),
        ("qbits = 2\n", ": unknown key 'qbits'. Did you mean 'qubits'"),
        ("bins = 2\n", r": `bins` belongs under \[analysis\]"),
        (run("signal = 'iq'"), ", run 2: `signal` belongs at the top"),
        (
            HEAD + "[analysis]\nbin = 3",
            r": \[analysis\]: unknown option 'bin'. Did you mean 'bins'",
        ),
        (HEAD + "[analysis]\nbins = 0", r": \[analysis\]: `bins` must be"),
        (HEAD + "traget = '00'\n" + PROBE, r": \[states.s\]: .*Did you mean 'target'"),
        (HEAD + "target = [1, 'x']\n" + PROBE, r": \[states.s\]: 'x' is not a number"),
        (HEAD + "target = [1, 0]\n" + PROBE, ": target of state 's': .*dimension 4"),
        (HEAD + "[observables]\no = { pauli = { XY = '1j' } }\n" + PROBE, ": .*not Hermitian"),
        ("qubits = 2\n" + PROBE, r": \[states\]: name each unknown state"),
        (HEAD + "[runs]\nprepare = 's'", ": .*double brackets"),
        (run("shots = [[1, 2]]"), ", run 2: give `prepare`"),
        (run("prepare = 11"), ", run 2: `prepare` must be text"),
        (run("prepare = 'ss'"), ", run 2: unknown state 'ss'. Did you mean 's'"),
        (run("prepare = 's'"), ", run 2: give exactly one of"),
        (run("prepare = 's'", "rotate_degs = 1"), ", run 2: .*Did you mean 'rotate_deg'"),
        (run("prepare = 's'", "unitary = [[1, 1], [0, 1]]"), ", run 2: .*not unitary"),
        (run("prepare = 's'", "shots = [[1, nan]]"), ", run 2: .*NaN"),
        (run("prepare = 's'", "shots = []"), ", run 2: there are no shots"),
        (run("prepare = 's'", "counts = { '00' = -1 }"), ", run 2: .*negative"),
        (run("prepare = 's'", "histogram = { '01' = 1 }"), ", run 2: .*bitstring"),
        (run("prepare = 's'", "shots = { fiel = 'a' }"), ", run 2: .*Did you mean 'file'"),
        (run("prepare = 's'", "shots = 'a.csv'"), r", run 2 \(a.csv\): there is no such file"),
        (run("prepare = 's'", "name = 'n'", "shots = 'a'"), r", run 2 \(n\), a: there is no such"),
        (run("scan.prepare = ['s', 's']", "shots = 'a'"), ", run 2: .*same shots"),
        (run("scan = { prepare = ['s'], i = [1, 2] }"), ", run 2: .*lists of one length"),
        (run("prepare = 's'", "scan.prepare = ['s']"), ", run 2: .*both fixed and scanned"),
    ],
)
def test_messages_name_manifest_run_and_cause(manifest, text, message):
    with pytest.raises(InputError, match=rf"m\.toml{message}"):
        read_dataset(manifest(text))


def test_the_numbered_header_of_pandas_is_not_taken_for_a_shot(manifest, tmp_path):
    for run in range(3):
        (tmp_path / f"{run}.csv").write_text(f"0,1\n12,{run}\n3,17\n")
    text = HEAD + '[[runs]]\nscan.prepare = ["00", "11", "s"]\nshots = { file = "{i}.csv"%s }\n'
    with pytest.raises(InputError, match=r"0.csv, line 1: '0,1' begins all 3.*skip_rows = 1"):
        read_dataset(manifest(text % ""))
    assert values(read_dataset(manifest(text % ", skip_rows = 1")))[2] == [[12, 2], [3, 17]]
    assert values(read_dataset(manifest(text % ", skip_rows = 0")))[2][0] == [0, 1]
    (tmp_path / "1.csv").write_text("0,2\n12,1\n")
    assert values(read_dataset(manifest(text % "")))[2][0] == [0, 1]


@pytest.mark.parametrize("between", [",", " ", "\u2028", "\x85", "\n\ufeff"])
def test_one_counter_in_a_row_with_rare_line_ends_or_from_joined_files(manifest, tmp_path, between):
    shots = [3, 40, 22, 0, 19, 41, 2, 20]
    (tmp_path / "a.txt").write_bytes(between.join(map(str, shots)).encode())
    text = "detectors = [[0, 1]]\n" + HEAD + '[[runs]]\nprepare = "s"\nshots = "a.txt"\n'
    assert values(read_dataset(manifest(text))) == [[[shot] for shot in shots]]


def test_a_scan_fills_its_step_into_unitaries_and_preparations(manifest, tmp_path):
    unitaries = np.array([np.eye(2), [[0, 1j], [1, 0]]])
    np.save(tmp_path / "u.npy", unitaries)
    text = (
        'qubits = 1\n[states.s0]\n[states.s1]\n[[runs]]\nscan.i = [1, 0]\nprepare = "s{i}"\n'
        'unitary = { file = "u.npy", index = "{i}" }\n'
    )
    design, _ = read_design(manifest(text))
    assert [setting.state for setting in design.settings] == ["s1", "s0"]
    np.testing.assert_allclose([each.matrix() for each in design.rotations], unitaries[::-1])
