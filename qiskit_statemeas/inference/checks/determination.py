"""Quantities that the settings leave open."""

from collections.abc import Iterator

from ..findings import Caveat
from .evidence import Evidence

_OF_A_PARITY_SCAN = ("contrast", "phase", "phase_free_fidelity")


def check_determination(evidence: Evidence) -> Iterator[Caveat]:
    for reported in evidence.quantities():
        if reported.quantity.identifiable:
            continue
        message = f"The settings do not determine {reported.label}"
        ends = [f"{end:.4g}" for end in reported.quantity.bounds or ()]
        # Noise can make the bounds meet, which would read like a measurement.
        if len(set(ends)) == 2:
            message += f": the states that fit equally well lie within {ends[0]} to {ends[1]}"
        message += ". Report the interval, which adds the sampling error to that, and no value."
        qubits = evidence.dataset.qubits
        if reported.name in _OF_A_PARITY_SCAN and reported.name not in evidence.dataset.observables:
            message += f" A parity scan of {(qubits or 1) + 1} phases over 180° determines it."
        yield reported.warning("not-identifiable", message)
