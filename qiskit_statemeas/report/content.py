"""What every output says about the analysis as a whole, apart from how each lays it out."""

from collections.abc import Iterable

import numpy as np

from ..inference.findings import (
    Findings,
    GateEstimate,
    PlaneBins,
    Quantity,
    RunSummary,
    StateEstimate,
)
from ..model.responses import FAMILIES
from . import system
from .wording import Rounding, counted, listed, plain

# A log-likelihood ratio this small is only the solver's tolerance.
_EXACT_MATCH = 1e-3


def alarm(result: Findings, quantities: Iterable[Quantity] | None = None) -> str | None:
    """Why some of these numbers cannot be trusted; by default, any of the result's."""
    codes = warning_codes(result)
    if not result.fit.converged:
        return "The fit did not converge. Do not use these numbers."
    # A missing interval speaks for itself.
    quantities = all_quantities(result) if quantities is None else quantities
    if not any(each.status == "doubtful" and each.interval for each in quantities):
        return None
    if "reused-shots" in codes:
        return "Shots are counted twice, so the intervals are too narrow."
    if "twirling" in codes:
        return "Twirled shots are not independent, so the intervals may be too narrow."
    if "bias" in codes and not {"poor-fit", "drift", "crosstalk"} & set(codes):
        return "The references barely determine the readout, so the intervals may not hold."
    return "The data do not follow the model, so the intervals may not hold."


def lacks_its_systematic(result: Findings, quantity: Quantity) -> bool:
    """Whether systematic errors were stated, and the fits that give their range failed."""
    stated = stated_error(result, "preparation_error") or stated_error(result, "pulse_area_error")
    return bool(stated) and quantity.interval is not None and quantity.systematic is None


def stated_error(result: Findings, option: str) -> float | list[float] | None:
    """The option's value, unless it asked for a fit."""
    value = result.provenance.options.get(option)
    return None if isinstance(value, str) else value


def fitted_errors(result: Findings) -> str | None:
    """What the references were found to show: with its interval, or its range over detectors."""
    words = {"pulse_area": "pulse area error", "initial_excitation": "initial excitation"}
    said = []
    for name, quantities in (result.calibration or {}).items():
        values = sorted(each.value for each in quantities)
        text = f"{values[0]:.2%} to {values[-1]:.2%} by detector"
        if len(values) == 1 and quantities[0].interval:
            text = "{:.2%} [{:.2%}, {:.2%}]".format(values[0], *quantities[0].interval)
        said.append(f"{words[name]} {text}")
    return "; ".join(said) or None


def heading(result: Findings) -> str:
    """What was measured, in one line."""
    sizes = [
        counted(len(result.edges), "detector"),
        counted(len(result.runs), "run"),
        counted(reference_shots(result) + probe_shots(result, list(unknowns(result))), "shot"),
    ]
    return f"{system.title(result)}: {', '.join(sizes)}"


def shots_of(run: RunSummary) -> int:
    """With its training shots, unless the result is too old to tell them by run."""
    if run.shots is not None:
        return run.shots
    return 0 if run.counts is None else int(run.counts.sum())


def gate_steps(run: RunSummary) -> str:
    """What follows the preparation of a gate's run, such as ", then cz x 3"; else nothing."""
    steps = [plain(run.before, 40)] if run.before else []
    if run.gate:
        steps.append(plain(run.gate, 20) + (f" x {run.repeats}" if run.repeats != 1 else ""))
    return "".join(f", then {step}" for step in steps)


def reference_shots(result: Findings) -> int:
    references = [run for run in result.runs if run.reference]
    counts_training = all(run.shots is not None for run in references)
    training = 0 if counts_training else result.binning.training_shots
    return sum(map(shots_of, references)) + training


def probe_shots(result: Findings, names: list[str]) -> int:
    """Of these states or gates."""
    probes = [run for run in result.runs if not run.reference]
    return sum(shots_of(run) for run in probes if (run.gate or run.prepare) in names)


def unknowns(result: Findings) -> dict[str, StateEstimate | GateEstimate]:
    """The states and the gates, by name."""
    return {**result.states, **(result.gates or {})}


def all_quantities(result: Findings) -> list[Quantity]:
    """Those of the states and the gates, and the combinations."""
    found = [each for unknown in unknowns(result).values() for each in unknown.quantities.values()]
    return found + list((result.combinations or {}).values())


def facts(result: Findings) -> list[tuple[str, str]]:
    """How the numbers came about, as pairs of topic and statement."""
    statements = {
        "method": _method(result),
        "fit": _fit(result),
        "ceiling": _ceiling(result),
        "status": _status(result),
        "response": f"{result.response.model}: {plain(result.response.reason)}",
        "fitted": fitted_errors(result),
        "bins": _bins(result),
        "resamples": _resamples(result),
        "shots": result.share_kept and f"{result.share_kept:.1%} were kept by `where`",
    }
    return [(topic, text) for topic, text in statements.items() if text]


def trusted(result: Findings) -> str | None:
    """The assumptions in a few words each."""
    return "; ".join(plain(each.brief) for each in result.assumptions or []) or None


def fits_the_response(result: Findings) -> bool:
    """Whether the response was learned from the references, and not given."""
    if isinstance(result.provenance.options.get("response"), list):
        return False
    family = FAMILIES.get(result.response.model)
    return family is None or family.is_fitted


