"""A replication's file, the record of its last run, and whether that run is out of date."""

import json
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import PositiveInt, model_validator

from neurospd.core.code import meaning_of, reachable_files
from neurospd.core.errors import InputError, suggest
from neurospd.core.files import require_known_version
from neurospd.core.origin import Relation
from neurospd.core.params import MOST_BYTES, Params, parse_yaml, validate
from neurospd.core.settings import Settings
from neurospd.core.text import read_text

VERSION = 1
RECORD = "replication.json"
# How each experiment's stages begin, and its folder under data/ and plots/.
EXPERIMENTS = {
    "congruence": ("congruence", "congruence"),
    "simulation": ("geocca_simulation", "geocca/simulation"),
    "multiview": ("geocca_multiview", "geocca/multiview"),
    "eegfmri": ("eegfmri", "geocca/eegfmri"),
    "rvae": ("rvae", "rvae"),
    "fmca": ("fmca", "fmca"),
    "decoding": ("decoding", "decoding"),
}


class Data(Settings):
    """What a replication runs on, and where a stranger gets it."""

    name: str
    about: str
    relation: Relation | Literal["simulated"]
    differences: str | None
    folder: str | None
    source: str | None
    download: Literal["bci_iv_2a"] | None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.relation != "simulated" and not (self.folder and self.source):
            raise ValueError("real recordings need a `folder`, and a `source` that says where from")
        return self


class Definition(Settings):
    """The content of ``replications/<name>.yaml``."""

    version: PositiveInt
    experiment: str
    data: Data
    cost: str
    cuts: str | None
    params: dict[str, Any]

    @model_validator(mode="after")
    def _names_an_experiment(self) -> Self:
        if self.experiment not in EXPERIMENTS:
            hint = suggest(self.experiment, EXPERIMENTS)
            raise ValueError(f"there is no experiment {self.experiment!r}. {hint}")
        return self


@dataclass(frozen=True)
class Replication:
    """One file of ``replications/`` in the repository ``root``."""

    root: Path
    name: str
    definition: Definition

    @classmethod
    def load(cls, root: Path, name: str) -> Self:
        names = _names(root)
        if name not in names:
            hint = suggest(name, names) if names else "Add a file to replications/."
            raise InputError(f"There is no replication {name!r}. {hint}")
        file = f"replications/{name}.yaml"
        tree = {"cuts": None} | parse_yaml(read_text(root / file, MOST_BYTES), file)
        if isinstance(version := tree.get("version"), int):
            require_known_version(file, version, VERSION)
        if isinstance(data := tree.get("data"), dict):
            tree["data"] = dict.fromkeys(["differences", "folder", "source", "download"]) | data
        return cls(root, name, validate(tree, Definition, file))

    @property
    def metrics(self) -> Path:
        return self.root / "metrics" / "replications" / self.name

    @property
    def plots(self) -> Path:
        return self.root / "plots" / "replications" / self.name

    def params(self) -> Params:
        """Return the repository's params with this replication's values in place."""
        params, data = Params.load(self.root / "params.yaml"), self.definition.data
        params.name = f"replications/{self.name}.yaml (over params.yaml)"
        declared = data.model_dump(include={"name", "relation", "differences"})
        params.override("recordings", None if data.relation == "simulated" else declared)
        for key, value in self.definition.params.items():
            params.override(key, value)
        return params

    def record(self) -> dict[str, Any] | None:
        """Return what stands behind the stored results, if there are any."""
        if not (path := self.metrics / RECORD).exists():
            return None
        try:
            record = json.loads(read_text(path))
            version = record["version"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged. Restore it from git, or delete it.") from None
        require_known_version(path, version, VERSION)
        return record

    def statement(self) -> dict[str, Any]:
        """Return what the file says of the run in words, which the report repeats."""
        return self.definition.model_dump(include={"experiment", "data", "cuts"})

    def staleness(self) -> str:
        """Say what has changed since the stored run; nothing if it is up to date."""
        if (record := self.record()) is None:
            return "not run yet"
        params, code = self.params(), describe_code(self.root, record["code"])
        changed = {
            "params": [key for key, value in record["params"].items() if params.get(key) != value],
            "code": [file for file, digest in record["code"].items() if code.get(file) != digest],
            "its file": [key for key, value in self.statement().items() if record[key] != value],
        }
        reasons = [f"{what} ({_some(names)})" for what, names in changed.items() if names]
        return f"stale, by a change to {' and '.join(reasons)}" if reasons else ""


def load_all(root: Path) -> list[Replication]:
    return [Replication.load(root, name) for name in _names(root)]


def describe_all(root: Path) -> str:
    """List the replications with their data and cost."""
    lines = []
    for each in load_all(root):
        data = each.definition.data
        facts = {"Data": data.about, "From": data.source, "Cost": each.definition.cost}
        lines.append(f"{each.name}: {data.name}")
        lines += [
            textwrap.fill(
                f"{label}: {text}",
                100,
                initial_indent="  ",
                subsequent_indent=" " * 8,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for label, text in (facts | {"Cuts": each.definition.cuts}).items()
            if text
        ]
    return "\n".join([*lines, "", "Run one with: make replicate NAME=<name>"])


def files_behind(root: Path, modules: Iterable[str]) -> list[str]:
    """Return the source files that these stage scripts can reach."""
    roots = {"neurospd": root / "src" / "neurospd", "stages": root / "stages"}
    return sorted(file.relative_to(root).as_posix() for file in reachable_files(modules, roots))


def describe_code(root: Path, files: Iterable[str]) -> dict[str, str]:
    """Return the hashes of those files that exist."""
    return {file: meaning_of(root / file) for file in files if (root / file).is_file()}


def _names(root: Path) -> list[str]:
    return sorted(file.stem for file in root.glob("replications/*.yaml"))


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
