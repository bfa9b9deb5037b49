import json
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import entry_points

import pytest

from qiskit_statemeas import ConvergenceError, Result, __version__, analysis
from qiskit_statemeas.cli import main

# Readout errors of 10% and 20%, and a state with 75% in |0>: 0.75 * 0.9 + 0.25 * 0.2 = 0.725.
MANIFEST = """
qubits = 1
states."ψ".target = { "0" = 1 }
observables.x = { pauli = { X = 1 } }
runs = [
  { prepare = "0", counts = { "0" = 900, "1" = 100 } },
  { prepare = "1", counts = { "0" = 200, "1" = 800 } },
  { prepare = "ψ", counts = "probe.json" },
]
[analysis]
n_resamples = 0
seed = 5
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "m.toml").write_text(MANIFEST, encoding="utf-8")
    (tmp_path / "probe.json").write_text('{"0": 725, "1": 275}')
    return tmp_path


@pytest.fixture
def blank_figures(monkeypatch):
    """Rendering takes seconds, and is tested with the reports."""
    from matplotlib.figure import Figure

    render = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda _, *to, **keys: render(Figure(), *to, **keys))


def fidelity(path):
    (state,) = Result.load(path).states.values()
    return state.quantities["fidelity"]


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_results_go_to_output_and_warnings_to_error(capsys, folder, blank_figures):
    assert main(["analyze", "m.toml", "--json", "r.json", "--report", "r.html"]) == 0
    output, error = capsys.readouterr()
    result = Result.load("r.json")
    assert fidelity("r.json").value == pytest.approx(0.75, abs=1e-3)
    assert output == f"{result}\n"
    assert error.count("warning [not-identifiable]: ") == 1
    assert "<html" in (folder / "r.html").read_text(encoding="utf-8")
    assert (result.provenance.options["seed"], result.bootstrap) == (5, None)


def test_flags_override_the_manifest(capsys):
    flags = ["--resamples", "8", "--seed", "0", "--jobs", "1", "--quiet", "--json", "r.json"]
    assert main(["analyze", "m.toml", *flags]) == 0
    result = Result.load("r.json")
    assert (result.bootstrap.n_resamples, result.provenance.options["seed"]) == (8, 0)
    assert all(line.startswith("warning") for line in capsys.readouterr().err.splitlines())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required: COMMAND"),
        ("analyse m.toml", "invalid choice"),
        ("analyze none.toml", "none.toml: there is no such file"),
        ("analyze probe.json", "probe.json: not valid TOML"),
        ("analyze m.toml --resamples many", "invalid int value"),
        ("analyze m.toml --resamples -1", "`n_resamples` must be"),
        ("analyze m.toml --jobs 0", "`n_jobs` must be"),
        ("analyze m.toml --json none/r.json", "there is no folder none"),
        ("analyze m.toml --report .", "it is a folder"),
        ("analyze m.toml --json m.toml", "would overwrite an input"),
        ("analyze m.toml --json ./probe.json", "would overwrite an input"),
        ("analyze m.toml --json r --report r", "would overwrite the output of --json"),
        ("demo --report none/r.html", "there is no folder none"),
    ],
)
def test_bad_input_gives_one_message_before_any_work(
    capsys, monkeypatch, folder, arguments, message
):
    monkeypatch.setattr(analysis, "analyze", raising(AssertionError("work began")))
    assert main(arguments.split()) == 2
    output, error = capsys.readouterr()
    assert (output, error.count("\n")) == ("", 1)
    assert message in error
    assert sorted(path.name for path in folder.iterdir()) == ["m.toml", "probe.json"]


def test_a_design_that_the_analysis_refuses_is_bad_input(capsys, folder):
    (folder / "m.toml").write_text(re.sub(r'.*prepare = "[01]".*', "", MANIFEST), encoding="utf-8")
    assert main(["analyze", "m.toml"]) == 2
    assert re.match(r"error: m\.toml: .*reference", capsys.readouterr().err)


def test_an_unconverged_fit_is_saved_but_is_no_success(capsys, folder):
    tight = 'solver = "alternating"\nmax_iterations = 1\nstate_threshold = 1e-12\n'
    (folder / "m.toml").write_text(MANIFEST + tight, encoding="utf-8")
    assert main(["analyze", "m.toml", "--json", "r.json"]) == 3
    assert "did not converge" in capsys.readouterr().err
    assert not Result.load("r.json").fit.converged


@pytest.mark.parametrize(
    ("error", "status"), [(ConvergenceError("a worker was lost"), 3), (KeyboardInterrupt(), 130)]
)
def test_unfinished_work_is_no_success(capsys, monkeypatch, error, status):
    monkeypatch.setattr(analysis, "analyze", raising(error))
    assert main(["analyze", "m.toml"]) == status
    output, message = capsys.readouterr()
    assert (output, message.count("\n")) == ("", 1)


@pytest.mark.parametrize("flags", [["--json", "r.json"], []])
def test_a_failed_report_loses_nothing(capsys, monkeypatch, flags):
    monkeypatch.setattr(Result, "save_report", raising(OSError("disk full")))
    assert main(["analyze", "m.toml", "--report", "r.html", *flags]) == 1
    output, error = capsys.readouterr()
    assert "fidelity" in output
    assert "could not write r.html: disk full" in error
    kept = "r.json" if flags else re.search("kept in (.*);", error)[1]
    assert fidelity(kept).value == pytest.approx(0.75, abs=1e-3)


def test_as_a_module_on_an_ascii_terminal_and_without_qiskit(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-X", "importtime", "-m", "qiskit_statemeas", "analyze", "m.toml"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "fidelity" in done.stdout
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "numpy" in imported
    assert not imported & {"qiskit", "qiskit_aer", "qiskit_experiments"}


def test_an_interrupt_while_the_libraries_load_ends_it_as_a_later_one_does():
    code = """
