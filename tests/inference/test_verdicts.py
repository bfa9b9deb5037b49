from dataclasses import replace

import numpy as np
import pytest

from benchmarks import verdict_rows as rows
from benchmarks.qubit_labs import Detectors, WideGhz, with_parity
from benchmarks.simulated import bell
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.model.dataset import Note
from tests.inference.helpers import codes, quantity, quick

EVERY_ROW = {name: row for group in rows.ROWS.values() for name, row in group.items()}


def holds(found, truth):
    return found.interval[0] <= truth <= found.interval[1]


def message(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("1% warm qubits, 8 in a separable state", "is 1.06"),
        ("analysis pulses that never fire, 7 qubits", "holds for 4 of the 4 pairs"),
        ("probes in other units, 8 qubits", "in the same units"),
        ("probes as bits and references as counts", "hold only 0 and 1"),
    ],
)
def test_impossible_data_certify_nothing(name, words):
    result = quick(EVERY_ROW[name].make(0))
    assert quantity(result).status == "doubtful"
    assert words in message(result, "poor-fit") and "is doubtful" in message(result, "poor-fit")
    assert "entanglement is certified" not in " ".join(str(result).split())
    assert result.sentence().startswith("[Not for publication")


@pytest.mark.parametrize("reading", [lambda x: 1000 * x, lambda x: x / 1000 + 20, lambda x: x > 11])
def test_probes_in_other_units_are_doubtful_beside_a_fit(reading):
    result = quick(rows.probes_read_as(bell(0.9, 300), reading, 0))
    assert quantity(result).status == "doubtful" and "same units" in message(result, "poor-fit")


def test_a_ghz_state_whose_analysis_pulses_never_fired_is_doubtful():
    """No qubit is polarised, but no pair is correlated along every axis."""
    dataset = WideGhz(8, 300, 2000).dataset(0)
    unrotated = dataset.runs[2].shots
    probes = [replace(run, shots=unrotated[k::4]) for k, run in enumerate(dataset.runs[3:])]
    result = quick(rows.rebuilt(dataset, [*dataset.runs[:3], *probes]))
    assert quantity(result).status == "doubtful" and "4 pairs" in message(result, "poor-fit")


def test_an_offset_of_the_voltages_is_allowed_for_although_it_acts_to_second_order():
    lab = WideGhz(8, 2000, 8000, Detectors("iq", (0, 0)))
    offsets = 0.4 * np.exp(1j * np.arange(8))
    found = quantity(quick(rows.probes_read_as(lab, lambda x: x + offsets, 0)))
    assert found.plain_interval[1] < 0.8 < found.interval[1] and found.status == "widened"


def test_a_coherence_beyond_its_populations_is_doubtful():
    """The fidelity of 0.7, the population and every parity are possible one by one."""
    result = quick(WideGhz(8, 500, 2000, population=0.55, contrast=0.85).dataset(0))
    assert quantity(result).status == "doubtful" and "opposite" in message(result, "poor-fit")


def test_an_excess_below_the_sampling_error_only_widens():
    """The population is a little too high, and known far better than the coherence."""
    lab = WideGhz(7, 20, 200_000, Detectors(errors=(1e-4, 1e-4)), population=1, contrast=0.6)
    runs = list(rows.warm(lab, 0.0005, 0).runs)
    runs[2] = replace(lab, shots=50_000).dataset(0).runs[2]
    result = quick(rows.rebuilt(lab.dataset(0), runs))
    assert "is 1.004" in message(result, "poor-fit")
    assert quantity(result).status == "widened" and holds(quantity(result), 0.8)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("pulses 5% too long", "poor-fit"),
        ("ions 5% brighter in the probes", "drift"),
        ("3% crosstalk, independent response", "crosstalk"),
        ("phase noise over 20 shots, 8 qubits", "scatter"),
    ],
)
def test_a_bounded_fault_widens_and_keeps_the_verdict(name, code):
    row = EVERY_ROW[name]
    result = quick(row.make(2), **row.options)
    found = quantity(result)
    assert found.status == "widened" and holds(found, row.truth)
    assert np.ptp(found.interval) > 1.3 * np.ptp(found.plain_interval)
    assert "allows for it" in message(result, code)
    assert "entanglement is certified" in " ".join(str(result).split())
    assert "Not for publication" not in result.sentence()


