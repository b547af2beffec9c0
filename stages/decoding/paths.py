"""Where the experiment's stages keep their outputs."""

import json
from pathlib import Path
from typing import Any

ACQUIRED = Path("data/decoding/acquire")
PREPARED = Path("data/decoding/prepare")
TRAINED = Path("data/decoding/train")
FRAMES = ("predictions", "live", "views", "curves")


def description() -> dict[str, Any]:
    """Return the trials' ``fingerprint``, and as ``chance`` the share of their commonest class."""
    return json.loads((PREPARED / "description.json").read_text(encoding="utf-8"))
