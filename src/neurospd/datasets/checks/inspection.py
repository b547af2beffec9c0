"""Read every file of a user's data set once, to describe it and to find all its problems."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from neurospd.core.errors import InputError
from neurospd.datasets.checks import rules as checks
from neurospd.datasets.checks.survey import Survey
from neurospd.datasets.files.entries import list_entries, read_entry
from neurospd.datasets.files.limits import within_memory
from neurospd.datasets.files.locations import locate
from neurospd.datasets.files.manifest import Entry, Listing
from neurospd.datasets.intake import describe_channels, describe_counts, shorten
from neurospd.datasets.settings import ReadingSettings

_KINDS = {"continuous": "continuous", "epochs": "of epochs", "covariances": "of covariances"}


@dataclass(repr=False)
class Inspection:
    """What a manifest or BIDS folder holds, and what is wrong with it.

    `inspect_dataset` makes one.

    Parameters
    ----------
    listing : Listing
        The data set's name and its files.
    surveys, paired : list of Survey
        The facts about each readable file, and about each file of a second modality: its
        ``name``, ``labels``, ``channels``, ``rate`` and ``rank``, among others.
    problems : list of str
        Everything that stops a run, each with its remedy.
    fatal : list of str
        Those of the problems that no choice of channels, classes or rate avoids.
    warnings : list of str
        What a user should know, though a run can go ahead.

    Examples
    --------
    >>> from neurospd.datasets import inspect_dataset
    >>> found = inspect_dataset("no/such/recordings.csv")
    >>> len(found.problems), found.surveys
    (1, [])
    """

    listing: Listing
    surveys: list[Survey] = field(default_factory=list)
    paired: list[Survey] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    fatal: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Inspection: {self.listing.name}, {len(self.problems)} problem(s)>"

    def facts(self) -> list[tuple[str, str]]:
        """Summarise the readable files.

        Returns
        -------
        list of (str, str)
            A heading and a short text for each fact.
        """
        if not self.surveys:
            return []
        second = [(f"paired {key}", text) for key, text in _signals(self.paired)]
        return [*self._design(), *_signals(self.surveys), *second]

    def describe(self, further: Sequence[tuple[str, str]] = ()) -> str:
        """Write the summary, followed by the warnings and the problems.

        Parameters
        ----------
        further : sequence of (str, str)
            Facts to add to the summary.

        Returns
        -------
        str
        """
        facts = [*self.facts(), *further]
        width = max((len(key) for key, _ in facts), default=0)
        lines = [self.listing.name, *(f"  {key:<{width}}  {text}" for key, text in facts)]
        for title, messages in (("Warnings", self.warnings), ("Problems", self.problems)):
            if messages:
                lines += ["", f"{title} ({len(messages)}):", *(f"  - {m}" for m in messages)]
        return "\n".join(lines if self.problems else [*lines, "", "No problems found."])

    def _design(self) -> Iterator[tuple[str, str]]:
        trials: Counter[str] = Counter()
        classes: Counter[str] = Counter()
        left_out: Counter[str] = Counter()
        for survey in self.surveys:
            trials[survey.entry.subject] += len(survey.labels)
            classes.update(survey.labels)
            left_out.update(survey.outline.left_out)
        yield "subjects", f"{len(trials)}: {shorten(trials, 12)}"
        yield "sessions", shorten(dict.fromkeys(s.entry.session for s in self.surveys), 12)
        lost = f"; left out: {describe_counts(left_out)}" if left_out else ""
        yield "events", f"{trials.total() + left_out.total()} found{lost}"
        yield "trials", f"{trials.total()} ({_span(list(trials.values()))} a subject)"
        counts = (f"{name} ({count})" for name, count in sorted(classes.items()))
        yield "classes", f"{len(classes)}: {shorten(counts, 12)}"


def inspect_dataset(path: str | Path, **reading: Any) -> Inspection:
    """Check a manifest or BIDS folder. Problems are returned, all at once, and never raised.

    Parameters
    ----------
    path : str or Path
        A manifest, a folder that holds ``recordings.csv``, or the root of a BIDS folder.
    **reading
        Any of the parameters of `ReadingSettings`, such as ``label_column="value"``.

    Returns
    -------
    Inspection

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> from neurospd.datasets import inspect_dataset
    >>> volts = 1e-5 * np.random.default_rng(0).standard_normal((3, 2, 100))
    >>> with tempfile.TemporaryDirectory() as lab:
    ...     np.savez(Path(lab, "a.npz"), data=volts, labels=["left", "n/a", "right"], rate=100)
    ...     _ = Path(lab, "recordings.csv").write_text("path,subject\\na.npz,01\\n")
    ...     found = inspect_dataset(lab)
    >>> dict(found.facts())["events"], found.problems
    ('3 found; left out: 1 no label', [])
    """
    settings = ReadingSettings.of(**reading)
    try:
        with within_memory(path):
            listing = list_entries(locate(path), settings)
    except InputError as error:
        listing = Listing(str(path), problems=[str(error)])
    except OSError as error:
        listing = Listing(str(path), problems=[f"Cannot read {path} ({error}). Check the path."])
    found = Inspection(listing, fatal=list(listing.problems), warnings=list(listing.warnings))
    # The bar is shown only on a terminal, and only once the wait is felt.
    for entry in tqdm(listing.entries, "Reading", unit="file", disable=None, leave=False, delay=1):
        _survey(entry, settings, found)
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


def _survey(entry: Entry, reading: ReadingSettings, found: Inspection) -> None:
    surveys = []
    for paired in (False, True) if entry.paired else (False,):
        try:
            with within_memory(Path(str(entry.paired if paired else entry.path)).name):
                surveys.append(Survey.of(read_entry(entry, paired, reading), entry))
            (found.paired if paired else found.surveys).append(surveys[-1])
        except InputError as error:
            found.fatal.append(str(error))
    if len(surveys) == 2:
        found.fatal += checks.unpaired_trials(*surveys)


def _signals(surveys: Sequence[Survey]) -> Iterator[tuple[str, str]]:
    if not surveys:
        return
    kinds = Counter(survey.kind for survey in surveys)
    yield "files", ", ".join(f"{count} {_KINDS[kind]}" for kind, count in kinds.items())
    for title, counts in (
        ("breaks", [len(survey.outline.breaks) for survey in surveys]),
        ("bad spans", [len(survey.outline.bad_spans) for survey in surveys]),
    ):
        if any(counts):
            yield title, f"{sum(counts)} in {sum(map(bool, counts))} file(s)"
    channels, unused = checks.choose_channels(surveys)
    yield "channels", f"{len(channels)}: {shorten(channels, 12)}"
    if unused:
        yield "unused channels", describe_channels([unused])
    rates = sorted({survey.rate for survey in surveys if survey.rate})
    yield "rate", shorten(f"{rate:g} Hz" for rate in rates) or "not stated"
    yield "rank", _span([survey.rank for survey in surveys])
    known = checks.has_known_unit(surveys)
    yield "unit", "converted to uV" if known else "unknown: values are used as stored"


def _span(values: Sequence[int]) -> str:
    return str(values[0]) if min(values) == max(values) else f"{min(values)} to {max(values)}"
