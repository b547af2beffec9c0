"""Read the file of one entry of a manifest or BIDS folder, whatever its format."""

from dataclasses import replace
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.datasets.channels import channel_key
from neurospd.datasets.files.bids import with_channel_table
from neurospd.datasets.files.events import with_events
from neurospd.datasets.files.manifest import Entry
from neurospd.datasets.files.npz_files import read_npz_file
from neurospd.datasets.recordings import Recording


def read_entry(entry: Entry, paired: bool = False) -> Recording:
    """Return the labelled recording of an entry, or its paired one, in the file's own unit."""
    path = Path(str(entry.paired if paired else entry.path))
    try:
        recording = _read_file(path)
        if entry.channel_table:
            recording = with_channel_table(recording, Path(entry.channel_table))
        if entry.events:
            recording = with_events(recording, Path(entry.events))
        _check(recording)
    except InputError as error:
        raise InputError(f"Subject {entry.subject}: {error}") from error
    return replace(recording, name=f"{path.name} (subject {entry.subject})", session=entry.session)


def _read_file(path: Path) -> Recording:
    if not path.exists():
        raise InputError(f"{path} no longer exists. Put it back, or mend the manifest.")
    if path.suffix.lower() == ".npz":
        return read_npz_file(path)
    from neurospd.datasets.files.mne_files import read_mne_file

    return read_mne_file(path)


def _check(recording: Recording) -> None:
    if not recording.labels.size:
        raise InputError(
            f"{recording.name} marks no trial and has no labels. "
            "Name a table of its trials in the manifest's `events` column."
        )
    if recording.data.shape[-1] < 2:
        raise InputError(f"{recording.name} has fewer than two samples. Check the file.")
    spellings: dict[str, str] = {}
    for name in recording.channels:
        if channel_key(name) in spellings:
            raise InputError(
                f"{recording.name} has the channels {spellings[channel_key(name)]!r} and "
                f"{name!r}, which count as one name. Rename one."
            )
        spellings[channel_key(name)] = name
