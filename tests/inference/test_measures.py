from dataclasses import replace

import numpy as np
import pytest

from benchmarks.leaky_lab import OWN_SIGNAL, LeakyLab
from benchmarks.measures import (
    ALL,
    COHERENCE,
    TURNED,
    dephased,
    ghz_bits,
    parity_scan,
    product_vector,
    pure,
    tomography,
    true_measures,
    two_ions,
)
from benchmarks.simulated import BELL, Photons, ghz, random_vector, with_white_noise
from qiskit_statemeas import Dataset, InputError, Run
from qiskit_statemeas.inference.findings import Quantity
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.pipeline import check_analysable
from qiskit_statemeas.inference.questions.coherence import Coherence
from qiskit_statemeas.inference.questions.measures import Contrast, Phase
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.operators import as_state
from qiskit_statemeas.model.settings import default_references, pauli_probes
from tests.inference.helpers import codes, quantity, quick

NOISY = with_white_noise(TURNED, 0.925)
WERNER = with_white_noise(BELL, 0.9)
Z_ON_BOTH, X_ON_BOTH = Setting("rho"), Setting("rho", rotate=(np.pi / 2, np.pi / 2))


def measure(lab, names, seed=0, **options):
    return quick(lab.dataset(seed), measures=names, **options).states["rho"].quantities


def holds(ends, truth, slack=1e-9):
    return ends[0] - slack <= truth <= ends[1] + slack


def with_probes(lab, probes):
    return replace(lab, settings=[*default_references(lab.detectors), *probes])


@pytest.mark.parametrize("method", ["auto", "likelihood"])
def test_every_measure_of_a_turned_state(method):
    found = measure(tomography(NOISY, 20_000), ALL, method=method)
    coherence = 0.9 * np.sin(1.2)
    values = [0.95, coherence, 0.7, (0.95 + coherence) / 2, 0.8575, coherence - 0.05]
    assert list(found) == ["fidelity", *ALL]
    for name, truth in zip(ALL, [*values, values[-1] / 2], strict=True):
        own = found[name]
        assert own.identifiable and own.bounds == (own.value, own.value)
        assert holds(own.interval, truth) and np.ptp(own.interval) < 0.04, name
        assert own.fitted_value == pytest.approx(own.value, abs=0.005)


def test_the_lower_index_comes_first_and_unequal_amplitudes_keep_their_sizes():
    vector = np.array([0, 0.8, 0.6 * np.exp(-2j), 0])
    lab = replace(tomography(with_white_noise(vector, 0.9), 20_000), target={"10": 3j, "01": 4})
    found = measure(lab, ["phase", "phase_free_fidelity"])
    assert found["phase"].value == pytest.approx(-2, abs=0.02)
    assert found["phase_free_fidelity"].value == pytest.approx(0.9, abs=0.015)


def test_the_intervals_carry_the_uncertainty_of_the_readout():
    lab, names = tomography(with_white_noise(TURNED, 0.7), 20_000), ["contrast", "purity"]
    probes = [run for run in lab.runs(0) if run.state]
    widths = []
    for shots in (500, 20_000):
        references = [run for run in replace(lab, shots=shots).runs(0) if not run.state]
        result = quick(lab.dataset_of(references + probes), measures=names)
        widths.append(np.array([np.ptp(quantity(result, name).interval) for name in names]))
    assert (widths[0] > 2 * widths[1]).all()


def test_a_phase_interval_runs_across_the_cut():
    state = with_white_noise(ghz(2, np.pi), 0.9)
    found = measure(two_ions(state, 2000), ["phase"])["phase"]
    low, high = found.interval
    assert found.period == 2 * np.pi and -np.pi < found.value <= np.pi
    assert low < np.copysign(np.pi, found.value) < high and high - low < 0.15


