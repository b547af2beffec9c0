"""A manifest: a table with a row for each of a user's files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.core.files import require_known_version
from neurospd.core.text import read_text
from neurospd.datasets.files.limits import MAX_FILES
from neurospd.datasets.files.locations import resolve
from neurospd.datasets.files.tables import Row, read_table

_COLUMNS = {
    "path": ("file", "filename", "file_path"),
    "subject": ("subject_id", "participant", "participant_id"),
    "session": ("session_id",),
    "events": ("events_file",),
    "paired": ("paired_file",),
}
_MISSING = ("", "n/a", "#n/a", "nan")
_NO_FILE = (*_MISSING, "na", "null", "none", "-")
ONLY_SESSION = "1"
_VERSION = 1
_STATED_VERSION = re.compile(r"^\W*# neurospd manifest\W+format (\d+)", re.MULTILINE)


@dataclass(frozen=True)
class Entry:
    """One recording and what belongs to it. Paths are absolute, and ``None`` if not given."""

    path: str
    subject: str
    session: str = ONLY_SESSION
    events: str | None = None
    paired: str | None = None
    channel_table: str | None = None


@dataclass
class Listing:
    """The usable entries of a manifest or BIDS folder, and what is wrong with the others.

    ``tables`` are the files that list the entries.
    """

    name: str
    entries: list[Entry] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)


def name_key(name: str) -> str:
    """Return the form in which ``S01`` equals ``s1``, and ``2.0`` equals ``2``."""
    return re.sub(r"(?<![\d.])0+(?=\d)|\.0$", "", name.casefold())


def read_manifest(path: Path) -> Listing:
    """Read a manifest without opening the files that it lists."""
    rows = read_table(path, _COLUMNS, required=("path", "subject"))
    if stated := _STATED_VERSION.search(read_text(path)):
        require_known_version(path, int(stated[1]), _VERSION)
    if not rows:
        raise InputError(f"{path} lists no file. Add a row with a path and a subject for each.")
    if len(rows) > MAX_FILES:
        raise InputError(f"{path} lists {len(rows):,} files, and the limit is {MAX_FILES:,}.")
    listing = Listing(f"{path.parent.name}/{path.name}", tables=[path])
    has_sessions = any(row.cells.get("session", "").casefold() not in _MISSING for row in rows)
    lines: dict[Path, int] = {}
    for row in rows:
        problems = [row.problem] if row.problem else []
        entry = None if problems else _entry(row, path, has_sessions, problems)
        if entry and (first := lines.setdefault(Path(entry.path).resolve(), row.line)) != row.line:
            problems.append(
                f"{path.name}, lines {first} and {row.line} both list {row.cells['path']}. "
                "Remove one."
            )
        elif entry:
            listing.entries.append(entry)
        listing.problems += problems
    listing.problems += _inconsistencies(listing.entries, path)
    return listing


def _entry(row: Row, manifest: Path, has_sessions: bool, problems: list[str]) -> Entry | None:
    where, cells = f"{manifest.name}, line {row.line}", row.cells
    for column in ("path", "subject", *(["session"] if has_sessions else [])):
        if cells[column].casefold() in _MISSING:
            problems.append(f"{where} has no {column}. Fill it in, or remove the row.")
    files: dict[str, str] = {}
    for column in ("path", "events", "paired"):
        text = cells.get(column, "")
        if text and (column == "path" or text.casefold() not in _NO_FILE):
            try:
                files[column] = str(resolve(text, manifest.parent))
            except InputError as error:
                problems.append(f"{where}: {error}")
    if problems:
        return None
    session = cells["session"] if has_sessions else ONLY_SESSION
    return Entry(subject=cells["subject"], session=session, **files)


def _inconsistencies(entries: list[Entry], path: Path) -> list[str]:
    problems = []
    for column in ("subject", "session"):
        spellings: dict[str, str] = {}
        for name in dict.fromkeys(getattr(entry, column) for entry in entries):
            if (first := spellings.setdefault(name_key(name), name)) != name:
                problems.append(
                    f"{path.name} has the {column}s {first!r} and {name!r}. Spell them alike if "
                    f"they are one {column}, and give them distinct names if not."
                )
    single = [entry for entry in entries if not entry.paired]
    if 0 < len(single) < len(entries):
        problems.append(
            f"{path.name} has no `paired` file for {Path(single[0].path).name} ({len(single)} of "
            f"{len(entries)} rows have none). Fill the column in every row, or in none."
        )
    return problems
