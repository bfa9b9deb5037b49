from dataclasses import replace

import numpy as np
import pytest

from benchmarks.repeated_lab import SX, RepeatedLab
from qiskit_statemeas import plan
from tests.inference.helpers import quick

LAB = RepeatedLab(SX, 2e-3, (1, 16, 200))
# White noise p leaves a process fidelity of 1 - 3 p / 4, and an error per gate of p / 2.
EXPECTED = {"expected_fidelity": 1 - 1.5e-3, "progress": False}


def test_the_forecast_is_the_width_that_the_analysis_gives():
    lab = replace(LAB, repeats=(1, 8, 64), reference_shots=500)
    made = plan(lab.dataset(0), shots=500, bit_errors=lab.misread, **EXPECTED)
    error = made.gates["g"].quantities["error_per_gate"]
    found = quick(lab.dataset(0)).gates["g"].quantities["error_per_gate"]
    assert error.value == pytest.approx(1e-3) and error.method == "repeats"
    assert error.width == pytest.approx(np.ptp(found.interval), rel=0.3)


def test_counts_are_advised_and_poor_ones_pointed_out():
    made = plan(replace(LAB, repeats=(1, 5000)).dataset(0), **EXPECTED)
    assert made.gates["g"].repeats == [1, 4, 16, 63, 250] and "63, 250]" in repr(made)
    far, long = (warning.message for warning in made.warnings)
    assert "ambiguous" in far and "almost no contrast" in long


def test_one_input_does_not_determine_the_error_per_gate():
    made = plan(replace(LAB, inputs="0").dataset(0), **EXPECTED)
    assert not made.gates["g"].quantities["error_per_gate"].identifiable