def test_a_dephased_state_is_neither_coherent_nor_entangled():
    lab = tomography(dephased(2, 0, population=1), 1000)
    found = [measure(lab, [*COHERENCE[1:], "concurrence", "negativity"], s) for s in range(6)]
    assert all(own["contrast"].value > 0 for own in found)
    for name, limit in [("contrast", 0), ("concurrence", 0), ("phase_free_fidelity", 0.5)]:
        assert sum(own[name].interval[0] > limit for own in found) <= 1
    assert sum(np.ptp(own["phase"].interval) < 6.28 for own in found) <= 1


@pytest.mark.parametrize("contrast", [0, 0.02, 0.05, 0.5])
@pytest.mark.parametrize("errors", [(0.01, 0.01), (0.002, 0.03)])
def test_the_geometry_of_the_coherence_keeps_the_confidence_level(contrast, errors):
    """With normal errors on the real and the imaginary part in place of an analysis."""
    target, rng = as_state(BELL, 4), np.random.default_rng(0)
    truth, misses = contrast * np.array([np.cos(0.5), np.sin(0.5)]), np.zeros(2)
    for estimate in truth + errors * rng.normal(size=(300, 2)):

        def answer(linear, estimate=estimate):
            turn = linear.terms[0].operator.entries[1, 0]
            direction = np.array([turn.real, turn.imag])
            value, reach = direction @ estimate, 1.96 * np.linalg.norm(direction * errors)
            ends = {"bounds": (value, value), "interval": (value - reach, value + reach)}
            return Quantity(value=value, identifiable=True, spectrum=(-1, 1), **ends)

        coherence = Coherence("rho", target, answer)
        answers = {part: answer(part) for part in coherence.parts}
        length, angle = (kind(coherence).assemble(answers, 0.95) for kind in (Contrast, Phase))
        is_right = np.ptp(angle.interval) > 6.28 or (contrast and holds(angle.interval, 0.5))
        misses += [not holds(length.interval, contrast), not is_right]
    assert misses.max() / 300 < 0.07


def test_the_ends_of_the_purity_are_reached():
    product_state = measure(tomography(pure(product_vector(2)), 1000), ["purity", "concurrence"])
    assert product_state["purity"].interval[1] == 1
    assert product_state["concurrence"].interval[0] == 0
    assert measure(tomography(np.eye(2) / 2, 1000), ["purity"])["purity"].interval[0] == 0.5


def test_one_quadrature_leaves_the_other_within_the_populations():
    found = measure(two_ions(NOISY, 100_000, phases=2), COHERENCE)
    real = 0.9 * np.sin(1.2) * np.cos(0.7)
    longest = 2 * np.sqrt(NOISY[0, 0] * NOISY[3, 3]).real
    assert found["population"].identifiable
    assert not any(found[name].identifiable for name in COHERENCE[1:])
    assert found["contrast"].bounds == pytest.approx((real, longest), abs=0.015)
    turn = np.arccos(real / longest)
    assert found["phase"].bounds == pytest.approx((-turn, turn), abs=0.025)
    best = found["phase_free_fidelity"].bounds
    assert best == pytest.approx(((0.95 + real) / 2, (0.95 + longest) / 2), abs=0.01)


def test_populations_alone_say_nothing_of_the_coherence():
    found = measure(with_probes(tomography(WERNER, 20_000), [Z_ON_BOTH]), ALL)
    assert np.ptp(found["phase"].bounds) == pytest.approx(2 * np.pi)
    assert found["contrast"].bounds == pytest.approx((0, 0.933), abs=0.01)
    assert found["phase_free_fidelity"].bounds == pytest.approx((0.467, 0.933), abs=0.01)
    assert found["purity"].bounds == pytest.approx((np.sum(np.diag(WERNER) ** 2), 1), abs=0.01)
    assert found["concurrence"].bounds == (0, 1) and found["negativity"].bounds == (0, 0.5)


