"""Manifests that do not repeat themselves."""

import numpy as np
import pytest

from qiskit_statemeas import InputError, analyze_file, read_dataset
from qiskit_statemeas.files.manifest import read_design
from tests.files.helpers import counts, manifest, read, values, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

TEN_STATES = """
qubits = 3
analysis.response = "ideal"

[states]
a1.target = { "000" = 1, "011" = 1, "100" = 1, "111" = 1 }
a2.target = { "000" = 1, "011" = -1, "100" = -1, "111" = 1 }
a3.target = { "000" = 1, "011" = "-i", "100" = "i", "111" = 1 }
a4.target = { "000" = 1, "011" = "i", "100" = "-i", "111" = 1 }
b1.target = { "000" = 1, "010" = 1, "101" = 1, "111" = 1 }
b2.target = { "000" = 1, "010" = -1, "101" = -1, "111" = 1 }
b3.target = { "000" = 1, "010" = "i", "101" = "-i", "111" = 1 }
b4.target = { "000" = 1, "010" = "-i", "101" = "i", "111" = 1 }
c1.target = "001"
c2.target = "110"

[[runs]]
scan = { states = "all", basis = ["X", "Y", "Z"], each_qubit = true }
counts = { file = 'FILE', dataset = "ions_024", index = "{s}, {i}" }
total = 200
"""


def test_the_three_ions_give_their_labs_fidelities(cases):
    path = cases / "three_ions_ten_states" / "experiment.toml"
    result = analyze_file(path, method="likelihood", n_resamples=0, progress=False)
    found = [state.quantities["fidelity"].value for state in result.states.values()]
    assert found == pytest.approx([0.9283, 0.9002, 0.9421, 0.9909, 0.9627], abs=3e-4)


def test_one_entry_holds_all_ten_states(cases):
    folder = cases / "three_ions_ten_states"
    text = TEN_STATES.replace("FILE", str(folder / "three_qubit_tomograms.h5"))
    short, long = read_dataset(write("m.toml", text)), read_dataset(folder / "experiment.toml")

    def by_setting(dataset):
        settings = [(run.prepare, run.basis) for run in dataset.runs]
        return dict(zip(settings, counts(dataset), strict=True))

    assert len(by_setting(short)) == 270
    assert by_setting(long).items() <= by_setting(short).items()
    assert not short.notes


@pytest.mark.parametrize(
    "scan",
    [
        {"rotate_deg": {"theta": 90, "phi": {"from": 0, "to": 135, "step": 45}}},
        {"rotate_deg": {"theta": [90], "phi": {"from": 0, "to": 135, "steps": 4}}},
        {"rotate": {"theta": "pi/2", "phi": {"from": 0, "to": "3pi/4", "step": "pi/4"}}},
        {"rotate": [[1.57, 0], [1.57, 0.785], [1.57, 1.57], [1.57, 2.36]]},
    ],
)
def test_ranges_of_phases(scan):
    design, _ = read_design(manifest([{"scan": scan}]))
    expected = [[[np.pi / 2, step * np.pi / 4]] * 2 for step in range(4)]
    np.testing.assert_allclose([each.angles for each in design.rotations], expected, atol=1e-14)


def test_rounded_radians_still_determine_the_fidelity():
    runs = [{"counts": [5, 0, 0, 5]}]
    for step, table in enumerate([[5, 0, 0, 5], [0, 5, 5, 0]] * 2):
        runs.append({"rotate": [1.571, round(step * np.pi / 2, 3)], "counts": table})
    top = {"states": {"s": {"target": {"00": 1, "11": -1}}}, "analysis": {"response": "ideal"}}
    result = analyze_file(manifest(runs, **top), n_resamples=0, progress=False)
    assert result.states["s"].quantities["fidelity"].identifiable


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("{prepare}_{phi:03}", ["a_000", "a_22.5", "b_000", "b_22.5"]),
        ("{s}_{i}_{theta}", ["0_0_90", "0_1_90", "1_0_90", "1_1_90"]),
        ("run{k}", ["run0", "run1", "run2", "run3"]),
    ],
)
def test_a_scan_over_states_and_settings(pattern, names):
    for number, name in enumerate(names):
        write(name, f"{number};5")
    scan = {"states": "all", "rotate_deg": {"theta": 90, "phi": [0, 22.5]}}
    dataset = read({"scan": scan, "shots": pattern}, states={"a": {}, "b": {}})
    assert values(dataset) == [[[number, 5]] for number in range(4)]
    assert [(run.prepare, run.rotate_deg[1]) for run in dataset.runs] == [
        (state, phi) for state in "ab" for phi in (0, 22.5)
    ]


def test_defaults_give_way_to_a_runs_own_keys():
    write("s_XZ.csv", "t,a,b\n9,1,2\n")
    write("other.csv", "t,b,a\n9,3,4\n")
    shots = {"file": "{prepare}_{basis}.csv", "columns": ["a", "b"]}
    dataset = read(
        {},
        {"prepare": "01", "rotate_deg": [90, 0], "shots": "other.csv"},
        {"counts": {"10": 1}},
        defaults={"prepare": "s", "basis": "XZ", "shots": shots},
    )
    assert values(dataset) == [[[1, 2]], [[4, 3]], [[0, 1]]]
    assert [run.basis for run in dataset.runs] == ["XZ", None, "XZ"]


@pytest.mark.parametrize("path", [r"data\run.csv", r"data\shots.csv", r"data\new\Users.csv"])
def test_a_windows_path_between_double_quotes(path):
    write(path.replace("\\", "/"), "1;2")
    text = f'qubits = 2 # "a\\x"\n[states."\\u03c8"]\n[[runs]]\nprepare = "ψ"\nshots = "{path}"'
    assert values(read_dataset(write("m.toml", text))) == [[[1, 2]]]


def test_new_targets_options_and_a_manifest_of_references_alone():
    states = {"s": {"target": {"stabilizers": ["XX", "-ZZ"]}}, "t": {"target": [1, "-i", 0, 0]}}
    analysis = {"measures": ["purity"], "combinations": {"c": {"s": {"fidelity": 0.5}}}}
    runs = [{"drawn": "-ZZ"}, {"prepare": "t"}]
    design, options = read_design(manifest(runs, states=states, analysis=analysis))
    assert design.targets["s"].matrix()[1, 2] == pytest.approx(0.5)
    assert design.targets["t"].matrix()[1, 0] == pytest.approx(-0.5j)
    assert (options, design.settings[0].drawn) == (analysis, "-ZZ")
    assert read({"prepare": "01", "counts": {"01": 3}}, states={}).targets == {}


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ({"scan": {"states": ["s", "00"], "basis": ["X", "Y"]}, "shots": "{i}"}, "every state"),
        ({"scan": {"states": "all"}, "prepare": "s"}, "not both"),
        ({"scan": {"rotate_deg": {"phi": [0]}}}, "needs `theta`"),
        ({"scan": {"rotate_deg": {"theta": {"from": 0, "to": 9, "step": 2}}}}, "do not lead"),
        ({"scan": {"rotate_deg": {"theta": {"start": 0, "stop": 9}}}}, "a range is"),
        ({"basis": "XX", "rotate": [0, 0]}, "only one of"),
        ({"rotate": [90, 0]}, "looks like degrees"),
        ({"rotate_deg": "FILL IN"}, r'replace each "FILL IN".*\n  line 4'),
    ],
)
def test_slips(run, message):
    with pytest.raises(InputError, match=message):
        read(run)
