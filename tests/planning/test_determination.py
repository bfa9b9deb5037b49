import numpy as np
import pytest

from benchmarks.simulated import (
    BELL,
    ONLY_SECOND_BRIGHT,
    ghz,
    random_vector,
    with_white_noise,
)
from qiskit_statemeas import InputError, Run, plan
from qiskit_statemeas.model.settings import collective_probes, default_references
from tests.planning.oracles import is_determined


def planned(detectors, target=None, probes=None, **arguments):
    probes = collective_probes("rho", detectors) if probes is None else probes
    runs = [*default_references(detectors), *probes]
    found = plan(runs, detectors=detectors, states={"rho": target}, **arguments)
    return found, found.states["rho"].quantities


def test_the_papers_settings_determine_the_fidelity_but_not_which_ion_is_bright():
    found, quantities = planned(
        [[0, 1]], BELL, observables={"O_2": ONLY_SECOND_BRIGHT}, expected_fidelity=0.9925
    )
    fidelity, second = quantities.values()
    assert (fidelity.identifiable, fidelity.extra_rotations) == (True, [])
    assert fidelity.value == pytest.approx(0.9925)
    assert (second.identifiable, second.collective_suffices) == (False, False)
    # (a + c) / 2 -+ sqrt(a c), for the populations a = c = 0.0025 of the odd Bell states.
    assert second.bounds == pytest.approx((0, 0.005), abs=1e-5)
    assert "O_2 of rho: no collective rotation can determine it" in str(found)


W_STATE = np.array([bin(index).count("1") == 1 for index in range(16)]) / 2


@pytest.mark.parametrize(
    ("detectors", "vector", "collective", "most"),
    [
        ([[0, 1]], ghz(2, 0.7), True, 3),
        ([[0, 1, 2, 3, 4]], ghz(5, 0.7), True, 6),
        ([[0], [1], [2]], ghz(3, 0.7), True, 4),
        ([[0, 1, 2, 3]], W_STATE, True, 6),
        ([[0], [1]], random_vector(4, 1), False, 8),
        ([[0, 1]], random_vector(4, 2), False, 12),
        ([[0, 2], [1]], random_vector(8, 3), False, 30),
    ],
)
def test_the_extra_rotations_determine_the_quantity(detectors, vector, collective, most):
    fidelity = planned(detectors, vector, [Run("rho")])[1]["fidelity"]
    extra, projector = fidelity.extra_rotations, np.outer(vector, vector.conj())
    assert not fidelity.identifiable
    assert fidelity.collective_suffices == collective
    assert all(np.shape(angles) == (2,) for angles in extra) == collective
    assert len(extra) <= most
    assert is_determined(projector, detectors, [None, *extra])
    assert not is_determined(projector, detectors, [None, *extra[1:]])


def test_the_printed_angles_complete_the_design_of_eight_ions():
    detectors, target = [list(range(8))], {"0" * 8: 1, "1" * 8: "0.6+0.8j"}
    text = str(planned(detectors, target, [Run("rho")])[0])
    pairs = text.split("rotate_deg =")[1].split("expected")[0].split("]")[:-1]
    angles = [np.array(pair.split("[")[1].split(","), dtype=float) for pair in pairs]
    probes = [Run("rho"), *(Run("rho", rotate_deg=pair) for pair in angles)]
    assert len(angles) == 9
    assert planned(detectors, target, probes)[1]["fidelity"].identifiable


def test_a_pauli_term_needs_its_own_setting_in_qiskits_order():
    quantities = planned([[0], [1], [2]], probes=[Run("rho")], observables={"o": "XIY"})[1]
    (angles,) = quantities["o"].extra_rotations
    assert np.degrees(angles).tolist() == [[90, 0], [0, 0], [90, -90]]


@pytest.mark.parametrize("state", [random_vector(8, 4), with_white_noise(ghz(3, 0.4), 0.8)])
def test_an_expected_state_has_the_same_bounds_in_both_spaces(state):
    spin, dense = (
        planned([[0, 1, 2]], ghz(3, 1), [Run("rho")], expected_state=state, state_space=space)[1]
        for space in ("spin", "dense")
    )
    matrix = state if state.ndim == 2 else np.outer(state, state.conj())
    assert spin["fidelity"].value == pytest.approx((ghz(3, 1).conj() @ matrix @ ghz(3, 1)).real)
    assert spin["fidelity"].bounds == pytest.approx(dense["fidelity"].bounds, abs=1e-4)


def test_a_readout_that_confuses_outcomes_determines_less():
    found, quantities = planned([[0, 1]], BELL, mean_counts=[2, 20, 20])
    assert not quantities["fidelity"].identifiable
    assert quantities["fidelity"].extra_rotations is None
    assert "the readout does not tell all outcomes apart" in found.warnings[0].message


def test_no_rotation_is_suggested_for_a_qutrit():
    povm = [np.diag(row) for row in np.eye(3)]
    found = plan([Run("rho")], povm=povm, states={"rho": [1, 1, 0]}, response="ideal")
    fidelity = found.states["rho"].quantities["fidelity"]
    assert (fidelity.identifiable, fidelity.extra_rotations) == (False, None)
    assert fidelity.bounds == pytest.approx((0, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shots": 100}, "needs the readout"),
        ({"shots": 0, "bit_errors": 0}, "`shots` must be a whole number"),
        ({"width": -1}, "`width` must be a positive number"),
        ({"width": {"fidelty": 0.1}}, "Did you mean 'fidelity'"),
        ({"mean_count": [1, 2, 3]}, "Did you mean 'mean_counts'"),
        ({"mean_counts": [2, 20]}, "takes 3 numbers"),
        ({"mean_counts": [2, -1, 3]}, "must be from 0"),
        ({"mean_counts": [1, 2, 3], "bit_errors": 0.1}, "only one of"),
        ({"bit_errors": 1.5}, "must be a probability"),
        ({"bright_to_dark": 0.1}, "describe `mean_counts`"),
        ({"readout_matrix": np.eye(2)}, "2 rows, but there are 3 outcomes"),
        ({"readout_matrix": np.ones((3, 3))}, "each row of `readout_matrix`"),
        ({"expected_fidelity": 1.2}, "from 0.25"),
        ({"expected_state": [1, 0]}, "`expected_state` of 'rho'"),
        ({"expected_state": np.eye(4) / 4, "expected_fidelity": 0.9}, "is mixed"),
        ({"target": None}, "nothing to plan for"),
        ({"target": None, "observables": {"z": "ZZ"}, "shots": 9, "bit_errors": 0}, "no target"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        planned([[0, 1]], **{"target": BELL} | arguments)
