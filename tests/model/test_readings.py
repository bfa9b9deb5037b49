"""Each form of a run's data gives the same readings, and what is no reading is refused."""

import numpy as np
import pytest

from qiskit_statemeas import Dataset, InputError, Run
from qiskit_statemeas.model.readings import readings_from_counts, readings_from_shots
from qiskit_statemeas.model.readings.shot_numbers import shot_numbers
from qiskit_statemeas.model.systems import Qubits


def shots_of(run, **system):
    (readings,) = Dataset([run], **system).readings
    return sorted(np.repeat(readings.values, readings.weights, axis=0).tolist())


@pytest.mark.parametrize(
    "data",
    [
        {"counts": {"001": 3, "110": 1}},
        {"counts": {"0x1": 3.0000000001, "1 10": 1}},
        {"counts": [0, 3, 0, 0, 0, 0, 1, 0]},
        {"counts": {"001": 0.75, "110": 0.25}, "total": 4},
        {"histogram": {(1, 0): 0.75, (1, 1): 0.25}, "total": 4.0},
        {"shots": ["001", "110", "001", "001"]},
        {"shots": np.array(["0x1", "0x6", "0 01", "001"])},
        {"shots": np.array([[1, 0]] * 3 + [[1, 1]]) * (1 - 1e-15)},
    ],
)
def test_forms(data):
    assert shots_of(Run("s", **data), detectors=[[0, 2], [1]]) == [[1, 0]] * 3 + [[1, 1]]


def test_many_bits_take_a_byte_each_with_qubit_0_first():
    bits = np.random.default_rng(0).integers(0, 2, (20, 156))
    counts = {"".join(map(str, row[::-1])): 2 for row in bits}
    system = Qubits(tuple((qubit,) for qubit in range(156)))
    for readings in (readings_from_counts(counts, system), readings_from_shots(bits, 156, None)):
        assert readings.values.dtype == np.int8
        assert readings.values.tolist() == bits.tolist()


@pytest.mark.parametrize("form", ["{:.3f}", "{:.4f}", "{:.3g}", "{:.17g}"])
def test_rounded_probabilities_give_back_the_counts(form):
    for counts in np.random.default_rng(1).multinomial(300, [0.7, 0.2, 0.09, 0.01], 30):
        typed = [float(form.format(count / 300)) for count in counts]
        assert shot_numbers(typed, 300).tolist() == counts.tolist()
        assert shot_numbers(np.float32(counts / 300), 300).tolist() == counts.tolist()


def test_probabilities_too_short_to_tell_the_counts_keep_the_total():
    assert shot_numbers([0.333, 0.333, 0.333], 9000).tolist() == [3000] * 3


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"counts": [0.25, 0.75]}, "must be whole.*`total`"),
        ({"counts": [0.99999, 0.00001]}, "must be whole"),
        ({"counts": [120.4, 79.6]}, "must be whole"),
        ({"counts": [25, 75], "total": 200}, "sum to 100"),
        ({"counts": [0.2, 0.7], "total": 200}, "sum to 0.9"),
        ({"counts": [0.255, 0.745], "total": 100}, "0.255 is no whole number of shots"),
        ({"counts": [1.02, -0.02], "total": 100}, "negative"),
        ({"counts": [0.5, 0.5], "total": 0}, "`total` must be"),
        ({"counts": [1, 2, 3]}, "vector of 2 numbers"),
        ({"shots": [0, 1], "total": 2}, "not `shots`"),
        ({"shots": ["0", "10"]}, "strings of 1 bits"),
        ({"shots": [0.1, 0.9, 9.91e37]}, "9.91e.37 is an overload marker"),
        ({"shots": [0.1j, 0.9, -9999j]}, "-9999 is an overload marker or a fill value"),
        ({"shots": [3, 40, 65535, 2]}, "missing = 65535"),
        ({"shots": [0, 1, 2, 20, 21, 22] + [-1] * 6}, "negative count -1"),
    ],
)
def test_what_cannot_be_shots_is_named(data, message):
    with pytest.raises(InputError, match=f"run 1: .*{message}"):
        Dataset([Run("s", **data)], qubits=1)


@pytest.mark.parametrize("shots", [[0, 255], [3, 140, 255], [-1, 1, 1], [1e-13, 3e-13]])
def test_readings_that_only_resemble_markers_or_whole_numbers_are_kept(shots):
    assert shots_of(Run("s", shots=shots), qubits=1) == [[shot] for shot in shots]


def test_counts_of_a_third_level_are_marked():
    run = Run("s", counts={"02": 1, "11": 2})
    assert shots_of(run, qubits=2) == [[1, 1], [1, 1], [2, 0]]
    assert Dataset([run], qubits=2).reads_third_level
    assert not Dataset([Run("s", counts={"01": 1})], qubits=2).reads_third_level


def test_a_run_states_its_blocks():
    def blocks(**arguments):
        return Dataset([Run("0", **arguments)], qubits=1).readings[0].blocks

    shots = [0, 1, 1, 0, 1, 0, 0]
    assert blocks(shots=shots) is None
    assert blocks(shots=shots, block=3).tolist() == [3, 3, 1]
    assert blocks(shots=shots, block=[2, 5]).tolist() == [2, 5]
    for arguments, message in [
        ({"shots": shots, "block": 0}, "block"),
        ({"shots": shots, "block": [2, 4]}, "adds up to 6 shots, not 7"),
        ({"counts": {"0": 7}, "block": 3}, "in the order taken"),
    ]:
        with pytest.raises(InputError, match=message):
            blocks(**arguments)
