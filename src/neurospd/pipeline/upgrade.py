"""Bringing a repository that an earlier ``neurospd init`` laid out up to this release."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from neurospd.core.code import PACKAGE
from neurospd.core.errors import InputError
from neurospd.core.files import atomic_path, require_known_version
from neurospd.core.text import read_text
from neurospd.pipeline.params_upgrade import add_missing_keys
from neurospd.pipeline.scaffold import INVENTORY, INVENTORY_VERSION, digest, inventory, template

# Lists of patterns, to which a user's lines and ours can both be added.
_LINE_LISTS = (".gitignore", ".dvcignore", ".gitattributes", ".dvc/.gitignore")
_PARAMS = "params.yaml"


@dataclass(frozen=True)
class Upgrade:
    """What an upgrade would do.

    Attributes
    ----------
    changes
        The new content of each file, or None for one that goes.
    conflicts
        The same for files that both the user and the release have changed.
    kept
        Files that the user alone has changed.
    keys
        The keys that ``params.yaml`` gains.
    """

    root: Path
    changes: dict[str, bytes | None]
    conflicts: dict[str, bytes | None]
    kept: list[str]
    keys: list[str]

    @classmethod
    def plan(cls, root: Path) -> Self:
        if PACKAGE.is_relative_to(root / "src") or (root / "tests" / "released").is_dir():
            raise InputError(
                f"{root} holds the neurospd that is running, or is a clone of it. Upgrade a clone "
                "with `git pull`. Otherwise install the newer neurospd, and run its command here."
            )
        new, old = template(), _laid_out(root)
        changes: dict[str, bytes | None] = {}
        conflicts, kept = {}, []
        for name in sorted({*new, *old} - {_PARAMS}):
            path, wanted = root / name, new.get(name)
            present = path.read_bytes() if path.is_file() else None
            if digest(present) == digest(wanted):
                continue
            if digest(wanted) == old.get(name):
                kept.append(name)
            elif present is None or digest(present) == old.get(name):
                changes[name] = wanted
            elif name in _LINE_LISTS and wanted is not None:
                if (joined := _with_lines(present, wanted)) != present:
                    changes[name] = joined
            else:
                conflicts[name] = wanted
        text, keys = add_missing_keys(read_text(root / _PARAMS), new[_PARAMS].decode())
        if keys:
            changes[_PARAMS] = text.encode()
        if not (root / INVENTORY).exists() or (root / INVENTORY).read_bytes() != inventory(new):
            changes[INVENTORY] = inventory(new)
        return cls(root, changes, conflicts, kept, keys)

    def describe(self) -> str:
        """List the changes. Those in the code are counted by folder, since there are hundreds."""
        if not self.changes and not self.conflicts:
            return "This repository is up to date."
        counts: Counter[tuple[str, str]] = Counter()
        for name, content in self.changes.items():
            verb = "update" if (self.root / name).exists() else "add"
            parts = Path(name).parts
            depth = 3 if parts[0] == "src" else 2 if parts[0] == "data" else 1
            place = f"{'/'.join(parts[:depth])}/" if len(parts) > depth else name
            counts[place, "remove" if content is None else verb] += 1
        lines = ["The upgrade changes:"]
        for (place, verb), count in sorted(counts.items()):
            lines.append(f"  {verb:6}  {place}" + (f" ({count})" if place.endswith("/") else ""))
        sections = {
            "params.yaml keeps its values and comments, and gains:": self.keys,
            "Your edits stay, since the release has not changed these:": self.kept,
            "Both you and the release have changed these:": list(self.conflicts),
        }
        for heading, names in sections.items():
            lines += [heading, *(f"  {name}" for name in names)] if names else []
        return "\n".join([*lines, "Results, data and dvc.lock are not touched."])

    def apply(self, keep_mine: bool = False) -> None:
        """Make the changes. Interrupted, it can be run again: the inventory is written last."""
        if self.conflicts and not keep_mine:
            raise InputError(
                f"Nothing was changed, because that would overwrite your edits to "
                f"{', '.join(self.conflicts)}. Undo them, or run `neurospd upgrade --keep-mine`, "
                "which leaves these files and puts the new version of each beside it to merge."
            )
        beside = {f"{name}.new": new for name, new in self.conflicts.items() if new is not None}
        for name, content in (beside | self.changes).items():
            if content is None:
                _remove(self.root / name)
            else:
                with atomic_path(self.root / name) as draft:
                    draft.write_bytes(content)


def _laid_out(root: Path) -> dict[str, str]:
    """Return each file's digest as it was laid out. The first release left no inventory."""
    path = root / INVENTORY
    path = path if path.exists() else Path(__file__).with_name("first_inventory.json")
    try:
        stored = json.loads(read_text(path))
        version, files = stored["version"], dict(stored["files"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Restore it from git.") from None
    require_known_version(path, version, INVENTORY_VERSION)
    if outside := [
        name for name in files if not (root / name).resolve().is_relative_to(root.resolve())
    ]:
        raise InputError(f"{path} names {outside[0]}, outside the repository. Restore it from git.")
    return files


def _with_lines(present: bytes, wanted: bytes) -> bytes:
    lines = present.splitlines()
    return b"\n".join([*lines, *(line for line in wanted.splitlines() if line not in lines), b""])


def _remove(path: Path) -> None:
    """Delete a file, its bytecode, and the folders that this leaves empty."""
    cache = path.parent / "__pycache__"
    for file in (path, *cache.glob(f"{path.stem}.*.pyc")):
        file.unlink()
    for folder in (cache, *path.parents[:3]):
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
