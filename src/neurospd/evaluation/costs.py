"""What an experiment will cost, in the terms in which each describes itself to `neurospd plan`.

An experiment's ``cost.estimate_cost(params)`` returns a `Cost`. It counts its work from the
settings and the data's `Shape`, and says how to do a few real steps of each kind. It times
nothing, downloads nothing and writes nothing.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from neurospd.core.errors import InputError, suggest
from neurospd.core.settings import SourceKind
from neurospd.datasets import jeong
from neurospd.datasets.catalog import LAYOUTS
from neurospd.datasets.files.entries import list_entries, read_entry
from neurospd.datasets.files.jeong import find_runs
from neurospd.datasets.files.locations import is_path, locate
from neurospd.datasets.files.manifest import name_key
from neurospd.datasets.recordings import Kind, Recording
from neurospd.datasets.settings import ReadingSettings, SimulationSettings
from neurospd.datasets.simulated.eegemg import SimulatedPairs
from neurospd.datasets.simulated.motor_imagery import SimulatedSet
from neurospd.datasets.sources import FIRST_SESSION
from neurospd.preprocessing.filters import band_pass

_SAMPLED_FILES, _SAMPLING_SECONDS = 6, 3.0


@dataclass(frozen=True)
class Work:
    """Equal pieces of work, such as all trainings of one method.

    Attributes
    ----------
    what
        A few words for the plan's table.
    sample
        ``sample(n)`` does one piece with ``n`` steps or epochs, on generated data of the real
        shapes. It is timed at two values of ``n``, which tells its set-up from its steps.
    pieces, steps
        How many pieces there are, and the steps of each. Work without steps has ``steps=1``.
    scale
        How many times larger a piece is than the sample, where the sample takes fewer trials to
        stay under about half a second at ``n=1``.
    folds
        The number of folds that the pieces are spread over; 0 if the stage does them itself.
    memory
        The peak bytes of one fold's arrays, without those of Python and its libraries.
    """

    what: str
    sample: Callable[[int], object]
    pieces: float
    steps: float = 1
    scale: float = 1
    folds: int = 0
    memory: float = 0


@dataclass(frozen=True)
class Cost:
    """An experiment's work, the bytes of its stages' outputs, and what the estimate leaves out."""

    work: Sequence[Work]
    disk: float = 0
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Shape:
    """The size of a data set, found without downloading it or reading all of it.

    Attributes
    ----------
    subjects, sessions, trials
        The number of subjects, and a subject's mean number of chosen sessions and trials.
    classes
        The number of chosen classes.
    channels, paired_channels
        The chosen channels, and those of the second modality if there is one.
    rate, seconds
        The recordings' rate in Hz, and the length of a trial if no window is given.
    kind
        What the files hold.
    read, reads
        ``read()`` returns one recording, or a short stand-in for one. The chosen part of the
        data set is ``reads`` times as large.
    """

    subjects: int
    sessions: float
    trials: int
    classes: int
    channels: tuple[str, ...]
    paired_channels: tuple[str, ...]
    rate: float
    seconds: float
    kind: Kind
    read: Callable[[], Recording]
    reads: float

    def preparation(self, bands: int = 1, passes: int = 1) -> Work:
        """Return the work of reading the data ``passes`` times, and filtering them in ``bands``."""
        memory = 8.0 * 3 * self.trials / self.sessions * len(self.channels) * self.rate * 2
        return Work(
            "reading and filtering",
            partial(self._read_and_filter, bands),
            passes * self.reads,
            memory=memory * self.seconds,
        )

    def _read_and_filter(self, bands: int, _: int) -> None:
        recording = self.read()
        for _ in range(0 if self.kind == "covariances" else bands):
            chosen = recording.data[..., : len(self.channels), :]
            band_pass(chosen, recording.rate, (recording.rate / 16, recording.rate / 8))


def shape_of(
    dataset: str,
    source: SourceKind,
    simulation: SimulationSettings,
    *,
    sessions: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    subjects: Sequence[int] | None = None,
    reading: ReadingSettings | None = None,
) -> Shape:
    """Return the shape of a public set, its stand-in, or a manifest or BIDS folder.

    The arguments are those of the acquire stage and of the choice of trials. None chooses all.
    """
    if is_path(dataset):
        if not (runs := find_runs(locate(dataset)) if locate(dataset).is_dir() else []):
            return _own_shape(dataset, sessions, classes, channels, reading)
        subjects = subjects or sorted({int(run.subject) for run in runs})
    if source == "public" or is_path(dataset):
        simulation = SimulationSettings(
            subjects=len(subjects or ()) or None, trials=None, rate=None
        )
    if dataset == jeong.NAME or is_path(dataset):
        return _jeong_shape(simulation, source == "public" or is_path(dataset), classes, channels)
    if dataset not in LAYOUTS:
        raise InputError(
            f"The size of {dataset!r} is not known before it is downloaded. "
            f"{suggest(dataset, [*LAYOUTS, jeong.NAME])}"
        )
    layout = LAYOUTS[dataset]
    count = simulation.subjects or layout.subjects
    chosen = sum(len(_chosen(layout.sessions_of(n + 1), sessions)) for n in range(count))
    each, short = simulation.trials or layout.trials, 4
    stand_in = SimulatedSet(dataset, simulation.model_copy(update={"trials": short}), 0)
    return Shape(
        subjects=count,
        sessions=chosen / count,
        trials=round(chosen / count * each * len(classes or layout.classes)),
        classes=len(classes or layout.classes),
        channels=tuple(channels or layout.channels),
        paired_channels=(),
        rate=simulation.rate or layout.rate,
        seconds=layout.imagery,
        kind="continuous",
        read=lambda: next(stand_in.read("01", layout.sessions[:1], False)),
        reads=chosen * each / short,
    )


def random_covariances(*shape: int) -> np.ndarray:
    """Return well-conditioned matrices for a sample. The last of ``shape`` is their size."""
    *batch, size = shape
    factors = np.random.default_rng(0).standard_normal((*batch, size, 2 * size))
    return factors @ factors.swapaxes(-1, -2) / (2 * size)


def _chosen(present: Sequence[str], wanted: Sequence[str] | None) -> list[str]:
    keys = {name_key(present[0] if name == FIRST_SESSION else name) for name in wanted or present}
    return [name for name in present if name_key(name) in keys]


def _jeong_shape(
    simulation: SimulationSettings,
    real: bool,
    classes: Sequence[str] | None,
    channels: Sequence[str] | None,
) -> Shape:
    count, each = simulation.subjects or jeong.SUBJECTS, simulation.trials or jeong.TRIALS
    kinds = len(classes or ()) or sum(map(len, jeong.LABELS.values()))
    short = jeong.PairSimulationSettings(subjects=1, trials=1, rate=simulation.rate, channels=None)
    trials = len(jeong.SESSIONS) * kinds * each
    return Shape(
        subjects=count,
        sessions=len(jeong.SESSIONS),
        trials=trials,
        classes=kinds,
        channels=tuple(channels or getattr(simulation, "channels", None) or jeong.EEG_CHANNELS),
        paired_channels=jeong.EMG_CHANNELS,
        rate=simulation.rate or jeong.RATE,
        seconds=jeong.DURATION,
        kind="continuous" if real else "epochs",
        read=lambda: next(SimulatedPairs(short, 0).read("01", jeong.SESSIONS[:1], False)),
        reads=count * trials / len(jeong.LABELS["reaching"]),
    )


def _own_shape(
    dataset: str,
    sessions: Sequence[str] | None,
    classes: Sequence[str] | None,
    channels: Sequence[str] | None,
    reading: ReadingSettings | None,
) -> Shape:
    listing = list_entries(locate(dataset), reading)
    present: dict[str, dict[str, None]] = {}
    for entry in listing.entries:
        present.setdefault(entry.subject, {})[entry.session] = None
    chosen = {subject: _chosen(list(names), sessions) for subject, names in present.items()}
    entries = [entry for entry in listing.entries if entry.session in chosen[entry.subject]]
    if not entries:
        raise InputError(
            f"{dataset} has no file of the chosen sessions. Run `neurospd check` on it."
        )
    began, labels = time.monotonic(), []
    for entry in entries[:: math.ceil(len(entries) / _SAMPLED_FILES)]:
        recording = read_entry(entry, False, reading)
        labels.append([label for label in recording.labels if not classes or label in classes])
        if time.monotonic() - began > _SAMPLING_SECONDS:
            break
    stored = recording.data.shape[-1] / recording.rate if recording.kind == "epochs" else 4.0
    return Shape(
        subjects=len(present),
        sessions=sum(map(len, chosen.values())) / len(present),
        trials=round(sum(map(len, labels)) / len(labels) * len(entries) / len(present)),
        classes=len(classes or set().union(*labels)),
        channels=tuple(channels or recording.default_channels),
        paired_channels=read_entry(entry, True, reading).default_channels if entry.paired else (),
        rate=recording.rate,
        seconds=stored,
        kind=recording.kind,
        read=partial(read_entry, entry, False, reading),
        reads=len(entries),
    )
