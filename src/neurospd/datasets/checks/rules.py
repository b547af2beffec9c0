"""Checks across the files of a data set. Each yields one message for each thing it finds."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from neurospd.datasets import intake
from neurospd.datasets.channels import LOUD, channel_key
from neurospd.datasets.checks.survey import Survey
from neurospd.datasets.files.channel_types import UNLISTED
from neurospd.datasets.files.limits import MAX_CHANNELS
from neurospd.datasets.files.manifest import name_key
from neurospd.datasets.intake import rounded, shorten
from neurospd.datasets.recordings import UNKNOWN_UNIT

# Steps between samples, in microvolts, that electrodes on a body can produce.
_PLAUSIBLE = (1e-3, 2e3)
# Subjects differ by a factor of ten or so; a wrong unit by a thousand or a million.
_SUSPECT_RATIO, _IMPOSSIBLE_RATIO = 200.0, 3e4
_FAINT = 0.01  # of the median channel's amplitude
_LEFT_OUT_ADVICE = {
    intake.NO_ONSET: "Fill the onsets in if these are trials.",
    intake.IN_PAUSE: "Nothing was recorded then.",
    intake.OUTSIDE: "Check that the recording is complete.",
    intake.REPEATED: "Each is used once.",
    intake.TRIGGER_STEP: "Set `trigger_shortest` to 0 if these are codes.",
    intake.TRIGGER_FALL: "Set `trigger_falls` to true if these are codes.",
    intake.TRIGGER_AT_START: "Set `trigger_at_start` to true if the trial starts there.",
}


def choose_channels(surveys: Sequence[Survey]) -> tuple[tuple[str, ...], dict[str, str]]:
    """Return the default channels of a data set, and the others with the reason for each.

    A channel that one file knows to be no EEG is none in any. The first file to have it spells it.
    """
    names: dict[str, str] = {}
    unused: dict[str, tuple[str, str]] = {}
    for survey in surveys:
        for name in survey.channels:
            names.setdefault(channel_key(name), name)
        for name, why in survey.outline.unused_channels.items():
            if unused.get(channel_key(name), ("", UNLISTED))[1] == UNLISTED:
                unused[channel_key(name)] = name, why
    agreed = {k: name for k, name in names.items() if unused.get(k, ("", UNLISTED))[1] == UNLISTED}
    chosen = agreed or names
    return tuple(chosen.values()), dict(pair for key, pair in unused.items() if key not in chosen)


def has_known_unit(surveys: Sequence[Survey]) -> bool:
    """Tell whether every file states a unit, and the amplitudes bear it out."""
    stated = all(survey.unit != UNKNOWN_UNIT for survey in surveys)
    return stated and _PLAUSIBLE[0] < _typical_amplitude(surveys) < _PLAUSIBLE[1]


def _typical_amplitude(surveys: Sequence[Survey]) -> float:
    amplitudes = [survey.amplitude for survey in surveys if survey.amplitude]
    return float(np.quantile(amplitudes, 0.5, method="lower")) if amplitudes else 0.0


def fatal_problems(surveys: Sequence[Survey]) -> Iterator[str]:
    """Yield what no setting can mend."""
    yield from _duplicates(surveys, across_subjects=True)
    matrices = [survey for survey in surveys if survey.kind == "covariances"]
    if 0 < len(matrices) < len(surveys):
        signals = next(survey for survey in surveys if survey.kind != "covariances")
        yield (
            f"{matrices[0].name} holds covariance matrices, but {signals.name} holds signals. "
            "List files of one kind."
        )
    for survey in surveys:
        if not survey.amplitude:
            yield f"Every channel of {survey.name} is flat or NaN. Remove the file."
    units = {survey.unit: survey.name for survey in surveys}
    if len(units) > 1 and not has_known_unit(surveys):
        examples = shorten(f"{unit} in {name}" for unit, name in units.items())
        yield f"The units cannot be converted: {examples}. Store all files in one unit."
    yield from _amplitudes(surveys, _IMPOSSIBLE_RATIO, np.inf, "Store all files in one unit.")


def mendable_problems(
    surveys: Sequence[Survey], chosen: Sequence[str] | None = None, rate: float | None = None
) -> Iterator[str]:
    """Yield what stops a run, unless it has ``chosen`` other channels or a ``rate``."""
    # More than the limit can be of no use, and would only make the comparison slow.
    wanted = (chosen or choose_channels(surveys)[0])[:MAX_CHANNELS]
    channels = {channel_key(name): name for name in wanted}
    lacking = defaultdict(list)
    for survey in surveys:
        present = set(map(channel_key, survey.channels + survey.other_channels))
        if missing := shorten(name for key, name in channels.items() if key not in present):
            lacking[missing].append(survey.name)
        if holed := [name for name in survey.non_finite if channel_key(name) in channels]:
            yield (
                f"{survey.name} holds NaN or infinite values in {shorten(holed)}. "
                "Repair them, or leave those channels out of `channels`."
            )
    for missing, files in lacking.items():
        yield (
            f"The channel lists differ: {missing} missing from {shorten(files, 3)}. "
            "Set `channels` to those that all files have."
        )
    rates = {f"{s.rate:g}": s.name for s in reversed(surveys) if s.kind != "covariances"}
    if len(rates) > 1 and rate is None:
        examples = shorten(f"{rate} Hz in {name}" for rate, name in rates.items())
        yield f"The sampling rates differ: {examples}. Set `rate` to resample them."


def missing_classes(
    surveys: Sequence[Survey], chosen: Sequence[str] | None = None
) -> Iterator[str]:
    """Yield the subjects who lack one of the ``chosen`` classes, or one that others have."""
    classes: dict[str, set[str]] = defaultdict(set)
    for survey in surveys:
        classes[survey.entry.subject].update(
            set(survey.labels).intersection(chosen or survey.labels)
        )
    everything = sorted(set(chosen or ()).union(*classes.values()))
    files = {survey.entry.subject: survey.name for survey in reversed(surveys)}
    for subject, present in classes.items():
        if count := len(everything) - len(present):
            missing = islice((repr(name) for name in everything if name not in present), 8)
            more = f" and {count - 8} more" if count > 8 else ""
            yield (
                f"Subject {subject} has no trial of the class {', '.join(missing)}{more}, in "
                f"{files[subject]} or any other file. "
                "Mend the labels, or set `classes` to those that all subjects have."
            )


def unpaired_trials(first: Survey, second: Survey) -> Iterator[str]:
    """Yield a message if a file and its paired file do not hold the same trials."""
    remedy = "Paired files must hold the same trials in the same order."
    if first.signal_hash == second.signal_hash:
        yield f"{first.name} is paired with its own signals. Name the other modality's file."
    elif len(first.labels) != len(second.labels):
        yield (
            f"{first.name} has {len(first.labels)} trials, but {second.name} has "
            f"{len(second.labels)}. {remedy}"
        )
    elif first.labels != second.labels:
        trial = int(np.argmax(np.array(first.labels) != np.array(second.labels)))
        yield (
            f"Trial {trial + 1} is {first.labels[trial]!r} in {first.name}, but "
            f"{second.labels[trial]!r} in {second.name}. {remedy}"
        )
    elif first.entry.events and first.kind == second.kind == "continuous":
        unbroken = not (first.outline.timeline.pauses.size or second.outline.timeline.pauses.size)
        if unbroken and first.rate != second.rate and _drift(first, second) > 0.1:
            yield (
                f"{first.name} and {second.name} differ in rate, so the samples of their event "
                "table mean other times in each. Give a table with `onset` in seconds."
            )


def _drift(first: Survey, second: Survey) -> float:
    return float(np.ptp(first.outline.cues - second.outline.cues))


def cautions(surveys: Sequence[Survey]) -> Iterator[str]:
    """Yield what a user should know, though a run can go ahead."""
    yield from _duplicates(surveys, across_subjects=False)
    yield from _amplitudes(surveys, _SUSPECT_RATIO, _IMPOSSIBLE_RATIO, "Check its unit.")
    spellings: dict[str, str] = {}
    owners = {label: survey.name for survey in surveys for label in survey.labels}
    for label, owner in owners.items():
        if (first := spellings.setdefault(name_key("".join(label.split())), label)) != label:
            yield (
                f"The labels {first!r} and {label!r} count as two classes. Check the spelling in "
                f"{owners[first]} and {owner}."
            )
    files = defaultdict(list)
    used = set(map(channel_key, choose_channels(surveys)[0]))
    for survey in surveys:
        for remark in _remarks(survey, used):
            files[remark].append(survey.name)
    yield from (f"{shorten(names, 3)}: {remark}" for remark, names in files.items())
    if deficient := [s for s in surveys if s.rank < len(s.channels) and not s.non_finite]:
        one = deficient[0]
        yield (
            f"{one.name} has rank {one.rank} of {len(one.channels)}, as after an average "
            f"reference or ICA ({len(deficient)} of {len(surveys)} files lack full rank). "
            "Its covariances need `shrinkage` or the `oas` estimator."
        )


def _remarks(survey: Survey, used: set[str]) -> Iterator[str]:
    """Yield what is amiss within one file, of its events and of the channels that are ``used``."""
    yield from survey.remarks
    for reason, count in survey.outline.left_out.items():
        if reason in _LEFT_OUT_ADVICE:
            yield f"{count} event(s) left out: {reason}. {_LEFT_OUT_ADVICE[reason]}"
    if survey.kind == "continuous":
        instants = np.rint(survey.outline.cues * survey.rate)
        if (shared := np.flatnonzero(np.diff(instants) == 0)).size:
            one, other = survey.labels[shared[0] : shared[0] + 2]
            yield (
                f"two classes start at one instant {len(shared)} time(s), such as {one!r} and "
                f"{other!r}. Both trials are left out, unless `classes` chooses only one of them."
            )
    if flat := [name for name in survey.flat if channel_key(name) in used]:
        yield (
            f"flat in at least one trial: {shorten(flat)}. Leave them out of `channels`, or set "
            "`shrinkage`."
        )
    if survey.marked_bad:
        yield (
            "marked as bad, but used unless `channels` or `drop_bad_channels` leaves them out: "
            f"{shorten(survey.marked_bad)}."
        )
    levels = {name: level for name, level in survey.levels.items() if channel_key(name) in used}
    typical = np.quantile(list(levels.values()) or [1], 0.5, method="lower")
    ratios = {name: level / typical for name, level in levels.items()}
    if odd := [f"{n} ({rounded(r)} times)" for n, r in ratios.items() if not _FAINT < r < LOUD]:
        yield (
            f"on another scale than the median channel: {shorten(odd)}. Shrinkage would drown the "
            "weaker channels. Leave the odd ones out of `channels`, or store all in one unit."
        )


def _amplitudes(surveys: Sequence[Survey], least: float, most: float, remedy: str) -> Iterator[str]:
    typical = _typical_amplitude(surveys)
    for survey in surveys:
        ratio = survey.amplitude / typical if survey.amplitude else 1.0
        if least < max(ratio, 1 / ratio) <= most:
            yield f"{survey.name} has {ratio:.2g} times the amplitude of the other files. {remedy}"


def _duplicates(surveys: Sequence[Survey], *, across_subjects: bool) -> Iterator[str]:
    """Yield the pairs of files that share trials. Whole copies count as across subjects."""
    owners: dict[str, int] = {}
    copies: dict[str, int] = {}
    for index, survey in enumerate(surveys):
        original = copies.setdefault(survey.signal_hash, index)
        if original != index and survey.amplitude:
            if across_subjects:
                yield (
                    f"{surveys[original].name} and {survey.name} are identical recordings, so "
                    "test data would be trained on. Remove one."
                )
            continue
        hashes = dict.fromkeys(filter(None, survey.trial_hashes))
        shared = Counter(owners.setdefault(key, index) for key in hashes)
        for other, count in shared.items():
            differ = surveys[other].entry.subject != survey.entry.subject
            if other != index and differ == across_subjects:
                yield (
                    f"{surveys[other].name} and {survey.name} share {count} identical trial(s), "
                    "so test data could be trained on. Remove them from one file."
                )
        repeats = sum(map(bool, survey.trial_hashes)) - len(hashes)
        if repeats and not across_subjects and survey.kind != "continuous":
            yield f"{survey.name} repeats {repeats} of its own trials. Remove the copies."
