"""Which runs that are marked as drawn count as a random sample."""

import numpy as np
import pytest

from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.estimators.direct.draws import flaw_of_draws, random_sample
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.operators import Stabilizers, as_state, stabilizers_of
from qiskit_statemeas.planning.target_settings import draw_stabilizers
from tests.inference.direct.dense_lab import runs_of, vector_of
from tests.inference.helpers import quantity, quick

N = 12
CLUSTER = [("I" * q + "ZXZ" + "I" * (N - 1 - q))[1:-1] for q in range(N)]
GHZ = ["X" * N, *("I" * q + "ZZ" + "I" * (N - 2 - q) for q in range(N - 1))]
PRODUCT = ["I" * q + "XYZ"[q % 3] + "I" * (N - 1 - q) for q in range(N)]


def judged(generators, labels):
    group = Stabilizers.from_labels(generators, N)
    design = Design([Setting("s", drawn=label) for label in labels], qubits=N)
    flaw = flaw_of_draws(design, "s", group)
    assert (flaw is None) == (random_sample(design, "s", group) is not None)
    return flaw


def drawn(generators, seed=0):
    return draw_stabilizers(Stabilizers.from_labels(generators, N), seed)


@pytest.mark.parametrize("generators", [CLUSTER, GHZ, PRODUCT])
def test_fair_draws_are_a_sample(generators):
    for seed, size in enumerate([8, 12, 30, 100]):
        assert judged(generators, drawn(generators, seed)[:size]) is None


def test_what_is_no_sample_is_named():
    assert "too few qubits" in judged(CLUSTER, CLUSTER)
    mermin = [label for label in drawn(GHZ) if "X" in label]
    assert "no unrotated run" in judged(GHZ, mermin[:10])
    assert "the error X on qubit" in judged(
        GHZ, [label for label in drawn(GHZ) if label[0] in "IX"]
    )
    assert "there are 7" in judged(GHZ, drawn(GHZ)[:7])
    assert "is no stabiliser" in judged(GHZ, drawn(CLUSTER))


def test_generators_marked_as_drawn_do_not_give_their_mean_as_the_fidelity():
    """A GHZ state without any coherence has fidelity 1/2, yet all but one generator hold."""
    rng = np.random.default_rng(0)
    runs = [Run("rho", drawn=GHZ[0], shots=rng.integers(2, size=(2000, N)))]
    runs += [Run("rho", drawn=label, counts={"0" * N: 500, "1" * N: 500}) for label in GHZ[1:]]
    result = quick(Dataset(runs, qubits=N), target={"stabilizers": GHZ}, response="ideal")
    found = quantity(result)
    assert not found.identifiable and found.interval[0] < 0.5 < found.interval[1] < 0.6
    assert any("as generators do" in warning.message for warning in result.warnings)


@pytest.mark.parametrize("qubits", [5, 7])
def test_an_unrotated_run_and_draws_from_the_other_half_give_the_fidelity(qubits):
    """Dephased, with some weight on a string whose errors no stabiliser with X or Y sees."""
    first, second = "0" * (qubits - 2) + "10", "1" * (qubits - 2) + "01"
    target = {first: 1, second: 1j}
    vector, wrong_sign = vector_of(target), vector_of({first: 1, second: -1j})
    parts = {0.7: vector, 0.1: wrong_sign, 0.2: vector_of({"0" * qubits: 1})}
    state = sum(weight * np.outer(part, part.conj()) for weight, part in parts.items())
    group = stabilizers_of(as_state(target, 2**qubits))
    labels = draw_stabilizers(group, 1, turned=True)[:10]
    runs = runs_of(state, ["Z" * qubits, *({"drawn": label} for label in labels)], shots=20_000)
    found = quantity(quick(Dataset(runs, qubits=qubits), target=target))
    assert found.identifiable and found.value == pytest.approx(0.7, abs=3e-3)
    assert found.interval[0] < 0.7 < found.interval[1] < 0.8
