"""Long work: split over joblib's workers, with a progress bar and reproducible arithmetic."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ..model.errors import ConvergenceError

Outcome = TypeVar("Outcome")

_lock = threading.Lock()
_limiters: list[Any] = []


def progress_bar(total: int | None, description: str, unit: str, shown: bool) -> tqdm:
    """A bar on standard error that appears only once the work has taken a while."""
    return tqdm(total=total, desc=description, unit=unit, delay=2, leave=False, disable=not shown)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads slow these small matrices down, and would make sums depend on the machine's cores.

    The limit is global, so it is lifted when the last of several analysis threads leaves.
    """
    with _lock:
        _limiters.append(None if _limiters else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limiter = _limiters.pop()
            if limiter is not None:
                limiter.restore_original_limits()


def run_chunks(
    work: Callable[[int, int], Outcome],
    sizes: Sequence[int],
    *,
    n_jobs: int | None,
    progress: bool,
    description: str,
) -> list[Outcome]:
    """`work(index, size)` for each chunk, in order."""
    tasks = [partial(work, index, size) for index, size in enumerate(sizes)]
    return run_tasks(tasks, sizes, n_jobs=n_jobs, progress=progress, description=description)


def run_tasks(
    tasks: Iterable[Callable[[], Outcome]],
    sizes: Sequence[int],
    *,
    n_jobs: int | None,
    progress: bool,
    description: str,
) -> list[Outcome]:
    """What each task gives, in order: all of them, or an error. `sizes` count their fits."""
    outcomes = []
    try:
        with progress_bar(sum(sizes), description, "fit", progress) as bar:
            for index, outcome in enumerate(_workers(n_jobs)(map(delayed(_run_task), tasks))):
                outcomes.append(outcome)
                bar.update(sizes[index])
    except Exception as error:
        # Dask is optional, so its error is known by name.
        if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        raise ConvergenceError(
            f"a worker died after {len(outcomes)} of {len(sizes)} chunks of {description}, "
            "perhaps for lack of memory. Run again with a lower `n_jobs`."
        ) from error
    return outcomes


def _workers(n_jobs: int | None) -> Parallel:
    try:
        return Parallel(n_jobs, return_as="generator")
    except ValueError:
        # Some of joblib's backends hand over all outcomes at once, at the end.
        return Parallel(n_jobs)


def _run_task(task: Callable[[], Outcome]) -> Outcome:
    with one_blas_thread():
        return task()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
