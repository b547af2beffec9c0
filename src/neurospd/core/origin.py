"""Where data came from. It travels with every result, so that none loses its label."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from neurospd.core.files import PathLike, write_json
from neurospd.core.settings import Settings

Relation = Literal["paper", "reprocessed", "other"]

_LABELS = {
    "simulated": "simulated stand-in for {}",
    "synthetic": "simulated ({})",
    "public": "{}",
    "own": "own recordings ({})",
}


class Declaration(Settings):
    """What a user says that the files of a manifest are.

    ``relation`` is ``paper`` for the paper's recordings with its preprocessing, ``reprocessed``
    for its recordings preprocessed otherwise, and ``other`` for any other real recordings.
    """

    name: str
    relation: Relation
    differences: str | None

    @model_validator(mode="after")
    def _says_how_it_differs(self) -> Self:
        if self.relation == "reprocessed" and not self.differences:
            raise ValueError("say in `differences` how the preprocessing differs from the paper's")
        return self


@dataclass(frozen=True)
class Origin:
    """A data set's name and kind.

    ``simulated`` is a stand-in for the public set ``name``; ``synthetic`` is a simulation that
    a paper itself defines; ``own`` is a manifest or a BIDS folder. ``relation`` and
    ``differences`` come from a `Declaration`.
    """

    name: str
    kind: Literal["simulated", "synthetic", "public", "own"]
    relation: Relation | None = None
    differences: str | None = None

    @property
    def simulated(self) -> bool:
        return self.kind in ("simulated", "synthetic")

    @property
    def label(self) -> str:
        """The words under a table or figure."""
        return self.name if self.relation else _LABELS[self.kind].format(self.name)

    def declared(self, declaration: Declaration | None) -> Self:
        """Apply a declaration to a user's files. Stand-ins and downloads speak for themselves."""
        return replace(self, **dict(declaration)) if declaration and self.kind == "own" else self

    def save(self, path: PathLike) -> None:
        write_json(path, {name: value for name, value in asdict(self).items() if value is not None})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return cls(**json.loads(Path(path).read_text(encoding="utf-8")))


def describe_origins(origins: Iterable[Origin]) -> str:
    """Return the distinct labels on one line."""
    return " ".join("; ".join(dict.fromkeys(origin.label for origin in origins)).split())
