"""Spectra, amplitudes and covariances of a data set, gathered one file at a time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.signal import welch
from tqdm import tqdm

from neurospd.core.errors import InputError
from neurospd.datasets.channels import channel_key
from neurospd.datasets.checks.survey import Survey
from neurospd.datasets.collection import Modality
from neurospd.datasets.files.entries import read_entry
from neurospd.datasets.files.limits import within_memory
from neurospd.datasets.recordings import Recording
from neurospd.pipeline.data_check.preview import Preview, fits
from neurospd.preprocessing.covariances import SINGULAR_RATIO, covariance_matrices
from neurospd.preprocessing.epochs import cut_trials, judge_trials
from neurospd.preprocessing.settings import EpochSettings

MOST_TRIALS = 100  # of a file, spread evenly over it
SHRINKAGE = 1e-3  # for the map alone, so that a singular matrix has a logarithm
_MOST_DOTS = 1500
_FALLBACK_WINDOWS = (None, (0.0, 2.0), (0.0, 1.0), (0.0, 0.5))
_FEWEST_TO_COMPARE = 5


@dataclass(frozen=True)
class FileMeasures:
    """The medians over one file's trials.

    Attributes
    ----------
    spectrum
        Frequencies, and the median channel's power density before any filter; None for matrices.
    amplitudes
        Each channel's standard deviation after the filter.
    rank, condition
        Of the sample covariance. A singular one has an infinite condition.
    centre, dots
        The mean and a few of the logarithms of the covariances at unit trace, as vectors.
    """

    survey: Survey
    trials: int
    channels: tuple[str, ...]
    spectrum: tuple[np.ndarray, np.ndarray] | None
    amplitudes: np.ndarray
    rank: int
    condition: float
    centre: np.ndarray
    dots: np.ndarray


@dataclass(frozen=True)
class Session:
    """A session on the map. ``distance`` is from the median session, as a multiple of the usual."""

    subject: str
    name: str
    files: list[str]
    place: np.ndarray
    dots: np.ndarray
    distance: float
    odd: bool


@dataclass
class Measures:
    """What the page shows of the signals, and the settings that gave it."""

    settings: EpochSettings
    unit: str
    files: list[FileMeasures] = field(default_factory=list)
    sessions: list[Session] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, preview: Preview) -> Self:
        surveys = preview.inspection.surveys
        modality = Modality.of(surveys)
        settings = _workable(preview.choices.epochs, surveys, modality)
        measures = cls(settings, "µV" if modality.known_unit else "stored unit")
        dots = max(1, min(20, _MOST_DOTS // max(1, len(surveys))))
        for survey in tqdm(surveys, "Measuring", unit="file", mininterval=1):
            try:
                with within_memory(survey.name):
                    recording = read_entry(survey.entry, False, preview.choices.reading)
                    if own := _measure(modality.convert(recording), survey, settings, dots):
                        measures.files.append(own)
            except InputError as error:
                measures.warnings.append(f"The page shows no signals of one file. {error}")
        measures.sessions = _map(measures.files)
        measures.warnings += [
            f"Subject {each.subject}, session {each.name} ({', '.join(each.files[:3])}) lies "
            f"{each.distance:.1f} times as far from the typical covariance as the others do. "
            "Check its reference, its channel order and its bad channels."
            for each in measures.sessions
            if each.odd
        ]
        return measures


def _workable(
    asked: EpochSettings | None, surveys: Sequence[Survey], modality: Modality
) -> EpochSettings:
    """Return the settings, less whatever does not fit all files: a misfit is when a look helps."""
    settings = asked or EpochSettings.model_validate(dict.fromkeys(EpochSettings.model_fields))
    present = [
        set(map(channel_key, s.outline.channels)) - set(map(channel_key, s.non_finite))
        for s in surveys
    ]
    shared = set.intersection(*present) if present else set()
    for names in (settings.channels or (), modality.channels):
        if channels := tuple(name for name in names if channel_key(name) in shared):
            break
    labels = {label for survey in surveys for label in survey.labels}
    as_asked = not channels or channels == (settings.channels or tuple(modality.channels))
    changes = {
        "channels": settings.channels if as_asked else channels,
        "classes": tuple(name for name in settings.classes or () if name in labels) or None,
        "bands": tuple(b for b in settings.bands if all(fits(b, s, settings) for s in surveys)),
    }
    settings = settings.model_copy(update=changes)
    for window in (settings.window, *_FALLBACK_WINDOWS):
        trial = settings.model_copy(update={"window": window})
        if all(_can_judge(survey.outline, trial) for survey in surveys):
            return trial
    return settings


def _can_judge(recording: Recording, settings: EpochSettings) -> bool:
    try:
        judge_trials(recording, settings)
    except InputError:
        return False
    return True


def _measure(
    recording: Recording, survey: Survey, settings: EpochSettings, dots: int
) -> FileMeasures | None:
    kept = np.flatnonzero(judge_trials(recording, settings) == "")
    if not kept.size:
        return None
    some = kept[_spread(len(kept), MOST_TRIALS)]
    if recording.kind == "continuous":
        recording = replace(recording, labels=recording.labels[some], cues=recording.cues[some])
    else:
        recording = replace(recording, labels=recording.labels[some], data=recording.data[some])
        recording = replace(recording, epoch_onsets=None, bad_spans=np.empty((0, 2)))
    trials = cut_trials(recording, survey.entry.subject, settings)
    matrices, spectrum = trials.data, None
    if trials.kind == "epochs":
        matrices = covariance_matrices(trials.data, "sample")
        plain = cut_trials(recording, "", settings.model_copy(update={"bands": ()}))
        length = min(plain.data.shape[-1], max(2, round(plain.rate)))
        frequencies, density = welch(plain.data.astype(float), plain.rate, nperseg=length)
        spectrum = frequencies[1:-1], np.median(density, axis=(0, 1))[1:-1]
    eigenvalues, vectors = np.linalg.eigh(matrices)
    least, greatest, size = eigenvalues[:, 0], eigenvalues[:, -1], matrices.shape[-1]
    ranks = np.sum(eigenvalues > SINGULAR_RATIO * greatest[:, None], axis=1)
    conditions = np.divide(greatest, least, out=np.full(len(least), np.inf), where=ranks == size)
    shares = eigenvalues.clip(0) / eigenvalues.clip(0).sum(axis=1, keepdims=True).clip(1e-300)
    logs = (vectors * np.log(shares + SHRINKAGE / size)[:, None]) @ vectors.swapaxes(1, 2)
    rows, columns = np.triu_indices(size)
    points = (logs[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))).astype(np.float32)
    return FileMeasures(
        survey=survey,
        trials=len(kept),
        channels=trials.channels,
        spectrum=spectrum,
        amplitudes=np.sqrt(np.abs(np.median(np.einsum("tii->ti", matrices), axis=0))),
        rank=int(np.quantile(ranks, 0.5, method="lower")),
        condition=float(np.quantile(conditions, 0.5, method="higher")),
        centre=points.mean(axis=0),
        dots=points[_spread(len(points), dots)],
    )


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _map(files: Sequence[FileMeasures]) -> list[Session]:
    """Place the sessions' log-Euclidean means on their first two principal axes."""
    groups: dict[tuple[str, str], list[FileMeasures]] = defaultdict(list)
    for file in files:
        if file.centre.shape == files[0].centre.shape:
            groups[file.survey.entry.subject, file.survey.entry.session].append(file)
    if not groups:
        return []
    centres = np.array(
        [np.average([f.centre for f in own], 0, [f.trials for f in own]) for own in groups.values()]
    )
    dots = [np.concatenate([file.dots for file in own]) for own in groups.values()]
    # Fewer than three sessions span no plane.
    basis = centres if len(centres) > 2 else np.concatenate(dots)
    middle, axes = basis.mean(axis=0), np.zeros((2, centres.shape[1]))
    principal = np.linalg.svd(basis - middle, full_matrices=False)[2][:2]
    axes[: len(principal)] = principal
    distances = np.linalg.norm(centres - np.median(centres, axis=0), axis=1)
    usual = float(np.median(distances)) or 1.0
    deviation = 1.4826 * np.median(np.abs(distances - usual))
    odd = (distances > max(2 * usual, usual + 3.5 * deviation)) & (
        len(groups) >= _FEWEST_TO_COMPARE
    )
    return [
        Session(
            subject=subject,
            name=session,
            files=[file.survey.outline.files[0].name for file in own],
            place=(centres[index] - middle) @ axes.T,
            dots=(dots[index] - middle) @ axes.T,
            distance=distances[index] / usual,
            odd=bool(odd[index]),
        )
        for index, ((subject, session), own) in enumerate(groups.items())
    ]
