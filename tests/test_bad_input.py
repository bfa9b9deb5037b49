import numpy as np
import pytest

from qiskit_statemeas import Dataset, InputError, Run, analyze

REFERENCES = [Run("0", shots=[0, 0, 1]), Run("1", shots=[1, 1, 0])]
PROBE = Run("rho", shots=[0, 1])


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (Run("rho", shots=[0, np.nan]), "NaN"),
        (Run("rho", shots=[]), "no shots"),
        (Run("rho", counts={"0": 0}), "no shots"),
        (Run("rho", counts={"0": 5, "1": -1}), "negative"),
        (Run("rho", shots=[0, -1]), "negative count"),
        (Run("rho", shots=np.ones((5, 3))), "3 columns"),
        (Run("rho"), "exactly one of"),
        (Run("rho", unitary=[[1, 1], [0, 1]], shots=[0]), "not unitary"),
        (Run("rho", unitary=np.eye(3), shots=[0]), "dimension 2"),
        (Run("rho", rotate=(1, 2, 3), shots=[0]), "one pair"),
        (Run("01", shots=[0]), "must have 1 bits"),
    ],
)
def test_a_bad_run_is_named_with_the_cause(run, message):
    with pytest.raises(InputError, match=f"run 4: .*{message}"):
        Dataset([*REFERENCES, PROBE, run], qubits=1)


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        ([PROBE], {}, "no references"),
        (REFERENCES, {"target": "0"}, "no probe runs"),
        ([REFERENCES[0], PROBE], {}, "rank 1, but there are 2 outcomes"),
        (None, {"bins": 1}, "fewer bins than outcomes"),
        (None, {"observables": {"up": [[0, 1], [0, 0]]}}, "observable 'up': not Hermitian"),
        (None, {"observables": {"zz": "ZZ"}}, "dimension 4"),
        (None, {"target": [1, 0, 0]}, "dimension 2"),
        (None, {"n_resample": 5}, "Did you mean 'n_resamples'"),
        (None, {"confidence_level": 95}, "between 0 and 1"),
        (None, {"response": [[0.9, 0.2], [0.1, 0.8]]}, "transpose"),
        (None, {"response": "ideal"}, "run 1: .* impossible"),
        (None, {"response": "fluorescence"}, "the data are bits"),
        (None, {"sdp_solver": "clarabell"}, "Did you mean 'CLARABEL'"),
    ],
)
def test_an_analysis_that_cannot_work_names_the_cause(runs, options, message):
    with pytest.raises(InputError, match=message):
        analyze(Dataset(runs or [*REFERENCES, PROBE], qubits=1), **options)


@pytest.mark.parametrize(
    ("qubits", "shared", "message"),
    [(7, False, 'no state is fitted.*method="auto"'), (40, True, "too many.*one detector for all")],
)
def test_a_fit_past_the_size_limits_is_refused_with_the_way_out(qubits, shared, message):
    runs = [Run(prepare, counts={"0" * qubits: 5}) for prepare in ("0" * qubits, "rho")]
    dataset = Dataset(runs, qubits=qubits, detectors=[range(qubits)] if shared else None)
    with pytest.raises(InputError, match=message):
        analyze(dataset, method="likelihood")
