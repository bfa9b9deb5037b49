"""What is certified, and the sentence for a paper."""

from dataclasses import replace

import numpy as np
import pytest

from qiskit_statemeas import InputError
from qiskit_statemeas.inference.findings import Caveat, Target
from qiskit_statemeas.inference.summary.views import completed
from qiskit_statemeas.report import pages
from qiskit_statemeas.report.answer import correction, entanglement


@pytest.fixture(scope="module")
def ask(large):
    """The large result with these quantities, limit and options."""

    def asking(quantities, limit=0.5, **options):
        target = Target(description="|t>", separable_limit=limit)
        state = replace(large.states["bell"], quantities=quantities, target=target)
        provenance = replace(large.provenance, options=options)
        return replace(large, states={"bell": state}, provenance=provenance)

    return asking


def certified(result):
    result = completed(result)
    verdict = entanglement(result, result.states["bell"])
    return None if verdict is None else verdict.certified


@pytest.mark.parametrize(
    ("changes", "limit", "expected"),
    [
        ({}, 0.5, True),
        ({}, 0.56, False),
        ({"interval": (0.5, 0.7)}, 0.5, False),
        ({"interval": None}, 0.5, False),
        ({"systematic": (-0.04, 0.0)}, 0.5, True),
        ({"systematic": (-0.06, 0.0)}, 0.5, False),
        ({"identifiable": False}, 0.5, True),
        ({}, 1.0, None),
        ({}, None, None),
    ],
)
def test_the_whole_interval_must_lie_above_the_limit(ask, make_estimate, changes, limit, expected):
    assert certified(ask({"fidelity": make_estimate(0.6, 0.05, **changes)}, limit)) is expected


def test_an_interval_that_may_not_hold_certifies_nothing(large):
    spoilt = replace(large, warnings=[Caveat(code="poor-fit", message="")])
    assert certified(spoilt) is False
    assert spoilt.sentence().startswith("[Not for publication. The data do not follow")
    assert "certifies" not in spoilt.sentence()


@pytest.mark.parametrize(("name", "value"), [("phase_free_fidelity", 0.9), ("negativity", 0.06)])
def test_a_measure_certifies_but_no_observable_of_its_name(ask, make_estimate, name, value):
    quantities = {"fidelity": make_estimate(0.2, 0.05), name: make_estimate(value, 0.05)}
    assert certified(ask(quantities, measures=[name])) is True
    assert certified(ask(quantities)) is False


def test_negativity_does_not_claim_all_qubits(ask, make_estimate):
    text = str(ask({"negativity": make_estimate(0.3, 0.05)}, measures=["negativity"]))
    assert "entanglement of qubit 0 with the rest is certified" in text


def test_the_sentence(large):
    assert large.sentence() == (
        "The fidelity of the prepared state to (|0…0⟩ + |1…1⟩)/√2 is 0.860 (direct estimate; "
        "95% confidence interval: 0.820 to 0.900), from 1,000 shots and 4,000 reference "
        "shots that calibrate the readout. We use the squared convention, F = ⟨ψ|ρ|ψ⟩. The result "
        "is corrected for readout errors (0.310 without the correction), and the interval includes "
        "the statistical uncertainty of that correction. This certifies genuine 100-qubit "
        "entanglement, since the 95% interval of the fidelity lies above 1/2. The analysis trusts "
        "the initial state, and assumes no leakage. We used qiskit-statemeas, which builds on "
        "joint state and measurement tomography (A. C. Keith, C. H. Baldwin, S. Glancy and "
        "E. Knill, arXiv:1803.08245)."
    )


def test_the_sentence_gives_no_value_that_the_data_do_not(ask, make_estimate):
    quantities = {
        "fidelity": make_estimate(0.7777, 0.2, identifiable=False, bounds=(0.6, 0.95)),
        "phase": make_estimate(1.234, np.pi, period=2 * np.pi),
    }
    result = ask(quantities, measures=["phase"])
    assert "lies between 0.578 and 0.978" in result.sentence()
    assert "0.778" not in result.sentence()
    assert "the phase is not resolved" in result.sentence(quantity="phase")


def test_the_sentence_names_what_was_declared(ask, make_estimate):
    fidelity = make_estimate(0.9, 0.02, systematic=(-0.011, 0.002), scatter_factor=1.62)
    text = ask(
        {"fidelity": fidelity}, initial_excitation=[0.01, 0.02], pulse_area_error=0.005
    ).sentence()
    assert "initial excitation of 1% to 2%" in text
    assert "widened 1.6 times" in text
    assert "0.5% in the pulse area add a systematic range of −0.011 to +0.002" in text


