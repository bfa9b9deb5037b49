"""The sentences that state a result in a paper."""

from ..inference.findings import Curve, Findings, Quantity, StateEstimate, quantities_by_unknown
from ..model.errors import InputError, reject_unknown
from ..model.responses import FAMILIES
from ..model.scans import scan_name
from . import system
from .answer import entanglement, readout_errors, spoken
from .content import (
    alarm,
    assumption_codes,
    fits_the_response,
    fitted_errors,
    lacks_its_systematic,
    probe_shots,
    reference_shots,
    stated_error,
    unknowns,
)
from .gates import MEANINGS, error_text, errors_of, leading_quantity, target_name
from .scans import formula, verdict
from .tables import is_whole_circle, parameter_text
from .wording import Rounding, counted, listed, percent, plain, typeset

CITATION = "A. C. Keith, C. H. Baldwin, S. Glancy and E. Knill, arXiv:1803.08245"
_TRUSTED = {"initial-state": "the initial state", "rotations": "the analysis rotations"}
_ASSUMED = {
    "no-crosstalk": "no readout crosstalk",
    "no-leakage": "no leakage",
    "steady-readout": "a steady readout",
}


def sentence(result: Findings, state: str | None = None, quantity: str | None = None) -> str:
    """For a state, a gate, a curve or a combination. `Result.sentence` tells the rest."""
    curves = result.curves or {}
    if state is None and len(curves) == 1 and quantity not in (result.combinations or {}):
        (state,) = curves
    if state in curves:
        return _about_a_curve(result, curves[state], quantity)
    every = quantities_by_unknown(result)
    if not every:
        return _finished(result, [_about_the_readout(result)], [])
    combinations = result.combinations or {}
    if state is None and quantity in combinations:
        return _about_a_combination(result, str(quantity), combinations[str(quantity)])
    if state is None:
        if len(every) > 1:
            raise InputError(f"say which `state`: {listed(list(map(repr, every)), 'or')}.")
        (state,) = every
    kind = "gate" if state in (result.gates or {}) or not result.states else "state"
    reject_unknown([state], every, kind)
    if not every[state]:
        raise InputError(f"{kind} {state!r} has no quantity: give it a target or an observable.")
    reject_unknown([] if quantity is None else [quantity], every[state], "quantity")
    return _about_an_unknown(result, state, quantity)


def all_sentences(result: Findings) -> list[str]:
    """For each curve, the fidelity of each state and gate, and each combination."""
    found = [sentence(result, name) for name in result.curves or {}]
    if not unknowns(result):
        return [sentence(result)] if result.readout else []
    fitted = {curve.state for curve in (result.curves or {}).values()}
    found += [
        _about_an_unknown(result, name, None)
        for name, unknown in unknowns(result).items()
        if unknown.quantities and scan_name(name) not in fitted
    ]
    return found + [sentence(result, quantity=name) for name in result.combinations or {}]


def what_is_trusted(result: Findings) -> str | None:
    """The assumptions as one sentence."""
    codes, clauses = assumption_codes(result), []
    trusted = _TRUSTED | {"rotations": "the pulses around the gate"} if result.gates else _TRUSTED
    for verb, wording in ("trusts", trusted), ("assumes", _ASSUMED):
        if found := [words for code, words in wording.items() if code in codes]:
            clauses.append(f"{verb} {listed(found)}")
    return f"The analysis {', and '.join(clauses)}." if clauses else None


def _about_an_unknown(result: Findings, unknown: str, name: str | None) -> str:
    if unknown in result.states:
        return _about_a_state(
            result, unknown, name or next(iter(result.states[unknown].quantities))
        )
    return _about_a_gate(result, unknown, name)


def _about_a_gate(result: Findings, gate: str, asked: str | None) -> str:
    """Unless one quantity is asked for, its fidelities and its error."""
    estimate, quantities = (result.gates or {})[gate], quantities_by_unknown(result)[gate]
    name = asked or leading_quantity(estimate)
    owner = "the gate" if len(unknowns(result)) == 1 else f"the gate “{plain(gate)}”"
    if "fidelity" in name:
        owner += f" to an ideal {known}" if (known := target_name(estimate)) else " to its target"
    statement = _statement(result, quantities[name], name.startswith(("angle ", "amplified ")))
    if name == "error_per_gate" and len(unknowns(result)) == 1:
        owner = known if (known := target_name(estimate)) else "this operation"
    sentences = [f"The {spoken(plain(name))} of {owner} {statement}, {_shots(result, [gate])}."]
    if name in MEANINGS:
        sentences.append(f"This is {MEANINGS[name]}.")
    if estimate.repeats[-1] > 1:
        sentences.append(
            f"One gate is fitted to sequences of up to {estimate.repeats[-1]:,} gates."
        )
    if name.startswith("angle "):
        sentences.append("The nearest unitary is exp(−i Σ angle P / 2) times the target.")
    sentences += _about_the_errors(result, quantities[name])
    if asked is not None:
        return _finished(result, sentences, [quantities[name]])
    others = [key for key in quantities if key != name and ("fidelity" in key or key == "leakage")]
    sentences += [f"The {spoken(key)} {_statement(result, quantities[key])}." for key in others]
    if errors := error_text(result, estimate, is_typeset=True):
        sentences.append(f"As errors: {errors}.")
    told = [*(quantities[key] for key in (name, *others)), *errors_of(estimate).values()]
    return _finished(result, sentences, told)


