"""`statemeas init`: right where it guesses, and plain about what it cannot know."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from qiskit_statemeas import InputError, read_dataset
from qiskit_statemeas.files.starter import write_starter
from tests.files.helpers import PHOTONS, VOLTS, counts, text, values, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")
UNKNOWN = ("FILL IN", "FILL IN")


def starter(files):
    for name, content in files.items():
        write(f"lab/{name}", content)
    return tomllib.loads(write_starter(Path("lab")).read_text(encoding="utf-8"))


def with_target():
    """The dataset, after the one edit that is always needed."""
    path = Path("lab/experiment.toml")
    path.write_text(path.read_text().replace('target = "FILL IN"', 'target = "01"'))
    return read_dataset(path)


@pytest.mark.parametrize(
    "expected",
    [
        {"ref_00": ("00", None), "cal10": ("10", None), "bell_XZ": ("bell", "XZ")},
        {"01": ("01", None), "zy": ("psi", "ZY"), "xx_run2": ("psi", "XX")},
        {"cal/ge": ("01", None), "ghz2/YX": ("ghz2", "YX"), "w/ZZ": ("w", "ZZ")},
        {"2024-03-05_trap_ref_11": ("11", None), "2024-03-05_trap_bellXY": ("bell", "XY")},
        {
            "ref_0": ("00", [0, 0]),
            "ref_90": ("00", [90, 0]),
            "ref_180": ("00", [180, 0]),
            "bell_populations": ("bell", None),
            "parity_000": ("bell", [90, 0]),
            "parity_010": ("bell", [90, 10]),
            "parity_112.5": ("bell", [90, 112.5]),
        },
        {"a_theta45_phi_-22p5": ("a", [45, -22.5]), "a_theta90_phim90": ("a", [90, -90])},
        {"a_phi-0": ("a", [90, 0]), "a_phi-90": ("a", [90, 90])},
        {"a_phi0": ("a", [90, 0]), "a_phi-90": ("a", [90, -90])},
        {"a_phase0.785": ("a", [90, 45]), "a_phase2.36": ("a", [90, 135])},
        {"a_phi0.5pi": ("a", [90, 90]), "a_phi1pi": ("a", [90, 180])},
        {"hist0": UNKNOWN, "hist1": UNKNOWN, "hist10": UNKNOWN, "hist11": UNKNOWN},
        {"parity_0": UNKNOWN, "parity_1": UNKNOWN, "parity_2": UNKNOWN, "bell": UNKNOWN},
        {"bell_phi1": UNKNOWN, "bell_phi2": UNKNOWN},
        {"ref_0_1": ("01", None), "ref_e_g": ("10", None), "bell_X_Y": ("bell", "XY")},
        {"cal_01_001": ("01", None), "cal_10_ZZ_001": ("10", "ZZ"), "a_XY_001": ("a", "XY")},
        {"a_phi_pi4": ("a", [90, 45]), "a_phi_3pi_over_4": ("a", [90, 135])},
        {"ref_pi": ("00", [180, 0]), "ref_pi2": ("00", [90, 0]), "a_phi_2pi_3": ("a", [90, 120])},
        {"a_phi_0": ("a", [90, 0]), "a_phi_22_5": ("a", [90, 22.5])},
        {"a_phi_0_5": ("a", [90, 0]), "a_phi_90_5": ("a", [90, 90])},
        {"a_phi22,5": ("a", [90, 22.5]), "a_phi+4.5e+01": ("a", [90, 45])},
        {"a_phi785mrad": ("a", [90, 45]), "a_phi90deg": ("a", [90, 90])},
        {"a_phi1_0_phi2_90": UNKNOWN, "a_X_then_Y": ("a_then", "FILL IN")},
        {"scan_101": UNKNOWN, "scan_103": UNKNOWN},
        {f"a_{n}_{basis}": (f"a_{n}", basis) for n in (1, 2) for basis in ("XX", "YY")},
        {"001_a_XX": ("a", "XX"), "002_a_YY": ("a", "YY")},
        {"bright": ("FILL IN", None), "ref_3": ("FILL IN", None), "ground": ("00", None)},
    ],
)
def test_settings_from_names(expected):
    content = starter({f"{name}.csv": text(VOLTS[0]) for name in expected})
    found = {
        run["shots"].removesuffix(".csv"): (run["prepare"], run.get("basis", run.get("rotate_deg")))
        for run in content["runs"]
    }
    assert (found, content["qubits"]) == (expected, 2)


def test_the_analysis_stops_until_the_target_is_filled_in():
    rows = [[n, f"12:00:{n:02}", b, a] for n, (a, b) in enumerate(VOLTS[0])]
    table = text([*rows, ["Mean", "", 1, 1]], "shot,time,q1,q0")
    starter({"ref_01.csv": table, 'b "#_XZ.csv': table, "notes.txt": "Laser relocked.\n"})
    written = Path("lab/experiment.toml").read_text()
    assert "guess" in written and "notes.txt: found no rows" in written
    with pytest.raises(InputError, match=r'replace each "FILL IN".*\n  line \d+: states.b.target'):
        read_dataset("lab/experiment.toml")
    assert values(with_target()) == [VOLTS[0].tolist()] * 2


def test_one_counter():
    starter({"ref_00.txt": text(PHOTONS[0, :, None]), "s_pop.txt": text(PHOTONS[1, :, None])})
    assert with_target().detectors == ((0, 1),)


def test_iq_columns():
    starter({"s_XX.csv": text(np.hstack(VOLTS[:2]), "I0,I1,Q0,Q1")})
    assert values(with_target()) == [(VOLTS[0] + 1j * VOLTS[1]).tolist()]


@pytest.mark.parametrize(
    "files",
    [
        {"s_XZ.json": json.dumps({"01": 2, "11": 1})},
        {"s_XZ.csv": "01,2\n11,1\n"},
        {"s_XZ.csv": "outcome,count\n1,2\n11,1\n"},
        {"s_XZ.csv": "state,prob,count\n01,0.67,2\n11,0.33,1\n"},
        {"s_XZ.csv": "11,01\n1,2\n"},
        {"s_XZ.csv": "q0,q1,count\n1,0,2\n1,1,1\n"},
        {"s_XZ.csv": "shot;bitstring\n0;01\n1;11\n2;01\n"},
        {"s_XZ.json": json.dumps({"qubits": [3, 5], "counts": {"01": 2, "11": 1}})},
        {"s_XZ.txt": "01\n11\n01\n"},
        {"s.json": json.dumps({"XZ": {"01": 2, "11": 1}, "YY": {"00": 1}})},
        {"s.csv": "basis,bits,n\nXZ,01,2\nXZ,11,1\nYY,00,4\nYY,10,1\n"},
    ],
)
def test_bitstrings_in_files_sheets_and_long_tables(files):
    starter(files)
    dataset = with_target()
    assert (dataset.runs[0].basis, counts(dataset)[0]) == ("XZ", {"01": 2, "11": 1})


def test_a_histogram_is_not_taken_for_shots():
    rows = np.column_stack(np.unique(PHOTONS[0], return_counts=True))
    starter({"s_XX.csv": text(rows, "photons,count")})
    (readings,) = with_target().readings
    assert np.column_stack([readings.values, readings.weights]).tolist() == rows.tolist()


def test_a_long_table_with_two_columns_of_labels():
    labels = [("01", "ZZ"), ("s", "ZZ"), ("s", "XY")]
    rows = [[*own, *shot] for own, run in zip(labels, VOLTS, strict=False) for shot in run]
    starter({"all.csv": text(rows, "state,basis,q0,q1")})
    dataset = with_target()
    assert [(run.prepare, run.basis) for run in dataset.runs] == labels
    assert values(dataset) == VOLTS[:3].tolist()


def test_rounded_radians_in_names_are_restored():
    phases = np.arange(10) * np.pi / 5
    starter({f"s_phi{phase:.2f}.csv": text(VOLTS[0]) for phase in phases})
    found = [rotation.angles[0] for rotation in with_target().rotations]
    np.testing.assert_allclose(found, [[np.pi / 2, phase] for phase in phases], atol=1e-12)


def test_a_file_per_detector():
    starter({f"s_XX_ion{n}.csv": text(PHOTONS[n, :, None]) for n in (0, 1)})
    assert values(with_target()) == [PHOTONS[:2].T.tolist()]


def test_a_table_of_a_gate():
    content = starter({"cz.csv": "prepare,repeats,basis,00,11\n00,0,ZZ,9,1\n+r,2,XY,4,6\n"})
    assert content["runs"] == [{"gate": "cz", "table": "cz.csv"}] and "states" not in content
    dataset = with_target()
    assert dataset.repeats == [0, 2] and dataset.gates["cz"][3, 3] == pytest.approx(-1)


def test_a_table_of_a_scan():
    labels = [("01", ""), ("s", 0), ("s", 2.5)]
    rows = [[*each, *shot] for each, run in zip(labels, VOLTS, strict=False) for shot in run]
    starter({"all.csv": text(rows, "prepare,at,q0,q1")})
    dataset = with_target()
    assert list(dataset.targets) == ["s@0", "s@2.5"] and values(dataset) == VOLTS[:3].tolist()


@pytest.mark.parametrize(
    "expected",
    [
        {
            "cz_in_0+_XZ": {"prepare": "0+", "gate": "cz", "basis": "XZ"},
            "cz_prep_r-_ZZ_n4": {"prepare": "r-", "gate": "cz", "basis": "ZZ", "repeats": 4},
            "cz_10_XX": {"prepare": "10", "gate": "cz", "basis": "XX"},
            "ref_in_+1_XZ": {"prepare": "+1", "repeats": 0, "basis": "XZ"},
        },
        {
            "bell_XX_t500ns": {"prepare": "bell", "basis": "XX", "at": 500},
            "bell_1p5us_XX": {"prepare": "bell", "basis": "XX", "at": 1500},
            "ref_01": {"prepare": "01"},
        },
    ],
)
def test_gates_and_scans_from_names(expected):
    content = starter({f"{name}.csv": text(VOLTS[0]) for name in expected})
    assert {run.pop("shots").removesuffix(".csv"): run for run in content["runs"]} == expected
    assert len(with_target().runs) == len(expected)


def test_a_providers_result_needs_no_bit_order():
    result = {"bits": [["c", [0]], ["c", [1]]], "shots": {"width": 2, "array": [[128], [192]]}}
    assert "bit_order" not in starter({"s_XX.json": json.dumps(result)})
    assert counts(with_target()) == [{"01": 1, "11": 1}]


def test_nothing_is_overwritten_or_written_in_vain():
    Path("lab").mkdir()
    with pytest.raises(InputError, match="found no data"):
        write_starter(Path("lab"))
    with pytest.raises(InputError, match="no folder"):
        write_starter(Path("elsewhere"))
    with pytest.raises(InputError, match="not overwritten"):
        starter({"experiment.toml": "mine", "ref_0.csv": "1\n2\n"})
    assert Path("lab/experiment.toml").read_text() == "mine"
