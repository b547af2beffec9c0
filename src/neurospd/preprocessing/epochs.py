"""Turn a source's recordings into trials: choose, resample, filter, then cut."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neurospd.core.errors import InputError, suggest
from neurospd.core.settings import as_settings
from neurospd.datasets import intake as reasons
from neurospd.datasets.channels import channel_key, match_channels, name_in_band
from neurospd.datasets.files import limits
from neurospd.datasets.intake import FileIntake, Intake, describe_counts
from neurospd.datasets.recordings import Recording
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.preprocessing.filters import band_pass, break_samples, resample, resampled_length
from neurospd.preprocessing.settings import EpochSettings

logger = logging.getLogger(__name__)

_KEPT = ""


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
    intake: Intake | None = None,
) -> Trials:
    """Return the trials of all subjects, as `load_trials` gives them.

    Parameters
    ----------
    source : Source
        The data set.
    bands : sequence of (float, float)
        Pass bands in Hz. Several are stacked as channels; none means no filter.
    window : (float, float) or None
        Start and end in seconds after the cue. ``None`` keeps stored epochs whole.
    channels, classes, sessions : sequence of str or None
        Those to keep. ``None`` keeps all EEG channels, all classes, all sessions.
    rate : float or None
        Rate in Hz to resample to.
    paired : bool
        Whether to take the second modality.
    intake : Intake or None
        Receives what was kept and left out of each file.

    Returns
    -------
    Trials
        With ``data`` of shape (trials, channels, samples), or matrices if the files hold those.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from neurospd.datasets import Intake, SimulationSettings, acquire
    >>> from neurospd.preprocessing import extract_trials
    >>> size = SimulationSettings(subjects=2, trials=3, rate=64)
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     source = acquire("BNCI2014_004", "simulated", size, 0, Path(scratch, "set"))
    >>> intake = Intake()
    >>> extract_trials(source, window=(0, 2), classes=["left_hand"], intake=intake).data.shape
    (30, 3, 128)
    >>> intake.describe()
    '60 events found, 30 trials kept; left out: 30 class not chosen'
    """
    chosen = {"channels": channels, "classes": classes, "sessions": sessions}
    settings = as_settings(
        EpochSettings, {"bands": bands, "window": window, "rate": rate, **chosen}
    )
    return Trials.concatenate(
        load_trials(source, subject, settings, paired, intake=intake) for subject in source.subjects
    )


def load_trials(
    source: Source,
    subject: str,
    settings: EpochSettings,
    paired: bool = False,
    *,
    intake: Intake | None = None,
) -> Trials:
    """Return one subject's trials.

    Each unbroken stretch of a recording, and each stored epoch, is resampled and filtered whole
    before the window is cut. A trial is left out, with a warning, if its window runs past the
    recording, over a break or into a bad span, or if another chosen class has the same cue. From
    files of covariance matrices only channels, classes and sessions can be chosen.

    Parameters
    ----------
    source : Source
        The data set.
    subject : str
        One of ``source.subjects``.
    settings : EpochSettings
        What to keep, and how to filter and cut it.
    paired : bool
        Whether to take the second modality.
    intake : Intake or None
        Receives what was kept and left out of each file.

    Returns
    -------
    Trials
        With ``data`` of shape (trials, channels, samples), or matrices if the files hold those.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from neurospd.datasets import SimulationSettings, acquire
    >>> from neurospd.preprocessing import EpochSettings, load_trials
    >>> size = SimulationSettings(subjects=2, trials=3, rate=64)
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     source = acquire("BNCI2014_004", "simulated", size, 0, Path(scratch, "set"))
    >>> settings = EpochSettings(
    ...     bands=[(8, 30)], window=(0, 2), rate=None,
    ...     channels=["C3", "C4"], classes=None, sessions="first",
    ... )
    >>> load_trials(source, "01", settings).data.shape
    (6, 2, 128)
    """
    record, parts, seen = Intake(), [], set()
    for recording in source.recordings(subject, settings.sessions, paired):
        seen.update(recording.labels.tolist())
        fates = judge_trials(recording, settings)
        record.files.append(_warned(account(recording, subject, settings, fates, paired), fates))
        if (fates == _KEPT).any():
            parts.append(_cut(recording, subject, settings, fates))
    _finish(source, subject, settings, seen, record, intake)
    return Trials.concatenate(parts)


def load_pairs(
    source: Source,
    subject: str,
    first: EpochSettings,
    second: EpochSettings,
    *,
    intake: Intake | None = None,
) -> tuple[Trials, Trials]:
    """Return one subject's trials in both modalities, which pair up one to one.

    A trial that one modality loses, as `load_trials` describes, is left out of the other too.

    Parameters
    ----------
    source : Source
        A manifest with a ``paired`` column.
    subject : str
        One of ``source.subjects``.
    first, second : EpochSettings
        The settings of each modality, with the same classes and sessions.
    intake : Intake or None
        Receives what was kept and left out of each file.

    Returns
    -------
    first, second : Trials

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> from neurospd.datasets import load_manifest
    >>> from neurospd.preprocessing import EpochSettings, load_pairs
    >>> volts = 1e-5 * np.random.default_rng(0).standard_normal((2, 5, 100))
    >>> whole = EpochSettings(**dict.fromkeys(EpochSettings.model_fields))
    >>> with tempfile.TemporaryDirectory() as lab:
    ...     np.savez(Path(lab, "a.npz"), data=volts[:, :3], labels=["grip", "rest"], rate=100)
    ...     np.savez(Path(lab, "b.npz"), data=volts[:, 3:], labels=["grip", "rest"], rate=100)
    ...     _ = Path(lab, "recordings.csv").write_text("path,subject,paired\\na.npz,01,b.npz")
    ...     eeg, emg = load_pairs(load_manifest(lab), "01", whole, whole)
    >>> eeg.data.shape, emg.data.shape
    ((2, 3, 100), (2, 2, 100))
    """
    if len({source.sessions(subject, settings.sessions) for settings in (first, second)}) > 1:
        raise InputError(
            f"The two modalities of subject {subject} do not pair up. Give both the same sessions."
        )
    record, parts, seen = Intake(), [], set()
    modalities = (source.recordings(subject, first.sessions, paired) for paired in (False, True))
    for one, other in zip(*modalities, strict=True):
        seen.update(one.labels.tolist())
        if pair := cut_pairs(one, other, subject, first, second, intake=record):
            parts.append(pair)
    _finish(source, subject, first, seen, record, intake)
    return Trials.concatenate(p[0] for p in parts), Trials.concatenate(p[1] for p in parts)


def _finish(
    source: Source,
    subject: str,
    settings: EpochSettings,
    seen: set[str],
    record: Intake,
    intake: Intake | None,
) -> None:
    """Refuse a subject who lacks a class or has no trial left, and hand on the record."""
    for name in settings.classes or ():
        if name not in seen:
            raise InputError(
                f"Subject {subject} of {source.origin.name} has no trial of the class {name!r}. "
                f"{suggest(name, seen)} Change `classes`, or set it to null for all."
            )
    if not record.kept:
        raise _nothing_left(record)
    if intake is not None:
        read = source.sessions(subject, settings.sessions)
        intake.files += record.files
        intake.unread_sessions += [(subject, s) for s in source.sessions(subject) if s not in read]


def _nothing_left(record: Intake) -> InputError:
    names = reasons.shorten((file.name for file in record.files), 3)
    return InputError(
        f"No trial is left of {names}: {describe_counts(record.left_out)}. Shorten `window`, "
        "choose other `classes`, or leave the subject out of the manifest."
    )


def cut_trials(
    recording: Recording, subject: str, settings: EpochSettings, *, intake: Intake | None = None
) -> Trials:
    """Apply ``settings`` to one recording, of which at least one trial must be left."""
    fates = judge_trials(recording, settings)
    record = _warned(account(recording, subject, settings, fates), fates)
    if not record.kept:
        raise _nothing_left(Intake([record]))
    if intake is not None:
        intake.files.append(record)
    return _cut(recording, subject, settings, fates)


def cut_pairs(
    one: Recording,
    other: Recording,
    subject: str,
    first: EpochSettings,
    second: EpochSettings,
    *,
    intake: Intake | None = None,
) -> tuple[Trials, Trials] | None:
    """Cut two recordings of the same trials. A trial that one loses is left out of both.

    Returns None if no pair is left.
    """
    fates = judge_pairs(one, other, first, second)
    records = [
        _warned(account(one, subject, first, fates[0]), fates[0]),
        _warned(account(other, subject, second, fates[1], paired=True), fates[1]),
    ]
    if intake is not None:
        intake.files += records
    if not records[0].kept:
        return None
    return _cut(one, subject, first, fates[0]), _cut(other, subject, second, fates[1])


def judge_pairs(
    one: Recording, other: Recording, first: EpochSettings, second: EpochSettings
) -> list[np.ndarray]:
    """Return what `judge_trials` does for each of two recordings of the same trials."""
    fates = [judge_trials(one, first), judge_trials(other, second)]
    chosen = [np.flatnonzero(each != reasons.OTHER_CLASS) for each in fates]
    if not np.array_equal(one.labels[chosen[0]], other.labels[chosen[1]]):
        raise InputError(
            f"The {len(chosen[0])} trials of {one.name} do not pair up with the {len(chosen[1])} "
            f"of {other.name}. Give both the same trials in the same order, and the same classes."
        )
    both = (fates[0][chosen[0]] == _KEPT) & (fates[1][chosen[1]] == _KEPT)
    for own, index in zip(fates, chosen, strict=True):
        own[index[~both & (own[index] == _KEPT)]] = reasons.PARTNER
    return fates


def judge_trials(recording: Recording, settings: EpochSettings) -> np.ndarray:
    """Return for each label the reason why it gives no trial, or "" if it gives one."""
    fates = np.full(len(recording.labels), _KEPT, dtype=object)
    if settings.classes is not None:
        fates[~np.isin(recording.labels, settings.classes)] = reasons.OTHER_CLASS

    def leave_out(which: np.ndarray, reason: str) -> None:
        fates[which & (fates == _KEPT)] = reason

    if recording.kind == "covariances" or not (fates == _KEPT).any():
        return fates
    rate = settings.rate or recording.rate
    firsts, length, samples = _windows(recording, settings.window, rate)
    if recording.kind == "continuous":
        leave_out(recording.repeats(), reasons.REPEATED)
        instants = np.rint(recording.cues * recording.rate)
        values, counts = np.unique(instants[fates == _KEPT], return_counts=True)
        leave_out(np.isin(instants, values[counts > 1]), reasons.TWO_CLASSES)
    leave_out((firsts < 0) | (firsts + length > samples), reasons.OUTSIDE)
    if recording.kind == "continuous":
        starts = break_samples(recording.breaks, rate, samples)
        stretches = [np.searchsorted(starts, at, "right") for at in (firsts, firsts + length - 1)]
        # A window that lies wholly beyond a break holds nothing of its cue's trial either.
        cued = np.searchsorted(starts, np.rint(recording.cues * rate), "right")
        leave_out((stretches[0] != cued) | (stretches[1] != cued), reasons.ACROSS_BREAK)
    elif recording.epoch_onsets is not None:
        begins = recording.epoch_onsets * rate
        joins = np.repeat(recording.breaks[:, None], 2, axis=1) * rate
        # A stored epoch is filtered whole, so a break anywhere in it spoils it.
        leave_out(overlaps(begins + 0.1, begins + samples - 1, joins), reasons.ACROSS_BREAK)
        firsts = firsts + np.round(begins, 2)
    spoilt = overlaps(firsts, firsts + length, recording.bad_spans * rate)
    leave_out(spoilt, reasons.IN_BAD_SPAN)
    return fates


def overlaps(begins: np.ndarray, ends: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Tell which windows meet one of ``spans`` (n, 2), all in samples and without their ends."""
    if not len(spans):
        return np.zeros(len(begins), dtype=bool)
    # Rounding undoes the error of times that were stored in single precision or as text.
    spans = np.round(spans[np.argsort(spans[:, 0])], 2)
    reach = np.maximum.accumulate(spans[:, 1])
    begun = np.searchsorted(spans[:, 0], ends)
    return (begun > 0) & (reach[begun - 1] > begins)


