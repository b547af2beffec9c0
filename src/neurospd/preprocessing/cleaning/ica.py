"""Independent components by Picard (Ablin et al. 2018), judged by ICLabel."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import ArrayLike

from neurospd.core.errors import InputError
from neurospd.preprocessing.cleaning.iclabel import CLASSES, label_components
from neurospd.preprocessing.cleaning.scalp import as_raw, signal_rank
from neurospd.preprocessing.cleaning.settings import IcaSettings
from neurospd.preprocessing.filters import high_pass

_SAMPLES_PER_WEIGHT = 30  # the usual rule for a stable decomposition; more only costs time
_TOLERANCE = 1e-4
_SHORTEST = 6.0  # seconds
_PIECES, _PIECE = 8, 30.0  # seconds
_TYPICAL = 1e-5  # volts: ICLabel's spectral feature depends on the unit


@dataclass(frozen=True)
class Components:
    """A decomposition of average-referenced EEG, and the verdict on each component.

    Attributes
    ----------
    mixing, unmixing
        Shapes (channels, components) and (components, channels).
    probabilities
        ICLabel's output, shape (components, 7), in the order of `CLASSES`.
    rejected
        A mask over the components.
    converged
        Whether Picard stopped before its last iteration.
    """

    mixing: np.ndarray
    unmixing: np.ndarray
    probabilities: np.ndarray
    rejected: np.ndarray
    converged: bool

    def remove(self, signals: np.ndarray) -> np.ndarray:
        """Subtract the rejected components from signals (..., channels, samples)."""
        artefacts = self.mixing[:, self.rejected] @ self.unmixing[self.rejected]
        return signals - artefacts.astype(signals.dtype) @ signals


def fit_components(
    signals: np.ndarray, channels: Sequence[str], rate: float, settings: IcaSettings, seed: int
) -> Components:
    """Decompose EEG (channels, samples), in any unit, into as many components as it has rank.

    The fit sees a copy with an average reference and a 1 Hz high-pass, as ICLabel expects. Give
    `Components.remove` average-referenced signals too, of any band.
    """
    signals = np.asarray(signals, dtype=float)
    _check(signals.shape[1] / rate, np.sum(~np.isfinite(signals)))
    raw = as_raw(signals - signals.mean(0), channels, rate)
    raw.filter(1.0, None, method="iir", verbose="error")
    raw.apply_function(lambda data: data * (_TYPICAL / (data.std() or 1)), channel_wise=False)
    return _decompose(raw, raw, settings, seed)


def fit_components_sparingly(
    signals: np.ndarray,
    channels: Sequence[str],
    rate: float,
    settings: IcaSettings,
    seed: int,
    *,
    breaks: ArrayLike = (),
    bad_spans: ArrayLike = (),
) -> Components:
    """Do as `fit_components` for a recording that is too long to copy.

    Picard sees as many samples as there, spread over the whole recording. ICLabel needs running
    time, and sees up to eight evenly spaced pieces of 30 s. Neither sees ``bad_spans``, which are
    rows of a start and an end. These and the ``breaks`` are in seconds.
    """
    usable = np.ones(signals.shape[1], dtype=bool)
    for start, end in np.reshape(bad_spans, (-1, 2)) * rate:
        usable[max(int(start), 0) : max(int(np.ceil(end)), 0)] = False
    times = np.flatnonzero(usable)
    _check(len(times) / rate, sum(np.sum(~np.isfinite(row)) for row in signals))
    spread, piece = times[:: _stride(len(times), len(signals))], round(_PIECE * rate)
    if len(times) > _PIECES * piece:
        starts = np.linspace(0, len(times) - piece, _PIECES).astype(int)
        times = times[np.add.outer(starts, np.arange(piece)).ravel()]
    reference = signals.mean(axis=0, dtype=float)
    samples, pieces = np.empty((len(signals), len(spread))), np.empty((len(signals), len(times)))
    for number, row in enumerate(signals):
        filtered = high_pass(row - reference, rate, 1.0, breaks)
        samples[number], pieces[number] = filtered[spread], filtered[times]
    unit = _TYPICAL / (samples.std() or 1)
    fitted, labelled = (as_raw(part * unit, channels, rate) for part in (samples, pieces))
    return _decompose(fitted, labelled, settings, seed)


def _check(seconds: float, not_finite: int) -> None:
    if seconds < _SHORTEST or not_finite:
        raise InputError(
            f"ICA needs at least {_SHORTEST:g} s of EEG without NaN; got "
            f"{seconds:.1f} s with {not_finite} such values."
        )


def _stride(samples: int, rank: int) -> int:
    return max(samples // max(_SAMPLES_PER_WEIGHT * rank**2, 10_000), 1)


def _decompose(
    fitted: mne.io.BaseRaw, labelled: mne.io.BaseRaw, settings: IcaSettings, seed: int
) -> Components:
    """Find the components of ``fitted``, and judge them by their course in ``labelled``."""
    rank = signal_rank(fitted.get_data())
    if rank < 2:
        raise InputError(f"The EEG has rank {rank}, too low for ICA. Check for flat channels.")
    ica = mne.preprocessing.ICA(
        rank,
        method="picard",
        fit_params={"ortho": False, "extended": True, "tol": _TOLERANCE},
        max_iter=settings.iterations,
        rng=seed,
        verbose="error",
    )
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.filterwarnings("ignore", "Picard did not converge")  # reported as `converged`
        ica.fit(fitted, decim=_stride(fitted.n_times, rank))
        probabilities = label_components(labelled, ica)
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:rank]
    suspect = probabilities[:, [CLASSES.index(name) for name in settings.reject]]
    return Components(
        mixing=np.linalg.pinv(unmixing),
        unmixing=unmixing,
        probabilities=probabilities,
        rejected=suspect.max(axis=1, initial=0) > settings.threshold,
        converged=ica.n_iter_ < settings.iterations,
    )
