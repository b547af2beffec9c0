"""Where the four motor-imagery sets are hosted, and where MOABB expects their files."""

import importlib.util
import os
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlparse

from neurospd.core.errors import InputError
from neurospd.datasets.catalog import LAYOUTS
from neurospd.datasets.files.locations import data_root, is_path

_BNCI = "https://lampx.tugraz.at/~bci/database/"
_GIGADB = (
    "https://s3.ap-northeast-1.wasabisys.com/gigadb-datasets/live/pub/10.5524/100001_101000/100542/"
)


@dataclass(frozen=True)
class Mirror:
    """The files of one set. ``gigabytes`` estimates the size of one file.

    ``pattern`` takes the subject and one of ``parts``. Without ``parts``, each session is a file,
    told apart by the last character of the session's name.
    """

    sign: str
    base: str
    pattern: str
    parts: tuple[str, ...] | None
    gigabytes: float

    @property
    def root(self) -> Path:
        """MOABB's download folder for this set."""
        return data_root(self.sign)


MIRRORS = {
    "BNCI2014_001": Mirror("BNCI", _BNCI, "001-2014/A{0:02d}{1}.mat", ("T", "E"), 0.045),
    "BNCI2014_004": Mirror("BNCI", _BNCI, "004-2014/B{0:02d}{1}.mat", ("T", "E"), 0.03),
    "BNCI2015_001": Mirror("BNCI", _BNCI, "001-2015/S{0:02d}{1}.mat", None, 0.065),
    "Lee2019_MI": Mirror(
        "Lee2019-MI", _GIGADB, "session{1}/s{0}/sess0{1}_subj{0:02d}_EEG_MI.mat", None, 0.62
    ),
}


def files_of(name: str, subject: int) -> dict[Path, str]:
    """Return the place and the address of each file of one subject."""
    mirror = MIRRORS[name]
    parts = mirror.parts or [session[-1] for session in LAYOUTS[name].sessions_of(subject)]
    urls = [mirror.base + mirror.pattern.format(subject, part) for part in parts]
    folder = mirror.root / f"MNE-{mirror.sign.lower()}-data"
    return {folder / urlparse(url).path.lstrip("/"): url for url in urls}


@dataclass(frozen=True)
class Need:
    """One thing that a run needs. ``detail`` says what was found and, if unmet, what to do.

    A need of disk also has the gigabytes to write in ``folder``, and those of them to download.
    """

    what: str
    met: bool
    detail: str
    folder: Path | None = None
    gigabytes: float = 0.0
    download: float = 0.0


def require(needs: Iterable[Need]) -> None:
    """Raise one error that lists every need that is not met."""
    if unmet := [f"{need.what}: {need.detail}" for need in needs if not need.met]:
        raise InputError("This run needs what is missing here:\n  - " + "\n  - ".join(unmet))


def disk_need(what: str, folder: Path, gigabytes: float, download: float = 0.0) -> Need:
    """Check that ``gigabytes`` more can be written in ``folder``, which need not exist yet."""
    folder = folder.absolute()
    existing = nearest_existing(folder)
    free = shutil.disk_usage(existing).free / 1e9
    met, detail = True, f"about {gigabytes:.1f} GB to write in {folder}, {free:.1f} GB free."
    if gigabytes and not (existing.is_dir() and os.access(existing, os.W_OK)):
        met, detail = False, f"{existing} is no writable folder. Set MNE_DATA to one."
    elif gigabytes > free:
        met, detail = False, f"{detail} Make room, or set MNE_DATA to a larger disk."
    return Need(what, met, detail, folder, gigabytes, download)


def nearest_existing(folder: Path) -> Path:
    """Return an absolute folder or, if it does not exist yet, the nearest above it that does."""
    return next(place for place in (folder, *folder.parents) if place.exists())


def package_need(module: str, purpose: str, extra: str) -> Need:
    """Check that an optional package is installed, without importing it."""
    met = importlib.util.find_spec(module) is not None
    detail = "installed." if met else f"not installed. Install neurospd with its extra [{extra}]."
    return Need(f"{module}, for {purpose}", met, detail)


def public_set_needs(name: str, subjects: Sequence[int] | None = None) -> list[Need]:
    """Return what downloading a MOABB set needs. A path to a user's files needs nothing."""
    if is_path(name):
        return []
    needs = [package_need("moabb", name, "public")]
    if name not in MIRRORS:
        return [*needs, Need(f"Disk for {name}", True, f"size unknown; kept in {data_root()}.")]
    numbers = subjects or range(1, LAYOUTS[name].subjects + 1)
    files = [file for number in numbers for file in files_of(name, number)]
    missing = sum(not file.is_file() for file in files)
    what = f"Disk for {name} ({missing} of {len(files)} files to download)"
    gigabytes = missing * MIRRORS[name].gigabytes
    return [*needs, disk_need(what, MIRRORS[name].root, gigabytes, download=gigabytes)]
