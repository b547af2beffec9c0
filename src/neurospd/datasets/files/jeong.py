"""The BrainVision files of Jeong et al. (2020): the originals, or MOABB's copy of them."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neurospd.core.errors import InputError
from neurospd.datasets import jeong
from neurospd.datasets.channels import match_channels
from neurospd.datasets.files.channel_types import sort_channels
from neurospd.datasets.files.marks import (
    Role,
    counting,
    with_spans_and_breaks,
    without_false_trials,
)
from neurospd.datasets.intake import OTHER_CLASS
from neurospd.datasets.recordings import MICROVOLTS, MICROVOLTS_PER_UNIT, Recording

logger = logging.getLogger(__name__)

_HEADER = re.compile(rf"session(\d)_sub(\d+)_({'|'.join(jeong.LABELS)})_realMove\.vhdr")
_MARKER = re.compile(r"(?:Stimulus/)?S\s*(\d+)")
_SUFFIXES = (".vhdr", ".vmrk", ".eeg")
_BLOCK = 2**18  # samples read at a time: a whole recording is gigabytes in double precision


@dataclass(frozen=True)
class Run:
    """The recording of one task. ``header`` is the path of its ``.vhdr`` file."""

    subject: str
    session: str
    task: str
    header: str

    @property
    def files(self) -> list[Path]:
        """The header and its companions. They are found by stem: some headers misname them."""
        return [Path(self.header).with_suffix(suffix) for suffix in _SUFFIXES]


def find_runs(folder: Path) -> list[Run]:
    """Return the executed movements in and below ``folder``, by subject, session and task."""
    runs: dict[tuple[str, str, int], Run] = {}
    for path in sorted(folder.rglob("*.vhdr")):
        if match := _HEADER.fullmatch(path.name):
            run = Run(f"{int(match[2]):02d}", match[1], match[3], str(path))
            key = run.subject, run.session, list(jeong.LABELS).index(run.task)
            if runs.setdefault(key, run) is not run:
                raise InputError(f"{path} repeats {runs[key].header}. Move one of them away.")
    return [runs[key] for key in sorted(runs)]


def check_runs(runs: Sequence[Run]) -> None:
    """Refuse a recording that lacks one of its files, and name the recordings that are absent."""
    if lost := [str(file) for run in runs for file in run.files if not file.is_file()]:
        raise InputError(f"Files are missing beside their headers: {', '.join(lost)}. Add them.")
    present = {(run.subject, run.session, run.task) for run in runs}
    absent = [
        f"subject {subject}, session {session}, {task}"
        for subject in dict.fromkeys(run.subject for run in runs)
        for session in jeong.SESSIONS
        for task in jeong.LABELS
        if (subject, session, task) not in present
    ]
    if absent:
        logger.warning("%s has no recording of: %s.", jeong.NAME, "; ".join(absent))


@dataclass(frozen=True)
class BrainVisionPairs:
    """Reads the EEG of each run or, as its pair, the EMG."""

    runs: tuple[Run, ...]

    @property
    def subjects(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(run.subject for run in self.runs))

    def sessions(self, subject: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(run.session for run in self.runs if run.subject == subject))

    def read(self, subject: str, sessions: Sequence[str], paired: bool) -> Iterator[Recording]:
        for run in self.runs:
            if run.subject == subject and run.session in sessions:
                yield _read_run(run, jeong.EMG_CHANNELS if paired else jeong.EEG_CHANNELS)


def _read_run(run: Run, channels: tuple[str, ...]) -> Recording:
    import mne

    from neurospd.datasets.files import mne_files

    header, markers, samples = run.files
    companions = {"data_fname": samples, "marker_fname": markers}
    with mne_files.through_mne(header, "Fetch its files again."):
        raw = mne.io.read_raw_brainvision(header, overrides=companions)
        if mne_files.lacks_samples(header, markers, raw):
            raise InputError(
                f"{samples} is cut short: it ends after {raw.times[-1]:.0f} s, before its header "
                "or its markers do. Delete it and fetch it again, or move the run's files away."
            )
        picks = match_channels(channels, raw.ch_names, run.header)
        data = np.empty((len(picks), raw.n_times), np.float32)
        for start in range(0, raw.n_times, _BLOCK):
            block = raw.get_data(picks, start, min(start + _BLOCK, raw.n_times))
            data[:, start : start + _BLOCK] = block * MICROVOLTS_PER_UNIT["V"]
    names, marks = jeong.LABELS[run.task], mne_files.annotations_of(raw)
    matches = [_MARKER.fullmatch(text) for text in marks.texts]
    codes = np.array([int(match[1]) if match else -1 for match in matches], dtype=int)
    movements = np.isin(codes, list(names))
    if not movements.any():
        raise InputError(
            f"{markers} has none of the markers of {run.task}, {list(names)}. Fetch it again."
        )
    kinds = sort_channels(raw.ch_names, raw.get_channel_types())[1]
    others = (name for index, name in enumerate(raw.ch_names) if index not in picks)
    recording = Recording(
        name=header.name,
        kind="continuous",
        data=data,
        channels=channels,
        default_channels=channels,
        rate=raw.info["sfreq"],
        unit=MICROVOLTS,
        labels=np.array([names[code] for code in codes[movements]]),
        session=run.session,
        cues=marks.onsets[movements],
        unused_channels={name: kinds.get(name, "the other modality") for name in others},
    )
    recording = counting(recording, {OTHER_CLASS: np.sum(marks.are(Role.TRIAL) & ~movements)})
    return without_false_trials(with_spans_and_breaks(recording, marks))
