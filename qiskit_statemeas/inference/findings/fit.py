"""How the fit went, and how well it explains each run."""

from dataclasses import dataclass

from ...model.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class FitSummary:
    """The joint fit. Where no state is fitted, its numbers are None.

    Attributes:
        converged: Whether the solver met its tolerance and both stopping bounds.
        log_likelihood_ratio: Against the observed frequencies of each run; at most zero.
        p_value: The share of parametric resamples that fit at least as badly.
        solver: "newton", "first-order" or "alternating"; "direct" without a fit.
        state_space: "dense" or "spin"; "none" without a fit.
        iterations: Steps taken by the solver.
        state_gap: The stopping bound for the states.
        response_gap: The stopping bound for the response.
        drift_p_value: Of the test that early shots, late shots and repeats agree, and that the
            detectors are equally bright in all runs.
        misfit: The share of all shots that would have to change bins for the data to match the
            fit, beyond what shot noise explains.
    """

    converged: bool
    log_likelihood_ratio: float | None
    p_value: float | None
    solver: str
    state_space: str
    iterations: int | None
    state_gap: float | None
    response_gap: float | None
    drift_p_value: float | None
    misfit: float | None = None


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
    """One run against the fit. Without a fit, `counts`, `expected` and `deviance` are None.

    Attributes:
        label: Its number and name, as messages give them.
        prepare: The state's name, the bitstring, "initial state" or "known state".
        rotation: A short description.
        axis: The Bloch vector along which all qubits are measured, if they share one.
        reference: Whether it is a reference.
        counts: Shots per bin, without the training shots.
        expected: What the fit expects per bin.
        deviance: Twice the log-likelihood that the fit loses against this run's frequencies.
        shots: The number of shots, training shots included.
        gate: The unknown gate that it applies, if any.
        repeats: How often it applies that gate.
        before: A short description of the rotation ahead of the gate, if there is one.
    """

    label: str
    prepare: str
    rotation: str
    axis: Array | None = None
    reference: bool
    counts: Array | None
    expected: Array | None
    deviance: float | None
    shots: int | None = None
    gate: str | None = None
    repeats: int | None = None
    before: str | None = None
