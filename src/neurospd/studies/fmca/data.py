"""The preprocessing of Appendix C.1, one recording at a time, into a store on disk."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from neurospd.core.errors import InputError, suggest
from neurospd.core.files import atomic_path
from neurospd.core.hashing import derive_seed
from neurospd.datasets.channels import match_channels
from neurospd.datasets.pairs import Layout, append_trials, describe_store, trial_file
from neurospd.datasets.recordings import Recording
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.evaluation.folds.runner import FoldRunner, gather
from neurospd.preprocessing.epochs import cut_trials
from neurospd.preprocessing.filters import BUTTERWORTH_ORDER, band_pass, resample
from neurospd.preprocessing.settings import EpochSettings
from neurospd.studies.fmca.settings import EegSettings, EmgSettings, PreprocessingSettings

logger = logging.getLogger(__name__)


def build_store(
    source: Source, settings: PreprocessingSettings, seed: int, folder: Path, runner: FoldRunner
) -> None:
    """Preprocess all subjects in parallel. `Pairs.open` reads the folder."""
    with atomic_path(folder) as draft:
        draft.mkdir()
        shared = {"source": source, "settings": settings, "seed": seed, "folder": draft}
        jobs = {subject: {"subject": subject, **shared} for subject in source.subjects}
        # The jobs write files here, so they can neither be stored nor run on another machine.
        results = replace(runner, store=None, scheduler=None).run(store_subject, jobs, "EEG-EMG")
        layouts = [
            _one_layout(
                {f"subject {name}": Layout(**result[kind]) for name, result in results.items()}
            )
            for kind in ("eeg", "emg")
        ]
        trials = gather(results, "trials")
        for name in settings.classes or ():
            if name not in (found := set(trials["label"])):
                raise InputError(f"No trial has the class {name!r}. {suggest(name, found)}")
        describe_store(draft, trials, layouts, source.origin, source.fingerprint)


def store_subject(
    source: Source, subject: str, settings: PreprocessingSettings, seed: int, folder: Path
) -> dict[str, Any]:
    """Write one subject's trial files, and return their description."""
    frames = []
    layouts: dict[str, dict[str, Layout]] = {"eeg": {}, "emg": {}}
    for number, (name, *pair) in enumerate(paired_trials(source, subject, settings, seed)):
        for kind, trials in zip(layouts, pair, strict=True):
            layouts[kind][name] = Layout(
                trials.channels, trials.data.shape[-1], trials.rate, trials.start, trials.unit
            )
            with trial_file(folder, kind, source.subjects.index(subject)).open("ab") as file:
                append_trials(file, trials.data)
        known = {"subject": subject, "session": trials.sessions, "label": trials.labels}
        frames.append(pd.DataFrame({**known, "recording": number}))
    if not frames:
        raise InputError(f"Subject {subject} has no trial of {settings.classes}. Change `classes`.")
    described = {kind: asdict(_one_layout(found)) for kind, found in layouts.items()}
    return {"trials": pd.concat(frames), **described}


def paired_trials(
    source: Source, subject: str, settings: PreprocessingSettings, seed: int
) -> Iterator[tuple[str, Trials, Trials]]:
    """Yield the name, the EEG trials and the EMG trials of each of a subject's recordings."""
    cutting = EpochSettings(
        bands=(),
        window=settings.window,
        channels=None,
        classes=settings.classes,
        sessions=None,
        rate=None,
    )
    recordings = zip(
        source.recordings(subject), source.recordings(subject, paired=True), strict=True
    )
    for first, second in recordings:
        if settings.classes and not np.isin(first.labels, settings.classes).any():
            continue
        eeg = cut_trials(_prepare_eeg(first, settings.eeg, seed), subject, cutting)
        emg = cut_trials(_prepare_emg(second, settings.emg), subject, cutting)
        if not np.array_equal(eeg.labels, emg.labels):
            raise InputError(
                f"The {len(eeg)} trials of {first.name} do not pair up with the {len(emg)} of "
                f"{second.name}. Give both the same trials, and a window that fits them all."
            )
        yield first.name, eeg, emg.with_data(emg.data - emg.data.mean(axis=-1, keepdims=True))


def _prepare_eeg(recording: Recording, settings: EegSettings, seed: int) -> Recording:
    def keep_band(signals: np.ndarray, rate: float) -> np.ndarray:
        return signals if settings.band is None else band_pass(signals, rate, settings.band)

    recording = _resample_and_filter(recording, settings, keep_band)
    if settings.ica is None or recording.kind != "continuous":
        return recording
    from neurospd.preprocessing.cleaning.ica import fit_components

    data, name = recording.data - recording.data.mean(axis=0), recording.name
    try:
        found = fit_components(
            data, recording.channels, recording.rate, settings.ica, derive_seed(seed, "ica")
        )
    except InputError as error:
        raise InputError(f"{name}: {error} Or set fmca.preprocessing.eeg.ica to null.") from error
    logger.info("%s: removed %d of %d components.", name, found.rejected.sum(), len(found.rejected))
    return replace(recording, data=found.remove(data))


def _prepare_emg(recording: Recording, settings: EmgSettings) -> Recording:
    def high_pass(signals: np.ndarray, rate: float) -> np.ndarray:
        if settings.high_pass is None:
            return signals
        try:
            sos = signal.butter(
                BUTTERWORTH_ORDER, settings.high_pass, "high", fs=rate, output="sos"
            )
            return signal.sosfiltfilt(sos, signals)
        except ValueError as error:
            raise InputError(f"{error}. Change `high_pass`, or set it to null.") from error

    return _resample_and_filter(recording, settings, high_pass)


def _resample_and_filter(
    recording: Recording,
    settings: EegSettings | EmgSettings,
    apply_filter: Callable[[np.ndarray, float], np.ndarray],
) -> Recording:
    if recording.kind == "covariances":
        raise InputError(f"{recording.name} holds covariance matrices. FMCA needs the signals.")
    names, rate = settings.channels or recording.default_channels, settings.rate or recording.rate
    rows = match_channels(names, recording.channels, recording.name)
    # A long recording goes a channel at a time, since filters work in double precision.
    groups = [[row] for row in rows] if recording.kind == "continuous" else [rows]
    try:
        parts = [
            apply_filter(resample(recording.rows(g), recording.rate, rate), rate).astype(np.float32)
            for g in groups
        ]
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from error
    data = np.concatenate(parts, axis=-2)
    return replace(recording, data=data, channels=names, default_channels=names, rate=rate)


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
