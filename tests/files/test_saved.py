import gzip
import json
import os
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from qiskit_statemeas import InputError, Result, Survey
from qiskit_statemeas.files.atomic import write_text
from qiskit_statemeas.inference import findings as f
from tests.released.test_stored import assert_holds, assert_whole


@pytest.fixture
def result():
    """Awkward values in every kind of field; the numbers mean nothing."""
    quantity = f.Quantity(
        value=np.float64(0.1 + 0.2),
        bounds=(0.25, np.float64(1 / 3)),
        identifiable=np.False_,
        interval=(0.2, 0.4),
        profile=np.array([[0.0, np.inf], [0.3, 0.0], [1.0, np.nan]]),
        spectrum=(0.0, 1.0),
        resampled_bounds=np.empty((0, 2)),
    )
    state = f.StateEstimate(
        density_matrix=np.array([[0.7, 0.1 - 0.2j], [0.1 + 0.2j, 0.3]]),
        determined=np.eye(2, dtype=bool)[None].repeat(2, 0),
        spin_blocks=[np.array([[0.5, 0.1j], [-0.1j, 0.5]]), np.array([[0.0]])],
        quantities={"fidelity": quantity, 'ψ "<b>"': replace(quantity, bounds=None)},
    )
    counts = np.array([3, 10**15])
    return Result(
        states={"NaN": state},
        edges=[[6.0]],
        response=f.ResponseEstimate(
            model="free", matrix=np.eye(2), reason="Infinity", parameters=[{"background": 0.5}]
        ),
        fit=f.FitSummary(
            converged=True,
            log_likelihood_ratio=-np.inf,
            p_value=None,
            solver="newton",
            state_space="dense",
            iterations=np.int64(7),
            state_gap=np.inf,
            response_gap=1e-300,
            drift_p_value=0.5,
        ),
        warnings=[f.Caveat(code="drift", message="two\nlines")],
        qubits=1,
        detectors=[[0]],
        confidence_level=0.95,
        binning=f.BinningSummary(
            method="given",
            information_kept=None,
            training_shots=0,
            iq_axes=np.array([1j]),
            iq_origins=np.array([0j]),
        ),
        bootstrap=f.BootstrapSummary(
            resampling="parametric", n_resamples=2, n_failed=2, log_likelihood_ratios=np.empty(0)
        ),
        runs=[
            f.RunSummary(
                label="run 1",
                prepare="0",
                rotation="(90°, 0°)",
                reference=True,
                counts=counts,
                expected=counts * 1.0,
                deviance=0.0,
            )
        ],
        histograms=[
            f.RawHistogram(
                kind="values",
                detectors=[0],
                grid=[np.arange(3.0)],
                counts=counts[None],
                outside=counts[:1],
            )
        ],
        provenance=f.Provenance(options={"bins": None}, versions={"a": "1"}, data_sha256="00"),
    )


def assert_same(found, expected):
    if is_dataclass(expected):
        assert type(found) is type(expected)
        for field in fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, dict):
        assert list(found) == list(expected)
        assert_same(list(found.values()), list(expected.values()))
    elif isinstance(expected, list | tuple):
        assert type(found) is type(expected)
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(found, expected, strict=True)


def test_round_trip_keeps_values_types_and_shapes(result, tmp_path):
    result.save(tmp_path / "r.json")
    assert_same(Result.load(tmp_path / "r.json"), result)


def test_file_is_strict_json_and_equals_to_dict(result, tmp_path):
    result.save(tmp_path / "r.json")
    content = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    assert content == result.to_dict()
    assert content["format"] == 3
    assert content["warnings"] == [
        {"code": "drift", "message": "two\nlines", "state": None, "quantity": None}
    ]
    state = content["states"]["NaN"]
    assert state["density_matrix"] == {
        "real": [[0.7, 0.1], [0.1, 0.3]],
        "imag": [[0, -0.2], [0.2, 0]],
    }
    assert state["quantities"]["fidelity"]["identifiable"] is False
    assert state["quantities"]["fidelity"]["bootstrap_basic"] is None


