"""Recordings and epochs in the formats that MNE reads."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from neurospd.core.errors import InputError
from neurospd.datasets.channels import tidy_name
from neurospd.datasets.files import limits
from neurospd.datasets.files.events import is_trial_marker, marks_bad_span
from neurospd.datasets.recordings import UNKNOWN_UNIT, Recording, default_channels

_FORMATS = "EDF, BDF, GDF, BrainVision (.vhdr), EEGLAB (.set), FIF or .npz"
_VOLTAGES = {"eeg", "seeg", "ecog", "dbs", "emg"}
# Of MNE's warnings, those that mean that data or markers are lost.
_LOSS = re.compile(
    r"does not match the file size|Omitted \d+ annot|Invalid tag|not found|truncated"
)
# BioSemi keeps the amplifier's state in the bits above these.
_BDF_TRIGGER_BITS = 0xFFFF


def read_mne_file(path: Path) -> Recording:
    """Read a continuous recording or a file of epochs, in the unit in which MNE returns it."""
    try:
        with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            recording = _read(path)
    except InputError:
        raise
    except Exception as error:  # MNE's readers raise errors of every kind on a damaged file
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".: ")
        raise InputError(
            f"{path.name} cannot be read ({cause}). Check that it is a complete {_FORMATS} file."
        ) from error
    losses = [str(warning.message) for warning in caught if _LOSS.search(str(warning.message))]
    return replace(recording, remarks=tuple(dict.fromkeys(losses)))


def _read(path: Path) -> Recording:
    content = _open(path)
    limits.check_channels(len(content.ch_names), path.name)
    continuous = isinstance(content, mne.io.BaseRaw)
    samples = content.n_times if continuous else len(content.events) * len(content.times)
    limits.check_values(len(content.ch_names) * int(samples), path.name)
    if continuous:
        return from_raw(content, path.name, *_markers(content, path), _files(path, content))
    return _from_epochs(content, path)


def from_raw(
    raw: mne.io.BaseRaw,
    name: str,
    cues: np.ndarray,
    labels: np.ndarray,
    files: tuple[Path, ...] = (),
) -> Recording:
    """Convert an MNE recording whose ``cues`` count seconds from its first sample."""
    marks = raw.annotations
    bad = np.array([marks_bad_span(text) for text in marks.description], dtype=bool)
    starts = marks.onset[bad] - raw.first_time
    return Recording(
        name=name,
        kind="continuous",
        labels=labels,
        cues=cues,
        bad_spans=np.column_stack([starts, starts + marks.duration[bad]]),
        files=files,
        **_signals(raw, name),
    )


def annotated_trials(raw: mne.io.BaseRaw) -> tuple[np.ndarray, np.ndarray]:
    """Return the cues and labels of the annotations that mark trials."""
    labels = np.array([text.strip() for text in raw.annotations.description], dtype=str)
    keep = np.array([is_trial_marker(label) for label in labels], dtype=bool)
    return raw.annotations.onset[keep] - raw.first_time, labels[keep]


def _open(path: Path) -> Any:
    name = path.name.lower()
    if name.endswith((".fif", ".fif.gz")):
        try:
            return mne.io.read_raw_fif(path)
        except ValueError:
            return mne.read_epochs(path, preload=False, proj=False)
    try:
        return mne.io.read_raw(path)
    except TypeError:  # how the EEGLAB reader says that a file holds epochs
        if not name.endswith(".set"):
            raise
        return mne.read_epochs_eeglab(path)


def _markers(raw: mne.io.BaseRaw, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Take trials from the annotations or, if there are none, from the trigger channel."""
    cues, labels = annotated_trials(raw)
    if labels.size or "stim" not in raw.get_channel_types():
        return cues, labels
    mask = _BDF_TRIGGER_BITS if path.suffix.lower() == ".bdf" else None
    events = mne.find_events(raw, shortest_event=1, consecutive=True, mask=mask)
    return (events[:, 0] - raw.first_samp) / raw.info["sfreq"], events[:, 2].astype(str)


def _from_epochs(epochs: mne.BaseEpochs, path: Path) -> Recording:
    signals = _signals(epochs, path.name)  # first, since reading may drop rejected epochs
    names = {code: name for name, code in epochs.event_id.items()}
    if path.suffix.lower() == ".set":  # MNE joins all events of an epoch, repeated ones too
        names = {code: "/".join(dict.fromkeys(name.split("/"))) for code, name in names.items()}
    return Recording(
        name=path.name,
        kind="epochs",
        labels=np.array([names[code] for code in epochs.events[:, 2]], dtype=str),
        start=float(epochs.tmin),
        files=_files(path, epochs),
        **signals,
    )


def _signals(content: Any, name: str) -> dict[str, Any]:
    all_types = content.get_channel_types()
    picks = [index for index, kind in enumerate(all_types) if kind != "stim"]
    channels = tuple(tidy_name(content.ch_names[index]) for index in picks)
    types = [all_types[index] for index in picks]
    if not channels:
        raise InputError(f"{name} has trigger channels only. Give a file with signals.")
    defaults = default_channels(channels, types) or channels
    return {
        "data": content.get_data(picks),
        "channels": channels,
        "default_channels": defaults,
        "bad_channels": tuple(map(tidy_name, content.info["bads"])),
        "rate": float(content.info["sfreq"]),
        "unit": "V" if types[channels.index(defaults[0])] in _VOLTAGES else UNKNOWN_UNIT,
    }


def _files(path: Path, content: Any) -> tuple[Path, ...]:
    """Return every file that holds a part of the recording."""
    parts = [path, *(Path(name) for name in getattr(content, "filenames", ()) if name)]
    parts += [path.with_suffix(suffix) for suffix in (".vmrk", ".fdt")]
    parts += sorted(path.rglob("*")) if path.is_dir() else []
    return tuple(dict.fromkeys(part for part in parts if part.is_file()))
