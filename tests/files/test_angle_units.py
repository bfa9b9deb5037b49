"""Angles in a manifest that were computed from a short pi, or are in another unit."""

import numpy as np
import pytest

from tests.files.helpers import doubts, read

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def with_angles(key, pairs):
    return read(*({key: pair, "counts": {"00": 3}} for pair in pairs))


def phases_of(typed):
    dataset = with_angles("rotate", [["pi/2", phase] for phase in typed])
    return [rotation.angles[0][1] for rotation in dataset.rotations]


@pytest.mark.parametrize(
    ("typed", "step"),
    [
        (np.arange(16) * 3.14 / 8, np.pi / 8),
        (np.linspace(0, 6.28, 9), np.pi / 4),
        (np.linspace(0, 5.498, 8), np.pi / 4),
        (np.arange(4) * 0.25, 0.25),
    ],
)
def test_equal_steps_stay_equal(typed, step):
    np.testing.assert_allclose(phases_of(typed.tolist()), np.arange(len(typed)) * step, atol=1e-12)


@pytest.mark.parametrize(
    ("key", "pairs", "doubt"),
    [
        ("rotate_deg", [[90, phase] for phase in (0, 0.898, 1.795, 2.693)], "no phase is above"),
        ("rotate_deg", [[1.6, 0], [3.1, 0]], "no theta is above"),
        ("rotate", [[54.7356, 0]], "several turns"),
        ("rotate", [[0.5, 0], [0.5, 0.25], [1, 0]], "multiple of pi"),
    ],
)
def test_another_unit_is_doubted(key, pairs, doubt):
    assert doubt in doubts(with_angles(key, pairs))


@pytest.mark.parametrize(
    ("key", "pairs"),
    [
        ("rotate_deg", [[90, phase] for phase in range(0, 180, 2)]),
        ("rotate_deg", [[0, 0]]),
        ("rotate", [["5*pi", 0], [0.5, 40.123]]),
    ],
)
def test_sound_angles_are_not_doubted(key, pairs):
    assert not doubts(with_angles(key, pairs))
