"""A user's own files as a source of recordings."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint
from neurospd.datasets.channels import channel_key
from neurospd.datasets.checks.inspection import inspect_dataset
from neurospd.datasets.checks.rules import choose_channels, has_known_unit
from neurospd.datasets.checks.survey import Survey
from neurospd.datasets.files.entries import read_entry
from neurospd.datasets.files.manifest import Entry
from neurospd.datasets.recordings import UNKNOWN_UNIT, Recording
from neurospd.datasets.settings import ReadingSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Modality:
    """What holds for all files of one modality, so that each is read like the others."""

    channels: Sequence[str]
    known_unit: bool
    unused: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, surveys: Sequence[Survey]) -> Self:
        channels, unused = choose_channels(surveys)
        return cls(channels, has_known_unit(surveys), unused)

    def apply(self, recording: Recording) -> Recording:
        """Give a recording the default channels of all."""
        reasons = {channel_key(name): why for name, why in self.unused.items()}
        unused = {
            n: reasons[channel_key(n)] for n in recording.channels if channel_key(n) in reasons
        }
        return replace(recording.leaving_out(unused), default_channels=tuple(self.channels))

    def convert(self, recording: Recording) -> Recording:
        """Give a recording the default channels and the unit of all."""
        recording = self.apply(recording)
        return (
            recording.in_microvolts() if self.known_unit else replace(recording, unit=UNKNOWN_UNIT)
        )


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
    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def scan(cls, path: str | Path, reading: Mapping[str, Any]) -> Self:
        """Read every file once, and raise all problems that no setting avoids."""
        found = inspect_dataset(path, **reading)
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
            modalities=[Modality.of(each) for each in (found.surveys, found.paired) if each],
            fingerprint=fingerprint([survey.identity for survey in surveys]),
            files=list(dict.fromkeys([*map(str, files), *tables])),
            reading=dict(reading),
        )

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """Undo ``dataclasses.asdict``."""
        entries = [Entry(**entry) for entry in state["entries"]]
        modalities = [Modality(**modality) for modality in state["modalities"]]
        found = state["fingerprint"], state["files"], state.get("reading", {})
        return cls(state["name"], entries, modalities, *found)

    @cached_property
    def _by_session(self) -> dict[str, dict[str, list[Entry]]]:
        subjects: dict[str, dict[str, list[Entry]]] = {}
        for entry in self.entries:
            subjects.setdefault(entry.subject, {}).setdefault(entry.session, []).append(entry)
        return subjects

    @property
    def subjects(self) -> tuple[str, ...]:
        """The subjects, in the order of their first files."""
        return tuple(self._by_session)

    def sessions(self, subject: str) -> tuple[str, ...]:
        """Return the sessions of one subject, in the order of their first files."""
        return tuple(self._by_session[subject])

    def read(self, subject: str, sessions: Sequence[str], paired: bool) -> Iterator[Recording]:
        """Yield the recordings of these sessions of one subject."""
        modality, reading = self.modalities[paired], ReadingSettings.of(**self.reading)
        for session in sessions:
            for entry in self._by_session[subject][session]:
                yield modality.convert(read_entry(entry, paired, reading))
