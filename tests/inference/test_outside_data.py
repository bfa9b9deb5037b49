"""Against an independent fit of other people's data."""

import pytest

from qiskit_statemeas import analyze_file
from tests.inference.helpers import codes

NIST = {
    "fidelity": (0.98996, (0.98563, 0.99379)),
    "zz": (0.98748, (0.97994, 0.99387)),
    "only_ion_0_bright": (0.00307, (0.00086, 0.00577)),
}
THREE_EDGES = [[-0.783, -0.501, -0.218], [-0.00533, 0.318, 0.641]]


def analysed(cases, name, **options):
    result = analyze_file(cases / name / "experiment.toml", n_resamples=0, **options)
    (state,) = result.states.values()
    return result, state.quantities


def test_nist_two_ions(cases):
    result, quantities = analysed(cases, "nist_two_ions")
    for name, (value, interval) in NIST.items():
        assert quantities[name].identifiable
        assert quantities[name].value == pytest.approx(value, abs=2e-5)
        assert quantities[name].plain_interval == pytest.approx(interval, abs=1e-4)
    assert quantities["xz"].bounds == pytest.approx((-0.0700, 0.0610), abs=1e-4)
    assert quantities["xz"].plain_interval == pytest.approx((-0.1485, 0.1429), abs=1e-4)
    assert "not-identifiable" in codes(result)
    assert result.fit.log_likelihood_ratio == pytest.approx(-11.7552, abs=1e-3)


@pytest.mark.parametrize(("thresholds", "tolerance"), [((0.3, 0.25), 3e-4), ((3e-3, 3e-3), 2e-5)])
def test_nist_by_the_papers_solver(cases, thresholds, tolerance):
    options = dict(zip(("state_threshold", "response_threshold"), thresholds, strict=True))
    _, quantities = analysed(
        cases, "nist_two_ions", solver="alternating", observables={}, **options
    )
    assert quantities["fidelity"].value == pytest.approx(0.98996, abs=tolerance)


@pytest.mark.parametrize(
    ("options", "value", "interval"),
    [({}, 0.99503, (0.98723, 0.99982)), ({"edges": THREE_EDGES}, 0.99677, (0.99085, 0.99989))],
)
def test_delft_two_transmons(cases, options, value, interval):
    result, quantities = analysed(cases, "delft_two_transmons", method="likelihood", **options)
    assert quantities["fidelity"].value == pytest.approx(value, abs=2e-5)
    assert quantities["fidelity"].plain_interval == pytest.approx(interval, abs=1e-4)
    if not options:
        assert result.fit.log_likelihood_ratio == pytest.approx(-89.711, abs=2e-3)
