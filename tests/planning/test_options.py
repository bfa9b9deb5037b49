"""The options of the analysis that change what a plan says."""

import numpy as np
import pytest

from benchmarks.simulated import BELL
from qiskit_statemeas import InputError, Run, plan
from qiskit_statemeas.model.design import Design
from qiskit_statemeas.model.imperfections import with_imperfections
from qiskit_statemeas.model.operators import as_state, stabilizers_of
from qiskit_statemeas.model.settings import collective_probes, default_references, pauli_probes
from qiskit_statemeas.model.spaces import choose_space
from qiskit_statemeas.planning.expected import Expected
from qiskit_statemeas.planning.forecast import widths
from qiskit_statemeas.planning.target_settings import draw_stabilizers
from tests.planning.oracles import is_determined_with_leakage

SIGMAS = 3.92
ONE_QUBIT = [Run("0"), Run("1"), Run("a")]


@pytest.fixture(autouse=True)
def few_simulations(monkeypatch):
    monkeypatch.setattr(widths, "_MIN_SIMULATIONS", 2)
    monkeypatch.setattr(widths, "_MAX_SIMULATIONS", 2)


def test_measures_have_their_values_and_need_the_whole_state():
    measures = ["purity", "concurrence", "negativity", "contrast", "phase_free_fidelity"]
    arguments = {"qubits": 2, "states": {"s": BELL}, "response": "ideal", "measures": measures}
    arguments |= {"expected_state": {"00": 1, "11": "1j"}, "expected_fidelity": 0.85}
    quantities = plan(pauli_probes("s", 2), **arguments).states["s"].quantities
    # A Werner state with the weight 0.8.
    values = [0.45, 0.73, 0.7, 0.35, 0.8, 0.85]
    assert [own.value for own in quantities.values()] == pytest.approx(values)
    assert all(own.identifiable for own in quantities.values())

    arguments["measures"] = ["purity"]
    found = plan([Run("s", basis=letter) for letter in "XYZ"], **arguments)
    fidelity, purity = found.states["s"].quantities.values()
    assert fidelity.identifiable and not purity.identifiable
    assert len(purity.extra_rotations) == 6 and purity.bounds[0] < 0.73 < purity.bounds[1]


def test_a_mixed_target_has_a_fidelity_of_its_own():
    found = plan(
        pauli_probes("s", 1),
        qubits=1,
        states={"s": np.diag([0.9, 0.1])},
        expected_state=np.eye(2) / 2,
        response="ideal",
    )
    values = {name: own.value for name, own in found.states["s"].quantities.items()}
    assert values == pytest.approx({"fidelity": 0.8, "target_overlap": 0.5})


def test_a_difference_of_two_states_has_the_noise_of_both():
    found = plan(
        [Run("a"), Run("b")],
        qubits=1,
        states={"a": "0", "b": "1"},
        expected_fidelity={"a": 0.9, "b": 0.6},
        combinations={"gap": {"a": {"fidelity": 1}, "b": {"fidelity": -1}}},
        response="ideal",
        shots=20_000,
    )
    gap = found.combinations["gap"]
    assert gap.value == pytest.approx(0.3) and "combinations" in str(found)
    assert gap.width == pytest.approx(SIGMAS * np.sqrt((0.09 + 0.24) / 20_000), rel=0.04)


def test_the_references_start_warm():
    # z = (1 - 2e) (2p - a - b) / (a - b), with the chances a, b and p of reading 0.
    found = plan(
        ONE_QUBIT,
        qubits=1,
        observables={"z": "Z"},
        expected_state="+",
        initial_excitation=0.2,
        bit_errors=0.1,
        shots=20_000,
    )
    reads_zero = 0.8 * 0.9 + 0.2 * 0.1
    variance = (4 * 0.25 + 2 * reads_zero * (1 - reads_zero)) / 0.8**2
    width = found.states["a"].quantities["z"].width
    assert width == pytest.approx(SIGMAS * np.sqrt(variance / 20_000), rel=0.03)


