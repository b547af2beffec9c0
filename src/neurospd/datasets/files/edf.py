"""What MNE leaves out of an EDF or BDF file: its pauses, its units, and how long it should be."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from neurospd.core.errors import InputError
from neurospd.datasets.files import limits

_ANNOTATION_CHANNELS = ("EDF Annotations", "BDF Annotations")
_TIME = rb"\d{1,20}(?:\.\d{0,30})?"
_STAMP = re.compile(rb"([+-]%s)[\x14\x15]" % _TIME)
_ANNOTATION = re.compile(rb"([+-]%s)(?:\x15(%s))?\x14(.*)" % (_TIME, _TIME), re.DOTALL)
_LEAST_PAUSE = 0.001  # seconds; recorders round their time stamps


@dataclass(frozen=True)
class EdfHeader:
    """The layout of a file. ``samples`` has the number in one record for each of ``labels``."""

    path: Path
    discontinuous: bool
    stated_records: int
    record_seconds: float
    labels: list[str]
    all_units: list[str]
    samples: list[int]

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the header alone, and hold it against the limits."""
        with path.open("rb") as file:
            fixed = file.read(256).decode("latin-1")
            count = int(fixed[252:256].partition("\0")[0])
            limits.check_channels(count - 1, path.name)
            rest = file.read(256 * max(count, 0)).decode("latin-1")

        def fields(offset: int, width: int) -> list[str]:
            starts = range(offset * count, (offset + width) * count, width)
            return [rest[at : at + width].partition("\0")[0].strip() for at in starts]

        header = cls(
            path=path,
            discontinuous=fixed[192:197] in ("EDF+D", "BDF+D"),
            stated_records=int(fixed[236:244].partition("\0")[0]),
            record_seconds=float(fixed[244:252].partition("\0")[0]) or 1.0,
            labels=fields(0, 16),
            all_units=fields(96, 8),
            samples=list(map(int, fields(216, 8))),
        )
        signals = [n for n, own in zip(header.samples, header._signals, strict=True) if own]
        limits.check_values(len(signals) * max(signals, default=0) * header.records, path.name)
        return header

    @property
    def _signals(self) -> list[bool]:
        return [label not in _ANNOTATION_CHANNELS for label in self.labels]

    @property
    def _sample_bytes(self) -> int:
        return 3 if self.path.suffix.lower() == ".bdf" else 2

    @property
    def units(self) -> list[str]:
        """The unit of each channel that MNE lists."""
        return [unit for unit, own in zip(self.all_units, self._signals, strict=True) if own]

    @property
    def records(self) -> int:
        """The number of whole records that the file holds."""
        stored = self.path.stat().st_size - 256 * (len(self.labels) + 1)
        return stored // (sum(self.samples) * self._sample_bytes)

    def timeline(self, rate: float) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
        """Return the pauses as `Timeline` keeps them, and each marker's onset, duration and text.

        MNE joins the records whatever their times, and drops the markers after the joined end.
        """
        edges = np.cumsum([0, *self.samples]) * self._sample_bytes
        places = [slice(*edges[i : i + 2]) for i, own in enumerate(self._signals) if not own]
        starts, markers = [], []
        with self.path.open("rb") as file:
            file.seek(256 * (len(self.labels) + 1))
            for number in range(self.records):
                record = file.read(edges[-1])
                if not (stamp := places and _STAMP.match(record[places[0]])):
                    raise InputError(
                        f"{self.path.name} was paused, but its record {number + 1} has no time. "
                        "Export it again as a continuous file."
                    )
                starts.append(float(stamp[1]))
                for text in (text for place in places for text in record[place].split(b"\0")):
                    if match := _ANNOTATION.match(text):
                        onset, duration = float(match[1]) - starts[0], float(match[2] or 0)
                        names = filter(None, match[3].decode("latin-1").split("\x14"))
                        markers += [(onset, duration, name.partition("@@")[0]) for name in names]
        jumps = np.diff(starts) - self.record_seconds
        after = np.flatnonzero(np.abs(jumps) > 1.001 * max(0.5 / rate, _LEAST_PAUSE)) + 1
        if (backward := after[jumps[after - 1] < 0]).size:
            raise InputError(
                f"In {self.path.name}, record {backward[0] + 1} starts before the end of the one "
                "before it, so its markers cannot be placed. Export the file again."
            )
        elapsed = np.array(starts)[after] - starts[0]
        return np.column_stack([after * self.record_seconds, elapsed]), markers


def decode_marker(text: str) -> str:
    """Return a marker that was read as Latin-1 as it was written: in UTF-8, if it is valid so."""
    stored = text.encode("latin-1", errors="replace")
    for encoding in ("utf-8", "cp1252"):
        try:
            return stored.decode(encoding)
        except UnicodeDecodeError:
            continue
    return text
