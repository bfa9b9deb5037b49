"""Whether results belong together: the same state, the same qubits, the same time.

What is known to differ is refused. What is missing or cannot be checked becomes a note.
"""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ...model.dataset import Note
from ...model.design import Setting
from ...model.errors import InputError
from ..labels import KEY, LIBRARY, Label
from .matching import Labelled

MISSING = "missing-data"
_MOST_NAMED = 5


def require_same_states(runs: list[Labelled]) -> None:
    """Refuse to pool probes of one name whose preparations are known to differ."""
    seen: dict[tuple[Any, str], Any] = {}
    for label, marks in _marks_of_probes(runs):
        for name, mark in {**marks, "conditions": list(label.conditions.items())}.items():
            if seen.setdefault((label.unknown, name), mark) != mark:
                raise InputError(
                    f"the results hold different experiments or circuits under the one name "
                    f"{label.unknown!r}. Analyse each experiment on its own. For the data "
                    "of a composite experiment, run a CompositeAnalysis of one "
                    "JointTomographyAnalysis per component."
                )


def require_own_data(runs: list[Labelled]) -> None:
    """When one component has no data, a composite analysis hands it those of the next."""
    expected: set[str] = set()
    found = set()
    for label, record in runs:
        if label.is_probe and label.place is not None:
            expected.update(record.experiment.get(KEY, {}).get("preparations") or ())
            found.add(label.preparation["preparation"])
    if expected and expected.isdisjoint(found):
        raise InputError(
            "none of these results is of the experiment's own circuits. In a composite experiment, "
            "that happens when all jobs of a component are lost. Analyse the jobs of each "
            "component on their own."
        )


def require_one_device(runs: list[Labelled]) -> None:
    """Equal numbers of qubits on two devices are different detectors."""
    # A fake backend's results name the Aer behind it.
    names = {record.device for _, record in runs if record.device}
    devices = sorted(name for name in names if not name.startswith("aer_simulator"))
    if len(devices) > 1:
        raise InputError(
            f"the results come from the devices {devices}, so they read different physical "
            "qubits. References and probes must see the same detectors."
        )


def notes_on(runs: list[Labelled], given: list[Labelled], losses: Sequence[str]) -> list[Note]:
    """`given` are the runs without the references that the user added from elsewhere."""
    return [
        *_missing([label for label, _ in given], losses),
        *_unchecked_qubits(runs),
        *_unchecked_states(given),
        *_separate_jobs(given),
        *_repeated_jobs(runs),
    ]


def _marks_of_probes(runs: list[Labelled]) -> Iterator[tuple[Label, dict[str, Any]]]:
    probes = [(label, record) for label, record in runs if label.is_probe]
    starts = defaultdict(set)
    for _, record in probes:
        starts[record.job].add(record.start)
    # Where all experiments are known, their circuits count, however those were transpiled.
    know_circuits = all("circuit" in label.preparation for label, _ in probes)
    for label, record in probes:
        marks = dict(label.preparation)
        # Within one job, routing may differ by chance, and then the circuits tell nothing.
        is_telling = record.start is not None and len(starts[record.job]) == 1
        if marks and is_telling and not know_circuits:
            marks["start"] = record.start
        yield label, marks


def _missing(labels: list[Label], losses: Sequence[str]) -> Iterator[Note]:
    sentences = [f"{cause[0].upper()}{cause[1:]}." for cause in losses[:_MOST_NAMED]]
    if len(losses) > _MOST_NAMED:
        sentences.append(f"{len(losses) - _MOST_NAMED} more were lost.")
    for total, missing in _gaps([label.place for label in labels]):
        absent = (
            f"{len(missing)} of the experiment's {total} circuits are not among the results, "
            f"starting with circuit {missing[0]}."
        )
        warnings.warn(f"{absent} Is a job missing?", stacklevel=1)
        sentences.append(absent)
    for total, missing in _gaps([label.sent for label in labels]):
        sentences.append(f"Of the {total} runs that were to be taken, {len(missing)} are missing.")
    if sentences:
        yield Note(MISSING, " ".join(sentences))


