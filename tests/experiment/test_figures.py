"""Figures wait until they are used, and are then the result's own."""

import pickle
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit_experiments.framework import ParallelExperiment

from qiskit_statemeas import JointTomography, JointTomographyAnalysis, Result
from tests.experiment.devices import Device
from tests.experiment.helpers import fast, ghz, result_of, stored

RELEASED = {
    *("histograms", "response", "quantities", "state"),
    *("residuals", "likelihood_ratio", "fringe", "readout"),
}


@pytest.fixture(scope="module")
def shots():
    return JointTomography(ghz(2), Device()).run(shots=200, analysis=None).block_for_results()


def analysed(shots, **options):
    return JointTomographyAnalysis().run(shots.data(), **options).block_for_results()


@contextmanager
def nothing_is_drawn():
    with patch.object(Figure, "__init__") as made:
        yield
    made.assert_not_called()


def pixels(figure):
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())


def test_every_figure_has_its_name_and_waits_through_a_copy(shots):
    with nothing_is_drawn():
        data = analysed(shots, n_resamples=5).copy()
        assert {f"{name}.svg" for name in RELEASED} <= set(data.figure_names)
        assert isinstance(data.figure("state").figure, Figure)
    figure = data.figure("state").figure
    np.testing.assert_array_equal(pixels(figure), pixels(result_of(data).plot("state")))
    assert all(axes.figure is figure for axes in figure.axes)
    figure.suptitle("mine")
    assert data.figure("state").figure.get_suptitle() == "mine"


def test_what_is_stored_holds_the_drawn_figure(shots):
    encoded, pickled = (analysed(shots, n_resamples=0) for _ in range(2))
    assert "likelihood_ratio.svg" not in encoded.figure_names
    for data in (encoded, pickled):
        for name in set(data.figure_names) - {"readout.svg"}:
            data.delete_figure(name)
    assert b"Readout errors" in stored(encoded).figure("readout").figure
    content = pickle.dumps(pickled)
    assert b"experiment.figures" not in content
    assert "Readout errors" in pickle.loads(content).figure("readout").figure.get_suptitle()


def test_the_figures_of_a_composite_wait_too():
    parts = [fast(JointTomography(ghz(1), None, [qubit]), plot=True) for qubit in (0, 3)]
    with nothing_is_drawn():
        data = ParallelExperiment(parts, Device()).run(backend_run=True).block_for_results()
    # These two qubits are misread with 1% and 12%.
    tops = [data.figure(name).figure.axes[0].get_ylim()[1] for name in ("readout", "readout-1")]
    assert tops[1] > 3 * tops[0]


def test_a_figure_that_fails_says_so_and_costs_nothing_else(shots):
    with patch.object(Result, "plot", side_effect=RuntimeError("no fonts")):
        data = analysed(shots, n_resamples=0)
    with pytest.warns(UserWarning, match="failed.*no fonts"):
        again = stored(data)
    assert b"no fonts" in again.figure("state").figure
    assert again.artifacts("result").data.states["state"].quantities["fidelity"].value > 0.9