def _windows(
    recording: Recording, window: tuple[float, float] | None, rate: float
) -> tuple[np.ndarray, int, int]:
    """Return each trial's first sample, the trials' length and the recording's, at ``rate``."""
    count, continuous = len(recording.labels), recording.kind == "continuous"
    samples = resampled_length(recording.data.shape[-1], recording.rate, rate)
    if window is None:
        if continuous:
            raise InputError(f"{recording.name} is continuous. Set `window`, in s after the cue.")
        return np.zeros(count, dtype=int), samples, samples
    start, end = window
    limits.check_values(max(abs(start), abs(end)) * rate, f"{recording.name}: The `window`")
    length = round((end - start) * rate)
    if length < 2:
        raise InputError(
            f"{recording.name}: The window holds {length} sample(s) at {rate:g} Hz. Widen `window`."
        )
    cues = recording.cues if continuous else np.full(count, -recording.start)
    firsts = np.rint(cues * rate) + round(start * rate)
    if not ((firsts >= 0) & (firsts + length <= samples)).any():
        span = (
            f"any trial of this recording of {samples / rate:g} s"
            if continuous
            else f"the stored epochs, {recording.start:g} to {recording.start + samples / rate:g} s"
        )
        raise InputError(
            f"{recording.name}: The window {start:g} to {end:g} s does not fit {span}. "
            "Change `window`."
        )
    return firsts.astype(int), length, samples