def test_two_settings_give_the_least_entanglement_that_fits():
    lab = with_probes(tomography(WERNER, 200_000), [Z_ON_BOTH, X_ON_BOTH])
    found = measure(lab, ["concurrence", "negativity"])
    # ZZ = XX = 13/15, and the least entangled such state has the concurrence ZZ + XX - 1.
    assert not found["concurrence"].identifiable
    assert found["concurrence"].bounds == pytest.approx((11 / 15, 1), abs=0.01)
    assert found["negativity"].bounds == pytest.approx((11 / 30, 0.5), abs=0.005)


def test_ions_on_one_counter_do_not_get_the_purity_of_their_average():
    # Averaged over the two ions, |01> has the purity 1/2.
    lab = two_ions(pure(np.eye(4)[1]), 3000)
    result = quick(lab.dataset(0), measures=["purity"])
    found = quantity(result, "purity")
    assert result.fit.state_space == "dense" and "not-identifiable" in codes(result)
    assert not found.identifiable and found.bounds == pytest.approx((0.5, 1), abs=0.03)


def test_the_coherence_of_ions_needs_only_the_total_spin():
    detectors, state = [[0, 1, 2]], dephased(3, 0.7)
    lab = replace(tomography(state, 3000), detectors=detectors, readout=Photons([2, 22, 42, 62]))
    result = quick(with_probes(lab, parity_scan(3, 4)).dataset(1), measures=COHERENCE)
    assert result.fit.state_space == "spin"
    for name in COHERENCE:
        found = quantity(result, name)
        assert found.identifiable and holds(found.interval, true_measures(state, ghz(3))[name])


@pytest.mark.parametrize("state", [NOISY, WERNER, pure(TURNED)])
def test_the_fidelity_to_a_mixed_target(state):
    result = quick(tomography(state, 5000, WERNER).dataset(1))
    found = quantity(result)
    assert list(result.states["rho"].quantities) == ["fidelity", "target_overlap"]
    assert holds(found.interval, true_measures(state, WERNER)["fidelity"], 1e-6)
    assert found.identifiable and np.ptp(found.interval) < 0.12


def test_a_mixed_target_needs_only_the_entries_on_its_support():
    target = np.diag([0.5, 0, 0, 0.5])
    for phases, determined in ((4, True), (2, False)):
        lab = replace(two_ions(NOISY, 5000, phases), target=target)
        found = quantity(quick(lab.dataset(0)))
        assert found.identifiable == determined
        assert holds(found.interval, true_measures(NOISY, target)["fidelity"])


def test_the_purity_of_a_qutrit():
    state, rng = with_white_noise(random_vector(3, 1), 0.8), np.random.default_rng(0)
    runs = []
    for _ in range(6):
        unitary = np.linalg.qr(rng.normal(size=(3, 3, 2)) @ [1, 1j])[0]
        counts = rng.multinomial(20_000, np.diag(unitary @ state @ unitary.conj().T).real)
        runs.append(Run("rho", unitary=unitary, counts=dict(zip("012", counts, strict=True))))
    dataset = Dataset(runs, povm=[np.diag(row) for row in np.eye(3)])
    found = quantity(quick(dataset, response="ideal", measures=["purity"]), "purity")
    assert holds(found.interval, 0.66) and found.spectrum == (1 / 3, 1)


def test_a_stated_error_of_the_initial_state_reaches_the_measures():
    dataset, names = tomography(NOISY, 20_000).dataset(0), ["contrast", "concurrence"]
    stated = quick(dataset, measures=names, preparation_error=0.01)
    warm = quick(dataset, measures=names, initial_excitation=0.01)
    for name in names:
        shift = quantity(warm, name).value - quantity(stated, name).value
        assert shift < -0.02
        assert quantity(stated, name).systematic[0] == pytest.approx(shift, rel=0.15)
        assert quantity(warm, name).systematic is None


def test_a_fit_that_did_not_converge_gives_no_interval():
    lab = tomography(NOISY, 1000)
    found = measure(lab, ALL, max_iterations=2, method="likelihood")
    assert all(own.interval is None and own.bounds is None for own in found.values())


