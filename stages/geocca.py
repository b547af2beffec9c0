"""The ε of the three DeepGeoCCA experiments."""

import json
import logging
from pathlib import Path

from neurospd.geocca.objective_settings import LossSettings
from stages.common import params

logger = logging.getLogger(__name__)


def announce_eps() -> None:
    """Log which experiments ``loss.eps`` changes."""
    # Not through `read`: another experiment's ε changes no result of this stage.
    logger.info(params().read("loss", LossSettings).describe_eps())


def trained_eps(experiment: str) -> float:
    """Return the ε with which an experiment's DeepGeoCCA was trained."""
    path = Path("data/geocca", experiment, "train/loss.json")
    return json.loads(path.read_text(encoding="utf-8"))["eps"]
