"""What is found of the detectors: their readings, bins, response and error rates."""

from dataclasses import dataclass

from ...model.arrays import Array
from .quantities import Quantity


@dataclass(frozen=True, eq=False, kw_only=True)
class PlaneBins:
    """Bins in one detector's IQ plane.

    A point falls in the bin whose `shares` best match the chances that it came from each cloud.

    Attributes:
        centres: The complex centre of each outcome's Gaussian cloud.
        covariances: (clouds, 2, 2), in I and Q.
        shares: (bins, clouds): where each bin's points come from.
    """

    centres: Array
    covariances: Array
    shares: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class BinningSummary:
    """How readings became bins.

    Attributes:
        method: "optimal", "greedy", "given" (by `edges`), "discrete" (data such as bits), "even"
            (steps across the peaks, above six separately read qubits) or "threshold".
        information_kept: Per detector, the share of the mutual information between outcome and
            reading that the bins keep. None if nothing was learned.
        training_shots: The number of reference shots set aside; zero unless asked for.
        iq_origins: For IQ points z, the edges divide Re((z - origin) * conj(axis)).
        iq_axes: See `iq_origins`. Both are complex, with one entry per detector.
        planes: For each detector with more than two outcomes, its bins in the IQ plane. Its
            `edges` then only number them: 0.5, 1.5, ...
        crosstalk: If the readings were corrected for it: entry (i, j) is how far detector j's
            signal shifts detector i, as a share of i's own. The edges divide the corrected values.
    """

    method: str
    information_kept: list[float] | None
    training_shots: int
    iq_origins: Array | None = None
    iq_axes: Array | None = None
    planes: list[PlaneBins | None] | None = None
    crosstalk: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class ResponseEstimate:
    """The detector's response.

    Attributes:
        model: "free", "independent", "fluorescence", "ideal", "known", or "grouped" for crosstalk
            within groups of detectors.
        matrix: The paper's Q, (outcomes, bins), with rows that sum to one. In both indices
            detector 0 is the least significant digit. None where no state is fitted.
        reason: Why this model was used.
        parameters: For "fluorescence", per detector: `background`, `counts_per_ion`,
            `bright_to_dark`, `dark_to_bright` and `bright_state`. Where the references' peaks are
            wider than Poisson's, also `intensity_noise` and, for several ions,
            `brightness_spread`: relative standard deviations from shot to shot and from ion to ion.
        detector_matrices: Each detector's own (outcomes, bins) response, in place of `matrix`.
        outcomes: The labels of each detector's hidden outcomes.
    """

    model: str
    matrix: Array | None
    reason: str
    parameters: list[dict[str, float]] | None = None
    detector_matrices: list[Array] | None = None
    outcomes: list[list[str]] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class DetectorErrors:
    """How often one detector misreads, when each bin is assigned to its likeliest outcome.

    The rates come from the references alone.

    Attributes:
        assignment: The hidden outcome that each of its bins is taken for.
        error_rates: For each hidden outcome, the probability that it is taken for another.
        assignment_fidelity: One minus the mean of the error rates.
    """

    assignment: list[int]
    error_rates: list[Quantity]
    assignment_fidelity: Quantity


@dataclass(frozen=True, eq=False, kw_only=True)
class RawHistogram:
    """All runs' readings on one fine grid, for figures. Training shots are included.

    Attributes:
        kind: "values" (one detector, along the axis that `edges` divide), "pair" (two
            detectors) or "iq" (one detector's plane).
        detectors: Which detectors it shows.
        grid: The cell boundaries along each axis.
        counts: Shots by run and cell.
        outside: Shots by run that lie beyond the grid.
    """

    kind: str
    detectors: list[int]
    grid: list[Array]
    counts: Array
    outside: Array
