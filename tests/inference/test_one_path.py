import numpy as np
import pytest

from benchmarks.qubit_labs import Tomography, WideGhz, target_vector
from benchmarks.simulated import ONLY_SECOND_BRIGHT, bell, paper_example
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.curves.points import Points
from qiskit_statemeas.inference.estimators.likelihood.bootstrap import default_resamples
from tests.inference.helpers import answered, bounder, prepared, quantity, quick

TARGET = target_vector("random", 2)
NEARLY_PURE = Tomography(2, "random", "coherent", 0.94)


def test_a_projector_has_one_interval_under_any_name_and_weight():
    projector = np.outer(TARGET, TARGET.conj())
    result = quick(
        NEARLY_PURE.dataset(0),
        observables={"same": projector, "error": 2 * (np.eye(4) - projector)},
        combinations={"same": {"rho": {"fidelity": 1}}},
    )
    fidelity, error = quantity(result), quantity(result, "error")
    assert fidelity.ceiling == fidelity.interval[1] and "cut" in str(result)
    for other in (quantity(result, "same"), result.combinations["same"]):
        assert other.interval == pytest.approx(fidelity.interval, abs=1e-9)
    assert error.interval == pytest.approx(2 - 2 * np.flip(fidelity.interval), abs=1e-9)
    assert error.floor == error.interval[0]


@pytest.mark.parametrize(
    ("dataset", "options", "method", "words"),
    [
        (Tomography(2, "w", "white", 0.8).dataset(0), {}, "direct", "16 dimensions"),
        (bell(0.9, 200).dataset(0), {}, "likelihood", "positive is a gain"),
        (bell(0.9, 200).dataset(0), {"method": "direct"}, "direct", "was asked for"),
        (WideGhz(7, 50, 200).dataset(0), {}, "direct", "no state is fitted"),
    ],
)
def test_the_choice_of_method_has_its_reason(dataset, options, method, words):
    found = quantity(quick(dataset, **options))
    assert found.method == method and words in found.reason


@pytest.mark.parametrize(("qubits", "method"), [(1, "likelihood"), (1, "direct"), (7, "auto")])
def test_two_states_share_the_error_of_their_references(qubits, method):
    """<Z> = 1 - 2 (p - a) / (b - a), for the shares of ones in a probe and in the references."""
    shares, shots = {"0": 0.1, "1": 0.8, "first": 0.3, "second": 0.7}, 4000
    runs = [
        Run(
            name if len(name) > 1 else name * qubits,
            counts={"0" * qubits: round(shots * (1 - share)), "1" * qubits: round(shots * share)},
        )
        for name, share in shares.items()
    ]
    dataset = Dataset(runs, qubits=qubits, observables={"z": "I" * (qubits - 1) + "Z"})
    answers = answered(dataset, method=method)
    points = Points(answers, list(answers.forms), references={0, 1})
    values = points.values
    covariance = np.diag(points.variances(values)) + points.shared @ points.shared.T
    (a, b, *probes), noise = shares.values(), [x * (1 - x) / shots for x in shares.values()]
    ones = (np.array(probes) - a) / (b - a)
    slopes = 2 / (b - a) * np.column_stack([1 - ones, ones, -np.eye(2)])
    assert values == pytest.approx(1 - 2 * ones, abs=1e-4)
    assert covariance == pytest.approx(slopes @ np.diag(noise) @ slopes.T, rel=0.01)
    for found, variance in zip(answers.quantities.values(), covariance.diagonal(), strict=True):
        assert found.standard_error == pytest.approx(np.sqrt(variance), rel=0.02)


def test_the_papers_example_keeps_its_thousand_resamples():
    analysis = prepared(paper_example(observables={"O_2": ONLY_SECOND_BRIGHT}).dataset(0), bins=5)
    assert default_resamples(analysis.fitter, bounder(analysis), 0.1, is_needed=True) == 1000
