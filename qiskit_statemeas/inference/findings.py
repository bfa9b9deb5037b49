"""Everything an analysis finds, as frozen records. Field names are the keys of the JSON."""

from dataclasses import dataclass
from typing import Any

from ..model.arrays import Array

Range = tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantity:
    """A fidelity or an expectation value. What was not computed is None.

    Attributes:
        value: At the fitted state.
        bounds: The range over all states that fit equally well.
        identifiable: Whether the settings determine the quantity.
        interval: The calibrated profile-likelihood confidence interval; the one to publish.
        plain_interval: The profile-likelihood interval with the chi-squared drop.
        drops: The drop in log-likelihood that sets the lower and the upper end of `interval`.
        profile: Rows of value and drop in log-likelihood, by rising value.
        spectrum: The lowest and the highest value that any state gives.
        standard_error: The bootstrap's standard deviation, for an identifiable quantity.
        bootstrap_basic: The paper's basic bootstrap interval, cut to the spectrum.
        bootstrap_bias_corrected: The paper's bias-corrected bootstrap interval.
        resampled_bounds: The lower and upper bound in each resample that succeeded.
        systematic: How far the bounds and the ends of `interval` can move down (<= 0) and up
            (>= 0) within the stated `preparation_error` and `pulse_area_error`.
    """

    value: float
    bounds: Range | None
    identifiable: bool
    interval: Range | None = None
    plain_interval: Range | None = None
    drops: Range | None = None
    profile: Array | None = None
    spectrum: Range
    standard_error: float | None = None
    bootstrap_basic: Range | None = None
    bootstrap_bias_corrected: Range | None = None
    resampled_bounds: Array | None = None
    systematic: Range | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class StateEstimate:
    """One unknown state.

    Attributes:
        density_matrix: One of the states that fit best; None above six qubits.
        determined: Booleans (2, d, d): whether the settings determine the real and the
            imaginary part of each entry. None above five qubits in the total-spin space.
        spin_blocks: In the total-spin space, the state's block for each spin from n/2 down.
            Their traces sum to one, and row 0 of the first is |0...0>.
        quantities: ``fidelity`` and the observables, by name.
    """

    density_matrix: Array | None
    determined: Array | None
    spin_blocks: list[Array] | None
    quantities: dict[str, Quantity]


@dataclass(frozen=True, eq=False, kw_only=True)
class BinningSummary:
    """How readings became bins.

    Attributes:
        method: "optimal", "greedy", "given" (by `edges`) or "discrete" (data such as bits).
        information_kept: Per detector, the share of the training shots' mutual information
            between outcome and reading that the bins keep. None if nothing was learned.
        training_shots: The number of reference shots set aside.
        iq_origins: For IQ points z, the edges divide Re((z - origin) * conj(axis)).
        iq_axes: See `iq_origins`. Both are complex, with one entry per detector.
    """

    method: str
    information_kept: list[float] | None
    training_shots: int
    iq_origins: Array | None = None
    iq_axes: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class ResponseEstimate:
    """The detector's response.

    Attributes:
        model: "free", "independent", "fluorescence", "ideal" or "known".
        matrix: The paper's Q, (outcomes, bins), with rows that sum to one. In both indices
            detector 0 is the least significant digit.
        reason: Why this model was used.
        parameters: For "fluorescence", per detector: `background`, `counts_per_ion`,
            `bright_to_dark`, `dark_to_bright` and `bright_state`.
    """

    model: str
    matrix: Array
    reason: str
    parameters: list[dict[str, float]] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class FitSummary:
    """The joint fit.

    Attributes:
        converged: Whether the solver met its tolerance and both stopping bounds.
        log_likelihood_ratio: Against the observed frequencies of each run; at most zero.
        p_value: The share of parametric resamples that fit at least as badly.
        solver: "newton", "first-order" or "alternating".
        state_space: "dense" or "spin".
        iterations: Steps taken by the solver.
        state_gap: The stopping bound for the states.
        response_gap: The stopping bound for the response.
        drift_p_value: Of the test that early shots, late shots and repeats agree, and that the
            detectors are equally bright in all runs.
    """

    converged: bool
    log_likelihood_ratio: float
    p_value: float | None
    solver: str
    state_space: str
    iterations: int
    state_gap: float
    response_gap: float
    drift_p_value: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class BootstrapSummary:
    """The resampling.

    Attributes:
        resampling: "parametric" or "nonparametric".
        n_resamples: How many were drawn.
        n_failed: How many of them are left out because a fit or an SDP failed.
        log_likelihood_ratios: Of the parametric resamples behind the p-value.
    """

    resampling: str
    n_resamples: int
    n_failed: int
    log_likelihood_ratios: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class RunSummary:
    """One run against the fit.

    Attributes:
        label: Its number and name, as messages give them.
        prepare: The state's name, the bitstring, "initial state" or "known state".
        rotation: A short description.
        axis: The Bloch vector along which all qubits are measured, if they share one.
        reference: Whether it is a reference.
        counts: Shots per bin, without the training shots.
        expected: What the fit expects per bin.
        deviance: Twice the log-likelihood that the fit loses against this run's frequencies.
    """

    label: str
    prepare: str
    rotation: str
    axis: Array | None = None
    reference: bool
    counts: Array
    expected: Array
    deviance: float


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


@dataclass(frozen=True, kw_only=True)
class Caveat:
    """A warning: a fixed `code` for programs and a `message` for people."""

    code: str
    message: str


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
