"""What is found of many independent copies of one experiment."""

from collections.abc import Mapping
from dataclasses import dataclass

from .quantities import Quantity, Range
from .whole import Findings


@dataclass(frozen=True, eq=False, kw_only=True)
class Scatter:
    """How one quantity varies over the copies.

    Attributes:
        copies: The names of those in the mean.
        left_out: Those that are not, because their number is doubtful or has no interval, or
            because they repeat the data of another copy.
        shot_noise_interval: The interval for the mean of just these copies. That of the mean
            itself also holds for further copies of their kind, so it is wider if they differ.
        spread: The standard deviation of the copies' true values, without their shot noise.
            None for a single copy, and for a quantity that the settings only bound.
        p_value: Of the test that all copies have the same true value.
        outliers: The copies that stand out from the others. They are in the mean.
    """

    copies: list[str]
    left_out: list[str]
    shot_noise_interval: Range | None
    spread: Quantity | None
    p_value: float | None
    outliers: list[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceMap:
    """The device whose edges the copies are.

    Attributes:
        name: The backend's name.
        positions: Where to draw each qubit, as (x, y).
        couplings: All pairs of coupled qubits.
        edges: The two qubits of each copy by its name, in the gate's order.
        reported_errors: By name, the gate error that the backend reported when the jobs were made.
    """

    name: str
    positions: list[tuple[float, float]]
    couplings: list[tuple[int, int]]
    edges: dict[str, tuple[int, int]]
    reported_errors: dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SurveyFindings:
    """The content of a `Survey`, which describes the fields."""

    results: Mapping[str, Findings]
    means: dict[str, dict[str, Quantity]]
    scatter: dict[str, dict[str, Scatter]]
    doubts: dict[str, str]
    failures: dict[str, str]
    confidence_level: float
    device: DeviceMap | None = None
