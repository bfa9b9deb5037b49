"""The notebook table and the self-contained HTML report."""

import json
from base64 import b64encode
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..inference.findings import Caveat, Findings, Quantity, StateEstimate
from . import answer, content, gates, system, tables
from .scans import curve_lines, scanned_names
from .sentence import CITATION, all_sentences, what_is_trusted
from .wording import NO_QUANTITIES, percent, plain, typeset

_CAPTIONS = {
    "fringe": "Readout errors are undone. Error bars are one standard error of each point's own "
    "shots; the intervals above also hold the error of the correction, which all points share.",
    "quantities": "Each value with its interval, or the bounds where the settings leave it open.",
    "curves": "Each point with its interval. Much of that error may be the readout's, which the "
    "points share, so they can scatter less than their intervals suggest.",
    "readout": "How often each outcome is taken for another, when every reading is assigned to "
    "its likeliest outcome.",
    "state": "One of the states that fit best. What the settings leave open is hatched.",
    "gate": "How the gate takes each Pauli operator to each other, less what the target does. What "
    "the settings leave open is hatched.",
    "angles": "The nearest unitary is exp(−i Σ angle P / 2) times the target. An angle stands out "
    "if it differs from zero although all of them were looked at.",
    "histograms": "The readings of each run. A fit predicts only the total in each bin.",
    "response": "How likely each bin is, given the hidden outcome of the measurement.",
    "residuals": "Sound data scatter by about one standard deviation, with no pattern.",
    "likelihood_ratio": "The p-value is the share of data sets drawn from the fit that fit at "
    "least as badly as the measured one.",
}
_PROFILES = (
    "The interval holds the values whose log-likelihood lies within a drop of the maximum. The "
    "drop is calibrated for each end, so the two may differ. A profile with a flat bottom belongs "
    "to a quantity that is not identifiable. Dots mark the points computed."
)


@dataclass(frozen=True)
class _Answer:
    """One state's line at the top of the page.

    `witness` is the measure that certifies entanglement where the fidelity does not, with its
    numbers.
    """

    state: str
    target: str
    value: str
    interval: str
    systematic: str | None
    entanglement: answer.Entanglement | None
    witness: str | None


def notebook_table(result: Findings) -> str:
    """The summary as a fragment of HTML."""
    return _render("notebook.html.jinja", result)


def report_page(result: Findings) -> str:
    """A whole page that refers to nothing outside itself."""
    scanned = scanned_names(result)
    return _render(
        "report.html.jinja",
        result,
        answers=[
            _answer(result, name, state)
            for name, state in result.states.items()
            if "fidelity" in state.quantities or answer.entanglement(result, state)
            if name not in scanned
        ],
        angles=tables.angle_table(result),
        verdict=_verdict(result),
        sentences=all_sentences(result),
        trusted=what_is_trusted(result),
        citation=CITATION,
        details=_details(result),
        detectors=_detectors(result),
        options={
            name: json.dumps(value, ensure_ascii=False)
            for name, value in result.provenance.options.items()
        },
        figures=_pictures(result),
    )


def _pictures(result: Findings) -> dict[str, dict[str, object]]:
    # Not at the top, so that the notebook table does without Matplotlib.
    from .figures import distinct_figures
    from .figures.curves import has_only_scans
    from .figures.profiles import has_profiles
    from .figures.style import png

    shows_profiles = has_profiles(result) and not has_only_scans(result)
    captions = _CAPTIONS | {"quantities": _PROFILES} if shows_profiles else _CAPTIONS
    return {
        name: {
            "caption": captions[name],
            "png": b64encode(png(figure, dpi=140)).decode(),
            "width": round(96 * figure.get_figwidth()),
        }
        for name, figure in distinct_figures(result).items()
    }


