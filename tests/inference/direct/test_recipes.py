"""Seven qubits, where the route without a state can be held against the density matrix."""

from itertools import combinations, product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp, StabilizerState, Statevector

from qiskit_statemeas import InputError
from qiskit_statemeas.inference.estimators.direct.separate import stabilizers
from qiskit_statemeas.inference.estimators.direct.separate.statistics import Checks, Product
from qiskit_statemeas.model import operators
from tests.inference.direct.dense_lab import dataset_of, fidelity_of, messy, scan, vector_of
from tests.inference.helpers import codes, quantity, quick

N = 7
Z, X = "Z" * N, "X" * N
GHZ = {"0" * N: 1, "1" * N: 1}


def answer(state, rotations, target, **lab):
    return quantity(quick(dataset_of(state, rotations, **lab), target=target))


def graph(edges):
    circuit = QuantumCircuit(N)
    circuit.h(range(N))
    for edge in edges:
        circuit.cz(*edge)
    circuit.z(2)
    return circuit


def passing(state, labels):
    projector = np.eye(2**N)
    for label in labels:
        projector = projector @ (np.eye(2**N) + Pauli(label).to_matrix()) / 2
    return np.trace(projector @ state).real


@pytest.mark.parametrize(
    ("table", "phases"),
    [
        ({"0" * N: 0.6, "1" * N: 0.8 * np.exp(0.7j)}, np.pi * np.arange(N + 1) / (N + 1)),
        ({"0" * N: 1, "1" * N: -1}, np.pi * np.arange(N) / N - np.pi / 2),
        ({"0" * N: 1, "1" * N: 1j}, np.random.default_rng(1).uniform(0, 6, 15)),
    ],
)
def test_a_parity_scan_gives_a_ghz_fidelity_at_any_phase(table, phases):
    state, detectors = messy(vector_of(table)), [[3], [0], [6], [1], [5], [2], [4]]
    found = answer(state, [Z, *scan(N, phases)], table, detectors=detectors)
    assert found.value == pytest.approx(fidelity_of(state, vector_of(table)), abs=1e-7)
    assert found.identifiable and found.bounds == (found.value, found.value)
    assert found.method == "direct" and found.fitted_value is None
    assert found.uncorrected < found.value - 0.1


def test_two_amplitudes_may_differ_on_some_qubits_only():
    table = {"0110100": 1, "1011101": 1j}
    turned = {0: 1, 3: 1, 5: -1, 6: 1}
    rotations = [
        [
            (np.pi / 2, turned[q] * phase + q) if q in turned else (np.pi * (q == 2), 0)
            for q in range(N)
        ]
        for phase in np.pi * np.arange(5) / 5
    ]
    state = messy(vector_of(table))
    found = answer(state, [[(np.pi, 1)] * N, *rotations], table)
    assert found.identifiable
    assert found.value == pytest.approx(fidelity_of(state, vector_of(table)), abs=1e-7)


def test_a_w_state_is_read_pair_by_pair():
    table = {f"{1 << qubit:07b}": np.exp(1j * qubit) for qubit in range(N)}
    labels = [
        "".join(dict(zip(pair, letters, strict=True)).get(place, "Z") for place in range(N))
        for pair in combinations(range(N), 2)
        for letters in product("XY", repeat=2)
    ]
    state = messy(vector_of(table))
    truth = fidelity_of(state, vector_of(table))
    assert answer(state, [Z, *labels], table).value == pytest.approx(truth, abs=1e-7)
    fewer = answer(state, [Z, *labels[:-6]], table)
    assert not fewer.identifiable and 0.4 < fewer.bounds[0] < truth < fewer.bounds[1] < 0.9


def test_two_settings_give_the_known_bounds_on_a_ghz_state():
    state = messy(vector_of(GHZ))
    population, parity = (
        (state[0, 0] + state[-1, -1]).real,
        np.trace(Pauli(X).to_matrix() @ state).real,
    )
    result = quick(dataset_of(state, [Z, X]), target=GHZ)
    wanted = (population - (1 - parity) / 2, min(population, (1 + parity) / 2))
    assert quantity(result).bounds == pytest.approx(wanted, abs=1e-7)
    assert not quantity(result).identifiable and "not-identifiable" in codes(result)


def test_two_settings_do_not_make_a_product_state_look_entangled():
    found = answer(np.full((2**N, 2**N), 2.0**-N), [Z, X], GHZ, shots=4000, seed=3)
    assert found.interval[0] <= 2 / 2**N <= found.interval[1] < 0.05


