"""Event tables: the label of each trial and, for a continuous recording, its cue."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Literal, Self

import numpy as np

from neurospd.core.errors import InputError
from neurospd.datasets import intake
from neurospd.datasets.files import limits
from neurospd.datasets.files.marks import (
    Marks,
    Role,
    counting,
    role_of,
    with_spans_and_breaks,
    with_trials,
)
from neurospd.datasets.files.tables import Row, read_table
from neurospd.datasets.recordings import Recording

# Where a trial's class stands: in the label column; in `value`; or in both, as `type/value`.
Labelling = Literal["label", "value", "both"]

_LABELS = ("trial_type", "class", "condition", "description", "event", "value", "stim_type")
_TIMES = {"onset": ("onset_s", "onset_sec", "onset_seconds"), "sample": ()}
_FURTHER = {"duration": ("duration_s",), "value": (), "trial_type": ()}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_MNE_EVENTS = re.compile(r"(\.fif(\.gz)?|\.eve|[-_]eve\.(txt|lst))$", re.IGNORECASE)
_MNE_ANNOTATIONS = re.compile(rb"# MNE-Annotations|onset,duration,description.*\n\d{4}-\d\d-\d\d ")
_UNDATED = 1e6  # MNE dates annotations without a date from 1970
_MARKS = (Role.BAD, Role.BREAK, Role.GAP)


@dataclass(frozen=True)
class EventTable:
    """The rows of an event table, or of one of MNE's files of events or annotations.

    Attributes
    ----------
    texts
        Each row's label, or the mark that it stands for.
    from_acquisition
        Whether samples count from the start of the acquisition, as MNE's events do.
    date
        For MNE's annotations, the time stamp from which their onsets count; near 0 without one.
    """

    path: Path
    rows: list[Row]
    texts: list[str]
    from_acquisition: bool = False
    date: float | None = None
    may_be_blank: bool = False

    @classmethod
    def read(
        cls,
        path: Path,
        column: str | None = None,
        labelling: Labelling = "label",
        unnamed: str | None = None,
    ) -> Self:
        """Read a table whose classes are in ``column``, or in the first of the usual ones.

        With ``unnamed``, a table needs no such column, and its trials get that label.
        """
        limits.check_text_size(path)
        try:
            with path.open("rb") as file:
                opening = file.read(4096)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        if _MNE_ANNOTATIONS.match(opening) or re.search(r"annot\w*\.fif(\.gz)?$", path.name):
            return cls._of_annotations(path, opening)
        has_header = path.suffix.lower() == ".txt" and re.match(rb"\s*[^\s\d#+-]", opening)
        if _MNE_EVENTS.search(path.name) and not has_header:
            return cls._of_events(path)
        key = column or "label"
        rows = read_table(
            path,
            _TIMES | {key: () if column else _LABELS},
            required=() if unnamed else (key,),
            further=_FURTHER,
            most=limits.MAX_EVENTS,
            remedy="Set `label_column` to the column of the classes, or name the columns onset "
            "and label in a header row. One of MNE's event files needs a name like run-eve.txt.",
        )
        for row in rows:
            if row.problem:
                raise InputError(row.problem)
        if unnamed and rows and key not in rows[0].cells:
            rows = [Row(row.line, row.cells | {key: unnamed}) for row in rows]
        texts = _texts(rows, key, "label" if column else labelling, fall_back=not column)
        return cls(path, rows, texts, may_be_blank=bool(column))

    @classmethod
    def _of_events(cls, path: Path) -> Self:
        import mne

        from neurospd.datasets.files.mne_files import through_mne

        remedy = "Write it with mne.write_events, or give a table with the columns onset and label."
        with through_mne(path, remedy):
            try:
                events, codes = mne.read_events(path, return_event_id=True)
            except RuntimeError:  # the file names no code
                events, codes = mne.read_events(path), {}
        limits.check_events(len(events), path.name)
        names = {code: name for name, code in codes.items()}
        listed = [(n, s, code) for n, (s, _, code) in enumerate(events.tolist(), 1) if code]
        rows = [Row(line, {"sample": str(sample)}) for line, sample, _ in listed]
        return cls(path, rows, [names.get(c, str(c)) for *_, c in listed], from_acquisition=True)

    @classmethod
    def _of_annotations(cls, path: Path, opening: bytes) -> Self:
        import mne

        from neurospd.datasets.files.mne_files import through_mne

        with through_mne(path, "Save it again, or give a table with the columns onset and label."):
            marks = mne.read_annotations(path)
        limits.check_events(len(marks), path.name)
        times = enumerate(zip(marks.onset.tolist(), marks.duration.tolist(), strict=True), 1)
        rows = [
            Row(line, {"onset": repr(at), "duration": repr(span)}) for line, (at, span) in times
        ]
        # MNE writes a time of whole seconds into a text file, and ignores it when it reads that.
        whole = re.search(rb"^# orig_time : (\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)\s", opening, re.M)
        date = marks.orig_time.timestamp() if marks.orig_time else 0.0
        with suppress(ValueError):
            date = datetime.fromisoformat(f"{whole[1].decode()}Z").timestamp() if whole else date
        return cls(path, rows, marks.description.tolist(), date=date)

    def classes(self) -> dict[str, set[str]]:
        """Return each class with the entries of the ``value`` column that it goes with."""
        return _values_by_label(self.rows, self.texts)


def _texts(rows: list[Row], key: str, labelling: Labelling, fall_back: bool) -> list[str]:
    texts = [row.cells[key] for row in rows]
    values = [row.cells.get("value", "") for row in rows]
    by_label = _values_by_label(rows, texts)
    if fall_back and not by_label and any(values):
        texts = [
            t if role_of(t) in _MARKS else v or "n/a" for t, v in zip(texts, values, strict=True)
        ]
    elif labelling != "label":
        for index, (text, value) in enumerate(zip(texts, values, strict=True)):
            if labelling == "value" and text in by_label:
                texts[index] = value or "n/a"
            elif labelling == "both" and len(by_label.get(text, ())) > 1:
                texts[index] = f"{text}/{value}"
    for index, (row, value) in enumerate(zip(rows, values, strict=True)):
        # A mark counts in these two columns, whichever holds the classes.
        if role_of(kind := row.cells.get("trial_type", "")) in _MARKS:
            texts[index] = kind
        elif value == "boundary" or (
            role_of(texts[index]) is Role.UNLABELLED and role_of(value) in _MARKS
        ):
            texts[index] = value
    return texts


def _values_by_label(rows: list[Row], texts: list[str]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = defaultdict(set)
    for row, text in zip(rows, texts, strict=True):
        found[text].add(row.cells.get("value", ""))
    return {
        text: {value for value in values if role_of(value) is Role.TRIAL}
        for text, values in found.items()
        if role_of(text) is Role.TRIAL
    }


def with_events(recording: Recording, table: EventTable, trials: bool = True) -> Recording:
    """Add a table's bad spans and breaks to a recording and, if ``trials``, take its trials."""
    if recording.kind != "continuous":
        return replace(recording, labels=_labels_of_epochs(recording, table))
    path, skipped = table.path, 0
    rows, texts = [], []
    for row, text in zip(table.rows, table.texts, strict=True):
        if trials and not text and not table.may_be_blank:
            raise InputError(
                f"{path.name}, line {row.line}: the label is empty. Fill it in, or write n/a to "
                "skip the row."
            )
        if role_of(text) in _MARKS or (trials and role_of(text) is Role.TRIAL):
            rows.append(row)
            texts.append(text)
        else:
            skipped += trials
    marks, remarks = _marks(recording, table, rows, texts)
    timed = np.isfinite(marks.onsets)
    if lost := int(np.sum(~timed & marks.are(*_MARKS))):
        remarks.append(f"{lost} bad span(s) or break(s) in {path.name} have no onset. Add it.")
    recording = with_spans_and_breaks(recording, marks.select(timed))
    recording = replace(recording, remarks=(*recording.remarks, *remarks))
    if not trials:
        return recording
    _check_onsets(recording, marks, rows, path)
    return counting(with_trials(recording, marks), {intake.NO_LABEL: skipped})