def _answer(result: Findings, name: str, state: StateEstimate) -> _Answer:
    fidelity = state.quantities.get("fidelity")
    target = "not recorded" if fidelity else "none"
    systematic = None
    if fidelity is not None and fidelity.systematic is not None:
        systematic = tables.systematic_text(fidelity)
    verdict, witness = answer.entanglement(result, state), None
    if verdict is not None and verdict.certified and verdict.witness != "fidelity":
        numbers = _in_full(state.quantities[verdict.witness])
        witness = f"{answer.spoken(verdict.witness)} {numbers}"
    return _Answer(
        state=plain(name),
        target=target if state.target is None else typeset(plain(state.target.description)),
        value="" if fidelity is None else tables.value_text(fidelity),
        interval="" if fidelity is None else tables.interval_text(fidelity),
        systematic=systematic,
        entanglement=verdict,
        witness=witness,
    )


def _in_full(quantity: Quantity) -> str:
    """Its value if it has one, its interval and any systematic range."""
    text = tables.with_interval(quantity)
    if not quantity.identifiable and quantity.interval is not None:
        text = f"within {tables.interval_text(quantity)}"
    if quantity.systematic is None:
        return text
    return f"{text}, systematic {tables.systematic_text(quantity)}"


def _verdict(result: Findings) -> tuple[str, str]:
    """A grade for the page's style, and a sentence that claims no more than was checked."""
    if alarm := content.alarm(result):
        return "bad", alarm
    grade, tested = "caution", f"The fit converged, with {content.fit_p_value(result)}."
    if not content.has_joint_fit(result):
        tested = "No state is fitted, so there is no test of how well one explains the data."
    elif result.fit.p_value is None:
        tested = "The fit converged. Without resamples, only a gross misfit would be noticed."
    elif content.fit_is_saturated(result):
        tested = "The fit converged. It would match almost any counts, so the model is untested."
    elif content.p_value_is_limit(result):
        tested += " No resample fits as badly as the data: take more to judge the fit."
    else:
        grade = "good"
    if result.warnings:
        return "caution", f"{tested} Read the warnings before you use the numbers."
    return grade, f"{tested} There are no warnings."


def _details(result: Findings) -> list[tuple[str, str]]:
    """What the page tells of the fit beyond the summary."""
    fit = result.fit
    details = [("drift", content.p_value(fit.drift_p_value))]
    # Chance alone gives half of all sound data sets some misfit.
    if fit.misfit and "poor-fit" in content.warning_codes(result):
        details.append(("misfit", f"{fit.misfit:.2%} of the shots, beyond shot noise"))
    if content.has_joint_fit(result):
        solver = f"{fit.solver}, {fit.state_space} state space, {fit.iterations:,} steps"
        gaps = f"{fit.state_gap:.2g} (states) and {fit.response_gap:.2g} (response)"
        details.append(("solver", f"{solver}; stopping bounds {gaps}"))
    return details


def _detectors(result: Findings) -> list[tuple[str, str]]:
    details = []
    for detector, edges in enumerate(result.edges):
        bins = f"edges {json.dumps(edges)}"
        if content.plane_bins(result, detector) is not None:
            bins = f"{len(edges) + 1} bins in the IQ plane"
        parts = [*system.seen_by(result, detector), bins]
        if result.response.parameters is not None:
            parameters = result.response.parameters[detector].items()
            parts += [f"{name.replace('_', ' ')} {value:.4g}" for name, value in parameters]
        details.append((f"detector {detector}", "; ".join(parts)))
    return details


def _render(template: str, result: Findings, **extra: object) -> str:
    warnings: dict[str, list[Caveat]] = defaultdict(list)
    for warning in result.warnings:
        warnings[warning.code].append(warning)
    shared = {
        "result": result,
        "tables": tables.quantity_table(result).split(),
        "readout": tables.readout_table(result),
        "calibration": tables.calibration_table(result),
        "warnings": warnings,
    }
    return environment().get_template(template).render(shared | extra)


@cache
def environment() -> Environment:
    made = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters.update(plain=plain, percent=percent, typeset=typeset)
    made.globals.update(
        answer=answer,
        content=content,
        gates=gates,
        curve_lines=curve_lines,
        system=system,
        in_full=_in_full,
        NO_QUANTITIES=NO_QUANTITIES,
    )
    return made
