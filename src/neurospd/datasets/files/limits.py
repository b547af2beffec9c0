"""Limits on input, far above real use. They are checked before the data are read."""

from neurospd.core.errors import InputError

MAX_CHANNELS = 2048
MAX_VALUES = 2_000_000_000  # in one array: 16 GB in double precision
MAX_FILES = 100_000
MAX_TABLE_BYTES = 50_000_000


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