def _gaps(places: list[tuple[int, int] | None]) -> Iterator[tuple[int, list[int]]]:
    """For each total among these (number, total), the numbers that do not occur."""
    present = {place for place in places if place is not None}
    for total in sorted({total for _, total in present}):
        missing = [number for number in range(total) if (number, total) not in present]
        if missing:
            yield total, missing


def _unchecked_qubits(runs: list[Labelled]) -> Iterator[Note]:
    unchecked = sum(not label.qubits_checked for label, _ in runs)
    if unchecked and len({label.is_probe for label, _ in runs}) == 2:
        yield Note(
            "unchecked-qubits",
            f"{unchecked} of the {len(runs)} results do not record which physical qubits they "
            "read, so it could not be checked that references and probes saw the same detectors. "
            "A transpiler may place each circuit elsewhere. Pass the jobs in place of their "
            "results, or give `dataset_from_qiskit` the transpiled circuits as `settings`.",
        )


def _unchecked_states(runs: list[Labelled]) -> Iterator[Note]:
    """A setting that occurs twice shows that several of the library's experiments are pooled."""
    marks = [mark for _, mark in _marks_of_probes(runs) if mark.get("kind") == LIBRARY]
    if any(all(name in mark for mark in marks) for name in ("circuit", "start")):
        return
    settings = [key_of(label.setting) for label, _ in runs if label.is_probe]
    if len(set(settings)) < len(settings):
        yield Note(
            "unchecked-preparation",
            "Several tomography experiments are pooled as one state, and their results do not "
            "record the circuits, so it could not be checked that they prepared the same. Pass "
            "their ExperimentData.",
        )


def _separate_jobs(runs: list[Labelled]) -> Iterator[Note]:
    jobs_of_references: dict[Any, set[str]] = defaultdict(set)
    jobs_of_probes: dict[Any, set[str]] = defaultdict(set)
    for label, record in runs:
        if record.job is not None:
            jobs = jobs_of_probes if label.is_probe else jobs_of_references
            jobs[key_of(label.setting)].add(record.job)
    probing = set().union(*jobs_of_probes.values())
    calibrated = all(probing <= jobs for jobs in jobs_of_references.values())
    interleaved = all(len(jobs) > 1 for jobs in jobs_of_probes.values()) and all(
        len(jobs) > 1 for jobs in jobs_of_references.values()
    )
    if not calibrated and not interleaved:
        yield Note(
            "separate-jobs",
            "Probes ran in jobs that lack some of the references, and the settings were not "
            "interleaved. A drift of the readout between the jobs would shift the result unseen. "
            "A JointTomography that sends its own jobs interleaves them in `rounds`.",
        )


def _repeated_jobs(runs: list[Labelled]) -> Iterator[Note]:
    """Within one job, equal counts may be chance. A whole job of them is not."""
    by_job: dict[str, Counter[Any]] = defaultdict(Counter)
    varied = set()
    for label, record in runs:
        if record.job is not None:
            weights = np.ones(len(record.values)) if record.weights is None else record.weights
            content = (record.n_shots, *(weights @ record.columns(label.clbits)))
            by_job[record.job][key_of(label.setting), label.place, label.sent, content] += 1
            if (record.values != record.values[0]).any():
                varied.add(record.job)
    repeated = [job for job, seen in by_job.items() if job in varied and min(seen.values()) > 1]
    if repeated:
        yield Note(
            "reused-shots",
            f"The results of job {repeated[0]} are there more than once. Shots that are counted "
            "twice make every interval too narrow. Pass each job once.",
        )


def key_of(setting: Setting) -> tuple[bytes, ...]:
    """Equal for the repeats of a setting."""
    values = (getattr(setting, field.name) for field in fields(Setting) if field.name != "name")
    return tuple(b"" if value is None else np.asarray(value).tobytes() for value in values)