def account(
    recording: Recording,
    subject: str,
    settings: EpochSettings,
    fates: np.ndarray,
    paired: bool = False,
) -> FileIntake:
    """Count what `judge_trials` decided."""
    counts = Counter(fates.tolist())
    kept = counts.pop(_KEPT, 0)
    used, unused = [], {}
    if kept:
        used = [recording.channels[row] for row in _channel_rows(recording, settings)]
        unused = recording.channels_besides(used)
    left_out = dict(Counter(recording.left_out) + counts)
    return FileIntake(
        recording.name, subject, recording.session, kept, left_out, used, unused, paired
    )


def _warned(record: FileIntake, fates: np.ndarray) -> FileIntake:
    """Warn of the trials that were wanted and are lost."""
    if lost := lost_trials(fates):
        logger.warning(
            "%s: left out %d of %d trials: %s.",
            *(record.name, lost.total(), record.kept + lost.total(), describe_counts(lost)),
        )
    return record


def lost_trials(fates: np.ndarray) -> Counter[str]:
    """Count the trials of the chosen classes that `judge_trials` leaves out, by reason."""
    return Counter(fate for fate in fates.tolist() if fate not in (_KEPT, reasons.OTHER_CLASS))


def _channel_rows(recording: Recording, settings: EpochSettings) -> list[int]:
    present = set(map(channel_key, recording.channels))
    lacking = [name for name in recording.default_channels if channel_key(name) not in present]
    if settings.channels is None and lacking:
        raise InputError(
            f"The channel lists differ: {recording.name} lacks {', '.join(lacking)}, which other "
            "files have. Set `channels` to those that all files have."
        )
    wanted = settings.channels or recording.default_channels
    return match_channels(wanted, recording.channels, recording.name)


