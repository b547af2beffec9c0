"""Recordings and epochs in the formats that MNE reads."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from neurospd.core.errors import InputError
from neurospd.datasets import intake
from neurospd.datasets.channels import match_channels, tidy_name
from neurospd.datasets.files import limits
from neurospd.datasets.files.channel_types import sort_channels
from neurospd.datasets.files.edf import EdfHeader, decode_marker
from neurospd.datasets.files.marks import (
    Marks,
    Role,
    counting,
    role_of,
    with_breaks,
    with_spans_and_breaks,
    with_trials,
)
from neurospd.datasets.files.triggers import find_triggers
from neurospd.datasets.recordings import UNKNOWN_UNIT, Recording, Timeline
from neurospd.datasets.settings import ReadingSettings

_FORMATS = "EDF, BDF, GDF, BrainVision (.vhdr), EEGLAB (.set), FIF or .npz"
_VOLTAGES = {"eeg", "seeg", "ecog", "dbs", "emg"}
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
# Of MNE's warnings, those that mean that data or markers are lost.
_LOSS = re.compile(r"does not match the file size|Invalid tag|not found|truncated")
_LOST_MARKERS = {
    intake.OUTSIDE: re.compile(r"Omitted (\d+) annot"),
    intake.NO_ONSET: re.compile(r"(\d+) events have an onset that is NaN"),
}
# MNE's advice names arguments of its own functions, which a user cannot reach from here.
_ADVICE = re.compile(r"[.,;:]?\s+(You |Consider|Please|Try |Use |Set |If you|Pass |See )")
# Event codes with a fixed meaning, under the names that MNE gives such marks elsewhere.
_FORMAT_MARKS = {
    ".gdf": {"32766": "boundary", "1023": "BAD_rejected"},
    ".set": {"-99": "boundary", "-99.0": "boundary"},
}
# BioSemi keeps the amplifier's state in the bits above these.
_BDF_TRIGGER_BITS = 0xFFFF
_COMBINED_LINES = ("STI101", "STI 014")


@contextmanager
def through_mne(path: Path, remedy: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collect MNE's warnings, and turn whatever it raises into a message about ``path``."""
    try:
        with (
            limits.within_memory(path.name),
            mne.use_log_level("warning"),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always")
            yield caught
    except InputError:
        raise
    except Exception as error:  # MNE's readers raise errors of every kind on a damaged file
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:200]
        if isinstance(error, ImportError) or "required to" in cause:
            remedy = f"Install the package that MNE asks for, or export the file as {_FORMATS}."
        cause = _ADVICE.split(cause)[0].rstrip(".: ")
        raise InputError(f"{path.name} cannot be read ({cause}). {remedy}") from error


def read_mne_file(path: Path, reading: ReadingSettings, own_trials: bool = True) -> Recording:
    """Read a continuous recording or a file of epochs, in the unit in which MNE returns it.

    Without ``own_trials``, a continuous recording gives only its bad spans and breaks.
    """
    with through_mne(path, f"Check that it is a complete {_FORMATS} file.") as caught:
        _check_before_opening(path)
        edf = EdfHeader.read(path) if path.suffix.lower() in (".edf", ".bdf") else None
        content = _open(path, edf is not None)
        limits.check_channels(len(content.ch_names), path.name)
        continuous = isinstance(content, mne.io.BaseRaw)
        samples = content.n_times if continuous else len(content.events) * len(content.times)
        limits.check_values(len(content.ch_names) * int(samples), path.name)
        if not continuous:
            recording = _from_epochs(content, path)
        else:
            recording, marks = _from_file(content, path, edf)
            if own_trials:
                recording = _with_own_trials(recording, marks, content, path, reading)
    said = list(dict.fromkeys(str(warning.message) for warning in caught))
    lost = {} if edf and edf.discontinuous else _lost_markers(caught)
    remarks = [text for text in said if _LOSS.search(text)]
    cut_short = any("Invalid tag" in text for text in said)
    cut_short |= edf is not None and edf.records < edf.stated_records
    if path.suffix.lower() == ".vhdr" and lacks_samples(path, _marker_file(path), content):
        cut_short = True
        remarks.append("the signals end before the header or the markers say. Copy it again.")
    recording = counting(recording, lost) if own_trials else recording
    return replace(recording, remarks=(*remarks, *recording.remarks), cut_short=cut_short)


