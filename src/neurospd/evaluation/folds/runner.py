"""The fold runner that every study uses."""

import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from neurospd.core.hashing import Hasher
from neurospd.evaluation.folds.engines import run_locally, run_on_cluster
from neurospd.evaluation.folds.job import Job, describe_code
from neurospd.evaluation.folds.store import FoldResult, FoldStore

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class FoldRunner:
    """Runs folds in parallel, and keeps the finished ones.

    Parameters
    ----------
    workers
        Local processes; None means one for each core.
    scheduler
        The address of a Dask scheduler, to use in place of local processes.
    store
        The folder of finished folds; None keeps none.
    device
        What ``device="auto"`` means inside the folds.
    """

    workers: int | None = 1
    scheduler: str | None = None
    store: Path | None = None
    device: str = "auto"

    def run(
        self,
        function: Callable[..., Mapping[str, Any]],
        folds: Mapping[str, Mapping[str, Any]],
        description: str = "folds",
        *,
        memory: int | None = None,
    ) -> dict[str, FoldResult]:
        """Return ``function(**arguments)`` for each named fold, in the order of ``folds``.

        A result is a dict of frames, arrays and scalars. It is stored under a hash of the
        fold's name and arguments, the source files that ``function`` can reach and the
        libraries' versions. So ``function`` must depend on nothing else and leave its
        arguments unchanged; for a file, pass a `CheckedFile`.
        """
        results = dict(self.stream(function, folds, description, memory=memory))
        return {name: results[name] for name in folds}

    def stream(
        self,
        function: Callable[..., Mapping[str, Any]],
        folds: Mapping[str, Mapping[str, Any]],
        description: str = "folds",
        *,
        memory: int | None = None,
    ) -> Iterator[tuple[str, FoldResult]]:
        """Yield each fold's name and result as it ends."""
        hasher = Hasher()
        inputs = {name: hasher((function, name, arguments)) for name, arguments in folds.items()}
        code = describe_code(hasher.modules)
        keys = {name: hasher((code, digest)) for name, digest in inputs.items()}

        store = FoldStore(self.store) if self.store else None
        stored = {name: store.get(key) for name, key in keys.items()} if store else {}
        results = {name: result for name, result in stored.items() if result is not None}
        if results:
            logger.info("%s: %d of %d folds are stored.", description, len(results), len(folds))
        yield from results.items()
        jobs = [
            Job(name, function, arguments, code, self.device)
            for name, arguments in folds.items()
            if name not in results
        ]
        if jobs:
            finished = (
                run_on_cluster(jobs, self.scheduler)
                if self.scheduler
                else run_locally(jobs, self.workers)
            )
            for name, result in _with_progress(finished, len(jobs), description):
                if store:
                    store.put(keys[name], result)
                yield name, result


def gather(results: Mapping[str, FoldResult], key: str) -> pd.DataFrame:
    """Stack the frames that the folds returned under ``key``. Folds without it are passed over."""
    frames = [result[key] for result in results.values() if key in result]
    return pd.concat(frames, ignore_index=True)


def _with_progress(finished: Any, total: int, description: str) -> Any:
    # Folds differ in length, so the estimate uses the mean of all; a log gets few lines.
    interval = 0.1 if sys.stderr.isatty() else 20
    return tqdm(finished, description, total, unit="fold", smoothing=0, mininterval=interval)
