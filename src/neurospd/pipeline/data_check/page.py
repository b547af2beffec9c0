"""One self-contained page on a data set, built on `mne.Report`."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from neurospd.core.files import atomic_path
from neurospd.datasets.checks.survey import Survey
from neurospd.datasets.intake import describe_counts, rounded
from neurospd.pipeline.data_check.measures import MOST_TRIALS, Measures, Session
from neurospd.pipeline.data_check.preview import Preview, describe_settings
from neurospd.preprocessing.epochs import lost_trials
from neurospd.report.figures import COLOURS, new_figure

_WIDTH = 1000  # of a timeline, in its own units
_MOST_FILES, _MOST_CLASSES, _MOST_LABELS = 1000, 30, 70
_GREY = "#999999"


@dataclass(frozen=True)
class _Timeline:
    """One file's events as SVG paths: ``marks`` by colour, and the trials that are ``lost``."""

    name: str
    summary: str
    marks: dict[str, str]
    lost: str
    breaks: str
    bad_spans: str


def write_page(preview: Preview, path: Path) -> None:
    """Measure the signals, add what is odd to the preview's warnings, and write the page."""
    found, measures = preview.inspection, Measures.of(preview)
    found.warnings += measures.warnings
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, finalize=_printable)
    parts: Any = environment.get_template("page.html.jinja").module
    report = mne.Report(title=_printable(found.listing.name), image_format="png", verbose="error")
    report.include += str(parts.head())

    def add(title: str, html: str) -> None:
        report.add_html(str(html), title, tags=())

    add("Problems", parts.findings(found.problems, found.warnings))
    if found.surveys:
        totals = Counter(label for survey in found.surveys for label in survey.labels)
        classes = sorted(name for name, _ in totals.most_common(_MOST_CLASSES))
        colours = dict(zip((name for name, _ in totals.most_common()), COLOURS, strict=False))
        add("Summary", parts.summary([*found.facts(), *preview.facts()]))
        add("Subjects and classes", parts.counts(classes, _counts(preview), len(totals)))
        lines = [
            _timeline(survey, preview.fates.get(index), colours)
            for index, survey in enumerate(found.surveys[:_MOST_FILES])
        ]
        further = _GREY if len(totals) > len(colours) else None
        add("Events along time", parts.events(lines, colours, further, len(found.surveys)))
    if measures.files:
        # A name from a user's file is no formula, and the font may lack its letters.
        with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            for title, figure, caption in _figures(measures):
                report.add_figure(figure, title, caption=_printable(caption), tags=())
        add("Rank and condition", parts.ranks(measures.files[:_MOST_FILES]))
    with atomic_path(path) as draft:
        report.save(draft, open_browser=False, verbose="error")


def _printable(value: Any) -> Any:
    """Escape the stray bytes of a file name, which no page can hold."""
    return value.encode(errors="backslashreplace").decode() if type(value) is str else value


def _counts(preview: Preview) -> dict[str, tuple[Counter[str], Counter[str]]]:
    """Return each subject's trials of each class: those found, and those kept."""
    counts: dict[str, tuple[Counter[str], Counter[str]]] = defaultdict(
        lambda: (Counter(), Counter())
    )
    for index, survey in enumerate(preview.inspection.surveys):
        found, kept = counts[survey.entry.subject]
        labels, fates = survey.outline.labels, preview.fates.get(index)
        found.update(survey.labels)
        kept.update(survey.labels if fates is None else labels[fates == ""].tolist())
    return counts


def _timeline(survey: Survey, fates: np.ndarray | None, colours: dict[str, str]) -> _Timeline:
    own, count = survey.outline, len(survey.labels)
    if own.kind == "continuous":
        length = own.data.shape[-1] / own.rate
        times, breaks, spans = own.cues, own.breaks, own.bad_spans
        summary = f"{length:.0f} s, {count} trials"
    else:
        length, times = count, np.arange(count) + 0.5
        breaks, spans = np.empty(0), np.empty((0, 2))
        summary = f"{count} stored trials, in order"
    fates = np.full(count, "", dtype=object) if fates is None else fates
    if lost := Counter(own.left_out) + lost_trials(fates):
        summary += f"; left out: {describe_counts(lost)}"

    def place(values: np.ndarray) -> np.ndarray:
        return np.unique(np.rint(values / length * _WIDTH).clip(0, _WIDTH).astype(int), axis=0)

    def strokes(values: np.ndarray, top: int, bottom: int) -> str:
        return "".join(f"M{x} {top}V{bottom}" for x in place(values))

    inks = np.array([colours.get(label, _GREY) for label in survey.labels])
    kept = fates == ""
    return _Timeline(
        name=survey.name,
        summary=summary,
        marks={ink: strokes(times[(inks == ink) & kept], 4, 20) for ink in np.unique(inks[kept])},
        lost=strokes(times[~kept], 15, 20),
        breaks=strokes(breaks, 0, 24),
        bad_spans="".join(f"M{a} 0H{max(b, a + 1)}V24H{a}Z" for a, b in place(spans)),
    )


