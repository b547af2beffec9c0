"""Limits on input, far above real use. They are checked before the data are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from neurospd.core.errors import InputError

MAX_CHANNELS = 2048
MAX_VALUES = 2_000_000_000  # in one array: 16 GB in double precision
MAX_FILES = 100_000
MAX_EVENTS = 500_000  # in one file
MAX_TABLE_BYTES = 50_000_000
MAX_LINE = 100_000  # characters


def check_channels(count: int, what: str) -> None:
    """Refuse more channels than covariance methods can work with."""
    if count > MAX_CHANNELS:
        raise InputError(
            f"{what} has {count:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Keep fewer, or check that channels and samples are not swapped."
        )


def check_values(count: float, what: str) -> None:
    """Refuse an array that no workstation would hold."""
    if count > MAX_VALUES:
        raise InputError(
            f"{what} has {count:,.0f} values, and the limit is {MAX_VALUES:,}. "
            "Split the recording, or use fewer channels or a lower rate."
        )


def check_events(count: int, what: str) -> None:
    """Refuse more events than a recording can hold trials."""
    if count > MAX_EVENTS:
        raise InputError(
            f"{what} has {count:,} events, and the limit is {MAX_EVENTS:,}. Split the recording."
        )


def check_text_size(path: Path) -> None:
    """Refuse a table, header or sidecar by its size alone."""
    if path.is_file() and path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(
            f"{path} is too large for a table or a header: the limit is "
            f"{MAX_TABLE_BYTES // 10**6} MB. Check the path."
        )


@contextmanager
def within_memory(what: object) -> Iterator[None]:
    """Name the file over which the memory runs out."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"Ran out of memory while reading {what}. Split the file, or use a machine with more "
            "memory."
        ) from None
