"""Decoding text files as editors and spreadsheets save them."""

import codecs
import logging
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.core.files import PathLike

logger = logging.getLogger(__name__)

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: PathLike, most_bytes: int | None = None) -> str:
    """Return a file's text, reading no more than ``most_bytes``; see `decode_text`."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(-1 if most_bytes is None else most_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if most_bytes is not None and len(content) > most_bytes:
        raise InputError(
            f"{path} is larger than {most_bytes:,} bytes. Check that it is the right file."
        )
    return decode_text(content, path)


def decode_text(content: bytes, path: PathLike) -> str:
    """Return the text of the file ``path`` with Unix line ends and no byte-order mark.

    Unicode is recognised. Anything else is read as Windows-1252, with a warning, because a
    legacy code page leaves no mark in the file.
    """
    try:
        text = content.decode(_unicode_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            logger.warning(
                "%s is not Unicode and was read as Windows-1252. "
                "If names look wrong, save it as UTF-8.",
                path,
            )
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, Latin text in UTF-16 has a zero in every other byte.
    if content[1::2].count(0) > len(content) / 4:
        return "utf-16-le"
    return "utf-16-be" if content[::2].count(0) > len(content) / 4 else "utf-8"
