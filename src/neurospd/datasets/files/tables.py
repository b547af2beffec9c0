"""Delimited text tables, as editors and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.core.text import read_text
from neurospd.datasets.files import limits
from neurospd.datasets.intake import shorten

Columns = Mapping[str, Sequence[str]]

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # rows; titles and comments may stand above the header
# Put after the last line: a quotation mark that is never closed swallows it.
_END = "\x1a"
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b\u200e\u200f\u202a\u202c" + _END)
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)")
# The ways in which spreadsheets mark 01 as text: ="01" and '01.
_MARKED_AS_TEXT = re.compile(r"""^(?:="(.*)"|'(\d+))$""")


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table.

    ``cells`` has the columns that the table has, as trimmed text. ``line`` counts from 1.
    ``problem`` is set instead of raised, so that a caller can report every row at once.
    """

    line: int
    cells: dict[str, str]
    problem: str = ""


def read_table(
    path: Path,
    columns: Columns,
    required: Sequence[str] = (),
    further: Columns | None = None,
    most: int = limits.MAX_FILES,
    remedy: str = "Name the columns in a header row, separated by commas, semicolons or tabs.",
) -> list[Row]:
    """Read the named columns of a CSV or TSV file.

    ``columns`` maps each name to the other headings that mean the same, in order of preference.
    The header is the first row that has all ``required`` columns (any column, if none is).
    ``further`` columns are read as they come. ``most`` limits the rows, and ``remedy`` is the
    advice for a missing column.
    """
    text = _text(path, most)
    opening = text[: 10 * limits.MAX_LINE]
    best: tuple[str, int, list[str], dict[str, int]] | None = None
    for delimiter in _DELIMITERS:
        for _, (line, cells) in zip(range(_HEADER_WITHIN), _rows(opening, delimiter), strict=False):
            found = _find_columns(cells, columns)
            if len(found) > (len(best[3]) if best else 0):
                best = delimiter, line, cells, found
            if found and all(name in found for name in required) and len(cells) > 1:
                break
    if best is None or any(name not in best[3] for name in required):
        lacking = [name for name in required or columns if best is None or name not in best[3]]
        seen = f"Its header is {shorten(best[2], 30)}" if best else f"It begins {text[:60]!r}"
        raise InputError(
            f"{path} has no column {' or '.join(map(repr, lacking))}. "
            f"{seen if text.strip() else 'It is empty'}. {remedy}"
        )
    delimiter, header_line, header, found = best
    _check_header(path, header, columns, found)
    unchecked = _find_columns(header, further or {})
    rows = (
        _row(path, line, cells, len(header), found, unchecked)
        for line, cells in _rows(text, delimiter, path)
        if line > header_line and cells != header
    )
    if len(table := list(islice(rows, most + 1))) > most:
        raise _too_long(path, most)
    return table


def _text(path: Path, most: int) -> str:
    """Return a table's text, unless its size, its lines or one line's length rule it out."""
    limits.check_text_size(path)
    # Spreadsheets save up to a million empty rows below the last.
    text = read_text(path).rstrip(_DELIMITERS + " \n")
    if text.count("\n") > 3 * most:  # rows may be set apart by blank lines
        raise _too_long(path, most)
    lines = text.split("\n")
    if sum(1 for line in lines if line.strip(_DELIMITERS + " ")) > most + _HEADER_WITHIN:
        raise _too_long(path, most)
    if max(map(len, lines)) > limits.MAX_LINE:
        raise InputError(
            f"{path} has a line of more than {limits.MAX_LINE:,} characters, so it is no table. "
            "Check the path."
        )
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE)


def _too_long(path: Path, most: int) -> InputError:
    return InputError(f"{path} has too many rows: the limit is {most:,}. Check the path.")


def _rows(text: str, delimiter: str, path: Path | None = None) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that hold something. A syntax error is raised only if ``path`` is given."""
    reader = csv.reader(io.StringIO(text + "\n" + _END), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [_unmarked(cell.strip()) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if raw == [_END]:
                return
            if raw and raw[-1].endswith(_END):
                raise csv.Error("a quotation mark is not closed")
            if cells and not cells[0].startswith("# "):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if path is not None:
            raise InputError(f"{path}, line {line}: {error}. Mend that line.") from None


def _unmarked(cell: str) -> str:
    return _MARKED_AS_TEXT.sub(r"\1\2", cell) if cell.startswith(("=", "'")) else cell


def _heading(cell: str) -> str:
    """Reduce ``Subject ID`` to ``subjectid`` and ``Onset (s)`` to ``onsets``."""
    return re.sub(r"[\W_]+", "", cell.casefold())


def _find_columns(cells: Sequence[str], columns: Columns) -> dict[str, int]:
    headings = [_heading(cell) for cell in cells]
    found = {}
    for name, others in columns.items():
        spellings = [text for text in map(_heading, (name, *others)) if text in headings]
        if spellings:
            found[name] = headings.index(spellings[0])
    return found


def _check_header(path: Path, header: list[str], columns: Columns, found: dict[str, int]) -> None:
    headings = [_heading(cell) for cell in header]
    for name, position in found.items():
        if headings.count(headings[position]) > 1:
            raise InputError(f"{path} has the column {name!r} twice. Remove or rename one.")
    unused = [heading for index, heading in enumerate(headings) if index not in found.values()]
    for name in columns:
        if name not in found and (near := get_close_matches(name, unused, n=1, cutoff=0.85)):
            raise InputError(
                f"{path} has a column {header[headings.index(near[0])]!r}. Did you mean {name!r}? "
                "Rename it."
            )


def _row(
    path: Path,
    line: int,
    cells: list[str],
    width: int,
    found: dict[str, int],
    unchecked: dict[str, int],
) -> Row:
    named = {name: cells[at] if at < len(cells) else "" for name, at in (unchecked | found).items()}
    where = f"{path.name}, line {line}"
    if len(cells) > width:
        remedy = "Put quotation marks around a value that holds the separator."
        return Row(line, named, f"{where} has {len(cells)} cells under {width} headings. {remedy}")
    for name in found:
        cell = named[name]
        if _SPREADSHEET_ERROR.fullmatch(cell) or re.search(r"[\x00-\x1f\x7f]", cell):
            cause = "a control character" if cell[0] != "#" else "a spreadsheet error"
            return Row(line, named, f"{where}: the {name} {cell!r} holds {cause}. Type it again.")
    return Row(line, named)
