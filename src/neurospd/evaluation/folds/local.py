"""Running folds in processes of this machine."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from neurospd.core.errors import TrainingError
from neurospd.evaluation.folds import machine
from neurospd.evaluation.folds.job import Job, Outcome, portable

logger = logging.getLogger(__name__)

_GPU_DEVICES = ("/dev/nvidiactl", "/dev/kfd", "/dev/dxg")


def count_workers(asked: int | None, folds: int, memory: float) -> int:
    """Return the workers asked for or, by default, as many as the cores and the memory allow."""
    wanted, fitting = min(asked or machine.usable_cores(), folds), machine.workers_that_fit(memory)
    if fitting >= wanted:
        return wanted
    need, free = (memory + machine.WORKER_BYTES) / 1e9, machine.usable_memory() / 1e9
    workers = wanted if asked else max(fitting, 1)
    logger.warning(
        "A fold needs about %.1f GB, and %.1f GB are free. Running %d at a time%s.",
        *(need, free, workers, ", which may exhaust the memory" if workers > fitting else ""),
    )
    return workers


def run_locally(jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
    """Yield the jobs' outcomes as they end. A worker that dies fails its fold, and is replaced."""
    if workers == 1:
        yield from (job() for job in jobs)
        return
    waiting = list(reversed(range(len(jobs))))
    busy: dict[Connection, _Worker] = {}

    def hand_out(worker: "_Worker") -> None:
        busy[worker.connection] = worker
        worker.give(waiting.pop())

    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                hand_out(_Worker(jobs, can_fork()))
            worker = busy[wait(list(busy))[0]]  # type: ignore[index]
            outcome = worker.collect()
            del busy[worker.connection]
            if waiting and worker.process.is_alive():
                hand_out(worker)
            else:
                worker.stop()
            yield outcome
    finally:
        for worker in busy.values():
            worker.stop()


def can_fork() -> bool:
    """Tell whether a copy of this process is a sound worker. It then imports nothing again.

    CUDA, the system libraries of macOS, numba's threads and locks that other threads hold do not
    survive a fork. Idle OpenMP threads do no harm, since a fold never uses them.
    """
    numba = sys.modules.get("numba.np.ufunc.parallel")
    others = [t for t in threading.enumerate() if type(t).__module__ != "tqdm._monitor"]
    return (
        sys.platform == "linux"
        and len(others) == 1
        and not getattr(numba, "_is_initialized", False)
        and not any(Path(device).exists() for device in _GPU_DEVICES)
    )


class _Worker:
    """A process that runs one job at a time. A forked one already has the jobs and their data."""

    def __init__(self, jobs: Sequence[Job], fork: bool) -> None:
        self.jobs, self.forked = jobs, fork
        context: Any = multiprocessing.get_context("fork") if fork else _fresh_context()
        self.connection, theirs = context.Pipe()
        arguments = theirs, jobs if fork else (), os.getpid()
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        self.process.start()
        theirs.close()

    def give(self, number: int) -> None:
        self.job = self.jobs[number]
        with suppress(ConnectionError):  # it has died, which `collect` reports
            self.connection.send(number if self.forked else self.job.packed())

    def collect(self) -> Outcome:
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            self.process.join()
            return self.job.name, TrainingError(
                f"The worker of fold {self.job.name} died with status {self.process.exitcode}, "
                "most often for lack of memory. Lower runtime.workers and run again: finished "
                "folds are kept."
            )

    def stop(self) -> None:
        self.process.terminate()
        self.process.join()
        self.connection.close()


def _fresh_context() -> Any:
    # Unlike the standard library's "spawn", loky does not run the user's script again.
    from joblib.externals.loky.backend import get_context

    return get_context("loky")


def _serve(connection: Connection, jobs: Sequence[Job], parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the stage answers Ctrl-C, and stops us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    gc.freeze()  # or each collection visits, and so copies, all that was inherited
    with suppress(EOFError):
        while True:
            _answer(connection, jobs)


def _answer(connection: Connection, jobs: Sequence[Job]) -> None:
    task = connection.recv()
    job = jobs[task] if isinstance(task, int) else task
    try:
        outcome = portable(job()) if isinstance(job, Job) else job()
        sys.stdout.flush()
        connection.send(outcome)
    except Exception as error:  # other code, or a result that cannot be pickled
        connection.send(portable((job.name, error)))


def _end_with(parent: int) -> None:
    """Leave no worker behind a stage that was killed."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
