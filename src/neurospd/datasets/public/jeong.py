"""Where MOABB keeps its copy of Jeong 2020, and what fetching it needs."""

from collections.abc import Sequence
from pathlib import Path

from neurospd.datasets import jeong
from neurospd.datasets.files.locations import data_root
from neurospd.datasets.public.requirements import Need, disk_need, package_need

# An archive of about 9 GB, which MOABB keeps, and its files of both conditions.
_GIGABYTES_PER_SUBJECT = 19.0


def mirror_folder() -> Path:
    """Return the folder that holds ``sub1`` to ``sub25``."""
    return data_root(jeong.NAME) / "MNE-jeong2020-data"


def download_needs(subjects: Sequence[int]) -> list[Need]:
    """Return the package and the room for those of ``subjects`` that are not there yet."""
    missing = sum(not any(mirror_folder().glob(f"sub{number}/*.vhdr")) for number in subjects)
    what = f"Disk for {jeong.NAME} ({missing} of {len(subjects)} subjects to download)"
    disk = disk_need(what, mirror_folder(), missing * _GIGABYTES_PER_SUBJECT)
    return [package_need("moabb", jeong.NAME, "public"), disk] if missing else [disk]
