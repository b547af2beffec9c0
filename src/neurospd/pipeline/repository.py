"""Reading an experiment repository's files at a commit, in an experiment or in the workspace.

Only git is asked, so all of this works on a fresh clone without a DVC cache.
"""

import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Self

from neurospd.core.errors import InputError
from neurospd.core.text import decode_text

WORKSPACE = "workspace"


def find_repository() -> Path:
    """Return the nearest folder, from the working directory up, that holds the pipeline."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "dvc.yaml").is_file() and (folder / "params.yaml").is_file():
            return folder
    raise InputError(
        f"{Path.cwd()} is not in an experiment repository. Change to a folder with dvc.yaml and "
        "params.yaml, or create one with `neurospd init DIR`."
    )


def script_of(command: str) -> tuple[str, list[str]]:
    """Return the module that a stage's command runs, and its arguments."""
    _python, _flag, module, *arguments = shlex.split(command)
    return (f"stages.{arguments[0]}", arguments[1:]) if module == "stages" else (module, arguments)


def git(folder: Path, *arguments: str) -> bytes:
    """Run git in ``folder``, and return what it prints."""
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, check=False)
    except FileNotFoundError:
        raise InputError("git is not installed. Install it and run this again.") from None
    if done.returncode:
        raise InputError(f"git failed in {folder}: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


@dataclass(frozen=True)
class Snapshot:
    """The files of one commit; of the workspace if ``commit`` is None."""

    root: Path
    name: str
    commit: str | None

    @classmethod
    def of(cls, root: Path, name: str) -> Self:
        """Find ``workspace``, anything that git takes for a commit, or an experiment's name."""
        if name == WORKSPACE:
            return cls(root, name, None)
        experiments = _experiments(root, name)
        try:
            found = git(root, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
        except InputError:
            return cls(root, name, _choose_experiment(root, name, experiments))
        return cls(root, name, found.decode().strip())

    def files(self, pattern: str) -> list[str]:
        """Return the paths that match a glob pattern, relative to the root."""
        if self.commit is None:
            return sorted(p.relative_to(self.root).as_posix() for p in self.root.glob(pattern))
        listing = git(self.root, "ls-tree", "-r", "-z", "--name-only", self.commit).decode()
        return [p for p in listing.split("\0") if PurePosixPath("/", p).match(f"/{pattern}")]

    def read(self, path: str) -> str:
        if path not in self.files(path):
            raise InputError(f"{self.name} has no {path}. Choose a commit of the pipeline.")
        if self.commit is None:
            return decode_text((self.root / path).read_bytes(), path)
        content = git(self.root, "cat-file", "blob", f"{self.commit}:./{path}")
        return decode_text(content, f"{path} of {self.name}")


def _experiments(root: Path, name: str) -> dict[str, str]:
    """Map baseline to commit. DVC keeps an experiment at refs/exps/<ba>/<seline>/<name>."""
    found = {}
    for line in git(root, "for-each-ref", "--format=%(objectname)/%(refname)").splitlines():
        match line.decode().split("/"):
            case [commit, "refs", "exps", start, rest, label] if label == name and len(start) == 2:
                found[start + rest] = commit
    return found


def _choose_experiment(root: Path, name: str, experiments: dict[str, str]) -> str:
    commits = sorted(set(experiments.values()))
    if not commits:
        raise InputError(
            f"{name!r} is no commit and no experiment. See `git log` and `dvc exp list -A`."
        )
    if len(commits) == 1:
        return commits[0]
    if commit := experiments.get(git(root, "rev-parse", "HEAD").decode().strip()):
        return commit
    raise InputError(
        f"Several experiments are called {name!r}. Give one of their commits: "
        f"{', '.join(commit[:7] for commit in commits)}."
    )
