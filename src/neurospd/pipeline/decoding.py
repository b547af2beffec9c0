"""From a user's files to a saved decoder, and from a new subject's files to predictions."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neurospd.core.errors import InputError, suggest
from neurospd.core.files import require_known_version, write_csv
from neurospd.core.settings import as_settings
from neurospd.datasets import Intake, ReadingSettings, Trials, load_manifest
from neurospd.datasets.channels import channel_key
from neurospd.datasets.files.entries import read_recording
from neurospd.datasets.files.manifest import Entry
from neurospd.datasets.recordings import Recording
from neurospd.decoding import Decoder
from neurospd.decoding.inputs import FEWEST_TRIALS
from neurospd.evaluation.verdicts import Effect
from neurospd.preprocessing import EpochSettings, load_trials
from neurospd.preprocessing.epochs import cut_trials, judge_trials

logger = logging.getLogger(__name__)

_VERSION = 1
_WINDOW = (0.5, 3.5)
_ENOUGH_PER_CLASS = 10
_UNMARKED = "?"


def fit_files(
    path: Path,
    out: Path,
    reading: Mapping[str, Any],
    *,
    window: Sequence[float] | None = None,
    band: Sequence[float] | None = None,
    channels: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
    sessions: Sequence[str] | None = None,
    rate: float | None = None,
) -> str:
    """Fit on a manifest or BIDS folder, save the decoder with its preprocessing, and report."""
    _require_suffix(out, ".npz")
    source, intake = load_manifest(path, **reading), Intake()
    first = next(source.recordings(source.subjects[0], sessions))
    if first.kind == "covariances" and (window or band or rate):
        raise InputError(f"{path} holds covariances. Leave --window, --band and --rate out.")
    if first.kind == "continuous":
        window = window or _WINDOW
    chosen = {"window": window, "channels": channels, "classes": classes, "sessions": sessions}
    rate = (first.rate or None) if rate is None else rate
    settings = as_settings(EpochSettings, {"bands": (), "rate": rate, **chosen})
    trials = Trials.concatenate(
        load_trials(source, subject, settings, intake=intake) for subject in source.subjects
    )
    if out.exists() and any(out.samefile(file) for file in source.reader.files):  # type: ignore[attr-defined]
        raise InputError(f"{out} is one of the recordings. Give --out another name.")

    signals = trials.kind == "epochs"
    decoder: Any = Decoder(trials.rate if signals else None)
    if band:
        decoder.set_params(band=tuple(band))
    decoder.fit(trials.data, trials.labels, groups=trials.subjects)
    end = trials.start + trials.data.shape[-1] / trials.rate if signals else 0
    decoder.preprocessing_ = {
        "version": _VERSION,
        "channels": trials.channels,
        "window": (trials.start, end) if signals else None,
        "reading": dict(reading),
    }
    decoder.save(out)
    return "\n".join([f"{intake.describe()}.", *_describe(decoder, trials), f"Wrote {out}."])


def predict_files(
    saved: Path,
    files: Sequence[Path],
    out: Path,
    reading: Mapping[str, Any],
    *,
    events: Path | None = None,
    markers: Sequence[str] | None = None,
    live: bool = False,
) -> str:
    """Decode the trials of one subject's files together, write a row for each, and report."""
    _require_suffix(out, ".csv")
    if events and len(files) > 1:
        raise InputError("--events describes one file. Decode the files one at a time.")
    if events and events.exists() and out.exists() and out.samefile(events):
        raise InputError(f"{out} is the table of events. Give --out another name.")
    decoder, intake = _load(saved), Intake()
    how = ReadingSettings.of(**decoder.preprocessing_["reading"] | dict(reading))
    parts = [_cut(decoder, _read(file, events, how), markers, intake) for file in files]
    data = np.concatenate([trials.data for trials, _ in parts])
    rows = pd.concat([rows for _, rows in parts], ignore_index=True)
    _check_count(len(rows), len(decoder.classes_), files)

    probabilities = (decoder.live() if live else decoder).predict_proba(data)
    rows["label"] = decoder.classes_[probabilities.argmax(1)]
    rows[[f"probability_{name}" for name in decoder.classes_]] = probabilities
    write_csv(out, rows)
    counts = ", ".join(f"{(rows['label'] == name).sum()} {name}" for name in decoder.classes_)
    lines = [f"{intake.describe()}.", f"Predicted: {counts}."]
    if rows["marker"].isin(decoder.classes_).all():
        agreement = 100 * (rows["marker"] == rows["label"]).mean()
        lines.append(f"{agreement:.1f} % agree with the markers, which the decoder did not see.")
    return "\n".join([*lines, f"Wrote {out}."])


def _require_suffix(out: Path, suffix: str) -> None:
    if out.suffix.lower() != suffix or out.is_dir():
        raise InputError(f"--out cannot be {out}. Give a file name that ends in {suffix}.")


def _describe(decoder: Any, trials: Trials) -> list[str]:
    counts = np.unique(trials.labels, return_counts=True)[1]
    classes = ", ".join(f"{name} ({n})" for name, n in zip(trials.classes, counts, strict=True))
    content = f"covariances of {len(trials.channels)} channels"
    if window := decoder.preprocessing_["window"]:
        content = (
            f"{len(trials.channels)} channels at {trials.rate:g} Hz, {window[0]:g} to "
            f"{window[1]:.3g} s after the cue, within {decoder.band[0]:g}-{decoder.band[1]:g} Hz"
        )
    lines = [
        f"Fitted on {len(set(trials.subjects))} subject(s): {content}.",
        f"Classes: {classes}.",
    ]
    if not decoder.subject_accuracies_:
        return [*lines, "One subject cannot show the accuracy on a new one. Add subjects."]
    accuracies = 100 * np.array(list(decoder.subject_accuracies_.values()))
    mean, chance = Effect.of(accuracies), 100 * counts.max() / counts.sum()
    lines += [
        f"Accuracy to expect on a new subject: {mean.value:.1f} % (95 % interval of the mean "
        f"{max(mean.low, 0):.0f} to {min(mean.high, 100):.0f} %; chance {chance:.0f} %).",
        f"Held-out subjects scored from {accuracies.min():.0f} to {accuracies.max():.0f} %.",
    ]
    if mean.low <= chance:
        lines.append("That is not clearly above chance. Check the window, or add subjects.")
    return lines


