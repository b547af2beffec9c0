"""Public data sets, read through MOABB.

The four motor-imagery sets are fetched by `download`, which verifies TLS and resumes, into the
places where MOABB looks for them. Any other set is fetched by MOABB itself.
"""

import logging
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from neurospd.core.checked import CheckedFile, CheckedReader
from neurospd.core.errors import InputError, suggest
from neurospd.core.hashing import fingerprint
from neurospd.datasets.catalog import LAYOUTS, subject_names
from neurospd.datasets.files.locations import data_root
from neurospd.datasets.public.download import checksums_of, download, require_whole_mat
from neurospd.datasets.public.requirements import MIRRORS, files_of, public_set_needs, require
from neurospd.datasets.recordings import UNKNOWN_UNIT, Recording

logger = logging.getLogger(__name__)

_PROVIDER = "MOABB_DOWNLOAD_PROVIDER"


@dataclass(frozen=True)
class PublicSet:
    """A downloaded MOABB set: each subject's sessions and files, and the files' checksums."""

    name: str
    sessions_by_subject: dict[str, Sequence[str]]
    files_by_subject: dict[str, Sequence[str]]
    checksums: dict[str, str]

    @classmethod
    def fetch(cls, name: str, subjects: Sequence[int] | None = None) -> Self:
        """Download what is missing of these subjects, or of all."""
        require(public_set_needs(name, subjects))
        known = (
            range(1, LAYOUTS[name].subjects + 1) if name in MIRRORS else _dataset(name).subject_list
        )
        numbers = list(subjects or known)
        if unknown := [number for number in numbers if number not in known]:
            raise InputError(
                f"{name} has no subject {unknown[0]}. Choose from {min(known)} to {max(known)}."
            )
        sessions, files = {}, {}
        checksums: dict[str, str] = {}
        for subject, number in zip(subject_names(numbers), numbers, strict=True):
            fetch = _fetch_from_mirror if name in MIRRORS else _fetch_with_moabb
            sessions[subject], paths = fetch(name, number)
            own = checksums_of(paths, _root(name))
            files[subject] = list(own)
            checksums |= own
        return cls(name, dict(sessions), dict(files), checksums)

    def fingerprint(self) -> str:
        """Identify the subjects and the content of their files."""
        return fingerprint(self.name, self.subjects, sorted(self.checksums.values()))

    @property
    def subjects(self) -> tuple[str, ...]:
        """The downloaded subjects."""
        return tuple(self.sessions_by_subject)

    def sessions(self, subject: str) -> tuple[str, ...]:
        """Return the sessions of one subject."""
        return tuple(self.sessions_by_subject[subject])

    def read(self, subject: str, sessions: Sequence[str], paired: bool) -> Iterator[Recording]:
        """Yield the runs of these sessions, without a network. Cues open MOABB's interval."""
        files = [_root(self.name) / name for name in self.files_by_subject[subject]]
        if missing := [file for file in files if not file.is_file()]:
            raise InputError(
                f"{missing[0]} is missing. Put it back, or download it again with "
                "`dvc repro --force` on the study's acquire stage."
            )
        checksums = [self.checksums[name] for name in self.files_by_subject[subject]]
        loaded: dict[str, Any] = {}
        for session in sessions:
            if session not in loaded:
                with CheckedReader(None, map(CheckedFile, files, checksums)).open():
                    loaded = self._load(subject, session, files)
            runs, counts = loaded.pop(session), Counter[str]()
            for run in list(runs):
                name = f"{self.name}, subject {subject}, session {session}, run {run}"
                recording = replace(_convert(runs.pop(run), name), session=session)
                counts.update(recording.labels.tolist())
                yield recording
            self._check_counts(subject, session, counts)

    def _load(self, subject: str, session: str, files: Sequence[Path]) -> dict[str, Any]:
        # A session of Lee2019_MI takes 2 GB, and MOABB leaves out its test phase unless asked.
        lee = {"test_run": True, "sessions": [int(session)]} if self.name == "Lee2019_MI" else {}
        dataset = _dataset(self.name, **lee)
        try:
            with _upstream():
                loaded = dataset.get_data([int(subject)])[int(subject)]
        except Exception as error:  # SciPy and MNE raise errors of every kind on a damaged file
            raise InputError(
                f"MOABB cannot read subject {subject} of {self.name} ({error}). Delete the "
                f"damaged one of these files and run again: {', '.join(map(str, files[:6]))}."
            ) from error
        if session not in loaded:
            raise InputError(
                f"MOABB gives subject {subject} of {self.name} the sessions {', '.join(loaded)}, "
                f"without {session}. Check its files, and install the pinned release of MOABB."
            )
        return loaded

    def _check_counts(self, subject: str, session: str, counts: Counter[str]) -> None:
        layout = LAYOUTS.get(self.name)
        if layout and min(counts[name] for name in layout.classes) < 0.8 * layout.trials:
            logger.warning(
                "%s, subject %s, session %s has %d trials, where about %d are expected.",
                *(self.name, subject, session, counts.total(), layout.trials * len(layout.classes)),
            )


def _root(name: str) -> Path:
    return MIRRORS[name].root if name in MIRRORS else data_root()


def _fetch_from_mirror(name: str, subject: int) -> tuple[Sequence[str], list[Path]]:
    files = [
        require_whole_mat(download(url, file)) for file, url in files_of(name, subject).items()
    ]
    return LAYOUTS[name].sessions_of(subject), files


def _fetch_with_moabb(name: str, subject: int) -> tuple[Sequence[str], list[Path]]:
    dataset = _dataset(name)
    try:
        data_root().mkdir(parents=True, exist_ok=True)
        with _upstream():
            sessions = list(dataset.get_data([subject])[subject])
            files = _flatten(dataset.data_path(subject))
    except Exception as error:  # each set has a downloader and a parser of its own
        raise InputError(
            f"MOABB could not fetch subject {subject} of {name} ({error}). Run again with a "
            f"network, or place the files by hand, in MOABB's layout, in {data_root()}."
        ) from error
    return sessions, files


def _flatten(places: Any) -> list[Path]:
    """Return the files in whatever a set's ``data_path`` gives: paths, folders, lists of them."""
    if isinstance(places, str | os.PathLike):
        path = Path(places)
        return [file for file in (path, *path.rglob("*")) if file.is_file()]
    members = places.values() if isinstance(places, dict) else places or ()
    return [file for member in members for file in _flatten(member)]


def _dataset(name: str, **options: Any) -> Any:
    from moabb.datasets.utils import dataset_list  # MOABB takes seconds to import

    classes = {dataset.__name__: dataset for dataset in dataset_list}
    if name not in classes:
        raise InputError(
            f"MOABB has no data set {name!r}. {suggest(name, classes)} "
            "For your own files, give a manifest's path."
        )
    return classes[name](**options)


@contextmanager
def _upstream() -> Iterator[None]:
    """Keep MOABB from asking a mirror for files that are already here."""
    before = os.environ.get(_PROVIDER)
    os.environ[_PROVIDER] = "upstream"
    try:
        # MOABB repeats MNE's notice of a renamed montage for every run.
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            yield
    finally:
        del os.environ[_PROVIDER]
        if before is not None:
            os.environ[_PROVIDER] = before


def _convert(raw: Any, name: str) -> Recording:
    from neurospd.datasets.files.mne_files import annotated_trials, from_raw

    recording = from_raw(raw, name, *annotated_trials(raw))
    return recording if recording.unit == UNKNOWN_UNIT else recording.in_microvolts()
