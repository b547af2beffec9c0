"""Match channel names as people write them: ``Fc5.`` is ``FC5``."""

import re
from collections import Counter
from collections.abc import Sequence

from neurospd.core.errors import InputError, suggest

# A channel of this many times the median amplitude sets the target of any shrinkage by itself.
LOUD = 20.0
_BAND_SUFFIX = re.compile(r" [\d.]+-[\d.]+Hz$")


def tidy_name(name: str) -> str:
    """Strip the dots and spaces with which EDF files pad a name."""
    return name.strip(". \t") or name


def channel_key(name: str) -> str:
    """Return the form in which two names of one channel are equal."""
    return tidy_name(name).casefold()


def name_in_band(name: str, band: tuple[float, float]) -> str:
    """Name the copy of a channel in one band of a filter bank."""
    return f"{name} {band[0]:g}-{band[1]:g}Hz"


def band_of(name: str) -> str:
    """Return what `name_in_band` added to a name, or nothing."""
    return match[0] if (match := _BAND_SUFFIX.search(name)) else ""


def match_channels(wanted: Sequence[str], available: Sequence[str], where: str) -> list[int]:
    """Return the positions of ``wanted`` in ``available``, ignoring case and padding.

    A name without a band matches that channel in every band of a filter bank. ``where`` names
    the owner of ``available`` in the message about a missing channel.
    """
    keys = [channel_key(name) for name in wanted]
    if len(set(keys)) < len(keys):
        repeated = wanted[keys.index(Counter(keys).most_common(1)[0][0])]
        raise InputError(f"The channel {repeated!r} is asked for twice. List each channel once.")
    exact = {channel_key(name): [index] for index, name in enumerate(available)}
    in_bands: dict[str, list[int]] = {}
    for index, name in enumerate(available):
        in_bands.setdefault(channel_key(_BAND_SUFFIX.sub("", name)), []).append(index)
    positions = in_bands | exact
    missing = [name for name, key in zip(wanted, keys, strict=True) if key not in positions]
    if missing:
        raise InputError(
            f"{where} has no channel {', '.join(map(repr, missing))}. "
            f"{suggest(missing[0], available)}"
        )
    return [index for key in keys for index in positions[key]]