def _load(path: Path) -> Any:
    decoder: Any = Decoder.load(path)
    if not hasattr(decoder, "preprocessing_"):
        raise InputError(
            f"{path} was saved from Python, so it names no channels and no window. Use "
            "Decoder.load there, or write a decoder with `neurospd fit`."
        )
    require_known_version(path, decoder.preprocessing_["version"], _VERSION)
    return decoder


def _read(file: Path, events: Path | None, reading: ReadingSettings) -> Recording:
    """Read a file whose trials need no classes."""
    for path in filter(None, (file, events)):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
    entry = Entry(str(file.absolute()), "new", events=str(events.absolute()) if events else None)
    recording = read_recording(entry, reading=reading, unnamed=_UNMARKED)
    for remark in recording.remarks:
        logger.warning("%s: %s", file.name, remark)
    if not recording.labels.size:
        raise InputError(
            f"{file.name} has no events, so it is unknown where its trials start. Give --events a "
            "table with the column onset, in seconds, or name its --trigger-channel."
        )
    return recording


def _cut(
    decoder: Any, recording: Recording, markers: Sequence[str] | None, intake: Intake
) -> tuple[Trials, pd.DataFrame]:
    """Preprocess as in training. Return the trials, and the file, number and onset of each."""
    _check_fits(decoder, recording)
    wanted = _trial_markers(decoder, recording, markers)
    settings = EpochSettings(
        bands=(),
        window=decoder.preprocessing_["window"],
        channels=decoder.preprocessing_["channels"],
        classes=wanted,
        sessions=None,
        rate=decoder.rate,
    )
    trials = cut_trials(recording, "new", settings, intake=intake)
    kept = judge_trials(recording, settings) == ""
    onsets = np.full(len(kept), np.nan)
    if recording.kind == "continuous":
        onsets = recording.cues
    elif recording.epoch_onsets is not None:
        onsets = recording.epoch_onsets - recording.start
    rows = {
        "file": recording.name,
        "trial": np.cumsum(np.isin(recording.labels, wanted))[kept],
        # As text, since six significant digits would round a late onset.
        "onset": [f"{onset:.4f}" if np.isfinite(onset) else "" for onset in onsets[kept]],
        "marker": recording.labels[kept],
    }
    return trials, pd.DataFrame(rows)


def _check_fits(decoder: Any, recording: Recording) -> None:
    if (recording.kind == "covariances") != (decoder.rate is None):
        wanted = "covariance matrices" if decoder.rate is None else "signals"
        raise InputError(
            f"The decoder was fitted on {wanted}, which {recording.name} does not hold. Give a "
            "file of that kind, or fit on files like this one."
        )
    channels = decoder.preprocessing_["channels"]
    present = set(map(channel_key, recording.channels))
    if missing := [name for name in channels if channel_key(name) not in present]:
        raise InputError(
            f"{recording.name} lacks {len(missing)} of the decoder's {len(channels)} channels: "
            f"{', '.join(missing)}. It has: {', '.join(recording.channels)}. Rename its channels, "
            "or fit again with --channels set to those that both have."
        )
    bad = set(map(channel_key, recording.bad_channels))
    if spoilt := [name for name in channels if channel_key(name) in bad]:
        logger.warning(
            "%s marks %s as bad, and the decoder uses it. Consider fitting without it.",
            *(recording.name, ", ".join(spoilt)),
        )
    if decoder.rate and recording.rate < 0.999 * min(decoder.rate, 2 * decoder.band[1]):
        raise InputError(
            f"{recording.name} has a rate of {recording.rate:g} Hz, too low for the decoder's band "
            f"up to {decoder.band[1]:g} Hz. Fit again with --rate {recording.rate:g}."
        )


def _trial_markers(
    decoder: Decoder, recording: Recording, markers: Sequence[str] | None
) -> tuple[str, ...]:
    present = np.unique(recording.labels).tolist()
    if markers:
        if not (found := tuple(name for name in present if name in markers)):
            raise InputError(
                f"{recording.name} has no event {markers[0]!r}. {suggest(markers[0], present)}"
            )
        return found
    known = tuple(name for name in present if name in decoder.classes_)
    if len(present) > 1 and len(known) < len(present):
        logger.warning(
            "%s has the events %s, and %s are taken as trials. --markers chooses others.",
            *(recording.name, ", ".join(present), ", ".join(known) or "all"),
        )
    return known or tuple(present)


def _check_count(trials: int, classes: int, files: Sequence[Path]) -> None:
    enough, names = _ENOUGH_PER_CLASS * classes, ", ".join(file.name for file in files)
    if trials < FEWEST_TRIALS:
        raise InputError(
            f"{names}: {trials} trial(s) are too few to adapt on. The decoder centres a subject on "
            f"that subject's own trials: give at least {FEWEST_TRIALS}, and {enough} if you can."
        )
    if trials < enough:
        logger.warning(
            "%d trials are few to adapt on, so expect less than the accuracy that `fit` printed. "
            "Give all runs of this subject at once: %d trials or more.",
            *(trials, enough),
        )