@pytest.mark.parametrize(
    ("asked", "model", "words"),
    [
        ("ideal", "ideal", "taken as perfect"),
        ([[0.9, 0.1], [0, 1]], "known", "taken as exact"),
        ("auto", "grouped", "uncertainty of that correction"),
    ],
)
def test_only_a_fitted_response_is_said_to_be_in_the_interval(ask, large, asked, model, words):
    result = ask(large.states["bell"].quantities, response=asked)
    text = replace(result, response=replace(large.response, model=model)).sentence()
    assert words in text
    assert ("uncertainty of that correction" in text) == (asked == "auto")


def test_several_states_and_their_combinations(large, make_estimate):
    states = dict.fromkeys(["bell", "other"], large.states["bell"])
    two = replace(large, states=states, combinations={"gap": make_estimate(0.1, 0.03)})
    with pytest.raises(InputError, match="'bell' or 'other'"):
        two.sentence()
    with pytest.raises(InputError, match="unknown quantity"):
        two.sentence("bell", "purity")
    assert "of the state “bell” to" in two.sentence("bell")
    assert two.sentence(quantity="gap").startswith("The combination “gap” is 0.100 (95%")


@pytest.fixture(scope="module")
def turned(ask, make_estimate):
    """A GHZ state whose phase is not the target's."""
    quantities = {
        "fidelity": make_estimate(0.08, 0.03, uncorrected=0.14),
        "phase_free_fidelity": make_estimate(0.82, 0.035, uncorrected=0.3),
    }
    return ask(quantities, measures=["phase_free_fidelity"])


def test_a_certificate_follows_the_number_that_it_rests_on(turned):
    assert (
        "The phase-free fidelity is 0.820 (95% confidence interval: 0.785 to 0.855). "
        "This certifies genuine 100-qubit entanglement"
    ) in turned.sentence()
    own = turned.sentence(quantity="phase_free_fidelity")
    assert "This certifies" in own and own.count("0.820") == 1


@pytest.mark.parametrize("n_states", [1, 4])
def test_the_page_opens_with_the_numbers_behind_its_claims(
    turned, make_estimate, monkeypatch, n_states
):
    monkeypatch.setattr(pages, "_pictures", lambda result: {})
    states = dict.fromkeys("abcd"[:n_states], turned.states["bell"])
    combinations = {"gap": make_estimate(0.1, 0.03, systematic=(-0.02, 0.01))}
    page = pages.report_page(replace(turned, states=states, combinations=combinations))
    opening = page.split('<section id="assumptions">')[0].lower()
    assert opening.count("phase-free fidelity 0.820 [0.785, 0.855]") == n_states
    assert "0.100 [0.070, 0.130], systematic [-0.020, +0.010]" in opening


def test_the_correction_is_told_by_the_fidelity_that_certifies(turned, ask, make_estimate):
    assert correction(turned) == (
        "raises the phase-free fidelity from 0.300 to 0.820, so 63% of the value rests on it, "
        "and so does the entanglement"
    )
    quantities = {
        "fidelity": make_estimate(0.51, 0.03, uncorrected=0.48),
        "negativity": make_estimate(0.4, 0.03),
    }
    assert "entanglement" not in correction(ask(quantities, measures=["negativity"]))


def test_a_stated_error_whose_range_failed_certifies_nothing(ask, make_estimate):
    result = ask({"fidelity": make_estimate(0.6, 0.05)}, preparation_error=0.01)
    assert certified(result) is False
    assert "systematic errors add could not be computed" in result.sentence()
    known = make_estimate(0.6, 0.05, systematic=(-0.01, 0.0))
    assert certified(ask({"fidelity": known}, preparation_error=0.01)) is True


@pytest.mark.parametrize(
    ("method", "about", "expected"),
    [
        ("likelihood", {}, False),
        ("direct", {"state": "bell", "quantity": "fidelity"}, False),
        ("direct", {"state": "other", "quantity": "fidelity"}, True),
        ("likelihood", {"state": "bell", "quantity": "fidelity"}, True),
    ],
)
def test_a_bias_that_the_interval_does_not_allow_for_certifies_nothing(
    ask, make_estimate, method, about, expected
):
    result = ask({"fidelity": make_estimate(0.6, 0.05, method=method)})
    warned = replace(result, warnings=[Caveat(code="bias", message="", **about)])
    assert certified(warned) is expected


def test_only_an_interval_from_a_profile_is_called_so(ask, make_quantity):
    # A measure has the drops of its main part, and no profile of its own.
    quantities = {"fidelity": make_quantity(), "purity": make_quantity(profile=None)}
    result = ask(quantities, measures=["purity"])
    assert "profile-likelihood" in result.sentence()
    assert "profile-likelihood" not in result.sentence(quantity="purity")
