"""Finished folds on disk, so that an interrupted run goes on where it stopped."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError

FoldResult = dict[str, Any]

_KIND = "fold"
_VERSION = 2


@dataclass(frozen=True)
class FoldStore:
    """A folder with one archive for each key."""

    folder: Path

    def get(self, key: str) -> FoldResult | None:
        """Return a stored result, or None if it is absent or damaged."""
        try:
            return Codec().load(self._path(key), _KIND, _VERSION)
        except InputError:
            return None

    def put(self, key: str, result: FoldResult) -> None:
        Codec().save(self._path(key), _KIND, _VERSION, result)

    def clear(self) -> int:
        """Delete the stored folds and what killed runs left, and return the number of folds."""
        folds = list(self.folder.glob("*.fold.npz"))
        for path in folds:
            path.unlink()
        for scratch in self.folder.glob(".partial-*"):
            shutil.rmtree(scratch)
        return len(folds)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.v{_VERSION}.fold.npz"
