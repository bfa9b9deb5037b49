"""The findings as a whole, with their warnings and assumptions."""

from dataclasses import dataclass
from typing import Any

from .curves import Curve
from .fit import BootstrapSummary, FitSummary, RunSummary
from .gates import GateEstimate
from .quantities import Quantity
from .readout import BinningSummary, DetectorErrors, RawHistogram, ResponseEstimate
from .states import StateEstimate


@dataclass(frozen=True, kw_only=True)
class Caveat:
    """A warning.

    Attributes:
        code: A fixed word, for programs.
        message: What was found and what to do, for people.
        state: The state that it concerns, if only one.
        quantity: The quantity of that state, or without a state the combination, if only one.
    """

    code: str
    message: str
    state: str | None = None
    quantity: str | None = None


@dataclass(frozen=True, kw_only=True)
class Assumption:
    """Something that the analysis trusted and could not test.

    Attributes:
        code: "initial-state", "rotations", "no-crosstalk", "no-leakage" or "steady-readout".
        message: What was trusted, how much rests on it, and the option that accounts for it.
        brief: The same in a few words.
        option: The option that accounts for it, if there is one.
        sensitivity: By state and quantity, how far the value moves for each 0.1% of initial
            excitation, or at most for 1% of pulse area.
    """

    code: str
    message: str
    brief: str
    option: str | None = None
    sensitivity: dict[str, dict[str, float]] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Provenance:
    """What reproduces the analysis.

    Attributes:
        options: Every option, with the defaults filled in.
        versions: Of this package and the libraries behind its numbers.
        data_sha256: A hash of the settings and the readings.
    """

    options: dict[str, Any]
    versions: dict[str, str]
    data_sha256: str


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Findings:
    """The content of a `Result`, which describes the fields."""

    states: dict[str, StateEstimate]
    edges: list[list[float]]
    response: ResponseEstimate
    fit: FitSummary
    warnings: list[Caveat]
    qubits: int | None
    detectors: list[list[int]] | None
    confidence_level: float
    binning: BinningSummary
    bootstrap: BootstrapSummary | None
    runs: list[RunSummary]
    histograms: list[RawHistogram]
    provenance: Provenance
    assumptions: list[Assumption] | None = None
    combinations: dict[str, Quantity] | None = None
    readout: list[DetectorErrors] | None = None
    gates: dict[str, GateEstimate] | None = None
    calibration: dict[str, list[Quantity]] | None = None
    share_kept: float | None = None
    scans: dict[str, dict[str, float]] | None = None
    curves: dict[str, Curve] | None = None


def quantities_by_unknown(findings: Findings) -> dict[str, dict[str, Quantity]]:
    """Those of each state and each gate. A gate's angles are named like "angle ZZ"."""
    found = {name: state.quantities for name, state in findings.states.items()}
    for name, gate in (findings.gates or {}).items():
        angles = {f"angle {label}": angle for label, angle in gate.angles.items()}
        sums = {f"amplified {label}": angle for label, angle in (gate.amplified or {}).items()}
        found[name] = gate.quantities | angles | sums
    return found
