import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import qiskit_statemeas

PACKAGE = Path(qiskit_statemeas.__file__).parent
OUTSIDE_THE_CORE = {"qiskit", "qiskit_aer", "qiskit_experiments", "matplotlib", "pandas", "h5py"}


def imports(layer):
    for path in (PACKAGE / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                name = "." * node.level + (node.module or "")
                yield resolve_name(name, f"qiskit_statemeas.{layer}").split(".")


@pytest.mark.parametrize(
    ("layer", "allowed"), [("model", {"model"}), ("inference", {"model", "inference"})]
)
def test_the_core_imports_only_inward(layer, allowed):
    names = list(imports(layer))
    assert {name[1] for name in names if name[0] == "qiskit_statemeas"} == allowed
    assert not {name[0] for name in names} & OUTSIDE_THE_CORE


def test_analysing_a_file_does_not_import_qiskit(tmp_path):
    (tmp_path / "shots.txt").write_text("0\n1\n1\n")
    (tmp_path / "m.toml").write_text(
        'qubits = 1\n[states.a]\ntarget = { "0" = 1 }\n[analysis]\nresponse = "ideal"\n'
        '[[runs]]\nprepare = "a"\nshots = "shots.txt"\n'
    )
    code = (
        "import sys, qiskit_statemeas as q; print(q.analyze_file('m.toml', n_resamples=5));"
        "sys.exit('qiskit' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0 and b"fidelity" in done.stdout, done.stderr
