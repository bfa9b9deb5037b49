"""The experiment takes the references that a fit of its pulses needs."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qiskit_statemeas import FluorescenceBackend, InputError, JointTomography


def bell_experiment(backend, **options):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    experiment = JointTomography(circuit, backend)
    experiment.analysis.set_options(n_resamples=0, plot=False, progress=False, **options)
    return experiment


def test_the_long_pulses_are_added_reach_the_backend_and_give_rows():
    backend = FluorescenceBackend(2, seed=0)
    experiment = bell_experiment(backend, pulse_area_error="fit", initial_excitation="fit")
    assert len(experiment.circuits()) == len(bell_experiment(backend).circuits()) + 2
    sent = [item.operation for each in experiment._transpiled_circuits() for item in each.data]
    assert max(gate.params[0] for gate in sent if gate.name == "r") == pytest.approx(2.5 * np.pi)
    rows = experiment.run(shots=1000).block_for_results().analysis_results(dataframe=True)
    for name in ("pulse_area", "initial_excitation"):
        (interval,) = rows[rows.name == name].interval
        assert interval[0] <= 0 <= interval[1] < 0.02


def test_the_excitation_of_bits_is_refused_before_any_job():
    with pytest.raises(InputError, match="readout error"):
        bell_experiment(AerSimulator(), initial_excitation="fit").circuits()
