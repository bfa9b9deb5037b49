"""The state at which to take a tangent when the settings leave a curved function open."""

import numpy as np
from scipy.optimize import minimize

from ...model.arrays import Array, dagger, to_coordinates
from ..problem.span import Span
from ..questions import Curved

# The stiffness of a spring that keeps the search among the states that fit, raised step by step.
_STIFFNESSES = (1e1, 1e3, 1e5)
_MAX_ITERATIONS = 300


def most_cautious_state(function: Curved, span: Span, fitted: Array, blur: float) -> Array:
    """Of the density matrices that agree with `fitted` on the span, the one of least function.

    For a concave function it is the one of most. The tangent there gives the exact bound. Any other
    gives a safe one, so a search that stops early costs no more than some width.
    """
    space, size = span.space, len(fitted)

    def loss(variables: Array, stiffness: float) -> tuple[float, Array]:
        factor = variables.view(complex).reshape(size, size)
        trace = variables @ variables
        state = factor @ dagger(factor) / trace
        value, tangent = function.smoothed(state, blur)
        moved = to_coordinates(state - fitted)
        seen = moved - span.remainder(moved)
        slope = function.sign * tangent + stiffness * space.blocks(seen)[0]
        slope -= np.vdot(slope, state).real * np.eye(size)
        energy = function.sign * value + stiffness * seen @ seen / 2
        return energy, (2 * slope @ factor / trace).ravel().view(float)

    variables = np.linalg.cholesky(0.99 * fitted + 0.01 * np.eye(size) / size).ravel().view(float)
    for stiffness in _STIFFNESSES:
        options = {"maxiter": _MAX_ITERATIONS, "ftol": 1e-12}
        variables = minimize(loss, variables, (stiffness,), "L-BFGS-B", True, options=options).x
    factor = variables.view(complex).reshape(size, size)
    return factor @ dagger(factor) / (variables @ variables)
