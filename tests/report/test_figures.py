import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.text import Text

from qiskit_statemeas import InputError
from qiskit_statemeas.inference.findings import PlaneBins
from qiskit_statemeas.report.figures import column_figures

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["histograms", "response", "quantities", "state", "residuals", "likelihood_ratio"]


@pytest.fixture(scope="module")
def result(make_result):
    return make_result(cuts=2)


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def labelled(axes):
    return {line.get_label(): line for line in axes.lines}


def line_sets(axes):
    return [each.get_segments() for each in axes.collections if isinstance(each, LineCollection)]


def in_first_tile(axes, points):
    """Undo the tiling by the tick labels alone, as a reader does."""
    values = []
    for axis, along, part in (axes.xaxis, 0, slice(2)), (axes.yaxis, 1, slice(-2, None)):
        labels = [float(label.get_text()) for label in axis.get_ticklabels()[part]]
        labels = np.log10(labels) if "share" in axis.get_label_text() else labels
        values.append(
            np.polyval(np.polyfit(axis.get_ticklocs()[part], labels, 1), points[:, along])
        )
    return values


def test_a_worker_thread_makes_every_figure(result):
    with ThreadPoolExecutor(1) as pool:
        figures = pool.submit(result.figures).result()
    assert list(figures) == [*NAMES, "readout"]
    copy = pickle.loads(pickle.dumps(figures["likelihood_ratio"]))
    assert copy._repr_png_().startswith(b"\x89PNG")


def test_figures_need_no_pyplot():
    code = "import sys, qiskit_statemeas.report.figures; print('matplotlib.pyplot' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_what_does_not_apply_is_left_out(result, make_state):
    bare = replace(result, bootstrap=None, states={"s": make_state(quantities={})})
    assert list(bare.figures()) == ["histograms", "response", "state", "residuals", "readout"]
    with pytest.raises(InputError, match="n_resamples"):
        bare.plot("likelihood_ratio")


@pytest.mark.parametrize(
    ("name", "runs", "message"),
    [
        ("histogram", None, "Did you mean 'histograms'"),
        ("state", [1], "'histograms' only"),
        ("histograms", [0], "at least 1"),
        ("histograms", [9], "no run 9"),
        ("histograms", [], "lists 0"),
        ("histograms", 3, "list of run numbers"),
    ],
)
def test_bad_requests(result, name, runs, message):
    with pytest.raises(InputError, match=message):
        result.plot(name, runs=runs)


def test_a_histogram_shows_the_fit_between_its_edges(result):
    axes = result.plot("histograms", runs=[6, 2]).axes[0]
    assert [text.get_text() for text in axes.texts] == ["6: bell (90°, 75°)", "2: |00⟩ (90°, 15°)"]
    _, fits, edges = line_sets(axes)
    x, y = in_first_tile(axes, fits[0])
    # The edges are 8, 14, ..., and a count equal to an edge lies in the upper bin.
    np.testing.assert_allclose(x[1:-1:2], [7.5, 13.5, 19.5, 25.5, 31.5])
    np.testing.assert_allclose(in_first_tile(axes, np.array(edges)[:5, 0])[0], x[1:-1:2])
    shots = 500 * 10 ** y[::2] * (x[1::2] - x[::2])
    visible = result.runs[5].expected > 15
    assert visible.sum() > 2
    np.testing.assert_allclose(shots[visible], result.runs[5].expected[visible])


def test_a_pair_has_detector_0_across(make_result):
    result = make_result(detectors=[[0, 1], [2]], n_runs=1)
    axes = result.plot("histograms").axes[0]
    (mesh,) = axes.findobj(QuadMesh)[:1]
    corners = mesh.get_coordinates()
    centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
    x, y = np.round(in_first_tile(axes, centres), 6)
    cells = np.digitize(x, result.edges[0]) + 3 * np.digitize(y, result.edges[1])
    areas = np.prod(corners[1:, 1:] - corners[:-1, :-1], axis=-1).ravel()
    shots = np.bincount(cells, mesh.get_array().filled(0).ravel() * areas)
    np.testing.assert_allclose(500 * shots / shots.sum(), result.runs[0].counts)


