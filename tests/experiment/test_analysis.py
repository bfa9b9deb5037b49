"""The experiment and its analysis, end to end against known states."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector, state_fidelity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import pauli_error
from qiskit_experiments.data_processing import LocalReadoutMitigator
from qiskit_experiments.framework import ExperimentData, ExperimentStatus
from qiskit_experiments.library import (
    CorrelatedReadoutError,
    MitigatedStateTomography,
    StateTomography,
)

from qiskit_statemeas import (
    Dataset,
    FluorescenceBackend,
    InputError,
    JointTomography,
    JointTomographyAnalysis,
    Result,
    Run,
    analyze,
)
from qiskit_statemeas.experiment.rows import result_rows
from tests.experiment.devices import Device
from tests.experiment.helpers import FAST, assert_near, fast, ghz, noise, row, skewed, stored

READOUT = [(0.02, 0.15), (0.09, 0.04)]


@pytest.fixture(scope="module")
def example():
    """The paper's experiment on a state of fidelity 0.925."""
    backend = FluorescenceBackend(2, mean_counts=[2, 20, 40], noise_model=noise(white=0.1))
    observables = {"zz": SparsePauliOp("ZZ"), "name": {"projector": {"01": 1}}}
    experiment = JointTomography(ghz(2), backend, target=ghz(2), observables=observables)
    with pytest.warns(UserWarning, match="not-identifiable"):
        return (
            fast(experiment, n_resamples=30, bins=5)
            .run(shots=2000, seed_simulator=1)
            .block_for_results()
        )


@pytest.fixture(scope="module")
def noisy_aer():
    return AerSimulator(noise_model=noise(white=0.1, readout=READOUT))


@pytest.fixture(scope="module")
def plain_tomography(noisy_aer):
    experiment = StateTomography(skewed(), noisy_aer, analysis=None)
    return experiment.run(shots=3000, seed_simulator=2, backend_run=True).block_for_results()


def test_rows_mirror_the_result(example):
    table = example.analysis_results(dataframe=True)
    names = ["state", "state_fidelity", "zz", "name", "readout_response", "model_p_value"]
    assert table.name.tolist() == names
    result = example.artifacts("result").data
    assert isinstance(result, Result)
    fidelity, quantity = row(example, "state_fidelity"), result.states["state"].quantities
    assert_near(fidelity, 0.925, width=0.05)
    assert_near(row(example, "zz"), 0.9, width=0.06)
    assert fidelity.interval == quantity["fidelity"].interval
    assert fidelity.bounds == quantity["fidelity"].bounds
    assert fidelity.identifiable is True
    assert isinstance(row(example, "state").value, DensityMatrix)
    assert row(example, "state").identifiable is False
    assert row(example, "readout_response").value.shape == (3, 5)
    assert row(example, "model_p_value").value == result.fit.p_value


def test_a_value_that_is_not_identifiable_does_not_look_sure(example):
    found = row(example, "name")
    lower, upper = found.interval
    assert found.identifiable is False
    assert found.quality == "bad"
    assert "not-identifiable" in found.warnings
    assert lower <= found.bounds[0] < found.bounds[1] <= upper
    reach = max(upper - found.value.n, found.value.n - lower)
    assert found.value.s == pytest.approx(reach / 1.959964)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_two_errors_span_the_interval_at_any_level(example, level):
    rows = result_rows(replace(example.artifacts("result").data, confidence_level=level))
    for found in rows[1:4]:
        lower, upper = found.extra["interval"]
        margin = 2 * found.value.s + 1e-12
        assert found.value.n - margin <= lower < upper <= found.value.n + margin


@pytest.mark.parametrize(
    ("status", "expected"), [("widened", ["good", "good"]), ("doubtful", ["good", "bad"])]
)
def test_quality_is_judged_for_each_quantity(example, status, expected):
    result = example.artifacts("result").data
    state = result.states["state"]
    statuses = {"fidelity": "sound", "zz": status}
    quantities = {name: replace(state.quantities[name], status=statuses[name]) for name in statuses}
    result = replace(result, states={"state": replace(state, quantities=quantities)})
    rows = result_rows(result)[1:3]
    assert [found.quality for found in rows] == expected
    assert [found.extra["status"] for found in rows] == ["sound", status]


