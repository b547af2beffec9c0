"""Where the study's stages put their outputs. Each data set has a folder named by its role."""

from pathlib import Path

from neurospd.core.files import write_text
from neurospd.studies.rvae.methods import ROLES

ACQUIRE, PREPROCESS, TRAIN, EMBED = (
    Path("data/rvae", name) for name in ("acquire", "preprocess", "train", "embed")
)
# The kind and version of the file with confusions, loss curves and the vectors for UMAP.
DETAILS = "rvae details", 1
POINTS = "rvae embedding", 1
_OFF = "off.txt"


def switch_off(folder: Path) -> None:
    """Leave the output that DVC expects, though there is no data set."""
    write_text(folder / _OFF, "This data set is null in params.yaml.\n")


def is_off(folder: Path) -> bool:
    return (folder / _OFF).exists()


def roles_in(folder: Path) -> list[str]:
    """Return the data sets for which a stage wrote results into ``folder``."""
    return [role for role in ROLES if not is_off(folder / role)]
