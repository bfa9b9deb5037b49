"""The settings of a repeated gate, from the layout of all settings."""

import numpy as np

from ....model.arrays import Array
from ...problem.layout import Layout, sequence_name
from .likelihood import Sequences


def sequences_of(layout: Layout, gate: str, counts: Array) -> list[Sequences]:
    """The references, and then each count of repeats. `counts` are those of all settings."""
    references = slice(0, len(layout.references))
    data = [Sequences(0, references, layout.references, counts[references])]
    for repeats in layout.design.repeated_gates()[gate]:
        name = sequence_name(gate, repeats)
        settings, probes = layout.settings_of(name), layout.gate_probes(name)
        # The map from coordinates to the transfer matrix is d times an orthogonal one.
        effects = probes.space.pauli_transfer(probes.effects) / probes.space.dimension**2
        data.append(Sequences(repeats, settings, np.ascontiguousarray(effects), counts[settings]))
    return data
