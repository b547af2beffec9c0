"""The recordings of a BIDS folder, with their event and channel tables."""

from dataclasses import replace
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.datasets.channels import channel_key
from neurospd.datasets.files.limits import MAX_FILES
from neurospd.datasets.files.manifest import ONLY_SESSION, Entry, Listing
from neurospd.datasets.files.tables import read_table
from neurospd.datasets.recordings import Recording, default_channels

_DATATYPES = ("eeg", "ieeg", "meg", "emg")
_EXTENSIONS = (".vhdr", ".edf", ".bdf", ".gdf", ".set", ".fif")


def read_bids(root: Path) -> Listing:
    """List the runs of the first of the data types EEG, iEEG, MEG and EMG that ``root`` has.

    Runs without an event table, such as rest, are left out if other runs have one.
    """
    files = next(filter(None, (_runs(root, datatype) for datatype in _DATATYPES)), [])
    if not files:
        raise InputError(
            f"{root} holds no BIDS recording such as sub-01/eeg/sub-01_task-imagery_eeg.edf. "
            "Give the root of a BIDS folder, or the path of a manifest."
        )
    if len(files) > MAX_FILES:
        raise InputError(f"{root} holds {len(files):,} runs, and the limit is {MAX_FILES:,}.")
    entries = [
        Entry(
            path=str(file),
            subject=file.relative_to(root).parts[0].removeprefix("sub-"),
            session=entities(file.name).get("ses", ONLY_SESSION),
            events=_sidecar(file, root, "events"),
            channel_table=_sidecar(file, root, "channels"),
        )
        for file in files
    ]
    indices = [root / "participants.tsv", *sorted(root.glob("sub-*/**/*_scans.tsv"))]
    listing = Listing(root.name, tables=[table for table in indices if table.is_file()])
    listing.entries = [entry for entry in entries if entry.events] or entries
    if left_out := [entry for entry in entries if entry not in listing.entries]:
        listing.warnings.append(
            f"{len(left_out)} run(s) have no event table and are left out, "
            f"such as {Path(left_out[0].path).name}."
        )
    return listing


def with_channel_table(recording: Recording, path: Path) -> Recording:
    """Choose the default channels by the types of a ``channels.tsv``, which EDF files lack."""
    rows = read_table(path, {"name": (), "type": ()}, required=("name", "type"))
    types = {channel_key(row.cells["name"]): row.cells["type"].lower() for row in rows}
    kinds = [types.get(channel_key(name), "unlisted") for name in recording.channels]
    chosen = default_channels(recording.channels, kinds)
    return replace(recording, default_channels=chosen or recording.default_channels)


def _runs(root: Path, datatype: str) -> list[Path]:
    patterns = (f"sub-*/{level}{datatype}/sub-*_{datatype}.*" for level in ("", "ses-*/"))
    return sorted(
        file
        for pattern in patterns
        for file in root.glob(pattern)
        # MNE reads the later parts of a split file through the first.
        if file.suffix.lower() in _EXTENSIONS
        and entities(file.name).get("split", "1").lstrip("0") == "1"
    )


def entities(name: str) -> dict[str, str]:
    """Split ``sub-01_task-rest_bold.nii`` into its keys and values."""
    return dict(part.split("-", 1) for part in name.split(".")[0].split("_") if "-" in part)


def _sidecar(file: Path, root: Path, suffix: str) -> str | None:
    """Find the nearest table that applies to ``file``, by the inheritance principle of BIDS."""
    own = entities(file.name).items()
    for folder in file.relative_to(root).parents:
        tables = sorted((root / folder).glob(f"*{suffix}.tsv"))
        applying = [t for t in tables if entities(t.name).items() <= own and t.name[0] != "."]
        if applying:
            return str(max(applying, key=lambda table: len(entities(table.name))))
    return None