def _check_onsets(recording: Recording, marks: Marks, rows: list[Row], path: Path) -> None:
    """Refuse a table that lists no trial, or whose onsets are evidently in another unit."""
    duration = recording.data.shape[-1] / recording.rate
    trials = marks.are(Role.TRIAL)
    if not trials.any():
        raise InputError(
            f"{path} lists no trial. Give each trial a row with an onset and a label, or set "
            "`label_column` to the column of the classes."
        )
    timed = trials & np.isfinite(marks.onsets)
    if not timed.any():
        raise InputError(f"{path} gives no trial an onset. Write them in seconds, as 1234.5.")
    late = np.flatnonzero(timed & (marks.onsets >= duration))
    if 2 * len(late) >= timed.sum() or not (marks.onsets[timed] >= 0).any():
        first = late[0] if late.size else timed.argmax()
        raise InputError(
            f"{path}, line {rows[first].line}: the onset {marks.onsets[first]:g} s lies outside "
            f"{recording.name}, which lasts {duration:g} s ({len(late) or timed.sum()} of "
            f"{timed.sum()} onsets do). Give onsets in seconds after the first sample, and check "
            "that the table belongs to this recording."
        )


def _labels_of_epochs(recording: Recording, table: EventTable) -> np.ndarray:
    labels = table.texts
    if len(labels) != len(recording.data) or not (all(labels) or table.may_be_blank):
        raise InputError(
            f"{table.path} has {sum(map(bool, labels))} labels for the {len(recording.data)} "
            f"trials of {recording.name}. Give one row with a label for each trial, in order."
        )
    return np.array(labels)


