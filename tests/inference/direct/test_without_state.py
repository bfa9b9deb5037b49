from dataclasses import replace

import numpy as np
import pytest

from benchmarks.qubit_labs import Detectors, WideCluster, WideGhz
from benchmarks.simulated import ghz
from qiskit_statemeas import Dataset, InputError, Result, Run
from qiskit_statemeas.inference.estimators.direct.separate.readout import calibrate
from qiskit_statemeas.inference.estimators.direct.separate.recipes import determination
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.pipeline import check_analysable
from qiskit_statemeas.model.design import Design, Setting
from tests.inference.direct.dense_lab import dataset_of, fidelity_of, messy, runs_of, scan
from tests.inference.helpers import codes, first_answer, quantity, quick

GHZ = ghz(7, 0.4)
STATE = messy(GHZ)
SETTINGS = ["Z" * 7, *scan(7, np.pi * np.arange(8) / 8)]


def test_156_qubits_from_shots_to_a_saved_result(tmp_path):
    lab = WideGhz(156, 100, 5000, Detectors(errors=(0.002, 0.006)))
    result = quick(lab.dataset(0))
    found = quantity(result)
    assert found.interval[0] < lab.fidelity < found.interval[1] < found.interval[0] + 0.15
    assert found.uncorrected < 0.45 and not codes(result)
    assert result.response.detector_matrices[155][1, 0] == pytest.approx(0.009, abs=0.004)
    result.save(tmp_path / "result.json")
    assert quantity(Result.load(tmp_path / "result.json")).interval == found.interval


@pytest.mark.parametrize(
    ("lab", "size"),
    [
        (WideGhz(10, 1000, 200), 60),
        (WideGhz(10, 30, 3000), 60),
        (WideGhz(10, 300, 300, Detectors("photons")), 20),
        (WideGhz(10, 300, 300, Detectors("iq")), 20),
        (WideCluster(10, 200, 3000, draws=12), 30),
    ],
)
def test_the_standard_error_is_the_spread_over_data_sets(lab, size):
    found = [first_answer(lab.dataset(seed)) for seed in range(size)]
    scores = [(own.value - lab.fidelity) / own.standard_error for own in found]
    assert abs(np.mean(scores)) < 3 / size**0.5 and abs(np.std(scores) - 1) < 2.2 / size**0.5


def test_learned_scores_do_not_flatter_the_detectors():
    """Scored on the shots that they came from, these would come out about a fifth too good."""
    rng = np.random.default_rng(0)
    shots = {bit: rng.normal(3 * bit, size=(20_000, 100)) for bit in (0, 1)}
    runs = [Run(str(bit) * 100, shots=rng.normal(3 * bit, size=(100, 100))) for bit in (0, 1)]
    runs += [Run(f"s{bit}", shots=own) for bit, own in shots.items()]
    data = calibrate(
        Dataset(runs, qubits=100), Options(edges=[np.linspace(0, 3, 12).tolist()] * 100)
    )
    means = [data.spins[np.arange(100), data.binned.bins[run]].mean() for run in (2, 3)]
    assert (means[0] - means[1]) / 2 == pytest.approx(1, abs=0.011)


def test_perfect_shots_still_leave_an_interval():
    lab = WideGhz(8, 20, 50, Detectors(errors=(0, 0)), population=1, contrast=1)
    ideal, learned = first_answer(lab.dataset(0), response="ideal"), first_answer(lab.dataset(0))
    assert ideal.value == learned.value == pytest.approx(1)
    assert 0.95 < learned.interval[0] <= ideal.interval[0] < 0.985


def test_warm_qubits():
    excited, truth = np.linspace(0.001, 0.01, 7), fidelity_of(STATE, GHZ)
    dataset = dataset_of(STATE, SETTINGS, [[q] for q in (1, 2, 3, 4, 5, 6, 0)], excited=excited)
    declared = quick(dataset, target=GHZ, initial_excitation=excited, preparation_error=0.002)
    down, up = quantity(declared).systematic
    assert quantity(declared).value == pytest.approx(truth, abs=1e-7) and down < -0.015 < 0.015 < up
    result = quick(dataset, target=GHZ, preparation_error=0.01)
    found = quantity(result)
    warmer = [
        quantity(quick(dataset, target=GHZ, initial_excitation=e)).value for e in (0.01, 0.001)
    ]
    assert found.systematic == pytest.approx((warmer[0] - found.value, 0), abs=1e-9)
    assert found.value + found.systematic[0] < truth < found.value - 0.03
    sensitivity = result.assumptions[0].sensitivity["rho"]["fidelity"]
    assert sensitivity == pytest.approx(found.value - warmer[1])


@pytest.mark.parametrize("stretch", [0.97, 1.03, 1 + 0.03 * (-1) ** np.arange(7)])
def test_wrong_pulses_stay_within_the_systematic_range(stretch):
    dataset = dataset_of(STATE, SETTINGS, stretch=stretch).asking(GHZ)
    found = first_answer(dataset, pulse_area_error=0.03)
    down, up = found.systematic
    assert -0.13 < down < fidelity_of(STATE, GHZ) - found.value < up < 0.13


def test_an_estimate_far_above_one_is_a_poor_fit():
    dataset = dataset_of(np.outer(GHZ, GHZ.conj()), SETTINGS, shots=20_000, seed=0, excited=0.01)
    result = quick(dataset, target=GHZ)
    assert quantity(result).value == 1 and set(codes(result)) == {"poor-fit"}


