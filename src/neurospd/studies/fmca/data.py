"""The preprocessing of Appendix C.1, one recording at a time, into a store on disk."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neurospd.core.checked import CheckedReader, OutputFolder
from neurospd.core.errors import InputError, suggest
from neurospd.core.files import atomic_path, sha256
from neurospd.core.hashing import derive_seed
from neurospd.datasets import jeong
from neurospd.datasets.channels import match_channels
from neurospd.datasets.checked import checked_source
from neurospd.datasets.intake import Intake
from neurospd.datasets.pairs import Layout, append_trials, describe_store, trial_file
from neurospd.datasets.public.jeong import download_needs
from neurospd.datasets.public.requirements import Need, disk_need
from neurospd.datasets.recordings import Recording
from neurospd.datasets.simulated.eegemg import SimulatedPairs
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.evaluation.folds.runner import FoldRunner, gather
from neurospd.preprocessing.cleaning.settings import IcaSettings
from neurospd.preprocessing.epochs import cut_pairs
from neurospd.preprocessing.filters import band_pass, high_pass, resample
from neurospd.preprocessing.settings import EpochSettings
from neurospd.studies.fmca.settings import (
    EegSettings,
    EmgSettings,
    FmcaSettings,
    PreprocessingSettings,
)

logger = logging.getLogger(__name__)

_MODALITIES = ("eeg", "emg")
_BLOCK = 2**16  # samples that are cleaned at a time
_ICA_BYTES = 1e9


def needs(settings: FmcaSettings) -> list[Need]:
    """Return what the download and the store of trials need. A user's own files need nothing."""
    if settings.dataset != jeong.NAME:
        return []
    numbers = settings.subjects or range(1, jeong.SUBJECTS + 1)
    gigabytes = stored_gigabytes(len(numbers), settings.preprocessing)
    # DVC keeps a second copy of a stage's output in its cache.
    store = disk_need("Disk for the EEG-EMG trials and their DVC cache", Path(), 2 * gigabytes)
    return [*download_needs(numbers), store]


def stored_gigabytes(subjects: int, settings: PreprocessingSettings) -> float:
    """Return the size of so many subjects' trials in single precision."""
    start, end = settings.window or (0, jeong.DURATION)
    eeg = len(settings.eeg.channels or jeong.EEG_CHANNELS) * (settings.eeg.rate or jeong.RATE)
    emg = len(settings.emg.channels or jeong.EMG_CHANNELS) * (settings.emg.rate or jeong.RATE)
    classes = len(settings.classes or ()) or sum(map(len, jeong.LABELS.values()))
    trials = subjects * len(jeong.SESSIONS) * classes * jeong.TRIALS
    return 4 * trials * (end - start) * (eeg + emg) / 1e9


def build_store(
    source: Source, settings: PreprocessingSettings, seed: int, folder: Path, runner: FoldRunner
) -> None:
    """Preprocess each subject in a fold of its own. `Pairs.open` reads the folder."""
    readers = {subject: checked_source(source, subject) for subject in source.subjects}
    sizes = [file.path.stat().st_size for reader in readers.values() for file in reader.files]
    memory = recording_bytes(source.reader, max(sizes, default=0), settings)
    with atomic_path(folder) as draft:
        draft.mkdir()
        shared = {"settings": settings, "seed": seed, "folder": OutputFolder(draft)}
        jobs = {name: {"reader": own, "subject": name, **shared} for name, own in readers.items()}
        results = runner.run(store_subject, jobs, "EEG-EMG", memory=memory)
        for left_behind in draft.glob(".partial-*"):  # by a worker that died
            shutil.rmtree(left_behind)
        layouts = [
            _one_layout({f"subject {name}": Layout(**own[kind]) for name, own in results.items()})
            for kind in _MODALITIES
        ]
        trials = gather(results, "trials")
        for name in settings.classes or ():
            if name not in (found := set(trials["label"])):
                raise InputError(f"No trial has the class {name!r}. {suggest(name, found)}")
        checksums = list(zip(*(own["checksums"] for own in results.values()), strict=True))
        describe_store(draft, trials, layouts, checksums, source.origin, source.fingerprint)
        Intake.from_states(own["intake"] for own in results.values()).save(draft / "intake.json")


def recording_bytes(reader: object, file_bytes: float, settings: PreprocessingSettings) -> float:
    """Estimate the peak of preprocessing, from a stand-in's size or that of the largest file."""
    if isinstance(reader, SimulatedPairs):
        trials = len(jeong.LABELS["reaching"]) * (reader.settings.trials or jeong.TRIALS)
        samples = jeong.DURATION * (reader.settings.rate or jeong.RATE)
        return 32 * trials * len(jeong.EEG_CHANNELS) * samples
    # Files of 16 bits are read in single precision if they are Jeong's, and else in double.
    growth = 2 if hasattr(reader, "runs") else 6
    return growth * file_bytes + (_ICA_BYTES if settings.eeg.ica else 0)


