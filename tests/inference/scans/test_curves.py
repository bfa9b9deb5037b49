from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import rice

from benchmarks.curves import CASES, fitted
from benchmarks.scan_lab import BELL_TARGET, ScanLab, bell_like, werner
from qiskit_statemeas import Dataset, InputError, Result, Run
from qiskit_statemeas.inference.curves.points import Points
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.pipeline import check_analysable
from tests.inference.helpers import answered, codes, quick

LINE = {"quantity": "fidelity", "model": "linear"}
SLOW_LOSS = ScanLab(lambda k: werner(0.97 - 0.003 * k), (1, 5, 11, 21), 2000)


def curve_of(lab, seed=0, options=None, **keys):
    return quick(lab.dataset(seed), curves={"s": LINE | keys}, **options or {}).curves["s"]


def holds(quantity, truth):
    return quantity.interval[0] <= truth <= quantity.interval[1]


@pytest.mark.parametrize("name", CASES)
def test_each_model_finds_its_parameters(name):
    case = CASES[name]
    lab = replace(case.lab, shots=10**6, reference_shots=10**7)
    curve = fitted(case._replace(lab=lab), 0)
    assert list(curve.parameters) == list(case.truth)
    for parameter, truth in case.truth.items():
        found = curve.parameters[parameter]
        assert abs(found.value - truth) < 4 * found.standard_error < 0.2 * (abs(truth) or 0.5)


def test_a_line_has_the_errors_of_the_same_combination_of_fidelities():
    """Few references leave the start uncertain, and hardly touch the slope."""
    lab = replace(SLOW_LOSS, x=(0, 10), reference_shots=300)
    sums = {
        "start": {"s@0": {"fidelity": 1}},
        "slope": {"s@0": {"fidelity": -0.1}, "s@10": {"fidelity": 0.1}},
    }
    result = quick(lab.dataset(3), curves={"s": LINE}, combinations=sums)
    curve = result.curves["s"]
    for name, found in curve.parameters.items():
        assert found.value == pytest.approx(result.combinations[name].value, rel=1e-5)
        assert found.standard_error == pytest.approx(result.combinations[name].standard_error, 0.02)
    assert 10 * curve.parameters["slope"].standard_error < 0.5 * np.hypot(*curve.errors)
    assert curve.p_value is None


def test_points_above_one_are_not_cut_and_a_stated_error_cancels_in_a_time():
    lab = replace(CASES["exponential"].lab, warm=0.02, shots=20_000, reference_shots=10**5)
    curve = curve_of(lab, model="exponential", options={"preparation_error": 0.02})
    start, time = curve.parameters["start"], curve.parameters["time"]
    assert curve.points[0].value <= 1 < curve.values[0]
    assert start.value + start.systematic[0] == pytest.approx(0.97, abs=0.01)
    assert abs(time.value - 20) < 0.4 and np.abs(time.systematic).max() < 0.05


def test_a_contrast_that_is_only_noise_is_expected_to_be_positive():
    lab = ScanLab(lambda t: bell_like(0.9, 0), (0, 1))
    answers = answered(lab.dataset(0), measures=["contrast"])
    points = Points(answers, [each for each in answers.forms if each.name == "contrast"], {0, 1})
    # A component is half the difference of two parities, each through a gain of 0.93^2.
    blur, true = np.sqrt(0.5 / 500) / 0.93**2, np.array([0.0, 0.05])
    assert points.expected(true) == pytest.approx(rice.mean(true / blur, scale=blur), rel=0.03)


def test_a_point_is_weighted_by_its_variance_at_the_curve():
    runs = [Run("s", at=misses, counts={"0": 1000 - misses, "1": misses}) for misses in (0, 2, 7)]
    answers = answered(
        Dataset(runs, qubits=1, states={"s": {"0": 1}}), response="ideal", method="direct"
    )
    variances = Points(answers, list(answers.forms), set()).variances(np.full(3, 0.997))
    # That of three misses, and of half a one that was not seen.
    assert variances == pytest.approx(3.5e-6, rel=0.03)


def test_a_phase_is_unwrapped_over_uneven_steps():
    lab = ScanLab(lambda k: werner(0.95, 0.4 * k), (1, 5, 11, 21, 41))
    curve = curve_of(lab, quantity="phase")
    assert curve.parameters["slope"].value == pytest.approx(0.4, abs=0.005)


