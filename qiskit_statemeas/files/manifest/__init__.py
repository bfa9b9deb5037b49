"""The TOML manifest, which says what each file of an experiment holds.

May import: model, the options of inference, and the rest of files.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ...model.dataset import Dataset
from ...model.design import Design
from ...model.errors import InputError
from ..decoding import read_text
from ..sources import Reader
from .contents import Manifest
from .document import parse_document


@dataclass(frozen=True)
class Experiment:
    """What a manifest describes: the data, and the options of its ``[analysis]``."""

    dataset: Dataset
    options: dict[str, Any]


def read_experiment(manifest_path: str | PathLike[str]) -> Experiment:
    """Read a manifest and all its files."""
    with opened_manifest(manifest_path) as manifest:
        return Experiment(manifest.dataset(), manifest.options)


def read_dataset(manifest_path: str | PathLike[str]) -> Dataset:
    """Read a manifest and its files for :func:`analyze`, leaving its ``[analysis]`` aside.

    Raises:
        InputError: The manifest or a file cannot be used.
    """
    return read_experiment(manifest_path).dataset


def read_design(manifest_path: str | PathLike[str]) -> tuple[Design, dict[str, Any]]:
    """A manifest's settings and its checked options. Runs need no data, and none are read."""
    with opened_manifest(manifest_path) as manifest:
        return manifest.design, manifest.options


def input_files(manifest_path: str | PathLike[str]) -> set[Path]:
    """The manifest and every file that it names, resolved. No shots are read."""
    with opened_manifest(manifest_path) as manifest:
        return {Path(manifest_path).resolve(), *manifest.files}


@contextmanager
def opened_manifest(path: str | PathLike[str]) -> Iterator[Manifest]:
    """The checked manifest. Its files are closed afterwards."""
    with in_manifest(path), Reader(Path(path).parent) as reader:
        if Path(path).is_dir():
            raise InputError("it is a folder, not a manifest. `statemeas init` writes one for it.")
        yield Manifest(parse_document(read_text(Path(path))), reader)


@contextmanager
def in_manifest(path: str | PathLike[str]) -> Iterator[None]:
    """Begin messages with the manifest, as in "experiment.toml, run 6 (a.csv): ..."."""
    try:
        yield
    except InputError as error:
        joint = "," if re.match(r"run \d+( \(.*\))?[:,]", str(error)) else ":"
        raise InputError(f"{fspath(path)}{joint} {error}") from None
