"""Surveys: the mean over copies, their spread, and every output."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from qiskit_statemeas import Dataset, InputError, Result, Run, Survey, analyze, survey
from qiskit_statemeas.cli import main
from qiskit_statemeas.inference.copies import mean_and_scatter
from qiskit_statemeas.inference.findings import Quantity

Z = stats.norm.ppf(0.975)
QUICK = {"n_resamples": 0, "target": {"1": 1}}
HOSTILE = "=<b>$x_1$"


def measured(value, error, **fields):
    interval = (value - Z * error, value + Z * error)
    usual = {"bounds": (value, value), "identifiable": True, "spectrum": (-10, 10)}
    return Quantity(**{"value": value, "interval": interval, **usual, **fields})


def pooled(quantities):
    return mean_and_scatter({str(k): each for k, each in enumerate(quantities)}, [], 0.95)


def ones(rng, population, misread, shots=4000):
    return rng.random(shots) < population * (1 - misread) + (1 - population) * 0.01


def qubit(seed, population, misread=0.03):
    rng, populations = np.random.default_rng(seed), {"0": 0, "1": 1, "s": population}
    runs = [Run(name, shots=ones(rng, p, misread)) for name, p in populations.items()]
    return Dataset(runs, qubits=1)


@pytest.fixture(scope="module")
def found():
    copies = {f"site {k}": qubit(k, 0.9, misread=0.03 * k) for k in range(5)}
    without_references = Dataset([Run("s", counts={"1": 5})], qubits=1)
    return survey({**copies, HOSTILE: qubit(9, 0.6), "dark": without_references}, **QUICK)


def test_copies_that_differ_get_students_interval():
    values = [0.2, 0.5, 0.9, 0.6]
    mean, scatter = pooled(measured(value, 0.05) for value in values)
    assert mean.interval == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert scatter.spread.value == pytest.approx(np.sqrt(np.var(values, ddof=1) - 0.05**2))
    assert scatter.p_value == pytest.approx(stats.chi2.sf(4 * np.var(values) / 0.05**2, 3))
    assert scatter.shot_noise_interval == pytest.approx((0.55 - Z * 0.025, 0.55 + Z * 0.025))


def test_copies_that_agree_by_chance_keep_their_shot_noise():
    mean, scatter = pooled([measured(0.5, 0.03), measured(0.5, 0.04)])
    assert mean.interval == pytest.approx((0.5 - Z * 0.025, 0.5 + Z * 0.025))
    assert scatter.spread.value == 0 < scatter.spread.interval[1]


def test_a_systematic_range_does_not_average_out():
    mean, _ = pooled([measured(0.5, 0.01, systematic=(-0.02, 0.04))] * 9)
    assert mean.systematic == pytest.approx((-0.02, 0.04))


def test_bounds_stay_bounds():
    bounded = measured(0.5, 0.1, identifiable=False, bounds=(0.35, 0.65))
    mean, scatter = pooled([bounded] * 4)
    assert not mean.identifiable and scatter.spread is None
    assert mean.interval[0] < 0.35 < 0.65 < mean.interval[1]


def test_phases_are_averaged_across_the_cut():
    mean, _ = pooled(measured(value, 0.02, period=2 * np.pi) for value in (3.1, -3.1, 3.12, -3.12))
    assert abs(mean.value) == pytest.approx(np.pi)


def test_a_doubtful_number_is_left_out_unless_all_are():
    doubtful = measured(0.1, 0.01, status="doubtful")
    mean, scatter = pooled([measured(0.5, 0.01), doubtful, measured(0.52, 0.01)])
    assert (mean.value, mean.status, scatter.left_out) == (pytest.approx(0.51), "sound", ["1"])
    assert pooled([doubtful, doubtful])[0].status == "doubtful"


def test_each_copy_has_its_own_detector_and_a_failure_is_named(found):
    mean, scatter = found.means["s"]["fidelity"], found.scatter["s"]["fidelity"]
    assert mean.value == pytest.approx(0.85, abs=0.01)
    assert scatter.outliers == [HOSTILE]
    assert "reference" in found.failures["dark"]
    assert "stands out" in str(found) and "no result  dark: " in str(found)
    table = found.table().set_index("copy")
    assert table.value["site 4"] == pytest.approx(0.9, abs=0.025)
    assert (table.status["dark"], table.outlier.sum()) == ("failed", 1)


def test_data_that_come_twice_count_once(found):
    result = found.results["site 0"]
    twice = survey({"a": result, "b": result})
    assert (
        twice.means["s"]["fidelity"].interval == result.states["s"].quantities["fidelity"].interval
    )
    assert "same data as 'a'" in twice.doubts["b"]


def test_saved_and_loaded(found, tmp_path):
    found.save(path := tmp_path / "survey.json")
    loaded = Survey.load(path)
    assert loaded.to_dict() == found.to_dict() and str(loaded) == str(found)
    assert isinstance(loaded.results["site 0"], Result)
    with pytest.raises(InputError, match=r"Survey\.load"):
        Result.load(path)
    for change, message in ({"format": 99}, "Upgrade"), ({"scatter": {}}, "damaged"):
        path.write_text(json.dumps(found.to_dict() | change))
        with pytest.raises(InputError, match=message):
            Survey.load(path)


def test_names_stay_text_in_every_output(found, tmp_path):
    found.save_report(tmp_path / "survey.html")
    for page in (tmp_path / "survey.html").read_text(), found._repr_html_():
        assert "=&lt;b&gt;$x_1$" in page and HOSTILE not in page and "dark" in page
    assert {"copies.pdf", "means.csv"} < {path.name for path in found.export(tmp_path)}
    rows = list(csv.DictReader((tmp_path / "copies.csv").read_text().splitlines()))
    assert rows[5]["copy"] == f"'{HOSTILE}"
    assert r"\$x\_1\$" in (tmp_path / "copies.tex").read_text()
    assert "Over 6 copies" in (tmp_path / "sentences.txt").read_text()


def test_bad_input(found):
    result = found.results["site 0"]
    for given, options, message in [
        ([result], {}, "dict"),
        ({"a": 0.9}, {}, "must be a Result"),
        ({"a": result}, {"seed": 1}, "analysed already"),
        ({"a": qubit(0, 0.9)}, {"sed": 1}, "seed"),
        ({"a": InputError("lost")}, {}, "no copy has a result.*lost"),
        ({"a": result, "b": replace(result, confidence_level=0.68)}, {}, "confidence levels"),
    ]:
        with pytest.raises(InputError, match=message):
            survey(given, **options)
    with pytest.raises(InputError, match="DeviceTomography"):
        found.plot("map")


def test_the_command_surveys_a_manifest_with_copies(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rng, runs = np.random.default_rng(1), []
    manifest = 'qubits = 1\ncopies = { left = [0], right = [1] }\nstates.s.target = { "1" = 1 }\n'
    for name, populations in {"0": (0, 0), "1": (1, 1), "s": (0.9, 0.7)}.items():
        shots = np.transpose([ones(rng, p, 0.05) for p in populations]).astype(int)
        np.save(f"{name}.npy", shots)
        manifest += f'[[runs]]\nprepare = "{name}"\nshots = "{name}.npy"\n'
        runs.append(Run(name, shots=shots[:, 1]))
    (tmp_path / "m.toml").write_text(manifest)
    assert main(["analyze", "m.toml", "--resamples", "0", "--json", "s.json"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Survey of 2 copies") and "differs beyond shot noise" in printed
    alone = analyze(Dataset(runs, qubits=1), **QUICK)
    assert str(Survey.load("s.json").results["right"]) == str(alone)
    assert main(["report", "s.json"]) == 0
    assert capsys.readouterr().out == printed
