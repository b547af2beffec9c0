"""Finding the runs of a BIDS folder, and each run's files among fMRIPrep's outputs."""

import json
import math
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.text import read_text
from neurospd.datasets.files.bids import Sidecars, entities, files_in, find_recordings
from neurospd.datasets.files.limits import check_text_size, check_values

SPACE = "MNI152NLin2009cAsym"
_EEG_FORMATS = (".vhdr", ".edf", ".bdf", ".set")


@dataclass(frozen=True)
class Run:
    """One continuous EEG recording, made during one scan."""

    eeg: Path

    @property
    def name(self) -> str:
        return self.eeg.name.rpartition("_")[0]

    @property
    def subject(self) -> str:
        return entities(self.name)["sub"]

    @property
    def files(self) -> list[Path]:
        """The signals, markers, events, channels and sidecar, with inherited tables."""
        own = (file for file in self.eeg.parent.glob(f"{self.name}_*") if _stem(file) == self.name)
        tables = (self.table(suffix) for suffix in ("events", "channels"))
        return sorted({*own, *(Path(table) for table in tables if table)})

    def table(self, suffix: str) -> str | None:
        """Return the path of the ``events`` or ``channels`` table that applies."""
        subject = next((f for f in self.eeg.parents if f.name == f"sub-{self.subject}"), self.eeg)
        return Sidecars(subject.parent).find(self.eeg, suffix)


@dataclass(frozen=True)
class Bold:
    """One run's preprocessed image, table of confounds and brain mask."""

    image: Path
    confounds: Path
    mask: Path | None

    @property
    def files(self) -> list[Path]:
        files = [
            self.image,
            sidecar(self.image),
            self.confounds,
            sidecar(self.confounds),
            self.mask,
        ]
        return [file for file in files if file is not None and file.exists()]

    def timing(self) -> tuple[float, float]:
        """Return the repetition time, and the time within a volume that its values stand for."""
        fields = read_sidecar(self.image)
        period = fields.get("RepetitionTime")
        if not isinstance(period, int | float) or not 0 < period < 60:
            raise InputError(f"{sidecar(self.image)} must give RepetitionTime, in seconds. Add it.")
        start = fields.get("StartTime", period / 2)
        if not isinstance(start, int | float):
            raise InputError(f"{sidecar(self.image)} must give StartTime as a number. Mend it.")
        return float(period), float(start)


