"""The five assumptions. Each says whether it applies to a design, and in which words."""

from dataclasses import dataclass

from ...model.design import Design
from ...model.preparation import (
    flip_obstacle,
    input_key,
    is_identity,
    prepared_levels,
    pulse_obstacle,
    reference_populations,
)
from ...model.responses import ResponseFamily
from ...model.responses.base import MAX_CONDITION, condition
from ...model.spaces.choi import MAX_LEAKY_GATE_QUBITS
from ...model.spaces.leaky import MAX_LEAKY_QUBITS
from ..findings import Assumption
from ..options import Options
from ..problem.design_check import fits_a_state
from .sensitivity import EXCITATION_STEP, PULSE_STEP, Sensitivities, by_state, in_words


@dataclass(frozen=True, eq=False)
class _Analysis:
    design: Design
    options: Options
    family: ResponseFamily
    sensitivities: Sensitivities


def list_assumptions(
    design: Design, options: Options, family: ResponseFamily, sensitivities: Sensitivities
) -> list[Assumption]:
    """What an analysis with this response model trusts, and its design cannot test."""
    analysis = _Analysis(design, options, family, sensitivities)
    candidates = (_initial_state, _rotations, _no_crosstalk, _no_leakage, _steady_readout)
    return [found for candidate in candidates if (found := candidate(analysis))]


def _initial_state(analysis: _Analysis) -> Assumption | None:
    design, stated_error = analysis.design, analysis.options.preparation_error
    if not analysis.family.is_fitted and not design.gates:
        return None
    if analysis.options.fits_excitation:
        return Assumption(
            code="initial-state",
            message="The initial excitation is fitted, and taken to be the same in all references "
            "and for all qubits of a detector. A readout error that puts a shot squarely on "
            "another peak passes for it.",
            brief="the model of the peaks, which gives the initial excitation",
            sensitivity=by_state(analysis.sensitivities.excitation),
        )
    if design.excitation is None:
        trusted, step = "exactly as stated", f"{EXCITATION_STEP:.1%}"
    else:
        trusted = f"with the stated excitation of {_percentages(design)}"
        step = f"further {EXCITATION_STEP:.1%}"
    sentences = [
        f"The references are taken to start from the initial state {trusted}. A fault in it "
        "passes for a readout error, and the fit looks no worse."
    ]
    if design.gates and analysis.family.is_fitted:
        sentences.append("A gate's inputs start alike, so that for a good gate most of it cancels.")
    elif design.gates:
        sentences = [
            f"A gate's inputs are taken to start from the initial state {trusted}. With a given "
            "response, a fault in it counts against the gate."
        ]
    if design.system.leakage is not None:
        sentences.append(
            "No qubit of a reference is taken to have leaked, unless its label says so."
        )
    option = None
    if flip_obstacle(design, "initial_excitation"):
        fault = "of each reference in other states"
        advice = "To account for that, give the references' true, mixed states."
    elif design.excitation is None:
        fault, option = "of initial excitation", "initial_excitation"
        advice = (
            "`initial_excitation` corrects for it, and `preparation_error` for its uncertainty."
        )
    else:
        fault, option = "of excitation", "preparation_error"
        advice = "`preparation_error` says how far it may be off."
    if stated_error:
        advice += f" The systematic range allows for {100 * stated_error:.3g}%."
    effect = in_words(analysis.sensitivities.excitation, signed=True)
    if effect:
        effect = f"{step} {fault} {effect}"
        sentences.append(f"Each {effect}.")
    return Assumption(
        code="initial-state",
        message=" ".join([*sentences, advice]),
        brief=_brief("initial state", effect and f"each {effect}", option),
        option=option,
        sensitivity=by_state(analysis.sensitivities.excitation),
    )


def _rotations(analysis: _Analysis) -> Assumption | None:
    design, stated_error = analysis.design, analysis.options.stated_area_error
    if analysis.options.fits_area:
        return Assumption(
            code="rotations",
            message="The pulse area is fitted. All pulses on a detector's qubits are taken to be "
            "off by that same share, and their phases and frequency to be exact.",
            brief="the pulses' phases, and one error for all their areas",
            sensitivity=by_state(analysis.sensitivities.pulse_area),
        )
    if not any(_has_a_pulse(design, run) for run in range(len(design.settings))):
        return None
    known = "references and a gate's inputs" if design.gates else "references"
    sentences = [f"The rotations, and the pulses that prepare {known}, are taken to be exact."]
    if design.system.leakage is not None:
        sentences.append("They are taken to leave a leaked qubit alone, and to make none leak.")
    effect = in_words(analysis.sensitivities.pulse_area, signed=False)
    if effect:
        sentences.append(f"An error of {PULSE_STEP:.0%} in the area of all pulses {effect}.")
    option = None if pulse_obstacle(design) else "pulse_area_error"
    if stated_error:
        sentences.append(f"The systematic range allows for {100 * stated_error:.3g}%.")
    elif option:
        sentences.append("`pulse_area_error` gives the range that such errors allow.")
    else:
        sentences.append("To account for errors, analyse again with other unitaries and compare.")
    return Assumption(
        code="rotations",
        message=" ".join(sentences),
        brief=_brief("rotations", effect and f"{PULSE_STEP:.0%} of pulse area {effect}", option),
        option=option,
        sensitivity=by_state(analysis.sensitivities.pulse_area),
    )