def test_the_systematic_error_stands_beside_the_interval(example):
    assert row(example, "state_fidelity").systematic is None
    again = JointTomographyAnalysis().run(
        example, observables={}, bins=5, preparation_error=0.01, **FAST
    )
    down, up = row(again, "state_fidelity").systematic
    assert down < 0 <= up
    quantity = again.artifacts("result").data.states["state"].quantities["fidelity"]
    assert quantity.systematic == (down, up)


def test_both_routes_give_the_same_numbers(example):
    angles = [(0, 0), (pi / 2, 0), (pi, 0), (pi / 2, pi / 2)]
    runs = [
        Run(prepare, rotate=angles[index % 4], shots=np.array(datum["memory"])[:, 0, 0])
        for index, (prepare, datum) in enumerate(
            zip(["00"] * 4 + ["bell"] * 4, example.data(), strict=True)
        )
    ]
    result = analyze(Dataset(runs, detectors=[[0, 1]]), target=[1, 0, 0, 1], bins=5, n_resamples=0)
    quantity, found = result.states["bell"].quantities["fidelity"], row(example, "state_fidelity")
    np.testing.assert_allclose(
        [quantity.value, *quantity.interval], [found.value.n, *found.interval], atol=1e-6
    )


def test_a_bell_state_probed_only_in_zz_is_not_called_known():
    experiment = JointTomography(ghz(2), AerSimulator(), rotations=["ZZ"], target=ghz(2))
    with pytest.warns(UserWarning, match="not-identifiable"):
        found = row(fast(experiment).run(shots=2000, seed_simulator=1), "state_fidelity")
    np.testing.assert_allclose(found.bounds, [0, 1], atol=0.01)
    assert found.value.s > 0.2


@pytest.mark.parametrize("photons", [False, True])
def test_qubit_order_and_the_sign_of_phi(noisy_aer, photons):
    backend = noisy_aer
    if photons:
        backend = FluorescenceBackend(
            2, detectors=[[0], [1]], counts_per_ion=[6, 12], bright_state=1, noise_model=noise(0.1)
        )
    state = Statevector(skewed())
    wrong = {"conjugate": state.conjugate(), "swapped": state.reverse_qargs()}
    experiment = JointTomography(
        skewed(), backend, rotations="pauli", target=state, observables=wrong
    )
    data = fast(experiment).run(shots=2000, seed_simulator=1)
    assert_near(row(data, "state_fidelity"), 0.925, width=0.07)
    for name, other in wrong.items():
        assert state_fidelity(state, other) < 0.6
        assert_near(row(data, name), 0.9 * state_fidelity(state, other) + 0.025, width=0.08)


def test_a_mixed_target_has_a_fidelity_and_an_overlap():
    target = DensityMatrix(np.diag([0.8, 0.2]))
    experiment = JointTomography(QuantumCircuit(1), AerSimulator(), target=target)
    data = fast(experiment).run(shots=500, seed_simulator=1).block_for_results()
    assert_near(row(data, "state_fidelity"), 0.8, width=0.15)
    assert_near(row(data, "target_overlap"), 0.8, width=0.02)


def test_named_states_and_reversed_measurement_indices():
    one = QuantumCircuit(2)
    one.x(0)
    experiment = JointTomography(
        {"skewed": skewed(), "one": one},
        AerSimulator(),
        measurement_indices=[1, 0],
        rotations="pauli",
        target="default",
        observables={"z0": "IZ"},
    )
    data = fast(experiment).run(shots=500, seed_simulator=1).block_for_results()
    table = data.analysis_results(dataframe=True).set_index(["name", "state"])
    assert table.index.is_unique
    for state in ("skewed", "one"):
        assert table.value["state_fidelity", state].n > 0.97
    assert table.value["z0", "one"].n > 0.97


