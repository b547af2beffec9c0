"""Files that a fold may read: named by absolute path, known by checksum, and checked when read.

A worker may stand in another folder than the run, and a file may change while a fold waits. So a
path alone says nothing of the bytes that a fold will find, and the fold runner refuses one.
"""

import hashlib
import io
import os
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.files import PathLike, load_arrays

T = TypeVar("T")

# The checksums that this process has taken, by what the file system says of each file. A store
# of many gigabytes is then read through once, and not once for each batch.
_KNOWN: dict[tuple[int, ...], str] = {}
_SHARE = "On a cluster, the workers need the run's file system under the same path."


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CheckedFile:
    """A file's absolute path and SHA-256 checksum.

    Only the checksum is a field, and only fields are hashed: a copy of the repository finds the
    same stored folds as the workspace.
    """

    checksum: str

    def __init__(self, path: PathLike, checksum: str) -> None:
        vars(self).update(checksum=checksum, _path=Path(path).absolute())

    @classmethod
    def of(cls, path: PathLike) -> Self:
        """Name a file as it is now."""
        with _open(Path(path).absolute()) as file:
            return cls(path, _checksum(file))

    @property
    def path(self) -> Path:
        """Where the file lies. This is for messages: to read it, use `open` or `located`."""
        return vars(self)["_path"]

    def __repr__(self) -> str:
        return f"CheckedFile({str(self.path)!r}, {self.checksum!r})"

    @contextmanager
    def open(self) -> Iterator[io.BufferedReader]:
        """Yield the open file, whose bytes are checked before and after they are read.

        The handle that is checked is the one that is read, so replacing the file changes nothing.
        A memory map of it must be copied from before the block ends.
        """
        with _open(self.path) as file:
            self._require(file)
            try:
                yield file
            finally:
                self._require(file)

    @contextmanager
    def located(self) -> Iterator[Path]:
        """Yield the path, for a reader that opens the file itself and is done within the block."""
        with self.open() as file:
            before = _identity(os.fstat(file.fileno()))
        yield self.path
        with self.open() as file:
            if _identity(os.fstat(file.fileno())) != before:  # changed, and then put back
                raise self._changed()

    def load_arrays(self, kind: str, version: int) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """Read what `neurospd.core.files.save_arrays` wrote."""
        with self.located() as path:
            return load_arrays(path, kind, version)

    def _require(self, file: io.BufferedReader) -> None:
        if _checksum(file) != self.checksum:
            raise self._changed()

    def _changed(self) -> InputError:
        return InputError(
            f"{self.path} is not the file that this run began with. Leave a run's data alone "
            "while it lasts, and run the stage that writes the file again."
        )


@dataclass(frozen=True, init=False, eq=False)
class CheckedReader(Generic[T]):
    """An object that holds `Path` values and reads them itself, such as a run or a source.

    Parameters
    ----------
    reader
        Any object that the fold runner can hash. Its paths are made absolute.
    files
        Every file that the fold will read through it, sidecars included.
    """

    content: T
    files: tuple[CheckedFile, ...]

    def __init__(self, reader: T, files: Iterable[PathLike | CheckedFile]) -> None:
        checked = tuple(f if isinstance(f, CheckedFile) else CheckedFile.of(f) for f in files)
        checksums = {file.path: file.checksum for file in checked}
        vars(self).update(
            content=_with_paths(reader, lambda path: (path.name, checksums.get(path.absolute()))),
            files=checked,
            _reader=_with_paths(reader, Path.absolute),
        )

    @contextmanager
    def open(self) -> Iterator[T]:
        """Yield the reader, and check its files before and after the block."""
        with ExitStack() as stack:
            for file in self.files:
                stack.enter_context(file.located())
            yield vars(self)["_reader"]


@dataclass(frozen=True, init=False)
class OutputFolder:
    """A folder in which folds write results too large to return. Such folds are never stored.

    A fold returns the checksum of each file that it wrote, so that the stage can check that it
    sees the same bytes.
    """

    def __init__(self, path: PathLike) -> None:
        vars(self).update(_path=Path(path).absolute())

    @property
    def path(self) -> Path:
        """The folder, which must exist wherever the fold runs."""
        path = vars(self)["_path"]
        if not path.is_dir():
            raise InputError(f"{path} does not exist. {_SHARE}")
        return path


def _with_paths(value: T, convert: Callable[[Path], Any]) -> T:
    """Copy a value with its paths converted. Pickling visits every object, whatever holds it."""

    class Writer(pickle.Pickler):
        def persistent_id(self, item: Any) -> str | None:
            return str(item) if isinstance(item, Path) else None

    class Reader(pickle.Unpickler):
        def persistent_load(self, path: str) -> Any:
            return convert(Path(path))

    buffer = io.BytesIO()
    Writer(buffer).dump(value)
    buffer.seek(0)
    return Reader(buffer).load()


def _open(path: Path) -> io.BufferedReader:
    try:
        return path.open("rb")
    except FileNotFoundError:
        remedy = f"Run the stage that writes it again. {_SHARE}"
        raise InputError(f"{path} does not exist. {remedy}") from None


def _identity(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _checksum(file: io.BufferedReader) -> str:
    status, now = os.fstat(file.fileno()), time.time()
    if known := _KNOWN.get(_identity(status)):
        return known
    digest = hashlib.sha256()
    # Past the handle's buffer, which may hold what was there before, and leaving its position.
    with io.FileIO(file.fileno(), closefd=False) as raw:
        position = raw.tell()
        raw.seek(0)
        while block := raw.read(2**20):
            digest.update(block)
        raw.seek(position)
    # A file written within one tick of its file system's clock could change again unseen.
    tick = 0.05 if status.st_ctime_ns % 10**9 else 2.0
    if abs(now - status.st_ctime) > tick:
        _KNOWN[_identity(status)] = digest.hexdigest()
    return digest.hexdigest()