def _about_a_state(result: Findings, state: str, name: str) -> str:
    estimate = result.states[state]
    quantity = estimate.quantities[name]
    owner = "the prepared state" if len(unknowns(result)) == 1 else f"the state “{plain(state)}”"
    subject = f"For {owner}, {_spoken(result, name)}"
    if name == "fidelity":
        target = estimate.target
        subject = f"The fidelity of {owner} to "
        subject += "its target" if target is None else typeset(plain(target.description))
    sentences = [f"{subject} {_statement(result, quantity)}, {_shots(result, [state])}."]
    if any(each.code == "conditioned" and each.state in (None, state) for each in result.warnings):
        sentences.append("These shots are selected on other bits, which are taken as read.")
    if "fidelity" in name:
        sentences.append(f"We use the squared convention, {_convention(estimate)}.")
    sentences += _about_the_errors(result, quantity)
    return _finished(result, sentences + _about_entanglement(result, estimate, name), [quantity])


def _about_entanglement(result: Findings, state: StateEstimate, name: str) -> list[str]:
    """A certificate follows the number that it rests on, which need not be the fidelity."""
    verdict = entanglement(result, state)
    if verdict is None or not verdict.certified or name not in ("fidelity", verdict.witness):
        return []
    claim = f"This certifies {verdict.kind}, since {verdict.reason}."
    if name == verdict.witness:
        return [claim]
    statement = _statement(result, state.quantities[verdict.witness])
    return [f"The {spoken(verdict.witness)} {statement}.", claim]


def _spoken(result: Findings, name: str) -> str:
    """A measure's name as words, and a user's name in quotation marks."""
    if name in (result.provenance.options.get("measures") or []):
        return f"the {spoken(name)}"
    return f"“{plain(name)}”"


def _about_a_combination(result: Findings, name: str, quantity: Quantity) -> str:
    terms = (result.provenance.options.get("combinations") or {}).get(name, result.states)
    shots = _shots(result, list(terms))
    sentences = [f"The combination “{plain(name)}” {_statement(result, quantity)}, {shots}."]
    if any("fidelity" in state.quantities for state in result.states.values()):
        sentences.append("Fidelities are in the squared convention, F = ⟨ψ|ρ|ψ⟩.")
    return _finished(result, sentences + _about_the_errors(result, quantity), [quantity])


def _about_a_curve(result: Findings, curve: Curve, parameter: str | None) -> str:
    names = list(curve.parameters) if parameter is None else [parameter]
    reject_unknown(names, curve.parameters, "parameter")
    chosen = [curve.parameters[name] for name in names]
    subject = _spoken(result, curve.quantity)
    if curve.quantity in ("fidelity", *MEANINGS):
        subject = f"the {spoken(curve.quantity)}"
    label = f" ({plain(curve.label)})" if curve.label else ""
    shots = _shots(result, list((result.scans or {})[curve.state]))
    found = [
        f"the {plain(name)} {_statement(result, each)}"
        if each.identifiable
        else f"the {plain(name)} is {parameter_text(each)}"
        for name, each in zip(names, chosen, strict=True)
    ]
    sentences = [
        f"We measured {subject} of “{plain(curve.state)}” at {len(curve.x)} values of x{label} "
        f"between {curve.x[0]:g} and {curve.x[-1]:g}, {shots}.",
        f"In a fit of {formula(curve)} ({verdict(curve)}), {listed(found)}.",
    ]
    leading = next((each for each in chosen[::-1] if each.identifiable), None)
    if leading is not None:
        sentences += _about_the_errors(result, leading)
    return _finished(result, sentences, chosen)


def _about_the_readout(result: Findings) -> str:
    errors = readout_errors(result)
    if errors is None:
        raise InputError("this result has no states and no error rates.")
    level = percent(result.confidence_level)
    intervals = f" ({level} confidence intervals in brackets)" if "[" in errors else ""
    return (
        f"From {counted(reference_shots(result), 'reference shot')} we find an {errors}"
        f"{intervals}, defined as one minus the mean error rate of a "
        f"{system.detector_word(result)}."
    )


