"""Reading and writing one run's EEG in BIDS."""

import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import mne_bids
import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.files import write_json, write_text
from neurospd.datasets.files.bold import Run
from neurospd.datasets.files.entries import read_recording
from neurospd.datasets.files.manifest import Entry
from neurospd.datasets.files.marks import Role, counting
from neurospd.datasets.files.mne_files import annotations_of
from neurospd.datasets.intake import ACROSS_BREAK
from neurospd.datasets.recordings import Recording
from neurospd.datasets.settings import ReadingSettings

logger = logging.getLogger(__name__)

TASK = "eoec"
_RINGING = 5.0  # seconds, for which the cleaning's high-pass filter remembers a jump
_TYPES = {"eog": r"[HV]?EOG", "ecg": r"E[CK]G", "emg": r"EMG", "misc": r"CWL?[ _-]?\d"}


@dataclass(frozen=True)
class ScannerEeg:
    """A run's EEG and carbon-wire loops (channels, samples) in µV, and its markers.

    ``onsets`` are in seconds after the first sample, and ``markers`` has a name for each.
    ``bad_spans``, ``unused_channels`` and ``left_out`` are those of a `Recording`.
    """

    eeg: np.ndarray
    channels: tuple[str, ...]
    rate: float
    loops: np.ndarray | None
    bad: tuple[str, ...]
    onsets: np.ndarray
    markers: np.ndarray
    bad_spans: np.ndarray
    unused_channels: dict[str, str]
    left_out: dict[str, int]


def read_eeg(run: Run, reading: ReadingSettings | None = None) -> ScannerEeg:
    """Read the unbroken stretch of a run that holds its scan.

    Its loops are the channels named CW1, CW2 ... or CWL1, CWL2 ...
    """
    tables = {"events": run.table("events"), "channel_table": run.table("channels")}
    entry = Entry(str(run.eeg), run.subject, labelling="both", paired=None, session="", **tables)
    recording = read_recording(entry, reading=reading)
    if recording.cut_short:
        raise InputError(f"{run.eeg.name} is cut short. Copy or download it again.")
    unused = dict(recording.unused_channels)
    eeg = [name for name in recording.default_channels if _type_by_name(name) == "eeg"]
    if recording.kind != "continuous" or recording.unit != "V" or not eeg:
        raise InputError(
            f"{run.eeg.name} has no continuous channel of type EEG. Mend its channels.tsv."
        )
    for remark in recording.remarks:
        logger.warning("%s: %s", run.eeg.name, remark)
    recording = _stretch_of_the_scan(recording)
    loops = [name for name in recording.channels if _type_by_name(name) == "misc"]

    def microvolts(names: list[str]) -> np.ndarray:
        return recording.rows([recording.channels.index(name) for name in names]) * 1e6

    return ScannerEeg(
        eeg=microvolts(eeg),
        channels=tuple(eeg),
        rate=recording.rate,
        loops=microvolts(loops) if loops else None,
        bad=recording.bad_channels,
        onsets=recording.cues,
        markers=recording.labels,
        bad_spans=recording.bad_spans,
        unused_channels=unused | dict.fromkeys(loops, "carbon-wire loop"),
        left_out=dict(recording.left_out),
    )


def _stretch_of_the_scan(recording: Recording) -> Recording:
    """Cut off what lies beyond a break before or after the scan, whose volumes beat regularly.

    The cleaning learns from a whole run, so it cannot take a break within the scan apart. If no
    time was lost there, the seconds around it are marked as bad.
    """
    if not recording.breaks.size:
        return recording
    volumes, rate = _regular_beat(recording), recording.rate
    breaks = recording.breaks
    within = breaks[(breaks > volumes[0]) & (breaks <= volumes[-1])]
    spacing = np.diff(volumes)
    for time in within:
        if abs(spacing[np.searchsorted(volumes, time) - 1] - np.median(spacing)) > 2.001 / rate:
            raise InputError(
                f"{recording.name} has a break at {time:g} s, during the scan, so its later "
                "samples cannot be matched to volumes. Give one unbroken recording for each scan, "
                "or leave the run out."
            )
    start = breaks[breaks <= volumes[0]].max(initial=0)
    end = breaks[breaks > volumes[-1]].min(initial=recording.data.shape[1] / rate)
    inside = (recording.cues >= start) & (recording.cues < end)
    ringing = within[:, None] + [-_RINGING, _RINGING]
    logger.warning(
        "%s has %d break(s). The stretch from %g to %g s is used, less %g s around each "
        "break in it.",
        *(recording.name, len(breaks), start, end, _RINGING),
    )
    stretch = replace(
        recording,
        data=recording.data[:, round(start * rate) : round(end * rate)],
        cues=recording.cues[inside] - start,
        labels=recording.labels[inside],
        bad_spans=np.concatenate([recording.bad_spans, ringing]) - start,
    )
    return counting(stretch, {ACROSS_BREAK: np.sum(~inside)})


def _regular_beat(recording: Recording) -> np.ndarray:
    """Return the onsets of the marker that most often follows itself at one interval."""

    def beats(onsets: np.ndarray) -> int:
        spacing = np.diff(onsets)
        steady = np.abs(spacing - np.median(spacing)) <= 2.001 / recording.rate
        return int(steady.sum())

    series = [recording.cues[recording.labels == name] for name in np.unique(recording.labels)]
    if not (series := [onsets for onsets in series if len(onsets) > 1]):
        raise InputError(f"{recording.name} has no volume markers. Add them to its events.tsv.")
    return max(series, key=beats)


def write_eeg(raw: mne.io.BaseRaw, bids: Path, subject: int, number: int) -> None:
    """Write a run of the public set or of its stand-in, with types taken from the names."""
    info = mne.create_info(raw.ch_names, raw.info["sfreq"], list(map(_type_by_name, raw.ch_names)))
    info["line_freq"] = 50
    for channel in info["chs"]:
        channel["unit"] = mne.io.constants.FIFF.FIFF_UNIT_V  # the loops' too
    plain = mne.io.RawArray(raw.get_data(), info, verbose="error")
    marks = annotations_of(raw)
    durations = marks.durations * marks.are(Role.BAD, Role.GAP)
    plain.set_annotations(mne.Annotations(marks.onsets, durations, raw.annotations.description))
    plain.info["bads"] = list(raw.info["bads"])
    path = mne_bids.BIDSPath(f"{subject:02d}", task=TASK, run=number, root=bids, datatype="eeg")
    mne_bids.write_raw_bids(plain, path, format="BrainVision", allow_preload=True, verbose="error")


def describe_dataset(bids: Path, name: str, readme: str) -> None:
    """Replace the placeholders that `write_eeg` leaves at the top of the folder."""
    fields = {"Name": name, "BIDSVersion": "1.9.0", "DatasetType": "raw"}
    write_json(bids / "dataset_description.json", fields)
    write_text(bids / "README", readme + "\n")


def _type_by_name(name: str) -> str:
    found = (kind for kind, pattern in _TYPES.items() if re.match(pattern, name, re.IGNORECASE))
    return next(found, "eeg")
