"""What making and checking the samples share. Only the public namespace is used."""

import contextlib
import dataclasses
import gzip
import inspect
import io
import json
import pickle
import pickletools
import re
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_experiments.framework import ExperimentDecoder

import qiskit_statemeas as sm
from qiskit_statemeas.cli import main

SAMPLES = Path(__file__).parent / "samples"
_MODULE = re.compile(r"qiskit_statemeas(\.\w+)*")


def read(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def read_json(path):
    return json.loads(read(path))


def decode(path):
    return json.loads(read(path), cls=ExperimentDecoder)


def unpickle(path):
    return pickle.loads(read(path))


def named_modules(path):
    """The package's module paths in a pickled or encoded sample, found without loading it."""
    if ".pickle" in path.suffixes:
        texts = [text for _, text, _ in pickletools.genops(read(path)) if isinstance(text, str)]
    else:
        texts = re.findall(r'"([\w.]+)"', read(path).decode())
    return {text for text in texts if _MODULE.fullmatch(text)}


def circuit_settings(experiment):
    """Each circuit's metadata, its outcome probabilities without errors, and what it measures."""
    return [
        {
            "metadata": json.loads(json.dumps(circuit.metadata)),
            "probabilities": Statevector(circuit.remove_final_measurements(inplace=False))
            .probabilities()
            .tolist(),
            "measured": [
                [circuit.find_bit(step.qubits[0]).index, circuit.find_bit(step.clbits[0]).index]
                for step in circuit.data
                if step.name == "measure"
            ],
        }
        for circuit in experiment.circuits()
    ]


def run_contents(dataset):
    """Every field of every run, in JSON types."""
    names = ("prepare", "rotate", "rotate_deg", "unitary", "name", "shots", "histogram", "counts")
    return [{name: _plain(getattr(run, name)) for name in names} for run in dataset.runs]


def _plain(value):
    if value is None or isinstance(value, str | dict):
        return value
    array = np.asarray(value)
    if np.iscomplexobj(array):
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}
    return array.tolist()


def parameters(function):
    return [
        {
            "name": item.name,
            "kind": item.kind.name,
            "default": None if item.default is item.empty else repr(item.default),
        }
        for item in inspect.signature(function).parameters.values()
    ]


def own_members(cls):
    """The public methods and properties that the package, and no library, gives a class."""
    names = {
        name
        for base in cls.__mro__
        if _MODULE.fullmatch(base.__module__)
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    }
    members = {name: getattr(cls, name) for name in sorted(names)}
    return {name: parameters(m) if callable(m) else None for name, m in members.items()}


def records(value, place):
    """Each record within a result or plan, with a place such as "Result.states[]"."""
    if dataclasses.is_dataclass(value):
        yield place, value
        for field in dataclasses.fields(value):
            yield from records(getattr(value, field.name), f"{place}.{field.name}")
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from records(item, f"{place}[]")


def option_names():
    experiment = sm.JointTomography(QuantumCircuit(1))
    options = {
        "analysis": experiment.analysis.options,
        "experiment": experiment.experiment_options,
        "run": experiment.run_options,
        "transpile": experiment.transpile_options,
        "backend": sm.FluorescenceBackend(1).options,
    }
    return {kind: sorted(own) for kind, own in options.items()}


def help_text(*command):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return re.sub(r"\x1b\[[\d;]*m", "", output.getvalue())


def flags(*command):
    """The flags that a command's help lists, and whether each takes a value."""
    found = re.findall(r"^  (?:-\w, )?(--[\w-]+)( \S)?", help_text(*command), re.MULTILINE)
    return {flag: bool(value) for flag, value in found}
