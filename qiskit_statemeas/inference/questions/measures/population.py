"""rho_aa + rho_bb: the chance of the target's two basis states."""

import numpy as np

from ....model.design import Design
from ..linear import Linear, Pair
from .base import OfTwoAmplitudes, two_amplitudes


class Population(OfTwoAmplitudes):
    needs = "populations"

    @classmethod
    def form(cls, design: Design, state: str) -> Linear:
        lower, upper = sorted(two_amplitudes(design, state).indices.tolist())
        return Linear.of("population", state, Pair((lower, upper), np.eye(2), design.dimension))