def test_iq_edges_lie_where_the_projection_meets_them(make_result):
    result = make_result(detectors=[[0]], signal="iq", n_runs=1, cuts=2)
    axes = result.plot("histograms").axes[0]
    i, q = in_first_tile(axes, np.concatenate(line_sets(axes)[1]))
    np.testing.assert_allclose(((i + 1j * q) * np.exp(-0.6j)).real, np.repeat(result.edges[0], 2))


def test_shots_beyond_the_grid_are_counted(result):
    histogram = replace(result.histograms[0], outside=np.arange(8))
    figure = replace(result, histograms=[histogram]).plot("histograms")
    assert "beyond the range shown: 28 shots" in figure.axes[0].get_xlabel()


def test_a_hundred_runs_have_titles_that_do_not_overlap(make_result):
    figure = make_result(detectors=[[0], [1]], n_runs=100, shots=50).plot("histograms")
    figure.draw_without_rendering()
    for axes in figure.axes:
        boxes = [text.get_window_extent() for text in axes.texts]
        assert len(boxes) == 100
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_no_tile_has_angles_cut_short_and_no_gap_has_ticks(result):
    rotation = "(90°, -90°) (0°, 0°) (90°, 0°) (90°, -90°) (90°, 0°) (0°, 0°)"
    runs = [replace(run, label="run 5 (ZYXYZX)", rotation=rotation) for run in result.runs]
    axes = replace(result, runs=runs).plot("histograms", runs=[5] * 7).axes[0]
    assert axes.texts[0].get_text() == "5 (ZYXYZX): bell (…)"
    assert 2 < axes.get_xticks().max() < 3


def test_a_column_shows_the_references_and_the_unrotated_probe_first(make_result):
    result = make_result(n_runs=40, shots=50)
    runs = [replace(run, deviance=float(index)) for index, run in enumerate(result.runs)]
    figure = dict(column_figures(replace(result, runs=runs[::-1])))["histograms"]
    numbers = [int(text.get_text().split(":")[0]) for text in figure.axes[0].texts]
    assert sorted(numbers[:4]) == [1, 2, 3, 4] and len(numbers) < 40
    assert runs[numbers[4] - 1].rotation == "no rotation" and numbers[5] == 40


def test_of_very_many_runs_the_worst_are_shown(make_result):
    result = make_result(detectors=[[i] for i in range(6)], signal="bits", n_runs=750, shots=50)
    result.runs[700] = replace(result.runs[700], deviance=1e4)
    figure = result.plot("histograms")
    assert "120 of 750 runs; the last 115 fit worst" in figure.get_suptitle()
    assert any(text.startswith("701: ") for text in texts(figure))
    assert "  run 701" in texts(result.plot("residuals"))


def test_each_detector_gets_its_own_part_of_a_large_response(make_result):
    result = make_result(detectors=[[0, 1], [2]], n_runs=1, cuts=4)
    rng = np.random.default_rng(1)
    parts = rng.dirichlet(np.full(10, 9), 3), rng.dirichlet(np.full(5, 9), 2)
    response = replace(result.response, matrix=np.kron(parts[1], parts[0]))
    figure = replace(result, response=response).plot("response")
    for axes, part in zip(figure.axes, parts, strict=False):
        np.testing.assert_allclose(axes.collections[0].get_array(), part)


def test_bins_are_named_by_the_counts_in_them(result):
    labels = [label.get_text() for label in result.plot("response").axes[0].get_xticklabels()]
    assert labels == ["≤7", "8–13", "14–19", "20–25", "26–31", "≥32"]


def test_only_an_identifiable_quantity_is_drawn_as_a_point(result):
    fidelity, open_one = map(labelled, result.plot("quantities").axes)
    assert fidelity["value"].get_xdata() == [0.989961]
    assert tuple(fidelity["95% interval"].get_xdata()) == (0.985632, 0.993791)
    assert "value" not in open_one
    assert tuple(open_one["bounds"].get_xdata()) == (-0.07, 0.061)


