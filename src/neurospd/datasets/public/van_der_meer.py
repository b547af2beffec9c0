"""Obtaining the eyes-open, eyes-closed set of van der Meer et al. (2016)."""

from collections.abc import Sequence
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.datasets.files.bold import describe_found, label_key
from neurospd.datasets.files.locations import data_root
from neurospd.datasets.public.download import download, unpack

NAME = "VanDerMeer2016"
URL = "https://cwleegfmri_data.projects.nitrc.org/downloads"
SUBJECTS = {number: f"{'trio' if number <= 4 else 'verio'}{number}" for number in range(1, 9)}
PUMP = {1: "off", 2: "on"}  # the helium pump in each run
CHANNELS = (
    *("F3", "F4", "C3", "C4", "P3", "P4", "PO3", "PO4", "FC5", "FC6", "CP5", "CP6", "F7", "F8"),
    *("T7", "T8", "P7", "P8", "TP9", "TP10", "PO9", "PO10", "Fpz", "Fz", "Cz", "Pz", "POz"),
    *("Oz", "Iz", "AFz"),
)
VOLUME_MARKER = "mri"


def storage() -> Path:
    """Return the folder of downloads and fMRIPrep outputs, which stay outside DVC's cache."""
    return data_root() / "MNE-eegfmri-data"


def repetition_time(subject: int) -> float:
    return 1.95 if SUBJECTS[subject].startswith("trio") else 2.0


def subject_numbers(labels: Sequence[str] | None) -> list[int]:
    """Return the numbers of the chosen subjects; None stands for all."""
    keys = set(map(label_key, labels or map(str, SUBJECTS)))
    if unknown := sorted(keys - set(map(str, SUBJECTS))):
        raise InputError(f"{NAME} has no subject {', '.join(unknown)}. Choose from 1 to 8.")
    return sorted(map(int, keys))


def obtain(subject: int, archives: Path | None) -> Path:
    """Return a subject's ``CWL_Data`` folder, downloading and unpacking as little as possible.

    ``archives`` may hold ``trio1.tar.gz``, ``trio1/CWL_Data`` or one merged ``CWL_Data``.
    """
    name = SUBJECTS[subject]
    unpacked = storage() / "unpacked" / name
    if archives is None:
        if not unpacked.exists():
            unpack(download(f"{URL}/{name}.tar.gz", storage() / f"{name}.tar.gz"), unpacked)
        return _data_folder(unpacked)
    for folder in (archives / name / "CWL_Data", archives / "CWL_Data", archives):
        if any(folder.glob(f"eeg/*/{name}_*")):
            return folder
    archive = archives / f"{name}.tar.gz"
    if not archive.is_file():
        raise InputError(
            f"Subject {subject} needs {archive.name}, or the CWL_Data folder in it. Add it, or "
            f"choose others with geocca.eegfmri.subjects. {describe_found(archives)}"
        )
    if not unpacked.exists() or unpacked.stat().st_ctime < archive.stat().st_ctime:
        unpack(archive, unpacked)
    return _data_folder(unpacked)


def _data_folder(unpacked: Path) -> Path:
    return next(unpacked.rglob("CWL_Data"), unpacked)