def store_subject(
    reader: CheckedReader[Source],
    subject: str,
    settings: PreprocessingSettings,
    seed: int,
    folder: OutputFolder,
) -> dict[str, Any]:
    """Write one subject's trial files, and return their description and checksums."""
    frames: list[pd.DataFrame] = []
    intake = Intake()
    layouts: dict[str, dict[str, Layout]] = {kind: {} for kind in _MODALITIES}
    with reader.open() as source, ExitStack() as stack:
        paths = [trial_file(folder.path, kind, source.subjects.index(subject)) for kind in layouts]
        # A fold whose worker died begins again, and the first attempt may still be writing.
        drafts = [stack.enter_context(atomic_path(path)) for path in paths]
        pairs = paired_trials(source, subject, settings, seed, folder.path, intake)
        for name, *pair in pairs:
            for kind, draft, trials in zip(layouts, drafts, pair, strict=True):
                layouts[kind][name] = Layout(
                    trials.channels, trials.data.shape[-1], trials.rate, trials.start, trials.unit
                )
                with draft.open("ab") as file:
                    append_trials(file, trials.data)
            known = {"subject": subject, "session": trials.sessions, "label": trials.labels}
            frames.append(pd.DataFrame({**known, "recording": len(frames)}))
            del pair, trials  # before the next recording is read
        if not frames:
            raise InputError(
                f"Subject {subject} has no pair of trials left. {intake.describe()} Change "
                "`classes` or `window` in fmca.preprocessing, or leave the subject out."
            )
    return {
        "trials": pd.concat(frames),
        "checksums": [sha256(path) for path in paths],
        "intake": intake.state(),
        **{kind: asdict(_one_layout(found)) for kind, found in layouts.items()},
    }


def paired_trials(
    source: Source,
    subject: str,
    settings: PreprocessingSettings,
    seed: int,
    scratch: Path,
    intake: Intake,
) -> Iterator[tuple[str, Trials, Trials]]:
    """Yield the name, the EEG trials and the EMG trials of each recording that has a pair left.

    A trial that one modality loses is left out of both, and counted in ``intake``.
    """
    cutting = EpochSettings(
        bands=(),
        window=settings.window,
        channels=None,
        classes=settings.classes,
        sessions=None,
        rate=None,
    )
    eegs, emgs = (source.recordings(subject, paired=paired) for paired in (False, True))
    while eeg := _next_filtered(eegs, settings.eeg, settings.classes, scratch):
        emg = _next_filtered(emgs, settings.emg, settings.classes, scratch)
        assert emg is not None  # a source has a second modality for every recording or for none
        if settings.eeg.ica and eeg.kind == "continuous" and _is_wanted(eeg, settings.classes):
            _remove_artefacts(eeg, settings.eeg.ica, derive_seed(seed, "ica"))
        name, pair = eeg.name, cut_pairs(eeg, emg, subject, cutting, cutting, intake=intake)
        del eeg, emg
        if pair is not None:
            baseline = pair[1].data.mean(axis=-1, keepdims=True)
            yield name, pair[0], pair[1].with_data(pair[1].data - baseline)
        del pair


def _is_wanted(recording: Recording, classes: tuple[str, ...] | None) -> bool:
    return not classes or bool(np.isin(recording.labels, classes).any())


def _next_filtered(
    recordings: Iterator[Recording],
    settings: EegSettings | EmgSettings,
    classes: tuple[str, ...] | None,
    scratch: Path,
) -> Recording | None:
    """Read the next recording, and return its chosen channels, resampled and filtered.

    It is read here so that it can be released: the filtered channels wait in a file meanwhile,
    since a run of Jeong 2020 and its filtered copy would take 3.4 GB together.
    """
    recording = next(recordings, None)
    if recording is None or not _is_wanted(recording, classes):
        return recording
    if recording.kind == "covariances":
        raise InputError(f"{recording.name} holds covariance matrices. FMCA needs the signals.")
    names, rate = settings.channels or recording.default_channels, settings.rate or recording.rate
    rows = match_channels(names, recording.channels, recording.name)
    changes: dict[str, Any] = {"channels": names, "default_channels": names, "rate": rate}
    changes["unused_channels"] = recording.channels_besides(names)
    if recording.kind == "epochs":
        return replace(recording, data=_filter(recording, rows, rate, settings), **changes)
    with tempfile.TemporaryFile(dir=scratch) as file:
        for row in rows:
            file.write(_filter(recording, [row], rate, settings).tobytes())
        recording = replace(recording, data=np.empty(0), **changes)
        file.seek(0)
        return replace(recording, data=np.fromfile(file, np.float32).reshape(len(rows), -1))


def _filter(
    recording: Recording, rows: list[int], rate: float, settings: EegSettings | EmgSettings
) -> np.ndarray:
    try:
        signals = resample(recording.rows(rows), recording.rate, rate, recording.breaks)
        if isinstance(settings, EegSettings) and settings.band:
            signals = band_pass(signals, rate, settings.band, recording.breaks)
        if isinstance(settings, EmgSettings) and settings.high_pass:
            signals = high_pass(signals, rate, settings.high_pass, recording.breaks)
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from error
    return signals.astype(np.float32)


def _remove_artefacts(eeg: Recording, settings: IcaSettings, seed: int) -> None:
    """Take the average reference and subtract ICLabel's artefacts, in place."""
    from neurospd.preprocessing.cleaning.ica import fit_components_sparingly

    marks = {"breaks": eeg.breaks, "bad_spans": eeg.bad_spans}
    try:
        found = fit_components_sparingly(eeg.data, eeg.channels, eeg.rate, settings, seed, **marks)
    except InputError as error:
        remedy = "Or set fmca.preprocessing.eeg.ica to null."
        raise InputError(f"{eeg.name}: {error} {remedy}") from error
    for start in range(0, eeg.data.shape[1], _BLOCK):
        block = eeg.data[:, start : start + _BLOCK]
        block[:] = found.remove(block - block.mean(axis=0))
    removed = found.rejected.sum(), len(found.rejected)
    logger.info("%s: removed %d of %d components.", eeg.name, *removed)


def _one_layout(layouts: dict[str, Layout]) -> Layout:
    (name, layout), *others = layouts.items()
    for other_name, other in others:
        for field, value in asdict(other).items():
            if value != getattr(layout, field):
                raise InputError(
                    f"The trials differ in {field}: {name} has {getattr(layout, field)}, but "
                    f"{other_name} has {value}. Set `window`, `rate` and `channels` in "
                    "fmca.preprocessing to what all files can give."
                )
    return layout
