"""What the device really does, and on which qubits."""

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector

from qiskit_statemeas import InputError, JointTomography
from tests.experiment.devices import Device, qubits_read
from tests.experiment.helpers import (
    assert_fidelity,
    fast,
    ghz,
    lopsided,
    result_of,
    skewed,
    stored,
    tilted_target,
)


def sent(experiment):
    """Without the way back."""
    ((circuits, _),) = experiment.job_circuits()
    return circuits[: len(circuits) // 2]


def assert_same_outcomes(experiment):
    circuits = sent(experiment)
    (read,) = set(map(qubits_read, circuits))
    for built, planned in zip(circuits, experiment.circuits(), strict=True):
        found, expected = (
            Statevector(c.remove_final_measurements(inplace=False)).probabilities(qubits_read(c))
            for c in (built, planned)
        )
        np.testing.assert_allclose(found, expected, atol=1e-9)
        assert tuple(built.metadata["statemeas"]["physical_qubits"]) == read
    return read


@pytest.mark.parametrize("level", [0, 3])
def test_a_rotation_takes_no_more_pulses_than_its_angle(level):
    rotations = [(0, 0), (pi / 2, 0), (pi / 2, 0.7), "X", (pi, 0), (pi, 0.4), (1.0, 2.0)]
    experiment = JointTomography(QuantumCircuit(1), Device(), [3], rotations=rotations)
    experiment.set_transpile_options(optimization_level=level)
    gates = [circuit.count_ops() for circuit in sent(experiment)]
    quarter_turns = [own.get("sx", 0) + 2 * own.get("x", 0) for own in gates]
    assert quarter_turns == [0, 2, 0, 1, 1, 1, 2, 2, 2]
    assert_same_outcomes(experiment)


def test_the_preparation_stays_untouched():
    echo = QuantumCircuit(1)
    for _ in range(4):
        echo.sx(0)
    probe = sent(JointTomography(echo, Device(), rotations=["Y"]))[-1]
    names = [step.name for step in probe.data if step.name != "rz"]
    assert names == ["sx"] * 4 + ["barrier", "sx", "barrier", "measure"]


def test_references_follow_a_routed_preparation():
    experiment = JointTomography(
        lopsided(3), Device(), [1, 2, 3], rotations="pauli", target=tilted_target(3)
    )
    experiment.set_transpile_options(seed_transpiler=1)
    assert assert_same_outcomes(experiment) != (1, 2, 3)
    assert_fidelity(result_of(fast(experiment).run(shots=4000)))


def test_states_that_routing_leaves_apart_are_brought_together():
    states = {"chain": ghz(3, 0.4), "star": lopsided(3)}
    experiment = JointTomography(states, Device(), [1, 2, 3], [2, 0, 1], rotations=["XYZ", "ZZZ"])
    with pytest.warns(UserWarning, match="'star'.*swapped"):
        assert assert_same_outcomes(experiment) == (3, 1, 2)


def test_swaps_that_the_optimiser_leaves_out_move_the_references_too():
    circuit = skewed()
    circuit.swap(0, 1)
    experiment = JointTomography(circuit, Device())
    experiment.set_transpile_options(optimization_level=2, seed_transpiler=1)
    assert_same_outcomes(experiment)


def test_scheduling_covers_the_whole_circuit():
    experiment = JointTomography(skewed(), Device(), [3, 2], rotations=["XZ"])
    experiment.set_transpile_options(scheduling_method="alap")
    assert assert_same_outcomes(experiment) == (3, 2)
    assert "delay" in sent(experiment)[-1].count_ops()


def test_what_routing_would_spoil_is_not_sent():
    rotating = JointTomography(QuantumCircuit(2), Device(), [0, 3], rotations=[skewed()])
    with pytest.raises(InputError, match=r"after routing.*not \[0, 3\]"):
        rotating.run()
    with pytest.raises(InputError, match="other shared detectors"):
        JointTomography(skewed(), Device(), [0, 3], detectors=[[0, 1]]).run()
    assert not rotating.backend.log


@pytest.mark.parametrize("indices", [None, [61, 60]])
def test_a_circuit_that_was_transpiled_to_a_large_device(indices):
    backend = Device([0.0] * 60 + [0.02, 0.08] + [0.0] * 65)
    wide = transpile(lopsided(), backend, initial_layout=[61, 60], seed_transpiler=1)
    target = None if indices is None else wide
    experiment = JointTomography(wide, backend, None, indices, rotations="pauli", target=target)
    assert_fidelity(result_of(fast(stored(experiment)).run(backend, shots=2000)), 1)
    assert {qubits_read(circuit) for circuit in backend.log[0][0]} == {(61, 60)}
