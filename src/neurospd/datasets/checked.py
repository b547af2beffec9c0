"""A source as the argument of a fold that preprocesses one subject."""

from pathlib import Path

from neurospd.core.checked import CheckedReader
from neurospd.datasets.collection import Collection
from neurospd.datasets.sources import Source


def checked_source(source: Source, subject: str) -> CheckedReader[Source]:
    """Return a source with the files of one subject, which a fold checks when it opens it.

    A stand-in has no files. A public set has the checksums of its download, and checks them itself.
    """
    reader = source.reader
    if isinstance(reader, Collection):
        return CheckedReader(source, _files_of(reader, subject))
    runs = [run for run in getattr(reader, "runs", ()) if run.subject == subject]
    return CheckedReader(source, [file for run in runs for file in run.files])


def _files_of(collection: Collection, subject: str) -> list[str]:
    """Return all files but those named like another subject's, so that no companion is missed."""
    own, others = set[Path](), set[Path]()
    for entry in collection.entries:
        names = filter(None, (entry.path, entry.paired, entry.events, entry.channel_table))
        (own if entry.subject == subject else others).update(Path(n).with_suffix("") for n in names)
    others -= own
    return [file for file in collection.files if Path(file).with_suffix("") not in others]
