"""The fold runner that every study uses."""

import logging
import sys
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePath
from typing import Any

import pandas as pd
from tqdm import tqdm

from neurospd.core.checked import OutputFolder
from neurospd.core.errors import NeurospdError
from neurospd.core.hashing import Hasher
from neurospd.evaluation.folds.cluster import run_on_cluster
from neurospd.evaluation.folds.job import Code, Job, Outcome
from neurospd.evaluation.folds.local import count_workers, run_locally
from neurospd.evaluation.folds.store import FoldResult, FoldStore

logger = logging.getLogger(__name__)

FoldFunction = Callable[..., Mapping[str, Any]]
Folds = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class FoldRunner:
    """Runs folds in parallel, and keeps the finished ones.

    Parameters
    ----------
    workers
        Local processes; None means as many as the cores and the memory allow.
    scheduler
        The address of a Dask scheduler, to use in place of local processes.
    store
        The folder of finished folds; None keeps none.
    device
        What ``device="auto"`` means inside the folds.
    keep_going
        Whether the other folds finish, and are stored, before a failure is raised.
    patience
        Minutes to wait when a scheduler has no worker; None waits for ever.
    stage
        The name under which the store records these folds as in use; None takes the description.
    """

    workers: int | None = 1
    scheduler: str | None = None
    store: Path | None = None
    device: str = "auto"
    keep_going: bool = False
    patience: float | None = None
    stage: str | None = None

    def run(
        self,
        function: FoldFunction,
        folds: Folds,
        description: str = "folds",
        *,
        memory: float | None = None,
    ) -> dict[str, FoldResult]:
        """Return ``function(**arguments)`` for each named fold, in the order of ``folds``.

        A result is a dict of frames, arrays and scalars. It is stored under a hash of the
        fold's name and arguments, the source files that these and ``function`` can reach, and the
        libraries' versions. So ``function`` must depend on nothing else and leave its arguments
        unchanged. Files are passed through the types of `neurospd.core.checked`.

        ``memory`` is the peak bytes of one fold's arrays, which limits the local workers.
        """
        results = dict(self.stream(function, folds, description, memory=memory))
        return {name: results[name] for name in folds}

    def stream(
        self,
        function: FoldFunction,
        folds: Folds,
        description: str = "folds",
        *,
        memory: float | None = None,
    ) -> Iterator[tuple[str, FoldResult]]:
        """Yield each fold's name and result, in any order, and hold none. See `run`."""
        hasher, code = _FoldHasher(), cache(Code.reached_by)
        jobs, keys = {}, {}
        for name, arguments in folds.items():
            # Each fold has its own modules, so that editing one method leaves the others stored.
            hasher.modules = set()
            inputs = hasher((function, name, arguments))
            jobs[name] = Job(
                name, function, arguments, code(frozenset(hasher.modules)), self.device
            )
            keys[name] = hasher((jobs[name].code.checksums(), inputs))

        store = FoldStore(self.store) if self.store and not hasher.writes_files else None
        if store:
            store.record_use(self.stage or description, keys.values())
            for name, key in keys.items():
                if (stored := store.get(key)) is not None:
                    del jobs[name]
                    yield name, stored
            if done := len(folds) - len(jobs):
                logger.info("%s: %d of %d folds are stored.", description, done, len(folds))
        if not jobs:
            return

        failures = {}
        with closing(self._start(list(jobs.values()), memory or 0)) as outcomes:
            for name, result in _with_progress(outcomes, len(jobs), description):
                if not isinstance(result, Exception):
                    if store:
                        store.put(keys[name], result)
                    yield name, result
                elif self.keep_going:
                    logger.error("Fold %s failed, and the others go on. %s", name, result)
                    failures[name] = result
                else:
                    raise result
        if failures:
            raise _as_one([failures[name] for name in folds if name in failures], len(folds))

    def _start(self, jobs: Sequence[Job], memory: float) -> Generator[Outcome, None, None]:
        if self.scheduler:
            yield from run_on_cluster(jobs, self.scheduler, self.patience, memory)
        else:
            yield from run_locally(jobs, count_workers(self.workers, len(jobs), memory))


def gather(results: Mapping[str, FoldResult], key: str) -> pd.DataFrame:
    """Stack the frames that the folds returned under ``key``. Folds without it are passed over."""
    frames = [result[key] for result in results.values() if key in result]
    return pd.concat(frames, ignore_index=True)


class _FoldHasher(Hasher):
    writes_files = False

    def _describe(self, value: Any) -> Any:
        if isinstance(value, PurePath):
            raise TypeError(
                f"A fold was given the path {value}, which says nothing of the bytes that a worker "
                "finds there. Pass a CheckedFile, a CheckedReader or an OutputFolder, from "
                "neurospd.core.checked."
            )
        if isinstance(value, OutputFolder):
            self.writes_files = True
        return super()._describe(value)


def _as_one(errors: Sequence[Exception], folds: int) -> Exception:
    """Join the errors that a user can mend. Any other comes first, with its traceback."""
    unforeseen = [error for error in errors if not isinstance(error, NeurospdError)]
    if unforeseen or len(errors) == 1:
        return (unforeseen or errors)[0]
    lines = "".join(f"\n  - {error}" for error in errors)
    return type(errors[0])(f"{len(errors)} of {folds} folds failed:{lines}")


def _with_progress(finished: Any, total: int, description: str) -> Any:
    # Folds differ in length, so the estimate uses the mean of all; a log gets few lines.
    interval = 0.1 if sys.stderr.isatty() else 20
    return tqdm(finished, description, total, unit="fold", smoothing=0, mininterval=interval)
