"""Rotations and numbers as people type them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_statemeas import InputError, Run
from qiskit_statemeas.model.angles import parse_angle, pulse_angles
from qiskit_statemeas.model.expressions import parse_number
from qiskit_statemeas.model.rotations import Rotation

PI = np.pi


def radians(key, rotations, qubits=2):
    runs = [Run("s", **{key: rotation}) for rotation in rotations]
    return np.array(pulse_angles(runs, qubits, lambda index: f"run {index + 1}"))


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("pi/2", PI / 2),
        (" -3*PI / 4", -3 * PI / 4),
        ("3π/4", 3 * PI / 4),
        ("−0.5 pi", -PI / 2),
        ("045", 45),
        ("-i", -1j),
        ("0.4 - 3e-1j", 0.4 - 0.3j),
        ("(1+i)/sqrt(2)", np.exp(0.25j * PI)),
        ("2exp(-i pi/3)", 1 - 1j * 3**0.5),
        ("sqrt(-1)", 1j),
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == pytest.approx(number, abs=1e-15)


@pytest.mark.parametrize(
    "text", ["", "pi2", "1 2", "1,5", "9**9**9", "1/0", "exp(1e9)", "nan", "open('a')", "-" * 999]
)
def test_what_is_no_number(text):
    with pytest.raises(InputError, match="is not a number"):
        parse_number(text)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.text(max_size=12)
    | st.lists(st.sampled_from([*"019.e+-*/() ij°", "pi", "sqrt", "exp", "e308"])).map("".join),
    st.booleans(),
)
def test_any_text_gives_an_angle_or_an_input_error(text, degrees):
    try:
        assert np.isfinite(parse_angle(text, degrees=degrees))
    except InputError as error:
        assert "number" in str(error) or "real" in str(error) or "radians" in str(error)


def test_a_basis_measures_its_paulis_with_qubit_0_rightmost():
    (angles,) = radians("basis", ["XYZ"], qubits=3)
    assert Rotation.from_angles(angles, 3).axes() == pytest.approx(np.eye(3)[::-1])
    assert radians("drawn", ["-XYI"], qubits=3).tolist() == [angles.tolist()]


def test_text_in_either_unit():
    expected = np.array([[PI / 2, -3 * PI / 4]])
    assert radians("rotate", [["pi/2", "-135°"]]) == pytest.approx(expected)
    assert radians("rotate_deg", [["90 deg", "-3*45"]]) == pytest.approx(expected)


@pytest.mark.parametrize("form", ["{:.2f}", "{:.3f}", "{:.3g}", "{:.5f}"])
@pytest.mark.parametrize("phases", [4, 7, 12, 25])
def test_rounded_radians_are_restored(form, phases):
    exact = np.array([[PI / 2, 2 * PI * step / phases] for step in range(phases)])
    typed = [[float(form.format(angle)) for angle in pair] for pair in exact]
    assert radians("rotate", typed) == pytest.approx(exact, abs=1e-14)


def test_cut_digits_single_precision_and_rounded_degrees_are_restored():
    exact = np.array([[PI, PI / 2]])
    assert radians("rotate", [[3.141, 1.5707]]) == pytest.approx(exact, abs=1e-14)
    assert radians("rotate", exact.astype("f4")) == pytest.approx(exact, abs=1e-14)
    sevenths = np.array([[90, 360 * step / 7] for step in range(7)])
    assert radians("rotate_deg", sevenths.round(2)) == pytest.approx(
        np.radians(sevenths), abs=1e-14
    )


def test_other_angles_stay_to_the_last_bit():
    typed = [[0.3, 1.1], [1.5, 0.7], [2.0, 3.0], [1.05, 2.09], [1.6, 0.955], [PI / 2, 7 * PI + 0.1]]
    typed += np.random.default_rng(0).uniform(0, 30, (50, 2)).tolist()
    assert radians("rotate", typed).tolist() == typed


@pytest.mark.parametrize(
    ("key", "rotation", "message"),
    [
        ("rotate", [90, 0], "90 looks like degrees.*rotate_deg"),
        ("rotate", ["pi/2", 22.5], "22.5 looks like degrees"),
        ("rotate", [1.571, 360 / 7], "looks like degrees"),
        ("rotate_deg", [1.571, 0], "looks like radians"),
        ("rotate_deg", [90, PI / 4], "looks like radians"),
        ("rotate_deg", ["pi/2", 0], "is in radians"),
        ("rotate", ["i", 0], "not real"),
        ("basis", "XYZ", "each of the 2 qubits"),
        ("basis", "IX", "without a pulse has Z"),
    ],
)
def test_a_wrong_unit_or_label_is_named(key, rotation, message):
    with pytest.raises(InputError, match=f"run 1: .*{message}"):
        radians(key, [rotation])


def test_a_fine_scan_in_degrees_is_not_taken_for_radians():
    scan = np.array([[90, round(360 * step / 229, 2)] for step in range(229)])
    assert radians("rotate_deg", scan) == pytest.approx(np.radians(scan), abs=1e-4)
