"""Scaled sliding windows of paired epochs, in the form that each method takes."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from neurospd.alignment import RiemannianAlignment
from neurospd.core.errors import InputError
from neurospd.nn.lagged import LaggedMoments
from neurospd.preprocessing.covariances import covariance_matrices
from neurospd.studies.eegfmri.data.pairing import PairedEpochs
from neurospd.studies.eegfmri.settings import WindowSettings


class Windows:
    """Every window of every epoch, ordered by epoch.

    Parameters
    ----------
    reference
        The epochs from which each run's scale and mean are measured. A run without any gets
        the typical statistics of the others.
    """

    def __init__(
        self, epochs: PairedEpochs, reference: np.ndarray, settings: WindowSettings
    ) -> None:
        starts = _starts(epochs, settings)
        self.eeg, self.fmri = (
            _slide(
                robust_scores(data, epochs.runs, reference, settings.clip),
                rate,
                starts,
                settings.length,
            )
            for data, rate in ((epochs.eeg, epochs.eeg_rate), (epochs.fmri, epochs.fmri_rate))
        )
        self.epoch = np.repeat(np.arange(len(epochs.runs)), len(starts))
        self.domains = np.unique(epochs.runs, return_inverse=True)[1][self.epoch]
        self.reference = self.of(reference)
        self._moments: dict[int, LaggedMoments] = {}

    def of(self, epochs: np.ndarray) -> np.ndarray:
        """Return the indices of the windows of these epochs."""
        return np.flatnonzero(np.isin(self.epoch, epochs))

    @cached_property
    def eeg_covariances(self) -> np.ndarray:
        # Shrunk, since the reference, interpolation and ICA may leave fewer sources than channels.
        return covariance_matrices(self.eeg, "oas")

    @cached_property
    def recentred_eeg(self) -> np.ndarray:
        return self._recentre(self.eeg_covariances)

    @cached_property
    def recentred_fmri(self) -> np.ndarray:
        return self._recentre(covariance_matrices(self.fmri, "oas"))

    @cached_property
    def tokens(self) -> Tensor:
        """The fMRI windows as (windows, volumes, regions)."""
        return torch.from_numpy(self.fmri).mT.contiguous()

    def moments(self, kernel_size: int) -> LaggedMoments:
        if kernel_size not in self._moments:
            self._moments[kernel_size] = LaggedMoments.of(torch.from_numpy(self.eeg), kernel_size)
        return self._moments[kernel_size]

    def _recentre(self, matrices: np.ndarray) -> np.ndarray:
        aligner = RiemannianAlignment(adapt=False)
        aligner.fit(matrices[self.reference], groups=self.domains[self.reference])
        return aligner.transform(matrices, groups=self.domains)


def robust_scores(
    data: np.ndarray, runs: np.ndarray, reference: np.ndarray, clip: float
) -> np.ndarray:
    """Return (x − median) / interquartile range for each run and row, within ±``clip``."""
    quartiles = {
        run: np.percentile(data[reference[runs[reference] == run]], (25, 50, 75), axis=(0, 2))
        for run in np.unique(runs[reference])
    }
    for run, (low, _, high) in quartiles.items():
        if len(flat := np.flatnonzero(high <= low)):
            raise InputError(
                f"Run {run}: channel or region {flat[0] + 1} of {len(low)} is constant. Leave "
                "it out through cleaning.exclude or the atlas."
            )
    typical = np.median(list(quartiles.values()), axis=0)
    by_epoch = np.stack([quartiles.get(run, typical) for run in runs], axis=1)
    low, middle, high = by_epoch[..., None].astype(np.float32)
    return ((data - middle) / (high - low)).clip(-clip, clip).astype(np.float32, copy=False)


def _starts(epochs: PairedEpochs, settings: WindowSettings) -> np.ndarray:
    """Return when each window starts within its epoch: in seconds, on an fMRI sample."""
    length, step = (round(time * epochs.fmri_rate) for time in (settings.length, settings.step))
    if step < 1 or not 2 <= length <= epochs.fmri.shape[2]:
        raise InputError(
            f"An epoch has {epochs.fmri.shape[2]} fMRI samples, and windows would have {length} "
            f"at steps of {step}. Set windows.length to between two samples and pairing.length, "
            "and windows.step to at least one."
        )
    return np.arange(0, epochs.fmri.shape[2] - length + 1, step) / epochs.fmri_rate


def _slide(data: np.ndarray, rate: float, starts: np.ndarray, seconds: float) -> np.ndarray:
    length = min(round(seconds * rate), data.shape[2])
    firsts = np.round(starts * rate).astype(int).clip(max=data.shape[2] - length)
    windows = np.stack([data[..., first : first + length] for first in firsts], axis=1)
    return windows.reshape(-1, data.shape[1], length)
