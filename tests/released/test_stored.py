"""What a release let its users store still opens whole. Later releases may add to it."""

from collections.abc import Mapping
from importlib import import_module

import numpy as np
import pytest

import qiskit_statemeas as sm
from qiskit_statemeas.cli import main
from tests.released import helpers
from tests.released.helpers import SAMPLES, decode, read_json, unpickle

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"n_resamples": 0, "progress": False}


def each(*patterns):
    paths = sorted(path for pattern in patterns for path in SAMPLES.glob(f"*/{pattern}"))
    assert paths, f"no samples match {patterns}"
    return pytest.mark.parametrize("path", paths, ids=lambda p: p.relative_to(SAMPLES).as_posix())


def stem(path):
    return path.name.split(".")[0]


def expected(release, name):
    return read_json(release / f"expected/{name}.json.gz")


def assert_holds(found, stored, place="", tolerance=0.0):
    """Every stored key and value is in `found`, be that JSON types or records with attributes."""
    if isinstance(stored, dict) and set(stored) == {"shape", "dtype"} and hasattr(found, "shape"):
        found = {"shape": found.shape, "dtype": found.dtype.name}
    if isinstance(stored, dict):
        for key, item in stored.items():
            is_mapping = isinstance(found, Mapping)
            assert key in found if is_mapping else hasattr(found, key), f"{place}.{key} is lost"
            own = found[key] if is_mapping else getattr(found, key)
            assert_holds(own, item, f"{place}.{key}", tolerance)
    elif isinstance(stored, list):
        assert found is not None and len(found) == len(stored), place
        for index, item in enumerate(stored):
            assert_holds(found[index], item, f"{place}[{index}]", tolerance)
    elif stored in ("Infinity", "-Infinity", "NaN"):
        np.testing.assert_equal(float(found), float(stored), err_msg=place)
    elif isinstance(stored, float) and tolerance:
        assert found == pytest.approx(stored, abs=tolerance), place
    else:
        assert found == stored, place


def assert_whole(record, stored):
    content = {key: item for key, item in stored.items() if key != "format"}
    assert_holds(record, content)
    written = record.to_dict()
    assert written["format"] >= stored["format"]
    assert_holds(written, content)


def assert_agrees(result, stored, errors=1):
    """A new analysis is within about `errors` standard errors of the stored one."""
    assert result.fit.converged
    assert result.confidence_level == stored["confidence_level"]
    assert len(result.runs) == len(stored["runs"])
    for state, estimate in stored["states"].items():
        for name, old in estimate["quantities"].items():
            new = result.states[state].quantities[name]
            (low, high), (least, most) = old["interval"], old["bounds"]
            error = errors * (high - low - (most - least)) / 4 + 2e-3
            assert new.identifiable == old["identifiable"], name
            assert new.bounds == pytest.approx(old["bounds"], abs=error), name
            assert new.interval == pytest.approx(old["interval"], abs=2 * error), name
            if old["identifiable"]:
                assert new.value == pytest.approx(old["value"], abs=error), name


@each("results/*")
def test_saved_result_opens_whole(path, tmp_path):
    (tmp_path / "old.json").write_bytes(helpers.read(path))
    result = sm.Result.load(tmp_path / "old.json")
    assert_whole(result, read_json(path))
    assert str(result) and result._repr_html_()
    result.save(tmp_path / "new.json")
    assert_whole(sm.Result.load(tmp_path / "new.json"), read_json(path))


@each("encoded/result_*", "pickled/result_*")
def test_encoded_or_pickled_result_opens_whole(path):
    result = unpickle(path) if path.parent.name == "pickled" else decode(path)
    assert isinstance(result, sm.Result)
    name = stem(path).removeprefix("result_")
    assert_whole(result, read_json(path.parents[1] / f"results/{name}.json.gz"))
    assert str(result)


def test_pickled_plan_opens_whole(release):
    plan = unpickle(release / "pickled/plan.pickle.gz")
    assert isinstance(plan, sm.Plan)
    assert_whole(plan, expected(release, "plan"))
    assert str(plan)


@each("pickled/dataset_*")
def test_pickled_dataset_is_analysed(path):
    dataset, stored = unpickle(path), expected(path.parents[1], stem(path))
    assert isinstance(dataset, sm.Dataset)
    assert all(isinstance(run, sm.Run) for run in dataset.runs)
    assert_holds(helpers.run_contents(dataset), stored["runs"])
    assert_agrees(sm.analyze(dataset, **QUICK), stored["result"])


@each("encoded/experiment.*", "encoded/experiment_config.*")
def test_encoded_experiment_is_rebuilt_and_runs(path):
    experiment, stored = decode(path), expected(path.parents[1], "experiment")
    if stem(path) == "experiment_config":
        experiment = experiment.experiment()
    assert isinstance(experiment, sm.JointTomography)
    assert_holds(experiment.run_options, stored["run_options"])
    assert_holds(experiment.analysis.options, stored["analysis_options"])
    experiment.backend = sm.FluorescenceBackend(2, seed=1)
    assert_holds(helpers.circuit_settings(experiment), stored["circuits"], tolerance=1e-9)
    data = experiment.run().block_for_results()
    # The shots are new, so both results have their own error.
    assert_agrees(data.artifacts("result").data, stored["result"], errors=4)


def test_encoded_data_open_whole(release):
    data, stored = (
        decode(release / "encoded/experiment_data.json.gz"),
        expected(release, "experiment"),
    )
    assert_holds([datum["memory"] for datum in data.data()], stored["memory"])
    metadata = [circuit["metadata"] for circuit in stored["circuits"]]
    assert_holds([datum["metadata"] for datum in data.data()], metadata)
    assert sorted(data.analysis_results(dataframe=True)["name"]) == stored["rows"]
    assert_whole(data.artifacts("result").data, stored["result"])


@pytest.mark.parametrize("stored_analysis", [True, False])
def test_encoded_data_are_analysed_again(release, stored_analysis):
    stored = expected(release, "experiment")
    if stored_analysis:
        analysis = decode(release / "encoded/analysis_config.json.gz").analysis()
        assert isinstance(analysis, sm.JointTomographyAnalysis)
        assert_holds(analysis.options, stored["analysis_options"])
    else:
        analysis = sm.JointTomographyAnalysis()
        analysis.set_options(**stored["analysis_options"], progress=False)
    data = decode(release / "encoded/experiment_data.json.gz")
    old = data.artifacts("result").data
    again = analysis.run(data, replace_results=True).block_for_results()
    assert again.artifacts("result").data is not old
    assert_agrees(again.artifacts("result").data, stored["result"])
    assert set(stored["rows"]) <= set(again.analysis_results(dataframe=True)["name"])


@each("manifests/*.toml")
def test_manifest_is_read_and_analysed(path, tmp_path):
    stored = expected(path.parents[1], f"manifest_{stem(path)}")
    assert_holds(helpers.run_contents(sm.read_dataset(path)), stored["runs"])
    output = tmp_path / "result.json"
    assert main(["analyze", str(path), "--resamples", "0", "--quiet", "--json", str(output)]) == 0
    assert_agrees(sm.Result.load(output), stored["result"])


@each("encoded/*", "pickled/*")
def test_named_modules_resolve(path):
    modules = helpers.named_modules(path)
    assert modules
    for module in modules:
        import_module(module)
