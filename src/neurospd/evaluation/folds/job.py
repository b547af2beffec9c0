"""One fold as a self-contained call, which gives the same result in any process."""

import ctypes
import hashlib
import os
import pickle
import random
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from neurospd.core.code import PACKAGE, imported_by, library_versions, reachable_files
from neurospd.core.errors import InputError, NeurospdError
from neurospd.core.files import sha256
from neurospd.core.hashing import derive_seed
from neurospd.evaluation.folds.own_code import OwnModule, importing, own_modules

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")

# Taken at import: a long-lived worker keeps running the code it loaded, whatever the disk says.
_SOURCES = {path.relative_to(PACKAGE).as_posix(): sha256(path) for path in PACKAGE.rglob("*.py")}
# Seeds and thread counts belong to the process, so a worker with threads runs one fold at a time.
_ONE_AT_A_TIME = threading.RLock()

# A fold's name with its result, or with the error that ended it.
Outcome = tuple[str, dict[str, Any] | Exception]


@dataclass(frozen=True)
class Code:
    """The code behind a fold: what a worker must have, and what is sent to it.

    ``required`` has the checksums of the package's files and of other modules, and the libraries'
    versions. ``own`` has the user's modules.
    """

    required: Mapping[str, str]
    own: Mapping[str, OwnModule]

    @classmethod
    def reached_by(cls, modules: Iterable[str]) -> "Code":
        """Describe the code that these modules can run."""
        modules = sorted(modules)
        script = getattr(sys.modules["__main__"], "__file__", "") if "__main__" in modules else ""
        own, imported = own_modules([*modules, *imported_by(Path(script))])
        required = dict(library_versions())
        for name in modules:
            file = getattr(sys.modules.get(name), "__file__", None)
            if file and name not in own and not name.startswith("neurospd."):
                required[f"module:{name}"] = sha256(file)
                imported.update(imported_by(Path(file)))
        for path in sorted(reachable_files(imported, {"neurospd": PACKAGE})):
            name = path.relative_to(PACKAGE).as_posix()
            required[name] = _SOURCES[name]
        return cls(required, own)

    def checksums(self) -> dict[str, str]:
        """Return all that a fold's key says of its code, which is nothing about where it lies."""
        own = {f"own:{n}": hashlib.sha256(m.source).hexdigest() for n, m in self.own.items()}
        return {**self.required, **own}


def differing_code(expected: Mapping[str, str]) -> list[str]:
    """Name the files and libraries that differ between this process and `Code.required`."""
    own = _SOURCES | library_versions()
    for name in expected:
        module = name.removeprefix("module:")
        file = getattr(sys.modules.get(module), "__file__", None)
        if name.startswith("module:"):  # what a script defines is sent whole
            own[name] = sha256(file) if file and module != "__main__" else expected[name]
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
    code: Code
    device: str

    def __call__(self) -> Outcome:
        _keep_freed_memory()
        with _ONE_AT_A_TIME, _isolated(derive_seed(0, self.name), self.device):
            try:
                return self.name, dict(self.function(**self.arguments))
            except NeurospdError as error:
                named = type(error)(f"Fold {self.name}: {error}")
                named.__cause__ = error
                return self.name, named
            except Exception as error:
                error.add_note(f"Raised in fold {self.name}.")
                return self.name, error

    def packed(self) -> "Parcel":
        """Return the job for a process that has not imported the user's modules."""
        return Parcel(self.name, self.code, cloudpickle.dumps(self))


@dataclass(frozen=True)
class Parcel:
    """A pickled job, which is opened only once the user's modules can be imported."""

    name: str
    code: Code
    job: bytes

    def __call__(self) -> Outcome:
        with _ONE_AT_A_TIME, importing(self.code.own):
            # Unpickling needs the right package, and imports the other modules that are checked.
            if not (differences := differing_code(self.code.required)):
                job = pickle.loads(self.job)
                differences = differing_code(self.code.required)
            if differences:
                raise refuse_worker(f"process {os.getpid()}", differences)
            return portable(job())


def portable(outcome: Outcome) -> Outcome:
    """Make an error fit to be sent to another process, with its traceback as a note."""
    name, error = outcome
    if not isinstance(error, Exception):
        return outcome
    story = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:  # its class may take other arguments than it keeps
        copy = RuntimeError(f"Fold {name}: {error!r}")
    if not isinstance(copy, NeurospdError):
        copy.add_note(f"In the worker:\n{story}")
    return name, copy


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each training step's temporary arrays back to the kernel.

    Faulting them in again costs up to a quarter of the step.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 2**28)
        mallopt(mmap_threshold, 2**25)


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
