"""The TOML manifest, which says what each file of an experiment holds."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ..inference.findings import Caveat
from ..inference.options import Options
from ..model.dataset import Dataset, Run
from ..model.design import Design
from ..model.errors import InputError, located, reject_unknown
from .decoding import read_text
from .formats.conversion import as_table
from .run_data import Columns, file_data, inline_data, source_of
from .scans import DATA_KEYS, SETTING_KEYS, expand
from .sources import Reader, Source

_SYSTEM_KEYS = ("qubits", "detectors", "signal", "povm", "initial_state")
_KEYS = (*_SYSTEM_KEYS, "states", "observables", "analysis", "runs")


@dataclass(frozen=True)
class Experiment:
    """What a manifest describes: the data, its options, and doubts about the files."""

    dataset: Dataset
    options: dict[str, Any]
    warnings: list[Caveat]


def read_experiment(manifest_path: str | PathLike[str]) -> Experiment:
    """Read a manifest and all its files."""
    with _opened(manifest_path) as manifest:
        return Experiment(manifest.dataset(), manifest.options, manifest.reuse_warnings())


def read_dataset(manifest_path: str | PathLike[str]) -> Dataset:
    """Read a manifest and its files for :func:`analyze`, leaving its ``[analysis]`` aside.

    Raises:
        InputError: The manifest or a file cannot be used.
    """
    return read_experiment(manifest_path).dataset


def read_design(manifest_path: str | PathLike[str]) -> tuple[Design, dict[str, Any]]:
    """A manifest's settings and its checked options. Runs need no data, and none are read."""
    with _opened(manifest_path) as manifest:
        return manifest.design, manifest.options


def input_files(manifest_path: str | PathLike[str]) -> set[Path]:
    """The manifest and every file that it names, resolved. No shots are read."""
    with _opened(manifest_path) as manifest:
        return {Path(manifest_path).resolve(), *manifest.files}


class _Manifest:
    """A manifest, checked as far as that goes without reading any shots."""

    def __init__(self, content: dict[str, Any], reader: Reader) -> None:
        self._reader = reader
        self.files: set[Path] = set()
        _reject_unknown_keys(content, _KEYS, "key")
        self._signal = content.get("signal")
        with located("[analysis]"):
            self.options = dict(_table(content.get("analysis", {})))
            _reject_unknown_keys(self.options, Options.names(), "option")
            if isinstance(self.options.get("response"), dict):
                self.options["response"] = self._numbers(self.options["response"])
            Options.from_mapping(self.options)
        self._entries = _run_entries(content)
        self._system = self._read_system(content)
        self._runs: list[Run] = []
        self._sources: list[dict[str, Source]] = []
        for number, entry in enumerate(self._entries, 1):
            with located(f"run {number}"):
                self._add_run(entry)
        self.design = Design(self._runs, **self._system)

    def dataset(self) -> Dataset:
        runs = [self._with_data(index) for index in range(len(self._runs))]
        self._reader.require_no_numbered_headers(
            source for sources in self._sources for source in sources.values()
        )
        return Dataset(runs, signal=self._signal, **self._system)

    def reuse_warnings(self) -> list[Caveat]:
        """A line copied and not changed counts its shots twice."""
        first: dict[Any, int] = {}
        repeats = []
        for index, sources in enumerate(self._sources):
            for source in sources.values():
                earlier = first.setdefault(
                    (self._reader.path(source), replace(source, file="")), index
                )
                if earlier != index:
                    repeats.append(f"{self.design.label(index)} repeats those of run {earlier + 1}")
        if not repeats:
            return []
        if len(repeats) > 3:
            repeats[3:] = [f"and {len(repeats) - 3} more"]
        message = (
            f"Shots are used more than once: {'; '.join(repeats)}. "
            "They count as independent, so the intervals are too narrow."
        )
        return [Caveat(code="reused-shots", message=message)]

    def _read_system(self, content: dict[str, Any]) -> dict[str, Any]:
        system: dict[str, Any] = {key: content.get(key) for key in ("qubits", "detectors")}
        for key in ("povm", "initial_state"):
            with located(key):
                system[key] = self._numbers(content.get(key))
        with located("[states]"):
            states = _table(content.get("states", {}))
            if not states:
                raise InputError("name each unknown state in a table such as [states.bell].")
        system["states"] = {}
        for name, state in states.items():
            with located(f"[states.{name}]"):
                _reject_unknown_keys(_table(state), ["target"], "key")
                system["states"][name] = self._numbers(state.get("target"))
        with located("[observables]"):
            observables = _table(content.get("observables", {}))
        system["observables"] = {}
        for name, observable in observables.items():
            with located(f"observable {name!r}"):
                system["observables"][name] = self._numbers(observable)
        return system

    def _add_run(self, entry: dict[str, Any]) -> None:
        # In Python a run without `prepare` is a reference; here it is more likely a slip.
        if "prepare" not in entry and (self._system["povm"] is None or self._system["qubits"]):
            raise InputError("give `prepare`: a bitstring, or the name of one of the [states].")
        if not isinstance(entry.get("name", ""), str):
            raise InputError(f"`name` must be text in quotes, got {entry['name']!r}.")
        sources = {
            kind: source for kind in DATA_KEYS if (source := source_of(kind, entry.get(kind)))
        }
        self._sources.append(sources)
        self.files.update(map(self._reader.path, sources.values()))
        self._runs.append(
            Run(
                self._numbers(entry.get("prepare")),
                rotate=entry.get("rotate"),
                rotate_deg=entry.get("rotate_deg"),
                unitary=self._numbers(entry.get("unitary")),
                name=entry.get("name") or next(map(str, sources.values()), None),
            )
        )

    def _with_data(self, index: int) -> Run:
        entry, label = self._entries[index], self.design.label(index)
        detectors = self.design.detectors and len(self.design.detectors)
        data = {}
        for kind in entry.keys() & DATA_KEYS:
            source = self._sources[index].get(kind)
            with located(f"{label}, {source}" if source and entry.get("name") else label):
                if source is None:
                    data[kind] = inline_data(kind, entry[kind])
                else:
                    columns = Columns(detectors or None, self._signal == "iq", kind == "histogram")
                    data[kind] = file_data(kind, source, self._reader, columns)
        return replace(self._runs[index], **data)

    def _numbers(self, value: Any) -> Any:
        """Resolve the ways to write an array: "1j" in lists, {real, imag}, or {file}."""
        if isinstance(value, list):
            return [
                _complex(item) if isinstance(item, str) else self._numbers(item) for item in value
            ]
        if not isinstance(value, dict):
            return value
        if "file" in value:
            source = Source.from_entry(value)
            with located(str(source)):
                self.files.add(self._reader.path(source))
                return self._reader.array(source, lambda array: array.ndim > 1)
        if set(value) == {"real", "imag"}:
            return as_table(value).values
        return {key: self._numbers(item) for key, item in value.items()}