def _marks(
    recording: Recording, table: EventTable, rows: list[Row], texts: list[str]
) -> tuple[Marks, list[str]]:
    """Time the rows on the stored signal. A row without an onset or a sample gets NaN."""
    path, timeline, rate = table.path, recording.timeline, recording.rate
    if rows and not rows[0].cells.keys() & _TIMES.keys():
        raise InputError(
            f"{path} has no column 'onset'. Add one in seconds, or 'sample' in samples from 0."
        )
    onsets = _seconds(rows, "onset", path)
    if table.date is not None and table.date > _UNDATED:
        onsets += table.date - timeline.date - timeline.first_sample / rate
    elif table.date is not None and timeline.first_sample:
        raise InputError(
            f"{path.name} has no date, and {recording.name} was cropped, so the onsets may count "
            "from the first sample before or after cropping. Set the annotations on the recording "
            "and save that, or give a table with the columns onset and label."
        )
    elif table.date is not None:
        onsets += table.date
    spans = [i for i, text in enumerate(texts) if role_of(text) in (Role.BAD, Role.GAP)]
    durations = np.zeros(len(rows))
    durations[spans] = _seconds([rows[i] for i in spans], "duration", path).clip(0)
    marks, remarks = Marks.of(onsets, durations, texts), []
    if timeline.pauses.size:
        marks = marks.without_pauses(timeline)
        if (onsets >= timeline.pauses[0, 0]).any():
            remarks.append(
                f"the recording was paused, and the onsets of {path.name} are taken to include "
                "the pauses. If they do not, give a column `sample` in place of `onset`."
            )
    for index in np.flatnonzero(np.isnan(onsets)):
        sample = rows[index].cells.get("sample", "")
        if re.fullmatch(r"-?\d{1,18}(\.0)?", sample):
            first = timeline.first_sample if table.from_acquisition else 0
            marks.onsets[index] = (float(sample) - first) / rate
        elif _has_digit(sample) and "onset" not in rows[index].cells:
            raise _unreadable(path, rows[index], "sample", "is no whole number. Write digits only.")
    return marks, remarks


def _seconds(rows: Sequence[Row], column: str, path: Path) -> np.ndarray:
    """Read times with a decimal point or a decimal comma; refuse what may group thousands."""
    timed = {i: row for i, row in enumerate(rows) if _has_digit(row.cells.get(column, ""))}
    texts = [row.cells[column] for row in timed.values()]
    for row in timed.values():
        if not _NUMBER.fullmatch(row.cells[column]):
            raise _unreadable(path, row, column, "is no plain number. Write seconds as 1234.5.")
    with_comma = [row for row in timed.values() if "," in row.cells[column]]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", row.cells[column]) for row in with_comma)
    if with_comma and (any("." in t for t in texts) or (grouped and len(with_comma) < len(texts))):
        remedy = "may have a decimal comma or a thousands separator. Write seconds as 1234.5."
        raise _unreadable(path, with_comma[0], column, remedy)
    seconds = np.full(len(rows), np.nan)
    seconds[list(timed)] = [float(text.replace(",", ".")) for text in texts]
    return np.where(np.abs(seconds) < 1e15, seconds, np.nan)


def _has_digit(text: str) -> bool:
    return re.search(r"\d", text) is not None


def _unreadable(path: Path, row: Row, column: str, why: str) -> InputError:
    return InputError(
        f"{path.name}, line {row.line}: the {column} {row.cells[column][:40]!r} {why}"
    )
