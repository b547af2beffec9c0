"""What every stage needs: its params, and errors without a traceback."""

import gc
import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, overload

from neurospd.core.errors import plain_errors
from neurospd.core.params import Params

T = TypeVar("T")


@cache
def params() -> Params:
    return Params.load(Path("params.yaml"))


@overload
def read(key: str, kind: type[T]) -> T: ...
@overload
def read(key: str, kind: Any) -> Any: ...
def read(key: str, kind: Any) -> Any:
    """Return the value at a dotted key of params.yaml, at the chosen budget, checked as ``kind``.

    `tools.dependencies` derives a stage's ``params:`` from these calls, so a key is a literal
    or an f-string over the arguments of the stage's ``main``.
    """
    return params().read(key, kind)


def run(main: Callable[..., None]) -> None:
    """Call ``main`` with the command line's arguments."""
    logging.basicConfig(format="%(message)s")
    for name in ("neurospd", "stages", "__main__"):
        logging.getLogger(name).setLevel(logging.INFO)
    # The libraries' objects live until the end, so neither workers nor the exit need to trace them.
    gc.freeze()
    with plain_errors():
        main(*sys.argv[1:])
    gc.freeze()