@pytest.mark.parametrize("detectors", [[[0, 1]], [[0], [1]]])
@pytest.mark.parametrize("leakage", ["0", "1"])
def test_the_plan_says_what_closes_fidelity_and_leakage(detectors, leakage):
    runs = [*default_references(detectors), *collective_probes("s", detectors)]
    arguments = {"detectors": detectors, "states": {"s": BELL}, "leakage": leakage}
    arguments |= {"expected_fidelity": 0.9, "expected_leakage": 0.05}
    found = plan(runs, **arguments)
    fidelity, leaked, unleaked = found.states["s"].quantities.values()
    truth = [0.9 * 0.95**2, 1 - 0.95**2, 0.9]
    for own, value in zip((fidelity, leaked, unleaked), truth, strict=True):
        assert not own.identifiable and own.value == pytest.approx(value)
        assert own.bounds[0] - 2e-3 <= value <= own.bounds[1] + 2e-3
    assert leaked.extra_rotations == unleaked.extra_rotations
    assert "leakage of s, fidelity_unleaked of s: " in str(found)
    # The fidelity alone may need no pulse on a single qubit.
    own = [run.rotate for run in runs if run.state] + fidelity.extra_rotations
    assert is_determined_with_leakage(np.outer(BELL, BELL), detectors, own, leakage)
    assert fidelity.collective_suffices and not leaked.collective_suffices

    rotations = [run.rotate for run in runs if run.state] + leaked.extra_rotations
    for operator in (np.outer(BELL, BELL), np.eye(4)):
        assert is_determined_with_leakage(operator, detectors, rotations, leakage)
    runs += [Run("s", rotate=angles) for angles in leaked.extra_rotations]
    assert all(own.identifiable for own in plan(runs, **arguments).states["s"].quantities.values())


def test_a_leaked_qubit_leaves_its_partner_as_it_was():
    design = with_imperfections(Design([Run("s")], qubits=2), 0.0, "1")
    state = as_state(np.kron([np.sqrt(0.3), np.sqrt(0.7)], [0.6, 0.8j]), 4)
    expected = Expected(state, "", leakage=0.1)
    (populations,) = expected.populations(design, choose_space(design, "auto"), design.rotations)
    upper, lower = 0.9 * 0.3, 0.9 * 0.36
    assert populations == pytest.approx(np.kron([upper, 1 - upper], [lower, 1 - lower]))


def test_leakage_with_its_own_signal_is_a_binomial_count():
    found = plan(
        [*ONE_QUBIT, Run("2")],
        qubits=1,
        states={"a": "0"},
        leakage="own",
        expected_fidelity=0.8,
        expected_leakage=0.1,
        mean_counts=[1, 100, 40],
        shots=20_000,
    )
    quantities = found.states["a"].quantities
    assert list(found.states) == ["a"] and all(own.identifiable for own in quantities.values())
    for name, variance in (("leakage", 0.09), ("fidelity_unleaked", 0.16 / 0.9)):
        width = SIGMAS * np.sqrt(variance / 20_000)
        assert quantities[name].width == pytest.approx(width, rel=0.1)


@pytest.mark.parametrize(("method", "determined"), [("auto", True), ("likelihood", False)])
def test_a_few_drawn_stabilisers_count_only_for_the_direct_estimate(method, determined):
    target = {"stabilizers": ["XZIII", "ZXZII", "IZXZI", "IIZXZ", "IIIZX"]}
    labels = draw_stabilizers(stabilizers_of(as_state(target, 32)), 0)[:9]
    runs = [Run("s", drawn=label) for label in labels]
    found = plan(runs, qubits=5, states={"s": target}, response="ideal", method=method)
    assert found.states["s"].quantities["fidelity"].identifiable == determined


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"expected_leakage": 0.1}, "needs the option `leakage`"),
        ({"expected_leakage": 2, "leakage": "0"}, "must be a probability"),
        ({"leakage": "own", "bit_errors": 0.1}, "three readings"),
        ({"leakage": "own", "mean_counts": [1, 20]}, "such as 0, 1, 2"),
        ({"measures": ["concurrence"]}, "defined for two qubits"),
        ({"combinations": {"c": {"b": {"fidelity": 1}}}}, "unknown state 'b'"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        plan(ONE_QUBIT, qubits=1, states={"a": "0"}, **arguments)
