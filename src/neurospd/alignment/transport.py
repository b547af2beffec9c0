"""Parallel transport of each group to a common mean (Yair, Ben-Chen and Talmon 2019)."""

from torch import Tensor

from neurospd.alignment.base import Statistics
from neurospd.alignment.recentering import RiemannianAlignment
from neurospd.geometry import congruence, invsqrtm, sqrtm


class ParallelTransport(RiemannianAlignment):
    r"""Move each group along the geodesic from its own mean to that of all training trials.

    .. math:: C \mapsto E C E^\top, \qquad E = (P M^{-1})^{1/2},

    where :math:`M` is the group's Riemannian mean and :math:`P` the common one. The result keeps
    the unit of the data.

    Parameters
    ----------
    adapt : bool
        If true, a group that ``fit`` did not see is moved from the mean of its own unlabelled
        trials. If false it is left where it is, so that no new trial affects another.

    Attributes
    ----------
    groups_ : dict
        For each training group, its ``"mean"`` of shape (n, n).
    template_ : dict
        The common ``"mean"`` P, of shape (n, n).
    n_channels_ : int
        The size n.

    References
    ----------
    Yair, Ben-Chen and Talmon (2019), Parallel transport on the cone manifold of SPD matrices for
    domain adaptation, section III.

    Examples
    --------
    The groups' means, 2 and 8, both move to 4.

    >>> import numpy as np
    >>> X = np.multiply.outer([1, 4, 4, 16], np.eye(2))
    >>> moved = ParallelTransport().fit_transform(X, groups=["a", "a", "b", "b"])
    >>> moved[:, 0, 0].round(2).tolist()
    [2.0, 8.0, 2.0, 8.0]
    """

    def _pool(self, groups: list[Statistics], matrices: Tensor) -> Statistics:
        return self._describe(matrices)

    def _align(self, matrices: Tensor, own: Statistics) -> Tensor:
        root, whitener = sqrtm(own["mean"]), invsqrtm(own["mean"])
        # (P M⁻¹)^(1/2), written with roots of symmetric matrices only.
        operator = root @ sqrtm(congruence(self.template_["mean"], whitener)) @ whitener
        return congruence(matrices, operator)
