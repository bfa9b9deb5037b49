"""Every element of a gate's Pauli transfer matrix with its standard error, by linear inversion.

Three qubits have 4096 elements, too many to weigh the counts for each. So the covariance of the
populations is carried through the normal equations of each sector as a whole.
"""

import numpy as np

from .....model.arrays import Array
from ....fit.steps import Fitted
from ....problem.gate_probes import GateProbes
from ....problem.sectors import Sector, Sectors
from .solution import Solution

_ERRORS_AT_ONCE = 16


def inverted_transfer(fitted: Fitted, gate: int, solution: Solution) -> tuple[Array, Array]:
    """Values and errors, for the unknown with this index. They hold for determined elements."""
    model, response, response_errors = fitted.model, solution.response, solution.response_errors()
    probes, rows = model.probes[gate], model.probe_slices[gate]
    assert isinstance(probes, GateProbes)
    space, shots = probes.space, fitted.counts[rows].sum(axis=1)
    sectors = Sectors(probes.map, shots, probes.rank_tolerance)

    def inverted(changes: Array) -> Array:
        """Of (batch, settings, outcomes) changes of the populations."""
        return space.pauli_transfer(sectors.solve(probes.map.adjoint(shots[:, None] * changes)))

    # What one shot in each bin adds to the corrected populations.
    roots = 1 / np.sqrt(fitted.response.mean(axis=0) + 1e-9)
    scores = roots[:, None] * np.linalg.pinv(response * roots)
    corrected = fitted.counts[rows] / shots[:, None] @ scores
    values = inverted(corrected - probes.map.forward(space.centre[None]))[0]

    # The fit's probabilities give the noise, since a bin without a shot is no bin without noise.
    chances = model.probabilities(fitted.fit)[0, rows]
    squares, means = np.tensordot(chances, scores[..., None] * scores[:, None], 1), chances @ scores
    covariances = shots[:, None, None] * (squares - means[..., None] * means[:, None])
    variances = sum(_shot_noise(probes, sector, covariances) for sector in sectors.all)
    for first in range(0, len(response_errors), _ERRORS_AT_ONCE):
        changes = means @ (response_errors[first : first + _ERRORS_AT_ONCE] @ scores)
        variances += (inverted(changes) ** 2).sum(axis=0)
    return space.pauli_transfer(space.centre) + values, np.sqrt(np.maximum(variances, 0))


def _shot_noise(probes: GateProbes, sector: Sector, covariances: Array) -> Array:
    """The variances from one sector. `covariances` are those of each setting's summed scores."""
    settings, d = probes.map, probes.space.dimension
    seen, m = sector.seen[settings.measurement_of], len(sector.outputs)
    by_input = np.zeros((len(settings.inputs), m * m))
    np.add.at(by_input, settings.input_of, (seen.mT @ covariances @ seen).reshape(-1, m * m))
    middle = (by_input.T[:, None] * settings.inputs.T) @ settings.inputs
    middle = middle.reshape(m, m, d**2, d**2).transpose(2, 0, 3, 1).reshape(sector.inverse.shape)

    paulis = probes.space.output_paulis[: d**2]
    outputs = paulis @ sector.outputs.T
    is_in = np.abs(outputs).max(axis=1) > 1e-9
    elements = d * np.einsum("im,ja->ijam", outputs[is_in], paulis[:, : d**2])
    solved = elements.reshape(-1, len(middle)) @ sector.inverse
    variances = np.zeros((d**2, d**2))
    variances[is_in] = np.vecdot(solved @ middle, solved).reshape(-1, d**2)
    return variances