def test_undetermined_entries_show_no_number(result):
    state = result.states["bell"]
    figure = result.plot("state")
    real, imaginary = (axes.collections[0].get_array() for axes in figure.axes[:2])
    np.testing.assert_array_equal(real.mask, ~state.determined[0])
    np.testing.assert_allclose(imaginary, state.density_matrix.imag)
    assert len(figure.axes[0].texts) == 14
    assert "not determined by the settings" in texts(figure)


def test_many_ions_show_populations_and_parity_in_place_of_a_matrix(result, make_state):
    blocks = [np.diag([0.5, 0, 0, 0.1, 0.4]), np.zeros((3, 3)), np.zeros((1, 1))]
    state = make_state(density_matrix=None, determined=None, spin_blocks=blocks)
    (axes,) = replace(result, states={"bell": state}).plot("state").axes
    assert [bar.get_height() for bar in axes.patches] == [0.5, 0, 0, 0.1, 0.4]
    # No run of this result measured them.
    assert axes.patches[0].get_hatch()


@pytest.mark.parametrize("determined", [True, False])
def test_the_fringe_shows_points_error_bars_and_fit(result, make_scan, determined):
    state = make_scan(2, determined=determined)
    left, right = replace(result, states={"bell": state}).plot("fringe").axes
    assert [bar.get_height() for bar in left.patches] == list(state.populations.values)
    _, curve, points, *_ = right.lines
    np.testing.assert_allclose(points.get_xdata().astype(float), [0, 60, 120])
    np.testing.assert_allclose(points.get_ydata().astype(float), state.fringe.parities)
    np.testing.assert_allclose(np.ptp(line_sets(right)[0], axis=1)[:, 1], 2 * state.fringe.errors)
    assert (curve.get_linestyle() == "-") == determined


def test_the_readout_figure_has_each_qubits_rates_in_percent(large):
    axes = large.plot("readout").axes[0]
    places, rates = labelled(axes)["error on |1⟩"].get_data()
    assert list(np.round(places)) == list(range(100))
    np.testing.assert_allclose(rates, [100 * each.error_rates[1].value for each in large.readout])
    assert axes.get_xlabel() == "qubit"


def test_a_result_without_a_fit_has_the_figures_that_need_none(large):
    figures = large.figures()
    assert set(figures) == {"response", "quantities", "fringe", "readout"}
    assert "6 of 100 detectors that misread most" in figures["response"].get_suptitle()
    assert figures["response"].axes[5].get_xlabel() == "reading of detector 99"
    assert labelled(figures["quantities"].axes[0])["uncorrected"].get_xdata() == [0.31]


def test_many_states_stand_side_by_side(result, make_state, make_quantity):
    states = {
        f"s{index}": make_state(quantities={"fidelity": make_quantity(value=0.9 + index / 1000)})
        for index in range(30)
    }
    many = replace(result, states=states, combinations={"mean": make_quantity()})
    fidelities, mean = many.plot("quantities").axes
    assert [label.get_text() for label in fidelities.get_yticklabels()] == list(states)
    values = [line.get_xydata()[0] for line in fidelities.lines if line.get_label() == "value"]
    np.testing.assert_allclose(values, [[0.9 + index / 1000, index] for index in range(30)])
    assert mean.get_xlabel() == "mean: 0.9900 [0.9856, 0.9938]"
    assert "the first 6 of 30" in many.plot("state").get_suptitle()
    assert many.plot("state", states=["s29"]).axes[0].get_title() == "s29: real part"
    with pytest.raises(InputError, match="unknown state 's30'"):
        many.plot("state", states=["s30"])


