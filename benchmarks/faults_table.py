"""The table of faults: how often the interval holds the truth, or the result says why not."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qiskit_statemeas import Dataset, Result, analyze

# The interval needs no resamples, but `poor-fit` does.
RESAMPLES = 79


@dataclass(frozen=True)
class Fault:
    """`make` gives a data set from a seed. Its state "rho" has the fidelity `truth`.

    `declared` are the options that declare the fault, and `redesigned` makes the data sets of a
    design that allows for it. A warning names the cause if it has one of the `codes` and holds
    the `words`. So does the `assumption` with this code. `options` are always passed.
    """

    name: str
    make: Callable[[int], Dataset]
    truth: float
    declared: dict[str, Any] | None = None
    codes: tuple[str, ...] = ()
    words: str = ""
    assumption: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    redesigned: Callable[[int], Dataset] | None = None


def covers(result: Result, truth: float) -> bool:
    """With the systematic error, if one was asked for."""
    fidelity = result.states["rho"].quantities["fidelity"]
    if fidelity.interval is None:
        return False
    low, high = np.add(fidelity.interval, fidelity.systematic or 0)
    return bool(low <= truth <= high)


def declared_coverage(fault: Fault, datasets: int) -> str:
    if fault.declared is None:
        return "–"
    make, options = fault.redesigned or fault.make, fault.options | fault.declared
    results = (
        analyze(make(seed), seed=seed, n_resamples=0, progress=False, **options)
        for seed in range(datasets)
    )
    return f"{np.mean([covers(result, fault.truth) for result in results]):.0%}"


def undeclared_shares(fault: Fault, datasets: int) -> list[str]:
    rows = []
    for seed in range(datasets):
        options = {"seed": seed, "n_resamples": RESAMPLES, "progress": False} | fault.options
        result = analyze(fault.make(seed), **options)
        covered = covers(result, fault.truth)
        warned = any(w.code in fault.codes and fault.words in w.message for w in result.warnings)
        assumed = any(own.code == fault.assumption for own in result.assumptions or [])
        rows.append([covered, warned, covered or warned, covered or warned or assumed])
    return [f"{share:.0%}" for share in np.mean(rows, axis=0)]


def print_table(faults: Iterable[Fault], datasets: int = 100) -> None:
    """With this many data sets for the declared fault, and a quarter as many for the undeclared."""
    print("| Fault | Declared: covers | Undeclared: covers | warns | covers or warns ", end="")
    print("| or lists the assumption |\n" + "|---" * 6 + "|")
    for fault in faults:
        shares = undeclared_shares(fault, max(1, datasets // 4))
        print(
            "|",
            " | ".join([fault.name, declared_coverage(fault, datasets), *shares]),
            "|",
            flush=True,
        )
