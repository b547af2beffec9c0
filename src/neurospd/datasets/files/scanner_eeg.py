"""Reading and writing one run's EEG in BIDS."""

import re
from dataclasses import dataclass
from pathlib import Path

import mne
import mne_bids
import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.files import write_json, write_text
from neurospd.datasets.channels import tidy_name
from neurospd.datasets.files.bold import Run

TASK = "eoec"
_TYPES = {"eog": r"[HV]?EOG", "ecg": r"E[CK]G", "emg": r"EMG", "misc": r"CWL?[ _-]?\d"}


@dataclass(frozen=True)
class ScannerEeg:
    """A run's EEG and carbon-wire loops (channels, samples) in µV, and its markers.

    ``onsets`` are in seconds after the first sample, and ``markers`` has a name for each.
    """

    eeg: np.ndarray
    channels: tuple[str, ...]
    rate: float
    loops: np.ndarray | None
    bad: tuple[str, ...]
    onsets: np.ndarray
    markers: np.ndarray


def read_eeg(run: Run) -> ScannerEeg:
    """Read a run. Its loops are the channels named CW1, CW2 ... or CWL1, CWL2 ..."""
    try:
        path = mne_bids.get_bids_path_from_fname(run.eeg, check=False)
        raw = mne_bids.read_raw_bids(path, verbose="error").load_data(verbose="error")
    except Exception as error:  # each format's reader fails in its own way
        raise InputError(f"Cannot read {run.eeg} ({error}). Check it and its sidecars.") from error
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    eeg = [name for name in raw.ch_names if types[name] == _type_by_name(name) == "eeg"]
    loops = [name for name in raw.ch_names if _type_by_name(name) == "misc"]
    if not eeg:
        raise InputError(f"{run.eeg.name} has no channel of type EEG. Mend its channels.tsv.")
    return ScannerEeg(
        eeg=raw.get_data(eeg) * 1e6,
        channels=tuple(map(tidy_name, eeg)),
        rate=raw.info["sfreq"],
        loops=raw.get_data(loops) * 1e6 if loops else None,
        bad=tuple(map(tidy_name, raw.info["bads"])),
        onsets=raw.annotations.onset - raw.first_time,
        markers=np.array(raw.annotations.description.tolist(), dtype=str),
    )


def write_eeg(raw: mne.io.BaseRaw, bids: Path, subject: int, number: int) -> None:
    """Write a run of the public set or of its stand-in, with types taken from the names."""
    info = mne.create_info(raw.ch_names, raw.info["sfreq"], list(map(_type_by_name, raw.ch_names)))
    info["line_freq"] = 50
    for channel in info["chs"]:
        channel["unit"] = mne.io.constants.FIFF.FIFF_UNIT_V  # the loops' too
    plain = mne.io.RawArray(raw.get_data(), info, verbose="error")
    marks = raw.annotations
    plain.set_annotations(mne.Annotations(marks.onset - raw.first_time, 0, marks.description))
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
