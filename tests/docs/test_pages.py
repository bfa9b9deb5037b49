"""The reference is complete."""

import inspect
import re
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

import qiskit_statemeas
from qiskit_statemeas.inference.options import Options

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = {
    path.relative_to(DOCS).as_posix(): path.read_text(encoding="utf-8")
    for path in DOCS.rglob("*.md")
    if "_build" not in path.parts
}
PUBLIC = [getattr(qiskit_statemeas, name) for name in qiskit_statemeas.__all__]


def records_in(hint):
    """The dataclasses that a type holds, at any depth."""
    if isinstance(hint, type) and is_dataclass(hint):
        yield hint
        inner = get_type_hints(hint).values()
    else:
        inner = get_args(hint)
    for part in inner:
        yield from records_in(part)


DOCUMENTED = list(dict.fromkeys(PUBLIC + [inner for item in PUBLIC for inner in records_in(item)]))


def unmentioned(names, text):
    return [name for name in names if not re.search(rf"\b{name}\b", text or "")]


def test_the_reference_lists_exactly_the_public_names_and_their_records():
    entries = [
        name
        for page, text in PAGES.items()
        if page.startswith("reference/")
        for name in re.findall(r"\.\. auto\w+:: (?:[\w.]+\.)?(\w+)", text)
    ]
    assert "Quantity" in entries
    assert sorted(entries) == sorted(item.__name__ for item in DOCUMENTED)


@pytest.mark.parametrize("item", DOCUMENTED, ids=lambda item: item.__name__)
def test_every_argument_and_field_is_described(item):
    assert item.__doc__
    if is_dataclass(item):
        names = [field.name for field in fields(item)]
    elif inspect.isclass(item) and issubclass(item, Exception):
        names = []
    else:
        parameters = inspect.signature(item).parameters.values()
        names = [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
        # The summary line describes a lone argument.
        names = names if len(names) > 1 else []
    assert unmentioned(names, item.__doc__) == []


def test_every_option_is_described():
    described = re.findall(r"^\s+(\w+): ", qiskit_statemeas.analyze.__doc__, re.MULTILINE)
    assert set(Options.names()) - set(described) == set()
    assert unmentioned(Options.names(), PAGES["reference/options.md"]) == []
    analysis = qiskit_statemeas.JointTomographyAnalysis
    inherited = set(analysis.__base__._default_options())
    own = set(analysis().options) - inherited - set(described)
    assert unmentioned(own, analysis.__doc__) == []
