"""Sphinx configuration. Build with `sphinx-build -W docs docs/_build/html`."""

import logging
import os
import re
import sys
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import ClassVar

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexer import RegexLexer
from pygments.token import Generic

DOCS = Path(__file__).parent
# Otherwise a dependency of the theme turns on the INFO log of every library.
logging.basicConfig(level=logging.WARNING)

project = "qiskit-statemeas"
author = copyright = "The qiskit-statemeas developers"
release = installed_version(project)

extensions = ["myst_nb", "qiskit_sphinx_theme", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "qiskit-ecosystem"
html_title = f"{project} {release}"

exclude_patterns = ["_build", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# Browsers show MathML by themselves, whereas MathJax would come from the network.
html_math_renderer = "mathml"

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True

nb_execution_mode = "cache"
nb_execution_in_temp = True
nb_execution_timeout = 600
nb_execution_show_tb = True
nb_merge_streams = True
nb_output_stderr = "remove"
# Shell cells must find the `statemeas` of this environment, even if it is not activated.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


class ConsoleLexer(RegexLexer):
    """Pygments' own takes a line of output that begins with # for a command."""

    tokens: ClassVar = {"root": [(r"\$ .*\n", Generic.Strong), (r".*\n", Generic.Output)]}


def copy_tutorials(app):
    """Sphinx reads nothing outside its folder."""
    notebooks = {path.name: path for path in DOCS.parent.glob("tutorials/*.ipynb")}
    for copy in DOCS.glob("tutorials/*.ipynb"):
        if copy.name not in notebooks:
            copy.unlink()
    for name, notebook in notebooks.items():
        copy = DOCS / "tutorials" / name
        content = notebook.read_bytes().replace(b"](../docs/", b"](../")
        if not copy.exists() or copy.read_bytes() != content:
            copy.write_bytes(content)


def list_benchmarks(app, docname, source):
    """Each study is a page of its own under the benchmarks' index."""
    if docname == "benchmarks/index":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*\n```\n"


def escape_kets(app, what, name, obj, options, lines):
    """In reStructuredText, the bar of |0> would open a substitution."""
    lines[:] = [re.sub(r"\|(?=[\w.]+[>⟩])", r"\\|", line) for line in lines]


def write_mathml(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app):
    app.add_lexer("console", ConsoleLexer)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("builder-inited", copy_tutorials)
    app.connect("source-read", list_benchmarks)
    app.connect("autodoc-process-docstring", escape_kets)
