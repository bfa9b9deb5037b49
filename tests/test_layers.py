"""Imports point one way, those inside functions included."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import qiskit_statemeas
from qiskit_statemeas.model.responses import FAMILIES

PACKAGE = Path(qiskit_statemeas.__file__).parent
FILES = sorted(PACKAGE.rglob("*.py"))
FOLDERS = sorted({path.parent for path in FILES} - {PACKAGE})
OUTSIDE_THE_CORE = {"qiskit", "qiskit_aer", "qiskit_experiments", "matplotlib", "pandas", "h5py"}
MAY_IMPORT = {
    "model": set(),
    "inference": {"model"},
    "simulation": {"model", "internals"},
    "files": {"model", "inference"},
    "report": {"model", "inference"},
    "planning": {"model", "inference", "simulation", "report"},
}


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def place(path):
    """Such as ("model", "spaces", "dense")."""
    return path.relative_to(PACKAGE).with_suffix("").parts


def imported_names(path):
    package = ".".join([PACKAGE.name, *place(path)[:-1]])
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


def imported_places(path):
    for top, *parts in imported_names(path):
        if top == PACKAGE.name:
            candidates = (
                PACKAGE.joinpath(*parts[:end], *tail).with_suffix(".py")
                for end in (len(parts), len(parts) - 1)
                for tail in ((), ("__init__",))
            )
            yield place(next(file for file in candidates if file in FILES))


def test_the_files_and_folders_in_each_folder_form_no_circle():
    graph = defaultdict(set)
    for path in FILES:
        source = place(path)
        for target in set(imported_places(path)) - {source}:
            fork = next(i for i, part in enumerate(source) if part != target[i])
            graph[source[: fork + 1]].add(target[: fork + 1])
    try:
        assert len(list(TopologicalSorter(graph).static_order())) > len(FILES) / 2
    except CycleError as error:
        pytest.fail(" <- ".join("/".join(step) for step in error.args[1]))


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(folder):
    files = list((PACKAGE / folder).rglob("*.py"))
    reached = {target[0] for path in files for target in imported_places(path)}
    assert folder in reached and reached <= {folder, *MAY_IMPORT[folder]}
    if folder in ("model", "inference"):
        assert not {name[0] for path in files for name in imported_names(path)} & OUTSIDE_THE_CORE


def test_folders_are_small_and_say_what_they_may_import():
    for folder in FOLDERS:
        assert len(list(folder.glob("*.py"))) <= 16, folder
        docstring = ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))
        assert "May import:" in (docstring or ""), folder


def test_no_private_name_is_imported():
    for path in FILES:
        names = [name[-1] for name in imported_names(path) if name[0] == PACKAGE.name]
        assert not [name for name in names if name[0] == "_" and name[1] != "_"], path


def test_a_response_models_name_is_tested_only_in_its_folder():
    for path in FILES:
        if place(path)[:2] != ("model", "responses"):
            comparisons = [node for node in nodes(path) if isinstance(node, ast.Compare)]
            inside = (part for node in comparisons for part in ast.walk(node))
            constants = {part.value for part in inside if isinstance(part, ast.Constant)}
            assert not constants & {*FAMILIES, "known"}, path


def test_the_package_starts_without_its_slowest_libraries():
    slow = {"scipy.signal", "scipy.stats", "cvxpy", "pandas", "matplotlib"}
    code = f"import sys, qiskit_statemeas.analysis; print(sorted({slow} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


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
