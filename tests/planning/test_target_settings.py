from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, StabilizerState, random_clifford

from benchmarks.simulated import ghz, random_vector
from qiskit_statemeas import InputError
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.operators import Stabilizers
from qiskit_statemeas.planning import target_settings
from qiskit_statemeas.planning.target_settings import draw_stabilizers, target_probes
from tests.planning.oracles import is_determined, is_determined_with_leakage


def separate(qubits):
    return [[qubit] for qubit in range(qubits)]


def built(detectors, target=None, observables=None, **options):
    """The probes, the angles of their distinct rotations, and the operators."""
    asked = Design([Setting("s")], detectors=detectors).asking(target, observables).operators("s")
    probes = target_probes("s", asked, detectors, **options)
    angles = np.unique([r.angles for r in Design(probes, detectors=detectors).rotations], axis=0)
    return probes, angles, asked


def w_state(qubits):
    return (np.bitwise_count(np.arange(2**qubits)) == 1) / np.sqrt(qubits)


def cluster(qubits):
    return [("I" * q + "ZXZ" + "I" * (qubits - 1 - q))[1:-1] for q in range(qubits)]


PRODUCT = {"product": [[0.6, "0.8j"], [0, 1], [1, "-1+1j"]]}


@pytest.mark.parametrize(
    ("detectors", "target", "kinds"),
    [
        (separate(2), ghz(2, 0.7), 3),
        (separate(4), {"0110": 0.6, "1001": "0.3-0.7j"}, 5),
        (separate(4), {"1101": "0.8j", "0110": -0.6}, 4),
        (separate(3), PRODUCT, 1),
        (separate(4), w_state(4), 7),
        (separate(4), {"stabilizers": cluster(4)}, 9),
        (separate(2), random_vector(4, 1), 9),
        ([[0, 1]], ghz(2, 0.7), 3),
        ([[0, 1, 2, 3]], ghz(4, -2), 5),
        ([[0, 2], [1]], {"011": 1, "100": "1+1j"}, 4),
        ([[0, 1, 2]], PRODUCT, 1),
        ([[0, 1, 2, 3]], w_state(4), 7),
        ([[0, 1, 2]], {"001": 1, "010": "1j"}, 16),
        ([[0, 1]], random_vector(4, 2), 13),
    ],
)
def test_few_settings_determine_the_fidelity(detectors, target, kinds):
    _, angles, asked = built(detectors, target)
    assert len(angles) <= kinds
    assert is_determined(asked["fidelity"].matrix(), detectors, angles)


@pytest.mark.parametrize("detectors", [separate(3), [[0, 1, 2]]])
def test_observables_add_only_what_the_target_leaves_out(detectors):
    _, angles, _ = built(detectors, ghz(3, 0), {"z": {"ZZI": 1, "ZIZ": 1, "IZZ": 1}, "x": "XXX"})
    assert len(angles) == 4
    _, angles, asked = built(detectors, ghz(3, 0), {"o": {"XYI": 1, "IYZ": -2}})
    assert all(is_determined(own.matrix(), detectors, angles) for own in asked.values())


def test_an_observable_on_a_counter_needs_no_populations():
    assert len(built([[0, 1]], observables={"x": "XX"})[1]) == 1


@pytest.mark.parametrize("detectors", [separate(3), [[0, 1, 2]]])
def test_the_contrast_takes_one_phase_more(detectors):
    _, angles, _ = built(detectors, ghz(3, 0.4), measures=["contrast"])
    other = ghz(3, 2)
    assert len(angles) == 5 and is_determined(np.outer(other, other.conj()), detectors, angles)


def test_a_search_serves_the_measures_too():
    _, angles, _ = built([[0, 1, 2]], {"001": 1, "010": 1}, measures=["phase"])
    coherence = np.zeros((8, 8), complex)
    coherence[1, 2], coherence[2, 1] = 1 + 2j, 1 - 2j
    assert is_determined(coherence, [[0, 1, 2]], angles)


@pytest.mark.parametrize("detectors", [separate(2), [[0, 1]]])
def test_the_purity_takes_the_whole_state(detectors):
    _, angles, _ = built(detectors, ghz(2, 0), measures=["purity"])
    other = random_vector(4, 7)
    assert is_determined(np.outer(other, other.conj()), detectors, angles)


@pytest.mark.parametrize("detectors", [separate(2), [[0, 1]]])
@pytest.mark.parametrize("leakage", ["0", "1"])
def test_leakage_that_reads_as_a_qubit_state_is_closed(detectors, leakage):
    plain, closed = (built(detectors, ghz(2, 0.7), leakage=own)[1] for own in (None, leakage))
    fidelity = np.outer(ghz(2, 0.7), ghz(2, -0.7))
    assert not is_determined_with_leakage(np.eye(4), detectors, plain, leakage)
    for operator in (fidelity, np.eye(4)):
        assert is_determined_with_leakage(operator, detectors, closed, leakage)


def test_a_ghz_state_of_156_qubits_gives_a_third_of_its_shots_to_the_populations():
    probes, angles, _ = built(separate(156), {"01" * 78: 1, "10" * 78: "1j"})
    assert (len(angles), len(probes)) == (157, 156 + 78)


def test_pauli_sums_are_grouped_qubit_wise():
    chain = {"I" * q + 2 * p + "I" * (154 - q): 1 for q in range(155) for p in "XYZ"}
    probes = built(separate(156), observables={"energy": chain})[0]
    assert sorted(probe.basis for probe in probes) == [156 * p for p in "XYZ"]
    probes = built(separate(40), observables={"witness": dict.fromkeys(cluster(40), 1)})[0]
    assert sorted(probe.basis for probe in probes) == ["XZ" * 20, "ZX" * 20]


@pytest.mark.parametrize("qubits", [8, 30])
def test_a_stabiliser_state_gets_its_own_stabilisers_by_the_seed(qubits):
    state = StabilizerState(random_clifford(qubits, seed=3))
    first, again, other = (built(separate(qubits), state, seed=seed)[0] for seed in (1, 1, 2))
    labels = [probe.drawn for probe in first]
    assert len(set(labels)) == 100
    assert all(state.expectation_value(Pauli(label)) == 1 for label in labels[:10])
    assert labels == [probe.drawn for probe in again] != [probe.drawn for probe in other]


def test_every_stabiliser_is_as_likely_to_be_drawn(monkeypatch):
    monkeypatch.setattr(target_settings, "N_DRAWN_STABILIZERS", 2)
    group = Stabilizers.from_labels(cluster(3), 3)
    pairs = Counter(frozenset(draw_stabilizers(group, seed)) for seed in range(2100))
    assert len(pairs) == len(list(combinations(range(7), 2)))
    assert min(pairs.values()) > 65 and max(pairs.values()) < 135


@pytest.mark.parametrize(
    ("detectors", "arguments", "message"),
    [
        (separate(2), {}, "needs a target or an observable"),
        (separate(8), {"target": random_vector(256, 1)}, "Ask for a sum of Paulis"),
        (separate(8), {"target": ghz(8, 0), "measures": ["purity"]}, "Pauli settings"),
        ([list(range(8))], {"observables": {"o": "XIIIIIIZ"}}, "not symmetric"),
    ],
)
def test_what_cannot_be_built_is_refused(detectors, arguments, message):
    with pytest.raises(InputError, match=message):
        built(detectors, **arguments)
