from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_statemeas import InputError
from qiskit_statemeas.experiment.sending.schedule import Limits, Twirl, schedule

EIGHT = [True] * 4 + [False] * 4


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    references=st.integers(1, 20),
    probes=st.integers(0, 40),
    shots=st.integers(1, 3000),
    limits=st.builds(
        Limits,
        st.none() | st.integers(2, 30),
        st.none() | st.integers(100, 2000),
        st.none() | st.integers(5000, 50000),
    ),
)
def test_any_schedule_keeps_the_limits_and_delivers_the_shots(references, probes, shots, limits):
    kinds = [True] * references + [False] * probes
    totals = Counter()
    for batch in schedule(kinds, shots, None, limits, seed=1):
        assert len(batch.circuits) <= (limits.circuits_per_job or len(kinds))
        assert 0 < batch.shots <= (limits.shots_per_circuit or shots)
        assert batch.shots * len(batch.circuits) <= (limits.shots_per_job or 1e9)
        assert min(batch.circuits) < references
        for circuit in batch.circuits:
            totals[circuit] += batch.shots
    assert all(totals[index] == shots for index in range(references, len(kinds)))
    assert all(totals[index] >= shots for index in range(references))


def test_without_limits_there_is_one_job_in_the_order_of_the_circuits():
    (batch,) = schedule(EIGHT, 5000, None, Limits(), seed=0)
    assert (batch.circuits, batch.shots) == (list(range(8)), 5000)


def test_rounds_are_passes_in_seeded_orders():
    batches = schedule(EIGHT, 5000, 3, Limits(), seed=0)
    assert [batch.shots for batch in batches] == [1667, 1667, 1666]
    assert all(sorted(batch.circuits) == list(range(8)) for batch in batches)
    assert len({tuple(batch.circuits) for batch in batches}) == 3
    assert schedule(EIGHT, 5000, 3, Limits(), 0) == batches != schedule(EIGHT, 5000, 3, Limits(), 1)


@pytest.mark.parametrize(("rounds", "room"), [(2, None), (3, None), (5, None), (4, 7), (3, 7)])
def test_every_setting_has_the_same_mean_time(rounds, room):
    batches = schedule([True] * 8 + [False] * 27, 6000, rounds, Limits(room), seed=3)
    taken = np.concatenate([batch.circuits for batch in batches])
    times = [np.flatnonzero(taken == circuit).mean() for circuit in range(35)]
    assert np.ptp(times) == 0


@pytest.mark.parametrize(
    ("limits", "jobs"), [(Limits(50, 2000), 3), (Limits(5), 8), (Limits(None, None, 10_000), 4)]
)
def test_limits_choose_the_rounds(limits, jobs):
    assert len(schedule(EIGHT, 5000, None, limits, seed=0)) == jobs


@pytest.mark.parametrize(("rounds", "message"), [(2, "at least 3"), (6000, "only 5000 shots")])
def test_rounds_that_cannot_work_are_refused(rounds, message):
    with pytest.raises(InputError, match=message):
        schedule(EIGHT, 5000, rounds, Limits(50, 2000), seed=0)


def test_on_hardware_references_open_and_close_a_single_pass():
    (batch,) = schedule(EIGHT, 5000, None, Limits(), 0, may_drift=True)
    assert (batch.circuits, batch.shots) == ([*range(8), *reversed(range(8))], 2500)
    there, back = schedule(EIGHT, 5001, 1, Limits(10), 0, may_drift=True)
    assert (there.circuits + back.circuits, back.shots) == (batch.circuits, 2501)


@pytest.mark.parametrize(
    ("sizes", "rounds", "shots"),
    [
        ((10, 100), 4, [300, 300, 200, 200]),
        ((None, 1000), 4, [250] * 4),
        ((1000, None), 4, [250] * 4),
        ((None, None), 100, [10] * 100),
        ((5, 200), 1, [501]),
    ],
)
def test_twirling_does_not_multiply_the_shots(sizes, rounds, shots):
    batches = schedule(EIGHT, 1000, rounds, Limits(), 0, may_drift=True, twirl=Twirl(True, *sizes))
    assert [batch.shots for batch in batches] == shots
    assert not any(batch.shots % batch.block for batch in batches)