def test_the_units_and_the_origin_of_x_do_not_matter():
    plain = curve_of(SLOW_LOSS, model="quadratic").parameters["curvature"]
    hertz = replace(
        SLOW_LOSS,
        state=lambda f: SLOW_LOSS.state((f - 5e9) / 1e3),
        x=[5e9 + 1e3 * k for k in SLOW_LOSS.x],
    )
    found = curve_of(hertz, model="quadratic").parameters["curvature"]
    assert np.multiply(found.interval, 1e6) == pytest.approx(plain.interval, rel=1e-3)


def test_a_function_gives_what_the_named_model_gives():
    def decay(x, start, floor, time=10.0):
        return floor + (start - floor) * np.exp(-x / time)

    keys = {"state": "s", "quantity": "fidelity", "floor": 0.25}
    curves = {"mine": keys | {"model": decay}, "named": keys | {"model": "exponential"}}
    result = quick(CASES["exponential"].lab.dataset(0), curves=curves)
    for name, found in result.curves["mine"].parameters.items():
        assert found.interval == pytest.approx(
            result.curves["named"].parameters[name].interval, 3e-3
        )
    assert (
        Result.from_dict(result.to_dict()).provenance.options["curves"]["mine"]["model"]
        == "decay()"
    )


def test_a_model_that_does_not_fit_says_so():
    result = quick(CASES["exponential"].lab.dataset(0), curves={"s": LINE})
    assert result.curves["s"].p_value < 1e-6 and codes(result) == ["poor-fit"]
    assert result.curves["s"].parameters["slope"].status == "doubtful"
    assert result.sentence().startswith("[Not for publication.")
    assert result.states["s@5"].quantities["fidelity"].status == "sound"


def test_straight_points_give_a_slope_and_only_a_limit_on_the_time():
    found = curve_of(SLOW_LOSS, model="exponential").parameters
    assert holds(found["slope"], -0.003) and found["slope"].identifiable
    for name in ("time", "floor"):
        assert not found[name].identifiable and np.isnan(found[name].value)
    assert 5 < found["time"].interval[0] < found["time"].interval[1] == np.inf


def test_noise_has_no_frequency():
    found = curve_of(ScanLab(lambda t: werner(0.6), range(10)), model="oscillation").parameters
    assert not any(found[name].identifiable for name in ("amplitude", "frequency", "phase"))


def test_points_that_the_settings_leave_open_are_left_out_aloud():
    runs = [r for r in SLOW_LOSS.runs(0) if r.at != 5 or r.rotate_deg == ((0, 0), (0, 0))]
    result = quick(Dataset(runs, qubits=2, states={"s": BELL_TARGET}), curves={"s": LINE})
    curve = result.curves["s"]
    assert np.isnan(curve.values).tolist() == [False, True, False, False]
    by_hand = np.polyfit([1, 11, 21], curve.values[[0, 2, 3]], 1)[0]
    assert curve.parameters["slope"].value == pytest.approx(by_hand, rel=0.05)
    assert "1 of its 4 points (5)" in result.warnings[-1].message


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ("linear", "`curves` must be like"),
        ({"s": {"quantity": "fidelity"}}, "curve 's': give `model`"),
        ({"s": LINE | {"model": "exponent"}}, "Did you mean 'exponential'"),
        ({"s": LINE | {"quantity": "fidelty"}}, "Did you mean 'fidelity'"),
        ({"s": LINE | {"floor": 0}}, "has no `floor`"),
        ({"s": LINE | {"model": "gaussian", "floor": np.nan}}, "finite number"),
        ({"t": LINE}, "unknown scan"),
        ({"s": LINE | {"model": "oscillation"}}, "too few points.*5 parameters.*4 value"),
        ({"s": LINE | {"model": lambda x, *p: x}}, "name each parameter"),
        ({"s": LINE | {"model": lambda x, a: [a, a]}}, "a real number for each"),
        ({"s": LINE | {"model": lambda x, a: a / (x - 1)}}, "be finite"),
    ],
)
def test_a_curve_without_meaning_is_refused_before_any_fit(curves, message):
    with pytest.raises(InputError, match=message):
        check_analysable(SLOW_LOSS.dataset(0), Options.from_mapping({"curves": curves}))
