"""The cross-subject decoder as a scikit-learn estimator."""

import warnings
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from neurospd.alignment.base import encode_groups, encode_labels
from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable
from neurospd.core.settings import Settings, as_settings
from neurospd.decoding.inputs import as_trials, require_enough_trials
from neurospd.decoding.live import LiveDecoder
from neurospd.decoding.model import Model, Subject, channel_gains, without_gains
from neurospd.decoding.readout import Readout, centred_indicators, fit_readout
from neurospd.decoding.validation import validate
from neurospd.decoding.views import View, covariance_views, signal_views
from neurospd.preprocessing.settings import Band

_VERSION = 1
_PARTS_OF_ONE_SUBJECT = 4


class _Arguments(Settings):
    rate: Annotated[float, Field(gt=0)] | None
    band: Band


class Decoder(Savable, ClassifierMixin, BaseEstimator):
    r"""Classify the trials of a new subject, from other subjects' labels alone.

    Each subject's trials are whitened by their own mean :math:`M`, and described in several
    views. A typical view is a weighted sum over stretches :math:`t` of the trial,

    .. math:: z = \sum_t a_t \log(M^{-1/2} C_t M^{-1/2}),

    where :math:`C_t` is the covariance of a few delayed copies of the signal. Each view has a ridge
    regression that all subjects share. Their joint scores are then adapted to the new subject's
    unlabelled trials. ``fit`` chooses the time course :math:`a`, the weights of the views, the
    amount of adaptation and the calibration by holding training subjects out. Nothing is random,
    and neither the order of the trials nor the unit of a channel matters. Singular covariances, as
    after an average reference, are accepted.

    Parameters
    ----------
    rate : float, optional
        The sampling rate in Hz if ``X`` holds signals, trials × channels × samples, which need no
        filtering. Without it, ``X`` holds covariances, trials × channels × channels.
    band : (float, float)
        The frequencies in Hz within which the decoder chooses. It sees no others, so the default
        keeps out eye movements, slow potentials and most muscle activity. Unused for covariances.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
        The sorted classes.
    subject_accuracies_ : dict
        The accuracy on each training subject while it was held out. Empty for a single subject.
    expected_accuracy_ : float
        Their mean: the accuracy to expect on a new subject with as many trials. NaN for a single
        subject.
    view_shares_ : dict
        The share that validation gave each view, by name.
    trial_shape_ : (int, int)
        The shape of one trial.

    References
    ----------
    Recentring follows Zanini et al. (2018), Transfer learning: a Riemannian geometry framework with
    applications to brain-computer interfaces. The decoder as a whole has no paper.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.decoding import Decoder
    >>> random = np.random.default_rng(0)
    >>> y, subjects = np.tile(["left", "right"], 60), np.repeat([1, 2, 3], 40)
    >>> X = random.normal(size=(120, 3, 200))
    >>> X[y == "left", 0] *= 2
    >>> decoder = Decoder(rate=100).fit(X[:80], y[:80], groups=subjects[:80])
    >>> decoder.predict(X[80:])[:4].tolist()
    ['left', 'right', 'left', 'right']
    """

    # With metadata routing, scikit-learn offers `groups` and MOABB offers `subjects`.
    __metadata_request__fit: ClassVar = {"groups": True, "subjects": True}

    def __init__(
        self, rate: float | None = None, *, band: tuple[float, float] = (7.0, 30.0)
    ) -> None:
        self.rate = rate
        self.band = band

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        subjects: ArrayLike | None = None,
    ) -> Self:
        """Learn from the labelled trials of several subjects.

        Parameters
        ----------
        X : array-like of shape (trials, channels, samples) or (trials, channels, channels)
            Signals if the decoder has a ``rate``, else covariances. Do not align them first.
        y : array-like of shape (trials,)
            Each trial's class.
        groups : array-like of shape (trials,), optional
            Each trial's subject. Without it all trials count as one subject's, with a warning.
        subjects : array-like of shape (trials,), optional
            Another name for ``groups``: the one under which MOABB passes them.

        Returns
        -------
        self : Decoder
        """
        arguments = as_settings(_Arguments, vars(self))
        trials = as_trials(X, signals=arguments.rate is not None)
        classes, codes = encode_labels(y, len(trials))
        members = _training_subjects(subjects if groups is None else groups, codes)
        views = covariance_views()
        if arguments.rate is not None:
            views = signal_views(trials.shape[1], trials.shape[2], arguments.rate, arguments.band)
        features = describe_subjects(views, trials, list(members.values()))
        labels = [codes[rows] for rows in members.values()]
        if len(members) == 1:
            parts = _deal(features[0][0], labels[0])
            features = [[own[:, rows] for rows in parts] for (own,) in features]
            labels = [labels[0][rows] for rows in parts]

        choice = validate(views, features, labels, len(classes))
        targets = [centred_indicators(own, len(classes)) for own in labels]
        kept = np.flatnonzero(choice.view_weights)
        self.model_: dict[str, Any] = {
            "version": _VERSION,
            "views": [views[i]._asdict() for i in kept],
            "readouts": [fit_readout(views[i], features[i], targets)._asdict() for i in kept],
            "weights": choice.view_weights[kept],
            "blend": choice.blend,
            "offsets": choice.offsets,
        }
        self.classes_, self.trial_shape_ = classes, trials.shape[1:]
        self.view_shares_ = {
            view.name: float(share) for view, share in zip(views, choice.view_shares, strict=True)
        }
        self.subject_accuracies_, self.expected_accuracy_ = {}, float("nan")
        if len(members) > 1:
            self.subject_accuracies_ = dict(zip(members, choice.accuracies.tolist(), strict=True))
            self.expected_accuracy_ = float(choice.accuracies.mean())
        return self

    def predict_proba(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return class probabilities, calibrated on the held-out training subjects.

        A subject's trials are decoded together, so give all that you have: at least 4, and some
        of every class. ``live`` decodes trials one by one.

        Parameters
        ----------
        X : array-like
            Unlabelled trials of the shape that ``fit`` got, in any order.
        groups : array-like of shape (trials,), optional
            Each trial's subject, or better its subject and session. Each group is adapted to on
            its own, even if ``fit`` has seen its name. Without it, all trials are one subject's.

        Returns
        -------
        probabilities : ndarray of shape (trials, classes)
        """
        model = fitted_model(self)
        trials = as_trials(X, model.views[0].kind != "covariance", self.trial_shape_)
        logits = np.empty((len(trials), len(self.classes_)))
        for rows in _members(groups, len(trials)).values():
            logits[rows] = Subject(model, trials[rows]).logits
        return softmax(logits, axis=1)

    def predict(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return the most probable class of each trial.

        Parameters
        ----------
        X, groups : array-like
            As for ``predict_proba``.

        Returns
        -------
        labels : ndarray of shape (trials,)
        """
        winners = self.predict_proba(X, groups).argmax(1)
        return self.classes_[winners]

    def live(self) -> LiveDecoder:
        """Start decoding one new subject causally: each prediction uses only earlier trials.

        Returns
        -------
        live : LiveDecoder
            It has seen no trial yet. This decoder stays as it is.
        """
        return LiveDecoder(fitted_model(self), self.classes_, self.trial_shape_)


def fitted_model(decoder: Decoder) -> Model:
    """Return a decoder's parts, which it keeps as plain values so that it can be saved."""
    check_is_fitted(decoder)
    parts = dict(decoder.model_)
    if parts.pop("version") > _VERSION:
        raise InputError("This decoder was saved by a later release. Upgrade neurospd.")
    parts["views"] = [View(**view) for view in parts["views"]]
    parts["readouts"] = [Readout(**readout) for readout in parts["readouts"]]
    return Model(**parts)


def describe_subjects(
    views: list[View], trials: np.ndarray, members: list[np.ndarray]
) -> list[list[np.ndarray]]:
    """Return features by view and subject; ``members`` lists each subject's trials."""
    features: list[list[np.ndarray]] = [[] for _ in views]
    for rows in members:
        own = without_gains(trials[rows], channel_gains(trials[rows], views[0]), views[0])
        for view, described in zip(views, features, strict=True):
            described.append(view.describe(own)[0])
    return features


def _members(groups: ArrayLike | None, count: int) -> dict[str, np.ndarray]:
    names, codes = encode_groups(groups, count)
    members = {name: np.flatnonzero(codes == index) for index, name in enumerate(names)}
    for name, rows in members.items():
        require_enough_trials(len(rows), name)
    return members


def _training_subjects(groups: ArrayLike | None, labels: np.ndarray) -> dict[str, np.ndarray]:
    members = _members(groups, len(labels))
    for name, rows in members.items():
        if np.ptp(labels[rows]) == 0:
            raise InputError(
                f"Subject {name!r} has trials of one class only, which centring on their own mean "
                "would erase. Add trials of another class, or leave the subject out."
            )
    if groups is None:
        warnings.warn(
            "Without `groups`, all trials count as one subject's. If they come from several, pass "
            "groups=subjects, or accuracy suffers.",
            stacklevel=3,
        )
    return members


def _deal(features: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    """Split one subject for validation, evenly by class and whatever the order of its trials."""
    order = np.lexsort((np.linalg.norm(features, axis=(0, 2)), labels))
    parts = min(_PARTS_OF_ONE_SUBJECT, len(order) // 2)
    return [order[part::parts] for part in range(parts)]
