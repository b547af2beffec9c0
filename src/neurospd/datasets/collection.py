"""A user's own files as a source of recordings."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint
from neurospd.datasets.checks.inspection import inspect_dataset
from neurospd.datasets.checks.rules import all_channels, has_known_unit
from neurospd.datasets.files.entries import read_entry
from neurospd.datasets.files.manifest import Entry
from neurospd.datasets.recordings import UNKNOWN_UNIT, Recording

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Modality:
    """What holds for all files of one modality, so that each is read like the others."""

    channels: Sequence[str]
    known_unit: bool


@dataclass(frozen=True)
class Collection:
    """The checked entries of a manifest or BIDS folder.

    ``modalities`` has a second member if the entries are paired. ``files`` are all that were read.
    """

    name: str
    entries: Sequence[Entry]
    modalities: Sequence[Modality]
    fingerprint: str
    files: Sequence[str]

    @classmethod
    def scan(cls, path: str | Path) -> Self:
        """Read every file once, and raise all problems that no setting avoids."""
        found = inspect_dataset(path)
        if found.fatal:
            raise InputError(
                f"{found.listing.name} cannot be used:\n  - " + "\n  - ".join(found.problems)
            )
        for warning in found.warnings:
            logger.warning("%s: %s", found.listing.name, warning)
        entries, surveys = found.listing.entries, found.surveys + found.paired
        files = [*found.listing.tables, *(file for survey in surveys for file in survey.files)]
        tables = [table for e in entries for table in (e.events, e.channel_table) if table]
        return cls(
            name=found.listing.name,
            entries=entries,
            modalities=[
                Modality(all_channels(modality), has_known_unit(modality))
                for modality in (found.surveys, found.paired)
                if modality
            ],
            fingerprint=fingerprint([survey.identity for survey in surveys]),
            files=list(dict.fromkeys([*map(str, files), *tables])),
        )

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """Undo ``dataclasses.asdict``."""
        entries = [Entry(**entry) for entry in state["entries"]]
        modalities = [Modality(**modality) for modality in state["modalities"]]
        return cls(state["name"], entries, modalities, state["fingerprint"], state["files"])

    @property
    def subjects(self) -> tuple[str, ...]:
        """The subjects, in the order of their first files."""
        return tuple(dict.fromkeys(entry.subject for entry in self.entries))

    def sessions(self, subject: str) -> tuple[str, ...]:
        """Return the sessions of one subject, in the order of their first files."""
        return tuple(dict.fromkeys(e.session for e in self.entries if e.subject == subject))

    def read(self, subject: str, sessions: Sequence[str], paired: bool) -> Iterator[Recording]:
        """Yield the recordings of these sessions of one subject."""
        modality = self.modalities[paired]
        for session in sessions:
            for entry in self.entries:
                if (entry.subject, entry.session) == (subject, session):
                    recording = read_entry(entry, paired)
                    recording = replace(recording, default_channels=tuple(modality.channels))
                    if modality.known_unit:
                        yield recording.in_microvolts()
                    else:
                        yield replace(recording, unit=UNKNOWN_UNIT)
