"""Laying out a new experiment repository from the installed package."""

import hashlib
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path

from neurospd import __version__
from neurospd.core.code import PACKAGE
from neurospd.core.errors import InputError
from neurospd.pipeline.repository import git

# A wheel carries these under `_template` (see pyproject.toml); a checkout has them at its root.
TEMPLATE = (
    *(".dvc/.gitignore", ".dvc/config", ".dvcignore", ".gitattributes", ".gitignore"),
    *("Makefile", "requirements.txt", "dvc.yaml", "params.yaml", "data/published", "replications"),
    *("metrics/replications/README.md", "plots/replications/README.md", "stages", "tools"),
)
# What was laid out, so that an upgrade can tell a user's edits from the release's own files.
INVENTORY, INVENTORY_VERSION = ".neurospd.json", 1


def template() -> dict[str, bytes]:
    """Return the content of each file of a new repository."""
    base = PACKAGE / "_template" if (PACKAGE / "_template").is_dir() else PACKAGE.parents[1]
    files = {}
    for name, source in {**{n: base / n for n in TEMPLATE}, "src/neurospd": PACKAGE}.items():
        for file in sorted(source.rglob("*")) if source.is_dir() else [source]:
            inner = file.relative_to(source)
            if file.is_file() and {"__pycache__", "_template"}.isdisjoint(inner.parts):
                files[(name / inner).as_posix()] = file.read_bytes()
    return files


def digest(content: bytes | None) -> str | None:
    """Return a short hash of a file's content, whatever its line ends."""
    if content is None:
        return None
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:12]


def inventory(files: Mapping[str, bytes]) -> bytes:
    digests = {name: digest(content) for name, content in sorted(files.items())}
    return json.dumps({"version": INVENTORY_VERSION, "files": digests}, indent=0).encode() + b"\n"


def create_repository(folder: Path) -> None:
    """Create a git repository with the pipeline in its first commit.

    The package is copied to ``src``: the stages depend on its files, so each commit records
    the code behind its results.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Name a new one.")
    files = template()
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    beside = folder if folder.exists() else folder.parent
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=beside) as scratch:
        draft = Path(scratch)
        for name, content in (files | {INVENTORY: inventory(files)}).items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        _commit(draft)
        # Entry by entry, so that a shell which stands in the empty folder stays in it.
        folder.mkdir(exist_ok=True)
        for entry in list(draft.iterdir()):
            entry.rename(folder / entry.name)


def _commit(folder: Path) -> None:
    """Make the first commit, which ``dvc exp run`` needs as its baseline."""
    git(folder, "init", "--quiet")
    git(folder, "add", "--all")
    try:
        git(folder, "var", "GIT_COMMITTER_IDENT")
        author: tuple[str, ...] = ()
    except InputError:
        author = ("-c", "user.name=neurospd", "-c", "user.email=neurospd@localhost")
    git(folder, *author, "commit", "--quiet", "-m", f"Start from neurospd {__version__}")
