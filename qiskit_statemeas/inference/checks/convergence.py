"""Computations that did not finish."""

from collections.abc import Iterator

from ..findings import Caveat
from .evidence import Evidence


def check_fit(evidence: Evidence) -> Iterator[Caveat]:
    fit = evidence.findings.fit
    if not fit.converged:
        yield Caveat(
            code="not-converged",
            message=f"The fit did not converge in {fit.iterations} steps (stopping bounds "
            f"{fit.state_gap:.3g} for the states and {fit.response_gap:.3g} for the response). Its "
            "values are not estimates, and no bounds or intervals were computed. Raise "
            "`max_iterations` or the thresholds.",
        )


def check_resamples(evidence: Evidence) -> Iterator[Caveat]:
    bootstrap = evidence.findings.bootstrap
    if bootstrap is not None and bootstrap.n_failed:
        yield Caveat(
            code="failed-resamples",
            message=f"{bootstrap.n_failed} of {bootstrap.n_resamples} resamples failed, and are "
            "left out of the bootstrap intervals and the p-value. `interval` does not use them.",
        )


def check_quantities(evidence: Evidence) -> Iterator[Caveat]:
    estimated = evidence.estimated
    for reported in evidence.quantities():
        label, quantity, failures = reported.label, reported.quantity, []
        if estimated is None or quantity.method == "direct":
            continue
        if quantity.bounds is None:
            failures.append(
                f"The SDP for the bounds of {label} did not converge. Try another `sdp_solver`."
            )
        if quantity.interval is None:
            failures.append(
                f"The fits behind the interval of {label} did not converge, so it has none."
            )
        if estimated.systematics and quantity.systematic is None:
            failures.append(f"The fits behind the systematic error of {label} did not converge.")
        yield from (reported.warning("not-converged", message) for message in failures)
