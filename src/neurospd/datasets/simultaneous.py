"""One description of a data set, whether simulated, downloaded or the user's own."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from neurospd.core.files import require_known_version, write_json
from neurospd.core.origin import Origin
from neurospd.core.text import read_text
from neurospd.datasets.files.bold import Bold, Run
from neurospd.datasets.public.atlas import Atlas

_VERSION = 1


@dataclass(frozen=True)
class Source:
    """A BIDS folder, its chosen runs and the atlas.

    Attributes
    ----------
    derivatives
        fMRIPrep's outputs; None if it has yet to run.
    fingerprint
        Changes with the recordings.
    """

    origin: Origin
    bids: Path
    derivatives: Path | None
    atlas: Atlas
    runs: tuple[Run, ...]
    fingerprint: str

    def save(self, folder: Path) -> None:
        """Write ``source.json``, in which paths inside ``folder`` are relative."""

        def text(path: Path) -> str:
            return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()

        self.origin.save(folder / "origin.json")
        _write(
            folder / "source.json",
            bids=text(self.bids),
            derivatives=self.derivatives and text(self.derivatives),
            atlas=text(self.atlas.maps),
            regions=self.atlas.names,
            runs=[text(run.eeg) for run in self.runs],
            fingerprint=self.fingerprint,
        )

    @classmethod
    def load(cls, folder: Path) -> Self:
        fields, folder = _read(folder / "source.json"), folder.absolute()
        return cls(
            origin=Origin.load(folder / "origin.json"),
            bids=folder / fields["bids"],
            derivatives=fields["derivatives"] and folder / fields["derivatives"],
            atlas=Atlas(folder / fields["atlas"], tuple(fields["regions"])),
            runs=tuple(Run(folder / path) for path in fields["runs"]),
            fingerprint=fields["fingerprint"],
        )


def save_bold_list(path: Path, outputs: Iterable[tuple[Run, Bold]]) -> None:
    """Write which of fMRIPrep's files belong to each run, relative to the project if inside it."""

    def text(file: Path) -> str:
        return (
            file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
        ).as_posix()

    runs = {
        run.name: [file and text(file) for file in vars(bold).values()] for run, bold in outputs
    }
    _write(path, runs=runs)


def load_bold_list(path: Path) -> dict[str, Bold]:
    return {
        name: Bold(*(file and Path(file).absolute() for file in files))
        for name, files in _read(path)["runs"].items()
    }


def _write(path: Path, **fields: Any) -> None:
    write_json(path, {"version": _VERSION, **fields})


def _read(path: Path) -> dict[str, Any]:
    fields = json.loads(read_text(path))
    require_known_version(path, fields["version"], _VERSION)
    return dict(fields)
