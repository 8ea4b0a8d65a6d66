"""Run independent tasks here, on several cores or on a Dask cluster, with a progress bar."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from regcov import InputError
from regcov.locks import lock_of

CONNECT_SECONDS = 10
WORKER_SECONDS = 20
_KILLED = "a worker was killed, as happens when memory runs out"

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in `jobs` local processes, or on the Dask cluster at `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None


def run_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: Workers, label: str
) -> list[Result]:
    """Return `function(task)` for each task, in order. A task must carry its own seed."""
    call = partial(_on_one_thread, function)
    if workers.scheduler is None:
        results = _on_cores(call, tasks, workers.jobs)
    else:
        results = _on_cluster(call, tasks, workers.scheduler)
    with closing(results):
        return list(tqdm(results, label, len(tasks), leave=False, delay=1, disable=None))


def _on_one_thread(function: Callable[[Task], Result], task: Task) -> Result:
    # BLAS rounds differently on more threads, and results must not depend on where a task ran.
    # A Dask worker's threads take turns, as mpmath's precision and warning filters are global.
    with lock_of(run_tasks), threadpool_limits(1):
        return function(task)


def _on_cores(
    call: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[Result, None, None]:
    import joblib  # here, as `estimate` shares the options of this module and need not load it

    # The caller may have chosen a backend, such as "multiprocessing", that cannot yield results.
    backend = None if joblib.parallel.get_active_backend()[0].supports_return_generator else "loky"
    try:
        with _deaf_to_ctrl_c() if jobs > 1 else nullcontext():
            parallel = joblib.Parallel(jobs, backend, return_as="generator")
            results = parallel(map(joblib.delayed(call), tasks))
        yield from results
    except BrokenExecutor as error:
        raise ChildProcessError(f"{_KILLED}; try fewer --jobs") from error


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Start workers that ignore Ctrl-C, and so print no traceback. This process stops them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _on_cluster(
    call: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Generator[Result, None, None]:
    """Not through joblib, which leaves a lone worker idle, and waits for ever on a lost cluster."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install regcov with its [dask] extra") from error
    with _silenced():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler: cannot reach {address}: {error}") from error
        futures = []
        try:
            # Each task goes inside its call, since Dask would look into lists and dataclasses.
            futures = [client.submit(partial(call, task), pure=False) for task in tasks]
            for future in futures:
                _await(future, client, address)
                yield future.result()
        except KilledWorker as error:
            raise ChildProcessError(f"--scheduler: {_KILLED}") from error
        except Exception as error:
            if isinstance(error, InputError) or any(one.status == "error" for one in futures):
                raise  # a task's own failure
            raise ConnectionError(f"--scheduler: lost the cluster at {address}") from error
        finally:
            client.close()


def _await(future: Any, client: Any, address: str) -> None:
    """Wait as long as the cluster has a worker, or may be about to start one."""
    deadline = time.monotonic() + WORKER_SECONDS
    while not future.done():
        if client.nthreads():
            deadline = time.monotonic() + WORKER_SECONDS
        elif time.monotonic() > deadline:
            raise InputError(
                f"--scheduler: the cluster has had no worker for {WORKER_SECONDS} s; where regcov "
                f"is installed, start one with: dask worker {address}"
            )
        with suppress(TimeoutError):
            future.exception(timeout=1)


@contextmanager
def _silenced() -> Iterator[None]:
    """Dask, Tornado and asyncio each log a traceback for a connection that they lose."""
    level = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(level)