def test_forty_qubits_need_no_density_matrix():
    dataset = ghz_bits(40, 0.6, 200, seed=1)
    found = quick(dataset, measures=COHERENCE).states["rho"].quantities
    for name, truth in zip(COHERENCE, [0.9, 0.6, 3, 0.75], strict=True):
        own = found[name]
        assert own.method == "direct" and own.fitted_value is None
        assert own.identifiable and own.value == pytest.approx(truth, abs=np.ptp(own.interval))
    assert found["contrast"].uncorrected == pytest.approx(0.6 * 0.985**40, abs=0.05)

    unscanned = Dataset(dataset.runs[:3], qubits=40, states=dataset.targets)
    found = quick(unscanned, measures=COHERENCE).states["rho"].quantities
    assert found["contrast"].bounds == pytest.approx((0, found["population"].value))
    assert not found["contrast"].identifiable and np.ptp(found["phase"].interval) > 6.28


def test_the_purity_of_four_qubits_is_free_of_the_bias_of_the_fit():
    state = with_white_noise(ghz(4), 0.95)
    found = measure(tomography(state, 1000), ["purity"])["purity"]
    truth = np.trace(state @ state).real
    assert holds(found.interval, truth) and found.method == "direct"
    assert abs(found.value - truth) < 0.025 and found.fitted_value < found.value


def test_leaked_shots_count_against_the_coherence_but_not_the_unleaked_fidelity():
    settings = [*map(Setting, ("00", "11", "22")), *pauli_probes("rho", 2)]
    lab = LeakyLab(NOISY, BELL, [[0], [1]], OWN_SIGNAL, settings, 20_000, leaks=0.05)
    result = quick(lab.dataset(0), leakage="own", measures=["contrast"])
    truth = lab.truth() | {"contrast": 0.95**2 * 0.9 * np.sin(1.2)}
    for name in ("fidelity_unleaked", "contrast"):
        found = quantity(result, name)
        assert holds(found.interval, truth[name]) and np.ptp(found.interval) < 0.03


def design(qubits, target, shared=False, **more):
    detectors = [list(range(qubits))] if shared else [[qubit] for qubit in range(qubits)]
    settings = [*default_references(detectors), *parity_scan(qubits, 2)]
    return Design(settings, detectors=detectors, states={"rho": target}, **more)


@pytest.mark.parametrize(
    ("asked", "options", "message"),
    [
        (design(2, None), {"measures": ["phase"]}, "two amplitudes.*no target"),
        (design(2, "01"), {"measures": ["population"]}, "two amplitudes"),
        (design(2, WERNER), {"measures": ["contrast"]}, "two amplitudes"),
        (design(3, None), {"measures": ["concurrence"]}, "two qubits"),
        (design(1, None), {"measures": ["negativity"]}, "at least two"),
        (design(12, None, shared=True), {"measures": ["purity"]}, "full density matrix"),
        (design(2, None, shared=True), {"measures": ["purity"], "state_space": "spin"}, "averaged"),
        (design(2, None), {"measures": ["purity"], "leakage": "0"}, "leak"),
        (design(2, None, observables={"purity": "ZZ"}), {"measures": ["purity"]}, "same name"),
    ],
)
def test_what_cannot_be_measured_is_refused_before_any_data(asked, options, message):
    with pytest.raises(InputError, match=message):
        check_analysable(asked, Options.from_mapping(options))


def test_a_mixed_target_too_large_for_a_fidelity_is_not_dropped_in_silence():
    dataset = ghz_bits(7, 0.7, 100, seed=0)
    result = quick(dataset, target=dephased(7, 0.7))
    assert list(result.states["rho"].quantities) == ["target_overlap"]
    assert "mixed-target" in codes(result)
    assert "mixed-target" not in codes(quick(tomography(NOISY, 200).dataset(0), target=WERNER))
