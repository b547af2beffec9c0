"""Where the study's stages leave their outputs."""

import json
from pathlib import Path

ACQUIRED = Path("data/congruence/acquire")
PREPARED = Path("data/congruence/preprocess")
DESCRIPTION = PREPARED / "description.json"
ALIGNED = Path("data/congruence/align")
TRAINED = Path("data/congruence/train")
OWN_CODE = Path("data/congruence/own_code")
TRAINING_STAGES = ("baselines", "prealigners", "networks", "tsmnet", "methods")


def trained_files(name: str) -> list[Path]:
    """List the training stages' files of that name. A stage without folds has no scores."""
    files = (TRAINED / stage / name for stage in TRAINING_STAGES)
    return [file for file in files if file.exists()]


def left_out() -> dict[str, str]:
    """Return the reason for each method that a training stage did not run."""
    files = trained_files("left_out.json")
    return {name: why for file in files for name, why in json.loads(file.read_bytes()).items()}