def _figures(measures: Measures) -> Iterator[tuple[str, Figure, str]]:
    settings = describe_settings(measures.settings, [file.survey for file in measures.files])
    source = f"From up to {MOST_TRIALS} trials of each file: {settings}."
    if any(file.spectrum for file in measures.files):
        caption = "A line for each file: the median over channels and trials, before the filter."
        yield "Spectra", _draw_spectra(measures), f"{caption} {source}"
    caption = (
        "Each channel's standard deviation in the median trial, after the filter. A bright or dark "
        "column is an odd channel, and such a row is an odd file. A flat channel is white."
    )
    yield "Channel amplitudes", _draw_amplitudes(measures), caption
    caption = (
        "The log-Euclidean mean of each session's covariances at unit trace, on the first two "
        "principal axes, with a few of its trials as dots. Lines join a subject's sessions. "
    )
    odd = [f"subject {each.subject}, session {each.name}" for each in measures.sessions if each.odd]
    verdict = f"Odd, and ringed: {'; '.join(odd)}." if odd else "No session is marked as odd."
    yield "Map of the covariances", _draw_map(measures), caption + verdict


def _subject_colours(measures: Measures) -> dict[str, str]:
    subjects = dict.fromkeys(file.survey.entry.subject for file in measures.files)
    return {name: COLOURS[index % len(COLOURS)] for index, name in enumerate(subjects)}


def _short(text: str, most: int = 30) -> str:
    text = _printable(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _draw_spectra(measures: Measures) -> Figure:
    figure, axes = new_figure(width=8, height=3.8)
    colours, lines = _subject_colours(measures), {}
    for file in measures.files:
        if file.spectrum:
            frequencies, density = file.spectrum
            decibels = 10 * np.log10(np.where(density > 0, density, np.nan))
            subject = file.survey.entry.subject
            [lines[subject]] = axes.plot(
                frequencies, decibels, color=colours[subject], linewidth=0.8
            )
    for low, high in measures.settings.bands:
        axes.axvspan(low, high, color="#EEEEEE", zorder=0)
    if len(lines) <= len(COLOURS):
        figure.legend(
            lines.values(), map(_short, lines), title="Subject", loc="outside right upper"
        )
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {measures.unit}²/Hz)")
    axes.margins(x=0)
    return figure


def _draw_amplitudes(measures: Measures) -> Figure:
    channels = measures.files[0].channels
    files = [file for file in measures.files if len(file.channels) == len(channels)]
    values = np.ma.masked_less_equal([file.amplitudes for file in files], 0)
    figure, axes = new_figure(width=9, height=1.8 + 0.14 * min(len(files), _MOST_LABELS))
    middle = np.ma.median(values) if values.count() else 1.0
    # At least a factor of nine, so that slight differences do not look alarming.
    spread = np.r_[values.compressed(), middle / 3, middle * 3]
    ticks = np.geomspace(spread.min(), spread.max(), 5)
    norm = LogNorm(ticks[0], ticks[-1])
    image = axes.imshow(values, aspect="auto", norm=norm, interpolation="nearest")
    bar = figure.colorbar(image, label=f"Amplitude ({measures.unit})", pad=0.01)
    bar.set_ticks(list(ticks), labels=[rounded(tick) for tick in ticks])
    bar.minorticks_off()
    axes.set_xticks(*_ticks(channels), rotation=90, fontsize=7)
    axes.set_yticks(*_ticks([file.survey.outline.files[0].name for file in files]), fontsize=7)
    return figure


def _ticks(names: Sequence[str]) -> tuple[range, list[str]]:
    places = range(0, len(names), -(-len(names) // _MOST_LABELS))
    return places, [_short(names[at]) for at in places]


def _draw_map(measures: Measures) -> Figure:
    usual = [each for each in measures.sessions if not each.odd]
    # Odd sessions crowd the others into a corner, so those get a panel of their own.
    panels = {"All sessions": measures.sessions}
    panels |= {"Without the odd ones": usual} if len(usual) < len(measures.sessions) else {}
    figure, grid = new_figure(1, len(panels), width=9, height=5, squeeze=False)
    for axes, (title, sessions) in zip(grid.flat, panels.items(), strict=True):
        _draw_sessions(axes, sessions, _subject_colours(measures))
        axes.set(title=title, xlabel="First axis", ylabel="Second axis")
        axes.set_aspect("equal", adjustable="datalim")
    return figure


def _draw_sessions(axes: Axes, sessions: Sequence[Session], colours: dict[str, str]) -> None:
    places = defaultdict(list)
    for each in sessions:
        places[each.subject].append(each.place)
    dots = np.concatenate([each.dots for each in sessions])
    inks = [colours[each.subject] for each in sessions for _ in each.dots]
    axes.scatter(dots[:, 0], dots[:, 1], s=5, c=inks, alpha=0.3, linewidths=0)
    for subject, own in places.items():
        axes.plot(*np.transpose(own), "o-", color=colours[subject], linewidth=0.8)
    odd = [each for each in sessions if each.odd]
    for each in odd:
        axes.plot(*each.place, "o", markersize=15, fillstyle="none", color="#B00020")
    for each in odd or (sessions if len(sessions) <= _MOST_LABELS else []):
        label = each.subject + (f"/{each.name}" if len(places) < len(sessions) else "")
        place = each.place[0], each.place[1]
        axes.annotate(_short(label, 16), place, (7, 5), textcoords="offset points", fontsize=8)
