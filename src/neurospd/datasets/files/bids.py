"""Finding the files of a BIDS folder, and its recordings with their event and channel tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.datasets.channels import channel_key
from neurospd.datasets.files.channel_types import UNLISTED, has_signal, sort_channels
from neurospd.datasets.files.limits import MAX_CHANNELS, MAX_FILES
from neurospd.datasets.files.manifest import ONLY_SESSION, Entry, Listing
from neurospd.datasets.files.tables import read_table
from neurospd.datasets.intake import shorten
from neurospd.datasets.recordings import Recording

_DATATYPES = ("eeg", "ieeg", "meg", "emg")
_EXTENSIONS = (".vhdr", ".edf", ".bdf", ".gdf", ".set", ".fif")


def entities(name: str) -> dict[str, str]:
    """Split ``sub-01_task-rest_bold.nii`` into its keys and values."""
    return dict(part.split("-", 1) for part in name.split(".")[0].split("_") if "-" in part)


def files_in(root: Path, datatype: str, pattern: str = "*", subject: str = "*") -> list[Path]:
    """Return the files of one data type by their names alone, as derivatives need it."""
    places = (f"sub-{subject}/{datatype}", f"sub-{subject}/ses-*/{datatype}")
    return sorted(file for place in places for file in root.glob(f"{place}/sub-{pattern}"))


def find_recordings(
    root: Path, datatype: str, extensions: Sequence[str] = _EXTENSIONS
) -> tuple[list[Path], list[Path]]:
    """Return the recordings of one data type, and those of them that mne-bids passes over.

    It does so without a word if a name is not valid or a link is broken, and no run may vanish.
    """
    from mne_bids import find_matching_paths

    named = files_in(root, datatype, f"*_{datatype}.*")
    named = [file for file in named if file.suffix.lower() in extensions]
    if len(named) > MAX_FILES:
        raise InputError(
            f"{root} holds {len(named):,} runs, and the limit is {MAX_FILES:,}. "
            "List a part of them in a manifest."
        )
    if not named:
        return [], []
    try:
        paths = find_matching_paths(
            root, datatypes=datatype, suffixes=datatype, extensions=extensions, ignore_nosub=True
        )
        valid = {path.basename for path in paths}
    except (ValueError, KeyError):  # one name that it cannot parse ends its search
        valid = {file.name for file in named}
    # MNE reads the later parts of a split file through the first.
    firsts = [file for file in named if entities(file.name).get("split", "1").lstrip("0") == "1"]
    return firsts, [file for file in firsts if file.name not in valid]


class Sidecars:
    """Finds the table that applies to a file, by the inheritance principle of BIDS.

    Each folder is listed once. The search of mne-bids lists the root again for every file, and
    lets the table of another run apply.
    """

    def __init__(self, root: Path) -> None:
        self._root = root
        self._tables: dict[tuple[Path, str], dict[frozenset[tuple[str, str]], Path]] = {}

    def find(self, file: Path, suffix: str) -> str | None:
        own = frozenset(entities(file.name).items())
        for folder in file.relative_to(self._root).parents:
            if (folder, suffix) not in self._tables:
                found = sorted((self._root / folder).glob(f"*{suffix}.tsv"), reverse=True)
                self._tables[folder, suffix] = {
                    frozenset(entities(t.name).items()): t for t in found if t.name[0] != "."
                }
            tables = self._tables[folder, suffix]
            if applying := [own] if own in tables else [keys for keys in tables if keys <= own]:
                return str(tables[min(applying, key=lambda keys: (-len(keys), tables[keys]))])
        return None


def read_bids(root: Path) -> Listing:
    """List the runs of the first of the data types EEG, iEEG, MEG and EMG that ``root`` has.

    Runs without an event table, such as rest, are left out if other runs have one.
    """
    searches = (find_recordings(root, datatype) for datatype in _DATATYPES)
    files, irregular = next((found for found in searches if found[0]), ([], []))
    if not files:
        raise InputError(
            f"{root} holds no BIDS recording such as sub-01/eeg/sub-01_task-imagery_eeg.edf. "
            "Give the root of a BIDS folder, or the path of a manifest."
        )
    sidecars = Sidecars(root)
    entries = [
        Entry(
            path=str(file),
            subject=file.relative_to(root).parts[0].removeprefix("sub-"),
            session=entities(file.name).get("ses", ONLY_SESSION),
            events=sidecars.find(file, "events"),
            channel_table=sidecars.find(file, "channels"),
        )
        for file in files
    ]
    indices = [root / "participants.tsv", *sorted(root.glob("sub-*/**/*_scans.tsv"))]
    listing = Listing(root.name, entries, tables=[table for table in indices if table.is_file()])
    if misnamed := [file.name for file in irregular if file.exists()]:
        listing.warnings.append(
            f"BIDS does not allow the name of {shorten(misnamed, 3)}. Check that the subject, the "
            "session and the tables were found as you meant them."
        )
    listing.leave_out([entry for entry in entries if not entry.events], "have no event table")
    return listing


def with_channel_table(recording: Recording, path: Path) -> Recording:
    """Apply the types, units and status of a ``channels.tsv``, which EDF files lack."""
    further = {"units": (), "status": ()}
    rows = read_table(path, {"name": (), "type": ()}, ("name", "type"), further, 2 * MAX_CHANNELS)
    listed = {channel_key(row.cells["name"]): row.cells for row in rows}
    cells = [listed.get(channel_key(name), {}) for name in recording.channels]
    if not any(cells):
        remark = f"{path.name} names none of its channels, and is not used. Mend the names."
        return replace(recording, remarks=(*recording.remarks, remark))
    types = [own["type"].lower() if own else UNLISTED for own in cells]
    chosen, unused = sort_channels(recording.channels, types, [c.get("units", "") for c in cells])
    marked = (
        name
        for name, own in zip(recording.channels, cells, strict=True)
        if own.get("status", "").lower() == "bad"
    )
    recording = replace(recording, bad_channels=(*recording.bad_channels, *marked))
    if not has_signal(types):
        return recording
    # Programs that write BIDS call every channel of an EDF file EEG, in volts.
    kept = {
        name: why
        for name, why in recording.unused_channels.items()
        if name not in recording.channels or why.startswith("measured in")
    }
    retyped = replace(recording, default_channels=chosen, unused_channels=unused)
    return retyped.leaving_out(kept) if chosen else recording
