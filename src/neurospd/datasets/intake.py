"""The record of what was kept of each file, and of what was left out and why."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from neurospd.core.errors import InputError
from neurospd.core.files import require_known_version, write_json

_VERSION = 1

# Why an event gives no trial. The readers find the first group, and cutting finds the second.
NO_LABEL = "no label"
NO_ONSET = "no usable onset"
IN_PAUSE = "during a pause"
REPEATED = "repeated"
TRIGGER_STEP = "step on the way to a code"
TRIGGER_FALL = "end of an overlapping code"
TRIGGER_AT_START = "trigger on at the first sample"

OTHER_CLASS = "class not chosen"
TWO_CLASSES = "two classes at once"
OUTSIDE = "outside the recording"
ACROSS_BREAK = "across a break"
IN_BAD_SPAN = "marked as bad"
PARTNER = "partner left out"


@dataclass(frozen=True)
class FileIntake:
    """What became of one file's events and channels.

    Attributes
    ----------
    name
        The file's name, without its folder.
    kept
        The number of trials.
    left_out
        The number of events that gave no trial, by reason.
    channels, channels_left_out
        The channels used, and the reason for each of the others.
    paired
        Whether this is the file of a second modality.
    """

    name: str
    subject: str
    session: str
    kept: int
    left_out: Mapping[str, int]
    channels: Sequence[str]
    channels_left_out: Mapping[str, str]
    paired: bool = False

    @property
    def events(self) -> int:
        """The number of events found."""
        return self.kept + sum(self.left_out.values())


@dataclass
class Intake:
    """What was kept and left out of each file. Pass one to `load_trials`, which fills it.

    Parameters
    ----------
    files : list of FileIntake
        For each file that was read: ``name``, ``subject``, ``session``, the numbers of ``events``
        and of trials ``kept``, those ``left_out`` by reason, the ``channels`` used, and
        ``channels_left_out`` with a reason for each.
    unread_sessions : list of (str, str)
        The subject and session of each session that the settings did not choose.

    Examples
    --------
    >>> from neurospd.datasets.intake import FileIntake, Intake
    >>> run = FileIntake("a.edf", "01", "1", 38, {"across a break": 2}, ["C3", "C4"], {})
    >>> Intake([run]).describe()
    '40 events found, 38 trials kept; left out: 2 across a break'
    """

    files: list[FileIntake] = field(default_factory=list)
    unread_sessions: list[tuple[str, str]] = field(default_factory=list)

    @property
    def events(self) -> int:
        """The number of events found."""
        return sum(file.events for file in self.files)

    @property
    def kept(self) -> int:
        """The number of trials kept."""
        return sum(file.kept for file in self.files)

    @property
    def left_out(self) -> dict[str, int]:
        """The number of events that gave no trial, by reason."""
        counts: Counter[str] = Counter()
        for file in self.files:
            counts.update(file.left_out)
        return dict(counts)

    def modality(self, paired: bool) -> Intake:
        """Return the record of one modality.

        Parameters
        ----------
        paired : bool
            Whether to take the files of the second modality, or those of the first.

        Returns
        -------
        Intake
        """
        return Intake([file for file in self.files if file.paired == paired], self.unread_sessions)

    def describe(self) -> str:
        """Put the totals into words.

        Returns
        -------
        str
        """
        reasons = f"; left out: {describe_counts(self.left_out)}" if self.left_out else ""
        return f"{self.events} events found, {self.kept} trials kept{reasons}"

    def state(self) -> dict[str, Any]:
        """Return plain values, which a worker process can hand back.

        Returns
        -------
        dict
        """
        files = [{"events": file.events} | asdict(file) for file in self.files]
        return {"files": files, "unread_sessions": list(map(list, self.unread_sessions))}

    @classmethod
    def from_states(cls, states: Iterable[Mapping[str, Any]]) -> Intake:
        """Join records.

        Parameters
        ----------
        states : iterable of dict
            What `state` returned.

        Returns
        -------
        Intake
        """
        joined = cls()
        for state in states:
            for file in state["files"]:
                joined.files.append(FileIntake(**{k: v for k, v in file.items() if k != "events"}))
            joined.unread_sessions += map(tuple, state["unread_sessions"])
        return joined

    def save(self, path: str | Path) -> None:
        """Write the record as JSON.

        Parameters
        ----------
        path : str or Path
            The file to write.
        """
        write_json(path, {"version": _VERSION, **self.state()})

    @classmethod
    def load(cls, path: str | Path) -> Intake:
        """Read what `save` wrote.

        Parameters
        ----------
        path : str or Path
            The file to read.

        Returns
        -------
        Intake
        """
        try:
            stored = json.loads(Path(path).read_text(encoding="utf-8"))
            require_known_version(path, stored["version"], _VERSION)
            return cls.from_states([stored])
        except (OSError, json.JSONDecodeError, KeyError, TypeError) as error:
            raise InputError(f"Cannot use {path} ({error}). Preprocess the data again.") from error


def describe_counts(counts: Mapping[str, int]) -> str:
    """Write ``2 across a break, 1 repeated``."""
    return ", ".join(f"{count} {reason}" for reason, count in counts.items())


def describe_channels(files: Iterable[Mapping[str, str]]) -> str:
    """Name the channels that any file leaves out, grouped by reason."""
    groups: dict[str, dict[str, None]] = {}
    for file in files:
        for name, reason in file.items():
            groups.setdefault(reason, {})[name] = None
    return "; ".join(f"{shorten(names, 12)} ({reason})" for reason, names in groups.items())


def rounded(value: float) -> str:
    """Write a number to two significant digits: 310, not 3.1e+02."""
    return f"{float(f'{value:.2g}'):g}"


def shorten(names: Iterable[str], most: int = 8) -> str:
    """Join names with commas, counting those beyond ``most``."""
    items = list(names)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
