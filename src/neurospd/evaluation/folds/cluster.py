"""Running folds on the workers of a Dask scheduler."""

import logging
import queue
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TYPE_CHECKING

from neurospd.core.errors import InputError, TrainingError
from neurospd.evaluation.folds.job import Job, Outcome, differing_code, refuse_worker
from neurospd.evaluation.folds.machine import WORKER_BYTES

if TYPE_CHECKING:
    from distributed import Client, Future

logger = logging.getLogger(__name__)

_CONNECT_SECONDS, _POLL_SECONDS, _REMINDER_SECONDS = 10, 1.0, 300


def run_on_cluster(
    jobs: Sequence[Job], address: str, patience: float | None, memory: float
) -> Iterator[Outcome]:
    """Yield the jobs' outcomes as they end. Dask hands a dead worker's job to another.

    The run stops once it has been without any worker for ``patience`` minutes.
    """
    from distributed import Client
    from distributed.client import ClosedClientError

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, or set runtime.scheduler to null."
        ) from error
    with client:
        try:
            _check_workers(client, jobs, memory)
            yield from _run(client, jobs, _Watch(address, patience))
        except (OSError, CancelledError, ClosedClientError) as error:
            raise TrainingError(
                f"The Dask scheduler at {address} has gone. Start it and run again: finished "
                "folds are kept."
            ) from error


def _run(client: "Client", jobs: Sequence[Job], watch: "_Watch") -> Iterator[Outcome]:
    waiting = list(reversed(jobs))
    ended: queue.SimpleQueue[tuple[str, Future]] = queue.SimpleQueue()
    running: dict[str, Future] = {}
    # A result that is lost with its worker takes as long to fetch as to compute again, so another
    # thread fetches it while this one watches the workers.
    fetcher, fetching = ThreadPoolExecutor(1), None
    try:
        while left := len(waiting) + len(running):
            workers = len(client.nthreads())
            watch.see(workers, left)
            # A job carries its data, so the scheduler is given only what will soon start. It gets
            # some even without workers, since an adaptive cluster starts them when it sees work.
            while waiting and len(running) < 2 * max(workers, 1):
                job = waiting.pop()
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    running[job.name] = future = client.submit(job.packed(), pure=False)
                future.add_done_callback(lambda done, name=job.name: ended.put((name, done)))
            with suppress(queue.Empty):
                fetching = fetching or fetcher.submit(_fetch, *ended.get(timeout=_POLL_SECONDS))
            if fetching and wait([fetching], _POLL_SECONDS).done:
                outcome, fetching = fetching.result(), None
                running.pop(outcome[0]).release()
                yield outcome
    finally:
        fetcher.shutdown(wait=False)


def _fetch(name: str, future: "Future") -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return name, TrainingError(
            f"Several workers died in fold {name}, for lack of memory or at their jobs' time "
            "limit. Give them more and run again: finished folds are kept."
        )


class _Watch:
    """Says when a run has no worker, and ends its wait."""

    def __init__(self, address: str, patience: float | None) -> None:
        self.address, self.patience = address, patience
        self.had_workers = False
        self.alone_since: float | None = None
        self.reminded = 0.0

    def see(self, workers: int, folds: int) -> None:
        now = time.monotonic()
        if workers:
            if self.alone_since is not None:
                logger.warning("A Dask worker has joined. Going on with %d folds.", folds)
            self.had_workers, self.alone_since = True, None
            return
        if self.alone_since is None or now - self.reminded > _REMINDER_SECONDS:
            logger.warning(
                "%s Waiting%s for one to join %s, with %d folds to do.",
                "All Dask workers have gone." if self.had_workers else "There is no Dask worker.",
                "" if self.patience is None else f" up to {self.patience:g} minutes",
                *(self.address, folds),
            )
            self.alone_since, self.reminded = self.alone_since or now, now
        if self.patience is not None and now - self.alone_since > 60 * self.patience:
            raise TrainingError(
                f"The Dask scheduler at {self.address} has had no worker for {self.patience:g} "
                f"minutes, and {folds} folds are left. Start workers, or raise runtime.patience, "
                "and run again: finished folds are kept."
            )


def _check_workers(client: "Client", jobs: Sequence[Job], memory: float) -> None:
    """Refuse other code before any work. Each job checks again, for workers that join later."""
    required = {name: value for job in jobs for name, value in job.code.required.items()}
    for worker, answer in client.run(differing_code, required, on_error="return").items():
        if isinstance(answer, OSError):
            continue  # it has just died, and gets no job
        if answer:
            raise refuse_worker(worker, answer if isinstance(answer, list) else [repr(answer)])
    limits = [worker["memory_limit"] for worker in client.scheduler_info()["workers"].values()]
    if small := [limit for limit in limits if limit and limit < memory + WORKER_BYTES]:
        logger.warning(
            "A fold needs about %.1f GB, but a Dask worker has only %.1f GB.",
            *((memory + WORKER_BYTES) / 1e9, min(small) / 1e9),
        )