def test_a_change_of_brightness_is_undone_by_as_much_as_it_moved_the_value():
    def read(rng, bits, mean):
        return rng.poisson(np.where(bits, 1, mean))

    rng, size = np.random.default_rng(0), (20_000, 7)
    runs = [Run(bit * 7, shots=read(rng, np.full(size, bit == "1"), 9)) for bit in "01"]
    runs.append(Run("rho", shots=read(rng, rng.random(size) < 0.3, 8)))
    found = quantity(quick(Dataset(runs, qubits=7), observables={"z": "IIIIIIZ"}), "z")
    error = 0.4 - found.value
    assert error > 3 * found.standard_error and found.status == "widened"
    assert found.interval[1] - found.plain_interval[1] == pytest.approx(error, rel=0.5)


def test_a_trend_within_the_runs_is_carried_to_the_probes():
    """The chance of misreading a 1 rises from 2% to 20% in one pass, so the references read low."""
    rng, shots = np.random.default_rng(0), 200_000
    misses = np.linspace(0.02, 0.2, 3 * shots).reshape(3, shots)
    runs = [
        Run(prepare, shots=(rng.random(shots) < one) & (rng.random(shots) > miss))
        for prepare, one, miss in zip(["1", "0", "rho"], [1, 0, 0.6], misses, strict=True)
    ]
    found = quantity(quick(Dataset(runs, qubits=1), target="1"))
    assert found.value == pytest.approx(0.6 * 0.83 / 0.95, abs=0.004)
    assert holds(found, 0.6) and found.interval[1] < 0.64 and found.status == "widened"


def test_rounds_that_move_together_get_students_interval_of_their_means():
    means = 0.9 + np.random.default_rng(0).uniform(-0.05, 0.05, 10)
    zeros = np.rint(10**5 * (1 + means) / 2).astype(int).tolist()
    runs = [
        Run("rho", basis=basis, counts={"00": n, "11": n, "01": 10**5 - n, "10": 10**5 - n})
        for n in zeros
        for basis in ("XX", "ZZ")
    ]
    average = {"XX": 0.5, "ZZ": 0.5}
    options = {"observables": {"o": average}, "response": "ideal", "method": "direct"}
    result = quick(Dataset(runs, qubits=2), **options)
    assert "Whole rounds" in message(result, "scatter")
    reach = 2.262 * means.std(ddof=1) / np.sqrt(10)
    assert quantity(result, "o").interval[0] == pytest.approx(means.mean() - reach, abs=5e-4)


def test_stated_blocks_widen_and_are_no_fault():
    rng = np.random.default_rng(0)
    means = np.repeat(rng.uniform(0.5, 0.7, 32), 500)
    run = Run("rho", shots=with_parity(7, means, len(means), rng), block=500)
    result = quick(Dataset([run], qubits=7), observables={"p": "Z" * 7}, response="ideal")
    found, by_block = (
        quantity(result, "p"),
        (1 - 2 * (run.shots.sum(1) % 2)).reshape(32, -1).mean(1),
    )
    assert found.status == "sound" and not codes(result)
    assert np.ptp(found.interval) / 2 == pytest.approx(
        2.04 * by_block.std(ddof=1) / 32**0.5, rel=0.02
    )


def test_shots_that_are_counted_twice_are_doubtful():
    runs = bell(0.9, 200).runs(0)
    dataset = Dataset(runs, detectors=[[0, 1]], notes=[Note("reused-shots", "Twice.")])
    assert quantity(quick(dataset, target=bell(0.9, 1).target)).status == "doubtful"
