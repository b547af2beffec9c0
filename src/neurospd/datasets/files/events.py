"""Event tables: the label of each trial and, for a continuous recording, its cue."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurospd.core.errors import InputError
from neurospd.datasets.files.tables import Row, read_table
from neurospd.datasets.recordings import Recording

_COLUMNS = {
    "label": ("trial_type", "class", "condition", "description", "event", "value"),
    "onset": ("onset_s", "onset_sec", "onset_seconds"),
    "sample": (),
}
_NO_LABEL = ("", "n/a")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def is_trial_marker(label: str) -> bool:
    """Tell a trial's label from the marks that MNE, EEGLAB and BrainVision put in a file."""
    return not (
        label.casefold() in _NO_LABEL
        or marks_bad_span(label)
        or re.match(r"edge\b|edge_|boundary$|new segment\b", label, re.IGNORECASE)
    )


def marks_bad_span(label: str) -> bool:
    """Tell ``BAD_blink`` or ``bad boundary`` from a class such as ``badminton``."""
    return bool(re.match(r"BAD|(?i:bad)(\b|_)", label))


def with_events(recording: Recording, path: Path) -> Recording:
    """Replace a recording's labels, and its cues if it is continuous, by those of a table."""
    rows = read_table(path, _COLUMNS, required=("label",))
    for row in rows:
        if row.problem:
            raise InputError(row.problem)
    if recording.kind != "continuous":
        return replace(recording, labels=_labels_of_epochs(recording, rows, path))
    for row in rows:
        if not row.cells["label"]:
            raise _unreadable(path, row, "label", "is empty. Fill it in, or write n/a to skip it.")
    rows = [row for row in rows if is_trial_marker(row.cells["label"])]
    if not rows:
        raise InputError(f"{path} lists no trial. Give each trial a row with an onset and a label.")
    cues = _cues(rows, recording.rate, path)
    duration = recording.data.shape[-1] / recording.rate
    outside = np.flatnonzero((cues < 0) | (cues >= duration))
    if outside.size:
        raise InputError(
            f"{path}, line {rows[outside[0]].line}: the onset {cues[outside[0]]:g} s lies outside "
            f"{recording.name}, which lasts {duration:g} s ({outside.size} of {len(cues)} onsets "
            "do). Give onsets in seconds after the first sample."
        )
    order = np.argsort(cues, kind="stable")
    labels = np.array([row.cells["label"] for row in rows])
    return replace(recording, cues=cues[order], labels=labels[order])


def _labels_of_epochs(recording: Recording, rows: list[Row], path: Path) -> np.ndarray:
    labels = [row.cells["label"] for row in rows]
    if len(labels) != len(recording.data) or not all(labels):
        raise InputError(
            f"{path} has {sum(map(bool, labels))} labels for the {len(recording.data)} trials of "
            f"{recording.name}. Give one row with a label for each trial, in order."
        )
    return np.array(labels)


def _cues(rows: list[Row], rate: float, path: Path) -> np.ndarray:
    if "onset" in rows[0].cells:
        return _seconds(rows, path)
    if "sample" not in rows[0].cells:
        raise InputError(
            f"{path} has no column 'onset'. Add one in seconds, or 'sample' in samples from 0."
        )
    for row in rows:
        if not re.fullmatch(r"\d+(\.0)?", row.cells["sample"]):
            raise _unreadable(path, row, "sample", "is no whole number. Write digits only.")
    return np.array([float(row.cells["sample"]) for row in rows]) / rate


def _seconds(rows: list[Row], path: Path) -> np.ndarray:
    """Read onsets with a decimal point or a decimal comma; refuse what may group thousands."""
    for row in rows:
        if not _NUMBER.fullmatch(row.cells["onset"]):
            raise _unreadable(path, row, "onset", "is no plain number. Write seconds as 1234.5.")
    texts = [row.cells["onset"] for row in rows]
    with_comma = [row for row in rows if "," in row.cells["onset"]]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", row.cells["onset"]) for row in with_comma)
    if with_comma and (any("." in t for t in texts) or (grouped and len(with_comma) < len(rows))):
        remedy = "may have a decimal comma or a thousands separator. Write seconds as 1234.5."
        raise _unreadable(path, with_comma[0], "onset", remedy)
    return np.array([float(text.replace(",", ".")) for text in texts])


def _unreadable(path: Path, row: Row, column: str, why: str) -> InputError:
    return InputError(f"{path.name}, line {row.line}: the {column} {row.cells[column]!r} {why}")
