"""Work that is timed under the released code and under today's: `python -m benchmarks.release`.

Each module here has a list ``WORKLOADS``. It imports neurospd inside its functions only, since
internal module paths differ between the two trees.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Tree:
    """The code that a workload runs under. ``root`` holds its ``src`` and ``params.yaml``."""

    root: Path
    released: bool


@dataclass(frozen=True, kw_only=True)
class Workload:
    """One row of the comparison with the release.

    ``prepare(tree)`` imports, makes the data and warms up. It returns the function to time, which
    is called once and returns named numbers, arrays or tensors. Each must agree between the trees
    within ``tolerance``, relative to the release's largest entry. ``target`` is the least
    acceptable ratio of the release's time to today's. The working directory is an empty folder.
    """

    name: str
    work: str
    prepare: Callable[[Tree], Callable[[], Mapping[str, Any]]]
    target: float | None
    tolerance: float