def _cut(recording: Recording, subject: str, settings: EpochSettings, fates: np.ndarray) -> Trials:
    recording = _choose(recording, settings, fates == _KEPT)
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


def _choose(recording: Recording, settings: EpochSettings, keep: np.ndarray) -> Recording:
    """Keep the wanted channels and trials, and refuse values that are not finite."""
    wanted = settings.channels or recording.default_channels
    index = _channel_rows(recording, settings)
    names = wanted if len(index) == len(wanted) else [recording.channels[i] for i in index]
    every_row = index == list(range(len(recording.channels)))
    data, cues = recording.data if every_row else recording.rows(index), recording.cues
    if recording.kind == "continuous":
        cues = cues[keep]
    else:
        data = data[keep]
    if not (finite := np.isfinite(data)).all():
        channel = names[np.unravel_index(finite.argmin(), finite.shape)[-2]]
        raise InputError(
            f"{recording.name} holds NaN or infinite values in channel {channel}. "
            "Repair them, or leave the channel out of `channels`."
        )
    labels = recording.labels[keep]
    return replace(recording, data=data, channels=tuple(names), labels=labels, cues=cues)


def _filter_and_cut(recording: Recording, settings: EpochSettings) -> Recording:
    rate, bands = settings.rate or recording.rate, settings.bands
    breaks = recording.breaks if recording.kind == "continuous" else ()
    names = recording.channels
    if len(bands) > 1:
        names = tuple(name_in_band(name, band) for band in bands for name in names)
    firsts, length, _ = _windows(recording, settings.window, rate)
    limits.check_channels(len(names), "The filter bank")
    limits.check_values(recording.data.size * rate / recording.rate, "The resampled signal")
    limits.check_values(len(firsts) * len(names) * length, "The array of trials")
    signals = resample(recording.data, recording.rate, rate, breaks)

    def cut(whole: np.ndarray) -> np.ndarray:
        if recording.kind == "continuous":
            return np.array([whole[:, at : at + length] for at in firsts], dtype=np.float32)
        return whole[..., firsts[0] : firsts[0] + length].astype(np.float32)

    stacked = [cut(band_pass(signals, rate, band, breaks)) for band in bands] or [cut(signals)]
    return replace(
        recording,
        kind="epochs",
        data=np.concatenate(stacked, axis=1),
        channels=names,
        rate=rate,
        start=settings.window[0] if settings.window else recording.start,
    )
