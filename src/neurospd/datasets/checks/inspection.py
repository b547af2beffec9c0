"""Read every file of a user's data set once, to describe it and to find all its problems."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.datasets.checks import rules as checks
from neurospd.datasets.checks.rules import shorten
from neurospd.datasets.checks.survey import Survey
from neurospd.datasets.files.bids import read_bids
from neurospd.datasets.files.entries import read_entry
from neurospd.datasets.files.locations import locate
from neurospd.datasets.files.manifest import Listing, read_manifest

_KINDS = {"continuous": "continuous", "epochs": "of epochs", "covariances": "of covariances"}


@dataclass(repr=False)
class Inspection:
    """What a manifest or BIDS folder holds, and what is wrong with it.

    Attributes
    ----------
    problems
        Everything that stops a run, each with its remedy.
    fatal
        Those of the problems that no choice of channels, classes or rate avoids.
    warnings
        What a user should know, though a run can go ahead.
    """

    listing: Listing
    surveys: list[Survey] = field(default_factory=list)
    paired: list[Survey] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    fatal: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Inspection: {self.listing.name}, {len(self.problems)} problem(s)>"

    def describe(self) -> str:
        """Return a summary of the readable files, followed by the warnings and the problems."""
        lines = [self.listing.name]
        if self.surveys:
            facts = [*self._design(), *_signals(self.surveys)]
            facts += [(f"paired {key}", text) for key, text in _signals(self.paired)]
            width = max(len(key) for key, _ in facts)
            lines += [f"  {key:<{width}}  {text}" for key, text in facts]
        for title, messages in (("Warnings", self.warnings), ("Problems", self.problems)):
            if messages:
                lines += ["", f"{title} ({len(messages)}):", *(f"  - {m}" for m in messages)]
        return "\n".join(lines if self.problems else [*lines, "", "No problems found."])

    def _design(self) -> Iterator[tuple[str, str]]:
        trials: Counter[str] = Counter()
        classes: Counter[str] = Counter()
        for survey in self.surveys:
            trials[survey.entry.subject] += len(survey.labels)
            classes.update(survey.labels)
        yield "subjects", f"{len(trials)}: {shorten(trials, 12)}"
        yield "sessions", shorten(dict.fromkeys(s.entry.session for s in self.surveys), 12)
        yield "trials", f"{trials.total()} ({_span(list(trials.values()))} a subject)"
        counts = (f"{name} ({count})" for name, count in sorted(classes.items()))
        yield "classes", f"{len(classes)}: {shorten(counts, 12)}"


def inspect_dataset(path: str | Path) -> Inspection:
    """Check a manifest or BIDS folder. Problems are returned, all at once, and never raised."""
    try:
        listing = _list(locate(path))
    except InputError as error:
        listing = Listing(str(path), problems=[str(error)])
    found = Inspection(listing, fatal=list(listing.problems), warnings=list(listing.warnings))
    for entry in listing.entries:
        surveys = []
        for paired in (False, True) if entry.paired else (False,):
            try:
                surveys.append(Survey.of(read_entry(entry, paired), entry))
                (found.paired if paired else found.surveys).append(surveys[-1])
            except InputError as error:
                found.fatal.append(str(error))
        if len(surveys) == 2:
            found.fatal += checks.unpaired_trials(*surveys)
    mendable = list(checks.missing_classes(found.surveys))
    for modality in (found.surveys, found.paired):
        found.fatal += checks.fatal_problems(modality)
        mendable += checks.mendable_problems(modality)
        found.warnings += checks.cautions(modality)
    found.fatal = list(dict.fromkeys(found.fatal))
    found.problems = found.fatal + mendable
    if len({entry.subject for entry in listing.entries}) == 1:
        found.warnings.append("There is a single subject. Leaving one out needs at least two.")
    if len({label for survey in found.surveys for label in survey.labels}) == 1:
        found.warnings.append("There is a single class. Classification needs at least two.")
    return found


def _list(path: Path) -> Listing:
    if not path.is_dir():
        return read_manifest(path)
    manifest = path / "recordings.csv"
    return read_manifest(manifest) if manifest.is_file() else read_bids(path)


def _signals(surveys: Sequence[Survey]) -> Iterator[tuple[str, str]]:
    if not surveys:
        return
    kinds = Counter(survey.kind for survey in surveys)
    yield "files", ", ".join(f"{count} {_KINDS[kind]}" for kind, count in kinds.items())
    channels = checks.all_channels(surveys)
    yield "channels", f"{len(channels)}: {shorten(channels, 12)}"
    if others := dict.fromkeys(name for survey in surveys for name in survey.other_channels):
        yield "unused channels", shorten(others, 12)
    rates = sorted({survey.rate for survey in surveys if survey.rate})
    yield "rate", ", ".join(f"{rate:g} Hz" for rate in rates) or "not stated"
    yield "rank", _span([survey.rank for survey in surveys])
    known = checks.has_known_unit(surveys)
    yield "unit", "converted to uV" if known else "unknown: values are used as stored"


def _span(values: Sequence[int]) -> str:
    return str(values[0]) if min(values) == max(values) else f"{min(values)} to {max(values)}"
