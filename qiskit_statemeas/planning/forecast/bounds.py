"""The bounds that the analysis gives after very many shots through a perfect readout."""

from dataclasses import replace

import numpy as np

from ...inference.findings import Range
from ...inference.options import Options
from ...inference.problem.design_check import checked_layout, fits_a_state
from ...inference.questions import Question
from ...model.design import Design
from ...model.imperfections import with_imperfections
from ..expected import Expected
from .datasets import Simulator
from .experiments import Experiments
from .readout import perfect_readout

_SHOTS = 10**6


def simulated_bounds(
    design: Design, options: Options, expected: dict[str, Expected], asked: list[Question]
) -> list[Range | None]:
    """Rounded to a thousandth of the spectrum, since they come from one simulated data set."""
    states = [name for name in design.targets if any(name in own.states for own in asked)]
    probes = Design(
        [setting for setting in design.settings if setting.state in states],
        qubits=design.qubits,
        detectors=design.detectors,
        povm=design.system.povm,
        states={name: design.targets[name] for name in states},
        observables=design.observables,
    )
    probes = with_imperfections(probes, 0.0, options.leakage)
    options = replace(
        options,
        response="ideal",
        bins=None,
        edges=None,
        initial_excitation=0.0,
        pulse_area_error=0.0,
        combinations=None,
        curves=None,
    )
    layout = checked_layout(probes, options) if fits_a_state(probes) else None
    expected = {name: expected[name] for name in states}
    simulator = Simulator(probes, layout, expected, perfect_readout(probes))
    shots = min(simulator.max_shots, _SHOTS)
    found: list[Range | None] = []
    for own in Experiments(simulator, options).trial(shots, 0, asked, calibrated=False).quantities:
        digits = 3 - round(np.log10(np.ptp(own.spectrum) or 1))
        low, high = own.bounds or own.spectrum
        found.append((round(low, digits), round(high, digits)))
    return found
