"""Every edge of a device at once."""

import json
from itertools import combinations

import numpy as np
import pytest
from qiskit.circuit.library import SwapGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_experiments.framework import ExperimentData, ExperimentDecoder, ExperimentEncoder

from qiskit_statemeas import DeviceTomography, FluorescenceBackend, InputError, Survey

ERRORS = {(0, 1): 0.02, (2, 1): 0.16, (2, 3): 0.08}
pytestmark = pytest.mark.filterwarnings("ignore:.*(-copy|missing|not-identifiable)")


def line():
    """Each gate has a direction, and the last is faulty."""
    backend = GenericBackendV2(5, coupling_map=[*map(list, ERRORS), [3, 4]], seed=1)
    backend.target["cx"][3, 4].error = 1.0
    return backend


def encoded_and_decoded(stored):
    return json.loads(json.dumps(stored, cls=ExperimentEncoder), cls=ExperimentDecoder)


@pytest.fixture(scope="module")
def data():
    # Without x, which Aer then lists but refuses.
    model = NoiseModel()
    for qubit in range(4):
        model.add_readout_error(ReadoutError([[1, 0], [0.03 * qubit, 1 - 0.03 * qubit]]), [qubit])
    for edge, error in ERRORS.items():
        model.add_quantum_error(depolarizing_error(error, 2), "cx", edge)
    backend = AerSimulator.from_backend(line(), noise_model=model, method="density_matrix")
    experiment = DeviceTomography(backend, rounds=2)
    experiment.analysis.set_options(plot=False)
    return experiment.run(shots=600, seed_simulator=1).block_for_results()


def test_each_edge_has_its_own_error(data):
    found = data.artifacts("survey").data
    rows = data.analysis_results("process_fidelity", dataframe=True).set_index("edge")
    for (a, b), error in ERRORS.items():
        fidelity = found.results[f"{a}-{b}"].gates["cx"].quantities["process_fidelity"]
        assert fidelity.value == pytest.approx(1 - error * 15 / 16, abs=0.015)
        assert rows.value[f"{a}-{b}"].n == fidelity.value
        assert [qubit.index for qubit in rows.components[f"{a}-{b}"]] == [a, b]
    assert list(found.failures) == ["3-4"] and "faulty" in found.failures["3-4"]
    assert found.device.reported_errors["2-1"] == line().target["cx"][2, 1].error
    assert len(data.jobs()) == 2


def test_the_map_shows_both_errors(data, tmp_path):
    data.artifacts("survey").data.save(tmp_path / "survey.json")
    found = Survey.load(tmp_path / "survey.json")
    measured, reported, _ = found.plot().axes
    written = [float(text.get_text()[:-1]) for text in measured.texts if "%" in text.get_text()]
    assert written == pytest.approx([75 * error for error in ERRORS.values()], abs=1.6)
    assert f"{100 * found.device.reported_errors['0-1']:.2g}%" in [
        t.get_text() for t in reported.texts
    ]


def test_stored_data_are_analysed_again_and_a_lost_layer_costs_only_its_edges(data):
    stored = encoded_and_decoded(data)
    assert str(stored.artifacts("survey").data) == str(data.artifacts("survey").data)
    partial = ExperimentData(experiment=stored.experiment)
    partial.add_data([d for d in stored.data() if len(d["metadata"]["composite_index"]) == 1])
    found = stored.experiment.analysis.run(partial).block_for_results().artifacts("survey").data
    assert list(found.results) == ["2-1"] and set(found.failures) == {"0-1", "2-3", "3-4"}


@pytest.mark.parametrize(("idle_neighbours", "distance"), [(False, 1), (True, 2)])
def test_layers_keep_their_distance(idle_neighbours, distance):
    coupling = CouplingMap.from_heavy_hex(3)
    backend = GenericBackendV2(coupling.size(), coupling_map=coupling, seed=1)
    layers = DeviceTomography(backend, idle_neighbours=idle_neighbours).layers
    edges = sorted(edge for layer in layers for edge in layer)
    assert edges == sorted((a, b) for a, b in coupling if a < b)
    assert len(layers) <= (5 if idle_neighbours else 3)
    for first, second in (pair for layer in layers for pair in combinations(layer, 2)):
        assert coupling.distance_matrix[np.ix_(first, second)].min() >= distance


def test_given_edges_gates_and_repeats():
    experiment = DeviceTomography(line(), [(1, 2), (3, 4)])
    assert experiment.layers == [[(2, 1)]] and list(experiment.skipped) == ["3-4"]
    repeated = DeviceTomography(line(), [(0, 1)], SwapGate(), repeats=[1, 2])
    restored = encoded_and_decoded(repeated.config()).experiment()
    assert {each.count_ops().get("swap", 0) for each in restored.circuits()} == {0, 1, 2}


def test_bad_arguments():
    for arguments, message in [
        ({"edges": [(0, 2)]}, "does not couple"),
        ({"edges": [(0, 9)]}, "below 5"),
        ({"edges": [(0, 1), (0, 1)]}, "each once"),
        ({"edges": [(3, 4)]}, "no edge can be measured"),
        ({"gate": "h"}, "two-qubit gate"),
    ]:
        with pytest.raises(InputError, match=message):
            DeviceTomography(line(), **arguments)
    with pytest.raises(InputError, match="Give `edges`"):
        DeviceTomography(AerSimulator(method="stabilizer"))
    with pytest.raises(InputError, match="detector for each qubit"):
        DeviceTomography(FluorescenceBackend(3)).run()