def _statement(result: Findings, quantity: Quantity, is_angle: bool = False) -> str:
    """Such as "is 0.990 (95% confidence interval 0.986 to 0.994)"."""
    number, level = Rounding.of(quantity).number, percent(result.confidence_level)
    unit = " rad" if quantity.period or is_angle else ""
    if is_whole_circle(quantity):
        return f"is not resolved: its {level} confidence interval is the whole circle"
    if quantity.interval is None:
        if not quantity.identifiable:
            return "is not determined by the settings"
        return f"is {number(quantity.value)}{unit}, with no confidence interval"
    kind = f"{level} confidence interval"
    if quantity.method == "direct":
        kind = f"direct estimate; {kind}"
    elif quantity.profile is not None:
        kind = f"{level} profile-likelihood confidence interval"
    low, high = map(number, quantity.interval)
    if not quantity.identifiable:
        return f"lies between {low} and {high}{unit} ({kind}; the settings only bound it)"
    return f"is {number(quantity.value)}{unit} ({kind}: {low} to {high})"


def _shots(result: Findings, states: list[str]) -> str:
    probes, references = counted(probe_shots(result, states), "shot"), reference_shots(result)
    if not references:
        return f"from {probes}"
    return f"from {probes} and {counted(references, 'reference shot')} that calibrate the readout"


def _convention(state: StateEstimate) -> str:
    is_mixed = "target_overlap" in state.quantities
    return "F = (Tr √(√σ ρ √σ))²" if is_mixed else "F = ⟨ψ|ρ|ψ⟩"


def _about_the_errors(result: Findings, quantity: Quantity) -> list[str]:
    number, options = Rounding.of(quantity).number, result.provenance.options
    before = ""
    if quantity.uncorrected is not None and quantity.identifiable:
        before = f" ({number(quantity.uncorrected)} without the correction)"
    family = FAMILIES.get(result.response.model)
    if family is not None and family.reads_outcomes:
        sentences = ["The readout is taken as perfect."]
    elif not fits_the_response(result):
        sentences = [f"It is corrected for a readout response that is taken as exact{before}."]
    elif quantity.interval is None:
        sentences = [f"It is corrected for readout errors{before}."]
    else:
        sentences = [
            f"The result is corrected for readout errors{before}, and the interval includes the "
            "statistical uncertainty of that correction."
        ]
    if result.calibration:
        sentences.append(
            "It allows for what the references show, and the interval for its uncertainty: "
            f"{fitted_errors(result)}."
        )
    if stated_error(result, "initial_excitation"):
        excitation = _percentages(options["initial_excitation"])
        sentences.append(f"The calibration allows for an initial excitation of {excitation}.")
    if options.get("leakage") is not None:
        sentences.append("Leakage to a third level is part of the model.")
    if quantity.status == "widened":
        factor = f" {quantity.scatter_factor:.2g} times" if quantity.scatter_factor else ""
        sentences.append(
            f"The interval is widened{factor} for the data's departure from the model."
        )
    if lacks_its_systematic(result, quantity):
        sentences.append("The range that the stated systematic errors add could not be computed.")
    if quantity.systematic is not None:
        faults = {"preparation_error": "the initial state", "pulse_area_error": "the pulse area"}
        stated = [
            f"{_percentages(options[option])} in {fault}"
            for option, fault in faults.items()
            if stated_error(result, option)
        ]
        down, up = (number(abs(end)) for end in quantity.systematic)
        sentences.append(
            f"Errors of up to {' and '.join(stated)} add a systematic range of −{down} to +{up}."
        )
    return sentences


def _percentages(shares: float | list[float]) -> str:
    every = shares if isinstance(shares, list | tuple) else [shares]
    low, high = f"{100 * min(every):.3g}%", f"{100 * max(every):.3g}%"
    return low if low == high else f"{low} to {high}"


def _finished(result: Findings, sentences: list[str], quantities: list[Quantity]) -> str:
    """With what was trusted and the citation, and in front anything that forbids its use."""
    if trust := what_is_trusted(result):
        sentences = [*sentences, trust]
    warning = [f"[Not for publication. {reason}]"] if (reason := alarm(result, quantities)) else []
    return " ".join([*warning, *sentences, credit(result)])


def credit(result: Findings) -> str:
    version = plain(result.provenance.versions.get("qiskit-statemeas", ""))
    software = f"qiskit-statemeas {version}".strip()
    method = "joint state and measurement tomography"
    return f"We used {software}, which builds on {method} ({CITATION})."
