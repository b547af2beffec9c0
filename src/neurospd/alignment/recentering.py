"""Riemannian alignment: whiten each group by its own mean."""

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from neurospd.alignment.base import GroupAligner, Statistics
from neurospd.geometry import congruence, frechet_mean, invsqrtm


class RiemannianAlignment(GroupAligner):
    r"""Recentre each group at the identity.

    .. math:: C \mapsto M^{-1/2} C M^{-1/2},

    where :math:`M` is the Riemannian mean of the group's matrices.

    Parameters
    ----------
    adapt : bool
        How ``transform`` treats a group that ``fit`` did not see. If true, M is the mean of that
        group's own unlabelled trials. If false, M is the mean of the training groups' means, so
        that no new trial affects another.

    Attributes
    ----------
    groups_ : dict
        For each training group, its ``"mean"`` of shape (n, n).
    template_ : dict
        The ``"mean"`` of the groups' means, of shape (n, n).
    n_channels_ : int
        The size n.

    References
    ----------
    Zanini, Congedo, Jutten, Said and Berthoumieu (2018), Transfer learning: a Riemannian geometry
    framework with applications to brain-computer interfaces. It is section 3.3.1 of the
    congruence paper.

    Examples
    --------
    Each subject's matrices are divided by their geometric mean, 2 and 30.

    >>> import numpy as np
    >>> X = np.multiply.outer([1, 4, 10, 90], np.eye(2))
    >>> aligned = RiemannianAlignment().fit_transform(X, groups=["a", "a", "b", "b"])
    >>> aligned[:, 0, 0].round(2).tolist()
    [0.5, 2.0, 0.33, 3.0]

    Inside ``cross_val_score``, the subjects reach the aligner through metadata routing.

    >>> import sklearn
    >>> from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
    >>> from sklearn.pipeline import make_pipeline
    >>> from neurospd.classifiers import MinimumDistanceToMean
    >>> X = np.multiply.outer([1, 2, 10, 20, 100, 200], np.eye(2))
    >>> y, subjects = [0, 1, 0, 1, 0, 1], ["a", "a", "b", "b", "c", "c"]
    >>> model = make_pipeline(RiemannianAlignment(), MinimumDistanceToMean())
    >>> with sklearn.config_context(enable_metadata_routing=True):
    ...     cross_val_score(model, X, y, cv=LeaveOneGroupOut(), params={"groups": subjects})
    array([1., 1., 1.])
    """

    def _describe(self, matrices: Tensor) -> Statistics:
        return {"mean": frechet_mean(matrices)}

    def _pool(self, groups: list[Statistics], matrices: Tensor) -> Statistics:
        return {"mean": frechet_mean(torch.stack([group["mean"] for group in groups]))}

    def _align(self, matrices: Tensor, own: Statistics) -> Tensor:
        return congruence(matrices, invsqrtm(own["mean"]))


def recenter(matrices: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
    r"""Whiten each group of matrices by its own Riemannian mean.

    .. math:: C \mapsto M^{-1/2} C M^{-1/2}

    Parameters
    ----------
    matrices : array of shape (trials, n, n)
        Positive-definite matrices.
    groups : array of shape (trials,), optional
        Each trial's subject or session. Without it, all trials are one group.

    Returns
    -------
    array of shape (trials, n, n)
        Matrices whose mean is the identity in each group.

    References
    ----------
    Section 3.3.1 of the congruence paper. `RiemannianAlignment` is the same as an estimator.

    Examples
    --------
    >>> import numpy as np
    >>> recenter([np.eye(2), 4 * np.eye(2)])[:, 0, 0].round(2).tolist()
    [0.5, 2.0]
    """
    return RiemannianAlignment(adapt=False).fit_transform(matrices, groups=groups)
