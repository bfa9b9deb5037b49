"""Results put together from a known truth, so that tests can choose what there is to show."""

from dataclasses import replace
from math import prod

import numpy as np
import pytest

from qiskit_statemeas import Result
from qiskit_statemeas.inference import findings
from qiskit_statemeas.inference.summary.histograms import raw_histograms
from qiskit_statemeas.model.arrays import little_endian_kron
from qiskit_statemeas.model.readings import readings_from_shots

STATE = np.array([0.8, 0.36j, 0, 0.48])
IQ_AXIS = np.exp(0.6j)


def quantity(**changes):
    values = np.linspace(0.983, 0.996, 21)
    fields = {
        "value": 0.989961,
        "bounds": (0.989961, 0.989961),
        "identifiable": True,
        "interval": (0.985632, 0.993791),
        "drops": (1.92, 2.1),
        "profile": np.transpose([values, 1.92 * ((values - 0.99) / 0.0041) ** 2]),
        "spectrum": (0.0, 1.0),
        "standard_error": 0.0021,
        "bootstrap_basic": (0.98612, 0.99441),
        "bootstrap_bias_corrected": (0.98577, 0.99402),
    }
    return findings.Quantity(**fields | changes)


def state(**changes):
    determined = np.ones((2, 4, 4), dtype=bool)
    determined[0, [0, 1], [1, 0]] = False
    open_one = quantity(
        value=0.012345,
        bounds=(-0.07, 0.061),
        identifiable=False,
        interval=(-0.1485, 0.1429),
        profile=np.array([[-0.2, 4], [-0.1485, 1.92], [-0.07, 0], [0.061, 0], [0.1429, 2.1]]),
        spectrum=(-1.0, 1.0),
        standard_error=None,
        bootstrap_basic=(-0.131, 0.122),
        bootstrap_bias_corrected=(-0.112, 0.104),
    )
    fields = {
        "density_matrix": np.outer(STATE, STATE.conj()),
        "determined": determined,
        "spin_blocks": None,
        "quantities": {"fidelity": quantity(), "xz": open_one},
    }
    return findings.StateEstimate(**fields | changes)


def result(detectors=((0, 1),), signal="counts", n_runs=8, shots=500, cuts=1, **changes):
    """Readings near 2 + 18 k for k qubits in |1>, with `cuts` edges between neighbours."""
    rng = np.random.default_rng(0)
    sizes = [len(group) + 1 for group in detectors]
    spacing, offset = (1, 0) if signal == "bits" else (18, 2)
    edges = [
        (offset + spacing * np.arange(1, (size - 1) * (cuts + 1)) / (cuts + 1)).tolist()
        for size in sizes
    ]
    if cuts == 1:
        edges = [row[::2] for row in edges]

    def read(ones):
        if signal == "bits":
            return ones ^ (rng.random(ones.shape) < 0.03)
        if signal == "iq":
            return IQ_AXIS * (rng.normal(2 + 18 * ones, 4) + 4j * rng.normal(size=ones.shape))
        return rng.poisson(2 + 18 * ones)

    def project(values):
        return (values / IQ_AXIS).real if signal == "iq" else values

    def binned(values, rows):
        digits = [np.digitize(column, row) for column, row in zip(values.T, rows, strict=True)]
        shape = [len(row) + 1 for row in rows]
        return np.bincount(np.ravel_multi_index(digits, shape, order="F"), minlength=prod(shape))

    response = little_endian_kron(
        np.array([binned(project(read(np.full((4000, 1), k))), [row]) / 4000 for k in range(size)])
        for size, row in zip(sizes, edges, strict=True)
    )
    readings, runs = [], []
    for index in range(n_runs):
        populations = rng.dirichlet(np.full(prod(sizes), 0.4))
        outcomes = rng.choice(len(populations), shots, p=populations)
        ones = np.transpose(np.unravel_index(outcomes, sizes, order="F"))
        readings.append(readings_from_shots(read(ones), None, None))
        counts, expected = (
            binned(project(readings[-1].values), edges),
            shots * populations @ response,
        )
        seen = (counts > 0) & (expected > 0)
        runs.append(
            findings.RunSummary(
                label=f"run {index + 1}",
                prepare="0" * sum(map(len, detectors)) if index < 4 else "bell",
                rotation=f"(90°, {15 * index % 360}°)" if index % 4 else "no rotation",
                reference=index < 4,
                counts=counts,
                expected=expected,
                deviance=2 * float(counts[seen] @ np.log(counts[seen] / expected[seen])),
            )
        )
    binning = findings.BinningSummary(
        method="optimal", information_kept=[0.9731] * len(sizes), training_shots=200
    )
    if signal == "iq":
        origins = np.zeros(len(sizes), dtype=complex)
        binning = replace(binning, iq_origins=origins, iq_axes=origins + IQ_AXIS)
    if signal == "bits":
        binning = findings.BinningSummary(
            method="discrete", information_kept=None, training_shots=0
        )
    fields = {
        "states": {"bell": state()},
        "edges": edges,
        "response": findings.ResponseEstimate(
            model="free", matrix=response, reason="the references determine it"
        ),
        "fit": findings.FitSummary(
            converged=True,
            log_likelihood_ratio=-11.7552,
            p_value=0.3127,
            solver="newton",
            state_space="dense",
            iterations=17,
            state_gap=1e-5,
            response_gap=2e-5,
            drift_p_value=0.62,
        ),
        "warnings": [findings.Caveat(code="not-identifiable", message="xz is left open.")],
        "qubits": sum(map(len, detectors)),
        "detectors": [list(group) for group in detectors],
        "confidence_level": 0.95,
        "binning": binning,
        "bootstrap": findings.BootstrapSummary(
            resampling="parametric",
            n_resamples=200,
            n_failed=3,
            log_likelihood_ratios=-rng.chisquare(20, 197) / 2,
        ),
        "runs": runs,
        "histograms": raw_histograms(readings, [project(run.values) for run in readings], edges),
        "provenance": findings.Provenance(
            options={"seed": 1234, "bins": None}, versions={"numpy": "2.0.1"}, data_sha256="ab" * 32
        ),
    }
    return Result(**fields | changes)


