"""One fold as a self-contained call, which gives the same result in any process."""

import os
import random
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from neurospd.core.code import PACKAGE, imported_by, library_versions, reachable_files
from neurospd.core.errors import InputError, NeurospdError
from neurospd.core.files import sha256
from neurospd.core.hashing import derive_seed

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")

# Taken at import: a long-lived worker keeps running the code it loaded, whatever the disk says.
_SOURCES = {path.relative_to(PACKAGE).as_posix(): sha256(path) for path in PACKAGE.rglob("*.py")}
# Seeds and thread counts belong to the process, so a worker with threads runs one fold at a time.
_ONE_AT_A_TIME = threading.RLock()


def describe_code(modules: Iterable[str]) -> dict[str, str]:
    """Return the checksums of the files that ``modules`` reach, and the libraries' versions."""
    modules = sorted(modules)
    roots, code = {"neurospd": PACKAGE}, dict(library_versions())
    for name in list(modules):
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and not name.startswith("neurospd."):  # a user's own fold function or estimator
            code[f"module:{name}"] = sha256(file)
            modules += imported_by(Path(file))
    for path in sorted(reachable_files(modules, roots)):
        name = path.relative_to(PACKAGE).as_posix()
        code[name] = _SOURCES[name]
    return code


def differing_code(expected: Mapping[str, str]) -> list[str]:
    """Name the files and libraries that differ between this process and `describe_code`."""
    own = _SOURCES | library_versions()
    for name in expected:
        file = getattr(sys.modules.get(name.removeprefix("module:")), "__file__", None)
        if name.startswith("module:"):
            own[name] = sha256(file) if file else expected[name]
    return [name for name, value in expected.items() if own.get(name) != value]


def refuse_worker(worker: str, differences: list[str]) -> InputError:
    return InputError(
        f"Worker {worker} has other code than this run: {', '.join(differences[:5])}. "
        "Restart the workers from this checkout and environment."
    )


@dataclass(frozen=True)
class Job:
    """A fold's function with its arguments, and the code that a worker must have to run it."""

    name: str
    function: Callable[..., Mapping[str, Any]]
    arguments: Mapping[str, Any]
    code: Mapping[str, str]
    device: str

    def __call__(self) -> tuple[str, dict[str, Any]]:
        if differences := differing_code(self.code):
            raise refuse_worker(f"process {os.getpid()}", differences)
        with _ONE_AT_A_TIME, _isolated(derive_seed(0, self.name), self.device):
            try:
                return self.name, dict(self.function(**self.arguments))
            except NeurospdError as error:
                raise type(error)(f"Fold {self.name}: {error}") from error
            except Exception as error:
                error.add_note(f"Raised in fold {self.name}.")
                raise


@contextmanager
def _isolated(seed: int, device: str) -> Iterator[None]:
    """Use one thread and freshly seeded global generators, then put everything back.

    Sums depend on the number of threads, and a library that draws from a global generator
    would otherwise depend on the folds that ran before in its process.
    """
    with ExitStack() as stack:
        for name, value in {
            **dict.fromkeys(_THREAD_VARIABLES, "1"),
            "NEUROSPD_DEVICE": device,
        }.items():
            stack.callback(_set_variable, name, os.environ.get(name))
            _set_variable(name, value)
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
            stack.enter_context(torch.random.fork_rng(devices=[]))
            torch.manual_seed(seed)
        stack.enter_context(threadpool_limits(1))
        stack.callback(random.setstate, random.getstate())
        random.seed(seed)
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        yield


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value