def test_a_real_density_matrix_still_has_both_parts(result):
    state = replace(result.states["NaN"], density_matrix=np.diag([1.0, 0.0]))
    content = replace(result, states={"s": state}).to_dict()
    assert content["states"]["s"]["density_matrix"]["imag"] == [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda c: c.update(format=4), "format 4.*Upgrade"),
        (lambda c: c.pop("format"), "not a saved result"),
        (lambda c: c["fit"].pop("converged"), "missing at fit.converged"),
        (lambda c: c["fit"].update(converged="no"), "expected bool, got 'no' at fit.converged"),
        (lambda c: c["response"].update(matrix=[[1, None]]), "at response.matrix"),
        (lambda c: c["response"].update(matrix=[[1, 0], [1]]), "at response.matrix"),
        (lambda c: c["states"]["NaN"]["density_matrix"].update(imag=[0]), "differ in shape"),
        (lambda c: c["states"]["NaN"]["quantities"]["fidelity"].update(bounds=[1]), "bounds"),
        (lambda c: c.update(states=3), "at states"),
        (lambda c: c.update(fit=None), "at fit"),
        (lambda c: c.update(runs={}), "expected a list.* at runs"),
        (lambda c: c.update(edges=""), "expected a list.* at edges"),
        (lambda c: c.update(runs=[]), "no runs"),
        (lambda c: c["runs"][0].update(counts=[1]), r"runs\[0\].counts has the wrong shape"),
        (lambda c: c["runs"][0].update(reference=False), "state of runs.0. is missing"),
        (lambda c: c["response"].update(matrix=[0.5, 0.5]), "matrix has the wrong shape"),
        (lambda c: c["states"]["NaN"].update(density_matrix=[1, 0]), "density_matrix has"),
        (lambda c: c["states"]["NaN"]["quantities"]["fidelity"].update(value=7), "outside"),
        (lambda c: c["histograms"][0].update(detectors=[3]), "no such detector"),
    ],
)
def test_damaged_content_is_named(result, tmp_path, damage, message):
    content = result.to_dict()
    damage(content)
    (tmp_path / "r.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=rf"r\.json: .*{message}"):
        Result.load(tmp_path / "r.json")


def test_cut_and_missing_files_are_named(result, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        Result.load(tmp_path / "r.json")
    (tmp_path / "r.json").write_text(json.dumps(result.to_dict())[:500])
    with pytest.raises(InputError, match="damaged or is not JSON"):
        Result.load(tmp_path / "r.json")


def test_keys_added_by_a_later_release_are_ignored(result):
    content = result.to_dict()
    content["fit"]["novelty"] = 1
    assert_same(Result.from_dict(content), result)


def test_a_file_of_format_1_still_loads():
    """The sample is from a simulated qubit. Never write it again: it stands for users' files."""
    result = Result.load(Path(__file__).with_name("format_1.json"))
    state = result.states["psi"]
    assert state.quantities["fidelity"].value == pytest.approx(0.939634, abs=1e-6)
    assert state.quantities["fidelity"].resampled_bounds.shape == (4, 2)
    assert not state.quantities["x"].identifiable
    assert state.density_matrix[1, 0].imag == pytest.approx(0.439634, abs=1e-6)
    assert "fidelity" in str(result)
    assert result.assumptions is None and state.quantities["fidelity"].method is None


@pytest.mark.parametrize(
    ("kind", "state", "interval"),
    [("fitted", "s0", (0.895, 0.998)), ("without_state", "rho", (0.767, 0.853))],
)
def test_a_file_of_format_2_opens_whole(kind, state, interval):
    """The samples are from simulations. Never write them again either."""
    sample = Path(__file__).with_name(f"format_2_{kind}.json.gz")
    stored = json.loads(gzip.decompress(sample.read_bytes()))
    assert stored["format"] == 2
    result = Result.from_dict(stored)
    assert_whole(result, stored)
    assert result.states[state].quantities["fidelity"].interval == pytest.approx(interval, abs=1e-3)
    assert "initial state" in str(result)


def test_files_of_format_3_open_whole(tmp_path):
    """Never write these samples again either."""

    def opened(kind, name):
        sample = Path(__file__).with_name(f"format_3_{name}.json.gz")
        (tmp_path / "saved.json").write_bytes(gzip.decompress(sample.read_bytes()))
        return kind.load(tmp_path / "saved.json"), json.loads((tmp_path / "saved.json").read_text())

    result, stored = opened(Result, "gate_and_curve")
    assert_whole(result, stored)
    error = result.gates["g"].quantities["error_per_gate"]
    assert error.value == pytest.approx(0.00149, abs=1e-5) and error.status == "sound"
    assert "slope" in str(result) and "pulse area" in str(result)
    survey, stored = opened(Survey, "survey")
    assert_holds(survey.to_dict(), {key: stored[key] for key in stored.keys() - {"format"}})
    assert survey.means["s"]["fidelity"].value == pytest.approx(0.93, abs=0.005)


def test_failed_write_keeps_the_old_file_and_leaves_no_draft(result, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path / "r.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs links, modes and named pipes")
def test_writing_keeps_links_modes_and_pipes(tmp_path):
    real, link, pipe = tmp_path / "real", tmp_path / "link", tmp_path / "pipe"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_text("ψ", link)
    assert link.is_symlink()
    assert real.read_bytes() == "ψ".encode()
    assert real.stat().st_mode & 0o777 == 0o600

    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_text("through", pipe)
    assert os.read(reader, 20) == b"through"
    os.close(reader)
