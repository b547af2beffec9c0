"""From recordings to the trials of the study, one subject at a time."""

import logging
from pathlib import Path

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint
from neurospd.datasets.intake import Intake
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.evaluation.splits import leave_one_group_out, subject_folds
from neurospd.preprocessing.covariances import estimate_covariances
from neurospd.preprocessing.epochs import load_trials
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings
from neurospd.studies.congruence.settings import Description

logger = logging.getLogger(__name__)


def prepare(
    source: Source, epochs: EpochSettings, covariance: CovarianceSettings, folder: Path
) -> None:
    """Write the covariances, each subject's signals, and a record of the trials kept.

    Whatever would make a fold impossible is refused here, before any training.
    """
    leave_one_group_out(source.subjects)
    parts, examples, intake = [], [], Intake()
    for index, subject in enumerate(source.subjects):
        trials = load_trials(source, subject, epochs, intake=intake)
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
    intake.save(folder / "intake.json")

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