def scanned_state(qubits, determined=True, **changes):
    """A GHZ state of contrast 0.8, with a scan of one phase more than it has qubits."""
    phases, grid = np.pi * np.arange(qubits + 1) / (qubits + 1), np.linspace(0, np.pi, 16 * qubits)
    fields = {
        "target": findings.Target(description="(|0...0> + |1...1>)/sqrt(2)", separable_limit=0.5),
        "fringe": findings.Fringe(
            qubits=list(range(qubits)),
            scanned=list(range(qubits)),
            phases=phases,
            parities=0.8 * np.cos(qubits * phases),
            errors=np.linspace(0.02, 0.04, qubits + 1),
            curve=np.transpose([grid, 0.8 * np.cos(qubits * grid)]),
            curve_kind="cosine",
            determined=determined,
        ),
        "populations": findings.Populations(
            kind="bitstrings",
            labels=["0" * qubits, "1" * qubits, "other"],
            values=np.array([0.5, 0.42, 0.08]),
            errors=np.full(3, 0.01),
            fitted=None,
        ),
    }
    return state(**fields | changes)


def estimate(value, half_width, **changes):
    """A quantity with an interval and nothing of a fit."""
    fields = {
        "value": value,
        "bounds": (value, value),
        "identifiable": True,
        "interval": (value - half_width, value + half_width),
        "spectrum": (0.0, 1.0),
    }
    return findings.Quantity(**fields | changes)


@pytest.fixture(scope="session")
def large():
    """A hundred qubits, for which no state is fitted. Each misreads more than the one before."""
    small, rates = result(n_runs=5), np.linspace([0.004, 0.01], [0.008, 0.02], 100)
    fidelity = estimate(0.86, 0.04, method="direct", uncorrected=0.31)
    ghz = scanned_state(
        100, density_matrix=None, determined=None, quantities={"fidelity": fidelity}
    )
    unfitted = {"counts": None, "expected": None, "deviance": None, "shots": 1000}
    return replace(
        small,
        states={"bell": ghz},
        qubits=100,
        detectors=[[qubit] for qubit in range(100)],
        edges=[[0.5]] * 100,
        binning=findings.BinningSummary(method="discrete", information_kept=None, training_shots=0),
        response=findings.ResponseEstimate(
            model="independent",
            matrix=None,
            reason="each qubit has its own detector",
            detector_matrices=[np.array([[1 - a, a], [b, 1 - b]]) for a, b in rates],
        ),
        readout=[
            findings.DetectorErrors(
                assignment=[0, 1],
                error_rates=[estimate(rate, 0.002) for rate in own],
                assignment_fidelity=estimate(1 - own.mean(), 0.002),
            )
            for own in rates
        ],
        runs=[replace(run, **unfitted) for run in small.runs],
        histograms=[],
        bootstrap=None,
        warnings=[],
        assumptions=[
            findings.Assumption(
                code="initial-state", message="Cold `qubits`.", brief="cold qubits"
            ),
            findings.Assumption(code="no-leakage", message="Two levels.", brief="no leakage"),
        ],
    )


@pytest.fixture(scope="session")
def make_scan():
    return scanned_state


@pytest.fixture(scope="session")
def make_estimate():
    return estimate


@pytest.fixture(scope="session")
def make_quantity():
    return quantity


@pytest.fixture(scope="session")
def make_state():
    return state


@pytest.fixture(scope="session")
def make_result():
    return result
