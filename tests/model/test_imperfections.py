from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.leaky_lab import LeakyLab
from benchmarks.simulated import random_vector, with_white_noise
from qiskit_statemeas import InputError
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.imperfections import with_imperfections
from qiskit_statemeas.model.preparation import reference_populations
from qiskit_statemeas.model.spaces import choose_space

ANGLES = [(1, 0.3), (0.5, 2), (2, -1)]
TARGET = random_vector(8, 5)
LAYOUTS = [[[0], [1], [2]], [[0, 1, 2]], [[2, 0], [1]]]


def lab_on(detectors, **faults):
    return LeakyLab(with_white_noise(TARGET, 0.9), TARGET, detectors, None, [], 0, **faults)


def plain_populations(lab, setting, system):
    """Each row of levels is looked up by its sorted digits, detector 0 last."""
    populations = np.zeros(system.outcome_shape[::-1])
    for levels, probability in zip(lab.levels(), lab.probabilities(setting), strict=True):
        outcome = []
        for group, labels in zip(lab.detectors, system.outcome_labels(), strict=True):
            digits = "".join(map(str, sorted(levels[group])))
            if system.leakage != "own":
                digits = str(digits.replace("2", system.leakage or "0").count("1"))
            outcome.append(labels.index(digits))
        populations[tuple(outcome[::-1])] += probability
    return populations.ravel()


@pytest.mark.parametrize("leakage", ["0", "1", "own"])
@pytest.mark.parametrize("detectors", LAYOUTS)
def test_references_have_the_populations_of_three_level_systems(detectors, leakage):
    labels = [None, "011", "021", "202", "222"]
    settings = [Setting(label, rotate=ANGLES) for label in labels]
    lab = lab_on(detectors, excitation=[0.01, 0.1, 0.04], pulse_error=0.05)
    design = with_imperfections(Design(settings, detectors=detectors), lab.excitation, leakage)
    expected = [plain_populations(lab, setting, design.system) for setting in settings]
    found = reference_populations(design, stretches=np.full(3, 1.05))
    assert found == pytest.approx(np.array(expected))


@pytest.mark.parametrize("leakage", ["0", "1", "own"])
@pytest.mark.parametrize("detectors", LAYOUTS)
def test_blocks_give_the_populations_of_three_level_systems(detectors, leakage):
    lab, probe = lab_on(detectors, leaks=[0.3, 0.1, 0.2]), Setting("rho", rotate=ANGLES)
    design = with_imperfections(Design([probe], detectors=detectors), 0, leakage)
    space, state = choose_space(design, "auto"), lab.leaked_state()
    blocks = []
    for leaked in space.leaked_sets:
        rows = [tuple(np.flatnonzero(levels == 2)) == leaked for levels in lab.levels()]
        blocks.append(state[np.ix_(rows, rows)])
    coordinates = space.coordinates(blocks)
    expected = plain_populations(lab, probe, design.system)
    assert space.effects(design.rotations)[0] @ coordinates == pytest.approx(expected)
    assert 1 - space.unleaked @ coordinates == pytest.approx(1 - 0.7 * 0.9 * 0.8)
    unleaked = design.system.populations(
        design.asking(lab.state).targets["rho"], design.rotations[0]
    )
    assert unleaked == pytest.approx(plain_populations(replace(lab, leaks=0), probe, design.system))


def test_warm_references_of_24_ions_are_binomial():
    design = Design([Setting(), Setting(rotate=(1, 0))], detectors=[range(24)])
    chances = [0.01, 0.01 + 0.98 * np.sin(0.5) ** 2]
    expected = binom.pmf(np.arange(25), 24, np.array(chances)[:, None])
    assert reference_populations(with_imperfections(design, 0.01, None)) == pytest.approx(expected)


def test_excitation_flips_any_initial_state():
    initial = np.diag([0.8, 0.2, 0, 0])
    design = Design([Setting("10")], qubits=2, initial_state=initial)
    found = reference_populations(with_imperfections(design, [0.1, 0.05], None))
    assert found[0] == pytest.approx(np.kron([0.05, 0.95], [0.74, 0.26]))


@pytest.mark.parametrize("detectors", LAYOUTS)
def test_the_leaked_references_prepare_every_leaked_outcome_once(detectors):
    system = with_imperfections(Design([Setting()], detectors=detectors), 0, "own").system
    settings = [Setting(label) for label in system.leaked_references()]
    design = with_imperfections(Design(settings, detectors=detectors), 0, "own")
    unleaked = system.white_noise_populations() > 0
    assert reference_populations(design).sum(axis=0) == pytest.approx(1.0 * ~unleaked)


def test_02_is_a_reference_only_with_the_option_and_unless_it_is_listed():
    settings = [Setting("02"), Setting("12")]
    design = Design(settings, qubits=2)
    assert list(with_imperfections(design, 0, None).targets) == ["02", "12"]
    assert with_imperfections(design, 0, "own").probes_of(None) == [0, 1]
    assert list(design.targets) == ["02", "12"]

    listed = Design(settings, qubits=2, states={"12": "00"})
    once = with_imperfections(listed, 0, "own")
    for leaky in (once, with_imperfections(once, 0, "own")):
        assert (leaky.probes_of(None), list(leaky.targets)) == ([0], ["12"])
    with pytest.raises(InputError, match=r"run 1: unknown state '02'.* leakage = \"own\""):
        with_imperfections(listed, 0, None)


@pytest.mark.parametrize(
    ("settings", "system", "excitation", "leakage", "message"),
    [
        ([Setting()], {"qubits": 2}, [0.1] * 3, None, "one for each of the 2"),
        ([Setting([1, 1])], {"qubits": 1}, 0.1, None, "known state of its own"),
        ([Setting()], {"povm": [np.eye(3) / 2] * 2}, 0.1, None, "is for qubits"),
        ([Setting()], {"povm": [np.eye(2) / 2] * 2, "qubits": 1}, 0, "1", "on detectors"),
        ([Setting(unitary=np.eye(4))], {"qubits": 2}, 0, "1", "unitary on the whole system"),
        ([Setting("2")], {"qubits": 2}, 0, "own", "must have 2 digits"),
        ([Setting("2")], {"qubits": 1, "initial_state": [1, 1]}, 0, "own", "basis state"),
        ([Setting("2")], {"qubits": 1, "observables": {"z": "Z"}}, 0, "own", "no probe runs"),
        ([Setting("a")], {"qubits": 1, "observables": {"leakage": "Z"}}, 0, "0", "Rename"),
        ([Setting("a")], {"qubits": 5}, 0, "0", "the limit is 4 qubits"),
    ],
)
def test_what_has_no_meaning_is_refused(settings, system, excitation, leakage, message):
    with pytest.raises(InputError, match=message):
        choose_space(with_imperfections(Design(settings, **system), excitation, leakage), "auto")
