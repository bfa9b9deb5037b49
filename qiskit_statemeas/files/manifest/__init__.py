"""The TOML manifest, which says what each file of an experiment holds.

May import: model, the options of inference, and the rest of files.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
from .copies import copies_in
from .document import parse_document


@dataclass(frozen=True)
class Experiment:
    """What a manifest describes: the data, and the options of its ``[analysis]``."""

    dataset: Dataset
    options: dict[str, Any]


@dataclass(frozen=True)
class Copies:
    """What a manifest with ``copies`` describes.

    Attributes:
        datasets: Of each copy that could be read, by name.
        failures: Why each of the others could not.
        options: Those of its ``[analysis]``.
    """

    datasets: dict[str, Dataset]
    failures: dict[str, str]
    options: dict[str, Any]


def read_experiment(manifest_path: str | PathLike[str]) -> Experiment:
    """Read a manifest and all its files."""
    with _opened(manifest_path) as (content, reader):
        if "copies" in content:
            raise InputError("it has `copies`, each with a result of its own. Give it to `survey`.")
        manifest = Manifest(content, reader)
        return Experiment(manifest.dataset(), manifest.options)


def has_copies(manifest_path: str | PathLike[str]) -> bool:
    """Whether the manifest is one for `read_copies`."""
    with _opened(manifest_path) as (content, _):
        return "copies" in content


def read_copies(manifest_path: str | PathLike[str]) -> Copies:
    """Read each copy by itself. It is an error only if none can be read."""
    datasets, failures, options = {}, {}, {}
    with _opened(manifest_path) as (content, reader):
        for copy in copies_in(content):
            try:
                manifest = Manifest(content, reader, copy)
                datasets[copy.name], options = manifest.dataset(), manifest.options
            except InputError as error:
                failures[copy.name] = str(error)
        if not datasets:
            raise InputError(next(iter(failures.values()), "it has no `copies`."))
    return Copies(datasets, failures, options)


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
    with _opened(manifest_path) as (content, reader):
        files = {Path(manifest_path).resolve()}
        for copy in copies_in(content):
            # A copy that cannot be read is reported with the results of the others.
            with suppress(InputError):
                files |= Manifest(content, reader, copy).files
        return files if "copies" in content else files | Manifest(content, reader).files


@contextmanager
def opened_manifest(path: str | PathLike[str]) -> Iterator[Manifest]:
    """The checked manifest, or its first copy. Its files are closed afterwards."""
    with _opened(path) as (content, reader):
        yield Manifest(content, reader, *copies_in(content)[:1])


@contextmanager
def _opened(path: str | PathLike[str]) -> Iterator[tuple[dict[str, Any], Reader]]:
    with in_manifest(path), Reader(Path(path).parent) as reader:
        if Path(path).is_dir():
            raise InputError("it is a folder, not a manifest. `statemeas init` writes one for it.")
        yield parse_document(read_text(Path(path))), reader


@contextmanager
def in_manifest(path: str | PathLike[str]) -> Iterator[None]:
    """Begin messages with the manifest, as in "experiment.toml, run 6 (a.csv): ..."."""
    try:
        yield
    except InputError as error:
        joint = "," if re.match(r"run \d+( \(.*\))?[:,]", str(error)) else ":"
        raise InputError(f"{fspath(path)}{joint} {error}") from None