@pytest.mark.parametrize(
    "detectors", [[[0, 1, 2]], [[0, 2], [1]], [[0], [1], [2]]], ids=["one", "groups", "each"]
)
def test_defaults_determine_a_complex_ghz_fidelity(detectors):
    backend = FluorescenceBackend(3, detectors=detectors)
    experiment = JointTomography(ghz(3, 0.6), backend, target=ghz(3, 1.6))
    found = row(fast(experiment).run(shots=1000, seed_simulator=1), "state_fidelity")
    assert found.identifiable
    assert_near(found, np.cos(0.5) ** 2, width=0.1)


def test_seven_ions_with_default_design_and_response():
    experiment = JointTomography(ghz(7, 0.6), target=ghz(7))
    data = fast(experiment).run(FluorescenceBackend(7), seed_simulator=1)
    assert_near(row(data, "state_fidelity"), np.cos(0.3) ** 2, width=0.08)
    assert [len(block) for block in row(data, "state").value] == [8, 6, 4, 2]


@pytest.mark.filterwarnings("ignore:the shots of different circuits")
def test_mitigated_state_tomography_is_analysed_as_it_is(noisy_aer):
    data = MitigatedStateTomography(skewed(), noisy_aer).run(shots=4000, seed_simulator=1)
    theirs = row(data, "state_fidelity").value
    ours = JointTomographyAnalysis().run(data, target=Statevector(skewed()), **FAST)
    assert_near(row(ours, "state_fidelity"), 0.925, width=0.06)
    response = ours.artifacts("result").data.response
    assert response.model == "independent"
    first, second = ([[1 - up, up], [down, 1 - down]] for up, down in READOUT)
    np.testing.assert_allclose(response.matrix, np.kron(second, first), atol=0.025)
    assert row(data, "state_fidelity").value == theirs


def test_plain_state_tomography_needs_a_word_on_the_response(plain_tomography, noisy_aer):
    def fidelity(**options):
        data = JointTomographyAnalysis().run(plain_tomography, target=skewed(), **FAST, **options)
        return row(data, "state_fidelity")

    with pytest.raises(InputError, match=r"no reference.*`references`"):
        fidelity()
    calibration = CorrelatedReadoutError([0, 1], noisy_aer).run(
        analysis=None, shots=3000, seed_simulator=3, backend_run=True
    )
    added = fidelity(references=calibration)
    assert_near(added, 0.925, width=0.07)
    by_label = {d["metadata"]["state_label"]: d["counts"] for d in calibration.data()}
    assert fidelity(references=by_label).value.n == pytest.approx(added.value.n, abs=1e-6)
    first, second = ([[1 - up, up], [down, 1 - down]] for up, down in READOUT)
    assert_near(fidelity(response=np.kron(second, first)), 0.925, width=0.05)
    assert fidelity(response="ideal").interval[1] < added.interval[0]


def test_results_without_an_experiment_object():
    circuits = JointTomography(ghz(2), physical_qubits=[5, 3]).circuits()
    job = StatevectorSampler(seed=np.random.default_rng(1)).run(circuits, shots=500)
    bare = ExperimentData()
    bare.add_jobs([job])
    for source in (job, job.result(), bare):
        found = row(JointTomographyAnalysis().run(source, target=ghz(2), **FAST), "state_fidelity")
        assert found.value.n > 0.98
        assert [qubit.index for qubit in found.components] == [5, 3]


def test_an_error_within_run_is_heard_and_keeps_the_data():
    experiment = StateTomography(ghz(1), AerSimulator(), analysis=JointTomographyAnalysis())
    with pytest.warns(UserWarning, match="JointTomographyAnalysis failed.*reference"):
        data = experiment.run(shots=10, backend_run=True).block_for_results()
    assert data.status() == ExperimentStatus.ERROR
    assert len(data.data()) == 3


