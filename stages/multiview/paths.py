"""Where the multi-view experiment's data sets lie: a folder for each role."""

from pathlib import Path

from neurospd.studies.multiview.data.cohort import Cohort
from neurospd.studies.multiview.methods import MAIN, SECOND

FOLDER = Path("data/geocca/multiview")


def role_folders(stage: str) -> dict[str, Path]:
    """Return the folders that a stage wrote; a second data set may be switched off."""
    folders = {role: FOLDER / stage / role.lower() for role in (MAIN, SECOND)}
    return {role: folder for role, folder in folders.items() if role == MAIN or folder.exists()}


def trained(name: str) -> list[Path]:
    """Return the file of that name from each training stage."""
    return [FOLDER / stage / name for stage in ("baselines", "sweep", "train")]


def load_cohorts() -> dict[str, Cohort]:
    """Return the preprocessed data sets."""
    return {role: Cohort.load(folder) for role, folder in role_folders("preprocess").items()}