def assumption_codes(result: Findings) -> list[str]:
    """For a result that was saved without its assumptions, all that it can have made."""
    if result.assumptions is not None:
        return [each.code for each in result.assumptions]
    family = FAMILIES.get(result.response.model)
    codes = ["initial-state"] if fits_the_response(result) else []
    if family is not None and family.is_product and len(result.edges) > 1:
        codes.append("no-crosstalk")
    return [*codes, "rotations", "no-leakage", "steady-readout"]


def warning_codes(result: Findings) -> list[str]:
    """Each code once, in the order raised."""
    return list(dict.fromkeys(plain(warning.code) for warning in result.warnings))


def bin_shape(result: Findings) -> list[int]:
    """The number of bins of each detector."""
    return [len(edges) + 1 for edges in result.edges]


def plane_bins(result: Findings, detector: int) -> PlaneBins | None:
    """One detector's bins, if they are regions of the IQ plane and not ranges along a line."""
    return None if result.binning.planes is None else result.binning.planes[detector]


def has_joint_fit(result: Findings) -> bool:
    """Whether every run has the counts that a fit expects, in the bins of all detectors."""
    return all(run.expected is not None for run in result.runs)


def p_value(value: float | None) -> str:
    if value is None:
        return "p-value not computed"
    return "p-value below 1e-15" if value < 1e-15 else f"p-value {value:#.2g}"


def p_value_is_limit(result: Findings) -> bool:
    """Whether no resample fits as badly as the data, so that the p-value may be far smaller."""
    ratios = () if result.bootstrap is None else result.bootstrap.log_likelihood_ratios
    value = result.fit.p_value
    return value is not None and len(ratios) > 0 and value * (len(ratios) + 1) < 1.5


def fit_is_saturated(result: Findings) -> bool:
    """Whether the fit matches the data and most resamples exactly, so that it tests nothing."""
    ratios = () if result.bootstrap is None else result.bootstrap.log_likelihood_ratios
    observed = result.fit.log_likelihood_ratio
    if observed is None or not len(ratios):
        return False
    return min(observed, float(np.median(ratios))) > -_EXACT_MATCH


def fit_p_value(result: Findings) -> str:
    text = p_value(result.fit.p_value)
    return f"{text} or less" if p_value_is_limit(result) else text


def _method(result: Findings) -> str | None:
    """Said only where it is not the joint fit throughout."""
    methods = {each.method for each in all_quantities(result)}
    if "direct" not in methods:
        return None
    if "likelihood" not in methods:
        kind = "gate" if result.gates else "state"
        return f"direct estimate from the shots, with no fitted {kind} behind it"
    names = [
        plain(name, 30)
        for unknown in unknowns(result).values()
        for name, each in unknown.quantities.items()
        if each.method == "direct"
    ]
    return f"direct estimate for {listed(list(dict.fromkeys(names)))}; otherwise the joint fit"


def _fit(result: Findings) -> str:
    if not has_joint_fit(result):
        return "no state is fitted"
    status = "converged" if result.fit.converged else "not converged"
    ratio = Rounding(2).number(result.fit.log_likelihood_ratio)
    return f"{status}, log-likelihood ratio {ratio}, {fit_p_value(result)}"


def _ceiling(result: Findings) -> str | None:
    ends = [each.ceiling if each.floor is None else each.floor for each in all_quantities(result)]
    count = sum(end is not None for end in ends)
    if not count:
        return None
    which = "the interval is" if len(ends) == 1 else f"{count} of the {len(ends)} intervals are"
    return f"the state is nearly pure, so {which} cut where no positive state fits the data"


def _status(result: Findings) -> str | None:
    """Said only where some number is not sound."""
    statuses = [each.status for each in all_quantities(result)]
    factors = sorted(each.scatter_factor for each in all_quantities(result) if each.scatter_factor)
    by = f" by a factor of {_span([f'{factor:.2f}' for factor in factors])}" if factors else ""
    meanings = {
        "doubtful": "the data show a fault whose effect cannot be bounded",
        "widened": f"the data show a fault, and the intervals are widened{by} to allow for it",
    }
    said = []
    for status, meaning in meanings.items():
        if count := statuses.count(status):
            share = "" if count == len(statuses) else f" for {count} of {len(statuses)} numbers"
            said.append(f"{status}{share}: {meaning}")
    return "; ".join(said) or None


def _bins(result: Findings) -> str:
    binning, shape = result.binning, bin_shape(result)
    wording = {
        "given": "edges given",
        "discrete": "the readings as they are",
        "threshold": "one threshold",
    }
    method = wording.get(binning.method, f"{binning.method} edges")
    if any(plane is not None for plane in binning.planes or []):
        method = "in the IQ plane"
    if binning.training_shots:
        method += f" from {counted(binning.training_shots, 'training shot')}"
    if binning.crosstalk is not None:
        method += f", after undoing crosstalk of up to {abs(binning.crosstalk).max():.1%}"
    sizes = " x ".join(map(str, shape))
    if len(shape) > 4:
        sizes = f"{_span([str(size) for size in sorted(shape)])} for each detector"
    if binning.information_kept is None:
        return f"{sizes} ({method})"
    shares = _span([f"{share:.1%}" for share in sorted(binning.information_kept)])
    return f"{sizes} ({method}), information kept {shares}"


def _span(rising: list[str]) -> str:
    return rising[0] if rising[0] == rising[-1] else f"{rising[0]} to {rising[-1]}"


def _resamples(result: Findings) -> str | None:
    bootstrap = result.bootstrap
    if bootstrap is None:
        return "none" if has_joint_fit(result) else None
    used = bootstrap.n_resamples - bootstrap.n_failed
    return f"{used:,} used, {bootstrap.n_failed:,} failed ({bootstrap.resampling})"
