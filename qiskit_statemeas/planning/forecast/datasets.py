"""Simulated data sets of a design."""

from dataclasses import fields
from typing import Any

import numpy as np

from ...inference.problem.layout import Layout
from ...model.arrays import Array
from ...model.dataset import Dataset, Run
from ...model.design import Design, Setting
from ...model.errors import InputError
from ...model.preparation import qubit_populations, reference_populations
from ..expected import Expected
from ..repeats import repeated_populations
from .bitstrings import draw_bits, independent_bits
from .readout import Readout

# The readings of one data set of many qubits. More shots are extrapolated.
_MAX_READINGS, _LEAST_MAX_SHOTS = 12_000_000, 200


class Simulator:
    """Draws from the populations of all outcomes or, without a `layout`, qubit by qubit."""

    def __init__(
        self, design: Design, layout: Layout | None, expected: dict[str, Expected], readout: Readout
    ) -> None:
        for name in [*design.targets, *design.gates]:
            if name not in expected:
                kind = "gate" if name in design.gates else "state"
                raise InputError(
                    f"a forecast of widths needs to know what to expect, but {kind} {name!r} has "
                    "no target. Give `expected_state`."
                )
        self.design, self.layout, self.readout = design, layout, readout
        self._expected = expected
        self._populations = None if layout is None else self._all_populations(layout)
        self.readings_a_shot = len(design.settings) * len(readout.shape)
        self.max_shots = readout.max_shots(len(design.settings))
        if layout is None:
            self.max_shots = max(_LEAST_MAX_SHOTS, _MAX_READINGS // self.readings_a_shot)

    def dataset(self, shots: int, rng: np.random.Generator) -> Dataset:
        design = self.design
        data: list[dict[str, Any]]
        if self._populations is None:
            bits = [self._bits(run, shots, rng) for run in range(len(design.settings))]
            values = self.readout.read_each(np.concatenate(bits), rng)
            data = [{"shots": of_run} for of_run in np.split(values, len(bits))]
        else:
            data = [self.readout.draw(populations, shots, rng) for populations in self._populations]
        runs = [
            Run(
                **{field.name: getattr(setting, field.name) for field in fields(Setting)},
                **fields_of_run,
            )
            for setting, fields_of_run in zip(design.settings, data, strict=True)
        ]
        return Dataset(
            runs,
            qubits=design.qubits,
            detectors=design.detectors,
            povm=design.system.povm,
            initial_state=design.initial_state,
            states=design.targets,
            observables=design.observables,
            gates=design.gates or None,
        )

    def _all_populations(self, layout: Layout) -> Array:
        """(runs, outcomes)."""
        design = self.design
        populations = np.empty((len(design.settings), design.system.n_outcomes))
        populations[design.probes_of(None)] = reference_populations(design)
        for state in design.targets:
            runs = design.probes_of(state)
            rotations = [design.rotations[run] for run in runs]
            populations[runs] = self._expected[state].populations(design, layout.space, rotations)
        for gate in design.gates:
            if gate in design.repeated_gates():
                found = repeated_populations(layout, gate, self._expected[gate])
                populations[design.probes_of(gate)] = found
                continue
            runs, probes = design.probes_of(gate), layout.gate_probes(gate)
            point = self._expected[gate].coordinates(design, probes.space)
            settings = layout.setting_of_run[runs]
            populations[runs] = probes.map.forward(point[None])[0, settings - settings.min()].clip(
                0
            )
        return populations

    def _bits(self, run: int, shots: int, rng: np.random.Generator) -> Array:
        """(shots, detectors): what each detector's qubit is found in."""
        design = self.design
        state, order = design.settings[run].state, np.ravel(design.detectors or ())
        if state is None:
            chances = qubit_populations(design, run)
            if chances is not None:
                return independent_bits(chances[order, 1], shots, rng)
            known = design.known_states[run]
            assert known is not None
            return draw_bits(known, design.rotations[run], shots, rng)[:, order]
        expected = self._expected[state]
        bits = draw_bits(expected.state, design.rotations[run], shots, rng)
        is_noise = rng.random(shots) < expected.noise
        bits[is_noise] = rng.integers(2, size=(is_noise.sum(), len(order)), dtype=bool)
        return bits[:, order]
