"""List the entries of a manifest or BIDS folder, and read each one's file, whatever its format."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurospd.core.errors import InputError
from neurospd.datasets.channels import channel_key
from neurospd.datasets.files.bids import read_bids, with_channel_table
from neurospd.datasets.files.channel_types import MARKED_BAD
from neurospd.datasets.files.events import EventTable, with_events
from neurospd.datasets.files.limits import within_memory
from neurospd.datasets.files.manifest import Entry, Listing, read_manifest
from neurospd.datasets.files.marks import with_holes_closed, without_false_trials
from neurospd.datasets.files.npz_files import read_npz_file
from neurospd.datasets.intake import describe_counts, shorten
from neurospd.datasets.recordings import Recording
from neurospd.datasets.settings import ReadingSettings

_RECORDINGS = (".edf", ".bdf", ".gdf", ".vhdr", ".eeg", ".set", ".fif", ".npz", ".mat")


def list_entries(path: Path, reading: ReadingSettings | None = None) -> Listing:
    """List a manifest, a folder with a ``recordings.csv``, or a BIDS folder."""
    if path.is_dir() and (path / "recordings.csv").is_file():
        path = path / "recordings.csv"
    if path.is_file() and path.suffix.lower() in _RECORDINGS:
        raise InputError(
            f"{path.name} is a single recording. List it in a manifest, a CSV file with the "
            "columns path and subject, and give the path of that."
        )
    listing = read_bids(path) if path.is_dir() else read_manifest(path)
    _settle_labels(listing, reading or ReadingSettings.of(), is_bids=path.is_dir())
    return listing


def _settle_labels(listing: Listing, reading: ReadingSettings, is_bids: bool) -> None:
    """Decide from all tables together where the classes stand, so that all runs agree."""
    classes: dict[str, set[str]] = defaultdict(set)
    empty = set()
    for table in dict.fromkeys(entry.events for entry in listing.entries if entry.events):
        with suppress(InputError, MemoryError):  # reading the entry will report it
            own = EventTable.read(Path(table), reading.label_column).classes()
            for label, values in own.items():
                classes[label] |= values
            if not own:
                empty.add(table)
    if is_bids and not reading.events_from:
        idle = [entry for entry in listing.entries if entry.events in empty]
        listing.leave_out(idle, "have an event table without trials")
    several = sorted(label for label, values in classes.items() if len(values) > 1)
    if reading.label_column or not several:
        return
    if len(classes) == 1:
        listing.entries = [replace(entry, labelling="value") for entry in listing.entries]
    else:
        listing.warnings.append(
            f"In the event tables, the column `value` tells apart events of the class "
            f"{shorten(map(repr, several), 3)}. Set `label_column` to value if those are the "
            "classes."
        )


def read_entry(
    entry: Entry,
    paired: bool = False,
    reading: ReadingSettings | None = None,
    unnamed: str | None = None,
) -> Recording:
    """Return the labelled recording of an entry, or its paired one, in the file's own unit.

    ``unnamed`` is the label for trials whose file or table has no labels, which is else refused.
    """
    try:
        recording = read_recording(entry, paired, reading, unnamed)
        _check(recording)
    except InputError as error:
        raise InputError(f"Subject {entry.subject}: {error}") from error
    name = f"{recording.name} (subject {entry.subject})"
    return replace(recording, name=name, session=entry.session)


def read_recording(
    entry: Entry,
    paired: bool = False,
    reading: ReadingSettings | None = None,
    unnamed: str | None = None,
) -> Recording:
    """Read an entry's file and apply its tables, whether or not that gives any trial."""
    path, reading = (
        Path(str(entry.paired if paired else entry.path)),
        reading or ReadingSettings.of(),
    )
    if not path.exists():
        raise InputError(f"{path} no longer exists. Put it back, or take it out of the data set.")
    with within_memory(path.name):
        table = None
        if entry.events:
            table = EventTable.read(
                Path(entry.events), reading.label_column, entry.labelling, unnamed
            )
        own_trials = not (table and table.classes()) or reading.events_from is not None
        if path.suffix.lower() == ".npz":
            recording = read_npz_file(path)
        else:
            from neurospd.datasets.files.mne_files import read_mne_file

            recording = read_mne_file(path, reading, own_trials)
        if entry.channel_table and not paired:
            recording = with_channel_table(recording, Path(entry.channel_table))
        if table:
            from_file = own_trials and (recording.labels.size or reading.events_from)
            recording = with_events(recording, table, trials=not from_file)
        if unnamed and recording.kind != "continuous" and not recording.labels.size:
            recording = replace(recording, labels=np.full(len(recording.data), unnamed))
        if reading.drop_bad_channels:
            bad = set(recording.bad_channels).intersection(recording.default_channels)
            recording = recording.leaving_out(dict.fromkeys(sorted(bad), MARKED_BAD))
        return with_holes_closed(without_false_trials(recording))


def _check(recording: Recording) -> None:
    if not recording.labels.size:
        lost = f" (left out: {describe_counts(recording.left_out)})" if recording.left_out else ""
        further = " If it has triggers, set `events_from` or `trigger_channel`."
        raise InputError(
            f"{recording.name} marks no trial and has no labels{lost}. Name a table of its trials "
            "in the manifest's `events` column, or add an events.tsv in a BIDS folder."
            + (further if recording.kind == "continuous" else "")
        )
    if recording.data.shape[-1] < 2:
        raise InputError(f"{recording.name} has fewer than two samples. Check the file.")
    if not recording.default_channels:
        raise InputError(
            f"{recording.name} has no channel left. Set `drop_bad_channels` to false and "
            "`trigger_channel` to null, or remove the file."
        )
    spellings: dict[str, str] = {}
    for name in recording.channels:
        if channel_key(name) in spellings:
            raise InputError(
                f"{recording.name} has the channels {spellings[channel_key(name)]!r} and "
                f"{name!r}, which count as one name. Rename one."
            )
        spellings[channel_key(name)] = name
