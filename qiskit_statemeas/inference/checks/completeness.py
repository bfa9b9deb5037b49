"""What an answer lacks: computations that did not finish, and what the settings leave open."""

from collections.abc import Iterator

import numpy as np

from ...model.limits import MAX_DENSE_DIMENSION
from ...model.operators import Matrix
from ..estimators.direct.draws import flaw_of_draws
from ..findings import Caveat, Quantity
from ..questions import MEASURES, Question, is_angle
from .evidence import Evidence, Finding


def check_fit(evidence: Evidence) -> Iterator[Finding]:
    fit = evidence.findings.fit
    if not fit.converged:
        yield Finding.of(
            "not-converged",
            f"The fit did not converge in {fit.iterations} steps (stopping bounds "
            f"{fit.state_gap:.3g} for the states and {fit.response_gap:.3g} for the response). Its "
            "values are not estimates, and no bounds or intervals were computed. Raise "
            "`max_iterations` or the thresholds.",
        )


def check_resamples(evidence: Evidence) -> Iterator[Finding]:
    bootstrap = evidence.findings.bootstrap
    if bootstrap is not None and bootstrap.n_failed:
        yield Finding.of(
            "failed-resamples",
            f"{bootstrap.n_failed} of {bootstrap.n_resamples} resamples failed, and are left out "
            "of the bootstrap intervals and the p-value. `interval` does not use them.",
        )


def check_quantities(evidence: Evidence) -> Iterator[Finding]:
    for question, quantity in evidence.quantities():
        label, failures = question.label, []
        if quantity.bounds is None:
            failures.append(
                f"The SDP for the bounds of {label} did not converge. Try another `sdp_solver`."
            )
        if quantity.interval is None:
            failures.append(
                f"The fits behind the interval of {label} did not converge, so it has none."
            )
        if evidence.answers.respondent.box.is_stated and quantity.systematic is None:
            failures.append(f"The fits behind the systematic error of {label} did not converge.")
        yield from (Finding.about(question, "not-converged", message) for message in failures)


def check_determination(evidence: Evidence) -> Iterator[Finding]:
    yield from _blind_detectors(evidence)
    yield from _missing_fidelities(evidence)
    passed_over = None
    for question, quantity in evidence.quantities():
        if question.state in evidence.dataset.gates and is_angle(question.name):
            continue
        if not quantity.identifiable:
            yield from _open_quantity(evidence, question, quantity)
        elif quantity.method == "likelihood":
            passed_over = quantity.reason
    if passed_over and evidence.findings.provenance.options["method"] == "direct":
        yield Finding.of(
            "not-direct",
            f"The direct estimate was asked for, but {passed_over}. The values and the intervals "
            "are those of the likelihood.",
        )


def _open_quantity(evidence: Evidence, question: Question, quantity: Quantity) -> Iterator[Finding]:
    dataset, state = evidence.dataset, question.state
    target = dataset.targets.get(state or "") if question.name == "fidelity" else None
    if state and target is not None and (flaw := flaw_of_draws(dataset, state, target)):
        yield Finding.about(
            question,
            "not-identifiable",
            f"The `drawn` stabilisers of {state!r} are not taken for a random sample: {flaw}. They "
            "count as settings picked by hand, and give bounds.",
        )
    message = f"The settings do not determine {question.label}"
    ends = [f"{end:.4g}" for end in quantity.bounds or ()]
    # Noise can make the bounds meet, which would read like a measurement.
    if len(set(ends)) == 2:
        kind = "maps" if question.states & dataset.gates.keys() else "states"
        message += f": the {kind} that fit equally well lie within {ends[0]} to {ends[1]}"
    message += ". Report the interval, which adds the sampling error to that, and no value."
    measure = None if question.linear else MEASURES.get(question.name)
    if measure is not None and measure.needs == "coherence":
        message += f" A parity scan of {(dataset.qubits or 1) + 1} phases over 180° determines it."
    yield Finding.about(question, "not-identifiable", message)


def _blind_detectors(evidence: Evidence) -> Iterator[Finding]:
    data = None if evidence.separate is None else evidence.separate.data
    if data is not None and data.calibration is not None and data.calibration.blind.any():
        qubits = ", ".join(map(str, np.sort(data.references.qubits[data.calibration.blind])))
        yield Finding.of(
            "not-identifiable",
            f"The references do not show that 0 and 1 can be told apart on qubit {qubits}, so "
            "those readings are not used. Check the detector, or take more reference shots.",
        )


def _missing_fidelities(evidence: Evidence) -> Iterator[Finding]:
    for state, target in evidence.dataset.targets.items():
        if isinstance(target, Matrix) and evidence.dataset.dimension > MAX_DENSE_DIMENSION:
            message = (
                f"The target of {state!r} is mixed, and the fidelity to it needs the full density "
                f"matrix, whose limit is dimension {MAX_DENSE_DIMENSION} (6 qubits). It is left "
                "out. `target_overlap`, Tr(state target), is a lower bound on it."
            )
            yield Finding(Caveat(code="mixed-target", message=message, state=state))
