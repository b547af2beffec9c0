"""The trials of the experiment: as the decoder gets them, and as its rivals do."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.files import write_json
from neurospd.core.hashing import fingerprint
from neurospd.datasets.intake import Intake
from neurospd.datasets.sources import Source
from neurospd.datasets.trials import Trials
from neurospd.evaluation.splits import subject_folds
from neurospd.preprocessing.covariances import estimate_covariances
from neurospd.preprocessing.epochs import load_trials
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings, Window
from neurospd.studies.decoding.settings import RivalSettings

_COVARIANCE = CovarianceSettings(estimator="oas", shrinkage=0.0, unit_trace=True)
_FEWEST_SUBJECTS = 3


@dataclass(frozen=True)
class Prepared:
    """The same trials in three forms.

    Attributes
    ----------
    given
        What the decoder gets: signals if the files hold them, else covariances.
    filtered
        The signals in the rivals' bands and window, if there are signals.
    covariances
        Those of ``filtered``, with unit trace.
    """

    given: Trials
    filtered: Trials | None
    covariances: Trials

    def save(self, folder: Path) -> None:
        for name, trials in vars(self).items():
            if trials is not None:
                trials.save(folder / f"{name}.npz")

    @classmethod
    def load(cls, folder: Path) -> Self:
        filtered = folder / "filtered.npz"
        return cls(
            Trials.load(folder / "given.npz"),
            Trials.load(filtered) if filtered.exists() else None,
            Trials.load(folder / "covariances.npz"),
        )


def prepare(source: Source, epochs: EpochSettings, rivals: RivalSettings, folder: Path) -> None:
    """Write the trials, a description of them, and what was left out of each file."""
    if len(source.subjects) < _FEWEST_SUBJECTS:
        raise InputError(
            f"{source.origin.name} has {len(source.subjects)} subject(s). The experiment needs "
            "three: one to hold out, and two for the decoder's own validation. Add subjects."
        )
    intake = Intake()
    given = Trials.concatenate(
        load_trials(source, subject, epochs, intake=intake) for subject in source.subjects
    )
    subject_folds(given.subjects, given.labels)
    filtered = None
    if given.kind == "epochs":
        # Cut at the decoder's window first, so that both lose the same trials.
        banded = epochs.model_copy(update={"bands": rivals.bands})
        filtered = Trials.concatenate(
            _crop(load_trials(source, subject, banded), rivals.window)
            for subject in source.subjects
        )
    covariances = estimate_covariances(given if filtered is None else filtered, _COVARIANCE)
    Prepared(given, filtered, covariances).save(folder)
    intake.save(folder / "intake.json")
    description = {
        "fingerprint": fingerprint(
            source.fingerprint, given.subjects, given.sessions, given.labels
        ),
        "chance": float(np.unique(given.labels, return_counts=True)[1].max() / len(given)),
    }
    write_json(folder / "description.json", description)


def _crop(trials: Trials, window: Window | None) -> Trials:
    if window is None:
        return trials
    first, last = (round((time - trials.start) * trials.rate) for time in window)
    samples = trials.data.shape[-1]
    if first < 0 or last > samples + 1:
        raise InputError(
            f"decoding.rivals.window, {window[0]:g} to {window[1]:g} s, does not lie within the "
            f"trials, {trials.start:g} to {trials.start + samples / trials.rate:g} s. Shorten it, "
            "or set it to null."
        )
    return replace(trials, data=trials.data[..., first:last], start=window[0])
