import numpy as np
import pytest
from scipy.stats import poisson

from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.model.responses import References
from qiskit_statemeas.model.responses.broadening import BroadenedResponse
from qiskit_statemeas.model.responses.free import FreeResponse
from qiskit_statemeas.model.responses.grouped import Grouped
from qiskit_statemeas.model.responses.independent import ProductResponse
from qiskit_statemeas.model.responses.photon_counts import Brightness, FluorescenceResponse
from qiskit_statemeas.simulation.photons import draw_photon_counts

REFERENCES = References(Dataset([Run("rho", counts={"000": 1})], qubits=3), np.zeros((0, 8)), [])
EDGES = [3, 8, 15, 24, 33]


def counter(bright_state=1):
    return FluorescenceResponse(Brightness(3, 1.0, 9.0, bright_state), EDGES)


def parameters_of(background, per_ion, to_dark, to_bright):
    values = np.array([background, per_ion, to_dark, to_bright])
    shares = values / (values + np.array([10, 10, 1, 1]))
    return np.column_stack([shares, 1 - shares]).reshape(1, -1)


@pytest.mark.parametrize("bright_state", [0, 1])
def test_without_pumping_the_counts_are_poissonian(bright_state):
    means = 2 + 10 * np.arange(4)[:: 1 if bright_state else -1, None]
    expected = np.diff(poisson.cdf([-1, *(np.array(EDGES) - 1), 1000], means))
    (matrix,) = counter(bright_state).matrix(parameters_of(2, 10, 0, 0))
    assert matrix == pytest.approx(expected, abs=1e-9)


def test_pumping_matches_a_simulation_of_the_jumps():
    (matrix,) = counter().matrix(parameters_of(2, 10, 0.5, 0.2))
    rng, shots = np.random.default_rng(0), 100_000
    for n_bright, row in enumerate(matrix):
        bright = np.tile(np.arange(3) < n_bright, (shots, 1))
        counts = draw_photon_counts(
            bright, [2, 12, 22, 32], rng, bright_to_dark=0.5, dark_to_bright=0.2
        )
        assert np.histogram(counts, [0, *EDGES, 1000])[0] / shots == pytest.approx(row, abs=0.005)


@pytest.mark.parametrize(
    "model",
    [
        FreeResponse(2, 3),
        counter(),
        Grouped([[0, 2], [1]]).build(REFERENCES, [[1, 2], [1], [1]]),
        BroadenedResponse(Brightness(3, 1.0, 9.0, 0), EDGES, 0.2),
        ProductResponse([FreeResponse(2, 3), counter(0), FreeResponse(3, 4)]),
    ],
)
def test_derivatives_match_finite_differences(model):
    rng = np.random.default_rng(0)
    parameters = rng.uniform(1, 1.2, (1, model.n_parameters))
    parameters /= model.group_sums(parameters)
    step = 1e-6 * rng.normal(size=parameters.shape)
    (change,) = (model.matrix(parameters + step) - model.matrix(parameters - step)) / 2
    assert model.jacobian(parameters)[0] @ step[0] == pytest.approx(change, abs=1e-11)
    weights = rng.normal(size=(1, *model.shape))
    pulled = model.pull_back(parameters, weights)
    assert (pulled * step).sum() == pytest.approx((weights * change).sum(), abs=1e-10)


def test_detector_zero_is_the_lowest_digit_of_a_product():
    low, high = np.array([[0.9, 0.1], [0.2, 0.8]]), np.array([[0.7, 0.2, 0.1], [0, 0.4, 0.6]])
    model = ProductResponse([FreeResponse(2, 2), FreeResponse(2, 3)])
    matrix = model.matrix(np.r_[low.ravel(), high.ravel()][None])[0]
    assert matrix == pytest.approx(np.kron(high, low))
