"""Turn a source's recordings into trials: choose, resample, filter, then cut."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neurospd.core.errors import InputError, suggest
from neurospd.core.settings import as_settings
from neurospd.datasets.channels import channel_key, match_channels, name_in_band
from neurospd.datasets.files import limits
from neurospd.datasets.recordings import Recording
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.preprocessing.filters import band_pass, resample
from neurospd.preprocessing.settings import EpochSettings

logger = logging.getLogger(__name__)


def extract_trials(
    source: Source,
    *,
    bands: Sequence[tuple[float, float]] = (),
    window: tuple[float, float] | None = None,
    channels: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
    sessions: Sequence[str] | None = None,
    rate: float | None = None,
    paired: bool = False,
) -> Trials:
    """Return the trials of all subjects. The options are those of :class:`EpochSettings`."""
    chosen = {"channels": channels, "classes": classes, "sessions": sessions}
    settings = as_settings(
        EpochSettings, {"bands": bands, "window": window, "rate": rate, **chosen}
    )
    return Trials.concatenate(load_trials(source, s, settings, paired) for s in source.subjects)


def load_trials(
    source: Source, subject: str, settings: EpochSettings, paired: bool = False
) -> Trials:
    """Return one subject's trials; with ``paired``, those of the second modality.

    Continuous recordings and stored epochs are filtered whole, before the window is cut. A trial
    whose window runs past its recording or into a bad span is left out with a warning. From files
    of covariance matrices only channels, classes and sessions can be chosen.
    """
    parts, seen = [], set()
    for recording in source.recordings(subject, settings.sessions, paired):
        seen.update(recording.labels.tolist())
        if settings.classes is None or np.isin(recording.labels, settings.classes).any():
            parts.append(cut_trials(recording, subject, settings))
    for name in settings.classes or ():
        if name not in seen:
            raise InputError(
                f"Subject {subject} of {source.origin.name} has no trial of the class {name!r}. "
                f"{suggest(name, seen)} Change `classes`, or set it to null for all."
            )
    return Trials.concatenate(parts)


def load_pairs(
    source: Source, subject: str, first: EpochSettings, second: EpochSettings
) -> tuple[Trials, Trials]:
    """Return one subject's trials in both modalities, checked to pair up one to one."""
    one, other = load_trials(source, subject, first), load_trials(source, subject, second, True)
    remedy = "Give both the same classes and sessions, and windows that fit every trial."
    if len(one) != len(other):
        raise InputError(
            f"Subject {subject} has {len(one)} trials but {len(other)} paired trials. {remedy}"
        )
    differing = np.flatnonzero((one.labels != other.labels) | (one.sessions != other.sessions))
    if differing.size:
        raise InputError(
            f"The two modalities do not pair up at {one.describe_trial(differing[0])}. {remedy}"
        )
    return one, other


def cut_trials(recording: Recording, subject: str, settings: EpochSettings) -> Trials:
    """Apply ``settings`` to one recording."""
    recording = _choose(recording, settings)
    if recording.kind != "covariances":
        try:
            recording = _filter_and_cut(recording, settings)
        except InputError as error:
            raise InputError(f"{recording.name}: {error}") from error
    count = len(recording.labels)
    return Trials(
        data=recording.data,
        labels=recording.labels,
        subjects=np.full(count, subject),
        sessions=np.full(count, recording.session),
        channels=recording.channels,
        rate=recording.rate,
        unit=recording.unit,
        kind="covariances" if recording.kind == "covariances" else "epochs",
        start=recording.start,
    )


