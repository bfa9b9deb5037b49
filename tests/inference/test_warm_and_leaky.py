from dataclasses import replace

import numpy as np
import pytest

from benchmarks.leaky_lab import (
    OWN_SIGNAL,
    READS_AS_0,
    READS_AS_1,
    Counter,
    LeakyLab,
    opposed_probes,
)
from benchmarks.simulated import BELL, ghz, random_vector, with_white_noise
from qiskit_statemeas import Dataset, InputError, Run
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.settings import collective_probes, default_references, pauli_probes
from tests.inference.helpers import codes, quantity, quick

TARGET = random_vector(4, 3)
ENDS = [Setting("00"), Setting("11")]


def transmons(readout, settings, **faults):
    state = with_white_noise(TARGET, 0.9)
    return LeakyLab(state, TARGET, [[0], [1]], readout, settings, 10**6, **faults)


def ions(target, readout, more_settings=(), **faults):
    detectors = [list(range(len(target).bit_length() - 1))]
    settings = [*default_references(detectors), *collective_probes("rho", detectors)]
    state = with_white_noise(target, 0.95)
    return LeakyLab(state, target, detectors, readout, [*settings, *more_settings], 10**6, **faults)


WARM = transmons(READS_AS_1, [*ENDS, *pauli_probes("rho", 2)], excitation=[0.02, 0.005])


@pytest.mark.parametrize(
    ("lab", "options"),
    [
        (WARM, {"method": "likelihood"}),
        (WARM, {"method": "direct"}),
        (ions(BELL, Counter(), excitation=0.01), {"edges": [9, 29], "state_space": "dense"}),
        (ions(ghz(3, 0.7), Counter(), excitation=[0.03, 0, 0.01]), {"edges": [9, 29, 49]}),
    ],
)
def test_a_declared_excitation_restores_the_fidelity(lab, options):
    dataset, truth = lab.expected_dataset(), lab.truth()["fidelity"]
    assert quantity(quick(dataset, **options)).value > truth + 0.02
    result = quick(dataset, initial_excitation=lab.excitation, **options)
    assert quantity(result).value == pytest.approx(truth, abs=2e-4)


@pytest.mark.parametrize(("error", "lowest"), [(0.01, 0.01), (0.03, 0)])
def test_the_preparation_error_goes_both_ways_and_stops_at_no_excitation(error, lowest):
    """The measured z is 0.6, and an excitation e makes the true one 0.6 (1 - 2e)."""
    zeros = {"0": 9_000_000, "1": 2_000_000, "rho": 7_600_000}
    runs = [Run(name, counts={"0": own, "1": 10**7 - own}) for name, own in zeros.items()]
    dataset = Dataset(runs, qubits=1, observables={"z": "Z"})
    z = quantity(quick(dataset, initial_excitation=0.02, preparation_error=error), "z")
    assert z.value == pytest.approx(0.6 * 0.96, abs=1e-4)
    assert z.systematic == pytest.approx((-1.2 * error, 1.2 * (0.02 - lowest)), abs=1e-4)


FAULTS = {"leaks": [0.03, 0.01], "excitation": 0.01}
LEAKED_IONS = [Setting(label) for label in ("02", "12", "22")]


@pytest.mark.parametrize(
    ("lab", "options"),
    [
        (transmons(READS_AS_0, [*ENDS, *opposed_probes(2)], **FAULTS), {"leakage": "0"}),
        (transmons(READS_AS_1, [*ENDS, *opposed_probes(2)], **FAULTS), {"leakage": "1"}),
        (transmons(OWN_SIGNAL, [*WARM.settings, Setting("22")], **FAULTS), {"leakage": "own"}),
        (
            ions(BELL, Counter((60, 0, 20)), LEAKED_IONS, **FAULTS),
            {"leakage": "own", "edges": [9, 31, 51, 72, 101]},
        ),
    ],
)
def test_settings_that_show_leakage_give_all_three_quantities(lab, options):
    result = quick(lab.expected_dataset(), initial_excitation=0.01, **options)
    assert list(result.states) == ["rho"]
    for name, truth in lab.truth().items():
        found = quantity(result, name)
        assert found.identifiable
        assert found.value == pytest.approx(truth, abs=2e-4)
        assert found.interval[0] < truth < found.interval[1] < found.interval[0] + 0.01
    trace = np.trace(result.states["rho"].density_matrix)
    assert trace == pytest.approx(0.97 * 0.99, abs=2e-4)


@pytest.mark.parametrize(
    ("lab", "edges"),
    [
        (ions(BELL, Counter(), leaks=0.02), [9, 29]),
        (ions(ghz(3, 0.7), Counter(), leaks=[0.03, 0, 0.01]), [9, 29, 49]),
    ],
)
def test_settings_that_leave_it_open_give_bounds_around_the_truth(lab, edges):
    result = quick(lab.expected_dataset(), leakage="1", edges=edges)
    assert "not-identifiable" in codes(result)
    for name, truth in lab.truth().items():
        found = quantity(result, name)
        assert not found.identifiable
        assert found.bounds[0] - 5e-4 < truth < found.bounds[1] + 5e-4 < found.bounds[0] + 0.12


def test_opposite_axes_close_a_bell_fidelity_on_one_counter():
    opposites = [Setting("rho", rotate=(np.pi / 2, phi)) for phi in (np.pi, -np.pi / 2)]
    lab = ions(BELL, Counter(), opposites, leaks=0.02)
    result = quick(lab.expected_dataset(), leakage="1", edges=[9, 29])
    assert quantity(result).identifiable and not quantity(result, "leakage").identifiable
    assert quantity(result).value == pytest.approx(lab.truth()["fidelity"], abs=2e-4)


def test_systematic_ranges_hold_the_truth_of_a_leaky_lab():
    lab = transmons(READS_AS_1, [*ENDS, *opposed_probes(2)], leaks=0.03, excitation=0.015)
    lab = replace(lab, pulse_error=0.02)
    stated = {"initial_excitation": 0.01, "preparation_error": 0.005, "pulse_area_error": 0.02}
    result = quick(lab.expected_dataset(), leakage="1", **stated)
    assert quantity(result).interval[0] > lab.truth()["fidelity"]
    for name, truth in lab.truth().items():
        low, high = np.add(quantity(result, name).interval, quantity(result, name).systematic)
        assert low < truth < high < low + 0.1


def test_an_own_signal_needs_references_of_the_third_level():
    dataset = transmons(OWN_SIGNAL, WARM.settings, leaks=0.02).expected_dataset()
    with pytest.raises(InputError, match="references cannot determine"):
        quick(dataset, leakage="own")


@pytest.mark.parametrize("leakage", ["1", "own"])
def test_with_leakage_the_uncorrected_value_is_that_of_a_readout_taken_as_perfect(leakage):
    references = ["00", "01", "10", "11"] if leakage == "1" else ["00", "11", "22"]
    settings = [*map(Setting, references), *opposed_probes(2)]
    readout = READS_AS_1 if leakage == "1" else OWN_SIGNAL
    lab = LeakyLab(with_white_noise(BELL, 0.9), BELL, [[0], [1]], readout, settings, 10**6, 0.02)
    dataset = lab.expected_dataset()
    found = quantity(quick(dataset, leakage=leakage))
    probes = Dataset(dataset.runs[len(references) :], qubits=2, states={"rho": BELL})
    perfect = quantity(quick(probes, leakage=leakage, response="ideal"))
    # The fit weighs the runs in another way.
    assert found.uncorrected == pytest.approx(perfect.value, abs=0.01)
    assert found.uncorrected < found.value - 0.05
