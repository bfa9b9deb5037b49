import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chi2, chi2_contingency, poisson

import qiskit_statemeas
from benchmarks.faulty import brightness_step, miscalibrated
from benchmarks.simulated import Bits, Lab, Photons, paper_example, random_vector, with_white_noise
from qiskit_statemeas import Dataset, Run, analyze
from qiskit_statemeas.inference.checks.bias import sign_of_bias
from qiskit_statemeas.inference.checks.changes.brightness import brightness_test
from qiskit_statemeas.inference.findings import Quantity
from qiskit_statemeas.model.design import Setting

LAB = paper_example(target=None)


def warnings_of(dataset, **options):
    result = analyze(dataset, **{"n_resamples": 0} | options)
    return {warning.code: warning.message for warning in result.warnings}


def test_sound_data_raise_nothing():
    assert warnings_of(paper_example().dataset(0), n_resamples=100) == {}


@pytest.mark.parametrize(
    ("when", "words"),
    [("each run", "Early and late"), ("runs", "shift between runs"), ("interleaved", "shift")],
)
def test_a_step_in_brightness_is_drift_without_the_bootstrap(when, words):
    assert words in warnings_of(LAB.dataset_of(brightness_step(LAB, 0, 0.1, when)))["drift"]


def test_drift_names_the_one_run_that_is_brighter_whatever_the_order_and_the_bins():
    runs = LAB.runs(0)
    runs[6] = replace(LAB, readout=Photons([2, 21, 42])).runs(1)[6]
    assert "most in run 7" in warnings_of(LAB.dataset_of(runs), edges=[10, 30])["drift"]
    assert "most in run 2" in warnings_of(LAB.dataset_of(runs[::-1]))["drift"]


def test_repeats_of_a_setting_are_compared_as_in_a_contingency_table():
    table = [[700, 300], [1260, 740]]
    runs = [Run("rho", counts={"0": zeros, "1": ones}) for zeros, ones in table]
    result = analyze(Dataset(runs, qubits=1), response="ideal", n_resamples=0)
    # Both the sum and the worst comparison are tried, which doubles the p-value.
    assert result.fit.drift_p_value == pytest.approx(2 * chi2_contingency(table, False).pvalue)
    assert "most in run 1, run 2" in {w.code: w.message for w in result.warnings}["drift"]


def test_drift_is_not_tested_where_nothing_can_be_compared():
    dataset = Dataset([Run("rho", counts={"0": 7, "1": 3})], qubits=1)
    assert analyze(dataset, response="ideal", n_resamples=0).fit.drift_p_value is None


def test_the_brightness_statistic_is_chi_squared_even_with_wrong_populations():
    rng, values = np.random.default_rng(0), np.arange(90.0)
    populations = rng.dirichlet([1, 1, 1], 8)
    chances = populations @ poisson.pmf(values, [[2], [20], [40]])
    wrong = 0.9 * populations + 0.1 / 3
    tests = [
        brightness_test([values] * 8, rng.multinomial(20_000, chances), wrong) for _ in range(60)
    ]
    p_values = np.array([chi2.sf(test.statistic, test.degrees) for test in tests])
    assert 0.4 < p_values.mean() < 0.65
    assert p_values.min() > 1e-3


