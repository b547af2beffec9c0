"""Stop `pip install` with a clear message on a machine for which torch has no build."""

import runpy
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class SupportedPlatform(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        supported = runpy.run_path(str(Path(self.root, "tools", "supported.py")))
        if obstacle := supported["obstacle_here"]():
            raise SystemExit(obstacle)
