"""What the summary, the notebook table and the page say, apart from how each lays it out."""

from dataclasses import dataclass

from ..inference.findings import Findings, Quantity
from . import system
from .wording import MISSING, Rounding, counted, percent, plain

NOT_IDENTIFIABLE = "not identifiable"
NO_QUANTITIES = "no target or observable was given"
_BOOTSTRAPS = ["basic bootstrap", "bias-corrected"]


@dataclass(frozen=True)
class QuantityTable:
    """Column headings, and by state a row for each quantity: its name, then its cells."""

    headings: list[str]
    states: list[tuple[str, list[list[str]]]]

    def only(self, headings: list[str]) -> "QuantityTable":
        """The table with just these of its columns."""
        kept = [0, *(1 + self.headings.index(title) for title in headings)]
        states = [(state, [[row[i] for i in kept] for row in rows]) for state, rows in self.states]
        return QuantityTable(headings, states)

    def split(self) -> list["QuantityTable"]:
        """The columns to publish, and apart from them those of the bootstrap, if any."""
        main = self.only([title for title in self.headings if title not in _BOOTSTRAPS])
        rest = self.only([title for title in self.headings if title in _BOOTSTRAPS])
        if not rest.headings:
            return [main]
        return [main, QuantityTable(rest.headings, [state for state in rest.states if state[1]])]


def alarm(result: Findings) -> str | None:
    """Why the numbers cannot be trusted, for the top of every output."""
    if not result.fit.converged:
        return "The fit did not converge. Do not use these numbers."
    if {"poor-fit", "drift"} & set(warning_codes(result)):
        return "The data do not follow the model, so the intervals may not hold."
    if "reused-shots" in warning_codes(result):
        return "Shots are counted twice, so the intervals are too narrow."
    return None


def heading(result: Findings) -> str:
    """What was measured, in one line."""
    shots = sum(int(run.counts.sum()) for run in result.runs) + result.binning.training_shots
    sizes = counted(len(result.edges), "detector"), counted(len(result.runs), "run")
    return f"{system.title(result)}: {', '.join(sizes)}, {counted(shots, 'shot')}"


def quantity_table(result: Findings) -> QuantityTable:
    """Value, bounds and interval, and each further column that some quantity has."""
    always = ["value", "bounds", f"{percent(result.confidence_level)} interval"]
    headings = [*always, "systematic", *_BOOTSTRAPS]
    states = []
    for state, estimate in result.states.items():
        rows = [[plain(name), *_cells(each)] for name, each in estimate.quantities.items()]
        states.append((plain(state), rows))
    used = set(always)
    for _, rows in states:
        for _, *cells in rows:
            used |= {title for title, cell in zip(headings, cells, strict=True) if cell != MISSING}
    return QuantityTable(headings, states).only([title for title in headings if title in used])


def facts(result: Findings) -> list[tuple[str, str]]:
    """How the numbers came about, as pairs of topic and statement."""
    return [
        ("fit", _fit(result)),
        ("response", f"{result.response.model}: {plain(result.response.reason)}"),
        ("bins", _bins(result)),
        ("resamples", _resamples(result)),
        ("warnings", ", ".join(warning_codes(result)) or "none"),
    ]


def warning_codes(result: Findings) -> list[str]:
    """Each code once, in the order raised."""
    return list(dict.fromkeys(plain(warning.code) for warning in result.warnings))


def bin_shape(result: Findings) -> list[int]:
    """The number of bins of each detector."""
    return [len(edges) + 1 for edges in result.edges]


def p_value(value: float | None) -> str:
    return "p-value not computed" if value is None else f"p-value {value:#.2g}"


def p_value_is_limit(result: Findings) -> bool:
    """Whether no resample fits as badly as the data, so that the p-value may be far smaller."""
    ratios = () if result.bootstrap is None else result.bootstrap.log_likelihood_ratios
    value = result.fit.p_value
    return value is not None and len(ratios) > 0 and value * (len(ratios) + 1) < 1.5


def fit_p_value(result: Findings) -> str:
    text = p_value(result.fit.p_value)
    return f"{text} or less" if p_value_is_limit(result) else text


def _cells(quantity: Quantity) -> list[str]:
    rounding = Rounding.of(quantity)
    return [
        rounding.number(quantity.value) if quantity.identifiable else NOT_IDENTIFIABLE,
        rounding.range(quantity.bounds),
        rounding.range(quantity.interval),
        rounding.range(quantity.systematic, sign="+"),
        rounding.range(quantity.bootstrap_basic),
        rounding.range(quantity.bootstrap_bias_corrected),
    ]


def _fit(result: Findings) -> str:
    fit = result.fit
    return (
        f"{'converged' if fit.converged else 'not converged'}, "
        f"log-likelihood ratio {Rounding(2).number(fit.log_likelihood_ratio)}, "
        f"{fit_p_value(result)}"
    )


def _bins(result: Findings) -> str:
    binning = result.binning
    wording = {"given": "edges given", "discrete": "the readings as they are"}
    method = wording.get(binning.method, f"{binning.method} edges")
    if binning.training_shots:
        method += f" from {counted(binning.training_shots, 'training shot')}"
    text = f"{' x '.join(map(str, bin_shape(result)))} ({method})"
    if binning.information_kept is None:
        return text
    shares = [f"{share:.1%}" for share in binning.information_kept]
    return f"{text}, information kept {shares[0] if len(set(shares)) == 1 else ', '.join(shares)}"


def _resamples(result: Findings) -> str:
    bootstrap = result.bootstrap
    if bootstrap is None:
        return "none"
    used = bootstrap.n_resamples - bootstrap.n_failed
    return f"{used:,} used, {bootstrap.n_failed:,} failed ({bootstrap.resampling})"
