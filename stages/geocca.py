"""What a training stage did, for the stages that report on it."""

import json
from pathlib import Path


def trained_eps(experiment: str) -> float:
    """Return the ε with which an experiment's DeepGeoCCA was trained."""
    path = Path("data/geocca", experiment, "train/loss.json")
    return json.loads(path.read_text(encoding="utf-8"))["eps"]