@contextmanager
def about(run: str) -> Iterator[None]:
    """Make any message about bad input name the run."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Run {run}: {error}") from None


def label_key(label: str) -> str:
    """Return the form in which two spellings of a label are equal: 1, 01 and sub-01."""
    label = label.removeprefix("sub-")
    return str(int(label)) if label.isdecimal() else label


def sidecar(file: Path) -> Path:
    return file.with_name(file.name.split(".")[0] + ".json")


def read_sidecar(file: Path) -> dict[str, Any]:
    """Return the fields of the JSON file beside ``file``; none if there is no such file."""
    check_text_size(sidecar(file))
    text = read_text(sidecar(file)) if sidecar(file).exists() else "{}"
    try:
        return dict(json.loads(text))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{sidecar(file)} is no JSON object ({error}). Mend it.") from None


def describe_found(folder: Path, files: Iterable[Path] | None = None) -> str:
    """List what a folder holds, for the message about what it lacks."""
    files = folder.rglob("*") if files is None else files
    names = sorted(file.relative_to(folder).as_posix() for file in files if file.is_file())
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"Found in {folder}: {', '.join(names[:20]) or 'no file'}{more}."


def find_runs(bids: Path, task: str | None, subjects: Sequence[str] | None) -> list[Run]:
    """Return the EEG runs of ``task`` and ``subjects``; None stands for all."""
    runs = [Run(file) for file in find_recordings(bids, "eeg", _EEG_FORMATS)[0]]
    if not runs:
        raise InputError(
            f"{bids} is no BIDS folder with EEG: it needs sub-*/eeg/*_eeg files in one of the "
            f"formats {', '.join(_EEG_FORMATS)}. {describe_found(bids)}"
        )
    tasks = sorted({entities(run.name).get("task", "") for run in runs})
    if task is not None and task not in tasks:
        raise InputError(f"{bids} has no task {task!r}. Choose from: {', '.join(tasks)}.")
    runs = [run for run in runs if task in (None, entities(run.name).get("task"))]
    present = {label_key(run.subject) for run in runs}
    wanted = present if subjects is None else set(map(label_key, subjects))
    if missing := sorted(wanted - present):
        raise InputError(
            f"{bids} has no EEG of subject {', '.join(missing)}. "
            f"Choose from: {', '.join(sorted(present))}."
        )
    runs = [run for run in runs if label_key(run.subject) in wanted]
    if twice := [name for name, count in Counter(run.name for run in runs).items() if count > 1]:
        raise InputError(f"Run {twice[0]} is stored in two formats. Keep one.")
    return runs


def find_bold(derivatives: Path, run: Run) -> Bold:
    """Return the outputs whose session, task and run number are those of the EEG."""
    files = files_in(derivatives, "func", subject=run.subject)
    images = _of_run([file for file in files if f"_space-{SPACE}_" in file.name], run)
    images = [file for file in images if "_desc-preproc_bold.nii" in file.name]
    scans = {file.name.partition("_space-")[0] for file in images}
    if len(scans) != 1:
        raise InputError(
            f"Run {run.name} needs one image *_space-{SPACE}_desc-preproc_bold.nii.gz with its "
            f"session, task and run number, and has {len(scans)}. Run fMRIPrep with that output "
            f"space, or choose runs with task and subjects. {describe_found(derivatives, files)}"
        )
    image, scan = images[0], scans.pop()  # of several resolutions, the first in name order
    tables = [
        image.with_name(f"{scan}_desc-confounds_{end}.tsv") for end in ("timeseries", "regressors")
    ]
    if not any(table.exists() for table in tables):
        raise InputError(f"Run {run.name} has no confounds: {tables[0]} is missing. Add it.")
    mask = image.with_name(image.name.replace("desc-preproc_bold", "desc-brain_mask"))
    return Bold(image, next(filter(Path.exists, tables)), mask if mask.exists() else None)


def find_scans(bids: Path, run: Run) -> list[Path]:
    """Return the raw BOLD images of a run."""
    return _of_run(files_in(bids, "func", "*_bold.nii*", run.subject), run)


def _of_run(files: list[Path], run: Run) -> list[Path]:
    def agree(file: Path, key: str, absent: str) -> bool:
        labels = (entities(name).get(key, absent) for name in (file.name, run.name))
        return len(set(map(label_key, labels))) == 1

    files = [
        file
        for file in files
        if agree(file, "ses", "") and agree(file, "task", "") and agree(file, "run", "1")
    ]
    # EEG and MRI may each use acq for a purpose of their own, so it only settles a tie.
    return [file for file in files if agree(file, "acq", "")] or files


def _stem(file: Path) -> str:
    return file.name.rpartition("_")[0]


def load_image(path: Path, dimensions: int | None = None) -> nibabel.Nifti1Image:
    """Read a whole image, so that a truncated file fails here."""
    try:
        stored = nibabel.load(path)
        check_values(math.prod(stored.shape), path.name)  # type: ignore[attr-defined]
        image = nibabel.Nifti1Image.from_image(stored)
        image = nibabel.Nifti1Image(np.asanyarray(image.dataobj), image.affine, image.header)
    except (OSError, EOFError, zlib.error, nibabel.filebasedimages.ImageFileError) as error:
        raise InputError(f"Cannot read the image {path} ({error}). Restore the file.") from None
    if dimensions not in (None, image.ndim):
        raise InputError(f"{path} has shape {image.shape}. Give a {dimensions}-D image.")
    return image
