"""A data set's preprocessed views on disk: a file for each subject, and an index."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np

from neurospd.core.checked import CheckedFile
from neurospd.core.codec import Codec
from neurospd.core.origin import Origin

VIEWS_KIND, _INDEX_KIND, VERSION = "views", "cohort", 1
_INDEX = "index.npz"


@dataclass(frozen=True)
class Subject:
    """The file of one subject's matrices, and the label and session of each trial."""

    name: str
    file: CheckedFile
    labels: np.ndarray
    sessions: np.ndarray

    def read(self, view: str) -> np.ndarray:
        """Return the covariances (trials, blocks, n, n) of the view ``few`` or ``all``."""
        return self.file.load_arrays(VIEWS_KIND, VERSION)[0][view]


@dataclass(frozen=True)
class Cohort:
    """The subjects of one data set, and the channels of each view."""

    origin: Origin
    fingerprint: str
    channels: dict[str, list[str]]
    subjects: tuple[Subject, ...]

    @property
    def classes(self) -> np.ndarray:
        """The labels that occur, sorted."""
        return np.unique(np.concatenate([subject.labels for subject in self.subjects]))

    def save(self, folder: Path) -> None:
        """Write the index of the subjects' files, which lie in ``folder``."""
        subjects = [
            {
                "name": subject.name,
                "path": subject.file.path.name,
                "checksum": subject.file.checksum,
                "labels": subject.labels,
                "sessions": subject.sessions,
            }
            for subject in self.subjects
        ]
        content = [asdict(self.origin), self.fingerprint, self.channels, subjects]
        Codec().save(folder / _INDEX, _INDEX_KIND, VERSION, content)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Read the index in ``folder``, and no matrices."""
        origin, fingerprint, channels, entries = Codec().load(folder / _INDEX, _INDEX_KIND, VERSION)
        subjects = (
            Subject(
                e["name"],
                CheckedFile(folder / e["path"], e["checksum"]),
                e["labels"],
                e["sessions"],
            )
            for e in entries
        )
        return cls(Origin(**origin), fingerprint, channels, tuple(subjects))
