"""EEGNet (Lawhern et al. 2018)."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import torch
from scipy import linalg
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from torch import Tensor, fft, nn

from neurospd.core.errors import InputError
from neurospd.fmca.settings import EegNetSettings
from neurospd.fmca.training import Rows, chunks

_POOLS = (4, 8)
_SEPARABLE_KERNEL = 16
_SPATIAL_NORM, _DENSE_NORM = 1.0, 0.25


class EegNet(nn.Module):
    """(batch, channels, samples) → logits, with temporal filters of half a second.

    The spatial filters come before the temporal ones. Both are linear, so the result is that of
    the usual order at a fraction of the work. The batch norm between them is left out, since the
    next one undoes it.
    """

    def __init__(
        self, shape: Sequence[int], rate: float, classes: int, settings: EegNetSettings
    ) -> None:
        super().__init__()
        channels, samples = shape
        shortest = _POOLS[0] * _POOLS[1]
        if samples < shortest:
            raise InputError(
                f"A trial of {samples} samples is too short for EEGNet, which needs {shortest}. "
                "Use a longer window or a higher rate."
            )
        self.depth, maps = settings.depth, settings.filters * settings.depth
        self.spatial = nn.Linear(channels, maps, bias=False)
        self.temporal = nn.Conv1d(1, settings.filters, _odd(rate / 2), bias=False)
        self.body = nn.Sequential(
            *_activation(maps, _POOLS[0], settings.dropout),
            nn.Conv1d(maps, maps, _odd(_SEPARABLE_KERNEL), padding="same", groups=maps, bias=False),
            nn.Conv1d(maps, maps, 1, bias=False),
            *_activation(maps, _POOLS[1], settings.dropout),
            nn.Flatten(),
        )
        self.dense = nn.Linear(maps * (samples // shortest), classes)

    def filter(self, x: Tensor) -> Tensor:
        """Apply each temporal filter with each of its spatial filters: (batch, maps, samples)."""
        kernels = self.temporal.weight.repeat_interleave(self.depth, dim=0)
        # The kernels are long, so the Fourier transform is several times faster than conv1d.
        samples, reach = x.shape[-1], kernels.shape[-1] // 2
        size = samples + 2 * reach
        spectrum = fft.rfft(self.spatial.weight @ x, size) * fft.rfft(kernels[:, 0].flip(-1), size)
        return fft.irfft(spectrum, size)[..., reach : reach + samples]

    def forward(self, x: Tensor) -> Tensor:
        with torch.no_grad():
            self.spatial.weight.renorm_(2, 0, _SPATIAL_NORM)
            self.dense.weight.renorm_(2, 0, _DENSE_NORM)
        return self.dense(self.body(self.filter(x)))


def _activation(maps: int, pool: int, dropout: float) -> list[nn.Module]:
    return [nn.BatchNorm1d(maps), nn.ELU(), nn.AvgPool1d(pool), nn.Dropout(dropout)]


def _odd(size: float) -> int:
    return int(size) // 2 * 2 + 1


# An average reference, ICA and flat channels all make covariances singular.
_RIDGE = 1e-4


def csp_rlda_votes(train: Rows, labels: np.ndarray, test: Rows, pairs: int) -> np.ndarray:
    """Return the class with the most votes for each test trial; margins break ties.

    Trials are streamed, since the covariances of a large set would not fit in memory.
    """
    classes, counts = np.unique(labels, return_counts=True)
    rivals = [pair for pair in combinations(range(len(classes)), 2) if counts[[*pair]].min() > 1]
    if not rivals:
        return np.full(len(test), classes[counts.argmax()])
    sums = np.zeros((len(classes), train.shape[1], train.shape[1]))
    for index, covariances in _covariances(train):
        np.add.at(sums, np.searchsorted(classes, labels[index]), covariances)
    means = sums / counts[:, None, None]
    filters = np.stack([_spatial_filters(means[a], means[b], pairs) for a, b in rivals])
    known, unknown = _log_powers(train, filters), _log_powers(test, filters)

    votes, margins = np.zeros((2, len(test), len(classes)))
    for number, (first, second) in enumerate(rivals):
        members = np.isin(labels, classes[[first, second]])
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        margin = lda.fit(known[members, number], labels[members]).decision_function(
            unknown[:, number]
        )
        votes[np.arange(len(test)), np.where(margin > 0, second, first)] += 1
        margins[:, second] += margin
        margins[:, first] -= margin
    return classes[np.where(votes == votes.max(axis=1, keepdims=True), margins, -np.inf).argmax(1)]


def _covariances(rows: Rows) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for index in chunks(rows, torch.device("cpu")):
        signals = rows[index].astype(float)
        yield index, signals @ signals.swapaxes(1, 2) / signals.shape[-1]


def _spatial_filters(first: np.ndarray, second: np.ndarray, pairs: int) -> np.ndarray:
    """Return the filters of most and of least power in one class relative to the other."""
    ridge = (_RIDGE * np.trace(first + second) / len(first) or 1.0) * np.eye(len(first))
    vectors = linalg.eigh(first + ridge, first + second + 2 * ridge)[1]
    order = np.arange(len(first))
    return vectors[:, np.union1d(order[:pairs], order[-pairs:])]


def _log_powers(rows: Rows, filters: np.ndarray) -> np.ndarray:
    """Return trials × pairs of classes × filters. The filters give powers of about a half."""
    powers = [(c[:, None] @ filters * filters).sum(axis=-2) for _, c in _covariances(rows)]
    return np.log(np.concatenate(powers).clip(min=1e-12))
