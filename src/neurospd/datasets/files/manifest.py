"""A manifest: a table with a row for each of a user's files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.core.files import require_known_version
from neurospd.core.text import read_text
from neurospd.datasets.files.events import Labelling
from neurospd.datasets.files.locations import Resolver
from neurospd.datasets.files.tables import Row, read_table
from neurospd.datasets.intake import shorten

_COLUMNS = {
    "path": ("file", "filename", "file_path"),
    "subject": ("subject_id", "participant", "participant_id"),
    "session": ("session_id",),
    "events": ("events_file",),
    "paired": ("paired_file",),
    "channel_table": (),
}
_MISSING = ("", "n/a", "#n/a", "nan")
_NO_FILE = (*_MISSING, "na", "null", "none", "-")
ONLY_SESSION = "1"
_VERSION = 1
_STATED_VERSION = re.compile(
    r"^[^\w\n]{0,9}# neurospd manifest\W{1,9}format (\d{1,9})", re.MULTILINE
)


@dataclass(frozen=True)
class Entry:
    """One recording and what belongs to it. Paths are absolute, and ``None`` if not given."""

    path: str
    subject: str
    session: str = ONLY_SESSION
    events: str | None = None
    paired: str | None = None
    channel_table: str | None = None
    labelling: Labelling = "label"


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

    def leave_out(self, entries: list[Entry], why: str) -> None:
        """Drop these runs with a warning, unless they are all that there is."""
        if 0 < len(entries) < len(self.entries):
            unwanted = set(entries)
            self.entries = [entry for entry in self.entries if entry not in unwanted]
            names = shorten((Path(entry.path).name for entry in entries), 3)
            self.warnings.append(f"{len(entries)} run(s) {why} and are left out: {names}.")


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
    listing = Listing(f"{path.parent.name}/{path.name}", tables=[path])
    has_sessions = any(row.cells.get("session", "").casefold() not in _MISSING for row in rows)
    lines: dict[Path, int] = {}
    resolver = Resolver(path.parent)
    for row in rows:
        problems = [row.problem] if row.problem else []
        entry = None if problems else _entry(row, path, has_sessions, resolver, problems)
        if entry and (first := lines.setdefault(Path(entry.path).resolve(), row.line)) != row.line:
            problems.append(
                f"{path.name}, lines {first} and {row.line} both list {row.cells['path']}. "
                "Remove one."
            )
        elif entry:
            listing.entries.append(entry)
        listing.problems += problems
    listing.problems += _inconsistencies(listing.entries, path)
    listing.warnings += _unused_sidecars(listing.entries)
    return listing


def _unused_sidecars(entries: list[Entry]) -> list[str]:
    """Warn of the BIDS tables, and so the bad spans and channels, that a manifest passes over."""
    warnings = []
    for column, suffix in (("events", "events"), ("channel_table", "channels")):
        files = (Path(entry.path) for entry in entries if not getattr(entry, column))
        beside = (f.with_name(f"{f.name.rpartition('_')[0]}_{suffix}.tsv") for f in files)
        if names := [t.name for t in beside if t.name.startswith("sub-") and t.is_file()]:
            warnings.append(
                f"The manifest does not name {shorten(names, 3)}, so what is marked there does "
                f"not count. Add the column `{column}`."
            )
    return warnings


def _entry(
    row: Row, manifest: Path, has_sessions: bool, resolver: Resolver, problems: list[str]
) -> Entry | None:
    where, cells = f"{manifest.name}, line {row.line}", row.cells
    for column in ("path", "subject", *(["session"] if has_sessions else [])):
        if cells[column].casefold() in _MISSING:
            problems.append(f"{where} has no {column}. Fill it in, or remove the row.")
    files: dict[str, str] = {}
    for column in ("path", "events", "paired", "channel_table"):
        text = cells.get(column, "")
        if text and (column == "path" or text.casefold() not in _NO_FILE):
            try:
                files[column] = str(resolver.resolve(text))
            except InputError as error:
                problems.append(f"{where}: {error}")
    if problems:
        return None
    session = cells["session"] if has_sessions else ONLY_SESSION
    return Entry(files.pop("path"), cells["subject"], session, labelling="label", **files)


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