def _choose(recording: Recording, settings: EpochSettings) -> Recording:
    """Keep the wanted channels and classes, and refuse values that are not finite."""
    present = set(map(channel_key, recording.channels))
    lacking = [name for name in recording.default_channels if channel_key(name) not in present]
    if settings.channels is None and lacking:
        raise InputError(
            f"The channel lists differ: {recording.name} lacks {', '.join(lacking)}, which other "
            "files have. Set `channels` to those that all files have."
        )
    wanted = settings.channels or recording.default_channels
    index = match_channels(wanted, recording.channels, recording.name)
    names = wanted if len(index) == len(wanted) else [recording.channels[i] for i in index]
    keep = np.isin(recording.labels, settings.classes or recording.labels)
    data, cues = recording.rows(index), recording.cues
    if recording.kind == "continuous":
        cues = cues[keep]
    else:
        data = data[keep]
    if not np.isfinite(data).all():
        channel = names[np.argwhere(~np.isfinite(data))[0][-2]]
        raise InputError(
            f"{recording.name} holds NaN or infinite values in channel {channel}. "
            "Repair them, or leave the channel out of `channels`."
        )
    labels = recording.labels[keep]
    return replace(recording, data=data, channels=tuple(names), labels=labels, cues=cues)


def _filter_and_cut(recording: Recording, settings: EpochSettings) -> Recording:
    rate, bands = settings.rate or recording.rate, settings.bands
    names = recording.channels
    if len(bands) > 1:
        names = tuple(name_in_band(name, band) for band in bands for name in names)
    limits.check_channels(len(names), "The filter bank")
    limits.check_values(recording.data.size * rate / recording.rate, "The resampled signal")
    signals = resample(recording.data, recording.rate, rate)
    firsts, length, inside = _windows(recording, settings.window, rate, signals.shape[-1])
    limits.check_values(inside.sum() * len(names) * length, "The array of trials")

    def cut(whole: np.ndarray) -> np.ndarray:
        if recording.kind == "continuous":
            pieces = [whole[:, first : first + length] for first in firsts[inside]]
            return np.array(pieces, dtype=np.float32)
        return whole[..., firsts[0] : firsts[0] + length].astype(np.float32)

    stacked = [cut(band_pass(signals, rate, band)) for band in bands] or [cut(signals)]
    return replace(
        recording,
        kind="epochs",
        data=np.concatenate(stacked, axis=1),
        channels=names,
        rate=rate,
        labels=recording.labels[inside],
        start=settings.window[0] if settings.window else recording.start,
    )


def _windows(
    recording: Recording, window: tuple[float, float] | None, rate: float, samples: int
) -> tuple[np.ndarray, int, np.ndarray]:
    """Return each trial's first sample, the trials' length, and which trials fit."""
    count, continuous = len(recording.labels), recording.kind == "continuous"
    if window is None:
        if continuous:
            raise InputError("The recording is continuous. Set `window`, in seconds after the cue.")
        return np.zeros(count, dtype=int), samples, np.ones(count, dtype=bool)
    start, end = window
    length = round((end - start) * rate)
    if length < 2:
        raise InputError(f"The window holds {length} sample(s) at {rate:g} Hz. Widen `window`.")
    cues = recording.cues if continuous else np.full(count, -recording.start)
    firsts = np.rint(cues * rate) + round(start * rate)
    inside = (firsts >= 0) & (firsts + length <= samples)
    if not inside.any():
        span = (
            f"any trial of this recording of {samples / rate:g} s"
            if continuous
            else f"the stored epochs, {recording.start:g} to {recording.start + samples / rate:g} s"
        )
        raise InputError(f"The window {start:g} to {end:g} s does not fit {span}. Change `window`.")
    begins, ends = recording.bad_spans.T * rate
    inside &= ~((firsts[:, None] < ends) & (begins < firsts[:, None] + length)).any(axis=1)
    if not inside.any():
        raise InputError("Every trial overlaps a span that is marked as bad. Remove the file.")
    if not inside.all():
        logger.warning(
            "%s: left out %d of %d trials, whose window runs past the recording or overlaps a "
            "span that is marked as bad.",
            *(recording.name, count - inside.sum(), count),
        )
    return firsts.astype(int), length, inside