def test_many_runs_are_pooled_and_a_bright_stretch_is_still_found():
    rng = np.random.default_rng(0)
    populations = rng.dirichlet([1, 1], 1200)
    gains = np.where((np.arange(1200) // 3) == 100, 1.5, 1)
    values = [
        rng.poisson(gain * rng.choice([1, 12], 200, p=row))
        for gain, row in zip(gains, populations, strict=True)
    ]
    found = brightness_test(values, np.ones((1200, 200)), populations)
    assert chi2.sf(found.statistic, found.degrees) < 1e-3
    assert np.argmax(found.by_run) == 300


@pytest.mark.parametrize("n_resamples", [0, 50])
def test_a_pulse_area_error_is_a_poor_fit_and_no_drift(n_resamples):
    found = warnings_of(miscalibrated(LAB, pulse_error=0.05).dataset(0), n_resamples=n_resamples)
    assert list(found) == ["poor-fit"]
    assert float(
        re.search(r"area is off by about ([\d.]+)%", found["poor-fit"])[1]
    ) == pytest.approx(5, abs=1)


def test_a_few_resamples_find_what_the_chi_squared_bound_misses():
    dataset = miscalibrated(LAB, pulse_error=0.028).dataset(0)
    edges = [6, 8, 23, 27, 30, 33]
    assert warnings_of(dataset, edges=edges) == {}
    assert "beyond all resamples" in warnings_of(dataset, edges=edges, n_resamples=20)["poor-fit"]


def test_poor_fit_names_a_changed_detector_and_no_p_value_is_zero():
    result = analyze(LAB.dataset_of(brightness_step(LAB, 0, 0.5, "runs")), n_resamples=0)
    found = {warning.code: warning.message for warning in result.warnings}
    assert "a detector that changed" in found["poor-fit"] and "pulses" not in found["poor-fit"]
    assert "p < 1e-6" in found["poor-fit"] and "p < 1e-6" in found["drift"]
    assert result.fit.drift_p_value > 0


@pytest.mark.parametrize("options", [{}, {"response": "ideal"}])
def test_a_model_that_can_fit_any_counts_is_never_a_poor_fit(options):
    for zeros in range(400, 600, 20):
        runs = [Run("rho", basis=basis, counts={"0": zeros, "1": 500}) for basis in "XYZ"]
        if not options:
            runs += [Run("0", counts={"0": 98, "1": 2}), Run("1", counts={"0": 5, "1": 95})]
        assert warnings_of(Dataset(runs, qubits=1), **options) == {}


def test_poor_fit_names_leakage():
    runs = LAB.runs(0)
    rng = np.random.default_rng(0)
    for probe in runs[4:]:
        # In a fifth of the shots one ion has leaked and is dark, and its partner is either.
        probe.shots[::5, 0] = rng.poisson(rng.choice([2, 20], 1000))
    assert 'leakage="1"' in warnings_of(LAB.dataset_of(runs))["poor-fit"]


def test_the_misfit_is_the_share_of_shots_in_other_bins():
    runs = [Run("rho", counts={"0": zeros, "1": 10**6 - zeros}) for zeros in (470_000, 530_000)]
    result = analyze(Dataset(runs, qubits=1), response="ideal", n_resamples=0)
    assert result.fit.misfit == pytest.approx(0.03, rel=1e-3)
    assert "misfit of 3% of the shots. Its pattern fits a" in result.warnings[0].message


def test_an_undetermined_quantity_is_named_and_its_interval_advised():
    dataset = paper_example(observables={"one": np.diag([0, 1, 0, 0])}, shots=1000).dataset(0)
    (warning,) = analyze(dataset, n_resamples=0).warnings
    assert (warning.code, warning.state, warning.quantity) == ("not-identifiable", "rho", "one")
    assert "Report the interval" in warning.message


def test_poor_fit_names_the_spoilt_run_first():
    runs = LAB.runs(0)
    runs[6] = replace(runs[6], shots=runs[1].shots, name="mislabelled")
    assert re.search(
        r"worst runs.* run 7 \(mislabelled\)", warnings_of(LAB.dataset_of(runs))["poor-fit"]
    )


@pytest.mark.parametrize(
    ("shifts", "warned"), [((0.02, 0.02), True), ((0.005, 0.005), False), ((-0.02, 0.02), False)]
)
def test_a_bootstrap_bias_counts_if_it_is_inward_and_beyond_the_standard_error(shifts, warned):
    noise = np.random.default_rng(0).normal(0, 0.01, (200, 1))
    quantity = Quantity(
        value=0.5,
        bounds=(0.5, 0.5),
        identifiable=True,
        interval=(0.47, 0.52),
        spectrum=(0, 1),
        resampled_bounds=0.5 + noise + shifts,
    )
    assert (sign_of_bias("o", quantity, 0.95) is not None) == warned
    assert sign_of_bias("o", replace(quantity, method="direct"), 0.95) is None


def test_a_fit_far_below_the_truth_is_a_bias_without_the_bootstrap():
    target = random_vector(8, 7)
    lab = Lab(with_white_noise(target, 0.95), [[0], [1], [2]], Bits(), 200, target, pauli=True)
    result = analyze(lab.dataset(0), n_resamples=0, method="likelihood")
    fidelity, message = result.states["rho"].quantities["fidelity"], result.warnings[0].message
    assert fidelity.plain_interval[1] < 0.95
    most = float(re.search(r"fidelity of 'rho' too low, by up to about (0.\d+)", message)[1])
    assert 0 < most < fidelity.interval[1] - fidelity.value


def test_references_that_barely_determine_the_response_are_a_bias():
    nearly_alike = [Setting(rotate=(theta, 0)) for theta in (0, 0.3, 0.6)]
    lab = replace(LAB, settings=[*nearly_alike, Setting("rho")])
    assert "barely determine" in warnings_of(lab.dataset(0), response="free")["bias"]


def test_shots_sorted_by_value_are_no_drift_unless_some_runs_are_not():
    runs = LAB.runs(0)
    ordered = [replace(run, shots=np.sort(run.shots, axis=0)) for run in runs]
    assert warnings_of(LAB.dataset_of(ordered)) == {}
    assert "most in run 8." in warnings_of(LAB.dataset_of([*runs[:7], ordered[7]]))["drift"]


def test_every_warning_code_is_documented():
    package = Path(qiskit_statemeas.__file__).parent
    source = "".join(path.read_text(encoding="utf-8") for path in package.rglob("*.py"))
    page = (package.parent / "docs/reference/warnings.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"`([a-z-]+)`(?=(?:, `[a-z-]+`)* \| )", page))
    assert (
        set(re.findall(r'(?:Caveat\(\s*code=|Finding.of\(\s*|Note\(\s*)"([a-z-]+)"', source))
        <= documented
    )
    assert {code for code in documented if f'"{code}"' not in source} == set()
