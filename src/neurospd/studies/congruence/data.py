"""From recordings to the trials of the study, one subject at a time."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.evaluation.splits import leave_one_group_out, subject_folds
from neurospd.preprocessing.covariances import estimate_covariances
from neurospd.preprocessing.epochs import load_trials
from neurospd.preprocessing.filters import resample
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings
from neurospd.studies.congruence.settings import Description

logger = logging.getLogger(__name__)


def prepare(
    source: Source, epochs: EpochSettings, covariance: CovarianceSettings, folder: Path
) -> None:
    """Write the covariances, each subject's signals and a description of the trials.

    Whatever would make a fold impossible is refused here, before any training.
    """
    leave_one_group_out(source.subjects)
    parts, examples = [], []
    for index, subject in enumerate(source.subjects):
        trials = load_trials(source, subject, epochs)
        if len(trials) < 2:
            raise InputError(
                f"Subject {subject} has one trial, too few to align. Add trials, or leave the "
                "subject out of the manifest."
            )
        # Joining a trial of each subject refuses differing rates, lengths and channels.
        examples.append(trials.select([0]))
        Trials.concatenate([examples[0], examples[-1]])
        parts.append(estimate_covariances(trials, covariance))
        if trials.kind == "epochs":
            trials.save(folder / "signals" / f"{index:04d}.npz")
    covariances = Trials.concatenate(parts)
    subject_folds(covariances.subjects, covariances.labels)
    covariances.save(folder / "covariances.npz")

    classes, counts = np.unique(covariances.labels, return_counts=True)
    description = Description(
        origin=source.origin,
        fingerprint=fingerprint(
            source.fingerprint, covariances.subjects, covariances.sessions, covariances.labels
        ),
        subjects=len(parts),
        size=len(covariances.channels),
        counts=dict(zip(classes.tolist(), counts.tolist(), strict=True)),
    )
    description.save(folder / "description.json")
    logger.info(description.sentence)
    used = sum(len(set(part.sessions)) for part in parts)
    present = sum(len(source.sessions(subject)) for subject in source.subjects)
    if used < present:
        logger.info("%d of %d sessions are used. Set `sessions` to null for all.", used, present)


def signal_files(folder: Path) -> list[Path]:
    """List the files that `prepare` wrote, a subject each; none if it was given covariances."""
    return sorted((folder / "signals").glob("*.npz"))


def load_signals(files: Sequence[Path], rate: float | None) -> Trials:
    """Join all subjects' epochs, each resampled to ``rate`` if one is given."""

    def load(file: Path) -> Trials:
        trials = Trials.load(file)
        new_rate = rate or trials.rate
        data = resample(trials.data, trials.rate, new_rate).astype(np.float32)
        return replace(trials, data=data, rate=new_rate)

    return Trials.concatenate(map(load, files))


def z_scored_covariances(
    files: Sequence[Path], settings: CovarianceSettings
) -> tuple[Trials, Trials]:
    """Z-score each channel and sample across trials, and return the covariances, in two ways.

    The first uses the subject's own mean and variance. The second uses the average of the other
    subjects' means and variances, so that none of a subject's trials affects another.
    """
    means, variances = np.stack([_moments(Trials.load(file)) for file in files], axis=1)
    own: list[Trials] = []
    zero_shot: list[Trials] = []
    for index, file in enumerate(files):
        trials, others = Trials.load(file), np.arange(len(files)) != index
        for results, mean, variance in (
            (own, means[index], variances[index]),
            (zero_shot, means[others].mean(0), variances[others].mean(0)),
        ):
            # A flat channel stays flat, for the covariance estimator to shrink or refuse.
            scores = (trials.data - mean) / np.sqrt(np.where(variance > 0, variance, np.inf))
            results.append(estimate_covariances(trials.with_data(scores), settings))
    return Trials.concatenate(own), Trials.concatenate(zero_shot)


def _moments(trials: Trials) -> np.ndarray:
    return np.stack([trials.data.mean(0, dtype=float), trials.data.var(0, dtype=float)])