import runpy, signal, sys

def interrupt(event, details):
    if event == "import" and details[0] == "numpy":
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("as a compiled module may put it") from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
runpy.run_module("qiskit_statemeas", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code, "demo"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "interrupted\n")


def test_version_and_entry_point(capsys):
    (script,) = entry_points(group="console_scripts", name="statemeas")
    with pytest.raises(SystemExit, match="0"):
        script.load()(["--version"])
    assert capsys.readouterr().out == f"statemeas {__version__}\n"


def test_demo_prints_the_table_of_the_paper(capsys):
    assert main(["demo", "--resamples", "10", "--json", "r.json"]) == 0
    found = fidelity("r.json")
    assert found.value == pytest.approx(0.9925, abs=4 * 0.0022)
    assert re.search(rf"Maximum likelihood +{found.value:.5f}", capsys.readouterr().out)


def test_the_authors_two_ions(capsys, cases, folder):
    path = cases / "nist_two_ions" / "experiment.toml"
    assert main(["analyze", str(path), "--resamples", "20", "--json", "r.json"]) == 0
    output = capsys.readouterr().out.lower()
    for word in ("fidelity", "bounds", "95% interval", "p-value"):
        assert word in output
    content = json.loads((folder / "r.json").read_text())
    quantities = content["states"]["bell"]["quantities"]
    for name, value in {"fidelity": 0.98996, "zz": 0.98748, "only_ion_0_bright": 0.00307}.items():
        assert quantities[name]["value"] == pytest.approx(value, abs=2e-5)
    assert quantities["xz"]["bounds"] == pytest.approx([-0.0700, 0.0610], abs=2e-4)
    assert content["fit"]["log_likelihood_ratio"] == pytest.approx(-11.7552, abs=2e-3)


def test_the_two_transmons_with_and_without_edges(cases, folder):
    shutil.copyfile(cases / "delft_two_transmons" / "tomo_0.hdf5", "tomo_0.hdf5")
    text = (cases / "delft_two_transmons" / "experiment.toml").read_text()
    command = ["analyze", "m.toml", "--resamples", "0", "--json", "r.json"]

    (folder / "m.toml").write_text(text + 'method = "likelihood"\n')
    assert main(command) == 0
    assert fidelity("r.json").value == pytest.approx(0.99503, abs=2e-5)
    assert fidelity("r.json").plain_interval == pytest.approx((0.98723, 0.99982), abs=1e-4)
    assert Result.load("r.json").fit.log_likelihood_ratio == pytest.approx(-89.711, abs=2e-3)

    (folder / "m.toml").write_text(re.sub("edges = .*", "", text))
    assert main(command) == 0
    assert Result.load("r.json").binning.method == "optimal"
    assert 0.98723 < fidelity("r.json").value <= 1


