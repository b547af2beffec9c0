"""Where data sets lie on this machine."""

import json
import logging
import os
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath

from neurospd.core.errors import InputError

logger = logging.getLogger(__name__)

# DVC stops at a broken link and prints nothing but its path, so the name holds the remedy.
_REMEDY = "(if it was moved or deleted, remove this folder of links and run again)"
_MOST_HINTS = 5
_LONGEST_PATH = 4096


def is_path(dataset: str) -> bool:
    """Tell the path of a manifest or folder from the name of a public set.

    A bare word is a path only if it names a BIDS folder or a file, so that a folder that happens
    to be called like a public set does not replace it.
    """
    if any(mark in dataset for mark in "/\\.~"):
        return True
    return any(
        (base / dataset).is_file() or any((base / dataset).glob("sub-*")) for base in _bases()
    )


def locate(dataset: str | Path) -> Path:
    """Return the absolute path of a user's manifest or folder."""
    spellings = [Path(text).expanduser() for text in (dataset, str(dataset).replace("\\", "/"))]
    candidates = [base / path for base in _bases() for path in spellings]
    for candidate in candidates:
        if os.path.exists(candidate):  # noqa: PTH110 - Path.exists raises on an overlong name
            return Path(os.path.normpath(candidate))
    raise InputError(
        f"The data set {dataset} does not exist (looked for {candidates[0]}). "
        "Give the path of a manifest or of a BIDS folder."
    )


class Resolver:
    """Finds the files that the cells of a table in ``folder`` name, as Windows would.

    Backslashes separate folders, and letter case matters only where it tells two files apart.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[Path, dict[str, list[str]]] = {}
        self._hints = _MOST_HINTS

    def resolve(self, text: str) -> Path:
        if len(text) > _LONGEST_PATH:
            raise InputError(f"{text[:60]}... is too long for a path. Type it again.")
        for spelling in (text, text.replace("\\", "/")):
            path = self._folder / os.path.expanduser(spelling)  # noqa: PTH111 - Path's may raise
            if os.path.exists(path):  # noqa: PTH110
                return path
        if PureWindowsPath(text).drive:
            raise InputError(
                f"{text} is a path on a Windows drive that does not exist here. "
                "Write it relative to the manifest."
            )
        inside = path.is_relative_to(self._folder)
        found = self._folder if inside else Path(path.anchor)
        for part in path.parts[len(found.parts) :]:
            if os.path.exists(found / part):  # noqa: PTH110
                found /= part
                continue
            alike = self._names_in(found).get(_fold(part), [])
            if len(alike) != 1:
                hint = self._hint(part, found)
                raise InputError(f"{text} does not exist (looked for {path}). {hint}")
            found /= alike[0]
        return found

    def _names_in(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._names:
            names = self._names[folder] = {}
            with suppress(OSError):
                for child in folder.iterdir():
                    names.setdefault(_fold(child.name), []).append(child.name)
        return self._names[folder]

    def _hint(self, name: str, folder: Path) -> str:
        # Each search compares with every file, so only the first few faults get one.
        self._hints -= 1
        groups = self._names_in(folder).values() if self._hints >= 0 else ()
        near = get_close_matches(name, [n for group in groups for n in group], n=1, cutoff=0.8)
        return f"Did you mean {near[0]!r}?" if near else "Paths are relative to the manifest."


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").casefold()


def _bases() -> list[Path]:
    # A temporary or queued DVC experiment runs in a copy that lacks untracked files.
    workspace = os.environ.get("DVC_ROOT")
    return [Path(workspace).absolute(), Path.cwd()] if workspace else [Path.cwd()]


def data_root(sign: str | None = None) -> Path:
    """Return the folder of raw downloads, as MNE and MOABB choose it, without importing them.

    That is ``MNE_DATASETS_<sign>_PATH``, else ``MNE_DATA``, else ``~/mne_data``; the environment
    comes before MNE's configuration file.
    """
    home = Path(os.environ.get("_MNE_FAKE_HOME_DIR") or Path.home())
    try:
        configured = json.loads((home / ".mne" / "mne-python.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        configured = {}
    for key in ([f"MNE_DATASETS_{sign.upper()}_PATH"] if sign else []) + ["MNE_DATA"]:
        if folder := os.environ.get(key) or configured.get(key):
            return Path(folder).expanduser().absolute()
    return home / "mne_data"


def link_files(files: Sequence[Path], folder: Path) -> None:
    """Link each file into ``folder``, or say what to do where the system allows no links."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for number, file in enumerate(files):
            (folder / f"{number:05d} {file.name[-40:]} {_REMEDY}").symlink_to(file.absolute())
    except (OSError, NotImplementedError) as error:
        logger.warning(
            "Symbolic links cannot be made here (%s), so DVC will not notice a change to your "
            "files. After changing them, run `dvc repro --force` on the study's acquire stage, "
            "then `dvc repro`.",
            error,
        )