def _no_crosstalk(analysis: _Analysis) -> Assumption | None:
    design, family = analysis.design, analysis.family
    if len(design.system.outcome_shape) < 2 or not (family.is_product or family.reads_outcomes):
        return None
    if family.is_fitted and _references_can_show_crosstalk(design):
        return None
    message = (
        "Each detector is taken to read its own qubits whatever the others are in, and these "
        "references cannot show such crosstalk. References that prepare every combination of "
    )
    if fits_a_state(design):
        option = "response"
        message += 'outcomes test it, and with them response="free" accounts for it.'
    else:
        option = None
        message += "outcomes test it on a few neighbouring qubits at a time."
    return Assumption(code="no-crosstalk", message=message, brief="no crosstalk", option=option)


def _no_leakage(analysis: _Analysis) -> Assumption | None:
    design, option = analysis.design, None
    most = MAX_LEAKY_GATE_QUBITS if design.gates else MAX_LEAKY_QUBITS
    if design.system.leakage is not None:
        return None
    message = (
        "Every qubit is taken to stay in its two levels. One that has leaked reads like a 0 or a "
        "1, and can raise the fidelity without spoiling the fit. "
    )
    if not design.system.has_detectors:
        message = (
            f"The system is taken to stay in its {design.dimension} levels. To allow for another, "
            "make it part of the `povm`."
        )
    elif (design.qubits or 0) > most:
        message += f"`leakage` measures that on up to {most} qubits at a time."
    else:
        option = "leakage"
        message += "`leakage` adds the third level to the model."
    return Assumption(code="no-leakage", message=message, brief="no leakage", option=option)


def _steady_readout(analysis: _Analysis) -> Assumption | None:
    if not analysis.family.is_fitted:
        message = (
            "The given response is taken to be exact, and to hold in every run. Its own "
            "uncertainty is not in the intervals. With references it can be fitted instead."
        )
        return Assumption(code="steady-readout", message=message, brief="the given response")
    if _references_repeat_among_probes(analysis.design):
        return None
    return Assumption(
        code="steady-readout",
        message="The detectors are taken to respond in the probes as they did in the references, "
        "and each state to be the same in all its runs. A change between two runs can pass for a "
        "property of the state. Taking all settings in turn, in several rounds, tests both.",
        brief="steady readout",
    )


def _brief(subject: str, effect: str | None, option: str | None) -> str:
    if effect is None:
        return subject
    return f"{subject} ({effect}; see {option})" if option else f"{subject} ({effect})"


def _percentages(design: Design) -> str:
    assert design.excitation is not None
    low, high = 100 * design.excitation.min(), 100 * design.excitation.max()
    return f"{low:.3g}%" if low == high else f"{low:.3g}% to {high:.3g}%"


def _has_a_pulse(design: Design, run: int) -> bool:
    setting = design.settings[run]
    is_label = setting.state is None and isinstance(setting.prepare, str)
    pulses = (*design.input_pulses[run], design.rotations[run])
    return (is_label and set(setting.prepare) != {"0"}) or not all(map(is_identity, pulses))


def _references_can_show_crosstalk(design: Design) -> bool:
    """Whether they prepare the outcomes of all detectors in every combination."""
    n_outcomes = design.system.n_outcomes
    if len(design.probes_of(None)) < n_outcomes:
        return False
    return condition(reference_populations(design)) < MAX_CONDITION


def _references_repeat_among_probes(design: Design) -> bool:
    """Whether some reference is listed twice with a probe in between."""
    probes_before = 0
    first_seen: dict[object, int] = {}
    for run, setting in enumerate(design.settings):
        if setting.unknown is not None:
            probes_before += 1
            continue
        levels = prepared_levels(design, run)
        prepared = repr(setting.prepare) if levels is None else levels.tobytes()
        key = (prepared, input_key(design, run), design.rotations[run].key)
        if first_seen.setdefault(key, probes_before) < probes_before:
            return True
    return False
