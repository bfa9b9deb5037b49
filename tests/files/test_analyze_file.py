"""From files to a result, against known truth and against the same shots as arrays."""

import tracemalloc

import numpy as np
import pytest
from scipy.linalg import expm

from qiskit_statemeas import Dataset, InputError, Result, Run, analyze, analyze_file

X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
# Qubit 0 is |1> and qubit 1 is |+i>, so a wrong order or sign of phi gives a low fidelity.
STATE = np.array([0, 1, 0, 1j]) / np.sqrt(2)
AXES = [[0, 0], [90, 0], [90, 90]]
SETTINGS = [(bits, [AXES[0]] * 2) for bits in ("00", "01", "10", "11")] + [
    ("s", [first, second]) for second in AXES for first in AXES
]
MANIFEST = f"""
qubits = 2
states.s.target = {{ "01" = 1, "11" = "1j" }}
observables.yz.pauli = {{ YZ = 1 }}
analysis = {{ edges = [[6], [6]], n_resamples = 0, confidence_level = 0.9 }}

[[runs]]
scan.prepare = ["00", "01", "10", "11"]
shots = "run{{i}}.csv"

[[runs]]
prepare = "s"
scan = {{ rotate_deg = {AXES}, each_qubit = true, i = 4 }}
shots = "run{{i}}.csv"
"""


@pytest.fixture(scope="module")
def shots():
    random, runs = np.random.default_rng(1), []
    for prepare, angles in SETTINGS:
        first, second = (
            expm(-0.5j * theta * (np.cos(phi) * X + np.sin(phi) * Y))
            for theta, phi in np.radians(angles)
        )
        state = STATE if prepare == "s" else np.eye(4)[int(prepare, 2)]
        outcomes = random.choice(4, 400, p=np.abs(np.kron(second, first) @ state) ** 2)
        runs.append(random.poisson(1 + 12 * np.c_[outcomes & 1, outcomes >> 1]))
    return runs


@pytest.fixture
def manifest(shots, tmp_path):
    for number, run in enumerate(shots):
        np.savetxt(tmp_path / f"run{number}.csv", run, fmt="%.2E", delimiter=",", header="a,b")
    (tmp_path / "m.toml").write_text(MANIFEST)
    return tmp_path / "m.toml"


def test_files_give_the_truth_and_the_numbers_of_the_arrays(manifest, shots):
    result = analyze_file(manifest)
    assert result.states["s"].quantities["fidelity"].value > 0.97
    assert result.states["s"].quantities["yz"].value < -0.94
    assert "reused-shots" not in [warning.code for warning in result.warnings]
    runs = [Run(p, rotate_deg=a, shots=s) for (p, a), s in zip(SETTINGS, shots, strict=True)]
    dataset = Dataset(runs, qubits=2, states={"s": STATE}, observables={"yz": "YZ"})
    direct = analyze(dataset, edges=[[6], [6]], n_resamples=0, confidence_level=0.9)
    for name, quantity in direct.states["s"].quantities.items():
        found = result.states["s"].quantities[name]
        assert (found.value, *found.interval) == pytest.approx((quantity.value, *quantity.interval))


def test_options_target_and_observables_override_the_manifest(manifest):
    result = analyze_file(manifest, bins=3, target=STATE.conj(), observables={"iz": "IZ"})
    assert [len(edges) for edges in result.edges] == [2, 2]
    assert result.confidence_level == 0.9
    quantities = result.states["s"].quantities
    assert list(quantities) == ["fidelity", "iz"]
    assert quantities["fidelity"].value < 0.03

    manifest.write_text(MANIFEST.replace("edges = [[6], [6]]", "bins = 3"))
    result = analyze_file(manifest, edges=[[5], [7]], confidence_level=None, observables={})
    assert (result.edges, result.confidence_level) == ([[5], [7]], 0.95)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_resample": 3}, "^unknown option 'n_resample'. Did you mean 'n_resamples'"),
        ({"traget": "00"}, "^unknown option 'traget'. Did you mean 'target'"),
        ({"bins": 2, "edges": [[6], [6]]}, "^give `bins` or `edges`"),
    ],
)
def test_a_bad_override_is_not_blamed_on_the_manifest(manifest, options, message):
    with pytest.raises(InputError, match=message):
        analyze_file(manifest, **options)


def test_shots_used_twice_are_pointed_out(manifest):
    manifest.write_text(MANIFEST + '[[runs]]\nprepare = "s"\nshots = "./run4.csv"')
    warning = analyze_file(manifest, observables={}).warnings[0]
    assert warning.code == "reused-shots"
    assert "run 14 (./run4.csv) repeats those of run 5" in warning.message


def test_a_stray_count_takes_no_memory_and_is_kept(manifest):
    for number in (0, 3, 5):
        with open(manifest.with_name(f"run{number}.csv"), "a") as file:
            file.write("1000000000,2\n")
    tracemalloc.start()
    try:
        result = analyze_file(manifest, bins=3, observables={})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 300e6
    assert result.runs[5].counts.sum() == 401
    assert result.states["s"].quantities["fidelity"].value > 0.97


def test_a_real_result_survives_saving(manifest, tmp_path):
    result = analyze_file(manifest, bins=2, n_resamples=5, observables={})
    result.save(tmp_path / "r.json")
    loaded = Result.load(tmp_path / "r.json")
    assert loaded.to_dict() == result.to_dict()
    assert str(loaded) == str(result)
