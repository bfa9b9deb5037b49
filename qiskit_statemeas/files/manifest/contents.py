"""A manifest's system, states, options and runs."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...inference.options import Options
from ...model.dataset import Dataset, Note, Run
from ...model.design import Design
from ...model.errors import InputError, located, reject_unknown
from ...model.expressions import parse_number
from ...model.systems import make_system
from ..formats.conversion import as_table
from ..limits import MAX_RUNS, too_many_runs
from ..source import Source
from ..sources import Reader, has_columns, joined
from .copies import Copy
from .entries import (
    TOP_KEYS,
    Entry,
    as_keys,
    is_source,
    reject_unknown_keys,
    run_entries,
    with_where,
)
from .layout import BIT_ORDERS, Apparatus
from .notes import notes_on, shares_kept
from .run_data import RunData, file_data, inline_data, table_data
from .run_table import table_entries
from .scans import DATA_KEYS, PLAIN_KEYS, filled
from .suspects import require_consistent_files


class Manifest:
    """A manifest, checked as far as that goes without reading any shots."""

    def __init__(self, content: dict[str, Any], reader: Reader, copy: Copy | None = None) -> None:
        self._reader, self._copy = reader, copy
        self._notes: list[Note] = []
        content = content if copy is None else filled(content, {"copy": copy.name})
        #: Every file that it names.
        self.files: set[Path] = set()
        reject_unknown_keys(content, TOP_KEYS, "key")
        with located("[analysis]"):
            self.options = dict(as_keys(content.get("analysis", {})))
            reject_unknown_keys(self.options, Options.names(), "option")
            if isinstance(self.options.get("response"), dict | list):
                self.options["response"] = self._numbers(self.options["response"])
            Options.from_mapping(self.options)
        self._system = self._read_system(content)
        if "bit_order" in content:
            reject_unknown([content["bit_order"]], BIT_ORDERS, "bit_order")
        states = list(self._system["states"])
        entries = run_entries(content, content.get("qubits"), states)
        system = make_system(*(self._system[key] for key in ("qubits", "detectors", "povm")))
        stated = (content.get("signal"), content.get("bit_order"), tuple(states))
        self._layout = Apparatus(system, *stated, copy if copy and copy.columns else None)
        self._entries: list[Entry] = []
        self._runs: list[Run] = []
        self._sources: list[dict[str, Source]] = []
        for entry in entries:
            with located(f"run {len(self._runs) + 1}"):
                runs = self._table_runs(entry) if "table" in entry.keys else [entry]
            for run in runs:
                name = f" ({run.keys['name']})" if run is not entry else ""
                with located(f"run {len(self._runs) + 1}{name}"):
                    self._add_run(run)
            if len(self._runs) > MAX_RUNS:
                raise too_many_runs()
        if not states:
            self._require_no_probes()
        self.design = Design(self._runs, **self._system)

    def dataset(self) -> Dataset:
        """Read all the files."""
        return self.dataset_of(self.read_runs())

    def read_runs(self) -> list[RunData]:
        """Each run's data. A file is closed after the last run that needs it."""
        paths = [
            [path for source in sources.values() for path in self._reader.all_paths(source)]
            for sources in self._sources
        ]
        uses = Counter(path for of_run in paths for path in of_run)
        found = []
        for index, of_run in enumerate(paths):
            found.append(self.read_run(index))
            uses.subtract(of_run)
            for path in of_run:
                # The other copies need the same files.
                if not uses[path] and self._copy is None:
                    self._reader.release(path)
        return found

    def dataset_of(self, data: list[RunData]) -> Dataset:
        """The dataset of what `read_runs` gave, with notes on what is doubtful in it."""
        positions = [entry.position for entry in self._entries]
        require_consistent_files(data, self.design, positions)
        runs = [replace(run, **loaded.fields) for run, loaded in zip(self._runs, data, strict=True)]
        dataset = Dataset(runs, signal=self._layout.signal, **self._system)
        dataset.notes += (*dict.fromkeys(self._notes), *notes_on(dataset, data, positions))
        if shares := shares_kept(dataset, data):
            dataset.share_kept = shares[0]
        return dataset

    def _read_system(self, content: dict[str, Any]) -> dict[str, Any]:
        system: dict[str, Any] = {key: content.get(key) for key in ("qubits", "detectors")}
        for key in ("povm", "initial_state"):
            with located(key):
                system[key] = self._numbers(content.get(key))
        for kind in ("states", "gates"):
            with located(f"[{kind}]"):
                unknowns = as_keys(content.get(kind, {}))
            system[kind] = {}
            for name, keys in unknowns.items():
                with located(f"[{kind}.{name}]"):
                    reject_unknown_keys(as_keys(keys), ["target"], "key")
                    system[kind][name] = self._numbers(keys.get("target"))
        with located("[observables]"):
            observables = as_keys(content.get("observables", {}))
        system["observables"] = {}
        for name, observable in observables.items():
            with located(f"observable {name!r}"):
                system["observables"][name] = self._numbers(observable)
        return system

    def _require_no_probes(self) -> None:
        # `Design` has more to say about the input of a gate.
        runs = [run for run in self._runs if run.gate is None and run.repeats != 0]
        if any(isinstance(run.prepare, str) and not run.prepare.isdecimal() for run in runs):
            raise InputError("[states]: name each unknown state in a table such as [states.bell].")

    def _table_runs(self, entry: Entry) -> list[Entry]:
        if not is_source("table", entry.keys["table"]) or len(entry.keys.keys() & DATA_KEYS) > 1:
            raise InputError("`table` takes a file, which holds all the data of its runs.")
        source = self._source(entry.keys, "table")
        with located(str(source)):
            return table_entries(entry, source, self._reader, self._layout)

    def _source(self, entry: dict[str, Any], kind: str) -> Source:
        where = as_keys(entry.get("where", {})) | (self._copy.where if self._copy else {})
        source = Source.from_entry(with_where(entry[kind], where))
        self.files.update(self._reader.all_paths(source))
        return source

    def _add_run(self, run: Entry) -> None:
        entry = run.keys
        # In Python a run without `prepare` is a reference; here it is more likely a slip.
        if "prepare" not in entry and (self._system["povm"] is None or self._system["qubits"]):
            raise InputError("give `prepare`: a bitstring, or the name of one of the [states].")
        if not isinstance(entry.get("name", ""), str):
            raise InputError(f"`name` must be text in quotes, got {entry['name']!r}.")
        sources = {
            kind: self._source(entry, kind)
            for kind in DATA_KEYS
            if kind in entry and is_source(kind, entry[kind])
        }
        self._entries.append(run)
        self._sources.append(sources)
        if "where" in entry and not sources and entry.keys() & DATA_KEYS:
            raise InputError("`where` picks from a file, but this run's data are in the manifest.")
        settings = {key: entry[key] for key in PLAIN_KEYS if key in entry}
        settings["unitary"] = self._numbers(entry.get("unitary"))
        name = entry.get("name") or next(map(str, sources.values()), None)
        self._runs.append(Run(self._numbers(entry.get("prepare")), name=name, **settings))

    def read_run(self, index: int) -> RunData:
        """One run's data."""
        entry, label = self._entries[index].keys, self.design.label(index)
        if rows := self._entries[index].rows:
            with located(label):
                return table_data(rows, self._layout)
        kinds = [kind for kind in DATA_KEYS if kind in entry]
        if len(kinds) != 1:
            # `Dataset` says what is wrong with that.
            return RunData({kind: entry[kind] for kind in kinds})
        source = self._sources[index].get(kinds[0])
        with located(f"{label}, {source}" if source and entry.get("name") else label):
            if source is None:
                return inline_data(kinds[0], entry[kinds[0]], self._layout)
            return file_data(kinds[0], source, self._reader, self._layout)

    def _matrix(self, source: Source) -> Any:
        """With MATLAB's rows and columns, also where `index` counts in the stored axes."""
        parts = self._reader.numbers(source, has_columns)
        doubts = [doubt for part in parts for doubt in part.doubts]
        if source.transpose and not source.axes and any(part.table.stored for part in parts):
            doubts.append(
                "`transpose` turns the matrix that MATLAB shows. If it is meant to undo the order "
                'in which version 7.3 stores it, leave it out; if not, set axes = "matlab"'
            )
        self._notes += [Note("doubtful-data", f"In {source}, {doubt}.") for doubt in doubts]
        is_turned = parts[0].table.axes_reversed and not source.transpose and not source.axes
        return joined([part.values.T if is_turned else part.values for part in parts]).copy()

    def _numbers(self, value: Any) -> Any:
        """Resolve the ways to write an array: "1j" in lists, {real, imag}, or {file}."""
        if isinstance(value, list):
            return [
                parse_number(item) if isinstance(item, str) else self._numbers(item)
                for item in value
            ]
        if not isinstance(value, dict) or "stabilizers" in value:
            return value
        if "file" in value:
            source = Source.from_entry(value)
            with located(str(source)):
                self.files.update(self._reader.paths(source))
                return self._matrix(source)
        if set(value) == {"real", "imag"}:
            return as_table(value).whole
        return {key: self._numbers(item) for key, item in value.items()}
