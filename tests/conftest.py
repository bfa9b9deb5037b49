import gc
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"


@pytest.fixture(scope="session")
def cases():
    """The folder of outside data, which is not part of the project."""
    if not CASES.is_dir():
        pytest.skip(f"the outside data are not in {CASES}")
    return CASES


@pytest.fixture(scope="session", autouse=True)
def one_thread_per_worker():
    with threadpool_limits(1):
        yield


def pytest_collection_finish():
    # Every full collection would walk through all that Qiskit's import has left.
    gc.freeze()
    gc.set_threshold(20_000)