def test_misspelt_and_bad_options_are_refused(example):
    analysis = JointTomographyAnalysis()
    with pytest.raises(InputError, match="Did you mean 'n_resamples'"):
        analysis.set_options(n_resample=10)
    with pytest.raises(InputError, match="Did you mean 'target'"):
        analysis.run(example, targt=ghz(2))
    with pytest.raises(InputError, match="confidence_level"):
        analysis.set_options(confidence_level=95)
    assert analysis.options.confidence_level == 0.95
    with pytest.raises(InputError, match=r"assignment_matrix\(\)\.T"):
        analysis.set_options(response=LocalReadoutMitigator([np.eye(2)]))
    with pytest.raises(InputError, match="MitigatedStateTomography as it is"):
        analysis.set_options(measurement_basis=None)


@pytest.mark.filterwarnings("ignore:not-identifiable")
def test_workers_and_progress_run_in_the_analysis_thread(example):
    options = {"bins": 5, "n_resamples": 30, "observables": {}, "plot": False}
    again = JointTomographyAnalysis().run(example, n_jobs=2, progress=True, **options)
    found, expected = row(again, "state_fidelity").value, row(example, "state_fidelity").value
    assert (found.n, found.s) == pytest.approx((expected.n, expected.s), abs=1e-6)


def test_measures_and_combinations_are_rows():
    experiment = JointTomography(
        {"a": ghz(2, 0.5), "b": ghz(2, 1.5)}, Device(), rotations="target", target=ghz(2)
    )
    difference = {"gain": {"a": {"fidelity": 1}, "b": {"fidelity": -1}}}
    data = fast(experiment, measures=["phase"], combinations=difference).run(shots=4000)
    assert_near(row(data, "gain"), (np.cos(0.5) - np.cos(1.5)) / 2, width=0.1)
    phases = data.analysis_results("phase", dataframe=True)
    assert [value.n for value in phases.value] == pytest.approx([0.5, 1.5], abs=0.08)
    fidelities = row(data, "readout_response").assignment_fidelity
    assert [value.n for value in fidelities] == pytest.approx([0.99, 0.91], abs=0.01)


def test_references_alone_give_each_detectors_errors():
    experiment = stored(JointTomography(None, physical_qubits=[3, 0]))
    data = fast(experiment).run(Device(), shots=2000).block_for_results()
    rows = data.analysis_results("assignment_fidelity", dataframe=True)
    assert rows.detector.tolist() == [0, 1]
    for (_, found), error in zip(rows.iterrows(), [0.12, 0.01], strict=True):
        assert_near(found, 1 - error, width=0.02)
        assert [rate.n for rate in found.error_rates] == pytest.approx([error] * 2, abs=0.02)


def test_references_of_the_third_level_measure_leakage():
    leaking = QuantumCircuit(1)
    leaking.append(Gate("leak", 1, []), [0])
    backend = FluorescenceBackend(1, counts_per_ion=60, leakage=0.1, leaked_counts=20, seed=1)
    experiment = JointTomography(
        ghz(1, 0.8), backend, rotations="pauli", target=ghz(1), leaked_references={"2": leaking}
    )
    data = fast(stored(experiment)).run(backend, shots=2000)
    assert_near(row(data, "leakage"), 0.1, width=0.03)
    assert_near(row(JointTomographyAnalysis().run(data.jobs(), **FAST), "leakage"), 0.1, width=0.03)
    assert_near(row(data, "state_fidelity"), 0.9 * np.cos(0.4) ** 2, width=0.06)


def test_a_known_initial_excitation_is_corrected():
    model = noise()
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.05), ("I", 0.95)]), "reset")

    class Warm(AerSimulator):
        def run(self, circuits, **options):
            start = QuantumCircuit(circuits[0].num_qubits)
            start.reset(0)
            return super().run([c.compose(start, front=True) for c in circuits], **options)

    experiment = JointTomography(ghz(1, 0.8), Warm(noise_model=model), rotations="target")
    data = fast(experiment, initial_excitation=0.05).run(shots=5000, seed_simulator=1)
    assert_near(row(data, "state_fidelity"), 0.95, width=0.03)
