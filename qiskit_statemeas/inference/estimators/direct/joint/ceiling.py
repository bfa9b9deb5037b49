"""The highest fidelity that a positive state allows, which caps a small system's direct estimate.

A nearly pure state calibrates the readout further, since a larger correction would make it more
than pure. The direct estimate cannot use that, and its interval then reaches too high. From three
qubits on, the likelihood's own bias outweighs the gain.
"""

from dataclasses import fields, replace

from ....fit.steps import Fitted
from ....options import Options
from ....questions import Expectation
from ...likelihood.estimates import Estimated
from ...likelihood.estimation import bound_and_profile
from ..answers import Answer

# Those of two qubits.
_MOST_COORDINATES = 16
# The ceiling may miss this often, as a share of how often the interval itself may.
_SHARE_OF_MISSES = 0.1
# A ceiling is worth its fits if the fitted state is nearly pure, and yet not nearly the target.
# Both are in standard errors of the fidelity.
_MOST_IMPURITY, _LEAST_INFIDELITY = 4, 1.5


def with_ceiling(answer: Answer, question: Expectation, estimated: Estimated) -> Answer:
    """The answer, cut at the upper end of a far stricter likelihood interval if that can help."""
    if not _is_worthwhile(answer, question, estimated):
        return answer
    level = estimated.options.confidence_level
    strict = replace(estimated.options, confidence_level=1 - _SHARE_OF_MISSES * (1 - level))
    (found,) = bound_and_profile(_with_options(estimated, strict), [question]).intervals
    if found.interval is None:
        return answer
    capped = replace(answer, ceiling=found.interval[1])
    if answer.systematic is None:
        return capped
    # The stated errors would move the ceiling too, so their range reaches past the uncut end.
    tail, (down, up) = (1 - level) / 2, answer.systematic
    cut = answer.interval(tail)[1] - capped.interval(tail)[1]
    return replace(capped, systematic=(down, up + cut))


def _is_worthwhile(answer: Answer, question: Expectation, estimated: Estimated) -> bool:
    is_small = estimated.layout.space.n_coordinates <= _MOST_COORDINATES
    if estimated.options.method != "auto" or question.name != "fidelity" or not is_small:
        return False
    # The likelihood knows of shot noise only.
    if answer.upper.scatter.factor(estimated.options.confidence_level) is not None:
        return False
    coordinates = estimated.fit.states[0, question.state]
    impurity, infidelity = 1 - coordinates @ coordinates, 1 - coordinates @ question.operator
    error = answer.upper.spread.standard_error
    return bool(impurity < _MOST_IMPURITY * error and infidelity > _LEAST_INFIDELITY * error)


def _with_options(estimated: Estimated, options: Options) -> Fitted:
    own = {field.name: getattr(estimated, field.name) for field in fields(Fitted)}
    return replace(Fitted(**own), options=options)
