"""Laying out a new experiment repository from the installed package."""

import shutil
import tempfile
from pathlib import Path

from neurospd import __version__
from neurospd.core.code import PACKAGE
from neurospd.core.errors import InputError
from neurospd.pipeline.repository import git

# A wheel carries these under `_template` (see pyproject.toml); a checkout has them at its root.
TEMPLATE = (
    *(".dvc/.gitignore", ".dvc/config", ".dvcignore", ".gitattributes", ".gitignore"),
    *("data/published", "dvc.yaml", "params.yaml", "stages", "tools"),
)
_LEFT_OUT = shutil.ignore_patterns("__pycache__", "_template")


def create_repository(folder: Path) -> None:
    """Create a git repository with the pipeline in its first commit.

    The package is copied to ``src``: the stages depend on its files, so each commit records
    the code behind its results.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Name a new one.")
    template = PACKAGE / "_template" if (PACKAGE / "_template").is_dir() else PACKAGE.parents[1]
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    beside = folder if folder.exists() else folder.parent
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=beside) as scratch:
        draft = Path(scratch)
        for name in TEMPLATE:
            _copy(template / name, draft / name)
        _copy(PACKAGE, draft / "src" / "neurospd")
        _commit(draft)
        # Entry by entry, so that a shell which stands in the empty folder stays in it.
        folder.mkdir(exist_ok=True)
        for entry in list(draft.iterdir()):
            entry.rename(folder / entry.name)


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, ignore=_LEFT_OUT, copy_function=shutil.copyfile)
    else:
        shutil.copyfile(source, target)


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
