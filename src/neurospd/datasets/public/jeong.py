"""Obtaining MOABB's copy of Jeong et al. (2020), in the places where MOABB keeps it."""

import logging
import zipfile
from collections.abc import Sequence
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.datasets import jeong
from neurospd.datasets.files.locations import data_root
from neurospd.datasets.public.download import download, unpack
from neurospd.datasets.public.requirements import Need, disk_need

logger = logging.getLogger(__name__)

ADDRESS = "https://zenodo.org"
_RECORDS = (19021436, 19021439, 19021438, 19021435, 19021437)  # of five subjects each
# A subject's archive, which is kept, and its files of both conditions.
_GIGABYTES_PACKED, _GIGABYTES_UNPACKED = 9.0, 10.0
_UNPACKED_WHOLE = ".unpacked"


def mirror_folder() -> Path:
    """Return the folder that holds ``sub1`` to ``sub25``."""
    return data_root(jeong.NAME) / "MNE-jeong2020-data"


def obtain(subject: int) -> Path:
    """Return the complete folder of one subject, downloading and unpacking as little as needed."""
    folder, archive = _folder(subject), _archive(subject)
    if _is_complete(subject):
        return folder
    if not archive.exists():
        try:
            download(f"{ADDRESS}/{_place(subject)}", archive)
        except InputError as error:
            if not folder.exists():
                raise
            raise InputError(
                f"{error} {folder} is incomplete; to use it as it is, make it fmca.dataset."
            ) from error
        if folder.exists() and not (aside := folder.with_suffix(".incomplete")).exists():
            logger.warning("%s is incomplete, and is moved to %s.", folder, folder.rename(aside))
    (unpack(archive, folder) / _UNPACKED_WHOLE).touch()
    return folder


def download_needs(subjects: Sequence[int]) -> list[Need]:
    """Return the room for those of ``subjects`` that are not there yet."""
    missing = [number for number in subjects if not _is_complete(number)]
    packed = _GIGABYTES_PACKED * sum(not _archive(number).exists() for number in missing)
    what = f"Disk for {jeong.NAME} ({len(missing)} of {len(subjects)} subjects to download)"
    return [disk_need(what, mirror_folder(), packed + _GIGABYTES_UNPACKED * len(missing), packed)]


def _is_complete(subject: int) -> bool:
    """Hold a folder against its archive or, without one, against the design of the study."""
    folder = _folder(subject)
    if zipfile.is_zipfile(_archive(subject)):
        with zipfile.ZipFile(_archive(subject)) as archive:
            members = [member for member in archive.infolist() if "realMove" in member.filename]
        return folder.is_dir() and all(
            (file := folder / member.filename).is_file() and file.stat().st_size == member.file_size
            for member in members
        )
    return (folder / _UNPACKED_WHOLE).exists() or all(
        (folder / f"session{session}_sub{subject}_{task}_realMove.{end}").is_file()
        for session in jeong.SESSIONS
        for task in jeong.LABELS
        for end in ("vhdr", "vmrk", "eeg")
    )


def _folder(subject: int) -> Path:
    return mirror_folder() / f"sub{subject}"


def _place(subject: int) -> str:
    if not 1 <= subject <= jeong.SUBJECTS:
        raise InputError(
            f"{jeong.NAME} has no subject {subject}. Choose from 1 to {jeong.SUBJECTS}."
        )
    return f"records/{_RECORDS[(subject - 1) // 5]}/files/sub{subject}.zip"


def _archive(subject: int) -> Path:
    """Return where a subject's archive is, whichever release of MOABB fetched it, or will be."""
    found = sorted(mirror_folder().rglob(f"sub{subject}.zip"))
    return found[0] if found else mirror_folder() / _place(subject)
