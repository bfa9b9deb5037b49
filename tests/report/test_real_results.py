"""The outputs on results that come from the analysis itself."""

import numpy as np
import pytest

from qiskit_statemeas import Dataset, Result, Run, analyze, analyze_file
from tests.released.helpers import SAMPLES, read_json

pytestmark = pytest.mark.filterwarnings("error")


def test_the_authors_data_print_as_published_and_survive_saving(cases):
    result = analyze_file(cases / "nist_two_ions" / "experiment.toml", n_resamples=0)
    rows = {line.split()[0]: line for line in str(result).splitlines() if line}
    assert rows["fidelity"].split()[1] == "0.9900"
    assert "not identifiable  [-0.070, 0.061]" in rows["xz"]
    loaded = Result.from_dict(result.to_dict())
    assert str(loaded) == str(result)
    assert {"fringe", "readout", "histograms", "state"} <= set(loaded.figures())


def test_a_qutrit_with_a_mixed_target_and_a_stray_count(tmp_path):
    rng = np.random.default_rng(0)
    means = np.array([2, 20, 45])
    runs = [
        Run(unitary=np.roll(np.eye(3), level, axis=0), shots=rng.poisson(mean, 400))
        for level, mean in enumerate(means)
    ]
    shots = rng.poisson(rng.choice(means, 400, p=[0.6, 0.3, 0.1]))
    runs.append(Run("$q^$", shots=np.append(shots, 10**9)))
    povm = [np.diag(row) for row in np.eye(3)]
    dataset = Dataset(runs, povm=povm, states={"$q^$": np.diag([0.5, 0.3, 0.2])})
    result = analyze(dataset, edges=[[9, 31]], n_resamples=0)

    (fidelity,) = (line for line in str(result).splitlines() if line.startswith("  fidelity"))
    assert fidelity.split()[:3] == ["fidelity", "not", "identifiable"]
    assert "beyond the range shown: 1 shot" in result.plot("histograms").axes[0].get_xlabel()
    real = result.plot("state").axes[0].collections[0].get_array()
    np.testing.assert_array_equal(real.mask, ~np.eye(3, dtype=bool))
    result.save_report(tmp_path / "out.html")
    assert (tmp_path / "out.html").read_text(encoding="utf-8").count("<img") == 6


def saved_by_the_first_release(name):
    return Result.from_dict(read_json(SAMPLES / "0.1.0" / "results" / f"{name}.json.gz"))


def test_a_result_of_format_1_gets_its_fringe_from_its_runs():
    old = saved_by_the_first_release("fluorescence")
    (state,) = old.states.values()
    _, curve, points, *_ = old.plot("fringe").axes[1].lines
    phases, parities = np.array(points.get_data(), dtype=float)
    assert np.abs(parities - np.interp(phases, *curve.get_data())).max() < 0.15
    assert np.ptp(parities) > 1.5
    assert "to its target is 0.913" in old.sentence() and "certifies" not in old.sentence()
    assert "assignment fidelity" in str(old)
    assert state.fringe is None and old.readout is None


def test_a_result_of_format_1_is_reported_and_exported(tmp_path):
    old = saved_by_the_first_release("iq")
    old.save_report(tmp_path / "old.html")
    assert "saved without the details" in (tmp_path / "old.html").read_text(encoding="utf-8")
    assert "readout.pdf" in [path.name for path in old.export(tmp_path)]


def test_a_result_of_format_1_is_not_shown_with_its_advice_to_report_the_bounds():
    old = saved_by_the_first_release("not_identifiable")
    assert "Report the range" in old.warnings[0].message
    shown = old._repr_html_()
    assert "Report the interval" in shown and "Report the range" not in shown
