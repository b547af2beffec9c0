"""Probabilistic atlases: DiFuMo (Dadi et al. 2020), or any 4-D image of maps."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from neurospd.core.errors import InputError, suggest
from neurospd.core.text import read_text
from neurospd.datasets.files.locations import data_root, is_path, locate

DIFUMO = {f"difumo{size}": size for size in (64, 128, 256, 512, 1024)}


@dataclass(frozen=True)
class Atlas:
    """An image with a volume for each region, and the regions' numbered names."""

    maps: Path
    names: tuple[str, ...]


def find_atlas(name: str) -> Atlas:
    """Read the atlas at a path, or download DiFuMo at a size such as ``difumo128``."""
    if name in DIFUMO:
        return _fetch_difumo(DIFUMO[name])
    if not is_path(name):
        raise InputError(f"atlas is {name!r}, neither a path nor known. {suggest(name, DIFUMO)}")
    try:
        return read_atlas(locate(name))
    except InputError as error:
        raise InputError(f"atlas is {name!r}, which is no readable 4-D image of maps.") from error


def read_atlas(maps: Path) -> Atlas:
    """Name the regions from the second column of a TSV file beside the maps, if there is one."""
    from neurospd.datasets.files.bold import load_image

    count = load_image(maps, dimensions=4).shape[3]
    # TemplateFlow keeps one table for all resolutions.
    table = maps.with_name(re.sub(r"_res-[^_]+", "", maps.name.split(".")[0]) + ".tsv")
    rows = list(csv.reader(read_text(table).splitlines(), delimiter="\t")) if table.exists() else []
    names = [row[1] for row in rows[1:] if len(row) > 1]
    return _numbered(maps, names if len(names) == count else ["unnamed"] * count)


def _fetch_difumo(size: int) -> Atlas:
    from nilearn.datasets import fetch_atlas_difumo

    try:
        fetched = fetch_atlas_difumo(size, 2, data_dir=data_root() / "nilearn", verbose=0)
    except OSError as error:
        raise InputError(
            f"Could not download the DiFuMo atlas ({type(error).__name__}). Run again when "
            "online, or set geocca.eegfmri.atlas to the path of its maps."
        ) from error
    return _numbered(Path(fetched.maps), list(fetched.labels["difumo_names"]))


def _numbered(maps: Path, names: list[str]) -> Atlas:
    return Atlas(maps, tuple(f"{number} ({name})" for number, name in enumerate(names, start=1)))
