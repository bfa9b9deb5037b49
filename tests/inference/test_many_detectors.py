"""The tests for crosstalk and drift, on arrays and in an analysis."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import fisher_exact

from benchmarks.faulty import dragged
from benchmarks.simulated import BELL, Bits, Lab, ghz, qubit_bits, with_white_noise
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.binning.crosstalk import find_crosstalk
from qiskit_statemeas.inference.binning.detectors import bin_detectors
from qiskit_statemeas.inference.checks.changes.pieces import Pieces
from qiskit_statemeas.inference.checks.changes.steadiness import drift_in_detectors
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.readings import readings_from_shots
from tests.inference.helpers import codes, prepared, quantity, quick

# Every pair of 156 detectors is prepared in all four ways.
DIGITS = np.arange(156) >> np.arange(8)[:, None] & 1
PREPARED = np.vstack([DIGITS, 1 - DIGITS, 0 * DIGITS[0], 0 * DIGITS[0] + 1])


def misread(seed, shots=1000):
    errors = np.random.default_rng(seed).random((len(PREPARED), shots, 156)) < 0.01
    return (PREPARED[:, None] ^ errors).astype(np.uint8)


def arguments(tables, prepared=PREPARED):
    references, populations = list(range(len(prepared))), list(np.eye(2)[prepared.T])
    readings = [readings_from_shots(table, None, None) for table in tables]
    return bin_detectors(readings, references, populations, Options()), references, populations


def drift(tables, prepared=PREPARED, settings=None):
    binned, *references = arguments(tables, prepared)
    return drift_in_detectors(
        Pieces(binned, np.array(settings or range(len(tables))), references[0]), *references
    )


def test_sound_detectors_show_neither_crosstalk_nor_drift():
    for seed in range(2):
        assert find_crosstalk(*arguments(misread(seed))) is None
        assert drift(misread(seed)).p_value > 0.01


def test_one_pair_in_which_a_neighbours_state_matters_is_found_among_156():
    tables = misread(0)
    tables[:, ::30, 17] |= PREPARED[:, None, 101].astype(np.uint8)
    found = find_crosstalk(*arguments(tables))
    assert (found.detector, found.other, found.correlated) == (17, 101, False)
    assert sorted(found.rates) == pytest.approx([0.01, 0.043], abs=0.007)


def test_errors_that_come_together_are_found_even_in_two_references():
    tables = misread(0, 4000)[-2:]
    tables[0, ::150, [40, 41]] = 1
    found = find_crosstalk(*arguments(tables, PREPARED[-2:]))
    assert {found.detector, found.other} == {40, 41} and found.correlated


def test_the_p_value_is_near_that_of_fishers_exact_test():
    table = [[9400, 290], [280, 30]]
    zeros = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], np.ravel(table), axis=0)
    found = find_crosstalk(*arguments([zeros, np.ones((50, 2))], np.array([[0, 0], [1, 1]])))
    assert np.log10(found.p_value) == pytest.approx(np.log10(fisher_exact(table).pvalue), abs=0.4)


def test_a_drift_too_small_for_any_one_detector_shows_in_their_sum():
    tables = misread(0)
    tables[-2, 500:] |= np.random.default_rng(1).random((500, 156)) < 0.005
    found = drift(tables)
    assert found.p_value < 1e-4 and found.runs[0] == len(tables) - 2


def test_repeats_of_a_parity_setting_that_differ_are_drift():
    rng = np.random.default_rng(0)
    probes = rng.integers(2, size=(2, 1000, 156))
    probes[:, :, 0] ^= probes.sum(axis=2) % 2 ^ (rng.random((2, 1000)) < [[0.2], [0.35]])
    found = drift([*misread(0)[-2:], *probes], PREPARED[-2:], [0, 1, 2, 2])
    assert found.p_value < 1e-4 and found.between_repeats and found.runs == [2, 3]


def test_a_voltage_that_shifts_after_the_references_is_drift_of_that_detector():
    rng = np.random.default_rng(0)
    tables = 4.0 * (rng.random((5, 2000, 8)) < np.reshape([0, 1, 0.5, 0.3, 0.5], (5, 1, 1)))
    tables += rng.normal(size=tables.shape)
    assert drift(tables, PREPARED[-2:, :8]).p_value > 0.01
    tables[2:, :, 5] += 0.3
    found = drift(tables, PREPARED[-2:, :8])
    assert found.p_value < 1e-4 and found.detector == 5


def test_crosstalk_is_a_warning_only_if_the_model_ignores_it():
    dataset = dragged(qubit_bits(2, 0.9, 8000), 0, 0.03)
    (message,) = [
        w.message for w in quick(dataset, response="independent").warnings if w.code == "crosstalk"
    ]
    assert "detector 0 misreads 4.9%" in message and "detector 1" in message
    assert codes(quick(dataset)) == []


def test_auto_takes_the_free_response_for_four_qubits_only_with_crosstalk():
    settings = [*(Setting(f"{bits:04b}") for bits in range(16)), Setting("rho")]
    lab = replace(qubit_bits(4, 0.9, 2000), settings=settings)
    assert prepared(lab.dataset(0)).family.name == "independent"
    chosen = prepared(dragged(lab, 0, 0.03))
    assert (chosen.family.name, chosen.family_reason) == ("free", "the references show crosstalk")


def test_an_entangled_reference_is_no_crosstalk():
    runs = [Run(bits, counts={bits: 950, "01": 25, "10": 25}) for bits in ("00", "11")]
    runs += [
        Run(BELL, counts={"00": 475, "11": 475, "01": 25, "10": 25}),
        Run("rho", counts={"00": 9}),
    ]
    assert prepared(Dataset(runs, qubits=2)).bins.crosstalk is None


def test_pairs_with_crosstalk_get_a_response_of_their_own_from_the_default_references():
    detectors, rng = [[qubit] for qubit in range(5)], np.random.default_rng(0)
    lab = Lab(with_white_noise(ghz(5), 0.9), detectors, Bits(), 20_000, ghz(5))
    runs = lab.runs(0)
    for run in runs:
        run.shots[:, 3] |= run.shots[:, 0] & (rng.random(20_000) < 0.1)
        run.shots[:, 1] &= run.shots[:, 4] | (rng.random(20_000) > 0.05)
    result = quick(lab.dataset_of(runs))
    assert "[0, 3] and [1, 4]" in result.response.reason and codes(result) == []
    assert quantity(result).interval[0] < 0.9 < quantity(result).interval[1]
    # With only qubit 0 in |1>, detector 3 reads 1 by its own error or by being dragged.
    reads_one = result.response.matrix[1, np.arange(32) >> 3 & 1 == 1].sum()
    assert reads_one == pytest.approx(0.02 + 0.98 * 0.95 * 0.1, abs=0.005)