def _lost_markers(caught: Sequence[warnings.WarningMessage]) -> dict[str, int]:
    """Count the markers that MNE dropped while it opened a file, by reason."""
    matches = ((why, p.search(str(w.message))) for why, p in _LOST_MARKERS.items() for w in caught)
    return {why: int(match[1]) for why, match in matches if match}


def lacks_samples(header: Path, markers: Path, raw: mne.io.BaseRaw) -> bool:
    """Tell whether a BrainVision file was cut short, which MNE does not notice."""
    text = header.read_bytes().decode("latin-1")
    stated = re.search(r"^DataPoints=(\d+)", text, re.MULTILINE)
    short = bool(stated and raw.n_times < int(stated[1]))
    if re.search(r"^DataFormat=BINARY", text, re.MULTILINE):
        frame = len(raw.ch_names) * (2 if raw.orig_format == "short" else 4)
        short |= bool(Path(str(raw.filenames[0])).stat().st_size % frame)
    if short and re.search(r"^DataOrientation=VECTORIZED", text, re.MULTILINE):
        raise InputError(
            f"The signals of {header.name} are cut short, and since they are stored channel after "
            "channel, none can be placed. Copy the file again."
        )
    marked = markers.read_bytes() if markers.is_file() else b""
    places = re.findall(rb"^Mk\d+=[^,\n]*,[^,\n]*,\s*(\d{1,18})", marked, re.MULTILINE)
    return short or max(map(int, places), default=0) > raw.n_times + 1


def _marker_file(header: Path) -> Path:
    named = re.search(rb"^MarkerFile=([^\r\n\0]{1,80})", header.read_bytes(), re.MULTILINE)
    found = named and header.parent / named[1].decode(errors="replace")
    return found if found and found.is_file() else header.with_suffix(".vmrk")