def test_bins_in_the_plane_are_parted_by_their_borders(make_result):
    result = make_result(detectors=[[0, 1]], signal="iq", n_runs=1)
    centres = np.exp(0.6j) * np.array([2, 20 + 5j, 38])
    plane = PlaneBins(centres=centres, covariances=np.array([16 * np.eye(2)] * 3), shares=np.eye(3))
    binning = replace(result.binning, planes=[plane])
    axes = replace(result, binning=binning).plot("histograms").axes[0]
    i, q = in_first_tile(axes, np.concatenate(line_sets(axes)[1]))
    distances = np.sort(np.abs((i + 1j * q)[:, None] - centres), axis=1)
    assert len(distances) > 100
    np.testing.assert_allclose(distances[:, 0], distances[:, 1], atol=0.5)


def test_few_points_of_a_profile_are_joined_by_a_parabola(result, make_state, make_quantity):
    quantity = make_quantity(profile=np.array([[0.98, 4], [0.99, 0], [0.995, 1]]))
    figure = replace(result, states={"s": make_state(quantities={"q": quantity})}).plot(
        "quantities"
    )
    values, drops = labelled(figure.axes[0])["likelihood profile"].get_data()
    assert len(values) > 20
    np.testing.assert_allclose(drops, ((values - 0.99) / 0.005) ** 2, atol=1e-12)


def test_residuals_are_in_standard_deviations(result):
    expected = np.full(6, 1e6)
    run = replace(
        result.runs[0], counts=np.add(expected, [3000, -1000, -2000, 0, 0, 0]), expected=expected
    )
    image = replace(result, runs=[run]).plot("residuals").axes[0].collections[0]
    np.testing.assert_allclose(image.get_array()[0], [3, -1, -2, 0, 0, 0], atol=0.01)


def test_a_very_poor_fit_leaves_the_distribution_visible(result):
    poor = replace(result, fit=replace(result.fit, log_likelihood_ratio=-5000.0))
    figure = poor.plot("likelihood_ratio")
    assert figure.axes[0].get_xlim()[0] > -50
    assert "these data: -5000.00, far off the scale" in texts(figure)


def test_names_stay_text(result, make_state, make_quantity):
    names = ["$\\bad{$", "_under", "a\nb\x00", "量", "w" * 3000]
    states = {names[0]: make_state(quantities=dict.fromkeys(names, make_quantity()))}
    runs = [
        replace(run, label=f"run 1 (x{name})", prepare=name)
        for run, name in zip(result.runs, names, strict=False)
    ]
    odd = replace(result, states=states, runs=runs)
    for name in ("histograms", "quantities", "residuals"):
        figure = odd.plot(name)
        figure.draw_without_rendering()
        shown = texts(figure)
        assert all(any(part in text for text in shown) for part in (*names[:2], r"a\nb\x00"))
        assert max(map(len, shown)) < 100
        assert name == "quantities" or any("1 (x_under):" in text for text in shown)


def test_a_failed_fit_is_marked_on_every_figure(result, make_state, make_quantity):
    kept = ("value", "identifiable", "spectrum")
    nothing = {name: None for name in vars(make_quantity()) if name not in kept}
    quantities = {"a": make_quantity(**nothing), "b": make_quantity(identifiable=False, **nothing)}
    failed = replace(
        result,
        fit=replace(result.fit, converged=False, p_value=None),
        states={"bell": make_state(quantities=quantities, determined=None)},
    )
    figures = failed.figures()
    assert all("did not converge" in figure.get_suptitle() for figure in figures.values())
    assert "not all entries are determined" in figures["state"].get_suptitle()
    figures["quantities"].draw_without_rendering()


@pytest.mark.parametrize("padding", ["", "_of_a_very_long_name"])
def test_the_states_of_a_sweep_keep_labels_that_tell_them_apart(make_result, make_state, padding):
    names = [f"bell_delay{padding}_{time}0us{padding}_echo" for time in (1, 2)]
    result = make_result(states={name: make_state() for name in names})
    axes = result.plot("quantities", column=True).axes[0]
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert len(set(labels)) == 2
    assert padding or "10us" in labels[0]
