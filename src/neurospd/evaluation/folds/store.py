"""Finished folds on disk, so that an interrupted run goes on where it stopped."""

import json
import os
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.core.files import require_known_version, write_json
from neurospd.core.hashing import fingerprint

FoldResult = dict[str, Any]

_KIND = "fold"
# Part of a file's name. Folds of version 1 could come from other bytes than their key names.
_VERSION = 2
_USES, _USE_VERSION = "uses", 1
_ABANDONED_SECONDS = 3600

# What this process has asked for so far: a stage may run several batches of folds.
_ASKED: dict[Path, set[str]] = {}


@dataclass(frozen=True)
class Size:
    """A number of stored folds, and their bytes."""

    folds: int
    bytes: int

    @classmethod
    def of(cls, files: Iterable[Path]) -> "Size":
        sizes = [file.stat().st_size for file in files]
        return cls(len(sizes), sum(sizes))

    def __str__(self) -> str:
        amount = f"{self.bytes / 1e9:.1f} GB" if self.bytes >= 1e9 else f"{self.bytes / 1e6:.1f} MB"
        return f"{self.folds} fold{'s' * (self.folds != 1)} ({amount})"


@dataclass(frozen=True)
class FoldStore:
    """A folder with one archive for each key, and a record of the keys that each stage uses."""

    folder: Path

    def get(self, key: str) -> FoldResult | None:
        """Return a stored result, or None if it is absent or damaged."""
        try:
            return Codec().load(self._path(key), _KIND, _VERSION)
        except InputError:
            return None

    def put(self, key: str, result: FoldResult) -> None:
        Codec().save(self._path(key), _KIND, _VERSION, result)

    def record_use(self, stage: str, keys: Iterable[str]) -> None:
        """Note that a stage of the run in the working directory now uses these keys.

        They replace the keys that it used when another process last ran it.
        """
        # Relative, so that the record survives moving the repository with its store.
        run = os.path.relpath(Path.cwd(), self.folder.resolve())
        record = self.folder / _USES / f"{fingerprint(run, stage)}.json"
        asked = _ASKED.setdefault(record, set())
        asked.update(keys)
        content = {"version": _USE_VERSION, "run": run, "stage": stage, "keys": sorted(asked)}
        write_json(record, content)

    def size(self) -> Size:
        """Return the size of all stored folds."""
        return Size.of(self._folds())

    def sizes_by_run(self) -> dict[Path, Size]:
        """Return what the run in each folder uses. Runs may share folds."""
        stored = self._folds()
        return {run: Size.of(stored & files) for run, files in sorted(self._uses().items())}

    def unused(self) -> set[Path]:
        """Return the folds that no stage of a run that still exists asked for when it last ran."""
        stored = self._folds()  # first: a running stage records a fold's use before it stores it
        return stored.difference(*self._uses().values())

    def prune(self) -> Size:
        """Delete the unused folds and what killed runs left. This is safe while stages run."""
        unused = self.unused()
        size = Size.of(unused)
        for path in unused:
            path.unlink()
        for record, run, _ in self._records():
            if not run.is_dir():
                record.unlink()
        for scratch in self.folder.glob(".partial-*"):
            if time.time() - scratch.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(scratch)
        return size

    def clear(self) -> int:
        """Delete the stored folds and what killed runs left, and return the number of folds."""
        folds = self._folds()
        for path in folds:
            path.unlink()
        for folder in (*self.folder.glob(".partial-*"), *self.folder.glob(_USES)):
            shutil.rmtree(folder)
        return len(folds)

    def _folds(self) -> set[Path]:
        return set(self.folder.glob("*.fold.npz"))

    def _uses(self) -> dict[Path, set[Path]]:
        uses: dict[Path, set[Path]] = {}
        for _, run, keys in self._records():
            if run.is_dir():
                uses.setdefault(run, set()).update(map(self._path, keys))
        return uses

    def _records(self) -> list[tuple[Path, Path, list[str]]]:
        records = []
        for record in (self.folder / _USES).glob("*.json"):
            try:
                content = json.loads(record.read_bytes())
                version, run, keys = content["version"], content["run"], content["keys"]
            except (ValueError, KeyError, TypeError) as error:
                raise InputError(f"{record} is damaged. Delete it.") from error
            require_known_version(record, version, _USE_VERSION)
            records.append((record, (self.folder / run).resolve(), keys))
        return records

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.v{_VERSION}.fold.npz"
