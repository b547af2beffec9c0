"""Checks across the files of a data set. Each yields one message for each thing it finds."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from neurospd.datasets.channels import channel_key
from neurospd.datasets.checks.survey import Survey
from neurospd.datasets.files.manifest import name_key
from neurospd.datasets.recordings import UNKNOWN_UNIT

# Steps between samples, in microvolts, that electrodes on a body can produce.
_PLAUSIBLE = (1e-3, 2e3)
# Subjects differ by a factor of ten or so; a wrong unit by a thousand or a million.
_SUSPECT_RATIO, _IMPOSSIBLE_RATIO = 200.0, 3e4


def shorten(names: Iterable[str], most: int = 8) -> str:
    """Join names with commas, counting those beyond ``most``."""
    items = list(names)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def all_channels(surveys: Sequence[Survey]) -> tuple[str, ...]:
    """Return every default channel once, as the first file to have it spells it."""
    names: dict[str, str] = {}
    for survey in surveys:
        for name in survey.channels:
            names.setdefault(channel_key(name), name)
    return tuple(names.values())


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


def mendable_problems(surveys: Sequence[Survey]) -> Iterator[str]:
    """Yield what stops a run unless the settings choose channels, classes or a rate."""
    channels = all_channels(surveys)
    lacking = defaultdict(list)
    for survey in surveys:
        present = set(map(channel_key, survey.channels + survey.other_channels))
        if missing := tuple(name for name in channels if channel_key(name) not in present):
            lacking[missing].append(survey.name)
        if survey.non_finite:
            yield (
                f"{survey.name} holds NaN or infinite values in {shorten(survey.non_finite)}. "
                "Repair them, or leave those channels out of `channels`."
            )
    for missing, files in lacking.items():
        yield (
            f"The channel lists differ: {shorten(missing)} missing from {shorten(files, 3)}. "
            "Set `channels` to those that all files have."
        )
    rates = {f"{s.rate:g}": s.name for s in reversed(surveys) if s.kind != "covariances"}
    if len(rates) > 1:
        examples = shorten(f"{rate} Hz in {name}" for rate, name in rates.items())
        yield f"The sampling rates differ: {examples}. Set `rate` to resample them."


def missing_classes(surveys: Sequence[Survey]) -> Iterator[str]:
    """Yield the subjects who lack a class that others have."""
    classes: dict[str, set[str]] = defaultdict(set)
    for survey in surveys:
        classes[survey.entry.subject].update(survey.labels)
    everything = set().union(*classes.values())
    for subject, present in classes.items():
        if missing := sorted(everything - present):
            yield (
                f"Subject {subject} has no trial of the class {shorten(map(repr, missing))}. "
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


def cautions(surveys: Sequence[Survey]) -> Iterator[str]:
    """Yield what a user should know, though a run can go ahead."""
    yield from _duplicates(surveys, across_subjects=False)
    yield from _amplitudes(surveys, _SUSPECT_RATIO, _IMPOSSIBLE_RATIO, "Check its unit.")
    spellings: dict[str, str] = {}
    for label in dict.fromkeys(label for survey in surveys for label in survey.labels):
        if (first := spellings.setdefault(name_key("".join(label.split())), label)) != label:
            yield f"The labels {first!r} and {label!r} count as two classes. Check the spelling."
    for survey in surveys:
        yield from (f"{survey.name}: {remark}" for remark in survey.remarks)
        if survey.flat:
            yield f"{survey.name}: flat in at least one trial: {shorten(survey.flat)}."
        if survey.marked_bad:
            yield (
                f"{survey.name}: marked as bad, but used unless `channels` leaves them out: "
                f"{shorten(survey.marked_bad)}."
            )
    if deficient := [s for s in surveys if s.rank < len(s.channels) and not s.non_finite]:
        one = deficient[0]
        yield (
            f"{one.name} has rank {one.rank} of {len(one.channels)}, as after an average "
            f"reference or ICA ({len(deficient)} of {len(surveys)} files lack full rank). "
            "Its covariances need `shrinkage` or the `oas` estimator."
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
            yield f"{survey.name} repeats {repeats} of its own trials."
