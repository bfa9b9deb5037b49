"""The notebook table and the self-contained HTML report."""

import json
from base64 import b64encode
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..inference.findings import Findings
from . import content, system
from .wording import percent, plain

_CAPTIONS = {
    "quantities": "The interval holds the values whose log-likelihood lies within a drop of the "
    "maximum. The drop is calibrated for each end, so the two may differ. A profile with a flat "
    "bottom belongs to a quantity that is not identifiable. Dots mark the points computed.",
    "state": "One of the states that fit best. What the settings leave open is hatched or dashed.",
    "histograms": "The readings of each run. The fit predicts only the total in each bin.",
    "response": "How likely each bin is, given the hidden outcome of the measurement.",
    "residuals": "Sound data scatter by about one standard deviation, with no pattern.",
    "likelihood_ratio": "The p-value is the share of data sets drawn from the fit that fit at "
    "least as badly as the measured one.",
}


def notebook_table(result: Findings) -> str:
    """The summary as a fragment of HTML."""
    return _render("notebook.html.jinja", result)


def report_page(result: Findings) -> str:
    """A whole page that refers to nothing outside itself."""
    # Not at the top, so that the notebook table does without Matplotlib.
    from .figures import all_figures
    from .figures.style import png

    figures = all_figures(result)
    return _render(
        "report.html.jinja",
        result,
        verdict=_verdict(result),
        details=_details(result),
        options={
            name: json.dumps(value, ensure_ascii=False)
            for name, value in result.provenance.options.items()
        },
        figures=[
            {
                "name": name,
                "caption": caption,
                "png": b64encode(png(figures[name], dpi=140)).decode(),
                "width": round(96 * figures[name].get_figwidth()),
            }
            for name, caption in _CAPTIONS.items()
            if name in figures
        ],
    )


def _verdict(result: Findings) -> tuple[str, str]:
    """A grade for the page's style, and a sentence that claims no more than was checked."""
    codes = content.warning_codes(result)
    if alarm := content.alarm(result):
        return "bad", alarm
    grade, tested = "caution", f"The fit converged, with {content.fit_p_value(result)}."
    if result.fit.p_value is None:
        tested = "The fit converged, but its goodness was not tested: that needs resamples."
    elif content.p_value_is_limit(result):
        tested += " No resample fits as badly as the data: take more to judge the fit."
    else:
        grade = "good"
    if codes:
        return "caution", f"{tested} Read the warnings before you use the numbers."
    return grade, f"{tested} There are no warnings."


def _details(result: Findings) -> list[tuple[str, str]]:
    """What the page tells beyond the summary."""
    fit = result.fit
    solver = (
        f"{fit.solver}, {fit.state_space} state space, {fit.iterations:,} steps; stopping bounds "
        f"{fit.state_gap:.2g} (states) and {fit.response_gap:.2g} (response)"
    )
    details = [("drift", content.p_value(fit.drift_p_value)), ("solver", solver)]
    for detector, edges in enumerate(result.edges):
        parts = [*system.seen_by(result, detector), f"edges {json.dumps(edges)}"]
        if result.response.parameters is not None:
            parameters = result.response.parameters[detector].items()
            parts += [f"{name.replace('_', ' ')} {value:.4g}" for name, value in parameters]
        details.append((f"detector {detector}", "; ".join(parts)))
    return details


def _render(template: str, result: Findings, **extra: object) -> str:
    tables = content.quantity_table(result).split()
    shared = {"result": result, "tables": tables, "content": content}
    return _environment().get_template(template).render(shared | extra)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(plain=plain, percent=percent)
    return environment
