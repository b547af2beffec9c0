"""What the methods are given: each fold's alignments, z-scored trials and the signals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from neurospd.alignment import ParallelTransport, ProcrustesAnalysis, RiemannianAlignment
from neurospd.alignment.base import GroupAligner, fit_without_each
from neurospd.core.codec import Codec
from neurospd.datasets.trials import Trials
from neurospd.preprocessing.covariances import estimate_covariances
from neurospd.preprocessing.filters import resample
from neurospd.preprocessing.settings import CovarianceSettings
from neurospd.studies.congruence.folds.scoring import aligned, with_strict_test
from neurospd.studies.congruence.methods import (
    PROCRUSTES,
    RA,
    SIGNALS,
    TRANSPORT,
    UNALIGNED,
    Z_SCORED,
)
from neurospd.studies.congruence.settings import AlignmentSettings

_KIND, _VERSION = "alignments", 1
_Z_SCORED = ("z_scored_own.npz", "z_scored_zero_shot.npz")


def write_alignments(
    prepared: Path, settings: AlignmentSettings, covariance: CovarianceSettings, folder: Path
) -> None:
    """Write, for each alignment and subject, an aligner that has seen only the other subjects.

    If there are signals, the covariances of `z_scored_covariances` are written too.
    """
    trials = Trials.load(prepared / "covariances.npz")
    aligners = {
        RA: RiemannianAlignment(),
        PROCRUSTES: ProcrustesAnalysis(rotate=settings.rotate),
        TRANSPORT: ParallelTransport(),
    }
    files: dict[str, dict[str, str]] = {name: {} for name in aligners}
    for name, aligner in aligners.items():
        fitted = fit_without_each(aligner, trials.data, trials.subjects)
        # Files are numbered, since a subject's name need not be fit for a file's.
        for index, (subject, model) in enumerate(fitted.items()):
            files[name][subject] = f"{name}/{index:04d}.npz"
            model.save(folder / files[name][subject])
    if signals := signal_files(prepared):
        for scored, file in zip(z_scored_covariances(signals, covariance), _Z_SCORED, strict=True):
            scored.save(folder / file)
    Codec().save(folder / "index.npz", _KIND, _VERSION, [files, settings.unit_trace])


@dataclass
class Inputs:
    """The folders of the preprocess and align stages, read as far as the methods need them.

    ``rate`` is that in Hz to which the signals are resampled; None keeps theirs.
    """

    prepared: Path
    alignments: Path
    rate: float | None = None

    @cached_property
    def covariances(self) -> Trials:
        return Trials.load(self.prepared / "covariances.npz")

    @property
    def subjects(self) -> list[str]:
        return np.unique(self.covariances.subjects).tolist()

    def offers(self, kind: str) -> bool:
        """Tell whether this kind of input exists. Files of covariances leave no signals."""
        if kind == Z_SCORED:
            return (self.alignments / _Z_SCORED[0]).exists()
        return kind != SIGNALS or bool(signal_files(self.prepared))

    def of_fold(self, kind: str, subject: str) -> dict[str, Any]:
        """Return the arguments of `run_fold` that hold out ``subject`` from this kind of input."""
        trials, prepare = self.covariances, None
        if kind == SIGNALS:
            trials = self._signals
        elif kind == Z_SCORED:
            trials, zero_shot = self._z_scored
            strict = zero_shot.data[zero_shot.subjects == subject]
            prepare = partial(with_strict_test, matrices=strict)
        elif kind != UNALIGNED:
            files, unit_trace = Codec().load(self.alignments / "index.npz", _KIND, _VERSION)
            aligner = GroupAligner.load(self.alignments / files[kind][subject])
            prepare = partial(aligned, aligner=aligner, unit_trace=unit_trace)
        return {"trials": trials, "subject": subject, "prepare": prepare}

    @cached_property
    def _z_scored(self) -> list[Trials]:
        return [Trials.load(self.alignments / file) for file in _Z_SCORED]

    @cached_property
    def _signals(self) -> Trials:
        def load(file: Path) -> Trials:
            trials = Trials.load(file)
            rate = self.rate or trials.rate
            data = resample(trials.data, trials.rate, rate).astype(np.float32)
            return replace(trials, data=data, rate=rate)

        return Trials.concatenate(map(load, signal_files(self.prepared)))


def signal_files(prepared: Path) -> list[Path]:
    """List the files of signals, a subject each; none if the data set holds covariances."""
    return sorted((prepared / "signals").glob("*.npz"))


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