@contextmanager
def _opened(path: str | PathLike[str]) -> Iterator[_Manifest]:
    with in_manifest(path):
        yield _Manifest(_parse(read_text(Path(path))), Reader(Path(path).parent))


@contextmanager
def in_manifest(path: str | PathLike[str]) -> Iterator[None]:
    """Begin messages with the manifest, as in "experiment.toml, run 6 (a.csv): ..."."""
    try:
        yield
    except InputError as error:
        joint = "," if re.match(r"run \d+( \(.*\))?[:,]", str(error)) else ":"
        raise InputError(f"{fspath(path)}{joint} {error}") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = f" The line is: {line[:80]}" if line else ""
        if "\\" in line:
            hint = " Write paths with / in place of \\."
        elif "\xa0" in line:
            hint = " The line has a no-break space. Type a plain one."
        elif re.search("[“”„‘’]", line):
            hint = ' Use straight quotation marks, ".'
        raise InputError(f"not valid TOML: {error}.{hint}") from None


def _run_entries(content: dict[str, Any]) -> list[dict[str, Any]]:
    listed = content.get("runs", [])
    if not isinstance(listed, list):
        raise InputError("`runs` must be a list: begin each run with [[runs]], in double brackets.")
    if not listed:
        raise InputError("there are no runs. Begin each with [[runs]], or put `runs` at the top.")
    entries: list[dict[str, Any]] = []
    for entry in listed:
        with located(f"run {len(entries) + 1}"):
            _reject_unknown_keys(_table(entry), (*SETTING_KEYS, *DATA_KEYS, "scan"), "key")
            entries += expand(entry, content.get("qubits"))
    return entries


def _reject_unknown_keys(table: dict[str, Any], known: Any, kind: str) -> None:
    """As `reject_unknown`, but a good key in the wrong table is told where it belongs."""
    for key in table:
        if key not in known and key in _KEYS:
            raise InputError(
                f"`{key}` belongs at the top of the manifest, above the first [table]."
            )
        if key not in known and key in Options.names():
            raise InputError(f"`{key}` belongs under [analysis].")
    reject_unknown(table, known, kind)


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected a table of keys, got {value!r:.60}.")
    return value


def _complex(text: str) -> complex:
    try:
        return complex(text.replace(" ", ""))
    except ValueError:
        raise InputError(f'{text!r} is not a number such as 0.5 or "1-2j".') from None
