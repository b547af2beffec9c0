"""Decoding trials as they come."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from neurospd.decoding.inputs import as_trials
from neurospd.decoding.model import Model, Subject

_FEWEST, _MEMORY = 2, 600
# It adapts again when the trials have grown by this share, so the cost of a trial stays bounded.
_GROWTH = 0.5
# Scores count n / (n + this), since the mean of few trials is itself uncertain.
_DOUBT = 4


class LiveDecoder:
    """Decode one subject's trials in the order in which they come. ``Decoder.live`` makes one.

    A prediction uses the trial itself and earlier ones, never a later one or a label. The decoder
    adapts to the latest 600 trials, and does so again whenever they have grown by half. The
    first two trials have nothing to be centred on, and get the classes' shares in training. After
    n trials the scores are multiplied by n / (n + 4), so early probabilities are cautious.

    Parameters
    ----------
    model : object
        The parts of a fitted ``Decoder``.
    classes : ndarray of shape (classes,)
        Its classes.
    shape : tuple of int
        The shape of one trial.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
        The order of the probabilities.
    n_seen_ : int
        The number of trials that it has been given.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.decoding import Decoder
    >>> random = np.random.default_rng(0)
    >>> y, subjects = np.tile([0, 1], 60), np.repeat([1, 2, 3], 40)
    >>> X = random.normal(size=(120, 3, 50))
    >>> X[y == 1, 0] *= 3
    >>> C = X @ X.swapaxes(1, 2)
    >>> live = Decoder().fit(C[:80], y[:80], groups=subjects[:80]).live()
    >>> live.observe(C[80:100])
    >>> [int(live.predict(trial)) for trial in C[100:104]]
    [0, 1, 0, 1]
    """

    def __init__(self, model: Model, classes: np.ndarray, shape: tuple[int, ...]) -> None:
        self.classes_, self.n_seen_ = classes, 0
        self._model, self._shape = model, shape
        self._trials: deque[np.ndarray] = deque(maxlen=_MEMORY)
        self._subject: Subject | None = None
        self._adapted_on = self._fresh = 0

    def observe(self, X: ArrayLike) -> None:
        """Take in unlabelled trials without decoding them, for instance those of a warm-up.

        Parameters
        ----------
        X : array-like
            One trial, or a stack of trials.
        """
        self._remember(self._checked(X))
        self._adapt_if_due()

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Decode trials one after the other, and take each in once it is decoded.

        Parameters
        ----------
        X : array-like
            One trial, or a stack of trials in the order in which they came. Give each trial once:
            to ``observe``, to ``predict`` or to this method.

        Returns
        -------
        probabilities : ndarray of shape (classes,) or (trials, classes)
        """
        trials, parts = self._checked(X), []
        while len(trials):
            self._adapt_if_due()
            now, trials = np.split(trials, [self._until_due()])
            if self._subject is None:
                parts.append(np.tile(softmax(self._model.offsets), (len(now), 1)))
            else:
                trust = self._adapted_on / (self._adapted_on + _DOUBT)
                parts.append(self._subject.further(now, trust))
            self._remember(now)
        return parts[0][0] if np.ndim(X) == 2 else np.concatenate(parts)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the most probable class of each trial, and take the trials in.

        Parameters
        ----------
        X : array-like
            As for ``predict_proba``.

        Returns
        -------
        labels : a class, or ndarray of shape (trials,)
        """
        return self.classes_[self.predict_proba(X).argmax(-1)]

    def _checked(self, X: ArrayLike) -> np.ndarray:
        stack = np.asarray(X)[None] if np.ndim(X) == 2 else X
        return as_trials(stack, self._model.views[0].kind != "covariance", self._shape)

    def _remember(self, trials: np.ndarray) -> None:
        # Copies, since an acquisition loop may reuse its buffer.
        self._trials.extend(trial.copy() for trial in trials)
        self._fresh += len(trials)
        self.n_seen_ += len(trials)

    def _until_due(self) -> int:
        step = max(1, int(_GROWTH * self._adapted_on)) if self._subject else _FEWEST
        return step - self._fresh

    def _adapt_if_due(self) -> None:
        if self._until_due() <= 0:
            self._subject = Subject(self._model, np.stack(self._trials))
            self._adapted_on, self._fresh = len(self._trials), 0