def _check_before_opening(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".mat":
        raise InputError(
            f"{path.name} cannot be read, since MATLAB files have no common layout. Export it as "
            "an EEGLAB .set, or load it in Python and save its trials as "
            "numpy.savez(file, data=..., labels=..., channels=..., rate=...)."
        )
    if suffix in _HEADERS and (header := path.with_suffix(_HEADERS[suffix])).is_file():
        raise InputError(f"{path.name} is only a part of a recording. List {header.name} instead.")
    if suffix == ".vhdr":
        limits.check_text_size(path)
        text = path.read_bytes().decode("latin-1")
        if count := re.search(r"^NumberOfChannels\s*=\s*(\d{1,18})", text, re.MULTILINE):
            limits.check_channels(int(count[1]), path.name)
        markers = _marker_file(path)
        limits.check_text_size(markers)
        if markers.is_file():
            limits.check_events(markers.read_bytes().count(b"\nMk"), markers.name)
    elif suffix == ".gdf":
        with path.open("rb") as file:
            fixed = file.read(256)
        if fixed.startswith(b"GDF"):
            limits.check_channels(int.from_bytes(fixed[252:256], "little"), path.name)


def _open(path: Path, is_edf: bool) -> Any:
    name = path.name.lower()
    if name.endswith((".fif", ".fif.gz")):
        try:
            return mne.io.read_raw_fif(path)
        except ValueError:
            return mne.read_epochs(path, preload=False, proj=False)
    try:
        # Latin-1 accepts every byte, and `decode_marker` finds the true encoding.
        return mne.io.read_raw(path, **({"encoding": "latin1"} if is_edf else {}))
    except TypeError:  # how the EEGLAB reader says that a file holds epochs
        if not name.endswith(".set"):
            raise
        return mne.read_epochs_eeglab(path)


def from_raw(raw: mne.io.BaseRaw, name: str, cues: np.ndarray, labels: np.ndarray) -> Recording:
    """Convert an MNE recording whose ``cues`` count seconds from its first sample."""
    recording = Recording(name, "continuous", labels=labels, cues=cues, **_signals(raw, name))
    marks = annotations_of(raw)
    unlabelled = {intake.NO_LABEL: marks.are(Role.UNLABELLED).sum()}
    return counting(with_spans_and_breaks(recording, marks), unlabelled)


def annotated_trials(raw: mne.io.BaseRaw) -> tuple[np.ndarray, np.ndarray]:
    """Return the cues and labels of the annotations that mark trials."""
    marks = annotations_of(raw)
    return marks.onsets[marks.are(Role.TRIAL)], marks.texts[marks.are(Role.TRIAL)]


def annotations_of(raw: mne.io.BaseRaw) -> Marks:
    """Return a recording's annotations, timed from its first sample."""
    own = raw.annotations
    return Marks.of(own.onset - raw.first_time, own.duration, own.description.tolist())


def _from_file(raw: mne.io.BaseRaw, path: Path, edf: EdfHeader | None) -> tuple[Recording, Marks]:
    """Return the recording without its trials, and all of its markers."""
    limits.check_events(len(raw.annotations), path.name)
    date, own = raw.info["meas_date"], raw.annotations
    timeline = Timeline(raw.first_samp, date.timestamp() if date else 0.0)
    onsets, durations, texts = own.onset - raw.first_time, own.duration, own.description.tolist()
    if edf and edf.discontinuous:
        pauses, markers = edf.timeline(raw.info["sfreq"])
        timeline = replace(timeline, pauses=pauses)
        onsets, durations = (np.array([each[i] for each in markers], float) for i in (0, 1))
        texts = [each[2] for each in markers]
    renamed = _FORMAT_MARKS.get(path.suffix.lower(), {})
    texts = [decode_marker(text) if edf else renamed.get(text, text) for text in texts]
    recording = Recording(
        name=path.name,
        kind="continuous",
        labels=np.array([], dtype=str),
        files=_files(path, raw),
        timeline=timeline,
        **_signals(raw, path.name, edf.units if edf else None),
    )
    marks = Marks.of(onsets, durations, texts)
    if edf and edf.discontinuous:
        recording = with_breaks(recording, timeline.pauses[:, 0])
        marks = marks.without_pauses(timeline)
    return with_spans_and_breaks(recording, marks), marks


def _with_own_trials(
    recording: Recording, marks: Marks, raw: mne.io.BaseRaw, path: Path, reading: ReadingSettings
) -> Recording:
    """Take trials from the markers or from the trigger lines."""
    marked = with_trials(recording, marks)
    choice = reading.events_from or ("triggers" if reading.trigger_channel else None)
    if choice == "markers":
        return marked
    if choice == "triggers" or not marked.labels.size:
        return _with_triggers(recording, marks, raw, path, reading)
    with suppress(InputError):  # a line of noise is no reason to refuse the markers
        if (triggered := _with_triggers(recording, marks, raw, path, reading)).labels.size:
            remark = (
                f"there are both markers ({intake.shorten(np.unique(marked.labels), 4)}) and "
                f"triggers ({intake.shorten(np.unique(triggered.labels), 4)}), and the markers "
                "are used. Set `events_from` to markers or triggers to choose."
            )
            return replace(marked, remarks=(remark,))
    return marked


def _with_triggers(
    recording: Recording, marks: Marks, raw: mne.io.BaseRaw, path: Path, reading: ReadingSettings
) -> Recording:
    stims = [i for i, kind in enumerate(raw.get_channel_types()) if kind == "stim"]
    if reading.trigger_channel:
        rows = match_channels([reading.trigger_channel], raw.ch_names, path.name)
        name = tidy_name(raw.ch_names[rows[0]])
        recording = recording.leaving_out({name: "trigger"})
    else:
        combined = [i for name in _COMBINED_LINES for i in stims if raw.ch_names[i] == name]
        rows = combined[:1] or stims
    gaps = np.rint(marks.spans(Role.GAP) * recording.rate).clip(0).astype(int)
    events: list[tuple[int, int]] = []
    active, remarks = [], []
    for row in rows:
        line = raw.get_data([row])[0]
        if row not in stims and np.abs(line).max() < 0.5:
            line = line * 1e6  # codes that MNE took for microvolts
        elif path.suffix.lower() == ".bdf":
            line = line.astype(np.int64) & _BDF_TRIGGER_BITS
        try:
            found = find_triggers(line, raw.ch_names[row], recording.rate, reading, gaps)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        events += zip(found.samples, found.codes, strict=True)
        active += [raw.ch_names[row]] if found.samples else []
        remarks += found.remarks
        recording = counting(recording, found.left_out)
    if len(active) > 1:
        remarks.append(
            f"the trigger channels {intake.shorten(active, 4)} all carry codes, which are pooled. "
            "Set `trigger_channel` to use one."
        )
    samples, codes = np.array(sorted(events), dtype=np.int64).reshape(-1, 2).T
    cues, labels = samples / recording.rate, codes.astype(str)
    return replace(recording, cues=cues, labels=labels, remarks=tuple(remarks))


def _from_epochs(epochs: mne.BaseEpochs, path: Path) -> Recording:
    signals = _signals(epochs, path.name)  # first, since reading may drop rejected epochs
    names = {code: name for name, code in epochs.event_id.items()}
    if path.suffix.lower() == ".set":
        names = {code: _eeglab_label(name) for code, name in names.items()}
    recording = Recording(
        name=path.name,
        kind="epochs",
        labels=np.array([names[code].strip() for code in epochs.events[:, 2]], dtype=str),
        start=float(epochs.tmin),
        files=_files(path, epochs),
        **signals,
    )
    return _with_epoch_marks(recording, epochs)


def _eeglab_label(joined: str) -> str:
    """MNE joins all events of an epoch, repeated ones too. A mark among them decides."""
    events = dict.fromkeys(re.findall(r"n/a(?=/|$)|[^/]+", joined, re.IGNORECASE))
    marks = [name for name in events if role_of(name) not in (Role.TRIAL, Role.UNLABELLED)]
    return marks[0] if marks else "/".join(n for n in events if role_of(n) is Role.TRIAL)


def _with_epoch_marks(recording: Recording, epochs: mne.BaseEpochs) -> Recording:
    """Keep the bad spans and breaks that lie within epochs, as if those stood in a row."""
    own = epochs.annotations
    spoiling = (Role.BAD, Role.GAP, Role.BREAK)
    if own is None or not any(role_of(text) in spoiling for text in set(own.description)):
        return recording
    length = recording.data.shape[-1] / recording.rate
    onsets = 2 * length * np.arange(len(recording.labels))
    spans, breaks = [], []
    for onset, within in zip(onsets, epochs.get_annotations_per_epoch(), strict=True):
        for time, duration, text, *_ in within:
            span = onset + np.clip(np.array([time, time + duration]) - recording.start, 0, length)
            if role_of(text) in (Role.BAD, Role.GAP):
                spans.append(span)
            if role_of(text) in (Role.BREAK, Role.GAP):
                breaks += list(span[: 2 if role_of(text) is Role.GAP else 1])
    bad_spans = np.reshape(spans, (-1, 2))
    return replace(recording, epoch_onsets=onsets, bad_spans=bad_spans, breaks=np.unique(breaks))


def _signals(content: Any, name: str, units: Sequence[str] | None = None) -> dict[str, Any]:
    names, types = list(map(tidy_name, content.ch_names)), content.get_channel_types()
    if units is None or len(units) != len(names):
        stated = getattr(content, "_orig_units", None) or {}
        units = [stated.get(channel, "") for channel in content.ch_names]
    picks = [index for index, kind in enumerate(types) if kind != "stim"]
    if not picks:
        raise InputError(f"{name} has trigger channels only. Give a file with signals.")
    channels = tuple(names[index] for index in picks)
    defaults, unused = sort_channels(names, types, units)
    defaults = defaults or channels
    return {
        "data": content.get_data(picks),
        "channels": channels,
        "default_channels": defaults,
        "unused_channels": {name: why for name, why in unused.items() if name not in defaults},
        "bad_channels": tuple(map(tidy_name, content.info["bads"])),
        "rate": float(content.info["sfreq"]),
        "unit": "V" if types[names.index(defaults[0])] in _VOLTAGES else UNKNOWN_UNIT,
    }


def _files(path: Path, content: Any) -> tuple[Path, ...]:
    """Return every file that holds a part of the recording."""
    parts = [path, *(Path(name) for name in getattr(content, "filenames", ()) if name)]
    parts += [path.with_suffix(suffix) for suffix in (".vmrk", ".fdt")]
    parts += sorted(path.rglob("*")) if path.is_dir() else []
    return tuple(dict.fromkeys(part for part in parts if part.is_file()))