def test_plan_needs_no_data(folder, capsys, monkeypatch):
    monkeypatch.setattr("qiskit_statemeas.planning.forecast.widths._MAX_SIMULATIONS", 6)
    (folder / "probe.json").unlink()
    flags = ["--bit-errors", "0.1", "0.2", "--expected-fidelity", "0.75", "--json", "plan.json"]
    assert main(["plan", "m.toml", "--shots", "1000", *flags]) == 0
    assert "x of ψ: 1 more rotation, rotate_deg = [90, -90]" in capsys.readouterr().out
    quantities = json.loads((folder / "plan.json").read_text())["states"]["ψ"]["quantities"]
    # By error propagation from the probe and the two references.
    variance = (0.725 * 0.275 + 0.75**2 * 0.09 + 0.25**2 * 0.16) / 0.7**2 / 1000
    assert quantities["fidelity"]["width"] == pytest.approx(3.92 * variance**0.5, rel=0.03)
    assert quantities["x"]["bounds"] == pytest.approx([-(0.75**0.5), 0.75**0.5], abs=1e-4)


def test_plan_reads_state_and_readout_from_files(folder, capsys):
    (folder / "state.csv").write_text("0.6\n0.8\n")
    (folder / "q.csv").write_text("0.8,0.15,0.05\n0.1,0.2,0.7\n")
    flags = ["--expected-state", "state.csv", "--readout-matrix", "q.csv"]
    assert main(["plan", "m.toml", *flags]) == 0
    assert re.search(r"fidelity +yes +0.3600.*a 2 x 3 response", capsys.readouterr().out, re.S)
    assert main(["plan", "m.toml", *flags, "--json", "q.csv"]) == 2
    assert main(["plan", "m.toml", "--width", "0.1"]) == 2
    assert "needs the readout" in capsys.readouterr().err


def test_a_saved_result_is_printed_and_exported_without_its_data(capsys, folder, blank_figures):
    assert main(["analyze", "m.toml", "--json", "r.json"]) == 0
    printed = capsys.readouterr().out
    (folder / "probe.json").unlink()
    assert main(["report", "r.json", "--export", "paper/tables"]) == 0
    assert capsys.readouterr().out == printed
    assert "fidelity" in (folder / "paper/tables/quantities.csv").read_text(encoding="utf-8")
    assert main(["report", "m.toml"]) == 2


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--report", "r.pdf", "must end in .html"),
        ("--json", "r.csv", "must end in .json"),
        ("--export", "figures.pdf", "Give a folder"),
        ("--export", "probe.json/figures", "is a file"),
    ],
)
def test_a_wrong_output_name_is_refused_before_the_work(capsys, monkeypatch, flag, name, message):
    monkeypatch.setattr(analysis, "analyze", raising(AssertionError("work began")))
    assert main(["analyze", "m.toml", flag, name]) == 2
    assert message in capsys.readouterr().err


def test_from_a_folder_to_a_fidelity_with_one_edit(capsys, folder):
    (folder / "lab").mkdir()
    for name, zeros in (("ref_0", 900), ("ref_1", 200), ("psi_Z", 725)):
        (folder / "lab" / f"{name}.csv").write_text(f"bit,count\n0,{zeros}\n1,{1000 - zeros}\n")
    manifest = folder / "lab" / "experiment.toml"
    assert [main(["init", "lab"]) for _ in range(2)] == [0, 2]
    assert main(["analyze", str(manifest)]) == 2
    manifest.write_text(manifest.read_text().replace('"FILL IN"', '"0"'))
    assert main(["inspect", "missing.csv", str(manifest)]) == 2
    assert "3 runs, 3,000 shots" in capsys.readouterr().out
    assert main(["analyze", str(manifest), "--resamples", "0", "--json", "r.json"]) == 0
    assert fidelity("r.json").value == pytest.approx(0.75, abs=1e-3)
