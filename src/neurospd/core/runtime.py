"""Where computation happens. Nothing here changes a result."""

import os
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveInt, ValidationError

from neurospd.core.errors import InputError
from neurospd.core.settings import Settings


class RuntimeSettings(Settings):
    """The ``runtime`` section, whose values become those of the fold runner."""

    workers: PositiveInt | None
    device: Annotated[str, Field(pattern=r"^(auto|cpu|cuda(:\d+)?)$")]
    scheduler: str | None
    patience: NonNegativeFloat | None
    keep_going: bool

    def with_environment(self) -> Self:
        """Let ``NEUROSPD_WORKERS``, ``NEUROSPD_DEVICE`` and so on prevail."""
        values = {name: os.environ.get(_variable(name)) or value for name, value in self}
        try:
            return type(self)(**values)  # type: ignore[arg-type]
        except ValidationError as error:
            first = error.errors()[0]
            variable = _variable(str(first["loc"][0]))
            raise InputError(f"{variable} is {first['input']!r}. {first['msg']}.") from None


def fold_store(repository: Path | None = None) -> Path:
    """Return the folder of finished folds: ``NEUROSPD_FOLDS``, else ``.folds`` in the workspace.

    DVC names the workspace in ``DVC_ROOT``, so temporary and queued experiments share its folds.
    """
    workspace = repository or Path(os.environ.get("DVC_ROOT", "."))
    return Path(os.environ.get("NEUROSPD_FOLDS") or workspace / ".folds").absolute()


def _variable(name: str) -> str:
    return f"NEUROSPD_{name.upper()}"
