"""The package offers all that each release did. It may add names, options, fields and flags."""

import re

import pytest

import qiskit_statemeas as sm
from tests.released import helpers

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
_SYSTEM = "qubits = 1\n[states.psi]\n"
_RUN = _SYSTEM + '[[runs]]\nprepare = "psi"\n'
MANIFESTS = {
    "top": "KEY = 0\n",
    "analysis": _RUN + "[analysis]\nKEY = 0\n",
    "state": _SYSTEM + 'KEY = 0\n[[runs]]\nprepare = "psi"\n',
    "run": _SYSTEM + "[[runs]]\nKEY = 0\n",
    "scan": _RUN + "scan.KEY = 0\n",
    "source": _RUN + "shots.KEY = 0\n",
}


@pytest.fixture
def snapshot(release):
    return helpers.read_json(release / "interface.json")


def assert_takes_old_calls(function, old, place):
    new = helpers.parameters(function)
    by_name = {item["name"]: item for item in new}
    for index, item in enumerate(old):
        where = f"{place}({item['name']})"
        if item["kind"] in VARIADIC:
            assert any(own["kind"] == item["kind"] for own in new), where
            continue
        assert item["name"] in by_name, where
        now = by_name.pop(item["name"])
        assert now["kind"] in (item["kind"], "POSITIONAL_OR_KEYWORD"), where
        assert item["kind"] not in POSITIONAL or new.index(now) == index, where
        assert item["default"] in (None, now["default"]), where
    for name, added in by_name.items():
        assert added["kind"] in VARIADIC or added["default"], f"{place}({name}) needs a default"


def assert_has_members(cls, members, place):
    for name, old in members.items():
        assert hasattr(cls, name), f"{place}.{name}"
        if old is not None:
            assert_takes_old_calls(getattr(cls, name), old, f"{place}.{name}")


def test_names_and_signatures(snapshot):
    assert set(snapshot["names"]) <= set(sm.__all__)
    for name, old in snapshot["names"].items():
        item = getattr(sm, name)
        if "parameters" in old:
            assert_takes_old_calls(item, old["parameters"], name)
        if "bases" in old:
            assert set(old["bases"]) <= {base.__name__ for base in item.__mro__}, name
            assert_has_members(item, old["members"], name)


def test_records(release, snapshot):
    roots = [(sm.Run(), "Run"), (helpers.unpickle(release / "pickled/plan.pickle.gz"), "Plan")]
    for path in (release / "results").iterdir():
        roots.append((sm.Result.from_dict(helpers.read_json(path)), "Result"))
    records = {place: record for root in roots for place, record in helpers.records(*root)}
    for place, old in snapshot["records"].items():
        assert [name for name in old["fields"] if not hasattr(records[place], name)] == [], place
        assert_has_members(type(records[place]), old["members"], place)


def test_options_of_the_qiskit_classes(snapshot):
    for kind, names in helpers.option_names().items():
        assert set(snapshot["options"][kind]) <= set(names), kind


def test_options_of_analyze(release, snapshot):
    dataset = helpers.unpickle(release / "pickled/dataset_iq.pickle.gz")
    options = dict.fromkeys(snapshot["options"]["analyze"]) | {"n_resamples": 0}
    assert sm.analyze(dataset, **options).fit.converged


@pytest.mark.parametrize("table", MANIFESTS)
def test_manifest_keys(snapshot, table, tmp_path):
    """A key may be refused for its value, but not as unknown."""

    def is_unknown(key):
        path = tmp_path / "manifest.toml"
        path.write_text(MANIFESTS[table].replace("KEY", key))
        # No run has data, so there is always something to refuse.
        with pytest.raises(sm.InputError) as refusal:
            sm.read_dataset(path)
        return re.search(rf"unknown [^'.]*'{key}'", str(refusal.value), re.IGNORECASE)

    assert is_unknown("no_such_key")
    assert [key for key in snapshot["manifest"][table] if is_unknown(key)] == []


def test_commands_and_flags(snapshot):
    for command, flags in snapshot["commands"].items():
        assert flags.items() <= helpers.flags(*command.split()).items(), command