def test_combinations_count_the_shared_references_once():
    runs = (
        runs_of(STATE, SETTINGS, shots=10**8)[2:]
        + runs_of(STATE, SETTINGS, shots=10**8, name="b")[2:]
    )
    dataset = Dataset(runs_of(STATE, [], shots=1000, seed=0) + runs, qubits=7)
    weights = {"mean": (0.5, 0.5), "difference": (1, -1)}
    asked = {
        name: {"rho": {"fidelity": a}, "b": {"fidelity": b}} for name, (a, b) in weights.items()
    }
    result = quick(dataset, target=GHZ, combinations=asked, measures=["phase", "contrast"])
    error = quantity(result).standard_error
    assert result.combinations["mean"].standard_error == pytest.approx(error, rel=1e-3)
    assert result.combinations["difference"].standard_error < error / 100
    assert quantity(result, "phase").value == pytest.approx(np.angle(STATE[-1, 0]), abs=0.01)


def test_scatter_between_repeats_widens_the_interval():
    runs = runs_of(STATE, [], shots=10**6)
    for seed in range(8):
        runs += runs_of(messy(GHZ, 0.6 + 0.3 * (seed % 2)), SETTINGS, shots=2000, seed=seed)[2:]
    assert quantity(quick(Dataset(runs, qubits=7).asking(GHZ))).scatter_factor > 2


def test_a_dead_detector_costs_only_what_rests_on_it():
    runs = WideGhz(8, 200, 500).dataset(0).runs
    dead = [replace(run, shots=run.shots & (np.arange(8) != 3)) for run in runs]
    observables = {"pair": "IIIIIIZZ"}
    result = quick(Dataset(dead, qubits=8), target=ghz(8), observables=observables)
    assert not quantity(result).identifiable and quantity(result, "pair").value > 0.85
    assert any("on qubit 3" in warning.message for warning in result.warnings)


def test_too_few_reference_shots_are_named():
    assert "bias" in codes(quick(WideGhz(40, 1000, 14, Detectors(errors=(0.03, 0.03))).dataset(0)))


REFERENCES = [Setting("0" * 8), Setting("1" * 8)]


@pytest.mark.parametrize(
    ("settings", "options", "cause"),
    [
        (REFERENCES, {"method": "likelihood"}, 'Use method="auto"'),
        (REFERENCES, {"response": "free"}, 'Use response="independent"'),
        (REFERENCES, {"leakage": "1"}, "only a fit models `leakage`"),
        (REFERENCES, {"measures": ["purity"]}, "6 qubits"),
        (REFERENCES, {"bins": 1}, "fewer bins"),
        ([], {}, "no references"),
        ([Setting("0" * 8), Setting("11111011")], {}, "response of qubit 2"),
        ([*REFERENCES, Setting(ghz(8))], {}, "run 3: .* must be a bitstring"),
        ([*REFERENCES, Setting("s", unitary=np.eye(256))], {}, "run 3: .* each qubit alone"),
    ],
)
def test_what_cannot_work_is_refused_before_any_data(settings, options, cause):
    design = Design([*settings, Setting("s")], qubits=8, states={"s": ghz(8)})
    with pytest.raises(InputError, match=cause):
        check_analysable(design, Options.from_mapping(options))


def test_settings_that_tell_nothing_are_refused_before_any_data():
    design = Design([*REFERENCES, Setting("s")], qubits=8, states={"s": "+" * 8})
    with pytest.raises(InputError, match='rotations="target"'):
        check_analysable(design, Options())


@pytest.mark.parametrize("qubits", [40, 156])
def test_phases_typed_with_three_decimals_still_determine_the_fidelity(qubits):
    def found(offset):
        phases = (offset + np.pi * np.arange(qubits)) / qubits - np.pi / 2
        probes = [Setting("s", rotate=(np.pi / 2, phase)) for phase in phases.round(3).tolist()]
        target = {"0" * qubits: 1, "1" * qubits: np.exp(0.7j)}
        design = Design([Setting("s"), *probes], qubits=qubits, states={"s": target})
        return determination(design, "s", design.targets["s"])

    assert found(0.7) == "determined" and found(0.8) == "bounded"


def test_further_settings_do_not_spoil_a_parity_scan():
    qubits, rng = 40, np.random.default_rng(0)
    phases = np.pi * np.arange(qubits + 1) / (qubits + 1)
    probes = [Setting("s"), *(Setting("s", rotate=(np.pi / 2, phase)) for phase in phases)]
    probes += [Setting("s", basis="".join(rng.choice(list("XY"), qubits))) for _ in range(5)]

    def found(probes):
        design = Design(probes, qubits=qubits, states={"s": {"0" * qubits: 1, "1" * qubits: 1j}})
        return determination(design, "s", design.targets["s"])

    assert found(probes) == "determined" and found(probes[:20] + probes[30:]) == "bounded"


def test_a_product_state_may_be_measured_along_angles_with_three_decimals():
    thetas, phis = np.random.default_rng(0).uniform(0.2, 2.9, (2, 8))
    factors = np.column_stack([np.cos(thetas / 2), np.exp(1j * phis) * np.sin(thetas / 2)])

    def found(error):
        angles = np.column_stack([thetas + error, phis - np.pi / 2]).round(3).tolist()
        design = Design([Setting("s", rotate=angles)], qubits=8, states={"s": {"product": factors}})
        return determination(design, "s", design.targets["s"])

    assert found(0) == "determined" and found(0.003) == "unmeasured"
