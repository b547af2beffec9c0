"""Paired trials on disk, read a batch at a time, so that memory does not grow with their number.

A store is a folder with a description and, for each subject and modality, a file of trials in
little-endian single precision. The files are read, not mapped: mapped pages count as resident.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from neurospd.core.checked import CheckedFile
from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint
from neurospd.core.origin import Origin

_KIND, _VERSION = "paired trials", 1
_DESCRIPTION = "pairs.npz"
_DTYPE = np.dtype("<f4")


@dataclass(frozen=True)
class Layout:
    """What all trials of a modality share. ``start`` is in seconds after the cue."""

    channels: tuple[str, ...]
    samples: int
    rate: float
    start: float
    unit: str


@dataclass(frozen=True, eq=False)
class StoredTrials:
    """Trials × channels × samples on disk. Indexing by an array of positions reads them.

    ``places`` holds each trial's file and its position in that file. The files are checked when
    they are read, so a fold finds the same bytes on any worker, or stops.
    """

    files: tuple[CheckedFile, ...]
    places: np.ndarray
    layout: Layout

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), len(self.layout.channels), self.layout.samples

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: np.ndarray) -> np.ndarray:
        places = self.places[index]
        trials = np.empty((len(places), *self.shape[1:]), _DTYPE)
        for number in np.unique(places[:, 0]):
            with self.files[number].open() as file:
                for row in np.flatnonzero(places[:, 0] == number):
                    file.seek(int(places[row, 1]) * trials[row].nbytes)
                    if file.readinto(trials[row].data) != trials[row].nbytes:
                        raise InputError(f"{file.name} is cut short. Preprocess the data again.")
        return trials

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        """Read all trials, for an estimator that cannot take them a batch at a time."""
        return np.asarray(self[np.arange(len(self))], dtype)

    def select(self, index: np.ndarray) -> Self:
        """Return these trials without reading them."""
        return replace(self, places=self.places[index])


def append_trials(file: BinaryIO, trials: np.ndarray) -> None:
    """Add trials × channels × samples to an open file of a store."""
    file.write(np.ascontiguousarray(trials, _DTYPE).data)


def trial_file(folder: Path, modality: str, subject_number: int) -> Path:
    """Name the file of a subject, counted from 0 in the order of the store's trials."""
    return folder / f"{modality}-{subject_number:03d}.f32"


@dataclass(frozen=True, eq=False)
class Pairs:
    """EEG and EMG of the same trials.

    Attributes
    ----------
    trials
        A row for each pair, in order of recording: ``subject``, ``session``, ``recording`` (a
        number within the subject) and ``label``.
    fingerprint
        That of the source, which preprocessing does not change.
    """

    eeg: StoredTrials
    emg: StoredTrials
    trials: pd.DataFrame
    origin: Origin
    fingerprint: str

    def __len__(self) -> int:
        return len(self.trials)

    @classmethod
    def open(cls, folder: str | Path) -> Self:
        """Open the store that `describe_store` completed."""
        content = Codec().load(Path(folder) / _DESCRIPTION, _KIND, _VERSION)
        trials = content["trials"]
        numbers, subjects = pd.factorize(trials["subject"])
        places = np.column_stack([numbers, trials.groupby("subject").cumcount()])
        eeg, emg = (
            StoredTrials(
                _checked_files(
                    Path(folder), modality, len(subjects), content[modality]["checksum"]
                ),
                places,
                Layout(**content[modality]["layout"]),
            )
            for modality in ("eeg", "emg")
        )
        return cls(eeg, emg, trials, Origin(**content["origin"]), content["fingerprint"])


def describe_store(
    folder: Path,
    trials: pd.DataFrame,
    layouts: Sequence[Layout],
    checksums: Sequence[Sequence[str]],
    origin: Origin,
    source: str,
) -> None:
    """Complete a folder of trial files, after checking that they are those that were written.

    ``layouts`` and ``checksums`` are those of the EEG and of the EMG, with a checksum for each
    subject. ``source`` is the fingerprint of the data set.
    """
    content = {"trials": trials, "origin": asdict(origin), "fingerprint": source}
    for modality, layout, written in zip(("eeg", "emg"), layouts, checksums, strict=True):
        checksum = fingerprint(list(written))
        _checked_files(folder, modality, len(written), checksum)
        content[modality] = {"layout": asdict(layout), "checksum": checksum}
    Codec().save(folder / _DESCRIPTION, _KIND, _VERSION, content)


def _checked_files(
    folder: Path, modality: str, subjects: int, checksum: str
) -> tuple[CheckedFile, ...]:
    files = tuple(CheckedFile.of(trial_file(folder, modality, n)) for n in range(subjects))
    if fingerprint([file.checksum for file in files]) != checksum:
        raise InputError(
            f"The files {modality}-*.f32 in {folder} are not those that preprocessing wrote. "
            "Preprocess the data again."
        )
    return files
