"""A fitted decoder's parts, and that model adapted to one subject."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from neurospd.decoding.adaptation import Adaptation
from neurospd.decoding.readout import Readout
from neurospd.decoding.views import View, baseband

# A channel this much weaker than the strongest holds rounding errors only, in any unit.
_DEAD = 1e-13


class Model(NamedTuple):
    """The views that validation kept, each with its readout and weight, and the calibration."""

    views: Sequence[View]
    readouts: Sequence[Readout]
    weights: np.ndarray
    blend: np.ndarray
    offsets: np.ndarray


class Subject:
    """A model that has been centred on, and adapted to, one subject's unlabelled trials.

    Attributes
    ----------
    logits : (trials, classes)
        Those of the trials that it was adapted to.
    """

    def __init__(self, model: Model, trials: np.ndarray) -> None:
        self._model, self._gains = model, channel_gains(trials, model.views[0])
        trials = without_gains(trials, self._gains, model.views[0])
        self._states, embedded = [], []
        for view, readout in zip(model.views, model.readouts, strict=True):
            features, centre = view.describe(trials)
            vectors, scale = readout.embed(features)
            self._states.append((view, centre, readout, scale))
            embedded.append(vectors)
        effects = [readout.effects for readout in model.readouts]
        self._adaptation = Adaptation(embedded, effects, model.weights)
        self.logits = self._adaptation.scores @ model.blend + model.offsets

    def further(self, trials: np.ndarray, trust: float = 1.0) -> np.ndarray:
        """Return the probabilities of further trials, none of which affects another."""
        trials = without_gains(trials, self._gains, self._model.views[0])
        embedded = [
            readout.embed(view.apply(trials, centre), scale)[0]
            for view, centre, readout, scale in self._states
        ]
        logits = trust * self._adaptation.extend(embedded) @ self._model.blend
        return softmax(logits + self._model.offsets, axis=1)


def channel_gains(trials: np.ndarray, view: View) -> np.ndarray:
    """Return the median amplitude of each channel in one subject's trials, in the view's band."""
    if view.kind == "covariance":
        power = np.einsum("bii->bi", trials).astype(np.float64)
    else:
        power = (baseband(_demeaned(trials), view.rate, view.band) ** 2).mean(-1)
    gains = np.sqrt(np.median(np.maximum(power, 0), axis=0))
    return np.where(gains > _DEAD * gains.max(), gains, gains.max() or 1.0)


def without_gains(trials: np.ndarray, gains: np.ndarray, view: View) -> np.ndarray:
    """Bring every channel to about 1, whatever its unit and its amplifier's gain."""
    if view.kind == "covariance":
        return trials / np.outer(gains, gains)
    return (_demeaned(trials) / gains[:, None]).astype(np.float32)


def _demeaned(signals: np.ndarray) -> np.ndarray:
    return signals - signals.mean(-1, keepdims=True, dtype=np.float64)