@pytest.mark.parametrize(
    "rotations",
    [
        [Z],
        scan(N, np.pi * np.arange(N + 1) / (N + 1)),
        [Z, *scan(N, np.linspace(0, 0.4, 12))],
        [Z, *scan(N, np.pi * np.arange(N) / N)],
        [X, "YYXXXXX", "XYYXXXX"],
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_bounds_hold_the_truth_whatever_is_missing(rotations, seed):
    state = messy(vector_of(GHZ), weight=(0.9, 0.1)[seed], seed=seed)
    found = answer(state, rotations, GHZ)
    assert not found.identifiable and np.ptp(found.bounds) < 0.99
    assert found.bounds[0] <= fidelity_of(state, vector_of(GHZ)) <= found.bounds[1]


def test_a_scan_alone_bounds_the_fidelity_by_the_coherence():
    state = messy(vector_of(GHZ))
    found = answer(state, scan(N, np.pi * np.arange(N + 1) / (N + 1)), GHZ)
    assert found.bounds[0] == pytest.approx(2 * state[0, -1].real, abs=1e-7)


@pytest.mark.parametrize(
    "edges",
    [
        [(q, q + 1) for q in range(6)],
        [(0, 5), (0, 1), (6, 1), (6, 3), (2, 3), (2, 5), (4, 1), (0, 3)],
    ],
)
def test_two_settings_give_the_known_bounds_on_a_graph_state(edges, monkeypatch):
    circuit = graph(edges)
    state, labels = (
        messy(Statevector(circuit).data),
        StabilizerState(circuit).clifford.to_labels(mode="S"),
    )
    even, odd = passing(state, labels[0::2]), passing(state, labels[1::2])
    flipped = [(np.pi, 0), (np.pi / 2, np.pi / 2)] * 3 + [(np.pi, 0)]
    found = answer(state, ["XZXZXZX", flipped], StabilizerState(circuit))
    assert found.bounds == pytest.approx((even + odd - 1, min(even, odd)), abs=1e-7)
    monkeypatch.setattr(stabilizers, "_MAX_OPEN_CHECKS", 1)
    split = answer(state, ["XZXZXZX", flipped], StabilizerState(circuit))
    assert split.bounds[0] < found.bounds[0] and split.bounds[1] >= found.bounds[1]


def test_only_drawn_stabilisers_are_a_sample():
    circuit = graph([(q, (q + 1) % N) for q in range(N)])
    target, state = StabilizerState(circuit), messy(Statevector(circuit).data)
    group = operators.stabilizers_of(operators.as_state(target, 2**N))
    labels = [group.product(bits) for bits in product((0, 1), repeat=N)][1:]
    truth = fidelity_of(state, Statevector(circuit).data)
    everything = answer(state, [label.lstrip("-").replace("I", "Z") for label in labels], target)
    assert everything.identifiable and everything.value == pytest.approx(truth, abs=1e-7)

    some = [str(label) for label in np.random.default_rng(0).choice(labels, 12, replace=False)]
    mean = np.mean([passing(state, [label]) * 2 - 1 for label in some])
    drawn = answer(state, [{"drawn": label} for label in some], target)
    assert drawn.identifiable and drawn.value == pytest.approx(mean + (1 - mean) / 2**N, abs=1e-7)
    assert drawn.interval[0] < truth < drawn.interval[1] and np.ptp(drawn.interval) > 0.01
    repeated = answer(state, [{"drawn": label} for label in some * 3], target)
    assert repeated.interval == pytest.approx(drawn.interval, abs=1e-5)
    by_hand = answer(state, [label.lstrip("-").replace("I", "Z") for label in some], target)
    assert not by_hand.identifiable and by_hand.bounds[0] < truth < by_hand.bounds[1]
    assert not answer(state, [{"drawn": label} for label in some[:7]], target).identifiable
    other = StabilizerState(graph([(q, q + 1) for q in range(6)]))
    assert not answer(state, [{"drawn": label} for label in some], other).identifiable


def test_a_product_state_takes_one_setting_or_gets_bounds():
    angles = np.random.default_rng(2).uniform(0, 3, (N, 2))
    circuit = QuantumCircuit(N)
    for qubit, (theta, phi) in enumerate(angles):
        circuit.r(-theta, phi, qubit)
    circuit.r(np.pi, angles[4, 1], 4)
    vector = Statevector(circuit).data
    state, truth = messy(vector), fidelity_of(messy(vector), vector)
    assert answer(state, [angles], vector).value == pytest.approx(truth, abs=1e-7)
    halves = [angles * (np.arange(N) < 3)[:, None], angles * (np.arange(N) >= 3)[:, None]]
    low, high = answer(state, halves, vector).bounds
    assert 0.6 < low < truth < high < 0.9


def test_pauli_sums():
    state = messy(vector_of({"0110100": 1, "1011101": 1j, "0110111": 0.5}), 0.5)
    measured = {"IIIIIII": 0.3, "ZIIZIIZ": -2, "IIIIIXY": 1.5, "IIIIIXX": 1, "IIIIIZI": 0.2}
    observables = {"sum": measured, "more": measured | {"XXXIIIZ": -0.1}}
    rotations = [Z, "ZZZZZXY", *scan(N, [0.3, 1.2, 2.5])]
    result = quick(dataset_of(state, rotations), observables=observables)
    truth = np.trace(SparsePauliOp.from_list(measured.items()).to_matrix() @ state).real
    assert quantity(result, "sum").value == pytest.approx(truth, abs=1e-7)
    assert quantity(result, "more").bounds == pytest.approx((truth - 0.1, truth + 0.1), abs=1e-7)
    values = np.linalg.eigvalsh(SparsePauliOp.from_list(measured.items()).to_matrix())
    assert quantity(result, "sum").spectrum == pytest.approx((values[0], values[-1]))


def test_a_target_with_too_many_amplitudes_is_refused():
    target = np.random.default_rng(0).normal(size=256)
    with pytest.raises(InputError, match=r"256 basis states.*stabiliser state.*6 qubits"):
        answer(np.eye(256) / 256, ["Z" * 8], target)


@pytest.mark.parametrize(
    "statistic",
    [
        Product(np.arange(5), np.array([0, 0.5, 0.5, 0, 0.5]), np.array([1, 0.5, -0.5, -1, 0.5])),
        Checks(
            [
                operators.Pauli(z=z, phase=phase)
                for z, phase in [(0b00111, 2), (0b01010, 0), (0b11100, 0)]
            ],
            np.arange(5),
        ),
    ],
)
def test_slopes_are_the_derivatives(statistic):
    spins = np.random.default_rng(0).normal(size=(5, 4))
    spins[1, 0] = -1
    moved = [statistic.values(spins + unit[:, None]) for unit in np.eye(5)]
    assert statistic.slopes(spins) == pytest.approx(moved - statistic.values(spins))
