"""A data set's preprocessed views on disk: a file for each subject, and an index."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.core.files import load_arrays, save_arrays, sha256
from neurospd.core.origin import Origin
from neurospd.datasets import Source, Trials
from neurospd.geometry.validation import check_spd
from neurospd.preprocessing.covariances import shrink
from neurospd.preprocessing.epochs import load_pairs, load_trials
from neurospd.preprocessing.filter_bank import block_covariances
from neurospd.preprocessing.settings import EpochSettings
from neurospd.studies.multiview.settings import BankSettings, ViewSettings

VIEWS_KIND, _INDEX_KIND, VERSION = "views", "cohort", 1
_INDEX = "index.npz"


@dataclass(frozen=True)
class Subject:
    """Where one subject's matrices lie, and the label and session of each trial.

    The checksum makes stored folds stale when the file changes.
    """

    name: str
    path: Path
    checksum: str
    labels: np.ndarray
    sessions: np.ndarray

    def read(self, view: str) -> np.ndarray:
        """Return the covariances (trials, blocks, n, n) of the view ``few`` or ``all``."""
        return load_arrays(self.path, VIEWS_KIND, VERSION)[0][view]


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
        subjects = [asdict(subject) | {"path": subject.path.name} for subject in self.subjects]
        content = [asdict(self.origin), self.fingerprint, self.channels, subjects]
        Codec().save(folder / _INDEX, _INDEX_KIND, VERSION, content)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Read the index in ``folder``, and no matrices."""
        origin, fingerprint, channels, entries = Codec().load(folder / _INDEX, _INDEX_KIND, VERSION)
        subjects = (Subject(**entry | {"path": folder / entry["path"]}) for entry in entries)
        return cls(Origin(**origin), fingerprint, channels, tuple(subjects))


def prepare_cohort(source: Source, views: ViewSettings, bank: BankSettings, folder: Path) -> Cohort:
    """Write every subject's two views into ``folder``, one subject at a time."""
    subjects = []
    for number, name in enumerate(source.subjects, start=1):
        few, many = _load_views(source, name, views)
        # The first subject settles the channels and their order for all.
        views = views.model_copy(update={"few": few.channels, "all": many.channels})
        path = folder / f"subject{number}.npz"
        matrices = {"few": _blocks(few, views, bank), "all": _blocks(many, views, bank)}
        save_arrays(path, VIEWS_KIND, VERSION, matrices)
        subjects.append(Subject(name, path, sha256(path), many.labels, many.sessions))
    channels = {"few": list(few.channels), "all": list(many.channels)}
    cohort = Cohort(source.origin, source.fingerprint, channels, tuple(subjects))
    if len(cohort.classes) < 2:
        raise InputError(
            f"{source.origin.name} has only the class {cohort.classes[0]}, so there is nothing "
            "to classify. Add events of a second class."
        )
    cohort.save(folder)
    return cohort


def _load_views(source: Source, subject: str, views: ViewSettings) -> tuple[Trials, Trials]:
    def epochs(channels: tuple[str, ...] | None) -> EpochSettings:
        return EpochSettings(
            bands=(),
            window=views.window,
            channels=channels,
            classes=views.classes,
            sessions=None,
            rate=None,
        )

    if views.paired:
        many, few = load_pairs(source, subject, epochs(views.all), epochs(views.few))
    else:
        many = few = load_trials(source, subject, epochs(views.all))
    if len(many.channels) < 2:
        raise InputError(
            f"The view `all` has one channel, {many.channels[0]}. Give it two or more."
        )
    try:
        return few.pick(views.few or few.channels[:2]), many
    except InputError as error:
        raise InputError(
            f"Subject {subject}: `few` must name channels of `all`. {error}"
        ) from error


def _blocks(trials: Trials, views: ViewSettings, bank: BankSettings) -> np.ndarray:
    """Return (trials, blocks, n, n). Matrices that come ready-made are a single block."""
    if trials.kind == "covariances":
        matrices = shrink(trials.data[:, None], bank.shrinkage)
    else:
        matrices = block_covariances(
            trials.data, trials.rate, views.spans, bank.bands, shrinkage=bank.shrinkage
        )
    matrices = matrices.astype(np.float32)
    check_spd(matrices, f"Subject {trials.subjects[0]}: the covariance [trial, block] = ")
    return matrices
