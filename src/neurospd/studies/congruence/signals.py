"""The two uses of the signals themselves: z-scoring for CSP-LDA-Z, and TSMNet's input."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurospd.datasets.trials import Trials
from neurospd.preprocessing.covariances import estimate_covariances
from neurospd.preprocessing.filters import resample
from neurospd.preprocessing.settings import CovarianceSettings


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
